"""The linear program that remains once the plan is fixed. Limits join it only when they are broken."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from txauction.clearing.problem.goal import Goal, Rights
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import AT_UPPER, BASIC, Program, Rows, Solution, SolverTrouble, Status, Statuses
from txauction.grid.factors import PlanFactors
from txauction.grid.network import Floats, Ints, Matrix, Steps
from txauction.grid.power_flow import SingularNetwork
from txauction.grid.screening import Limit, broken_limits, element_flows, limit_columns, limit_terms

SLACK_MW = 1e-6  # a limit exceeded by less than this is met
_NEAR = 0.1  # a limit within this share of binding is likely to matter under a similar plan
_FEW_LIMITS = 300
_TINY_NETWORK = 60  # limits in each direction


@dataclass(frozen=True, slots=True)
class Start:
    """Where a similar program ended."""

    limits: tuple[Limit, ...] = ()
    binding: frozenset[Limit] = frozenset()
    basis: tuple[Statuses, Statuses] | None = None  # the columns, and the rows other than limits


@dataclass(frozen=True, slots=True)
class Outcome:
    """`value` includes the plan's cost. It is +∞ for an infeasible plan and −∞ for an unbounded one."""

    steps: Steps
    value: float
    start: Start = Start()
    exact: bool = True  # if not, the value is only known to be at least this
    awards: Floats = field(default_factory=lambda: np.zeros(0))
    angles: Floats = field(default_factory=lambda: np.zeros(0))
    marginal_prices: Floats = field(default_factory=lambda: np.zeros(0))
    savings: Floats = field(default_factory=lambda: np.zeros(0))  # from one more step of each project, to first order
    work: int = 0


def angle_columns(program: Program, factors: PlanFactors, entries: Matrix = None) -> Ints:
    """A free angle for each bus, but for one in each island."""
    reach = np.full(factors.network.bus_count, np.inf)
    reach[factors.grounds] = 0
    return program.add_columns(len(reach), 0, -reach, reach, entries)


def limit_rows(factors: PlanFactors, limits: Sequence[Limit], angles: Ints) -> tuple[list[Limit], Rows, Floats]:
    """Those limits that apply under the plan, as rows on the angles with their upper bounds."""
    network = factors.network
    element, lost, sign = limit_columns(limits)
    terms = limit_terms(factors, element, lost, sign)
    kept = np.flatnonzero(terms.applies)
    element, lost, own, diverted = element[kept], lost[kept], terms.own[kept], terms.diverted[kept]
    on_branch = np.flatnonzero(element < network.branch_count)
    diverting = np.flatnonzero(diverted)
    row = np.concatenate([on_branch, diverting])
    branch = np.concatenate([element[on_branch], lost[diverting]])
    factor = np.concatenate([own[on_branch], diverted[diverting]])
    if len(on_branch) < len(kept):
        on_interface = np.flatnonzero(element >= network.branch_count)
        entries = sparse.coo_array(network.interface_factors[element[on_interface] - network.branch_count])
        row, branch = np.concatenate([row, on_interface[entries.row]]), np.concatenate([branch, entries.col])
        factor = np.concatenate([factor, entries.data * factors.circuits[entries.col]])
    slope = factor * network.susceptance[branch]
    ends = angles[np.concatenate([network.tail[branch], network.head[branch]])]
    rows = Rows(len(kept), np.tile(row, 2), ends, np.concatenate([slope, -slope]))
    return [limits[index] for index in kept.tolist()], rows, terms.mw[kept]


