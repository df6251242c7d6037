"""Bid curves, written across a row as MW1, PRICE1, MW2, PRICE2, …"""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

from txauction.exchange.notes import Note
from txauction.exchange.tables.columns import CURVE_POINTS
from txauction.exchange.tables.rows_and_faults import TableReading, Values
from txauction.model.fields import ABSENT
from txauction.model.money import exact
from txauction.model.problems import Remedy

SEGMENT = "#"  # the second step of curve B7 is the bid B7#2

Point = tuple[int, Decimal, Decimal]  # its number, MW and price


def curve_of(bid_id: str) -> str:
    """The id of the row that a bid or an offer came from."""
    curve, _, step = bid_id.rpartition(SEGMENT)
    return curve if curve and step.replace(".", "").isdigit() else bid_id


def split_curves(
    reading: TableReading, rows: list[tuple[int, Values]], how: str | None
) -> Iterator[tuple[int, Values]]:
    """A bid or an offer for each step of each row."""
    curves = {row: _points(reading, row, values) for row, values in rows}
    totals = _are_totals(reading, curves, how)
    if totals is None:
        return
    columns, sloping = reading.layout.columns, []
    for row, values in rows:
        reached, last_price, selling = Decimal(0), None, values.get("side") == "sell"
        for point, mw, price in curves[row]:
            step = mw - reached if totals else mw
            if step < 0 or (step == 0 and totals and mw):
                remedy = Remedy("if each MW is a step of its own, say so", "--curves increments")
                reading.fault(row, columns[f"mw{point}"], "must be above the MW before it", remedy)
            elif totals and last_price is not None and (price < last_price if selling else price > last_price):
                side = "below" if selling else "above"
                reading.fault(row, columns[f"price{point}"], f"must not be {side} the price before it on the curve")
            elif step:
                yield row, {**values, "id": f"{values['id']}{SEGMENT}{point}", "mw": float(step), "price": price}
            else:
                sloping.append(f"row {reading.numbers[row]} (${price:,f})")
            reached, last_price = max(reached, mw), price
    if sloping:
        text = "Curves are read as steps, not slopes, so the first price, at 0 MW, was dropped"
        reading.notes.append(Note(text, sloping))


def _are_totals(reading: TableReading, curves: dict[int, list[Point]], how: str | None) -> bool | None:
    """Whether the MW are running totals; None if the rows disagree, since no row may decide for another."""
    shapes: dict[bool, int] = {}  # {whether the MW rise: the first such row}
    for row, curve in curves.items():
        if len(sizes := [mw for _, mw, _ in curve if mw]) > 1:
            shapes.setdefault(all(a < b for a, b in pairwise(sizes)), row)
    if not how and len(shapes) > 1:
        rising = f"those of row {reading.numbers[shapes[True]]} rise like running totals"
        remedy = Remedy("say which they all are", "--curves totals or --curves increments")
        reading.fault(shapes[False], None, f"its MW do not rise, so they are increments, but {rising}", remedy)
        return None
    totals = how == "totals" if how else False not in shapes
    if shapes and not how:
        read, other = ("running totals", "increments") if totals else ("increments", "totals")
        remedy = Remedy(f"if they are {other}, say so", f"--curves {other}")
        reading.notes.append(Note(f"MW1, MW2, … were read as {read}", remedy=remedy))
    return totals


def _points(reading: TableReading, row: int, values: Values) -> list[Point]:
    """Take the curve out of a row's values."""
    points: list[Point] = []
    for point in range(1, CURVE_POINTS + 1):
        mw, price = values.pop(f"mw{point}", None), values.pop(f"price{point}", None)
        if mw is ABSENT or price is ABSENT or (not mw and not price and (points or price is None)):
            continue  # unused points are left empty or filled with zeros
        if mw is None or price is None:
            empty, given = ("mw", "price") if mw is None else ("price", "MW")
            reading.fault(row, reading.layout.columns[f"{empty}{point}"], f"is empty, but its {given} is given")
        elif not mw and any(before for _, before, _ in points):
            reading.fault(row, reading.layout.columns[f"mw{point}"], "is 0, but its price is given")
        else:
            points.append((point, exact(mw), price))
    if row not in reading.faults and not any(mw for _, mw, _ in points):
        reading.fault(row, None, "has no MW on its curve")
    return points
