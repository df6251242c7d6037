"""Which legacy code page a file that is not Unicode was most likely saved in."""

import re
from collections.abc import Sequence

# What spreadsheets save "CSV" in, commonest first. The first of equally likely pages wins.
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp850", "mac_roman"),
)
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff](?:(?<=[\x80-\xff])[@-~]|[A-Za-z\x80-\xff ]){0,200}")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_WESTERN_WORD = re.compile(r"(?:[A-Za-z ]|(?<![^\x00-\x7f]{2})[À-ÖØ-öø-ÿŒœŠšŽž]|[€£°§–—‘’“”«»\xa0])*")
_DOUBLE_BYTE = ("cp932", "gb18030", "cp949", "big5")
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman")
_SCRIPTS = {
    "cp1251": ("cp1251", re.compile(r"(?:(?:[А-Я]?[а-яё]++|[A-Za-z]++)\b| ++)*+")),
    "cp949": ("euc_kr", re.compile("[ -~가-힣]*")),
    "gb18030": ("gb2312", re.compile("[ -~\u4e00-\u9fff]*")),
}
_SAMPLE_BYTES = 200_000


def likeliest(data: bytes, familiar: Sequence[str] = ()) -> str:
    """`familiar` are names with accents that the file may mention. Finding one beats any statistics."""
    first = _HIGH_BYTE.search(data)
    start = max(first.start() - 20, 0) if first else 0
    sample = data[start : start + _SAMPLE_BYTES]
    mentions = {page: sum(name.encode(page, "xmlcharrefreplace") in sample for name in familiar) for page in CODE_PAGES}
    if any(mentions.values()):
        return max(CODE_PAGES, key=lambda page: mentions[page])
    # In a table the few words that tell pages apart drown among figures, so judge those words alone.
    words = list(dict.fromkeys(_WORD.findall(sample)))
    # Statistics cannot rank pages on a handful of accents; Western spelling is then by far the likeliest.
    if all(_WESTERN_WORD.fullmatch(word.decode("cp1252", "replace")) for word in words):
        return "cp1252"
    import charset_normalizer  # slow to import, and rarely needed

    text = b" ".join(words)
    # No word in Latin letters has four accents in a row.
    pages = [page for page in CODE_PAGES if page not in _LATIN or not re.search(rb"[\xc0-\xff]{4}", text)]
    best = charset_normalizer.from_bytes(text, cp_isolation=pages, threshold=0.5).best()
    page = next((page for page in pages if best and page in best.could_be_from_charset), "cp1252")
    if page not in _DOUBLE_BYTE:
        return page
    # Pairs of bytes fit several pages. The right one keeps to the usual letters of a single script.
    return next(
        (each for each, (core, script) in _SCRIPTS.items() if script.fullmatch(text.decode(core, "replace"))), page
    )
