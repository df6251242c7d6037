"""One bidder's file, read by itself. Its sound rows are taken and each of the others is refused alone."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from txauction.exchange.cells import CellError, Names
from txauction.exchange.files import File
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.calendar import Calendar
from txauction.exchange.tables.columns import QUOTES
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.exchange.tables.sheet_to_records import open_table, read_table
from txauction.exchange.tables.sheets import text_of
from txauction.exchange.tables.source import TableSource
from txauction.model.case import Bid, Case, Offer
from txauction.model.problems import BadInput, Problem, Remedy, did_you_mean, quoted, refusal
from txauction.model.validation import validate
from txauction.workflow.importing.summary import note_duplicates

_DEFAULTS = ImportOptions()


@dataclass(frozen=True, slots=True)
class Submitted:
    """Its ids are the file's own, and may be those of another bidder's rows."""

    bidder: str
    bids: tuple[Bid, ...]
    offers: tuple[Offer, ...]
    refused: tuple[Problem, ...]  # each with its row
    notes: tuple[str, ...]


def read_submission(case: Case, file: File, bidder: str | None = None, options: ImportOptions = _DEFAULTS) -> Submitted:
    """With no `bidder`, it is the one that the file names. Raises BadInput for a fault of the whole file.

    Only the bidder's own name and rights are in view, so that nothing said of the file tells of a rival.
    """
    source = TableSource.from_file(file)
    tables = [table for table in source.evident_tables(options) if table in QUOTES] or ["bids"]
    sheets = {table: source.sheet(table, options, case) for table in sorted(tables)}
    empty = dataclasses.replace(case, bids=(), offers=())
    if bidder is None:
        # Without a name for every row, a sheet that has no column for one would not be opened.
        anyone = dataclasses.replace(options, participant="?")
        bidder = _named_in(
            [open_table(each, source.name, table, empty, anyone) for table, each in sheets.items()], case
        )
    own = _seen_by(_registered(bidder, case, file), empty)
    bidder = own.participants[0].id
    options = dataclasses.replace(options, participant=bidder, register_participants=False, replace=False)
    readings = [open_table(sheet, source.name, table, own, options) for table, sheet in sheets.items()]
    calendar = Calendar(own, {term: None for each in readings for term in each.terms if term}, options.hours)
    for reading in readings:
        _refuse_other_bidders(reading, own)
        earlier = dataclasses.replace(own, periods=calendar.periods, offers=_taken(readings, "offers"))
        read_table(reading, earlier, calendar, options, {offer.id for offer in earlier.offers})
        _refuse_new_periods(reading, own)
        _check_whole_file(reading)
    submitted = _validated(own, readings)
    note_duplicates(submitted, readings)
    refused = tuple(problem for reading in readings for problem in reading.problems())
    filled = [reading for reading in readings if reading.rows] or readings  # most leave the sheet of offers empty
    notes = tuple(str(note.without_options) for reading in filled for note in reading.notes)
    return Submitted(bidder, submitted.bids, submitted.offers, refused, notes)


def _named_in(readings: list[TableReading], case: Case) -> str:
    participants, rights = Names(case.participants), Names(case.existing_rights)
    holders = {right.id: right.participant for right in case.existing_rights}
    named: dict[str, None] = {}
    for reading in readings:
        columns = reading.layout.columns
        if "participant" in columns:
            named |= dict.fromkeys(_resolved(participants, text) for text in _texts(reading, "participant"))
    for reading in readings if not named else ():
        if "right" in reading.layout.columns:
            sold = (_resolved(rights, text) for text in _texts(reading, "right"))
            named |= dict.fromkeys(holders[right] for right in sold if right in holders)
    if len(named) != 1:
        cause = f"names {len(named):,} bidders" if named else "names no bidder"
        raise refusal(readings[0].sheet.place, cause, Remedy("say whose submission it is", "--participant"))
    return next(iter(named))


def _texts(reading: TableReading, key: str) -> list[str]:
    cells = reading.cells(reading.layout.columns[key]) if reading.rows else []
    return [text for cell in dict.fromkeys(cells) if (text := text_of(cell))]


def _resolved(names: Names, text: str) -> str:
    try:
        return names.resolve(text)
    except CellError:
        return text


def _registered(bidder: str, case: Case, file: File) -> str:
    names = Names(case.participants)
    if (found := _resolved(names, bidder)) not in names.ids:
        raise refusal(file, f"is from {quoted(bidder)}, who is not registered{did_you_mean(bidder, names.ids)}")
    return found


def _seen_by(bidder: str, case: Case) -> Case:
    participants = tuple(each for each in case.participants if each.id == bidder)
    rights = tuple(right for right in case.existing_rights if right.participant == bidder)
    return dataclasses.replace(case, participants=participants, existing_rights=rights)


def _refuse_other_bidders(reading: TableReading, own: Case) -> None:
    column = reading.layout.columns.get("participant")
    if column is None or not reading.rows:
        return
    names, bidder = Names(own.participants), own.participants[0].id
    others = {text for text in _texts(reading, "participant") if _resolved(names, text) != bidder}
    for row, cell in enumerate(reading.cells(column) if others else ()):
        if (text := text_of(cell)) in others:
            reading.fault(row, column, f"is for {quoted(text)}, but this is the submission of {quoted(bidder)}")


def _refuse_new_periods(reading: TableReading, own: Case) -> None:
    """The operator says which periods are on offer, and no bidder's dates add to them."""
    offered = {period.id for period in own.periods}
    for records in reading.records.values():
        for key, record in records.items():
            row = reading.row_of[key]
            if row not in reading.faults and (new := [each for each in record.periods if each not in offered]):
                cause = f"is for {quoted(new[0])}, which is not a period of the auction"
                reading.fault(row, reading.column_of("periods"), cause)


def _check_whole_file(reading: TableReading) -> None:
    """A fault of a column is one of every row. So is that of a row which left the others unread."""
    accounted_for = {*reading.faults, *reading.row_of.values()}
    if reading.layout.faults or len(accounted_for) < len(reading.rows):
        raise BadInput(reading.problems())


def _taken(readings: list[TableReading], table: str) -> tuple[Any, ...]:
    return tuple(
        record
        for reading in readings
        for key, record in reading.records.get(table, {}).items()
        if reading.row_of[key] not in reading.faults
    )


def _validated(own: Case, readings: list[TableReading]) -> Case:
    """The bidder's view of the auction with the rows that pass."""
    while True:
        submitted = dataclasses.replace(own, bids=_taken(readings, "bids"), offers=_taken(readings, "offers"))
        problems = [problem for problem in validate(submitted, since=own) if problem.table in QUOTES]
        if not problems:
            return submitted
        faulty = sum(len(reading.faults) for reading in readings)
        placed = [any(reading.adopt(problem) for reading in reversed(readings)) for problem in problems]
        if not all(placed) or sum(len(reading.faults) for reading in readings) == faulty:
            raise BadInput(problems)
