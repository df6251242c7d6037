"""How two results differ: in their totals, their inputs, and what each project, right and participant gets."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from txauction.model.case import TABLES, Case, Policy
from txauction.model.columnwise import in_bulk
from txauction.model.fields import fields_of
from txauction.model.money import ZERO, cents, exact, format_money, published_price
from txauction.model.run import Result, Run
from txauction.model.scenarios import ScenarioResult
from txauction.settlement.wording import worth

_MOST_ROWS_NAMED = 200  # of one table's changed inputs
_MOST_ITEMS = 12  # of a list in one cell
_MOST_PROJECTS_NAMED = 4


@dataclass(frozen=True, slots=True)
class Pair:
    """One figure in both results. None where a result has no such figure."""

    id: str
    first: Decimal | None
    second: Decimal | None

    @property
    def change(self) -> Decimal | None:
        return None if self.first is None or self.second is None else self.second - self.first

    def to_dict(self, key: str) -> dict[str, Any]:
        return {key: self.id, "first": self.first, "second": self.second, "change": self.change}


@dataclass(frozen=True, slots=True)
class RightPair:
    """A right that is absent from one result has no award and no charge there, and no price."""

    id: str
    participant: str | None
    path: str
    awarded_mw: Pair
    price: Pair
    charge: Pair

    def to_dict(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("awarded_mw", "price", "charge")}
        both = {name: {"first": each.first, "second": each.second} for name, each in figures.items()}
        return {"id": self.id, "participant": self.participant, **both}


@dataclass(frozen=True, slots=True)
class InputChange:
    subject: str
    first: str
    second: str


@dataclass(frozen=True, kw_only=True, slots=True)
class Comparison:
    first: str  # such as "Run 3", or a scenario's name
    second: str
    changes: tuple[str, str]  # of each, in words, if it is a scenario's result
    standings: tuple[str, str]  # of each, in words
    proven: bool  # both are
    totals: tuple[Pair, ...]  # in dollars
    markup: Pair
    participants: tuple[Pair, ...]  # what each pays in all, the greatest rise first
    # The rest hold only what differs.
    plan: tuple[Pair, ...]  # steps built
    rights: tuple[RightPair, ...]
    bus_prices: tuple[Pair, ...]
    inputs: tuple[InputChange, ...]

    @property
    def summary(self) -> str:
        """The second against the first, in a few sentences."""
        return " ".join(filter(None, (self._plan_sentence(), self._awards_sentence(), self._payers_sentence())))

    @property
    def caveat(self) -> str:
        return "" if self.proven else "Not both are proven, so a small difference may come from the search alone."

    def largest_changes(self, most: int) -> list[tuple[str, Decimal]]:
        """Of what the participants pay, the greatest rise first."""
        changes = [(pair.id, change) for pair in self.participants if (change := pair.change)]
        largest = sorted(changes, key=lambda item: -abs(item[1]))[:most]
        return sorted(largest, key=lambda item: -item[1])

    def _plan_sentence(self) -> str:
        parts = {
            "adds": [each.id for each in self.plan if not each.first],
            "drops": [each.id for each in self.plan if not each.second],
            "resizes": [each.id for each in self.plan if each.first and each.second],
        }
        said = [f"{verb} {_listed(ids)}" for verb, ids in parts.items() if ids]
        return f"The plan {'; '.join(said)}." if said else "The plan is the same."

    def _awards_sentence(self) -> str:
        count = sum(bool(right.awarded_mw.change) for right in self.rights)
        return (
            f"{count:,} award{' changes' if count == 1 else 's change'}."
            if count
            else "So are the awards." * (not self.plan)
        )

    def _payers_sentence(self) -> str:
        changes = self.largest_changes(len(self.participants))
        more = [(name, change) for name, change in changes if change > 0]
        less = [(name, -change) for name, change in reversed(changes) if change < 0]
        said = [_payers(payers, word) for payers, word in ((more, "more"), (less, "less")) if payers]
        return " ".join(said) or "Everyone pays the same."

    def to_dict(self) -> dict[str, Any]:
        """What `txauction compare --json` prints."""
        return {
            "first": self.first,
            "second": self.second,
            "summary": self.summary,
            "standings": self.standings,
            "totals": [each.to_dict("figure") for each in (*self.totals, self.markup)],
            "plan": [each.to_dict("project") for each in self.plan],
            "participants": [each.to_dict("participant") for each in self.participants],
            "rights": [each.to_dict() for each in self.rights],
            "bus_prices": [each.to_dict("bus") for each in self.bus_prices],
            "inputs": [dataclasses.asdict(each) for each in self.inputs],
        }


def _listed(ids: list[str]) -> str:
    more = len(ids) - _MOST_PROJECTS_NAMED
    return ", ".join(ids[:_MOST_PROJECTS_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _payers(payers: list[tuple[str, Decimal]], word: str) -> str:
    name, amount = payers[0]
    if len(payers) == 1:
        return f"{name} pays {format_money(amount)} {word}."
    return f"{len(payers):,} participants pay {word}, led by {name} with {format_money(amount)}."


@in_bulk()
def compare(first: Result, second: Result) -> Comparison:
    """Any two results: runs, scenarios' results, or what `clear` returns."""
    both = first, second
    bills = [{account.participant: account.total for account in each.settlement.accounts} for each in both]
    plans = [{project: Decimal(steps) for project, steps in each.clearing.plan.items()} for each in both]
    bus_prices = [{bus: published_price(price) for bus, price in each.clearing.bus_prices.items()} for each in both]
    markups = [round(exact(each.clearing.markup_share), 4) for each in both]
    return Comparison(
        first=name_of(first, "First"),
        second=name_of(second, "Second"),
        changes=(_changes(first), _changes(second)),
        standings=(worth(first.clearing).line, worth(second.clearing).line),
        proven=first.clearing.status == second.clearing.status == "optimal",
        totals=tuple(_pairs(_totals(first), _totals(second), None)),
        markup=Pair("Share of the markup charged", markups[0], markups[1]),
        participants=tuple(sorted(_pairs(bills[0], bills[1], ZERO), key=lambda pair: -(pair.change or ZERO))),
        plan=_differing(_pairs(plans[0], plans[1], Decimal(0))),
        rights=tuple(_rights(first, second)),
        bus_prices=_differing(_pairs(bus_prices[0], bus_prices[1], None)),
        inputs=tuple(_inputs(first.case, second.case)),
    )


