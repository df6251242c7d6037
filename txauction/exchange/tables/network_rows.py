"""The rows of buses, lines and projects, as other programs write them."""

from collections.abc import Iterator

from txauction.exchange.networks.circuits import tidy
from txauction.exchange.tables.rows_and_faults import Rows, TableReading, Values
from txauction.model.case import Circuit
from txauction.model.fields import ABSENT, fields_of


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
        reading.layout.fault(reading.column_of("tap"), "multiplies the reactance, which has no column")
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
