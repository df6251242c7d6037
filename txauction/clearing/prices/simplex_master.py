"""The master for an auction of few prices: the pool's hull as one linear program, solved exactly."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from txauction.clearing import tuning
from txauction.clearing.context import Context
from txauction.clearing.plans.parts import PlanNetwork
from txauction.clearing.plans.simplex import solve_plan
from txauction.clearing.prices.face import Face, PricedPart
from txauction.clearing.prices.point import HullPoint, Part
from txauction.clearing.prices.pool import Member, Pool
from txauction.clearing.problem.goal import Formulation, Goal
from txauction.clearing.problem.limits import PlanLimits, of_elements
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import Program, Rows, Solution
from txauction.grid.network import Floats, Ints, Matrix, Steps

_NOTHING = 1e-11  # of weight, or MW
_BELOW = 1e-11  # of the figures involved


@dataclass(frozen=True, slots=True)
class _Copy:
    """One plan's rows and columns."""

    member: Member
    rows: Ints  # the formulation's constraints
    weight: int
    awards: Ints
    network: PlanNetwork


class SimplexMaster:
    def __init__(self, formulation: Formulation, pool: Pool, awards: Floats, context: Context) -> None:
        market, rules, linked = formulation.market, formulation.constraints, formulation.linked
        self._formulation, self._market, self._pool, self._context = formulation, market, pool, context
        self._on_lots = sparse.vstack([rules.on_lots, -market.lots.net[linked]], format="csc")
        self._on_flows = sparse.vstack([rules.on_flows, market.from_flows[linked]], format="csr")
        self._copies: dict[Steps, _Copy] = {}
        program = self._program = Program(exact=True)
        target = np.append(market.required[linked], 1)
        self._links = program.add_rows(Rows.blank(len(target)), target, target)
        spare = -market.commodities.price_floors()[linked]
        self._spare = program.add_columns(spare.shape[1], entries=self._placed(spare, self._links))
        # Points of the plans' programs, each of which bounds the Lagrangian from above at any prices. The first one
        # builds nothing and issues nothing, which keeps the least payment finite.
        self._vertices = [Part(market.network.nothing_built, 1.0, np.zeros(market.commodities.count), awards)]

    def _placed(self, matrix: Matrix, rows: Ints) -> Matrix:
        """New columns whose entries lie in these rows."""
        entries = sparse.coo_array(matrix)
        shape = (self._program.row_count, matrix.shape[1])
        return sparse.csc_array((entries.data, (rows[entries.row], entries.col)), shape=shape)

    def _copy_of(self, member: Member) -> _Copy:
        market, rules, program, lots = self._market, self._formulation.constraints, self._program, self._market.lots
        own = program.add_rows(Rows.blank(len(rules.upper)), rules.lower - rules.upper, 0)
        rows = np.append(own, self._links)
        on_weight = np.concatenate([-rules.upper, -market.existing[self._formulation.linked], [1]])
        weight = int(
            program.add_columns(1, market.cost(member.steps), entries=self._placed(on_weight[:, None], rows))[0]
        )
        costs = np.append(-lots.price, np.zeros(lots.totals.shape[0]))
        awards = program.add_columns(len(costs), costs, entries=self._placed(self._on_lots, rows))[: len(lots)]
        program.add_rows(Rows.each(awards, 1) + Rows.each(weight, -lots.mw), upper=0)
        network = PlanNetwork(program, PlanLimits(market, member.steps))
        network.add_columns(self._placed(self._on_flows @ network.flows, rows), weight)
        network.add([*network.plan.crossings(), *of_elements(member.shadow_prices)])
        return _Copy(member, own, weight, awards, network)

    def _solve(self, clock: Clock) -> Solution:
        """Limits join as the answer breaks them."""
        program, known = self._program, self._program.column_count
        self._copies |= {each.steps: self._copy_of(each) for each in self._pool if each.steps not in self._copies}
        cold = program.column_count > known + tuning.COLD_COLUMNS
        while True:
            program.solve(clock, interior=cold, solvable=True)
            solution, cold, added = program.solution(), False, 0
            for copy in self._copies.values():
                copy.member.weight = weight = max(float(solution.columns[copy.weight]), 0)
                added += copy.network.add_broken(solution.columns, weight, tuning.MASTER_SLACK_MW)
            if not added:
                return solution

    def _prices(self, solution: Solution) -> Floats:
        prices = np.zeros(self._market.commodities.count)
        prices[self._formulation.linked] = solution.duals[self._links[:-1]]
        return prices

    def _parts(self, solution: Solution) -> list[PricedPart]:
        """The heaviest first. With unrated lines, a plan of no weight can still have a change."""
        parts = []
        for steps, copy in self._copies.items():
            weight = copy.member.weight
            part = Part(steps, weight, copy.network.change(solution.columns, weight), solution.columns[copy.awards])
            if max(weight, np.abs(part.change).max() * tuning.MASTER_SLACK_MW) > _NOTHING:
                shadow_prices = {limit: -float(solution.duals[row]) for limit, row in copy.network.rows.items()}
                inequality = np.isinf(self._formulation.constraints.lower)
                parts.append(PricedPart(part, shadow_prices, -solution.duals[copy.rows] * inequality))
        return sorted(parts, key=lambda each: -each.part.weight)

    def propose(self, near: Floats, gap: float, clock: Clock) -> Floats:
        return self._market.commodities.floored(self._prices(self._solve(clock)))

    def point(self, clock: Clock) -> HullPoint:
        solution = self._solve(clock)
        return HullPoint(tuple(each.part for each in self._parts(solution)), solution.columns[self._spare])

    def maximisers(self, near: Floats, clock: Clock) -> Face:
        solution, market = self._solve(clock), self._market
        parts = self._parts(solution)
        weighted = {each.part.steps for each in parts if each.part.weight > _NOTHING}
        others = [member for member in self._pool if member.steps not in weighted]

        def below(vertex: Part, prices: Floats) -> bool:
            value, surplus = vertex.value(market) - vertex.weight * solution.value, vertex.surplus(market)
            return bool(value - prices @ surplus < -_BELOW * (1 + abs(value) + np.abs(prices) @ np.abs(surplus)))

        def cuts(vertices: list[Part]) -> tuple[Floats, Floats]:
            bounds = [each.value(market) - each.weight * solution.value for each in vertices]
            return np.array([each.surplus(market) for each in vertices]), np.array(bounds)

        def separation(prices: Floats) -> tuple[Floats, Floats] | None:
            """Kelley's cutting planes, on the plans outside the mixture."""
            found = [each for each in self._new_vertices(others, prices, clock) if below(each, prices)]
            self._vertices += found
            return cuts(found) if found else None

        return Face(self._formulation, self._prices(solution), parts, clock, cuts(self._vertices), separation)

    def _new_vertices(self, members: list[Member], prices: Floats, clock: Clock) -> list[Part]:
        """Each member's best point at these prices, or the direction in which it is unbounded."""
        goal, vertices = Goal(self._formulation, prices), []
        for member in members:
            outcome = solve_plan(goal, member.steps, member.start, clock, exact=True)
            member.start = outcome.start
            if np.isfinite(outcome.value):
                vertices.append(Part(member.steps, 1.0, outcome.change, outcome.awards))
            elif len(outcome.change):
                vertices.append(Part(member.steps, 0.0, outcome.change, np.zeros(len(self._market.lots))))
        known = self._vertices
        return [new for new in vertices if not any(new.same_as(old) for old in known)]