def name_of(result: Result, otherwise: str) -> str:
    if isinstance(result, Run):
        return f"Run {result.id}"
    return result.scenario.name if isinstance(result, ScenarioResult) else otherwise


def _changes(result: Result) -> str:
    return result.scenario.summary if isinstance(result, ScenarioResult) else ""


def _pairs(first: Mapping[str, Decimal], second: Mapping[str, Decimal], absent: Decimal | None) -> Iterator[Pair]:
    return (Pair(key, first.get(key, absent), second.get(key, absent)) for key in {**first, **second})


def _differing(pairs: Iterator[Pair]) -> tuple[Pair, ...]:
    return tuple(pair for pair in pairs if pair.first != pair.second)


def _totals(result: Result) -> dict[str, Decimal]:
    clearing, settlement = result.clearing, result.settlement
    figures: dict[str, Decimal | float] = {
        "Construction cost": settlement.construction_cost,
        "Remuneration": settlement.remuneration,
        "Make-whole": settlement.discounts,
        "Opportunity payments": settlement.opportunity_payments,
        "Uplift": max(settlement.uplift, ZERO),
        "Surplus": max(-settlement.uplift, ZERO),
        "Cost less the value of the awards": clearing.objective,
        "Bound on the shortfall": clearing.shortfall_bound,
    }
    return {name: cents(value) for name, value in figures.items() if -1e30 < value < 1e30}


def _rights(first: Result, second: Result) -> Iterator[RightPair]:
    before, after = ({right.id: right for right in each.settlement.rights} for each in (first, second))
    for name, right in (before | after).items():
        old, new = (
            (each.awarded_mw, each.price, each.charge) if each else (ZERO, None, ZERO)
            for each in (before.get(name), after.get(name))
        )
        if old != new:
            pairs = (Pair(name, *figures) for figures in zip(old, new, strict=True))
            yield RightPair(name, right.participant, f"{right.source} → {right.sink}", *pairs)


def _inputs(first: Case, second: Case) -> Iterator[InputChange]:
    yield from _changed_fields("", Case, first, second)
    yield from _changed_fields("", Policy, first.policy, second.policy)
    for name, table in TABLES.items():
        before, after = ({row.id: row for row in case.rows(name)} for case in (first, second))
        found: list[InputChange] = []
        unnamed = 0
        for key in before | after:
            old, new, subject = before.get(key), after.get(key), f"{table.noun.capitalize()} {key}"
            if old is new or old == new:
                continue
            if len(found) >= _MOST_ROWS_NAMED and name != "buses":  # a bus may only have been moved
                unnamed += 1
            elif old is None or new is None:
                found.append(InputChange(subject, "present" if old else "–", "present" if new else "–"))
            else:
                found += _changed_fields(subject, table.record, old, new)
        yield from found
        if unnamed:
            yield InputChange(f"{table.title}: {unnamed:,} more differ", "", "")


def _changed_fields(name: str, record_type: type, first: Any, second: Any) -> Iterator[InputChange]:
    for field in fields_of(record_type):
        old, new = getattr(first, field.name), getattr(second, field.name)
        if old == new or field.name in ("x", "y"):
            continue
        if dataclasses.is_dataclass(old) and dataclasses.is_dataclass(new):
            yield from _changed_fields(name, type(old), old, new)
        else:
            yield InputChange(f"{name}: {field.label}" if name else field.label, _text(old), _text(new))


def _text(value: Any) -> str:
    if dataclasses.is_dataclass(value):
        return "present"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float | Decimal):
        digits = f"{exact(value):,f}"
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    if isinstance(value, Mapping | tuple):
        items = [f"{key}: {_text(value[key])}" for key in value] if isinstance(value, Mapping) else map(_text, value)
        listed = list(items)
        more = [f"{len(listed) - _MOST_ITEMS:,} more"] if len(listed) > _MOST_ITEMS else []
        return "; ".join(listed[:_MOST_ITEMS] + more) or "nothing"
    return str(value or "none")
