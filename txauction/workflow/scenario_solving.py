"""Clearing scenarios: one after another, or several at once on a cluster or a caller's executor."""

import dataclasses
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from txauction.model import edits
from txauction.model.case import Case
from txauction.model.clearing import Clearing, Progress, Settings
from txauction.model.problems import AuctionError, BadInput, Infeasible, quoted
from txauction.model.run import Result
from txauction.model.scenarios import Scenario, ScenarioResult, forced_in
from txauction.workflow import solving
from txauction.workflow.scenario_cases import FORCING, changed_case, with_forcing_requirements

Report = Callable[[Progress], None]
ShouldStop = Callable[[], bool]

_AT_ONCE_ON_A_CLUSTER = 4
_CHOOSING_SHARE = 0.5  # of a time limit, for choosing the plan around the projects that are forced in


@dataclass(frozen=True, slots=True)
class ScenarioOutcome:
    """A result, or why there is none. One scenario's failure does not hold up the others."""

    scenario: Scenario
    result: ScenarioResult | None = None
    reasons: tuple[str, ...] = ()
    infeasible: bool = False

    @property
    def status(self) -> str:
        if self.result:
            return self.result.clearing.status
        return "infeasible" if self.infeasible else "failed"

    def to_dict(self) -> dict[str, object]:
        if self.result:
            return self.result.to_dict()
        return {"scenario": self.scenario.name, "status": self.status, "reasons": self.reasons}


def _never() -> bool:
    return False


def batches(scenarios: Sequence[Scenario], settings: Settings) -> list[Sequence[Scenario]]:
    """A cluster takes them all at once. Here they go one by one, so that each is kept as soon as it is cleared."""
    return [scenarios] if settings.scheduler and scenarios else [[scenario] for scenario in scenarios]


def clear_scenarios(
    case: Case,
    scenarios: Sequence[Scenario],
    settings: Settings,
    *,
    progress: Report | None = None,
    should_stop: ShouldStop = _never,
    executor: Executor | None = None,
) -> Iterator[ScenarioOutcome]:
    """In order. A time limit holds for each. Once `should_stop()`, those that have no plan yet are left out."""
    if problems := solving.settings_problems(settings):
        raise BadInput(problems)

    def here(scenario: Scenario) -> ScenarioOutcome | None:
        outcome = None if should_stop() else clear_scenario(case, scenario, settings, progress, should_stop)
        return None if outcome and outcome.status == "failed" and should_stop() else outcome

    if executor:
        yield from executor.map(
            partial(clear_scenario, case, settings=dataclasses.replace(settings, scheduler=None)), scenarios
        )
    elif settings.scheduler:
        from txauction.grid.power_flow import one_thread

        # One scenario alone would leave most of a cluster idle while it works out which plans to ask for next.
        with one_thread(), ThreadPoolExecutor(_AT_ONCE_ON_A_CLUSTER) as threads:
            yield from filter(None, threads.map(here, scenarios))
    else:
        yield from filter(None, map(here, scenarios))


def clear_scenario(
    case: Case,
    scenario: Scenario,
    settings: Settings,
    progress: Report | None = None,
    should_stop: ShouldStop = _never,
) -> ScenarioOutcome:
    try:
        changed = changed_case(case, scenario)
    except BadInput as error:
        return ScenarioOutcome(scenario, reasons=_sentences([problem.message for problem in error.problems]))
    try:
        forced = forced_in(scenario.changes)
        if forced and changed.policy.fixed_plan is None:
            result = _cleared_around(changed, forced, settings, progress, should_stop)
        else:
            result = solving.clear(changed, settings, progress=progress, should_stop=should_stop)
    except Infeasible as error:
        return ScenarioOutcome(scenario, reasons=error.reasons, infeasible=True)
    except BadInput as error:
        if error.problems[0].place == "scheduler":
            raise
        return _refused(scenario, error)
    except AuctionError as error:
        return ScenarioOutcome(scenario, reasons=_sentences(str(error).splitlines()))
    parts = {field.name: getattr(result, field.name) for field in dataclasses.fields(Result)}
    return ScenarioOutcome(scenario, ScenarioResult(scenario=scenario, **parts))


def _sentences(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(text[:1].upper() + text[1:] + ("" if text.endswith((".", "?", ":")) else ".") for text in texts)


def _refused(scenario: Scenario, error: BadInput) -> ScenarioOutcome:
    """The solver refuses a case whose existing rights do not fit, which a line out can bring about."""
    if error.problems[0].place != "existing_rights":
        return ScenarioOutcome(scenario, reasons=tuple(map(str, error.problems)))
    reasons = _sentences([problem.message.removeprefix("oversold: ") for problem in error.problems])
    return ScenarioOutcome(scenario, reasons=("The existing rights do not fit.", *reasons), infeasible=True)


class _Stages:
    """Passes progress on, and notes when the solver has turned from the awards to the prices."""

    def __init__(self, progress: Report | None) -> None:
        self._progress = progress
        self.pricing = False

    def report(self, now: Progress) -> None:
        self.pricing = self.pricing or now.stage != "awards"
        if self._progress:
            self._progress(now)


def _cleared_around(
    case: Case, forced: Mapping[str, int], settings: Settings, progress: Report | None, should_stop: ShouldStop
) -> Result:
    """The best plan that builds the forced projects, priced as any imposed plan is: the dual ranges over all plans."""
    deadline = solving.solver_deadline(case, settings, time.monotonic())
    chosen = _best_plan(case, forced, settings, progress, should_stop)
    imposed = edits.set_policy(case, fixed_plan=dict(chosen.plan))
    stages = _Stages(progress)
    # The plan is kept even if the operator has already asked to stop, so its awards must be found first.
    result = solving.clear(
        imposed, settings, deadline, progress=stages.report, should_stop=lambda: stages.pricing and should_stop()
    )
    # An imposed plan's awards are always proven. What counts here is how far the choice of that plan is.
    clearing, standing = result.clearing, chosen.standings[0]
    clearing = dataclasses.replace(
        clearing,
        status=clearing.status if standing == "proven" else "limit",
        awards_standing=standing,
        objective_bound=min(chosen.objective_bound, clearing.objective_bound),
        award_plans_tried=chosen.award_plans_tried,
    )
    return dataclasses.replace(result, clearing=clearing)


def _best_plan(
    case: Case, forced: Mapping[str, int], settings: Settings, progress: Report | None, should_stop: ShouldStop
) -> Clearing:
    """Problem (7) alone: the run is stopped as soon as it turns to the prices."""
    from txauction.clearing import engine

    stages = _Stages(progress)

    def finished() -> bool:
        return stages.pricing or should_stop()

    if settings.time_limit:
        settings = dataclasses.replace(settings, time_limit=_CHOOSING_SHARE * settings.time_limit)
    try:
        return engine.clear(
            with_forcing_requirements(case, forced), settings, progress=stages.report, should_stop=finished
        )
    except Infeasible as error:
        lead = f"No plan that builds {' and '.join(map(quoted, forced))} can carry the rights held and required."
        raise Infeasible([lead, *(reason for reason in error.reasons if FORCING not in reason)]) from None
