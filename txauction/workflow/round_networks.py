"""The network of the next round: what was built becomes part of it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from txauction.model import edits
from txauction.model.case import Case, Circuit, Line, Link, Period, Plan, Pole, Project
from txauction.model.clearing import LinkFlow
from txauction.model.fields import fields_of
from txauction.model.money import ZERO, exact


def with_plan_built(case: Case, plan: Plan, link_flows: Iterable[LinkFlow] = ()) -> Case:
    built = [(project, plan[project.id]) for project in case.projects if plan.get(project.id)]
    taken = {row.id for rows in (case.lines, case.links, case.interfaces, case.projects) for row in rows}
    case = _with_links_built(case, built, link_flows, taken)
    circuits = {
        project.id: [
            Line(id=edits.free_id(project.id, taken, first_number=1), **_circuit_fields(project)) for _ in range(steps)
        ]
        for project, steps in built
        if project.circuit
    }
    raised = _raises((project, steps) for project, steps in built if _always_in_service(project, case))

    def uprated(line: Line) -> Line:
        ratings = (mw if mw is None else _plus(mw, raised[line.id]) for mw in (line.limit_mw, line.emergency_mw))
        return replace(line, limit_mw=next(ratings), emergency_mw=next(ratings)) if line.id in raised else line

    def following_period(period: Period) -> Period:
        """What was built counts only where it is in service."""
        serving = {project.id for project, _ in built if period.id in (project.periods or (period.id,))}
        out = (line.id for project, lines in circuits.items() if project not in serving for line in lines)
        own = _raises((project, steps) for project, steps in built if project.id in serving)
        return replace(_uprated_period(period, case, own, raised), lines_out=(*period.lines_out, *out))

    projects = tuple(_remaining(case.projects, plan))
    gone = {project.id for project in case.projects} - {project.id for project in projects}

    def terms(lines: Mapping[str, float]) -> dict[str, float]:
        """A factor on a project's flow applies to each circuit that it built, and to those that it may yet build."""
        kept = {element: factor for element, factor in lines.items() if element not in gone}
        return kept | {line.id: factor for element, factor in lines.items() for line in circuits.get(element, ())}

    following = replace(
        case,
        lines=(*map(uprated, case.lines), *(line for lines in circuits.values() for line in lines)),
        interfaces=tuple(
            replace(face, limit_mw=_plus(face.limit_mw, raised.get(face.id, ZERO)), lines=terms(face.lines))
            for face in case.interfaces
        ),
        periods=tuple(map(following_period, case.periods)),
        projects=projects,
    )
    return _with_lines_out(following, [project for project, _ in built])


def _with_links_built(
    case: Case, built: list[tuple[Project, int]], link_flows: Iterable[LinkFlow], taken: set[str]
) -> Case:
    """Each step of a link is a link of its own. All are scheduled at the flows with which the awards fit."""
    flows = {(each.period, each.link): each.mw for each in link_flows}
    # Each link, what its flow was listed under, its share of that flow, and its project.
    links: list[tuple[Link, str, float, Project | None]] = [(link, link.id, 1, None) for link in case.links]
    for project, steps in built:
        for _ in range(steps if project.link else 0):
            fields = {field.name: getattr(project.link, field.name) for field in fields_of(Pole)}
            link = Link(id=edits.free_id(project.id, taken, first_number=1), **fields)
            links.append((link, project.id, 1 / steps, project))
    if not links:
        return case

    def schedule(period: str | None) -> dict[str, float]:
        wanted = ((link, round(share * flows.get((period, name), 0), 6)) for link, name, share, _ in links)
        return {link.id: min(max(mw, -link.backward_mw), link.limit_mw) + 0.0 for link, mw in wanted}

    def scheduled(period: Period) -> Period:
        idle = (link.id for link, _, _, project in links if project and not project.in_service(period.id))
        flowing = {name: mw for name, mw in schedule(period.id).items() if mw}
        return replace(period, links_out=(*period.links_out, *idle), scheduled_mw=flowing)

    usual = schedule(None)
    return replace(
        case,
        links=tuple(replace(link, scheduled_mw=usual[link.id]) for link, *_ in links),
        periods=tuple(map(scheduled, case.periods)),
    )


def _with_lines_out(case: Case, built: list[Project]) -> Case:
    """A line that was replaced in every period is gone. Any other is out in the periods that its project takes it."""
    gone = [line for project in built if _always_in_service(project, case) for line in project.replaces]

    def with_outages(period: Period) -> Period:
        out = (line for project in built for line in project.lines_out(period.id))
        return replace(period, lines_out=tuple(dict.fromkeys((*period.lines_out, *out))))

    return edits.delete(replace(case, periods=tuple(map(with_outages, case.periods))), "lines", gone)


def _always_in_service(project: Project, case: Case) -> bool:
    return len(project.periods) in (0, len(case.periods))


def _raises(built: Iterable[tuple[Project, int]]) -> dict[str, Decimal]:
    raised: dict[str, Decimal] = {}
    for project, steps in built:
        for element, mw in project.raises.items():
            raised[element] = raised.get(element, ZERO) + exact(mw) * steps
    return raised


def _plus(limit: float, rise: Decimal) -> float:
    return float(exact(limit) + rise)


def _uprated_period(period: Period, case: Case, own: Mapping[str, Decimal], general: Mapping[str, Decimal]) -> Period:
    """Raise its own ratings, and give it ratings where it gains more than the `general` rise of the lines' own."""
    usual = {
        "limit_mw": {row.id: row.limit_mw for table in ("lines", "interfaces") for row in case.rows(table)},
        "emergency_mw": {line.id: line.emergency_mw for line in case.lines},
    }
    changes: dict[str, Any] = {name: dict(getattr(period, name)) for name in usual}
    for name, ratings in changes.items():
        for element, rise in own.items():
            mw = ratings.get(element, usual[name].get(element))
            if mw is not None and (element in ratings or rise != general.get(element)):
                ratings[element] = _plus(mw, rise)
    return replace(period, **changes)


def _circuit_fields(project: Project) -> dict[str, Any]:
    return {field.name: getattr(project.circuit, field.name) for field in fields_of(Circuit)}


def _remaining(projects: tuple[Project, ...], plan: Plan) -> Iterator[Project]:
    """The steps not yet built, at what they cost on top; but not the rivals of a project that was built."""
    decided = {project.group for project in projects if project.group and plan.get(project.id)}
    for project in projects:
        steps = plan.get(project.id, 0)
        if not steps and project.group not in decided:
            yield project
        elif 0 < steps < len(project.costs):
            spent = project.costs[steps - 1]
            costs = tuple(max(cost - spent, ZERO) for cost in project.costs[steps:])
            yield replace(project, costs=costs, replaces=(), construction_outages={})
