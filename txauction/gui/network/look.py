"""The network on the diagram: how heavily the existing rights load it, and what could be built."""

from collections.abc import Iterator
from functools import partial

from txauction.grid.feasibility import FlowCheck
from txauction.gui import theme
from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.look import (
    Look,
    Stroke,
    absent,
    condition,
    double_line,
    faint,
    out_of_service,
    raise_notes,
    some_of,
)
from txauction.gui.network.loading import faults, share, studied_in_full
from txauction.model.case import Case
from txauction.model.money import format_mw

HEAVY = 0.9
_BUSY = 0.5


def _details(check: FlowCheck, item: Item) -> Iterator[str]:
    if fault := faults(check).get(item):
        yield f"Oversold: it {fault.message}"
    elif item.table == "lines" and (loading := share(check, item.id)):
        worst = check.worst[item.id]
        yield f"Existing rights: {format_mw(abs(worst.flow))} ({loading:.0%}) {condition(worst)}"
        yield from raise_notes(check.raised, item.id)


def network_look(case: Case, check: FlowCheck, period: str | None, *, pending: bool = False) -> Look:
    colours, broken, raised = theme.colours(), faults(check), {each.element for each in check.raised}
    blue, orange, green, vermilion, purple, *_, grey = colours.series
    light, busy, heavy, over = Stroke(grey), Stroke(blue, 1.5), Stroke(orange, 2.1), Stroke(vermilion, 3)
    unmonitored, candidate, lifted = (
        Stroke(faint(), 0.9),
        Stroke(purple, 1.3, dashed=True),
        Stroke(orange, 2.2, edge=vermilion),
    )
    link, candidate_link = double_line(green), Stroke(green, 1.6, dashed=True)
    strokes = {project.id: candidate_link for project in case.projects if project.link}
    strokes |= {project.id: candidate for project in case.projects if project.circuit}
    strokes |= {each.id: over if Item("links", each.id) in broken else link for each in case.links}
    notes = {project.id: f"up to {len(project.costs)}" for project in case.projects if project.costs[1:]}
    notes |= {project.id: f"replaces {some_of(project.replaces)}" for project in case.projects if project.replaces}
    for line in case.lines:
        item, loading = Item("lines", line.id), share(check, line.id)
        if item in broken or line.id in raised:
            strokes[line.id] = over if item in broken else lifted
        elif loading is None:
            strokes[line.id] = unmonitored if line.limit_mw is None else light
        else:
            strokes[line.id] = heavy if loading >= HEAVY else busy if loading >= _BUSY else light
        if loading:
            notes[line.id] = f"{loading:.0%}"
    strokes |= dict.fromkeys(out_of_service(case, period) & strokes.keys(), absent())
    lines = {line.id for line in case.lines}
    uprates = {line: candidate for project in case.projects for line in project.raises if line in lines}
    crosses = {line for each in case.contingencies if each.lines[1:] for line in each.lines}
    secure = case.policy.security == "n-1" and studied_in_full(case)
    basis = f"Existing rights, {'N-1' if secure else 'intact'}{', worst period' if check.periods else ''}"
    meanings = {
        light: f"{basis}: under {_BUSY:.0%}" if case.existing_rights else "Line",
        busy: f"{_BUSY:.0%} to {HEAVY:.0%}",
        heavy: f"{HEAVY:.0%} or more",
        lifted: "Limit raised",
        over: "Oversold",
        unmonitored: "Unmonitored",
        absent(): "Out of service",
        link: "Link",
        candidate: "Candidate circuit",
        candidate_link: "Candidate link",
    }
    used = set(strokes.values())
    if case.existing_rights and pending:
        meanings[light] = "Working out the loading…"
    elif case.existing_rights:
        used |= {light, busy, heavy}
    legend = [("line", stroke, text) for stroke, text in meanings.items() if stroke in used]
    legend += [("diamond", candidate, "Candidate uprate")] if uprates else []
    legend += [("cross", Stroke(colours.text), "Lost with other lines")] if crosses else []
    legend += [("square", Stroke(colours.text), "Reference bus")] if case.buses else []
    return Look(
        case=case,
        strokes=strokes,
        flows=check.flows,
        notes=notes,
        uprates=uprates,
        crosses=crosses,
        callouts={item: f"{item.id} is oversold" for item in broken if item.table in ("lines", "links")},
        details=partial(_details, check),
        legend=tuple(legend),
    )
