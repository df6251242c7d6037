"""A run on the diagram: what is built, prices as colour, and the limits that bind."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping

from txauction.exchange.layout import with_positions
from txauction.gui import theme
from txauction.gui.clearing.figures import Figures
from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.look import Look, Stroke, absent, condition, faint, out_of_service, raise_notes
from txauction.gui.diagram.shading import price_colours
from txauction.gui.plots import short_money
from txauction.model.case import Case
from txauction.model.clearing import LimitFlow
from txauction.model.money import format_money, format_mw

_MOST_LISTED = 4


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


def _binds(figures: Figures, limit: LimitFlow) -> str:
    worth = f", worth {figures.text(figures.price(limit.shadow_price, [limit.period]))}" if limit.shadow_price else ""
    return f"Binds at {format_mw(limit.limit)} {condition(limit)}{worth}"


def result_look(figures: Figures, today: Case, flows: Mapping[str, float]) -> Look:
    case, clearing, colours = _arranged_like(figures.case, today), figures.run.clearing, theme.colours()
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

    idle = out_of_service(case, figures.period) - {each.id for each in case.projects if each.id not in clearing.plan}
    strokes |= dict.fromkeys(idle & strokes.keys(), absent())
    for element, texts in raise_notes(
        each for each in clearing.raised_limits or () if figures.shows(each.period)
    ).items():
        details[items[element]] += texts

    conditions = defaultdict(list)
    for limit in figures.binding:
        conditions[limit.element].append(limit)
    callouts = {}
    for element, limits in conditions.items():
        if element in strokes:
            strokes[element] = built_binding if element in clearing.plan else binding
        more = f" (+{len(limits) - 1})" if limits[1:] else ""
        when = f" if {limits[0].contingency} is lost" if limits[0].contingency else ""
        callouts[items[element]] = f"Binds{when}{more}" if element in strokes else f"{element} binds"
        details[items[element]] += [_binds(figures, each) for each in limits[:_MOST_LISTED]]
    crosses = {line for limit in figures.binding for line in figures.listed.get(limit.contingency or "", ())}

    for bus, price in figures.bus_prices.items():
        details[Item("buses", bus)].append(f"{figures.text(price)} for a right to bus {case.reference_bus}")
    prices = {bus: float(price) for bus, price in figures.bus_prices.items()}
    fills, ramp = price_colours(prices, f"Price per {figures.unit} to bus {case.reference_bus}:")
    meanings = {
        built: "Built",
        built_binding: "Built, and binding",
        binding: "Binding (click for why)",
        unbuilt: "Not built",
        absent(): "Out of service",
    }
    used = set(strokes.values())
    legend = [("line", stroke, text) for stroke, text in meanings.items() if stroke in used]
    legend += [("diamond", built, "Uprated")] if uprates else []
    legend += [("cross", Stroke(colours.text), "Lost together in a binding limit")] if crosses else []
    return Look(
        case=case,
        plan=clearing.plan,
        strokes=strokes,
        flows=flows,
        notes=notes,
        uprates=uprates,
        callouts=callouts,
        fills=fills,
        crosses=crosses,
        bus_notes={bus: short_money(price, 3) for bus, price in prices.items()},
        details={item: "\n".join(lines) for item, lines in details.items()},
        legend=tuple(legend),
        ramp=ramp,
    )
