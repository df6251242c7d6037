"""How two runs differ: in their figures, their inputs, and what each project, right and participant gets."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from txauction.gui.tables.columns import display
from txauction.model.case import TABLES, Case, Policy
from txauction.model.fields import fields_of
from txauction.model.money import ZERO, cents, format_money, format_mw, format_price, published_price
from txauction.model.run import Result
from txauction.settlement.wording import worth

_MOST_ROWS_NAMED = 200  # of one table's changed inputs


@dataclass(frozen=True, slots=True)
class Difference:
    topic: str
    subject: str
    first: str
    second: str
    change: str = ""


def _figures(run: Result) -> dict[str, Decimal]:
    clearing, settlement = run.clearing, run.settlement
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


def _numbers(
    topic: str, first: Mapping[str, Any], second: Mapping[str, Any], write: Callable[[Any], str], *, every: bool = False
) -> Iterator[Difference]:
    for key in {**first, **second}:
        a, b = first.get(key), second.get(key)
        if every or a != b:
            change = "" if a is None or b is None or a == b else ("+" if b > a else "") + write(b - a)
            yield Difference(topic, key, "–" if a is None else write(a), "–" if b is None else write(b), change)


def _changed_fields(topic: str, name: str, record_type: type, first: Any, second: Any) -> Iterator[Difference]:
    for field in fields_of(record_type):
        a, b = getattr(first, field.name), getattr(second, field.name)
        if a == b or field.name in ("x", "y"):
            continue
        if dataclasses.is_dataclass(a) and dataclasses.is_dataclass(b):
            yield from _changed_fields(topic, name, type(a), a, b)
        else:
            texts = ("present" if dataclasses.is_dataclass(each) else display(each) or "none" for each in (a, b))
            yield Difference(topic, f"{name}: {field.label}" if name else field.label, *texts)


def _inputs(first: Case, second: Case) -> Iterator[Difference]:
    yield from _changed_fields("Input", "", Case, first, second)
    yield from _changed_fields("Input", "", Policy, first.policy, second.policy)
    for name, table in TABLES.items():
        before, after = ({row.id: row for row in case.rows(name)} for case in (first, second))
        found: list[Difference] = []
        for key in {**before, **after}:
            a, b, subject = before.get(key), after.get(key), f"{table.noun.capitalize()} {key}"
            if a is None or b is None:
                found.append(Difference("Input", subject, "present" if a else "–", "present" if b else "–"))
            elif a is not b and a != b:
                found += _changed_fields("Input", subject, table.record, a, b)
        yield from found[:_MOST_ROWS_NAMED]
        if len(found) > _MOST_ROWS_NAMED:
            yield Difference("Input", f"{table.title}: {len(found) - _MOST_ROWS_NAMED:,} more changes", "", "")


def _standings(first: Result, second: Result) -> Iterator[Difference]:
    a, b = worth(first.clearing), worth(second.clearing)
    for subject, *labels in (("Awards", a.awards_label, b.awards_label), ("Prices", a.prices_label, b.prices_label)):
        if labels[0] != labels[1]:
            yield Difference("Standing", subject, *labels)


def compare(first: Result, second: Result) -> list[Difference]:
    """The headline figures, then only what differs."""

    def both(
        topic: str, values: Callable[[Result], Mapping[str, Any]], write: Callable[[Any], str]
    ) -> Iterator[Difference]:
        return _numbers(topic, values(first), values(second), write)

    def steps(run: Result) -> dict[str, int]:
        return {key: run.clearing.plan.get(key, 0) for key in (*first.clearing.plan, *second.clearing.plan)}

    return [
        *_numbers("Total", _figures(first), _figures(second), format_money, every=True),
        *_standings(first, second),
        *both("Total", lambda run: {"Share of the markup charged, α": run.clearing.markup_share}, "{:.4g}".format),
        *_inputs(first.case, second.case),
        *both("Steps built", steps, str),
        *both(
            "Net amount", lambda run: {each.participant: each.total for each in run.settlement.accounts}, format_money
        ),
        *both("Award", lambda run: run.clearing.awards, format_mw),
        *both("Right's price", lambda run: run.clearing.prices, format_price),
        *both(
            "Bus price", lambda run: {b: published_price(p) for b, p in run.clearing.bus_prices.items()}, format_price
        ),
    ]
