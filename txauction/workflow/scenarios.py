"""An auction's scenarios. They change neither its inputs, its runs nor its trail, so a final one allows them too."""

import dataclasses
import datetime
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from txauction.model.case import Case
from txauction.model.clearing import Progress, Settings
from txauction.model.issuance import Terms
from txauction.model.problems import BadInput, did_you_mean, quoted, refusal
from txauction.model.run import Result
from txauction.model.scenarios import (
    MAX_SCENARIOS,
    LastClearing,
    Scenario,
    ScenarioResult,
    WhatIf,
    name_fault,
    run_number,
    scenario_problems,
)
from txauction.settlement.comparing import Comparison
from txauction.store import audit, planning
from txauction.workflow.auction import Auction
from txauction.workflow.scenario_cases import changed_case
from txauction.workflow.scenario_solving import ScenarioOutcome, clear_scenarios
from txauction.workflow.studying import check_export


class Scenarios:
    """Each method that changes one saves the change first. Names are matched whatever their letter case."""

    def __init__(self, auction: Auction) -> None:
        self._auction = auction

    def __iter__(self) -> Iterator[Scenario]:
        """Oldest first."""
        return iter(self._auction.contents.scenarios)

    def __len__(self) -> int:
        return len(self._auction.contents.scenarios)

    def find(self, name: str) -> Scenario | None:
        return next((each for each in self if each.name.casefold() == name.strip().casefold()), None)

    def __getitem__(self, name: str) -> Scenario:
        if scenario := self.find(name):
            return scenario
        hint = did_you_mean(name, [each.name for each in self]) if len(self) else "; the auction has none yet"
        raise refusal("", f"There is no scenario {quoted(name)}{hint}" + ("" if hint.endswith("?") else "."))

    def add(self, name: str, *changes: WhatIf) -> Scenario:
        return self._save(None, name, changes)

    def update(self, name: str, changes: Iterable[WhatIf] | None = None, new_name: str | None = None) -> Scenario:
        """Other changes drop its result."""
        return self._save(name, new_name, None if changes is None else tuple(changes))

    def _save(self, old_name: str | None, name: str | None, changes: tuple[WhatIf, ...] | None) -> Scenario:
        with self._auction.transaction() as change:
            old = None if old_name is None else self[old_name]
            scenario = old or Scenario("")
            if name is not None:
                scenario = dataclasses.replace(scenario, name=self._checked_name(name, old))
            if changes is not None and changes != scenario.changes:
                scenario = Scenario(scenario.name, changes)
                changed_case(change.contents.case, scenario)
            if old is None and len(self) >= MAX_SCENARIOS:
                raise refusal("", f"The auction has {MAX_SCENARIOS} scenarios, which is the limit. Delete one first.")
            change.set_scenario(scenario, old.name if old else None)
        return scenario

    def _checked_name(self, name: str, own: Scenario | None) -> str:
        if fault := name_fault(name):
            raise refusal("scenario name", fault)
        name = " ".join(name.split())
        if (other := self.find(name)) and other is not own:
            raise refusal("scenario name", f"there is already a scenario {quoted(other.name)}; choose another name")
        return name

    def delete(self, *names: str) -> None:
        with self._auction.transaction() as change:
            for name in names:
                change.delete_scenario(self[name].name)

    def is_stale(self, scenario: Scenario) -> bool:
        """Whether the auction's inputs have changed since it was cleared."""
        now = self._auction.inputs_fingerprint(self._auction.contents.case)
        return scenario.last is not None and scenario.last.inputs_fingerprint != now

    def state(self, scenario: Scenario) -> str:
        """One of "not cleared", "stale", "infeasible", "failed", "stopped" and "up to date"."""
        if scenario.last is None:
            return "not cleared"
        if self.is_stale(scenario):
            return "stale"
        if "stopped" in (scenario.last.awards_standing, scenario.last.prices_standing):
            return "stopped"
        return "up to date" if scenario.last.has_result else scenario.last.status

    def due(self) -> list[Scenario]:
        """Those whose clearing could tell something new."""
        return [each for each in self if self.state(each) not in ("up to date", "infeasible")]

    def clear(
        self,
        *names: str,
        executor: Executor | None = None,
        progress: Callable[[Progress], None] | None = None,
        **settings: Any,
    ) -> list[ScenarioOutcome]:
        """Clear those named, or else all, and keep each outcome. The settings are those of `txauction.clear`.

        Whole scenarios go to `executor`. With `scheduler`, several at once have their plans solved on that cluster.
        """
        self._auction.catch_up()
        case, outcomes = self._auction.case, []
        chosen = self.checked(names)
        for outcome in clear_scenarios(case, chosen, Settings(**settings), progress=progress, executor=executor):
            self.keep(case, outcome)
            outcomes.append(outcome)
        return outcomes

    def checked(self, names: Iterable[str]) -> list[Scenario]:
        """Those named, or else all. Refuses before a long solve what could not be cleared, or not be kept."""
        chosen = list({self[name].name: self[name] for name in names}.values()) or list(self)
        case = self._auction.contents.case
        if problems := [problem for scenario in chosen for problem in scenario_problems(case, scenario)]:
            raise BadInput(problems)
        self._auction.check_writable()
        return chosen

    def keep(self, case: Case, outcome: ScenarioOutcome) -> bool:
        """`case` is the auction's, as it was when solving began. False if the scenario was changed or deleted since."""
        last = _last_clearing(outcome, self._auction.inputs_fingerprint(case))
        packed = planning.packed(outcome.result) if outcome.result else None
        with self._auction.transaction() as change:
            scenario = self.find(outcome.scenario.name)
            if scenario is None or scenario.changes != outcome.scenario.changes:
                return False
            change.set_scenario(dataclasses.replace(scenario, last=last), scenario.name)
            change.set_scenario_result(scenario.name, packed)
        return True

    def result(self, name: str) -> ScenarioResult:
        """Of its last clearing, which may be stale."""
        scenario = self[name]
        if scenario.last and not scenario.last.has_result:
            raise refusal("", f"Scenario {quoted(scenario.name)} has no result. {' '.join(scenario.last.reasons[:3])}")
        if result := self._auction.scenario_result(scenario):
            return result
        raise refusal("", f"Scenario {quoted(scenario.name)} has no result yet. Clear it first.")

    def run_or_result(self, name: str | int) -> Result:
        """A run by its number, or a scenario's result by its name."""
        number = run_number(str(name))
        return self.result(str(name)) if number is None else self._auction.run(number)


def export_two_results(found: Comparison, path: Path, auction_name: str, terms: Terms | None = None) -> None:
    """As a PDF or an Excel workbook, whole or not at all."""
    from txauction.exchange.documents.content import Letterhead
    from txauction.exchange.documents.two_results import two_results_document
    from txauction.workflow.writing import write_document

    check_export(path)
    letterhead = Letterhead(terms or Terms(), datetime.date.today())
    write_document(two_results_document(found, auction_name, letterhead), path)


def _last_clearing(outcome: ScenarioOutcome, inputs_fingerprint: str) -> LastClearing:
    last = LastClearing(
        created=audit.now(), inputs_fingerprint=inputs_fingerprint, status=outcome.status, reasons=outcome.reasons
    )
    if outcome.result is None:
        return last
    clearing, settlement = outcome.result.clearing, outcome.result.settlement
    return dataclasses.replace(
        last,
        awards_standing=clearing.standings[0],
        prices_standing=clearing.standings[1],
        built=tuple(clearing.plan),
        construction_cost=settlement.construction_cost,
        remuneration=settlement.remuneration,
        uplift=settlement.uplift,
    )
