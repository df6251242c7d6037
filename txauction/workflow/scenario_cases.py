"""The case that a scenario clears: the auction's inputs, with its changes made one after another."""

import dataclasses
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal

from txauction.model import edits
from txauction.model.case import Bid, Bus, Case, Line, Requirement
from txauction.model.eligibility import credit_problems
from txauction.model.money import cents, exact, product, published_mw, published_price
from txauction.model.periods import capacity_share
from txauction.model.problems import BadInput, Problem, quoted
from txauction.model.scenarios import Scenario, WhatIf, forced_in, scenario_problems
from txauction.model.validation import validate

_WITHDRAWN = "withdrawn in this scenario"
FORCING = "(forced in)"  # begins the id of every row that `with_forcing_requirements` adds
_MW_A_STEP = 100.0


def changed_case(case: Case, scenario: Scenario) -> Case:
    """Projects that are forced in are left to the solver, unless the plan is imposed. Raises BadInput."""
    if problems := scenario_problems(case, scenario):
        raise BadInput(problems)
    place, changed = f"scenario {quoted(scenario.name)}", case
    # The policy comes first, so that a plan that it imposes loses the projects that are forced out.
    for change in sorted(scenario.changes, key=lambda change: change.kind != "policy"):
        changed = _changed(changed, change)
        if change.kind == "policy" and (problems := validate(changed, since=case)):
            raise BadInput(Problem(place, str(problem)) for problem in problems)
    forced = forced_in(scenario.changes)
    if lost := sorted(forced.keys() - {project.id for project in changed.projects}):
        raise BadInput(
            Problem(place, f"forces in {quoted(name)}, but takes out the line that it is for") for name in lost
        )
    changed = _with_plan_extended(changed, forced)
    if problems := validate(changed, since=case):
        raise BadInput(Problem(place, str(problem)) for problem in problems)
    return without_credit_blocks(changed)


def without_credit_blocks(case: Case) -> Case:
    """A limit that would only block clearing is lifted, since nobody is billed."""
    for problem in credit_problems(case):
        case = edits.update(case, "participants", problem.row_id or "", credit_limit=None)
    return case


def _changed(case: Case, change: WhatIf) -> Case:
    ids = set(change.ids)
    match change.kind:
        case "force-out":
            return edits.delete(case, "projects", ids)
        case "scale-cost":
            return _with_costs_scaled(case, ids, exact(change.value))
        case "withdraw-participant":
            return _without_participants(case, ids)
        case "withdraw-bid":
            required = [requirement.id for requirement in case.requirements if requirement.id in ids]
            return edits.reject(edits.delete(case, "requirements", required), ids, _WITHDRAWN)
        case "scale-price" | "scale-mw":
            return _with_bids_scaled(case, change, lambda bid: not ids or bid.id in ids)
        case "scale-bidder-price" | "scale-bidder-mw":
            return _with_bids_scaled(case, change, lambda bid: bid.participant in ids)
        case "line-out":
            links = [link.id for link in case.links if link.id in ids]
            return edits.delete(edits.delete(case, "links", links), "lines", ids.difference(links))
        case "policy" if field := change.value_field:
            return edits.set_policy(case, **{field.name: change.value})
    return case


def _with_costs_scaled(case: Case, ids: Collection[str], factor: Decimal) -> Case:
    scaled = {
        project.id: dataclasses.replace(project, costs=tuple(cents(product(cost, factor)) for cost in project.costs))
        for project in case.projects
        if not ids or project.id in ids
    }
    return edits.replace(case, "projects", scaled)


def _without_participants(case: Case, ids: Collection[str]) -> Case:
    """As when they are suspended, they keep their rights, their requirements and their share of the load."""
    suspended = {each.id: dataclasses.replace(each, status="suspended") for each in case.participants if each.id in ids}
    sponsored = [project.id for project in case.projects if project.sponsor in ids]
    return edits.delete(edits.replace(case, "participants", suspended), "projects", sponsored)


def _with_bids_scaled(case: Case, change: WhatIf, chosen: Callable[[Bid], bool]) -> Case:
    factor = exact(change.value)

    def times(mw: float) -> float:
        return float(published_mw(product(exact(mw), factor)))

    def scaled(bid: Bid) -> Bid:
        if change.kind.endswith("price"):
            return dataclasses.replace(bid, price=published_price(product(bid.price, factor)))
        return dataclasses.replace(bid, mw=times(bid.mw), minimum_mw=bid.minimum_mw and times(bid.minimum_mw))

    return edits.replace(case, "bids", {bid.id: scaled(bid) for bid in case.bids if chosen(bid)})


def _with_plan_extended(case: Case, forced: Mapping[str, int]) -> Case:
    """An imposed plan gains the projects that are forced in, in the place of their rivals."""
    if case.policy.fixed_plan is None or not forced:
        return case
    groups = {project.group for project in case.projects if project.id in forced and project.group}
    rivals = {project.id for project in case.projects if project.group in groups and project.id not in forced}
    plan = {name: steps for name, steps in case.policy.fixed_plan.items() if name not in rivals}
    plan |= {name: max(steps, plan.get(name, 0)) for name, steps in forced.items()}
    return edits.set_policy(case, fixed_plan=plan)


def with_forcing_requirements(case: Case, forced: Mapping[str, int]) -> Case:
    """The same problem (7), but only over the plans that build at least these steps.

    Each project gets a requirement that nothing else can carry: it lies on an island of its own, across a line that
    has no capacity but what the project's steps add. So no cost changes, and no flow in the network.
    """
    taken = {row.id for table in ("buses", "lines", "requirements") for row in case.rows(table)}
    for project in (project for project in case.projects if project.id in forced):
        period = next((each for each in case.periods if not project.periods or each.id in project.periods), None)
        source, sink, name = (edits.free_id(f"{FORCING} {project.id}", taken) for _ in range(3))
        line = Line(id=name, from_bus=source, to_bus=sink, reactance=0.1, limit_mw=0.0, contingency=False)
        requirement = Requirement(
            id=name,
            kind="policy",
            source=source,
            sink=sink,
            mw=(forced[project.id] - 0.5) * _MW_A_STEP,
            periods=(period.id,) if period else (),
        )
        case = edits.add(case, "buses", Bus(id=source), Bus(id=sink))
        case = edits.add(edits.add(case, "lines", line), "requirements", requirement)
        raises = {**project.raises, name: _MW_A_STEP / capacity_share(case, period)}
        case = edits.update(case, "projects", project.id, raises=raises)
    return case
