"""Telling the files of a power-flow model apart."""

import re

from txauction.exchange.files import File, decode, read_bytes
from txauction.model.problems import BadInput

SUFFIXES = (".m", ".raw", ".rawx", ".epc", ".aux")
LIST_SUFFIXES = (".con", ".sub", ".mon", ".m")
_LISTS = {".con": "contingencies", ".sub": "subsystems", ".mon": "monitored"}
_CHANGES = re.compile(r"^[^%#\n]*?\b(?:chgtab|CT_T[A-Z]+)\b", re.MULTILINE)
_BUSES = re.compile(r"^[ \t]*+(?:\w++\.)?bus\s*+=", re.MULTILINE)


def kind_of(path: File) -> str | None:
    """One of "network", "contingencies", "subsystems" and "monitored", or None for any other file."""
    suffix = path.suffix.lower()
    if suffix == ".m":
        try:
            if is_change_table(decode(read_bytes(path), path).text):
                return "contingencies"
        except BadInput:
            pass  # reading it as a network will say what is wrong
    return "network" if suffix in SUFFIXES else _LISTS.get(suffix)


def is_change_table(text: str) -> bool:
    return not _BUSES.search(text) and bool(_CHANGES.search(text))
