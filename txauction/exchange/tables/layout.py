"""Where a sheet's header is, and what each column means."""

import difflib
from collections import Counter
from dataclasses import dataclass, field

from xlsxwriter.utility import xl_col_to_name

from txauction.exchange.cells import CellError, fold, parse_number
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables import columns
from txauction.exchange.tables.sheets import TOP_ROWS, Row, Sheet, text_of
from txauction.model.problems import did_you_mean, quoted

IGNORE = "ignore"
# A row's id can be made from its contents in these tables.
IDS_OPTIONAL = ("bids", "existing_rights", "requirements", "lines")


@dataclass(slots=True)
class Layout:
    start: int  # the index of the first row of data
    header_row: int  # its number in the file; 0 if there is none
    headers: list[str]
    meanings: list[str | None]  # each column's target, IGNORE if the operator said so, or None
    faults: list[tuple[int | None, str]] = field(default_factory=list)  # (column, what is wrong)
    missing: list[str] = field(default_factory=list)  # the columns that the table needs and the file lacks

    @property
    def complete(self) -> bool:
        return not self.missing

    @property
    def columns(self) -> dict[str, int]:
        return {key: index for index, key in enumerate(self.meanings) if key and key != IGNORE}

    def column_name(self, index: int) -> str:
        return quoted(self.headers[index]) if self.headers[index] else xl_col_to_name(index)


def find_layout(sheet: Sheet, table: str, options: ImportOptions) -> Layout:
    index = _header_index(sheet, table, options)
    headers = [] if index is None else [" ".join(text_of(cell).split()) for cell in sheet.rows[index]]
    start = 0 if index is None else index + 1
    if index is None or sheet.delimiter is None:
        headers += [""] * (max(map(len, sheet.rows), default=0) - len(headers))
    layout = Layout(start, 0 if index is None else sheet.numbers[index], headers, [None] * len(headers))
    _apply_choices(layout, table, options)
    _apply_headers(layout, table)
    layout.missing = _missing(layout, table, options)
    layout.faults += [(None, _missing_message(layout, table, key)) for key in layout.missing]
    if layout.complete:
        _check_headers(layout, table)
    return layout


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
        known = len(columns.recognised(table, top[index])) + sum(fold(text_of(cell)) in chosen for cell in top[index])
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
        # The choices of one command serve all its files, so one that does not fit this file is not a fault.
        if (index := places.get(fold(header))) is not None and (key == IGNORE or key in targets):
            if key != IGNORE and key in layout.meanings and not targets[key].repeats:
                layout.faults.append((index, f"is a second column for {targets[key].field.label}"))
            else:
                layout.meanings[index] = key


def _apply_headers(layout: Layout, table: str) -> None:
    found = [
        (match[1], index, match[0])
        for index, header in enumerate(layout.headers)
        if layout.meanings[index] is None and (match := columns.recognise(table, header))
    ]
    chosen = set(layout.meanings)
    taken: dict[str, tuple[int, int]] = {}
    for rank, index, target in sorted(found, key=lambda match: match[:2]):
        if target.repeats or (target.key not in chosen and target.key not in taken):
            layout.meanings[index] = target.key
            taken[target.key] = rank, index
        elif target.key in taken and (
            taken[target.key][0] == rank or target.field.unit.startswith("$") or target.key == "mw"
        ):
            rival = layout.column_name(taken[target.key][1])
            advice = f"ignore one of them (--column {IGNORE}=#{index + 1})"
            layout.faults.append((index, f"could be the {target.field.label.lower()}, but so could {rival}; {advice}"))


def _missing(layout: Layout, table: str, options: ImportOptions) -> list[str]:
    present = set(layout.columns)
    needed = [field.key for field in columns.own_fields(table) if field.required]
    excused = {"id"} if table in IDS_OPTIONAL else {"weight"}
    if options.participant:
        excused.add("participant")
    if "weights" in present:
        excused.add("bus")
    points = [pair for n in range(1, columns.CURVE_POINTS + 1) if present.intersection(pair := (f"mw{n}", f"price{n}"))]
    if points:
        excused |= {"mw", "price"}
        needed += [key for pair in points for key in pair]
    return [key for key in needed if key not in present | excused]


def _missing_message(layout: Layout, table: str, key: str) -> str:
    unread = [header for header, meaning in zip(layout.headers, layout.meanings, strict=True) if header and not meaning]
    label = columns.targets_of(table)[key].field.label.lower()
    advice = f"say which it is (--column {key}=HEADER)"
    if key == "participant":
        advice += f", or name the {label} of every row (--participant)"
    named = quoted(key) if label in key.replace("_", " ") else f"{quoted(key)} ({label})"
    return f"has no column {named}; {advice}{did_you_mean(key, unread)}"


def _check_headers(layout: Layout, table: str) -> None:
    targets, present = columns.targets_of(table), layout.columns
    spare = {header: key for key, target in targets.items() if key not in present for header in target.headers[:2]}
    for index, (header, key) in enumerate(zip(layout.headers, layout.meanings, strict=True)):
        if key in targets and (fault := columns.unit_fault(targets[key].field, header)):
            layout.faults.append((index, fault))
        elif key is None and (close := difflib.get_close_matches(columns.name_and_unit(header)[0], spare, 1, 0.88)):
            # Passing over "credit limt" would leave every bidder without a limit.
            meant = spare[close[0]]
            advice = f"say so (--column {meant}=#{index + 1}) or ignore it (--column {IGNORE}=#{index + 1})"
            layout.faults.append((index, f"is not a known column; if it is {quoted(meant)}, {advice}"))
    if "mw1" in present and present.keys() & {"mw", "price"}:
        layout.faults.append(
            (None, f"has both a curve and a single MW or price; ignore one (--column {IGNORE}=HEADER)")
        )
