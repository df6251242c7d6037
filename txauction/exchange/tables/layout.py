"""Where a sheet's header is, and what each column means."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from txauction.exchange.cells import CellError, Names, fold, parse_number
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables import columns
from txauction.exchange.tables.headers import AWARDED_MW, MONITORED, WORDS
from txauction.exchange.tables.sheets import TOP_ROWS, Cell, Row, Sheet, text_of
from txauction.model.problems import Fault, Remedy, did_you_mean, quoted

IGNORE = "ignore"
RENAMED = {"hedge_type": "type"}  # as --column may still name it
# A row's id can be made from its contents in these tables.
IDS_OPTIONAL = (*columns.RIGHTS, "lines")
_OF_ONE_MEMBER = (("weights", "bus"), ("weights", "weight"), ("weights", "price_node"), ("lines", "line"))
_RATING = re.compile("(basecase|cont|continuous|normal|emergency|[ls]te|line|mva|thermal)?(rate|rated|ratings?)[abc]?")
_AWARDED = set(map(columns.squeezed, AWARDED_MW.split(",")))
_EITHER_WAY = ("type", "bidtype", "tradetype", "crrtype", "ftrtype")  # some markets mean buy or sell, some the hedge


@dataclass(slots=True)
class Layout:
    start: int  # the index of the first row of data
    header_row: int  # its number in the file; 0 if there is none
    headers: list[str]
    meanings: list[str | None]  # each column's target, IGNORE if the operator said so, or None
    faults: list[tuple[int | None, Fault]] = field(default_factory=list)  # (column, what is wrong)
    missing: list[str] = field(default_factory=list)  # the columns that the table needs and the file lacks
    chosen: set[int] = field(default_factory=set)  # the columns whose meaning the operator gave
    only_updates: Fault | None = None  # why the file can update known rows, but add none

    @property
    def complete(self) -> bool:
        return not self.missing

    @property
    def columns(self) -> dict[str, int]:
        return {key: index for index, key in enumerate(self.meanings) if key and key != IGNORE}

    def fault(self, column: int | None, cause: str, *remedies: Remedy) -> None:
        self.faults.append((column, Fault(cause, remedies)))

    def column_name(self, index: int) -> str:
        return quoted(self.headers[index]) if self.headers[index] else xl_col_to_name(index)

    def choice(self, key: str, index: int) -> str:
        """The option that gives a column a meaning. A header is safer than a number, which fits every file."""
        header = self.headers[index]
        plain = header and header.isprintable() and len(header) <= 60 and not set(header) & set('"$`\\!')
        if not plain or list(map(fold, self.headers)).count(fold(header)) > 1:
            return f"--column {key}=#{index + 1}"
        return f"--column {key}={header if header.isalnum() else quoted(header)}"

    def header_of(self, key: str) -> str:
        """Its letters and digits, or nothing if no column has that meaning."""
        return columns.squeezed(self.headers[self.meanings.index(key)]) if key in self.meanings else ""

    @property
    def ratings(self) -> list[str]:
        """The limits headed as ratings, where 0 is none. A limit of 0, as this program writes it, is 0 MW."""
        limits = ((key, self.headers[at]) for key, at in self.columns.items() if key in ("limit_mw", "emergency_mw"))
        return [key for key, header in limits if any(map(_RATING.fullmatch, columns.words_in(header)))]

    @property
    def is_of_results(self) -> bool:
        """Whether its rows are what an auction awarded, rather than what was asked for."""
        return self.header_of("right") == "originalcrrid" or self.header_of("mw") in _AWARDED

    @property
    def names_devices(self) -> bool:
        """Whether it is one of ERCOT's lists, which cover equipment that the network may have out of service."""
        return self.header_of("line") == "devicename"

    @property
    def is_anonymous(self) -> bool:
        """Whether it is ERCOT's published list of everybody's bids, which names nobody."""
        return self.header_of("price") == "bidpricepermwh" and "participant" not in self.meanings


def find_layout(sheet: Sheet, table: str, options: ImportOptions, known: Sequence[Any] = ()) -> Layout:
    """`known` are the rows that the auction has. A file that names them needs only the columns that it changes."""
    index = _header_index(sheet, table, options)
    headers = [] if index is None else [" ".join(text_of(cell).split()) for cell in sheet.rows[index]]
    start = 0 if index is None else index + 1
    if index is None or sheet.delimiter is None:
        headers += [""] * (max(map(len, sheet.rows), default=0) - len(headers))
    layout = Layout(start, 0 if index is None else sheet.numbers[index], headers, [None] * len(headers))
    _apply_choices(layout, table, options)
    _apply_headers(layout, sheet, table)
    layout.missing = _missing(layout, table, options)
    faults = [_missing_fault(layout, table, key) for key in layout.missing]
    if faults and _updates(layout, sheet, table, known):
        layout.missing, layout.only_updates = [], faults[0]
    else:
        layout.faults += [(None, fault) for fault in faults]
    if layout.complete:
        _check_headers(layout, table)
    return layout


