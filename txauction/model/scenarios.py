"""A scenario is a named list of changes to an auction. It is cleared on a copy of the inputs, and binds nobody."""

import dataclasses
import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from txauction.model import limits
from txauction.model.case import TABLES, Case, Policy
from txauction.model.fields import Field, Kind, fields_of
from txauction.model.money import exact
from txauction.model.plain import record_from_plain, to_json
from txauction.model.problems import Problem, did_you_mean, quoted
from txauction.model.run import Result
from txauction.model.values import value_fault

MAX_SCENARIOS = 200
MAX_CHANGES = 1_000  # of one scenario
_MOST_NAMED = 3

NAME = Field(label="Name", kind=Kind.ID, help="")
STEPS = Field(
    label="Steps",
    kind=Kind.NUMBER,
    help="The least number of steps to build.",
    default=1,
    minimum=1,
    maximum=limits.MAX_STEPS,
    whole=True,
)
FACTOR = Field(label="Factor", kind=Kind.NUMBER, help="1.2 is a fifth more.", minimum=0, maximum=1_000)
POLICY_FIELDS: Mapping[str, Field] = {field.key: field for field in fields_of(Policy)}


@dataclass(frozen=True, slots=True)
class ChangeKind:
    label: str
    tables: tuple[str, ...]  # whose ids it takes
    wording: str  # with {ids} and {value}
    value: Field | None = None
    everything: str = ""  # what it applies to when it names no id; empty if it must name one


CHANGE_KINDS: Mapping[str, ChangeKind] = {
    "force-in": ChangeKind("Force a project in", ("projects",), "Build {ids}{value}", STEPS),
    "force-out": ChangeKind("Force a project out", ("projects",), "Do not build {ids}"),
    "scale-cost": ChangeKind("Scale project costs", ("projects",), "Cost of {ids} {value}", FACTOR, "every project"),
    "withdraw-participant": ChangeKind("Withdraw a participant", ("participants",), "Withdraw {ids}"),
    "withdraw-bid": ChangeKind(
        "Withdraw a bid, offer or requirement", ("bids", "offers", "requirements"), "Withdraw {ids}"
    ),
    "scale-price": ChangeKind("Scale bid prices", ("bids",), "Price of {ids} {value}", FACTOR, "every bid"),
    "scale-mw": ChangeKind("Scale bid quantities", ("bids",), "MW of {ids} {value}", FACTOR, "every bid"),
    "scale-bidder-price": ChangeKind("Scale a bidder's prices", ("participants",), "Prices of {ids} {value}", FACTOR),
    "scale-bidder-mw": ChangeKind("Scale a bidder's quantities", ("participants",), "MW of {ids} {value}", FACTOR),
    "line-out": ChangeKind("Take a line or a link out", ("lines", "links"), "Take {ids} out"),
    "policy": ChangeKind("Change the policy", (), "{ids}: {value}"),
}


@dataclass(frozen=True, slots=True)
class WhatIf:
    """One change. `kind` is a key of CHANGE_KINDS. For "policy", the one id is the policy's key in a case file."""

    kind: str
    ids: tuple[str, ...] = ()
    value: Any = None

    def __post_init__(self) -> None:
        """Gives each part its one spelling. What cannot be put right is left for `scenario_problems` to name."""
        ids: Any = self.ids
        object.__setattr__(self, "ids", tuple(ids) if isinstance(ids, list | tuple) else (ids,))
        value = self.value
        if self.kind == "policy" and (field := self.value_field):
            value = getattr(record_from_plain(Policy, {field.key: value}), field.name)
        elif self.kind == "force-in" and value is None:
            value = 1
        elif self.value_field is FACTOR and type(value) in (int, Decimal):
            value = float(Decimal(value))
        object.__setattr__(self, "value", value)

    @property
    def value_field(self) -> Field | None:
        if self.kind == "policy":
            return POLICY_FIELDS.get(str(self.ids[0])) if len(self.ids) == 1 else None
        return CHANGE_KINDS[self.kind].value if self.kind in CHANGE_KINDS else None

    def __str__(self) -> str:
        kind, field = CHANGE_KINDS[self.kind], self.value_field
        if self.kind == "policy" and field:
            return kind.wording.format(ids=field.label, value=_policy_value(self.value))
        named = ", ".join(self.ids[:_MOST_NAMED]) or kind.everything
        if len(self.ids) > _MOST_NAMED:
            named += f" and {len(self.ids) - _MOST_NAMED:,} more"
        value = ""
        if field is FACTOR:
            percent = (exact(self.value) - 1) * 100
            value = f"{'−' if percent < 0 else '+'}{to_json(abs(percent))}%"
        elif field is STEPS and self.value > 1:
            value = f", at least {self.value} steps"
        return kind.wording.format(ids=named, value=value)


def _policy_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_policy_value(item)}" for key, item in value.items()) or "nothing"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else value if isinstance(value, str) else to_json(value)


@dataclass(frozen=True, kw_only=True)
class ScenarioResult(Result):
    """`case` has the scenario's changes. It cannot be stored as a run, and so never becomes final."""

    scenario: Scenario

    def to_dict(self) -> dict[str, Any]:
        return {"scenario": self.scenario.name, **super().to_dict()}


