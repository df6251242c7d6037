"""Recomputing a stored run from its own inputs. Each fault reads on from the words "run N"."""

import dataclasses
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from txauction.clearing import engine
from txauction.grid.feasibility import check_flows
from txauction.model.clearing import Settings
from txauction.model.eligibility import excluded_bids
from txauction.model.money import MW_STEP, ZERO, cents, exact, format_money, format_mw, published_mw
from txauction.model.problems import CheckFailed, quoted
from txauction.model.run import Run
from txauction.settlement.rules import check_shortfall, settle
from txauction.store.fingerprints import Fingerprinter, run_fingerprint

# Solvers prove their bounds to about this share of the figures involved.
_SOLVER_ACCURACY = 1e-6
_NOT_FIGURES = ("reason", "rights", "shares", "accounts")


def faults(run: Run) -> Iterator[str]:
    inputs = Fingerprinter().of(run.case)
    if inputs != run.inputs_fingerprint or run_fingerprint(inputs, run) != run.fingerprint:
        yield ": its fingerprint does not match its stored inputs and figures"
    yield from _plan_faults(run)
    yield from _award_faults(run)
    for violation in check_flows(run.case, run.clearing.plan, run.clearing.awards).violations:
        yield f": its awards are not feasible: {violation}"
    for right, price in engine.right_prices(run.case, run.clearing.bus_prices).items():
        if (stored := run.clearing.prices[right]) != price:
            yield f", right {quoted(right)}: price is {stored}, but the bus prices give {price}"
    yield from _settlement_faults(run)


def _plan_faults(run: Run) -> Iterator[str]:
    plan, imposed = run.clearing.plan, run.case.policy.fixed_plan
    projects = {project.id: project for project in run.case.projects}
    if unknown := [
        name for name, steps in plan.items() if name not in projects or not 0 < steps <= len(projects[name].costs)
    ]:
        yield f": its plan builds steps of {quoted(unknown[0])} that were not on offer"
        return
    groups = [projects[name].group for name in plan if projects[name].group]
    if len(groups) != len(set(groups)):
        yield ": its plan builds two projects of one group"
    if imposed is not None and dict(plan) != {name: steps for name, steps in imposed.items() if steps}:
        yield ": its plan is not the imposed plan"
    cost = sum((projects[name].costs[steps - 1] for name, steps in plan.items()), ZERO)
    if cents(cost) != cents(stated := run.clearing.construction_cost):
        yield f": construction cost is {format_money(stated)}, but its plan costs {format_money(cost)}"


def _award_faults(run: Run) -> Iterator[str]:
    awards, excluded = run.clearing.awards, excluded_bids(run.case)
    for requirement in run.case.requirements:
        if awards[requirement.id] != published_mw(requirement.mw):
            yield f", right {quoted(requirement.id)}: is not awarded the {format_mw(requirement.mw)} required"
    value = rounding = Decimal(0)
    for bid in run.case.bids:
        award, most = awards[bid.id], Decimal(0) if bid.id in excluded else max(exact(bid.mw), published_mw(bid.mw))
        if not 0 <= award <= most:
            yield f", right {quoted(bid.id)}: is awarded {format_mw(award)}, but could have 0 to {format_mw(most)}"
        value += bid.price * award
        rounding += abs(bid.price) * MW_STEP * (award != exact(bid.mw))
    objective = float(run.clearing.construction_cost - value)
    if abs(objective - run.clearing.objective) > float(rounding + run.clearing.rounding_allowance) + _slack(run):
        stated = format_money(run.clearing.objective)
        yield f": objective is {stated}, but its plan and awards give {format_money(objective)}"


def _settlement_faults(run: Run) -> Iterator[str]:
    stored, due = run.settlement, settle(run.case, run.clearing)
    yield from _differences("right", ("id",), stored.rights, due.rights)
    yield from _differences("share", ("right", "participant"), stored.shares, due.shares)
    yield from _differences("statement", ("participant",), stored.accounts, due.accounts)
    yield from _figures("", stored, due)
    try:
        check_shortfall(run.clearing, due)
    except CheckFailed as failure:
        yield f": {failure}"


def _differences(noun: str, key: tuple[str, ...], stored: Iterable[Any], due: Iterable[Any]) -> Iterator[str]:
    found, wanted = ({tuple(getattr(row, part) for part in key): row for row in rows} for rows in (stored, due))
    for ids in {**wanted, **found}:
        if found.get(ids) != wanted.get(ids):
            name = f", {noun} {' / '.join(map(quoted, ids))}"
            if ids in found and ids in wanted:
                yield from _figures(name, found[ids], wanted[ids])
            else:
                yield f"{name}: {'does not follow from the inputs' if ids in found else 'is missing'}"


def _figures(name: str, stored: Any, due: Any) -> Iterator[str]:
    for field in dataclasses.fields(stored):
        found, wanted = getattr(stored, field.name), getattr(due, field.name)
        if field.name not in _NOT_FIGURES and found != wanted:
            yield f"{name}: {field.name} is {found}, but recomputing gives {wanted}"


def dual_value(run: Run, time_limit: float | None) -> tuple[bool | None, str]:
    """Whether L at the published prices is at least the stored dual value (None if time ran out), and in words."""
    tolerance = min(run.settings.tolerance, Settings().tolerance)
    settings = Settings(time_limit=time_limit, tolerance=tolerance)
    lower, upper = engine.dual_value_bounds(run.case, run.clearing.bus_prices, settings)
    claimed = run.clearing.dual_value
    stated = f"its dual value of {format_money(claimed)}"
    if claimed > upper + _slack(run):
        return False, f"{stated} is too high; at its prices the value is at most {format_money(upper)}"
    if claimed <= lower + _slack(run):
        return True, f"{stated} holds at the published prices"
    if claimed - lower <= tolerance * _scale(run):
        return True, f"{stated} holds at the published prices, to within {format_money(claimed - lower)}"
    return None, f"{stated} was neither confirmed nor disproved in the time; a longer time limit may settle it"


def _scale(run: Run) -> float:
    return max(abs(run.clearing.objective), float(run.clearing.construction_cost), 1.0)


def _slack(run: Run) -> float:
    return _SOLVER_ACCURACY * max(_scale(run), abs(run.clearing.dual_value)) + 0.01
