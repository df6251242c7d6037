"""The case of one round, made from the case and the result of another."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import chain, count
from typing import Any

from txauction.model import limits
from txauction.model.case import Bid, Case, Circuit, ExistingRight, Interface, Line, Plan, Policy, Project
from txauction.model.fields import fields_of
from txauction.model.money import MW_STEP, ZERO, exact, split
from txauction.model.problems import BadInput, Problem, quoted
from txauction.model.settlement import Settlement
from txauction.model.validation import validate
from txauction.settlement.rules import unfilled_mw


def bids_alone(case: Case) -> tuple[Case, Case]:
    """The case without its projects, requirements and additional costs; and those, to be held over."""
    projects = {project.id for project in case.projects}

    def terms(interface: Interface, of_projects: bool) -> dict[str, float]:
        return {element: factor for element, factor in interface.lines.items() if (element in projects) == of_projects}

    held = Case(
        name=case.name,
        projects=case.projects,
        requirements=case.requirements,
        additional_costs=case.additional_costs,
        interfaces=tuple(replace(face, lines=terms(face, True)) for face in case.interfaces if terms(face, True)),
        policy=Policy(fixed_plan=case.policy.fixed_plan),
    )
    alone = replace(
        case,
        projects=(),
        requirements=(),
        additional_costs=(),
        interfaces=tuple(replace(face, lines=terms(face, False)) for face in case.interfaces),
        policy=replace(case.policy, fixed_plan=None),
    )
    return alone, held


def _rejoined(case: Case, held: Case) -> Case:
    terms = {interface.id: interface.lines for interface in held.interfaces}
    return replace(
        case,
        projects=case.projects + held.projects,
        requirements=case.requirements + held.requirements,
        additional_costs=case.additional_costs + held.additional_costs,
        interfaces=tuple(replace(face, lines={**face.lines, **terms.get(face.id, {})}) for face in case.interfaces),
        policy=replace(case.policy, fixed_plan=held.policy.fixed_plan),
    )


def check_held_over(old: Case, new: Case, held: Case) -> None:
    """Refuse an edit that takes away something that the held-over rows need, or takes one of their ids."""
    problems = validate(_rejoined(new, held), since=_rejoined(old, held))
    if problems:
        note = "held over for the next round"
        raise BadInput(replace(problem, place=f"{problem.place} ({note})", table=None) for problem in problems)
    if lost := {face.id for face in held.interfaces} - {face.id for face in new.interfaces}:
        message = "counts the flow of a project held over for the next round, so it must stay, under this id"
        raise BadInput(Problem(f"interface {quoted(name)}", message, "interfaces", name) for name in sorted(lost))


def following(case: Case, plan: Plan, settlement: Settlement, held: Case | None) -> Case:
    """What was built is part of the network, and what was awarded is held. Costs already recovered are gone."""
    paid = replace(case, requirements=(), additional_costs=(), policy=replace(case.policy, fixed_plan=None))
    whole = _rejoined(paid, held) if held else paid
    return replace(
        _built(whole, plan),
        existing_rights=(*case.existing_rights, *_awarded(case, settlement)),
        bids=tuple(_unfilled(case.bids, settlement)) if held else (),
        stated_defaults=frozenset(),
    )


def _built(case: Case, plan: Plan) -> Case:
    built = [(project, plan[project.id]) for project in case.projects if plan.get(project.id)]
    taken = {row.id for rows in (case.lines, case.interfaces, case.projects) for row in rows}
    circuits = {
        project.id: [
            Line(id=_free_id(project.id, taken, first_number=1), **_circuit_fields(project)) for _ in range(steps)
        ]
        for project, steps in built
        if project.circuit
    }
    raised: dict[str, Decimal] = {}
    for project, steps in built:
        for element, mw in project.raises.items():
            raised[element] = raised.get(element, ZERO) + exact(mw) * steps

    def higher(element: str, limit: float) -> float:
        return float(exact(limit) + raised.get(element, ZERO))

    def uprated(line: Line) -> Line:
        ratings = (None if limit is None else higher(line.id, limit) for limit in (line.limit_mw, line.emergency_mw))
        return replace(line, limit_mw=next(ratings), emergency_mw=next(ratings)) if line.id in raised else line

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
            replace(face, limit_mw=higher(face.id, face.limit_mw), lines=terms(face.lines)) for face in case.interfaces
        ),
        projects=projects,
    )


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


def _awarded(case: Case, settlement: Settlement) -> Iterator[ExistingRight]:
    """The published MW exactly. Several payers of a requirement hold it in the shares in which they paid."""
    taken = {right.id for right in case.existing_rights}
    payers: dict[str, dict[str, Decimal]] = {}
    for share in settlement.shares:
        payers.setdefault(share.right, {})[share.participant] = share.weight
    for right in settlement.rights:
        if not right.awarded_mw:
            continue
        if right.participant is not None:
            parts = {right.participant: right.awarded_mw}
        elif right.id in payers:
            parts = split(right.awarded_mw, payers[right.id], MW_STEP)
        else:
            message = "has no holder, as no participant has a load share; correct the auction to give it one"
            raise BadInput([Problem(f"requirement {quoted(right.id)}", message, "requirements", right.id)])
        for holder, mw in parts.items():
            if mw:
                name = _free_id(right.id if len(parts) == 1 else f"{right.id}/{holder}", taken)
                yield ExistingRight(id=name, participant=holder, source=right.source, sink=right.sink, mw=float(mw))


def _unfilled(bids: Iterable[Bid], settlement: Settlement) -> Iterator[Bid]:
    awards = {right.id: right.awarded_mw for right in settlement.rights}
    for bid in bids:
        if rest := unfilled_mw(exact(bid.mw), awards[bid.id]):
            yield replace(bid, mw=float(rest))


def _free_id(wanted: str, taken: set[str], first_number: int = 2) -> str:
    """`wanted` if it is free, or else the first of wanted-2, wanted-3, … that is."""
    numbered = (f"{wanted[: limits.MAX_ID_LENGTH - 10]}-{number}" for number in count(first_number))
    name = next(name for name in chain([wanted[: limits.MAX_ID_LENGTH]], numbered) if name not in taken)
    taken.add(name)
    return name
