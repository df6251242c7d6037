"""The rows of a table of periods, with their dates and hours."""

from collections.abc import Iterator
from datetime import date

from txauction.exchange.cells import CellError
from txauction.exchange.dates import parse_dates
from txauction.exchange.tables.calendar import block_named
from txauction.exchange.tables.columns import squeezed
from txauction.exchange.tables.headers import ALL_HOURS, ERCOTS_BLOCKS
from txauction.exchange.tables.rows_and_faults import Rows, TableReading, Values
from txauction.exchange.tables.sheets import text_of
from txauction.model.periods import TIMES_OF_USE, hours_between


def read_periods(reading: TableReading, rows: Rows, order: str | None) -> Iterator[tuple[int, Values]]:
    """A table with dates but no column of hours has them worked out."""
    at = {key: index for key, index in reading.layout.columns.items() if key in ("start", "end")}
    column = reading.layout.columns.get("time_of_use")
    said = set() if column is None else {squeezed(text_of(cell)) for cell in reading.cells(column)}
    known_blocks = (*TIMES_OF_USE, ALL_HOURS) if said & ERCOTS_BLOCKS else (ALL_HOURS,)
    worked_out, unknown = [], []
    for row, values in rows:
        texts = {key: text for key in sorted(at, reverse=True) if (text := text_of(reading.rows[row][at[key]]))}
        values |= dict.fromkeys(at)
        days: tuple[date, ...] = ()
        try:
            days = parse_dates(tuple(texts.values()), order)
        except CellError as error:
            reading.fault(row, at[next(iter(texts))], error.fault)
        values |= {key: day.isoformat() for key, day in zip(texts, days, strict=False)}
        block = block_named(named) if isinstance(named := values.get("time_of_use"), str) else ALL_HOURS
        if "hours" not in values and len(days) == 2 and block in known_blocks:
            values["hours"] = float(hours_between(*days, None if block == ALL_HOURS else block))
            worked_out.append(f"{values['id']} ({values['hours']:,g})")
        elif "hours" not in values and len(days) == 2:
            unknown.append(values["id"])
        yield row, values
    reading.note("Markets differ on the hours of this time of use, so it has none until you give them", unknown)
    reading.note("Hours worked out by ERCOT's calendar", worked_out)
