"""A run on the diagram: what is built, prices as colour, and the limits that bind."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial

from txauction.exchange.layout import with_positions
from txauction.gui import theme
from txauction.gui.clearing.figures import Figures
from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.look import Look, Stroke, absent, condition, double_line, faint, out_of_service, raise_notes
from txauction.gui.diagram.shading import price_colours
from txauction.gui.plots import short_money
from txauction.model.case import Case
from txauction.model.money import format_money, format_mw

_MOST_LISTED = 4


def element_items(case: Case) -> dict[str, Item]:
    """Under every name that a binding limit may give them."""
    tables = ("lines", "links", "projects", "interfaces")
    items = {f"{project.id} (link)": Item("projects", project.id) for project in case.projects if project.link}
    return items | {row.id: Item(table, row.id) for table in tables for row in case.rows(table)}


def arranged_like(case: Case, today: Case) -> Case:
    """Buses may have been moved since the run."""
    if case.buses == today.buses:
        return case
    if {bus.id for bus in case.buses} == {bus.id for bus in today.buses}:
        return dataclasses.replace(case, buses=today.buses)
    return with_positions(
        case, {bus.id: (bus.x, bus.y) for bus in today.buses if bus.x is not None and bus.y is not None}
    )


def _details(figures: Figures, flows: Mapping[str, float], item: Item) -> Iterator[str]:
    case, clearing = figures.case, figures.run.clearing
    if item.table == "buses":
        yield f"{figures.text(figures.bus_prices[item.id])} for a right to bus {case.reference_bus}"
        return
    if item.id in flows:
        is_link = item.table == "links" or any(each.id == item.id and not each.circuit for each in case.projects)
        yield f"Flow {format_mw(abs(flows[item.id]))} a {'pole' if is_link else 'circuit'}, with every right in use"
    for project in case.projects:
        if (steps := clearing.plan.get(project.id, 0)) and project.id == item.id:
            yield f"{steps} built, for {format_money(project.costs[steps - 1])}"
        if steps and item.id in project.raises:
            yield f"Raised by {format_mw(project.raises[item.id] * steps)} ({project.id})"
    yield from raise_notes((each for each in clearing.raised_limits or () if figures.shows(each.period)), item.id)
    for limit in [each for each in figures.binding if each.element == item.id][:_MOST_LISTED]:
        price = figures.price(limit.shadow_price, [limit.period])
        yield f"Binds at {format_mw(limit.limit)} {condition(limit)}" + (
            f", worth {figures.text(price)}" if price else ""
        )


def result_look(figures: Figures, today: Case, flows: Mapping[str, float]) -> Look:
    case, clearing, colours = arranged_like(figures.case, today), figures.run.clearing, theme.colours()
    blue, _, _, vermilion, *_, grey = colours.series
    line, unbuilt = Stroke(grey), Stroke(faint(), 0.9, dashed=True)
    built, binding, built_binding = Stroke(blue, 2.4), Stroke(vermilion, 1.9), Stroke(blue, 2.4, edge=vermilion)
    link, built_link = double_line(grey), double_line(blue)
    strokes = {each.id: line for each in case.lines} | {each.id: link for each in case.links}
    notes = {element: f"{abs(flow):,.1f}".removesuffix(".0") + " MW" for element, flow in flows.items()}
    uprates: dict[str, Stroke] = {}
    items = element_items(case)
    for project in case.projects:
        steps = clearing.plan.get(project.id, 0)
        if project.circuit:
            strokes[project.id] = built if steps else unbuilt
        elif project.link:
            strokes[project.id] = built_link if steps else unbuilt
        if steps:
            notes[project.id] = f"{steps} built"
            uprates |= {raised: built for raised in project.raises if items[raised].table == "lines"}

    idle = out_of_service(case, figures.period) - {each.id for each in case.projects if each.id not in clearing.plan}
    idle |= {line for each in case.projects if each.id in clearing.plan for line in each.lines_out(figures.period)}
    strokes |= dict.fromkeys(idle & strokes.keys(), absent())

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
    crosses = {line for limit in figures.binding for line in figures.listed.get(limit.contingency or "", ())}

    prices = {bus: float(price) for bus, price in figures.bus_prices.items()}
    fills, ramp = price_colours(prices, f"Price per {figures.unit} to bus {case.reference_bus}:")
    meanings = {
        built: "Built",
        built_binding: "Built, and binding",
        built_link: "Link built",
        link: "Link",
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
        details=partial(_details, figures, flows),
        legend=tuple(legend),
        ramp=ramp,
    )
