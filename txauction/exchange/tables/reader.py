"""The one reader of tables: a sheet's rows as records of the case."""

import base64
import dataclasses
import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from txauction.exchange.cells import CellError, Names, cell_text
from txauction.exchange.networks.circuits import tidy
from txauction.exchange.notes import Note
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables import markets
from txauction.exchange.tables.columns import targets_of, zero_is_unmonitored
from txauction.exchange.tables.layout import find_layout
from txauction.exchange.tables.reading import TableReading, Values
from txauction.exchange.tables.rows import take_rows
from txauction.exchange.tables.sheets import Sheet
from txauction.exchange.tables.values import ValueReader
from txauction.model.case import TABLES, Case, Circuit, counted
from txauction.model.fields import ABSENT, fields_of
from txauction.model.problems import quoted, refusal

Rows = Iterable[tuple[int, Values]]  # each with its index in the reading's rows

_ID_PREFIXES = {"bids": "B", "existing_rights": "E", "requirements": "R"}


def read_table(sheet: Sheet, table: str, case: Case, options: ImportOptions) -> TableReading:
    """Faults of cells and columns are kept in the reading; only a file past a limit raises BadInput."""
    if not sheet.rows:
        raise refusal(sheet.place, "is empty")
    layout = find_layout(sheet, table, options)
    if len(sheet.rows) - layout.start > TABLES[table].max_rows:
        raise refusal(sheet.place, f"has more than {counted(TABLES[table].max_rows, table)}, which is the limit")
    reading = TableReading(table, sheet, layout, notes=list(sheet.notes))
    take_rows(reading)
    if not layout.complete or not reading.rows:
        return reading
    reader = ValueReader(reading, case, options)
    columns = reader.columns()
    if "side" in targets_of(table):
        markets.check_products(reading)
    if table == "bids":
        markets.apply_hours(reading, columns, options.hours)
    if options.participant and "participant" in targets_of(table) and not columns.keys() & {"participant", "shares"}:
        try:
            owner = reader.value(targets_of(table)["participant"].field, options.participant)
        except CellError as error:
            layout.faults.append((None, str(error)))
            return reading
        columns["participant"] = [owner] * len(reading.rows)
    for key in ("side", "hedge_type", "time_of_use", "period"):
        columns.pop(key, None)
    rows: Rows = enumerate(dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True))
    rows = _with_ids(reading, rows, case) if "id" in columns else _with_made_ids(reading, rows)
    if "bus" in columns:
        rows = _hubs(reading, rows)
    elif table in _SHAPES:
        rows = _SHAPES[table](reading, rows)
    elif reading.has_curves:
        rows = markets.split_curves(reading, list(rows), options)
    _build(reading, rows, case, options)
    return reading


def _with_ids(reading: TableReading, rows: Rows, case: Case) -> Iterator[tuple[int, Values]]:
    existing = Names(case.rows(reading.table), full_names=False)
    first_use: dict[str, int] = {}
    column, repeats = reading.layout.columns["id"], "bus" in reading.layout.columns
    for row, values in rows:
        if values["id"] is ABSENT:
            continue
        try:
            values["id"] = existing.resolve(values["id"]) if existing.ids else values["id"]
        except CellError as error:
            reading.fault(row, column, str(error))
        if (first := first_use.setdefault(values["id"], row)) == row or repeats:
            yield row, values
        else:
            reading.fault(row, column, f"{quoted(values['id'])} is already the id of row {reading.numbers[first]}")


def _with_made_ids(reading: TableReading, rows: Rows) -> Iterator[tuple[int, Values]]:
    """Ids that depend on a row's contents alone, so that importing the file again adds nothing."""
    reading.notes.append(Note("There is no id column, so each id was made from its row's contents"))
    uses: Counter[str] = Counter()
    for row, values in rows:
        if reading.table == "lines":
            stem = f"{values['from_bus']}-{values['to_bus']}"
        else:
            contents = "\0".join(f"{key}={cell_text(values[key])}" for key in sorted(values) if values[key] is not None)
            digest = base64.b32encode(hashlib.sha256(contents.encode()).digest()[:10]).decode()[:10]
            stem = f"{_ID_PREFIXES[reading.table]}-{digest}"
        uses[stem] += 1
        yield row, {**values, "id": f"{stem}-{uses[stem]}" if uses[stem] > 1 or reading.table == "lines" else stem}