@dataclass(frozen=True, kw_only=True, slots=True)
class LastClearing:
    """Enough of a scenario's result to list it, or why there was none."""

    created: datetime.datetime
    inputs_fingerprint: str  # of the auction, without the scenario's changes
    status: str  # "optimal" or "limit", as a run's; or else "infeasible" or "failed"
    reasons: tuple[str, ...] = ()
    awards_standing: str | None = None
    prices_standing: str | None = None
    built: tuple[str, ...] = ()
    construction_cost: Decimal | None = None
    remuneration: Decimal | None = None
    uplift: Decimal | None = None

    @property
    def has_result(self) -> bool:
        return self.status in ("optimal", "limit")


@dataclass(frozen=True, slots=True)
class Scenario:
    name: str
    changes: tuple[WhatIf, ...] = ()
    last: LastClearing | None = None

    @property
    def summary(self) -> str:
        return "; ".join(map(str, self.changes)) or "No change"

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "changes": [dataclasses.asdict(change) for change in self.changes]}


def run_number(name: str) -> int | None:
    """The run that `3` or `run 3` means."""
    digits = name.strip().casefold().removeprefix("run").strip()
    return int(digits) if digits.isdecimal() and len(digits) < 19 else None


def name_fault(name: str) -> str | None:
    if fault := value_fault(NAME, name):
        return fault
    return f"{quoted(name)} could be taken for a run; choose another" if run_number(name) is not None else None


def scenario_problems(case: Case, scenario: Scenario) -> list[Problem]:
    """What keeps its changes from being made to this case, such as an id that the auction no longer has."""
    place, changes = f"scenario {quoted(scenario.name)}", scenario.changes
    if len(changes) > MAX_CHANGES:
        return [Problem(place, f"has {len(changes):,} changes; the limit is {MAX_CHANGES:,}")]
    known = {table: {row.id for row in case.rows(table)} for table in _tables_named(changes)}
    faults = [fault for change in changes for fault in _faults(change, known)] or _conflicts(case, changes)
    return [Problem(place, fault) for fault in faults]


def _tables_named(changes: Sequence[WhatIf]) -> set[str]:
    kinds = (CHANGE_KINDS[change.kind] for change in changes if change.ids and change.kind in CHANGE_KINDS)
    return {table for kind in kinds for table in kind.tables}


def _faults(change: WhatIf, known: Mapping[str, set[str]]) -> Iterator[str]:
    kind, field = CHANGE_KINDS.get(change.kind), change.value_field
    if kind is None:
        yield f"unknown kind of change {quoted(change.kind)}{did_you_mean(str(change.kind), CHANGE_KINDS)}"
        return
    if change.kind == "policy" and field is None:
        key = " ".join(map(str, change.ids))
        hint = did_you_mean(key, POLICY_FIELDS) or f"; the keys are {', '.join(POLICY_FIELDS)}"
        yield f"unknown key of the policy {quoted(key)}{hint}"
    elif field is None and change.value is not None:
        yield f"{change.kind} takes no value, but has {quoted(change.value)}"
    elif field and (fault := value_fault(field, change.value)):
        yield f"{change.kind}, {field.key or field.label.lower()}: {fault}"
    if not kind.tables:
        return
    nouns = " or ".join(TABLES[table].noun for table in kind.tables)
    if not change.ids and not kind.everything:
        yield f"{change.kind} must name a {nouns}"
    tables = [known.get(table, set()) for table in kind.tables]
    unknown = [name for name in change.ids if not (isinstance(name, str) and any(name in ids for ids in tables))]
    for name in unknown[:_MOST_NAMED]:
        yield f"unknown {nouns} {quoted(name)}{did_you_mean(str(name), set[str]().union(*tables))}"
    if len(unknown) > _MOST_NAMED:
        yield f"{len(unknown) - _MOST_NAMED:,} more of its ids are unknown"


def named_by(changes: Sequence[WhatIf], kind: str) -> set[str]:
    return {name for change in changes if change.kind == kind for name in change.ids}


def forced_in(changes: Sequence[WhatIf]) -> dict[str, int]:
    """{project: the least number of steps to build}."""
    return {name: change.value for change in changes if change.kind == "force-in" for name in change.ids}


def _conflicts(case: Case, changes: Sequence[WhatIf]) -> list[str]:
    """Why a project cannot be forced in."""
    forced, forced_out = forced_in(changes), named_by(changes, "force-out")
    away = named_by(changes, "withdraw-participant")
    away |= {participant.id for participant in case.participants if participant.status == "suspended"}
    faults = []
    first_of_group: dict[str, str] = {}
    for project in (project for project in case.projects if project.id in forced):
        name = quoted(project.id)
        if project.id in forced_out:
            faults.append(f"project {name} is forced both in and out")
        if forced[project.id] > len(project.costs):
            faults.append(f"builds {forced[project.id]} steps of project {name}, which offers {len(project.costs)}")
        if project.sponsor in away:
            faults.append(f"project {name} is forced in, but its sponsor is withdrawn or suspended")
        if project.group and (rival := first_of_group.setdefault(project.group, project.id)) != project.id:
            faults.append(f"forces in both {quoted(rival)} and {name}, but group {quoted(project.group)} allows one")
    return faults
