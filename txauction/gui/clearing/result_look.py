"""A run on the diagram: what is built, prices as colour, and the limits that bind."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor

from txauction.exchange.layout import with_positions
from txauction.gui import theme
from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.look import Look, Ramp, Stroke, condition, faint
from txauction.gui.plots import short_money
from txauction.model.case import Case
from txauction.model.money import format_money, format_mw, format_price, published_price
from txauction.model.run import Result

_SHADES = 64
_MANY_BUSES = 10  # among more, a few extreme prices would leave all the rest one colour
_MOST_LISTED = 4


@cache
def _shades() -> tuple[QColor, ...]:
    """Viridis: its lightness rises steadily, so it reads under any colour blindness."""
    return tuple(pg.colormap.get("viridis").map(np.linspace(0.1, 1, _SHADES), mode="qcolor"))


def _price_colours(prices: Mapping[str, Decimal], reference: str | None) -> tuple[dict[str, QColor], Ramp]:
    values = np.array([float(published_price(price)) for price in prices.values()])
    low, high = values.min(), values.max()
    lower, upper = np.percentile(values, [20, 80])
    if len(values) > _MANY_BUSES and upper > lower:
        usual = values[np.abs(values - (lower + upper) / 2) <= 2 * (upper - lower)]
        low, high = usual.min(), usual.max()
    shades = np.clip((values - low) / ((high - low) or 1), 0, 1) * (_SHADES - 1)
    ramp = Ramp(
        f"Price per MW to bus {reference}:",
        ("≤ " if low > values.min() else "") + short_money(low, 3),
        ("≥ " if high < values.max() else "") + short_money(high, 3),
        _shades() if high > low else _shades()[:1] * 2,
    )
    return {bus: _shades()[round(shade)] for bus, shade in zip(prices, shades.tolist(), strict=True)}, ramp


def element_items(case: Case) -> dict[str, Item]:
    return {row.id: Item(table, row.id) for table in ("lines", "projects", "interfaces") for row in case.rows(table)}


def _arranged_like(case: Case, today: Case) -> Case:
    """Buses may have been moved since the run."""
    if case.buses == today.buses:
        return case
    if {bus.id for bus in case.buses} == {bus.id for bus in today.buses}:
        return dataclasses.replace(case, buses=today.buses)
    return with_positions(
        case, {bus.id: (bus.x, bus.y) for bus in today.buses if bus.x is not None and bus.y is not None}
    )


def result_look(run: Result, today: Case, flows: Mapping[str, float]) -> Look:
    case, clearing, colours = _arranged_like(run.case, today), run.clearing, theme.colours()
    blue, _, _, vermilion, *_, grey = colours.series
    line, unbuilt = Stroke(grey), Stroke(faint(), 0.9, dashed=True)
    built, binding, built_binding = Stroke(blue, 2.4), Stroke(vermilion, 1.9), Stroke(blue, 2.4, edge=vermilion)
    strokes = {each.id: line for each in case.lines}
    notes = {element: format_mw(round(abs(flow), 1)) for element, flow in flows.items()}
    details: dict[Item, list[str]] = defaultdict(list)
    uprates, items = {}, element_items(case)
    for element, flow in flows.items():
        details[items[element]].append(f"Flow {format_mw(abs(flow))} a circuit, with every right in use")
    for project in case.projects:
        steps = clearing.plan.get(project.id, 0)
        if project.circuit:
            strokes[project.id] = built if steps else unbuilt
        if steps:
            notes[project.id] = f"{steps} built"
            details[items[project.id]].append(f"{steps} built, for {format_money(project.costs[steps - 1])}")
            for raised, mw in project.raises.items():
                details[items[raised]].append(f"Raised by {format_mw(mw * steps)} ({project.id})")
                if items[raised].table == "lines":
                    uprates[raised] = built

    conditions = defaultdict(list)
    for limit in clearing.binding:
        conditions[limit.element].append(limit)
    callouts = {}
    for element, limits in conditions.items():
        if element in strokes:
            strokes[element] = built_binding if element in clearing.plan else binding
        more = f" (+{len(limits) - 1})" if limits[1:] else ""
        when = f" {condition(limits[0])}" if limits[0].contingency else ""
        callouts[items[element]] = f"Binds{when}{more}" if element in strokes else f"{element} binds"
        details[items[element]] += [
            f"Binds at {format_mw(each.limit)} {condition(each)}" for each in limits[:_MOST_LISTED]
        ]

    for bus, price in clearing.bus_prices.items():
        details[Item("buses", bus)].append(f"{format_price(price)} for a right to bus {case.reference_bus}")
    fills, ramp = _price_colours(clearing.bus_prices, case.reference_bus)
    meanings = {
        built: "Built",
        built_binding: "Built, and binding",
        binding: "Binding (click for why)",
        unbuilt: "Not built",
    }
    used = set(strokes.values())
    legend = [("line", stroke, text) for stroke, text in meanings.items() if stroke in used]
    return Look(
        case=case,
        plan=clearing.plan,
        strokes=strokes,
        flows=flows,
        notes=notes,
        uprates=uprates,
        callouts=callouts,
        fills=fills,
        bus_notes={bus: short_money(float(published_price(price)), 3) for bus, price in clearing.bus_prices.items()},
        details={item: "\n".join(lines) for item, lines in details.items()},
        legend=(*legend, *([("diamond", built, "Uprated")] if uprates else [])),
        ramp=ramp,
    )