def _hubs(reading: TableReading, rows: Rows) -> Rows:
    if "weight" not in reading.layout.columns:
        reading.notes.append(Note("There is no weight column, so the buses of a hub weigh the same"))
    hubs: dict[str, tuple[int, Values]] = {}
    for row, values in rows:
        weights = hubs.setdefault(values["id"], (row, {"id": values["id"], "weights": {}}))[1]["weights"]
        if values["bus"] in weights:
            reading.fault(row, reading.layout.columns["bus"], f"is already in hub {quoted(values['id'])}")
        elif row not in reading.faults:
            weights[values["bus"]] = values.get("weight", 1.0)
    return hubs.values()


def _buses(reading: TableReading, rows: Rows) -> Iterator[tuple[int, Values]]:
    for row, values in rows:
        if isinstance(latitude := values.pop("latitude", None), float):
            values.setdefault("y", -latitude)  # the diagram's y runs south
        yield row, values


def _unrated(reading: TableReading, rows: Rows) -> Iterator[tuple[int, Values]]:
    layout = reading.layout
    ratings = [
        key for key, at in layout.columns.items() if key.endswith("_mw") and zero_is_unmonitored(layout.headers[at])
    ]
    unmonitored = []
    for row, values in rows:
        if "limit_mw" in ratings and values["limit_mw"] == 0:
            unmonitored.append(values["id"])
        yield row, values | {key: None for key in ratings if values[key] == 0}
    reading.notes += [Note("A rating of 0, so unmonitored", unmonitored)] if unmonitored else []


def _lines(reading: TableReading, rows: Rows) -> Iterator[tuple[int, Values]]:
    out = []
    for row, values in _unrated(reading, rows):
        tap = values.pop("tap", None)
        if isinstance(tap, float) and tap and values["reactance"] is not ABSENT:
            values["reactance"] = tidy(values["reactance"] * tap)
        if values.pop("in_service", None) is False:
            out.append(values["id"])
        else:
            yield row, values
    reading.dropped.update(out)
    reading.notes += [Note("Out of service, and left out", out)] if out else []


def _projects(reading: TableReading, rows: Rows) -> Iterator[tuple[int, Values]]:
    for row, values in _unrated(reading, rows):
        given = {field.name: values.pop(field.name) for field in fields_of(Circuit) if field.name in values}
        if any(value is not None for name, value in given.items() if name != "contingency"):
            values["circuit"] = Circuit(**_required(Circuit) | given)
        elif given:
            values["circuit"] = None
        yield row, values


_SHAPES = {"buses": _buses, "lines": _lines, "projects": _projects}


def _required(record_type: type) -> dict[str, Any]:
    return {field.name: ABSENT for field in fields_of(record_type) if field.required}


def _build(reading: TableReading, rows: Rows, case: Case, options: ImportOptions) -> None:
    """A row whose id is known updates that record, and leaves alone the fields that the file has no column for."""
    record_type = TABLES[reading.table].record
    existing = {record.id: record for record in case.rows(reading.table)}
    for row, values in rows:
        if (old := existing.get(values["id"])) is None:
            record = record_type(**values)
        else:
            record = dataclasses.replace(old, **values)
            if (
                reading.table == "bids"
                and not options.replace
                and values["participant"] not in (old.participant, ABSENT)
            ):
                message = f"{quoted(old.id)} is the id of a bid of {quoted(old.participant)}; give this bid another id"
                reading.fault(row, reading.layout.columns.get("id"), message)
            record = old if record == old else record
        reading.records.append(record)
        reading.row_of[record.id] = row
