"""The one reader of tables: a sheet's rows as records of the case."""

from collections.abc import Collection

from txauction.exchange.cells import CellError
from txauction.exchange.notes import Note
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables import ids, members, network_rows
from txauction.exchange.tables.calendar import Calendar
from txauction.exchange.tables.columns import QUOTES, RIGHTS, targets_of
from txauction.exchange.tables.headers import MONITORED
from txauction.exchange.tables.layout import find_layout
from txauction.exchange.tables.period_rows import read_periods
from txauction.exchange.tables.qualifiers import check_qualifiers
from txauction.exchange.tables.ratings import read_ratings
from txauction.exchange.tables.rights import read_quotes, read_rights
from txauction.exchange.tables.rows import group_by_bidder, take_rows
from txauction.exchange.tables.rows_and_faults import Columns, Rows, TableReading, as_rows
from txauction.exchange.tables.sheets import Sheet
from txauction.exchange.tables.terms import periods_of_rows, read_terms
from txauction.exchange.tables.unknown_columns import check_unread
from txauction.exchange.tables.values import ValueReader
from txauction.model import limits
from txauction.model.case import TABLES, Case, counted
from txauction.model.problems import Remedy, refusal

ANONYMOUS = "Anonymous"


def open_table(sheet: Sheet, file_name: str, table: str, case: Case, options: ImportOptions) -> TableReading:
    """The rows, what their columns mean, and their terms, from which the import's periods are settled.

    Faults of cells and columns are kept in the reading; only a file that is empty or past a limit raises BadInput.
    """
    if not sheet.rows:
        raise refusal(sheet.place, "is empty")
    known = case.rows(table) if table in TABLES and not options.replace else ()
    layout = find_layout(sheet, table, options, known)
    by_member = table in (MONITORED, "contingencies")
    most = limits.MAX_ROWS if by_member else TABLES[table].max_rows
    if len(sheet.rows) - layout.start > most:
        rows = f"{most:,} rows" if by_member else counted(most, table)
        raise refusal(sheet.place, f"has more than {rows}, which is the limit")
    reading = TableReading(table, sheet, layout, notes=list(sheet.notes), allow_unmatched=options.allow_unmatched)
    take_rows(reading)
    group_by_bidder(reading, case)
    check_unread(reading)
    if layout.complete:
        check_qualifiers(reading, options)
        read_terms(reading, file_name, options)
    return reading


def read_table(
    reading: TableReading, case: Case, calendar: Calendar | None, options: ImportOptions, fresh: Collection[str] = ()
) -> None:
    """Fill in the records. `fresh` are the ids that the import's earlier files gave."""
    table = reading.table
    if not reading.layout.complete:
        return
    if not reading.rows:
        reading.records = {table: {}} if table in TABLES else {}
        reading.notes.append(Note("There are no rows under the header"))
        return
    reader = ValueReader(reading, case, options)
    columns = reader.columns()
    if calendar and reading.terms:
        columns["periods"] = periods_of_rows(reading, calendar)
    if table == MONITORED:
        read_ratings(reading, as_rows(columns), case)
    elif table not in RIGHTS:
        ids.match_known(reading, columns, case.rows(table))
        reading.build(table, _shaped(reading, columns, case, options), case)
        if table == "interfaces":
            empty = (key for key, each in reading.records[table].items() if not (each.lines or each.injections))
            reading.note("Has no lines or injections, so it limits nothing", empty)
    elif _give_owner(reading, reader, columns, options):
        (read_quotes if table in QUOTES else read_rights)(reading, columns, case, options, fresh)


def _give_owner(reading: TableReading, reader: ValueReader, columns: Columns, options: ImportOptions) -> bool:
    """The participant of a file that has no column for one."""
    unnamed = reading.layout.is_anonymous and not options.participant
    if (options.participant or unnamed) and not columns.keys() & {"participant", "shares"}:
        field = targets_of(reading.table)["participant"].field
        try:
            owner = reader.value(field, options.participant or ANONYMOUS, register=unnamed)
        except CellError as error:
            reading.layout.faults.append((None, error.fault))
            return False
        columns["participant"] = [owner] * len(reading.rows)
        if unnamed:
            text = f"It names no bidder, so the bids are {owner}'s unless you name one"
            reading.notes.append(Note(text, remedy=Remedy("", "--participant")))
    return True


def _shaped(reading: TableReading, columns: Columns, case: Case, options: ImportOptions) -> Rows:
    table = reading.table
    if "weights" in columns:  # any column for one member is a fault of the layout
        columns = {name: columns[name] for name in ("id", "weights")}
    if "bus" in columns or table == "contingencies" or (table == "interfaces" and columns.keys() & {"line", "from"}):
        ids.unite_spellings(reading, columns)
        grouped = {"hubs": members.hubs, "interfaces": members.interfaces, "contingencies": members.contingencies}
        return grouped[table](reading, as_rows(columns), case)
    ids.check_unique(reading, columns)
    ids.make_missing(reading, columns, {})
    rows = as_rows(columns)
    match table:
        case "buses":
            return network_rows.buses(rows)
        case "lines":
            return network_rows.lines(reading, rows)
        case "projects":
            return network_rows.projects(reading, rows)
        case "periods":
            return read_periods(reading, rows, options.dates)
    return rows
