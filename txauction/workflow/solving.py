"""Clearing and settling a case, in this process."""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path

from txauction.model.case import Case, Policy
from txauction.model.clearing import PROOFS, Clearing, Progress, Settings
from txauction.model.edits import set_policy
from txauction.model.eligibility import credit_problems
from txauction.model.fields import field_named
from txauction.model.problems import BadInput, Problem, quoted, refusal
from txauction.model.run import Result, Run
from txauction.model.sweep import BreakEven
from txauction.model.validation import value_fault
from txauction.settlement.rules import check_shortfall, settle

MAX_DELTAS = 200
MAX_EFFORT = 1_000
# About what it takes to settle, send back and print one right; storing it takes as long again.
_SECONDS_PER_RIGHT = 40e-6
_SOLVERS_LEAST_SHARE = 0.5  # of a time limit too short to cover the rest of the work as well


def clear(
    case: Case,
    settings: Settings,
    deadline: float | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    executor: Executor | None = None,
    resume: Clearing | None = None,
) -> Result:
    """`deadline` comes from solver_deadline(). `resume` is a stopped run of the same inputs, to carry on from."""
    check(case, settings)
    from txauction.clearing import engine

    left = _time_left(settings, deadline)
    clearing = engine.clear(case, left, progress=progress, should_stop=should_stop, executor=executor, resume=resume)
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
    return [
        _settled(set_policy(case, delta=delta), settings, each) for delta, each in zip(deltas, clearings, strict=False)
    ]


def break_even(
    case: Case,
    deltas: Sequence[float | None],
    settings: Settings,
    deadline: float | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    executor: Executor | None = None,
) -> tuple[list[Result], BreakEven]:
    """A sweep, and the δ at which uplift first passes 0. With no `deltas`, the one result is at that δ, if any."""
    check(case, settings, deltas or (0.0,))
    from txauction.clearing import engine
    from txauction.workflow.break_even import Trial, find

    clearings: dict[float | None, Clearing] = {}
    left = _time_left(settings, deadline)
    trying: list[float | None] = []  # by the search, beyond the sweep's own values

    def report(now: Progress) -> None:
        if progress:
            note = f"{now.note} (break-even trial {len(trying)}, δ = {trying[-1]:g})" if trying else now.note
            progress(dataclasses.replace(now, note=note))

    with engine.pricing(case, left, progress=report, should_stop=should_stop, executor=executor) as price:

        def result_at(delta: float | None) -> Result:
            if delta not in clearings:
                trying.append(delta)
                (clearings[delta],) = price([delta])
            return _settled(set_policy(case, delta=delta), settings, clearings[delta])

        clearings.update(zip(deltas, price(deltas) if deltas else (), strict=False))
        priced = [delta for delta, each in clearings.items() if delta is not None and each.standings[1] != "stopped"]
        shown = [delta for delta in deltas if delta in clearings]
        answer = find(lambda delta: Trial.of(result_at(delta)), priced)
        return list(map(result_at, shown or ([] if answer.delta is None else [answer.delta]))), answer


def check_resumable(case: Case, earlier: Result) -> None:
    """Refuse to carry on from a result that has nothing more to give, or that is of other inputs."""
    from txauction.store.fingerprints import Fingerprinter

    name = f"Run {earlier.id}" if isinstance(earlier, Run) else "That result"
    if not earlier.clearing.stopped:
        raise refusal("", f"{name} was not stopped, so there is nothing to carry on. Clear the auction afresh.")
    if earlier.clearing.evidence is None:
        raise refusal("", f"{name} was stored without the state of its search. Clear the auction afresh.")
    if earlier.case != case and (fingerprints := Fingerprinter()).of(earlier.case) != fingerprints.of(case):
        raise refusal("", f"{name} cannot be carried on: the inputs have changed since. Clear the auction afresh.")


def write_log(clearing: Clearing, path: Path | str) -> None:
    """The solver log, as a text file. It holds no bids."""
    from txauction.exchange.files import replacing

    lines = solver_log(clearing)
    with replacing(Path(path)) as draft:
        draft.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def solver_log(clearing: Clearing) -> tuple[str, ...]:
    if clearing.log is None:
        raise refusal("", "This run was made before solver logs were kept.")
    return clearing.log


def solver_deadline(
    case: Case, settings: Settings, started: float, *, results: int = 1, storing: bool = False
) -> float | None:
    """When solving must end, if work begun at `started` is to keep to the limit. Both are by time.monotonic()."""
    if settings.time_limit is None:
        return None
    rights = len(case.requirements) + len(case.bids) + len(case.offers)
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
    if settings.proof not in PROOFS:
        problems.append(Problem("proof", f"must be auto, full or none, not {quoted(settings.proof)}"))
    if not 0 < settings.effort <= MAX_EFFORT:
        problems.append(Problem("effort", f"must be above 0 and at most {MAX_EFFORT}, not {settings.effort:g}"))
    if settings.scheduler is not None and not (isinstance(settings.scheduler, str) and settings.scheduler.strip()):
        problems.append(Problem("scheduler", "must be an address such as tcp://127.0.0.1:8786"))
    return problems


def _settled(case: Case, settings: Settings, clearing: Clearing) -> Result:
    settlement = settle(case, clearing)
    check_shortfall(clearing, settlement)
    return Result(case=case, settings=settings, clearing=clearing, settlement=settlement)
