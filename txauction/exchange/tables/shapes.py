"""The rows of buses, lines, projects and periods, as other programs write them."""

from collections.abc import Iterator
from datetime import date

from txauction.exchange.cells import CellError
from txauction.exchange.dates import parse_dates
from txauction.exchange.networks.circuits import tidy
from txauction.exchange.tables.calendar import block_named
from txauction.exchange.tables.headers import ALL_HOURS
from txauction.exchange.tables.reading import Rows, TableReading, Values
from txauction.exchange.tables.sheets import text_of
from txauction.model.case import Circuit
from txauction.model.fields import ABSENT, fields_of
from txauction.model.periods import TIMES_OF_USE, hours_between


def buses(rows: Rows) -> Iterator[tuple[int, Values]]:
    for row, values in rows:
        if isinstance(latitude := values.pop("latitude", None), float):
            values.setdefault("y", -latitude)  # the diagram's y runs south
        yield row, values


def _unrated(reading: TableReading, rows: Rows) -> Iterator[tuple[int, Values]]:
    ratings, unmonitored = reading.layout.ratings, []
    for row, values in rows:
        if "limit_mw" in ratings and values["limit_mw"] == 0:
            unmonitored.append(values["id"])
        yield row, values | {key: None for key in ratings if values[key] == 0}
    reading.note("A rating of 0, so unmonitored", unmonitored)


def lines(reading: TableReading, rows: Rows) -> Iterator[tuple[int, Values]]:
    out = []
    if "tap" in reading.layout.columns and "reactance" not in reading.layout.columns:
        reading.layout.faults.append((reading.column_of("tap"), "multiplies the reactance, which has no column"))
    for row, values in _unrated(reading, rows):
        tap = values.pop("tap", None)
        if isinstance(tap, float) and tap and values.get("reactance", ABSENT) is not ABSENT:
            values["reactance"] = tidy(values["reactance"] * tap)
        if values.pop("in_service", None) is False:
            out.append(values["id"])
        else:
            yield row, values
    reading.dropped.update(out)
    reading.note("Out of service, and left out", out)


def projects(reading: TableReading, rows: Rows) -> Iterator[tuple[int, Values]]:
    required = {field.name: ABSENT for field in fields_of(Circuit) if field.required}
    for row, values in _unrated(reading, rows):
        given = {field.name: values.pop(field.name) for field in fields_of(Circuit) if field.name in values}
        if any(value is not None for name, value in given.items() if name != "contingency"):
            values["circuit"] = Circuit(**required | given)
        elif given:
            values["circuit"] = None
        yield row, values


def periods(reading: TableReading, rows: Rows, order: str | None) -> Iterator[tuple[int, Values]]:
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
