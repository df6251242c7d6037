"""The files of a power-flow model: which kind each is, and its text."""

import re
from contextlib import suppress

from txauction.exchange.files import File, decode, read_bytes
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
    text = decode(read_bytes(path), path, encoding)
    return _COLOUR.sub("", text.text.replace("\xa0", " ")), encoding_notes(text)


def is_change_table(text: str) -> bool:
    """Named as one, or else nothing but a matrix of seven columns."""
    return not _BUSES.search(text) and bool(_CHANGES.search(text) or _SEVEN_COLUMNS.search(text))
