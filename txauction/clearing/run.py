"""One run from start to end: the order of work, the sharing of time, and the checks."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.awards import AwardSearch
from txauction.clearing.context import Context
from txauction.clearing.evidence import Evidence
from txauction.clearing.plans.outcome import Outcome, link_flows_of
from txauction.clearing.preparing import Prepared
from txauction.clearing.prices.markup import least_share
from txauction.clearing.prices.one_plan import PlanPrices, marginal_prices
from txauction.clearing.prices.solution import DualSolution
from txauction.clearing.publishing import (
    priced_limits,
    published_awards,
    published_prices,
    published_raises,
    right_prices,
    rounding_allowance,
)
from txauction.clearing.shortage import shortage_reasons
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.highs import solver_version
from txauction.clearing.solvers.notes import SolverLog, note
from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.clearing.sweeping import Sweep
from txauction.grid.feasibility import FlowCheck, check_flows
from txauction.grid.network import Floats
from txauction.model.clearing import Clearing, Progress
from txauction.model.money import ZERO, cents
from txauction.model.problems import CheckFailed, Infeasible, NoPlanFound

_SOLVER_NOISE = 1e-7  # of the objective
_REPORT_SECONDS = 0.1


@dataclass(frozen=True, slots=True)
class _Awards:
    """All that follows from problem (7), and so is the same under every δ."""

    outcome: Outcome
    ties_shared: bool
    published: dict[str, Decimal]
    by_lot: Floats  # the same MW
    check: FlowCheck
    marginal: PlanPrices
    marginal_prices: dict[str, Decimal]  # of the rights, as published


class ClearingRun:
    """Problem (7) does not depend on δ, so it is solved once, however many values are priced."""

    def __init__(
        self,
        prepared: Prepared,
        context: Context,
        clock: Clock,
        log: SolverLog,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self._prepared, self._case, self._market = prepared, prepared.case, prepared.market
        self._context, self._log, self._progress = context, log, progress
        # Publishing and rechecking take about as long as preparing did.
        self._clock = clock.keeping(min(log.seconds, 0.1 * (context.settings.time_limit or 0)))
        context.report = self._report
        fixed = self._case.policy.fixed_plan
        self._imposed = None if fixed is None else self._market.network.steps_of(fixed)
        self._awards = AwardSearch(context, self._imposed)
        self._sweep = Sweep(context, self._case.policy, {})
        self._final: _Awards | None = None
        self._seconds_prices, self._reported, self._last_stage = 0.0, -math.inf, ""

    def resume(self, stopped: Clearing) -> None:
        evidence = Evidence.read(stopped.evidence, self._prepared)
        self._sweep.memories[self._case.policy.delta] = evidence.memory
        steps, bound = self._market.network.steps_of(stopped.plan), stopped.objective_bound / self._market.unit
        self._awards.resume(steps, bound, evidence.award_rounds, stopped.awards_standing != "stopped")
        note(f"Carrying on from a stopped run, with a pool of {len(evidence.memory.pool)} plans")

    def clear(self, deltas: Sequence[float | None]) -> list[Clearing]:
        if not deltas:
            return []
        search, first = self._awards, self._final is None
        if first:
            self._award()
        results = self._price(deltas)
        if first and not search.finished and self._clock.remaining > 0:
            # The prices left time over. If that finds a better plan, the tie rules must be applied to its awards.
            priced = search.incumbent
            search.run(self._clock)
            if search.incumbent is not priced:
                self._finalise()
                results = self._price(deltas)
        self._context.enter("checks", "Rechecking the awards by power flow")
        return [self._published(results.get(delta)) for delta in deltas]

    def _award(self) -> None:
        search, clock = self._awards, self._clock
        search.find_feasible(clock)
        if search.incumbent:
            search.run(clock.share(tuning.AWARDS_SHARE))
            self._finalise()
        elif not search.finished:
            raise NoPlanFound("the run stopped before it found a feasible plan; allow it more time")
        elif search.proved_infeasible:
            raise Infeasible(shortage_reasons(self._case, self._prepared.lots, self._context, self._imposed, clock))
        else:
            raise SolverTrouble

    def _finalise(self) -> None:
        """Settle the incumbent's awards and marginal prices, and recheck the awards by a separate power flow."""
        case, prepared, market, clock = self._case, self._prepared, self._market, self._clock
        best, shared = self._awards.incumbent, False
        assert best is not None
        with suppress(OutOfTime):
            best, shared = self._awards.final(clock), True
        self._context.enter("prices", "Working out the marginal prices")
        marginal = marginal_prices(market, best, clock)
        link_flows = link_flows_of(market, best)
        published = published_awards(case, prepared.as_given, prepared.lots, best, link_flows)
        check = check_flows(case, market.network.plan_of(best.steps), published, prepared.raised, link_flows)
        if check.problems:
            raise CheckFailed("the awards failed the recheck by power flow:\n" + "\n".join(check.violations))
        by_lot = np.array(
            [
                float(sum(published[row.id] for row in rows)) if mw else 0
                for rows, mw in zip(prepared.lots.values(), best.awards.tolist(), strict=True)
            ]
        )
        self._final = _Awards(
            best,
            shared,
            published,
            by_lot,
            check,
            marginal,
            right_prices(case, *published_prices(market, marginal.prices)),
        )

    def _markup(self, paper: Floats) -> float:
        """α, given the paper's prices."""
        final, policy = self._final, self._case.policy
        assert final is not None
        if policy.markup == "full":
            return 1.0
        outcome = replace(final.outcome, awards=final.by_lot)
        return least_share(self._market, outcome, final.marginal.prices, paper, policy.pay_opportunity_cost)

    def _price(self, deltas: Sequence[float | None]) -> dict[float | None, DualSolution]:
        """Empty if the marginal prices already reach the cost, and no more is wanted."""
        final, before = self._final, self._log.seconds
        assert final is not None
        if self._markup(final.marginal.prices) == 0:
            note("The marginal prices reach the construction cost, so the dual is not solved")
            return {}
        results = self._sweep.solved(deltas, (final.outcome, final.marginal), self._clock)
        self._seconds_prices += self._log.seconds - before
        return results

    def _report(self) -> None:
        activity, seconds = self._context.activity, self._log.seconds
        if self._progress is None or (
            activity.stage == self._last_stage and seconds < self._reported + _REPORT_SECONDS
        ):
            return
        self._reported, self._last_stage = seconds, activity.stage
        awards, pricing = self._awards, self._sweep.search
        best = pricing.incumbent if pricing else None
        trials = awards.trials if activity.stage == "awards" else pricing and (pricing.latest or best)

        def dollars(value: float) -> float | None:
            return value * self._market.unit if math.isfinite(value) else None

        self._progress(
            Progress(
                stage=activity.stage,
                seconds=seconds,
                objective=dollars(awards.trials.value),
                objective_bound=dollars(awards.bound) if awards.tree or awards.finished else None,
                dual_value=dollars(best.bound) if best and pricing and pricing.prover.work else None,
                dual_bound=dollars(pricing.point.value(self._market)) if pricing else None,
                note=activity.note + self._sweep.place,
                dual_estimate=dollars(best.value) if best else None,
                round=activity.round,
                plans_tried=len(trials.outcomes) if trials else None,
                done=activity.done,
            )
        )

    def _published(self, dual: DualSolution | None) -> Clearing:
        case, market, search, final = self._case, self._market, self._awards, self._final
        assert final is not None
        best, marginal, money = final.outcome, final.marginal, self._context.money
        noise = _SOLVER_NOISE * (1 + abs(best.value) + market.cost(best.steps))
        allowed = max(self._context.settings.tolerance * self._context.scale(best), noise / 5)
        share, prices = 0.0, marginal.prices
        dual_value, dual_bound, prices_standing = -math.inf, math.inf, "proven"
        if dual:
            share = self._markup(dual.prices)
            prices = dual.prices if share == 1 else marginal.prices + share * (dual.prices - marginal.prices)
            dual_bound = min(dual.point.value(market), best.value)
            if dual.proven > dual_bound + 100 * noise:
                raise CheckFailed(
                    "the dual's bounds contradict each other; the case's figures may differ too much in size"
                )
            dual_value = min(dual.proven, dual_bound)
            prices_standing = "proven" if dual_bound - dual_value <= allowed else "best-found"
        if not (final.ties_shared and marginal.by_tie_rules and (dual is None or dual.settled)):
            prices_standing = "stopped"
        bound = min(max(search.bound, dual_value), best.value)  # the dual bounds (7) too
        awards_standing = (
            "proven" if best.value - bound <= allowed else "best-found" if search.repeatable else "stopped"
        )

        def dollars(value: float) -> float:
            return round(value * market.unit, 2) + 0.0

        published = published_prices(market, prices)
        of_rights = final.marginal_prices if np.array_equal(prices, marginal.prices) else right_prices(case, *published)
        allowance = rounding_allowance(case, self._prepared.lots, best.awards, final.published, of_rights)
        built = zip(market.network.projects, best.steps, strict=True)
        note(f"Awards {awards_standing}: objective {money(best.value)}, bound {money(bound)}")
        estimate, upper = money(dual.estimate if dual else math.inf), money(dual_bound)
        note(f"Prices {prices_standing}: proven {money(dual_value)}, estimate {estimate}, upper bound {upper}")
        evidence = Evidence.of(market, best, marginal, dual, share, search.rounds)
        return Clearing(
            status="optimal" if awards_standing == prices_standing == "proven" else "limit",
            plan=market.network.plan_of(best.steps),
            construction_cost=cents(sum((project.costs[steps - 1] for project, steps in built if steps), ZERO)),
            objective=dollars(best.value),
            objective_bound=dollars(bound),
            dual_value=dollars(dual_value),
            dual_bound=dollars(dual_bound),
            awards=final.published,
            prices=of_rights,
            bus_prices=published.bus_prices,
            marginal_prices=final.marginal_prices,
            binding=priced_limits(market, best, marginal.support.shadow_prices, final.check.binding),
            rounding_allowance=cents(allowance + noise * market.unit) + Decimal("0.02"),
            solver=solver_version(),
            seconds_awards=self._log.seconds - self._seconds_prices,
            seconds_prices=self._seconds_prices,
            milp_solves=(search.tree is not None) + (dual.searches if dual else 0),
            awards_standing=awards_standing,
            prices_standing=prices_standing,
            dual_estimate=dollars(dual.estimate) if dual else None,
            plans_tried=len(dual.tried) if dual else None,
            award_plans_tried=len(search.trials.compared),
            period_prices=published.period_prices,
            option_premiums=tuple(published.option_premiums or ()),
            raised_limits=published_raises(self._prepared.raised),
            evidence=evidence.written(self._prepared),
            log=tuple(self._log.lines),
            markup=share,
            link_flows=link_flows_of(market, best) if case.poles else None,
        )
