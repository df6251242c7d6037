"""The files of an import, and what each is to be read as."""

import dataclasses
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from txauction.exchange.files import File, read_bytes
from txauction.exchange.folders import files_in, is_bundle
from txauction.exchange.networks.kinds import kinds_of
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.columns import TITLES, squeezed
from txauction.exchange.tables.headers import MONITORED
from txauction.exchange.tables.sheets import TOP_ROWS, text_of
from txauction.exchange.tables.source import SUFFIXES, TableSource
from txauction.model.problems import BadInput, Problem

NETWORK, SUBSYSTEMS, SKIPPED = "network", "subsystems", "skipped"
LISTS = ("contingencies", MONITORED)
TERMED = (MONITORED, "existing_rights", "requirements", "bids", "offers")
# In the order of reading: each refers only to those before it. Those with terms wait until the periods are settled.
KINDS = {
    NETWORK: "Network",
    **{kind: TITLES[kind] for kind in ("buses", "hubs", "lines")},
    SUBSYSTEMS: "Subsystems",
    **{kind: title for kind, title in TITLES.items() if kind not in TERMED},
    **{kind: TITLES[kind] for kind in TERMED},
}

AS_ASKED = "as you asked"
_RESULTS = "an auction's results"
# What else ERCOT publishes beside an auction's inputs, by a word of the file's name.
_NO_INPUT = {
    **dict.fromkeys(("marketresults", "bindingconstraint", "shadowprices"), _RESULTS),
    "mappingdocument": "a cross-reference of names",
    "dynamicratings": "ratings by temperature",
}
_OF_RESULTS = ({"originalcrrid", "bidtype"}, {"sourcesink", "shadowpricepermwh"}, {"devicename", "shadowprice"})
_END = re.compile(rb"^[ \t]*END[ \t\r]*$", re.IGNORECASE | re.MULTILINE)
_OF_OUTAGES = {"rdfid", "equipmentname"}


@dataclass(frozen=True, slots=True, eq=False)
class Part:
    file: File
    kind: str | None  # one of KINDS, SKIPPED, or None for a table that fits no kind
    why: str = ""  # it is skipped
    problems: tuple[Problem, ...] = ()  # that kept its kind from being told
    source: TableSource | None = None  # once it is open
    columns: tuple[tuple[str, str], ...] = ()  # the operator's choices for this file alone

    @property
    def is_list(self) -> bool:
        """Whether it is a list in a power-flow program's own form, not a table."""
        if self.kind not in LISTS or self.source:
            return False
        if self.file.suffix.lower() in (".txt", ".dat"):
            with suppress(BadInput):  # reading it as a table will say what is wrong
                return bool(_END.search(read_bytes(self.file)))
        return bool(kinds_of(self.file))


def parts_of_kind(kind: str, paths: Iterable[Path], options: ImportOptions) -> Iterator[Part]:
    """Files whose kind the operator gave. A folder or a zip stands for the files in it."""
    for path in paths:
        if not is_bundle(path):
            yield Part(path, kind)
            continue
        for file in files_in([path]):
            why = _left_out(file, options) or ("" if kind in kinds_of(file) else _not_a_table(file))
            yield Part(file, SKIPPED if why else kind, why)


def parts_of_network(path: Path) -> list[Part]:
    """With the contingencies that the file also holds."""
    return [Part(path, kind) for kind in (NETWORK, *kinds_of(path)[1:])]


def parts_in(paths: Iterable[Path], options: ImportOptions) -> list[Part]:
    """Every file of these files, folders and zips, in the order of reading. Raises BadInput past a limit."""
    return in_order(part for file in files_in(paths) for part in _parts_of(file, options))


def in_order(parts: Iterable[Part]) -> list[Part]:
    places = [None, *KINDS, SKIPPED]
    return sorted(parts, key=lambda part: places.index(part.kind))


def _left_out(file: File, options: ImportOptions) -> str:
    name = file.name.casefold()
    asked = any(name == pattern.casefold() or fnmatch(name, pattern.casefold()) for pattern in options.skip)
    return AS_ASKED if asked else ""


def _not_a_table(file: File) -> str:
    if file.suffix.lower() == ".json":
        return "a case file, which is imported by itself"
    return "" if file.suffix.lower() in SUFFIXES else "no network, list or table"


def _parts_of(file: File, options: ImportOptions) -> list[Part]:
    if why := _left_out(file, options):
        return [Part(file, SKIPPED, why)]
    if kinds := kinds_of(file):
        return [Part(file, kind) for kind in kinds]
    if why := _not_a_table(file) or next((why for word, why in _NO_INPUT.items() if word in squeezed(file.name)), ""):
        return [Part(file, SKIPPED, why)]
    unknown = Part(file, None)
    try:
        source = TableSource.from_file(file)
        unknown = dataclasses.replace(unknown, source=source)
        tables = source.evident_tables(options)
        top = source.sheet(tables[0] if tables else "bids", options).rows[:TOP_ROWS]
    except BadInput as error:
        if "readme" not in squeezed(file.name):
            return [dataclasses.replace(unknown, problems=error.problems)]
        tables, top = [], []
    for headers in ({squeezed(text_of(cell)) for cell in row} for row in top[:5]):
        if any(marks <= headers for marks in _OF_RESULTS):
            return [Part(file, SKIPPED, _RESULTS, source=source)]
        if headers >= _OF_OUTAGES:
            return [Part(file, SKIPPED, "outages, which ERCOT's network file has out of service", source=source)]
    if not tables and file.suffix.lower() == ".txt":
        return [dataclasses.replace(unknown, kind=SKIPPED, why="text that is no table of an auction")]
    return [Part(file, table, source=source) for table in tables] or [unknown]
