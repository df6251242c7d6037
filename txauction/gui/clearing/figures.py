"""A run's figures as its tables and its diagram show them: for one period or all, per MW or per MWh."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from txauction.grid.periods import case_in_period, listed_contingencies
from txauction.model.case import Case, Circuit, Pole, Project
from txauction.model.clearing import LimitFlow, OptionPremium
from txauction.model.money import exact, format_mw, format_price, published_price
from txauction.model.periods import Periods
from txauction.model.run import Result
from txauction.model.settlement import SettledRight


@dataclass(frozen=True, slots=True)
class Choice:
    """What the plan does with one project."""

    id: str
    steps: int
    offered: int
    cost: Decimal | None
    effect: str

    @classmethod
    def of(cls, project: Project, steps: int) -> Choice:
        effects = [_path(project.circuit)] if project.circuit else []
        effects += [f"link {_path(project.link)}"] if project.link else []
        effects += [f"replaces {', '.join(project.replaces)}"] if project.replaces else []
        effects += [f"{element} +{format_mw(mw)}" for element, mw in project.raises.items()]
        effect = "; ".join(effects) + (f", in {', '.join(project.periods)}" if project.periods else "")
        return cls(project.id, steps, len(project.costs), project.costs[steps - 1] if steps else None, effect)


def _path(new: Circuit | Pole) -> str:
    return f"{new.from_bus} → {new.to_bus}" + ("" if new.limit_mw is None else f", {format_mw(new.limit_mw)}")


class Raise(NamedTuple):
    element: str
    period: str | None
    kind: str
    on_offer: float | None
    mw: float


def raises_of(run: Result) -> Iterator[Raise]:
    """Each raised limit beside what it would have been."""
    raised = run.clearing.raised_limits or ()
    for period in dict.fromkeys(each.period for each in raised):
        offered = case_in_period(run.case, period)
        normal = {line.id: line.limit_mw for line in offered.lines} | {
            each.id: each.limit_mw for each in offered.interfaces
        }
        emergency = {line.id: line.post_contingency_mw for line in offered.lines}
        for each in raised:
            for kind, before, mw in (("Normal", normal, each.limit_mw), ("Emergency", emergency, each.emergency_mw)):
                if each.period == period and mw is not None:
                    yield Raise(each.element, period, kind, before[each.element], mw)


class Figures:
    """Nothing here touches a widget, since long tables are sorted on a thread. `period` is None for all together."""

    def __init__(self, run: Result, period: str | None = None, per_mwh: bool = False) -> None:
        self.run, self.period, self.periods = run, period, Periods(run.case)
        self.per_mwh = per_mwh and self.periods.hours() is not None
        self.unit = "MWh" if self.per_mwh else "MW"
        self._hub_prices: dict[tuple[str | None, str], Decimal] = {}

    @property
    def case(self) -> Case:
        return self.run.case

    def price(self, per_mw: Decimal | float | None, periods: Sequence[str | None]) -> Decimal | None:
        """In the unit shown. Naming no period means all."""
        if per_mw is None:
            return None
        named = tuple(filter(None, periods))
        return published_price(self.periods.per_mwh(exact(per_mw), named) or 0 if self.per_mwh else per_mw)

    def text(self, price: Decimal | None) -> str:
        return format_price(price or 0).removesuffix("MW") + self.unit

    @cached_property
    def bus_prices(self) -> dict[str, Decimal]:
        return {bus: self.price(price, [self.period]) or Decimal() for bus, price in self._prices(self.period).items()}

    def _prices(self, period: str | None) -> Mapping[str, Decimal]:
        clearing = self.run.clearing
        return (clearing.period_prices or {}).get(period or "", clearing.bus_prices)

    def _place_price(self, period: str | None, place: str) -> Decimal:
        prices = self._prices(period)
        if place not in prices and (period, place) not in self._hub_prices:
            weights = {bus: exact(w) for hub in self.case.hubs if hub.id == place for bus, w in hub.weights.items()}
            total = sum((weight * prices[bus] for bus, weight in weights.items()), Decimal())
            self._hub_prices[period, place] = total / sum(weights.values())
        return prices[place] if place in prices else self._hub_prices[period, place]

    def obligation(self, path: OptionPremium) -> Decimal:
        """What an obligation costs on an option's path, in $/MW."""
        return self._place_price(path.period, path.source) - self._place_price(path.period, path.sink)

    @property
    def plan(self) -> list[Choice]:
        choices = [Choice.of(project, self.run.clearing.plan.get(project.id, 0)) for project in self.case.projects]
        return sorted(choices, key=lambda choice: not choice.steps)

    @property
    def rights(self) -> Sequence[SettledRight]:
        rights, period = self.run.settlement.rights, self.period
        return rights if period is None else [each for each in rights if not each.periods or period in each.periods]

    def shows(self, period: str | None) -> bool:
        return self.period in (None, period)

    @cached_property
    def binding(self) -> list[LimitFlow]:
        """The dearest first."""
        limits = [limit for limit in self.run.clearing.binding if self.shows(limit.period)]
        return sorted(limits, key=lambda limit: -(limit.shadow_price or 0))

    @cached_property
    def listed(self) -> dict[str, tuple[str, ...]]:
        """The lines of each listed contingency."""
        return listed_contingencies(self.case)
