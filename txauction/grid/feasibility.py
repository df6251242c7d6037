"""The simultaneous feasibility test. It shares no factors with the solver, so it can recheck the solver's answer."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from txauction.grid.network import Floats, Network, Steps
from txauction.grid.periods import case_in_period
from txauction.grid.power_flow import one_thread
from txauction.grid.recheck.flows import AfterOutages, Flows
from txauction.grid.recheck.outages import Outages
from txauction.grid.recheck.report import TOLERANCE_MW, FlowCheck, Report, overload
from txauction.grid.recheck.rights import Awards, Loads, RightsInUse
from txauction.model.case import Case, Contingency, Plan
from txauction.model.clearing import LimitFlow, LinkFlow, RaisedLimit
from txauction.model.problems import BadInput, Problem

__all__ = [
    "TOLERANCE_MW",
    "FlowCheck",
    "check_flows",
    "check_injections",
    "existing_rights_problems",
    "intact_flows",
    "limit_factors",
    "raised_limits",
]

_LIMITS_AT_ONCE = 64
_BROKEN_MW = 1e-8  # a limit that is passed by less is met, but for rounding error
_RAISE = 'to clear with such limits raised to the flows, set the policy\'s oversold to "raise-limits"'
_SKIP = 'to leave out outages that split the network, set the policy\'s islanding to "skip"'
_REMEDIES = {"limit_mw": _RAISE, "emergency_mw": _RAISE, "contingency": _SKIP, "lines": _SKIP}


def check_flows(
    case: Case,
    plan: Plan | None = None,
    awards: Awards | None = None,
    raised: Sequence[RaisedLimit] | None = None,
    link_flows: Iterable[LinkFlow] | None = None,
) -> FlowCheck:
    """Test the existing rights and `awards` ({requirement, bid or offer id: MW}) under the plan, in every period.

    `raised` saves time for a caller that already has `raised_limits(case)`. Without `link_flows`, the links keep to
    their schedule.
    """
    raised = raised_limits(case) if raised is None else tuple(raised)
    rights = RightsInUse(case, awards or {}, link_flows)
    # Threads inside the many small sparse solves only wait for each other.
    with one_thread():
        checks = {each: Report(*_study(case, each, plan, rights, raised), each).check() for each in _periods(case)}
    if None in checks:
        return replace(checks[None], raised=raised)
    periods = {
        str(period): replace(check, raised=tuple(each for each in raised if each.period == period))
        for period, check in checks.items()
    }
    one_way = {interface.id for interface in case.interfaces}
    worst = [each for check in checks.values() for each in check.worst.values()]
    worst.sort(key=lambda each: -overload(each.flow if each.element in one_way else abs(each.flow), each.limit))
    return FlowCheck(
        _greatest((check.flows for check in checks.values()), one_way),
        {each.element: each for each in reversed(worst)},
        tuple(each for check in checks.values() for each in check.binding),
        tuple(each for check in checks.values() for each in check.problems),
        raised,
        periods,
    )


def check_injections(
    network: Network, steps: Steps, injections: Floats, listed: Iterable[Contingency] = ()
) -> FlowCheck:
    """Test one period's obligations, given as injections by bus."""
    with one_thread():
        flows = Flows(network, steps, Loads(injections))
        return Report(flows, _outages(flows, listed), None).check()


def existing_rights_problems(case: Case, raised: Sequence[RaisedLimit] | None = None) -> list[Problem]:
    """The limits that the existing rights break with nothing built. The first of each kind names its remedy."""
    try:
        broken = check_flows(case, raised=raised).problems
    except BadInput as refusal:
        return list(refusal.problems)
    problems, told = [], {""}
    for each in broken:
        remedy = _REMEDIES.get(each.field or "", "")
        message = f"oversold: {each}" if remedy in told else f"oversold: {each}; {remedy}"
        problems.append(replace(each, place="existing_rights", message=message))
        told.add(remedy)
    return problems


def raised_limits(case: Case) -> tuple[RaisedLimit, ...]:
    """Under `oversold: raise-limits`, each limit that the existing rights break with nothing built, and their flow."""
    if case.policy.oversold != "raise-limits" or not case.existing_rights:
        return ()
    rights = RightsInUse(case, {})
    with one_thread():
        return tuple(each for period in _periods(case) for each in _raised(*_study(case, period, None, rights), period))


def intact_flows(
    case: Case, plan: Plan, awards: Awards, link_flows: Iterable[LinkFlow] | None = None
) -> dict[str | None, Mapping[str, float]]:
    """The `flows` of `check_flows` alone, which is quicker: by period, and under None for all together."""
    rights = RightsInUse(case, awards, link_flows)
    found: dict[str | None, Mapping[str, float]] = {}
    with one_thread():
        for period in _periods(case):
            found[period] = _flows(_offered(case, period), period, plan, rights).by_id()
    return found | {None: _greatest(found.values(), {interface.id for interface in case.interfaces})}


