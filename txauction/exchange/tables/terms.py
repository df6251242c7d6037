"""When each row of a market's file applies: its dates, its month or season, and its time of use."""

from txauction.exchange.cells import CellError
from txauction.exchange.dates import month_in_name, parse_dates, parse_month
from txauction.exchange.notes import Note
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.calendar import Calendar, Days, Term, block_named
from txauction.exchange.tables.columns import QUOTES, TERM_KEYS, recognise, squeezed, targets_of
from txauction.exchange.tables.headers import ALL_HOURS, ERCOTS_BLOCKS
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.exchange.tables.sheets import Cell, text_of
from txauction.model.fields import ABSENT
from txauction.model.problems import Fault, Remedy

_WHOLE = ("all", "annual", "year")
_ERCOTS_HEADERS = {"accountholder", "crrid", "devicename", "bidpricepermwh"}
_EASTERN_HEADERS = ("class", "classtype", "peaktype")
_MOST_TERMS = 20_000


def read_terms(reading: TableReading, file_name: str, options: ImportOptions) -> None:
    """Fill in `reading.terms`, with None where a row's cannot be read."""
    layout = reading.layout
    indexes = [index for index, key in enumerate(layout.meanings) if key in TERM_KEYS]
    if not indexes or "period" not in targets_of(reading.table):
        return
    if "periods" in layout.columns:
        reading.note("Not read, as the periods are named", map(layout.column_name, indexes))
        return
    # The most telling name comes first: a month's before the market's.
    indexes.sort(key=lambda index: (recognise(reading.table, layout.headers[index]) or (None, 0))[1])
    keys = [layout.meanings[index] or "" for index in indexes]
    # ERCOT's ratings and holdings have no dates, as each file is one month's.
    month = month_in_name(file_name) if keys == ["time_of_use"] and reading.table not in QUOTES else None
    if month:
        reading.notes.append(Note(f"The rows have no dates, so the file's name dates them: {month[0]} to {month[1]}"))
    cells = list(zip(*map(reading.cells, indexes), strict=True))
    terms: dict[tuple[Cell, ...], Term | None] = dict.fromkeys(cells)
    if len(terms) > _MOST_TERMS:
        layout.fault(indexes[0], f"has more than {_MOST_TERMS:,} different terms, which is the limit")
        reading.terms = [None] * len(cells)
        return
    faults = {}
    of_ercot = _is_of_ercot(reading)
    for each in terms:
        try:
            term = _term(list(zip(keys, map(text_of, each), strict=True)), month, options.dates)
            terms[each] = term._replace(of_ercot=of_ercot)
        except CellError as error:
            faults[each] = error.fault
    reading.terms = list(map(terms.__getitem__, cells))
    for row, each in enumerate(cells if faults else ()):
        if each in faults:
            reading.fault(row, layout.columns.get("start"), faults[each])


def _is_of_ercot(reading: TableReading) -> bool | None:
    """Whether the file's times of use are ERCOT's; None if neither its cells nor its headers tell."""
    layout = reading.layout
    if "time_of_use" not in layout.columns:
        return None
    said = {squeezed(text_of(cell)) for cell in set(reading.cells(layout.columns["time_of_use"]))}
    headers = set(map(squeezed, layout.headers))
    if said & ERCOTS_BLOCKS:
        return True
    if said & {"on", "off"} or layout.header_of("time_of_use") in _EASTERN_HEADERS:
        return False
    return True if layout.header_of("time_of_use") == "timeofuse" and headers & _ERCOTS_HEADERS else None


def _term(cells: list[tuple[str, str]], month: Days | None, order: str | None) -> Term:
    given = dict(cells)
    block = ALL_HOURS if squeezed(given.get("time_of_use", "")) == "all" else block_named(given.get("time_of_use", ""))
    names = [text for key, text in cells if key == "period" and text]
    dates = tuple(given[key] for key in ("start", "end") if key in given)
    if len(dates) == 2 and any(dates):
        if not all(dates):
            raise CellError("needs both a start date and an end date")
        first, last = parse_dates(dates, order)
        return Term((first, last), names[0] if names else "", block)
    whole = any(squeezed(name) in _WHOLE for name in names)
    name = " ".join(text for text in (*names, *dates) if text and squeezed(text) not in _WHOLE)
    days = parse_month(name) or (parse_month(names[0]) if names else None)
    return Term(days or month, name, block, whole)


def check_undated(readings: list[TableReading], calendar: Calendar) -> None:
    """A bid with no dates holds in every month, so other bidders' dates must not be what says which those are."""
    others = {term for reading in readings if reading.table not in QUOTES for term in set(reading.terms) if term}
    if not calendar.spans_beyond(others):
        return
    for reading in (each for each in readings if each.table in QUOTES):
        undated = {term for term in set(reading.terms) if term and not (term.days or term.name)}
        right = reading.layout.columns.get("right")
        for row, term in enumerate(reading.terms if undated else ()):
            if (
                term in undated
                and row not in reading.faults
                and (right is None or not text_of(reading.rows[row][right]))
            ):
                column = reading.layout.columns.get("start", reading.column_of("periods"))
                cause = "has no dates, and only other bids would say how long it lasts"
                remedies = Remedy("give it dates"), Remedy("list the auction's periods", "--periods")
                reading.fault(row, column, cause, *remedies)


def periods_of_rows(reading: TableReading, calendar: Calendar) -> list[object]:
    """Each row's periods, or ABSENT where it has a fault."""
    found: dict[Term | None, object] = {None: ABSENT}
    faults: dict[Term | None, Fault] = {}
    for term in filter(None, dict.fromkeys(reading.terms)):
        try:
            found[term] = calendar.periods_of(term)
        except CellError as error:
            found[term], faults[term] = ABSENT, error.fault
    columns = reading.layout.columns
    for row, each in enumerate(reading.terms if faults else ()):
        if each in faults:
            about_block = "time of use" in faults[each].cause or "hours" in faults[each].cause
            keys = ("time_of_use",) * about_block + ("start", "period", "time_of_use")
            reading.fault(row, next((columns[key] for key in keys if key in columns), None), faults[each])
    return list(map(found.__getitem__, reading.terms))
