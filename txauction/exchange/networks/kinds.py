"""The files of a power-flow model: which kind each is, and its text."""

import re

from txauction.exchange.files import File, decode, read_bytes
from txauction.exchange.notes import Note, encoding_notes
from txauction.model.problems import BadInput

SUFFIXES = (".m", ".raw", ".rawx", ".epc", ".aux")
LIST_SUFFIXES = (".con", ".sub", ".mon", ".m")
_LISTS = {".con": "contingencies", ".sub": "subsystems", ".mon": "monitored"}
_CHANGES = re.compile(r"^[^%#\n]*?\b(?:chgtab|CT_T[A-Z]+)\b", re.MULTILINE)
_COLOUR = re.compile(r"\x1b\[[\d;]*+m")
_SEVEN_COLUMNS = re.compile(r"^\w++ *+= *+\[\s*+(?:[-\d.]++[ \t,]*+){7}[;\n\]]", re.MULTILINE)
_BUSES = re.compile(r"^[ \t]*+(?:\w++\.)?bus\s*+=", re.MULTILINE)


def kind_of(path: File) -> str | None:
    """One of "network", "contingencies", "subsystems" and "monitored", or None for any other file."""
    suffix = path.suffix.lower()
    if suffix == ".m":
        try:
            if is_change_table(plain_text(path, None)[0]):
                return "contingencies"
        except BadInput:
            pass  # reading it as a network will say what is wrong
    return "network" if suffix in SUFFIXES else _LISTS.get(suffix)


def plain_text(path: File, encoding: str | None) -> tuple[str, list[Note]]:
    """The file's text, without the hard spaces and colour codes that copying from a page or a terminal adds."""
    text = decode(read_bytes(path), path, encoding)
    return _COLOUR.sub("", text.text.replace("\xa0", " ")), encoding_notes(text)


def is_change_table(text: str) -> bool:
    """Named as one, or else nothing but a matrix of seven columns."""
    return not _BUSES.search(text) and bool(_CHANGES.search(text) or _SEVEN_COLUMNS.search(text))
