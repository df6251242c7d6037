"""Clearing and settling a case, in this process."""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor

from txauction.model.case import Case, Policy
from txauction.model.clearing import Clearing, Progress, Settings
from txauction.model.eligibility import credit_problems
from txauction.model.fields import field_named
from txauction.model.problems import BadInput, Problem
from txauction.model.run import Result
from txauction.model.validation import value_fault
from txauction.settlement.rules import check_shortfall, settle

MAX_DELTAS = 200
# About what it takes to settle, send back and print one right; storing it takes as long again.
_SECONDS_PER_RIGHT = 60e-6
_SOLVERS_LEAST_SHARE = 0.5  # of a time limit too short to cover the rest of the work as well


def clear(
    case: Case,
    settings: Settings,
    deadline: float | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    executor: Executor | None = None,
) -> Result:
    """`deadline` comes from solver_deadline()."""
    check(case, settings)
    from txauction.clearing import engine

    left = _time_left(settings, deadline)
    clearing = engine.clear(case, left, progress=progress, should_stop=should_stop, executor=executor)
    return _settled(case, settings, clearing)


def sweep(
    case: Case,
    deltas: Sequence[float | None],
    settings: Settings,
    deadline: float | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    executor: Executor | None = None,
) -> list[Result]:
    """One result for each δ; its case has that δ as its policy."""
    check(case, settings, deltas)
    from txauction.clearing import engine

    left = _time_left(settings, deadline)
    clearings = engine.sweep(case, deltas, left, progress=progress, should_stop=should_stop, executor=executor)
    cases = (dataclasses.replace(case, policy=dataclasses.replace(case.policy, delta=delta)) for delta in deltas)
    return [_settled(point, settings, clearing) for point, clearing in zip(cases, clearings, strict=False)]


def solver_deadline(
    case: Case, settings: Settings, started: float, *, results: int = 1, storing: bool = False
) -> float | None:
    """When solving must end, if work begun at `started` is to keep to the limit. Both are by time.monotonic()."""
    if settings.time_limit is None:
        return None
    rights = len(case.requirements) + len(case.bids)
    return started + settings.time_limit - _SECONDS_PER_RIGHT * rights * (results + storing)


def _time_left(settings: Settings, deadline: float | None) -> Settings:
    if deadline is None or settings.time_limit is None:
        return settings
    seconds = max(deadline - time.monotonic(), _SOLVERS_LEAST_SHARE * settings.time_limit)
    return dataclasses.replace(settings, time_limit=seconds)


def check(case: Case, settings: Settings, deltas: Sequence[float | None] = (None,)) -> None:
    """Refuse what can be refused before the solver is loaded."""
    problems = settings_problems(settings) + credit_problems(case)
    if not 1 <= len(deltas) <= MAX_DELTAS:
        problems.append(Problem("δ", f"a sweep takes from 1 to {MAX_DELTAS} values, not {len(deltas):,}"))
    problems += [Problem("δ", fault) for delta in deltas if (fault := value_fault(field_named(Policy, "delta"), delta))]
    if problems:
        raise BadInput(problems)


def settings_problems(settings: Settings) -> list[Problem]:
    problems = []
    if settings.time_limit is not None and not 0 < settings.time_limit < math.inf:
        problems.append(Problem("time limit", f"must be a number of seconds above 0, not {settings.time_limit:g}"))
    if not 0 <= settings.tolerance < 1:
        problems.append(Problem("tolerance", f"must be at least 0 and below 1, not {settings.tolerance:g}"))
    return problems


def _settled(case: Case, settings: Settings, clearing: Clearing) -> Result:
    settlement = settle(case, clearing)
    check_shortfall(clearing, settlement)
    return Result(case=case, settings=settings, clearing=clearing, settlement=settlement)