def _top_cells(sheet: Sheet, layout: Layout, index: int) -> list[Cell]:
    return [row[index] for row in sheet.rows[layout.start : layout.start + TOP_ROWS] if len(row) > index]


def _header_index(sheet: Sheet, table: str, options: ImportOptions) -> int | None:
    top = sheet.rows[:TOP_ROWS]
    if options.header_row == 0 or not top:
        return None
    if options.header_row is not None:
        return next((index for index, number in enumerate(sheet.numbers) if number >= options.header_row), None)
    chosen = {fold(header) for _, header in options.columns}
    filled = [sum(1 for cell in row if text_of(cell)) for row in top]
    usual = Counter(reversed(filled)).most_common(1)[0][0]

    def score(index: int) -> int:
        known = len(columns.recognised(table, top[index]))
        if chosen:
            known += sum(fold(text_of(cell)) in chosen for cell in top[index])
        return known if known > 1 or filled[index] >= usual else 0  # a title may happen to be a known word

    best = max(range(len(top)), key=score)
    if score(best):
        return best
    first = next(index for index, count in enumerate(filled) if count >= usual)
    return None if _has_figures(top[first]) else first


def _has_figures(row: Row) -> bool:
    for cell in row:
        try:
            parse_number(text_of(cell), ".")
        except CellError:
            continue
        return True
    return False


def _apply_choices(layout: Layout, table: str, options: ImportOptions) -> None:
    targets = columns.targets_of(table)
    places = {fold(header): index for index, header in reversed(list(enumerate(layout.headers)))}
    places |= {f"#{index + 1}": index for index in range(len(layout.headers))}
    for key, header in options.columns:
        key = RENAMED.get(key, key)
        # The choices of one command serve all its files, so one that does not fit this file is not a fault.
        if (index := places.get(fold(header))) is not None and (key == IGNORE or key in targets):
            if key != IGNORE and key in layout.meanings and not targets[key].repeats:
                layout.fault(index, f"is a second column for {targets[key].field.label}")
            else:
                layout.meanings[index] = key
                layout.chosen.add(index)


def _recognised(layout: Layout, sheet: Sheet, table: str) -> Iterator[tuple[int, int, columns.Target]]:
    """(rank, column, meaning) for each column that the operator has not spoken for."""
    targets = columns.targets_of(table)
    for index, header in enumerate(layout.headers):
        if layout.meanings[index] is None and (match := columns.recognise(table, header)):
            target, rank = match
            if target.key in ("side", "type") and columns.squeezed(header) in _EITHER_WAY:
                said = {columns.squeezed(text_of(cell)) for cell in _top_cells(sheet, layout, index)}
                told = [key for key in ("side", "type") if said & WORDS[key].keys()]
                if told != [target.key]:  # it then gives way to any column with a plainer header
                    target, rank = targets[told[0] if told else target.key], 100 + rank + 100 * (not told)
            yield rank, index, target


def _is_asked_for(header: str) -> bool:
    return columns.squeezed(header).startswith(("bid", "quoted", "offer", "requested"))


def _apply_headers(layout: Layout, sheet: Sheet, table: str) -> None:
    found = list(_recognised(layout, sheet, table))
    chosen = set(layout.meanings)
    taken: dict[str, tuple[int, int]] = {}
    for rank, index, target in sorted(found, key=lambda match: match[:2]):
        if target.repeats or (target.key not in chosen and target.key not in taken):
            layout.meanings[index] = target.key
            taken[target.key] = rank, index
        elif target.key == "mw" and layout.header_of("mw") in _AWARDED and _is_asked_for(layout.headers[index]):
            continue  # results give what was bid for beside what was awarded
        elif target.key in taken and (
            taken[target.key][0] == rank or target.field.unit.startswith("$") or target.key == "mw"
        ):
            rival = layout.column_name(taken[target.key][1])
            remedy = Remedy("ignore one of them", layout.choice(IGNORE, index))
            layout.fault(index, f"could be the {target.field.label.lower()}, but so could {rival}", remedy)
    if table == "lines" and "id" not in layout.meanings and "name" in taken:
        layout.meanings[taken["name"][1]] = "id"


