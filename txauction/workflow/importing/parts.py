"""The files of an import, and what each is to be read as."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path, PurePath

from txauction.exchange.files import File, Packed, read_bytes
from txauction.exchange.folders import files_in, is_bundle
from txauction.exchange.networks import pypsa_tables
from txauction.exchange.networks.kinds import kind_by_contents, kinds_of
from txauction.exchange.networks.unsupported import HEAD_BYTES, unsupported_format
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.columns import TITLES, squeezed
from txauction.exchange.tables.headers import MONITORED
from txauction.exchange.tables.mapping import is_mapping
from txauction.exchange.tables.sheets import TOP_ROWS, text_of
from txauction.exchange.tables.source import SUFFIXES, TableSource
from txauction.model.problems import BadInput, Problem, refusal

NETWORK, MAPPING, SUBSYSTEMS, SKIPPED = "network", "mapping", "subsystems", "skipped"
LISTS = ("contingencies", MONITORED)
TERMED = (MONITORED, "existing_rights", "requirements", "bids", "offers")
# In the order of reading: each refers only to those before it. Those with terms wait until the periods are settled.
KINDS = {
    NETWORK: "Network",
    **{kind: TITLES[kind] for kind in ("buses", "hubs", "lines")},
    MAPPING: "Names of devices",
    SUBSYSTEMS: "Subsystems",
    **{kind: title for kind, title in TITLES.items() if kind not in TERMED},
    **{kind: TITLES[kind] for kind in TERMED},
}

AS_ASKED = "as you asked"
_RESULTS = "an auction's results"
# What else ERCOT publishes beside an auction's inputs, by a word of the file's name.
_NO_INPUT = {
    **dict.fromkeys(("marketresults", "bindingconstraint", "shadowprices"), _RESULTS),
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
    component: str = ""  # what it is to PyPSA, if it is in that program's form

    @property
    def folder(self) -> str:
        return _folder_of(self.file)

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


def parts_of_network(path: Path, options: ImportOptions) -> list[Part]:
    """With the contingencies that the file also holds. Of a folder or a zip, only the network is read."""
    if not is_bundle(path):
        return [Part(path, kind) for kind in (NETWORK, *kinds_of(path)[1:])]
    parts = parts_in([path], options)
    if all(part.kind != NETWORK for part in parts):
        if problems := [problem for part in parts for problem in part.problems]:
            raise BadInput(problems)
        raise refusal(path, "holds no network file, nor PyPSA's buses.csv with its lines.csv")
    return [
        part if part.kind in (NETWORK, SKIPPED) else Part(part.file, SKIPPED, "no part of the network")
        for part in parts
    ]


def parts_in(paths: Iterable[Path], options: ImportOptions) -> list[Part]:
    """Every file of these files, folders and zips, in the order of reading. Raises BadInput past a limit."""
    files = files_in(paths)
    of_pypsa = {_folder_of(file) for file in files if not _left_out(file, options) and _marks_pypsa(file, options)}
    parts = [
        part
        for file in files
        for part in _parts_of(file, options, alone=len(files) == 1, of_pypsa=_folder_of(file) in of_pypsa)
    ]
    return in_order(_with_pypsa_networks(parts))


def parts_of_one(path: Path, wanted: str | None) -> list[Part]:
    """A file that the operator chose by itself, and so is never passed over. `wanted` is the table that was in view."""
    kinds = kinds_of(path)
    if not kinds and path.suffix.lower() not in set(SUFFIXES) - {".txt"}:
        kinds = tuple(filter(None, [kind_by_contents(path)]))
    if kinds:
        return [Part(path, kind) for kind in kinds]
    source = TableSource.from_file(path)
    if path.suffix.lower() == ".json":
        raise refusal(path, "is no network or table; if it is a case file, open it instead")
    return _parts_of_source(path, source, wanted)


def parts_of_text(text: str, wanted: str | None) -> list[Part]:
    """The same for the clipboard."""
    source = TableSource.from_clipboard(text)
    return _parts_of_source(Path(source.name), source, wanted)


def _parts_of_source(file: Path, source: TableSource, wanted: str | None) -> list[Part]:
    options = ImportOptions()
    with suppress(BadInput):  # the preview will say what is wrong, beside the controls that may mend it
        if part := _recognised_part(file, source, options):
            return [part]
        if wanted is None and len(tables := source.evident_tables(options)) > 1:
            return [Part(file, table, source=source) for table in tables]
    return [Part(file, source.table_for(wanted, options), source=source)]


def _folder_of(file: File) -> str:
    return str(PurePath(str(file)).parent)


def _marks_pypsa(file: File, options: ImportOptions) -> bool:
    """Whether it shows its folder to be PyPSA's."""
    if file.suffix.lower() != ".csv" or pypsa_tables.stem_of(file.name) not in ("network", "buses", "lines"):
        return False
    with suppress(BadInput):  # reading it as a table will say what is wrong
        sheet = TableSource.from_file(file).sheet("lines", options)
        return pypsa_tables.is_written_by_pypsa(sheet) or bool(pypsa_tables.component_of(file.name, sheet))
    return False


