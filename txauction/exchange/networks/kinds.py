"""The files of a power-flow model: which kind each is, and its text."""

import re
from contextlib import suppress

from txauction.exchange.files import File, decode, read_bytes
from txauction.exchange.networks.unsupported import refuse_unsupported
from txauction.exchange.notes import Note, encoding_notes
from txauction.model.problems import BadInput

SUFFIXES = (".m", ".raw", ".rawx", ".epc", ".aux")
LIST_SUFFIXES = (".con", ".sub", ".mon", ".m", ".aux")
_LISTS = {".con": "contingencies", ".sub": "subsystems", ".mon": "monitored"}
_CHANGES = re.compile(r"^[^%#\n]*?\b(?:chgtab|CT_T[A-Z]+)\b", re.MULTILINE)
_COLOUR = re.compile(r"\x1b\[[\d;]*+m")
_SEVEN_COLUMNS = re.compile(r"^\w++ *+= *+\[\s*+(?:[-\d.]++[ \t,]*+){7}[;\n\]]", re.MULTILINE)
_AUX_BLOCK = r"^[ \t]*+(?:DATA\b[^(\n]*+\(\s*+{0}\b|{0}\b[^(\n]*+\()[^{{}}]*+\{{\s*+[^\s}}]"
_AUX_OUTAGES = re.compile(_AUX_BLOCK.format("Contingency(?:Element)?"), re.IGNORECASE | re.MULTILINE)
_AUX_BRANCHES = re.compile(_AUX_BLOCK.format("(?:Branch|Line|Transformer)"), re.IGNORECASE | re.MULTILINE)
_BUSES = re.compile(r"^[ \t]*+(?:\w++\.)?bus\s*+=", re.MULTILINE)
_SIGNS = {  # of each format, for a file whose name does not tell
    ".rawx": r"\A\s*+\{",
    ".m": r"^[ \t]*+(?:function\b|mpc\.)",
    ".epc": r"^bus data\b",
    ".aux": r"^[ \t]*+(?:DATA *+\( *+Bus\b|Bus *+\()",
    ".raw": r"^[ \t]*+0 *+/ *+END OF BUS DATA",
}
_LIST_SIGNS = {
    "monitored": r"^[ \t]*+MONITOR[ \t]",
    "contingencies": r"^[ \t]*+(?:CONTINGENCY|SINGLE|DOUBLE)[ \t]",
    "subsystems": r"^[ \t]*+SUBSYSTEM[ \t]",
}
_END = re.compile(r"^[ \t]*+END[ \t]*+$", re.IGNORECASE | re.MULTILINE)


def suffix_by_contents(text: str) -> str | None:
    """That of the network format which the text seems to be in."""
    return next((each for each, sign in _SIGNS.items() if re.search(sign, text, re.IGNORECASE | re.MULTILINE)), None)


def kind_by_contents(path: File) -> str | None:
    """For a network or a list that has been saved under a plain name, such as .txt."""
    with suppress(BadInput):  # it is then no text
        text = plain_text(path, None)[0]
        if suffix_by_contents(text) and '"txauction-case/' not in text:
            return "network"
        signs = _LIST_SIGNS.items() if _END.search(text) else ()
        return next((kind for kind, sign in signs if re.search(sign, text, re.IGNORECASE | re.MULTILINE)), None)
    return None


def kinds_of(path: File) -> tuple[str, ...]:
    """Those of "network", "contingencies", "subsystems" and "monitored" that a file holds."""
    suffix = path.suffix.lower()
    with suppress(BadInput):  # reading it as a network will say what is wrong
        if suffix == ".m" and is_change_table(plain_text(path, None)[0]):
            return ("contingencies",)
        if suffix == ".aux" and (text := plain_text(path, None)[0]) and _AUX_OUTAGES.search(text):
            return ("network", "contingencies") if _AUX_BRANCHES.search(text) else ("contingencies",)
    return ("network",) if suffix in SUFFIXES else (_LISTS[suffix],) if suffix in _LISTS else ()


def plain_text(path: File, encoding: str | None) -> tuple[str, list[Note]]:
    """The file's text, without the hard spaces and colour codes that copying from a page or a terminal adds."""
    data = read_bytes(path)
    refuse_unsupported(path, data)
    text = decode(data, path, encoding)
    return _COLOUR.sub("", text.text.replace("\xa0", " ")), encoding_notes(text)


def is_change_table(text: str) -> bool:
    """Named as one, or else nothing but a matrix of seven columns."""
    return not _BUSES.search(text) and bool(_CHANGES.search(text) or _SEVEN_COLUMNS.search(text))