def _missing(layout: Layout, table: str, options: ImportOptions) -> list[str]:
    present = set(layout.columns)
    needed = ["line"] if table == MONITORED else [field.key for field in columns.own_fields(table) if field.required]
    excused = {"id"} if table in IDS_OPTIONAL else {"weight"}
    if options.participant or layout.is_anonymous:
        excused.add("participant")
    for keys, stand_for in (
        ({"weights"}, {"bus"}),
        ({"line"}, {"lines"}),
        ({"from", "to"}, {"line", "lines"}),
        ({"source", "sink"}, {"right"}),
    ):
        excused |= stand_for if keys <= present else set()
    if table == "offers" and "right" not in present and "right" in excused:
        needed.append("participant")
    if table == "projects" and present >= {"from", "to"}:
        needed += ["reactance", "limit_mw"]
    if table == "projects" and present & {"link_from", "link_to", "link_limit_mw"}:
        needed += ["link_from", "link_to", "link_limit_mw"]
    points = [pair for n in range(1, columns.CURVE_POINTS + 1) if present.intersection(pair := (f"mw{n}", f"price{n}"))]
    if points:
        excused |= {"mw", "price"}
        needed += [key for pair in points for key in pair]
    return [key for key in needed if key not in present | excused]


def _updates(layout: Layout, sheet: Sheet, table: str, known: Sequence[Any]) -> bool:
    present = layout.columns
    if not known or "id" not in present or len(present) < 2 or table in ("hubs", "contingencies"):
        return False
    if present.keys() & {"line", "circuit", "mw1", "price1", "side"}:
        return False  # such a row stands for more, or less, than one of the auction's
    if table in columns.RIGHTS and any(
        head and not key for head, key in zip(layout.headers, layout.meanings, strict=True)
    ):
        return False  # the column that is missing may be there, under another name
    if "timeofuse" in map(columns.squeezed, layout.headers) and table in ("lines", "interfaces"):
        return False  # its limits are not for every period
    names = Names(known, full_names=False)
    return any(names.knows(text_of(cell)) for cell in _top_cells(sheet, layout, present["id"]))


def _missing_fault(layout: Layout, table: str, key: str) -> Fault:
    unread = [header for header, meaning in zip(layout.headers, layout.meanings, strict=True) if header and not meaning]
    label = columns.targets_of(table)[key].field.label.lower()
    remedies = [Remedy("say which it is", f"--column {key}=HEADER")]
    if key == "participant":
        remedies.append(Remedy(f"name the {label} of every row", "--participant"))
    if table == "lines" and {"devicename", "timeofuse"} & set(map(columns.squeezed, layout.headers)):
        remedies.append(Remedy("import the file as a list of monitored lines and their ratings", "--monitored"))
    named = quoted(key) if label in key.replace("_", " ") else f"{quoted(key)} ({label})"
    return Fault(f"has no column {named}{did_you_mean(key, unread)}", tuple(remedies))


def _nearly(header: str, known: Iterable[str]) -> list[str]:
    return difflib.get_close_matches(columns.name_and_unit(header)[0], known, 1, 0.88)


def _check_headers(layout: Layout, table: str) -> None:
    targets, present = columns.targets_of(table), layout.columns
    spare = {header: key for key, target in targets.items() if key not in present for header in target.headers[:2]}
    unknown = {header for header in layout.headers if not columns.recognise(table, header)}
    for index, (header, key) in enumerate(zip(layout.headers, layout.meanings, strict=True)):
        if key in targets and (fault := columns.unit_fault(targets[key].field, header)):
            layout.fault(index, fault)
        elif not key and header in unknown and (close := _nearly(header, spare)):
            # Passing over "credit limt" would leave every bidder without a limit.
            meant = spare[close[0]]
            agree = Remedy(f"if it is {quoted(meant)}, say so", layout.choice(meant, index))
            layout.fault(index, "is not a known column", agree, Remedy("ignore it", layout.choice(IGNORE, index)))
    if layout.header_of("reactance") == "x" and "snom" in map(columns.squeezed, layout.headers):
        remedies = Remedy("head it x_pu if it is per unit"), Remedy("name the ends bus0 and bus1 as PyPSA does")
        layout.fault(present["reactance"], "may be in ohms, as the file has PyPSA's s_nom", *remedies)
    ignore_one = Remedy("ignore one", f"--column {IGNORE}=HEADER")
    for whole, key in _OF_ONE_MEMBER:
        if whole in present and key in present:
            rival = layout.column_name(present[whole])
            layout.fault(present[key], f"is for one member, but {rival} lists them all", ignore_one)
    if table == "interfaces" and not {"line"} <= present.keys() and not {"from", "to"} <= present.keys():
        for key in present.keys() & {"from", "to", "circuit", "device_type", "direction", "factor"}:
            remedy = Remedy("say which column names it", "--column line=HEADER")
            layout.fault(present[key], "is about a line, but no column names one", remedy)
            layout.missing = ["line"]
    if any(key[-1].isdigit() for key in present) and present.keys() & {"mw", "price"}:
        number_it = Remedy("number its first point too", "--column mw1=HEADER")
        layout.fault(None, "has both a curve and a single MW or price", number_it, ignore_one)