def _recognised_part(file: File, source: TableSource, options: ImportOptions, *, of_pypsa: bool = False) -> Part | None:
    """One of PyPSA's tables, or ERCOT's mapping workbook, each of which has a reader of its own."""
    one_sheet = len(source.sheet_names) < 2
    if one_sheet and (
        component := pypsa_tables.component_of(file.name, source.sheet("lines", options), in_folder=of_pypsa)
    ):
        return Part(file, "buses" if component == pypsa_tables.BUSES else "lines", source=source, component=component)
    may_map = one_sheet or "mapping" in squeezed(file.name) or "autos" in map(squeezed, source.sheet_names)
    return Part(file, MAPPING, source=source) if may_map and is_mapping(source, options) else None


def _with_pypsa_networks(parts: list[Part]) -> Iterator[Part]:
    """PyPSA's buses with its branches are a whole network. Either alone is added to the auction's."""
    components: defaultdict[str, set[str]] = defaultdict(set)
    for part in parts:
        components[part.folder].add(part.component)
    branches = {pypsa_tables.LINES, pypsa_tables.TRANSFORMERS, pypsa_tables.BRANCHES}
    for part in parts:
        beside = components[part.folder]
        is_whole = part.component and pypsa_tables.BUSES in beside and beside & branches
        yield dataclasses.replace(part, kind=NETWORK) if is_whole else part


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


def _passed_over(file: File, why: str) -> Part:
    """A network in a format that is not read is named as one, with the way to convert it."""
    with suppress(BadInput):
        if found := unsupported_format(file.name, _beginning(file)):
            return Part(file, SKIPPED, found.name, (found.problem(file),))
    return Part(file, SKIPPED, why)


def _beginning(file: File) -> bytes:
    if isinstance(file, Packed):
        return file.unpack()
    with suppress(OSError), file.open("rb") as opened:
        return opened.read(HEAD_BYTES)
    return b""


def _parts_of(file: File, options: ImportOptions, *, alone: bool, of_pypsa: bool) -> list[Part]:
    """Results are rights held only if they come `alone`: beside an auction's inputs, they are that auction's own."""
    if why := _left_out(file, options):
        return [Part(file, SKIPPED, why)]
    if kinds := kinds_of(file):
        return [Part(file, kind) for kind in kinds]
    if of_pypsa and pypsa_tables.has_no_part(file.name):
        return [Part(file, SKIPPED, "no part in an auction")]
    if why := _not_a_table(file):
        return [_passed_over(file, why)]
    name = squeezed(file.name)
    why = next((why for word, why in _NO_INPUT.items() if word in name), "")
    if why and not (alone and "marketresults" in name):
        return [Part(file, SKIPPED, why)]
    unknown = Part(file, None)
    try:
        source = TableSource.from_file(file)
        unknown = dataclasses.replace(unknown, source=source)
        if part := _recognised_part(file, source, options, of_pypsa=of_pypsa):
            return [part]
        if "mappingdocument" in name:
            return [Part(file, SKIPPED, "a cross-reference that names no transformer", source=source)]
        tables = source.evident_tables(options)
        top = source.sheet(tables[0] if tables else "bids", options).rows[:TOP_ROWS]
    except BadInput as error:
        if "readme" not in name:
            return [dataclasses.replace(unknown, problems=error.problems)]
        tables, top = [], []
    if alone and tables == ["existing_rights"]:
        top = []
    for headers in ({squeezed(text_of(cell)) for cell in row} for row in top[:5]):
        if any(marks <= headers for marks in _OF_RESULTS):
            return [Part(file, SKIPPED, _RESULTS, source=source)]
        if headers >= _OF_OUTAGES:
            return [Part(file, SKIPPED, "outages, which ERCOT's network file has out of service", source=source)]
    if not tables and file.suffix.lower() == ".txt":
        return [dataclasses.replace(unknown, kind=SKIPPED, why="text that is no table of an auction")]
    return [Part(file, table, source=source) for table in tables] or [unknown]
