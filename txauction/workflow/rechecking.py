"""Recomputing a stored run from its own inputs. Each fault reads on from the words "run N"."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain
from typing import Any

from txauction.clearing import engine
from txauction.grid.feasibility import TOLERANCE_MW, check_flows
from txauction.model.case import Bid, Offer
from txauction.model.clearing import RaisedLimit, Settings
from txauction.model.eligibility import (
    awarded_exposures,
    excluded_bids,
    limited_by_credit,
    without_excluded_projects,
)
from txauction.model.money import MW_STEP, PRICE_STEP, ZERO, cents, exact, format_money, format_mw, published_mw
from txauction.model.problems import CheckFailed, quoted
from txauction.model.run import Run
from txauction.settlement.rules import check_shortfall, settle
from txauction.store.fingerprints import Fingerprinter, run_fingerprint

# How long to spend on one run, unless the caller says.
EVIDENCE_SECONDS = 600.0
TREE_SECONDS = 60.0
# Solvers prove their bounds to about this share of the figures involved.
_SOLVER_ACCURACY = 1e-6
_NOT_FIGURES = ("reason", "rights", "shares", "accounts")


def faults(run: Run) -> Iterator[str]:
    inputs = Fingerprinter().of(run.case)
    if inputs != run.inputs_fingerprint or run_fingerprint(inputs, run) != run.fingerprint:
        yield ": its fingerprint does not match its stored inputs and figures"
    yield from _plan_faults(run)
    yield from _award_faults(run)
    yield from _credit_faults(run)
    flows = check_flows(run.case, run.clearing.plan, run.clearing.awards, None, run.clearing.link_flows or ())
    yield from (f": its awards are not feasible: {violation}" for violation in flows.violations)
    yield from _raised_faults(run.clearing.raised_limits or (), flows.raised)
    yield from _price_faults(run)
    yield from _markup_faults(run)
    yield from _standing_faults(run)
    yield from _settlement_faults(run)


def _plan_faults(run: Run) -> Iterator[str]:
    plan, imposed = run.clearing.plan, run.case.policy.fixed_plan
    projects = {project.id: project for project in without_excluded_projects(run.case).projects}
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
    orders: Iterable[Bid | Offer] = chain(run.case.bids, run.case.offers)
    for bid in orders:
        award, most = awards[bid.id], Decimal(0) if bid.id in excluded else max(exact(bid.mw), published_mw(bid.mw))
        if not 0 <= award <= most:
            yield f", right {quoted(bid.id)}: is awarded {format_mw(award)}, but could have 0 to {format_mw(most)}"
        if isinstance(bid, Bid) and 0 < award <= exact(bid.minimum_mw or 0) - MW_STEP:
            least = format_mw(bid.minimum_mw or 0)
            yield f", right {quoted(bid.id)}: is awarded {format_mw(award)}, below its minimum of {least}"
        value += bid.price * (-award if isinstance(bid, Offer) else award)
        rounding += abs(bid.price) * MW_STEP * (award != exact(bid.mw))
    objective = float(run.clearing.construction_cost - value)
    if abs(objective - run.clearing.objective) > float(rounding + run.clearing.rounding_allowance) + _slack(run):
        stated = format_money(run.clearing.objective)
        yield f": objective is {stated}, but its plan and awards give {format_money(objective)}"


def _credit_faults(run: Run) -> Iterator[str]:
    limits = limited_by_credit(run.case)
    used = awarded_exposures(run.case, run.clearing.awards) if limits else {}
    for name, limit in limits.items():
        if used[name] > limit:
            over = f"{format_money(used[name])}, over its credit limit of {format_money(limit)}"
            yield f", participant {quoted(name)}: its awards have an exposure of {over}"


def _raised_faults(stored: Iterable[RaisedLimit], due: Iterable[RaisedLimit]) -> Iterator[str]:
    found, wanted = (
        {
            (row.element, row.period, name): mw
            for row in rows
            for name, mw in (("limit", row.limit_mw), ("emergency limit", row.emergency_mw))
            if mw is not None
        }
        for rows in (stored, due)
    )
    for key in {**wanted, **found}:
        if key not in found or key not in wanted or abs(found[key] - wanted[key]) > TOLERANCE_MW:
            element, period, name = key
            listed, needed = (
                f"raised to {format_mw(each[key])}" if key in each else "not raised" for each in (found, wanted)
            )
            when = "" if period is None else f" in {quoted(period)}"
            yield f": the {name} of {quoted(element)}{when} is listed as {listed}, but should be {needed}"


def _price_faults(run: Run) -> Iterator[str]:
    clearing = run.clearing
    by_period = list((clearing.period_prices or {}).values())
    for bus, price in clearing.bus_prices.items() if by_period else ():
        if abs((total := sum(prices[bus] for prices in by_period)) - price) > PRICE_STEP * len(by_period):
            yield f", bus {quoted(bus)}: price is {price}, but its periods' prices sum to {total}"
    for row in clearing.option_premiums or ():
        if row.premium < 0:
            yield f": the option premium from {quoted(row.source)} to {quoted(row.sink)} is negative"
    due = engine.right_prices(run.case, clearing.bus_prices, clearing.period_prices, clearing.option_premiums)
    for right, price in due.items():
        if (stored := clearing.prices[right]) != price:
            yield f", right {quoted(right)}: price is {stored}, but the bus prices give {price}"


def _markup_faults(run: Run) -> Iterator[str]:
    clearing, settlement = run.clearing, run.settlement
    share = clearing.markup_share
    if not 0 <= share <= 1 or (share < 1 and run.case.policy.markup == "full"):
        yield f": it charges {share:g} of the markup, which its policy does not allow"
    elif run.case.policy.markup == "to-cost":
        surplus, allowed = settlement.remuneration - clearing.construction_cost, clearing.rounding_allowance
        if (share > 0 and surplus > allowed) or (share < 1 and surplus < -allowed):
            yield f": it charges {share:g} of the markup, which is not the least share that reaches the cost"


def _standing_faults(run: Run) -> Iterator[str]:
    clearing = run.clearing
    if clearing.awards_standing is None:
        return
    if (clearing.status == "optimal") != (clearing.standings == ("proven", "proven")):
        yield f": its status is {clearing.status}, but its standings are {' and '.join(clearing.standings)}"
    dual_gap = clearing.dual_bound - clearing.dual_value if clearing.dual_solved else 0.0
    gaps = clearing.objective - clearing.objective_bound, dual_gap
    allowed = run.settings.tolerance * _scale(run) + float(clearing.rounding_allowance) + _slack(run)
    for name, standing, gap in zip(("awards", "prices"), clearing.standings, gaps, strict=True):
        if standing == "proven" and not gap <= allowed:
            yield f": its {name} are called proven, but their bounds are further apart than the tolerance"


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
    if stored == due:
        return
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


Finding = tuple[bool | None, str]  # confirmed, disproved or neither (None); and in words


def dual_figures(run: Run, time_limit: float | None) -> Iterator[Finding]:
    """Check the dual estimate, bound and value. `time_limit` is for each step, where the caller gave one."""
    clearing, estimate = run.clearing, None
    if clearing.evidence is not None:
        limit = EVIDENCE_SECONDS if time_limit is None else time_limit
        found = engine.check_evidence(run.case, clearing, Settings(time_limit=limit, tolerance=run.settings.tolerance))
        if found.faults:
            yield from ((False, fault.rstrip(".")) for fault in found.faults)
            return
        if not clearing.dual_solved:
            yield True, "its prices are marginal prices of its plan and reach the cost, so it has no dual to check"
            return
        estimate = found.dual_estimate
        plans = "its one plan" if found.plans == 1 else f"each of {found.plans:,} plans"
        yield _recomputed("dual estimate", clearing.dual_estimate, estimate, f"a linear program for {plans}")
        yield _recomputed("dual bound", clearing.dual_bound, found.dual_bound, "the stored point of the hull")
    if not math.isfinite(clearing.dual_value):
        return
    if estimate is not None and (not run.case.projects or clearing.dual_value > estimate + _slack(run)):
        yield _dual_value(run, estimate, estimate)  # there is no other plan, or one of these disproves it
    elif time_limit is None and clearing.evidence is not None and clearing.prices_standing != "proven":
        yield (
            None,
            (
                f"its dual value of {format_money(clearing.dual_value)}, a bound over all plans, takes a tree "
                "search and was not checked; no bill depends on it, and txauction verify --time-limit tries it"
            ),
        )
    else:
        settings = Settings(time_limit=time_limit or TREE_SECONDS, tolerance=_tolerance(run))
        prices = clearing.period_prices, clearing.option_premiums, clearing.evidence
        yield _dual_value(run, *engine.dual_value_bounds(run.case, clearing.bus_prices, settings, *prices))


def _recomputed(name: str, stated: float | None, found: float | None, how: str) -> Finding:
    if stated is None or not math.isfinite(stated):
        return None, f"it has no {name} to check"
    if found is None:
        return None, f"its {name} of {format_money(stated)} was not recomputed: time ran out, or its evidence is absent"
    return True, f"its {name} of {format_money(stated)} follows from {how}"


def _tolerance(run: Run) -> float:
    return min(run.settings.tolerance, Settings().tolerance)


def _dual_value(run: Run, lower: float, upper: float) -> Finding:
    """Whether L at the published prices, which lies between these, is at least the stored dual value."""
    claimed = run.clearing.dual_value
    stated = f"its dual value of {format_money(claimed)}"
    if claimed > upper + _slack(run):
        return False, f"{stated} is too high; at its prices the value is at most {format_money(upper)}"
    if claimed <= lower + _slack(run):
        return True, f"{stated} holds at the published prices"
    if claimed - lower <= _tolerance(run) * _scale(run):
        return True, f"{stated} holds at the published prices, to within {format_money(claimed - lower)}"
    return None, f"{stated} was neither confirmed nor disproved in the time; a longer time limit may settle it"


def _scale(run: Run) -> float:
    return max(abs(run.clearing.objective), float(run.clearing.construction_cost), 1.0)


def _slack(run: Run) -> float:
    value = run.clearing.dual_value
    return _SOLVER_ACCURACY * max(_scale(run), abs(value) if math.isfinite(value) else 0) + 0.01
