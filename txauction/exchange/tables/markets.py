"""What the markets' bid files hold beyond a plain bid: other products, prices per MWh, and curves."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from typing import Any

from txauction.exchange.notes import Note
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.columns import CURVE_POINTS, is_per_mwh, name_and_unit, recognise, squeezed
from txauction.exchange.tables.reading import TableReading, Values
from txauction.exchange.tables.sheets import text_of
from txauction.model.case import Bid
from txauction.model.fields import ABSENT
from txauction.model.money import exact
from txauction.model.problems import quoted

SEGMENT = "#"  # the second step of curve B7 is the bid B7#2
MOST_HOURS = 1_000_000

_SELL = "is an offer to sell, which is not modelled yet"
_OPTION = "is an option, which is not modelled yet: only obligations are"
_PRODUCTS = {
    **dict.fromkeys(("buy", "b", "bid", "purchase", "obl", "obligation", "ptpobl", "ptpobligation"), ""),
    **dict.fromkeys(("sell", "s", "offer", "sale", "selloffer"), _SELL),
    **dict.fromkeys(("opt", "option", "ptpopt", "ptpoption"), _OPTION),
}
_CLASSES = {"onpeak", "offpeak", "peak", "peakwd", "peakwe", "wkndonpeak", "dailyoffpeak", "24h", "7x24"}
_MIXES = {"time_of_use": "time-of-use classes", "period": "periods"}


def check_products(reading: TableReading) -> None:
    """Refuse the rows that are not plain obligations of one class and period, under whatever header they say so."""
    layout = reading.layout
    for index, meaning in enumerate(layout.meanings):
        if meaning not in (None, "ignore", "side", "hedge_type", *_MIXES):
            continue
        words = {cell: squeezed(text_of(cell)) for cell in {row[index] for row in reading.rows}}
        said = {word for word in words.values() if len(word) > 1}
        by_header = (recognise(reading.table, layout.headers[index]) or (None,))[0]
        tells_product = said and said <= _PRODUCTS.keys()
        if meaning in ("side", "hedge_type"):
            unclear = "must say buy or sell" if meaning == "side" else "must say obligation or option"
            faults = {cell: _PRODUCTS.get(word, unclear) for cell, word in words.items()}
        elif tells_product or (by_header and by_header.key in ("side", "hedge_type")):
            faults = {cell: _PRODUCTS.get(word, "") for cell, word in words.items()}
        elif meaning in _MIXES or (meaning is None and said and said <= _CLASSES):
            usual = Counter(words[row[index]] for row in reading.rows).most_common(1)[0][0]
            example = next(text_of(row[index]) for row in reading.rows if words[row[index]] == usual)
            mix = f"a mix of {_MIXES[meaning or 'time_of_use']} is not modelled yet"
            fault = f"differs from the {quoted(example)} of other rows; {mix}"
            faults = {cell: fault for cell, word in words.items() if word != usual}
        else:
            continue
        for row, cells in enumerate(reading.rows):
            if fault := faults.get(cells[index], ""):
                reading.fault(row, index, f"{quoted(text_of(cells[index]))} {fault}")


def price_columns(reading: TableReading) -> dict[str, int]:
    return {key: index for key, index in reading.layout.columns.items() if key.startswith("price")}


def apply_hours(reading: TableReading, columns: dict[str, list[Any]], hours: Decimal | None) -> None:
    """Turn prices per MWh into prices for the life of the right."""
    layout = reading.layout
    prices = price_columns(reading)
    if hours is None:
        advice = "give the hours that a right lasts (--hours)"
        hourly = [index for index in prices.values() if is_per_mwh(layout.headers[index])]
        layout.faults += [
            (index, f"is per MWh, but a bid is per MW for the life of the right; {advice}") for index in hourly[:1]
        ]
        return
    for key, index in prices.items():
        if name_and_unit(layout.headers[index])[1].endswith("/mw"):
            layout.faults.append((index, "is already per MW, so it takes no hours (--hours)"))
        columns[key] = [price * hours if isinstance(price, Decimal) else price for price in columns[key]]
    reading.notes.append(Note(f"Prices per MWh were multiplied by {hours.normalize():,f} hours"))


def curve_of(bid: Bid) -> tuple[str, str]:
    """The bidder and the id of the row that a bid came from."""
    curve, _, step = bid.id.rpartition(SEGMENT)
    return bid.participant, curve if curve and step.isdigit() else bid.id


Point = tuple[int, Decimal, Decimal]  # its number, MW and price


def split_curves(
    reading: TableReading, rows: list[tuple[int, Values]], options: ImportOptions
) -> Iterator[tuple[int, Values]]:
    """A bid for each step of each row's MW1, PRICE1, MW2, PRICE2, …"""
    curves = [_points(reading, row, values) for row, values in rows]
    rising = Counter(all(a[1] < b[1] for a, b in pairwise(curve)) for curve in curves if len(curve) > 1)
    totals = options.curves == "totals" if options.curves else rising[True] >= rising[False]
    if rising:
        how, other = ("running totals", "increments") if totals else ("increments", "totals")
        reading.notes.append(Note(f"MW1, MW2, … were read as {how}; if they are {other}, say so (--curves {other})"))
    columns = reading.layout.columns
    for (row, values), curve in zip(rows, curves, strict=True):
        reached, last_price = Decimal(0), None
        for point, mw, price in curve:
            step = mw - reached if totals else mw
            if step < 0 or (step == 0 and totals and mw):
                advice = "if each MW is a step of its own, say so (--curves increments)"
                reading.fault(row, columns[f"mw{point}"], f"must be above the MW before it; {advice}")
            elif totals and last_price is not None and price > last_price:
                reading.fault(row, columns[f"price{point}"], "must not be above the price before it on the curve")
            elif step:
                yield row, {**values, "id": f"{values['id']}{SEGMENT}{point}", "mw": float(step), "price": price}
            reached, last_price = max(reached, mw), price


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
        else:
            points.append((point, exact(mw), price))
    if row not in reading.faults and not any(mw for _, mw, _ in points):
        reading.fault(row, None, "has no MW on its curve")
    return points