def limit_factors(case: Case, plan: Plan, limits: Sequence[LimitFlow]) -> tuple[list[str], Floats]:
    """The buses and hubs, and a row of shift factors for each limit, in its period and after its contingency.

    A factor is the from-to MW on one circuit of the element, for each MW sent from there to the reference bus.
    """
    locations = sorted(bus.id for bus in case.buses) + sorted(hub.id for hub in case.hubs)
    factors, nothing = np.zeros((len(limits), len(locations))), RightsInUse(Case(), {})
    with one_thread():
        for period in {limit.period for limit in limits}:
            offered = _offered(case, period)
            flows = _flows(offered, period, plan, nothing)
            network = flows.network
            # Preparing every outage would take longer than all the rest.
            named = {limit.contingency for limit in limits if limit.period == period}
            network.outage_studied &= np.array([name in named for name in network.branch_ids], bool)
            outages = _outages(flows, (each for each in offered.contingencies if each.id in named))
            element = {name: index for index, name in enumerate(network.element_ids)}
            outage = {name: index for index, name in enumerate(outages.ids)}
            columns = [network.location_index[name] for name in locations]
            own = [row for row, limit in enumerate(limits) if limit.period == period]
            for start in range(0, len(own), _LIMITS_AT_ONCE):
                rows = np.array(own[start : start + _LIMITS_AT_ONCE])
                some = [limits[row] for row in rows.tolist()]
                elements = np.array([element[limit.element] for limit in some])
                intact = np.array([limit.contingency is None for limit in some])
                weights = [flows.own[elements[intact]]]
                if not intact.all():
                    lost = np.array([outage[limit.contingency] for limit in some if limit.contingency is not None])
                    weights.append(AfterOutages(flows, outages, elements[~intact]).weights(np.arange(len(lost)), lost))
                by_location = network.location_weights.T @ flows.shift_factors(sparse.vstack(weights, format="csr"))
                factors[np.append(rows[intact], rows[~intact])] = by_location[columns].T
    if case.reference_bus is not None:
        factors -= factors[:, [locations.index(case.reference_bus)]]
    return locations, factors


def _periods(case: Case) -> Sequence[str | None]:
    return sorted(period.id for period in case.periods) or [None]


def _offered(case: Case, period: str | None, raised: Iterable[RaisedLimit] = ()) -> Case:
    return case_in_period(replace(case, existing_rights=()), period, raised)


def _flows(offered: Case, period: str | None, plan: Plan | None, rights: RightsInUse) -> Flows:
    network = Network(offered)
    return Flows(network, network.steps_of(plan or {}), rights.loads(network, period))


def _study(
    case: Case, period: str | None, plan: Plan | None, rights: RightsInUse, raised: Iterable[RaisedLimit] = ()
) -> tuple[Flows, Outages]:
    offered = _offered(case, period, raised)
    flows = _flows(offered, period, plan, rights)
    return flows, _outages(flows, offered.contingencies)


def _outages(flows: Flows, listed: Iterable[Contingency]) -> Outages:
    return Outages(flows.network, flows.circuits, flows.power_flow, listed, flows.lost_links)


def _raised(flows: Flows, outages: Outages, period: str | None) -> list[RaisedLimit]:
    intact, after_outage = flows.greatest(), np.full(len(flows.centre), -np.inf)
    intact[: len(flows.circuits)] = np.abs(intact[: len(flows.circuits)])
    for after in AfterOutages.in_blocks(flows, outages):
        limit = flows.emergency[after.branches]
        found = after.search(lambda best, limit=limit: np.maximum(best, limit) + _BROKEN_MW / 2)  # type: ignore[misc]
        np.maximum.at(after_outage, found.element, found.size)
    normal, emergency = intact > flows.normal + _BROKEN_MW, after_outage > flows.emergency + _BROKEN_MW
    return [
        RaisedLimit(
            period=period,
            element=flows.network.element_ids[element],
            limit_mw=float(intact[element]) if normal[element] else None,
            emergency_mw=float(after_outage[element]) if emergency[element] else None,
        )
        for element in np.flatnonzero(normal | emergency)
    ]


def _greatest(periods: Iterable[Mapping[str, float]], one_way: set[str]) -> dict[str, float]:
    greatest: dict[str, float] = {}
    for flows in periods:
        for element, mw in flows.items():
            greatest[element] = max(greatest.get(element, mw), mw, key=float if element in one_way else abs)
    return greatest
