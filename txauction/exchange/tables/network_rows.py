"""The rows of buses, lines and projects, as other programs write them."""

from collections.abc import Iterator

from txauction.exchange.networks.circuits import tidy
from txauction.exchange.tables.rows_and_faults import Rows, TableReading, Values
from txauction.model.case import Project
from txauction.model.fields import ABSENT, fields_of, nested_fields, spread


def buses(rows: Rows) -> Iterator[tuple[int, Values]]:
    for row, values in rows:
        if isinstance(latitude := values.pop("latitude", None), float):
            values.setdefault("y", -latitude)  # the diagram's y runs south
        yield row, values


def _unrated(reading: TableReading, rows: Rows, part: str = "") -> Iterator[tuple[int, Values]]:
    ratings, unmonitored = [part + key for key in reading.layout.ratings], []
    for row, values in rows:
        if f"{part}limit_mw" in ratings and values[f"{part}limit_mw"] == 0:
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
    for row, values in _unrated(reading, rows, "circuit."):
        for part in nested_fields(Project):
            required = {field.name: ABSENT for field in fields_of(part.nested) if field.required}
            given = {each.name.partition(".")[2]: values.pop(each.name) for each in spread(part) if each.name in values}
            if any(value is not None for name, value in given.items() if name != "contingency"):
                values[part.name] = part.nested(**required | given)
            elif given:
                values[part.name] = None
        yield row, values