class LazyLimits:
    """The limits of one plan in a program, added as solutions break them."""

    def __init__(self, program: Program, factors: PlanFactors, angles: Ints, weight: int | None = None) -> None:
        """With a `weight` column, every limit is multiplied by it."""
        self._program, self._factors, self._angles, self._weight = program, factors, angles, weight
        self.rows: dict[Limit, int] = {}
        self._mw: dict[Limit, float] = {}

    def add(self, limits: Iterable[Limit]) -> int:
        new = [limit for limit in dict.fromkeys(limits) if limit not in self.rows]
        if not new:
            return 0
        new, rows, mw = limit_rows(self._factors, new, self._angles)
        if self._weight is None:
            added = self._program.add_rows(rows, upper=mw)
        else:
            added = self._program.add_rows(rows + Rows.each(self._weight, -mw), upper=0)
        self.rows.update(zip(new, added.tolist(), strict=True))
        self._mw.update(zip(new, mw.tolist(), strict=True))
        return len(new)

    def add_broken(self, columns: Floats, scale: float = 1.0, allowance: float = SLACK_MW) -> int:
        flows = element_flows(self._factors, columns[self._angles])
        if scale < allowance and np.abs(flows).max(initial=0) < allowance:
            return 0
        broken = [limit for limit in broken_limits(self._factors, flows, allowance, scale) if limit not in self.rows]
        # The worst limits usually relieve the rest.
        return self.add(broken[: max(_FEW_LIMITS, len(broken) // 4)])

    def add_binding(self, columns: Floats, scale: float) -> int:
        """Add the limits that are met exactly; in a small network, simply all of them."""
        network = self._factors.network
        if network.branch_count * (1 + network.outage_studied.sum()) <= _TINY_NETWORK:
            return self.add(intact_limits(self._factors) + _outage_limits(self._factors))
        if scale < SLACK_MW:
            return 0
        flows = element_flows(self._factors, columns[self._angles])
        return self.add(broken_limits(self._factors, flows, -SLACK_MW, scale))

    def solve(self, clock: Clock, cutoff: float = np.inf, *, primal: bool = False) -> Status:
        """Solve until no limit is broken."""
        while True:
            status, primal = self._program.solve(clock, cutoff, primal=primal), False
            if status is Status.OPTIMAL:
                if self._program.value > cutoff:
                    return Status.ABOVE_CUTOFF
                if not self.add_broken(self._program.solution().columns):
                    return status
            elif status is not Status.UNBOUNDED or not self.stop_ray(self._program.ray()):
                return status

    def stop_ray(self, ray: Floats | None) -> int:
        """Add limits that an unbounded direction would break in the end."""
        if ray is None:
            return self.add(intact_limits(self._factors)) or self.add(_outage_limits(self._factors))
        return self.add_broken(ray / max(np.abs(ray).max(), 1e-300), scale=0)

    def near_binding(self, activities: Floats) -> tuple[Limit, ...]:
        return tuple(
            limit for limit, row in self.rows.items() if activities[row] >= self._mw[limit] * (1 - _NEAR) - SLACK_MW
        )


def intact_limits(factors: PlanFactors) -> list[Limit]:
    branches = factors.network.branch_count
    monitored = np.flatnonzero(np.isfinite(factors.normal)).tolist()
    return [Limit(each, -1, sign) for each in monitored for sign in ((1, -1) if each < branches else (1,))]


def _outage_limits(factors: PlanFactors) -> list[Limit]:
    studied = np.flatnonzero(factors.network.outage_studied).tolist()
    watched = np.flatnonzero(np.isfinite(factors.emergency)).tolist()
    return [Limit(each, lost, sign) for lost in studied for each in {lost, *watched} for sign in (1, -1)]


def solve_plan(goal: Goal, steps: Steps, start: Start, clock: Clock, cutoff: float = np.inf) -> Outcome:
    """The goal's optimum under one plan. It depends on its arguments alone, so any executor can run it."""
    try:
        factors = goal.market.grid.under(steps)
    except SingularNetwork:
        return Outcome(steps, np.inf)
    program = Program()
    angles = angle_columns(program, factors)
    if goal.cut:
        program.set_bounds(angles, -factors.angle_reach, factors.angle_reach)
    rights = Rights(program, goal, factors.network.branch_flows(factors.circuits), angles)
    other_rows = program.row_count
    limits = LazyLimits(program, factors, angles)
    limits.add(start.limits)
    if start.basis:
        program.start_from(start.basis[0], np.concatenate([start.basis[1], _statuses(limits.rows, start.binding)]))
    constant = goal.market.cost(steps) + rights.constant
    try:
        # Another plan or other prices leave a Lagrangian's basis nearly feasible, but far from optimal.
        status = limits.solve(clock, cutoff - constant, primal=bool(goal.cut and start.basis))
    except SolverTrouble:
        return Outcome(steps, -np.inf, exact=False, work=program.work)
    if status is not Status.OPTIMAL:
        value = {Status.INFEASIBLE: np.inf, Status.UNBOUNDED: -np.inf}.get(
            status, max(cutoff, program.value + constant)
        )
        return Outcome(steps, value, Start(tuple(limits.rows)), status is not Status.ABOVE_CUTOFF, work=program.work)
    solution, (column_statuses, row_statuses) = program.solution(), program.basis()
    binding = frozenset(limit for limit, row in limits.rows.items() if row_statuses[row] != BASIC)
    return Outcome(
        steps,
        solution.value + constant,
        Start(limits.near_binding(solution.rows), binding, (column_statuses, row_statuses[:other_rows])),
        awards=np.clip(solution.columns[rights.awards], 0, goal.market.lots.mw),
        angles=solution.columns[angles],
        marginal_prices=rights.marginal_prices(solution.duals),
        savings=_savings(factors, rights, limits, solution, solution.columns[angles]),
        work=program.work,
    )


def _savings(factors: PlanFactors, rights: Rights, limits: LazyLimits, solution: Solution, angles: Floats) -> Floats:
    network = factors.network
    limit_prices = np.bincount(
        limit_columns(limits.rows)[0], -solution.duals[list(limits.rows.values())], len(network.element_ids)
    )
    savings: Floats = limit_prices @ network.raises
    corridors = slice(network.line_count, None)
    tail, head = network.tail[corridors], network.head[corridors]
    carried = network.susceptance[corridors] * (angles[tail] - angles[head])
    savings[network.builders] -= carried * rights.flow_costs(solution.duals)[corridors]
    # No slope describes a circuit that joins islands.
    savings[network.builders[factors.island[tail] != factors.island[head]]] = np.inf
    return savings


def _statuses(rows: Mapping[Limit, int], binding: frozenset[Limit]) -> Statuses:
    return np.array([AT_UPPER if limit in binding else BASIC for limit in rows], np.int32)
