"""Clear an auction: solve (7), price it by (8), and recheck the answer."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from decimal import Decimal

from txauction.clearing.audit import EvidenceCheck, bounds_by_search, checked_evidence
from txauction.clearing.context import Context
from txauction.clearing.evidence import Evidence
from txauction.clearing.preparing import Prepared, prepare
from txauction.clearing.publishing import Prices, right_prices, solver_prices
from txauction.clearing.route import route_of
from txauction.clearing.run import ClearingRun
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.cluster import cluster_at
from txauction.clearing.solvers.highs import solver_version
from txauction.clearing.solvers.notes import SolverLog, note
from txauction.clearing.solvers.partner import partnered
from txauction.clearing.solvers.workers import Elsewhere, own_threads
from txauction.grid.power_flow import one_thread
from txauction.model.case import Case
from txauction.model.clearing import Clearing, OptionPremium, Progress, Settings
from txauction.model.eligibility import without_excluded_projects

__all__ = ["EvidenceCheck", "check_evidence", "clear", "dual_value_bounds", "pricing", "right_prices", "sweep"]


@contextmanager
def _working(case: Case, settings: Settings, executor: Executor | None = None) -> Iterator[tuple[Prepared, Context]]:
    with ExitStack() as stack:
        # The lanes use the cores; threads inside small matrix products would only fight them.
        stack.enter_context(one_thread())
        prepared = prepare(without_excluded_projects(case))
        route = route_of(prepared.market)
        workers = lanes = stack.enter_context(own_threads(route.threads))
        if executor is not None:
            workers = Elsewhere(executor)
        elif settings.scheduler:
            workers = stack.enter_context(cluster_at(settings.scheduler, lanes))
        elif route.second_process:
            workers = stack.enter_context(partnered(lanes))
        yield prepared, Context(prepared.market, route, settings, workers, lanes)


@contextmanager
def pricing(
    case: Case,
    settings: Settings | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    executor: Executor | None = None,
    resume: Clearing | None = None,
) -> Iterator[Callable[[Sequence[float | None]], list[Clearing]]]:
    """Gives a function from values of δ to their clearings. Problem (7) is solved once, at its first call.

    It raises BadInput, Infeasible, NoPlanFound or CheckFailed. Once `should_stop()`, it keeps the best so far.
    """
    settings, log = settings or Settings(), SolverLog()
    clock = Clock(settings.time_limit, should_stop)
    with log.kept(), _working(case, settings, executor) as (prepared, context):
        market = prepared.market
        note(
            f"{solver_version()}; tolerance {settings.tolerance:g}, proof {settings.proof}, effort {settings.effort:g}"
        )
        note(f"Buses: {len(case.buses):,}; periods: {len(market.periods):,}; projects: {len(case.projects):,}")
        note(f"Prices are found from {context.route.master.value}")
        run = ClearingRun(prepared, context, clock, log, progress)
        if resume is not None:
            run.resume(resume)
        yield run.clear


def clear(
    case: Case,
    settings: Settings | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    executor: Executor | None = None,
    resume: Clearing | None = None,
) -> Clearing:
    """`resume` is a stopped run of the same inputs, to carry on from."""
    with pricing(case, settings, progress=progress, should_stop=should_stop, executor=executor, resume=resume) as price:
        return price([case.policy.delta])[0]


def sweep(
    case: Case,
    deltas: Sequence[float | None],
    settings: Settings | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    executor: Executor | None = None,
) -> list[Clearing]:
    """A clearing for each δ in place of the policy's."""
    with pricing(case, settings, progress=progress, should_stop=should_stop, executor=executor) as price:
        return price(deltas)


def check_evidence(case: Case, clearing: Clearing, settings: Settings | None = None) -> EvidenceCheck:
    """Work out `dual_estimate` and `dual_bound` again, with linear programs alone."""
    if clearing.evidence is None:
        return EvidenceCheck()
    settings = settings or Settings()
    clock = Clock(settings.time_limit)
    with _working(case, settings) as (prepared, context):
        return checked_evidence(prepared, clearing, context, clock)


def dual_value_bounds(
    case: Case,
    bus_prices: Mapping[str, Decimal],
    settings: Settings | None = None,
    period_prices: Mapping[str, Mapping[str, Decimal]] | None = None,
    option_premiums: Sequence[OptionPremium] | None = None,
    evidence: bytes | None = None,
) -> tuple[float, float]:
    """Proven lower and upper bounds on L at these prices, in dollars, by a fresh search.

    Where a run charges only a share of the markup, the bounds are at the paper's prices, which its `evidence` holds.
    """
    settings = settings or Settings()
    clock = Clock(settings.time_limit)
    with _working(case, settings) as (prepared, context):
        prices = solver_prices(prepared.market, Prices(bus_prices, period_prices, option_premiums))
        blended = Evidence.read(evidence, prepared).blended if evidence else None
        return bounds_by_search(prepared, blended[1] if blended else prices, context, clock)
