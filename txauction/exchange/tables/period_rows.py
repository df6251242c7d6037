"""The rows of a table of periods, with their dates and hours."""

from collections.abc import Iterator
from datetime import date

from txauction.exchange.cells import CellError
from txauction.exchange.dates import parse_dates
from txauction.exchange.tables.calendar import block_named
from txauction.exchange.tables.headers import ALL_HOURS
from txauction.exchange.tables.rows_and_faults import Rows, TableReading, Values
from txauction.exchange.tables.sheets import text_of
from txauction.model.periods import TIMES_OF_USE, hours_between


def read_periods(reading: TableReading, rows: Rows, order: str | None) -> Iterator[tuple[int, Values]]:
    """A table with dates but no column of hours has them worked out."""
    at = {key: index for key, index in reading.layout.columns.items() if key in ("start", "end")}
    worked_out = []
    for row, values in rows:
        texts = {key: text for key in sorted(at, reverse=True) if (text := text_of(reading.rows[row][at[key]]))}
        values |= dict.fromkeys(at)
        days: tuple[date, ...] = ()
        try:
            days = parse_dates(tuple(texts.values()), order)
        except CellError as error:
            reading.fault(row, at[next(iter(texts))], str(error))
        values |= {key: day.isoformat() for key, day in zip(texts, days, strict=False)}
        block = block_named(named) if isinstance(named := values.get("time_of_use"), str) else ALL_HOURS
        if "hours" not in values and len(days) == 2 and block in (*TIMES_OF_USE, ALL_HOURS):
            values["hours"] = float(hours_between(*days, None if block == ALL_HOURS else block))
            worked_out.append(f"{values['id']} ({values['hours']:,g})")
        yield row, values
    reading.note("Hours worked out by ERCOT's calendar", worked_out)
