"""The network of the next round: what was built becomes part of it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from txauction.model import edits
from txauction.model.case import Case, Circuit, Line, Period, Plan, Project
from txauction.model.fields import fields_of
from txauction.model.money import ZERO, exact


def with_plan_built(case: Case, plan: Plan) -> Case:
    built = [(project, plan[project.id]) for project in case.projects if plan.get(project.id)]
    taken = {row.id for rows in (case.lines, case.interfaces, case.projects) for row in rows}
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

    return replace(
        case,
        lines=(*map(uprated, case.lines), *(line for lines in circuits.values() for line in lines)),
        interfaces=tuple(
            replace(face, limit_mw=_plus(face.limit_mw, raised.get(face.id, ZERO)), lines=terms(face.lines))
            for face in case.interfaces
        ),
        periods=tuple(map(following_period, case.periods)),
        projects=projects,
    )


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
            yield replace(project, costs=tuple(max(cost - spent, ZERO) for cost in project.costs[steps:]))
