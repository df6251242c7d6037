"""What goes into the solver besides the case, and what comes out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from txauction.model.case import Plan

PROOFS = ("auto", "full", "none")


@dataclass(frozen=True, kw_only=True, slots=True)
class Settings:
    time_limit: float | None = None  # seconds, for both problems together
    tolerance: float = 1e-4
    proof: str = "auto"  # one of PROOFS; auto gives up a proof that it judges out of reach
    effort: float = 1.0  # multiplies the searches' own rule
    # A Dask scheduler's address. It changes no figure, so it is neither stored nor compared.
    scheduler: str | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True, slots=True)
class Progress:
    """The bounds so far, in dollars; None until known."""

    stage: str  # "awards", "prices", "proof" or "checks"
    seconds: float
    objective: float | None = None
    objective_bound: float | None = None
    dual_value: float | None = None
    dual_bound: float | None = None
    note: str = ""  # what is running, in an operator's words
    dual_estimate: float | None = None
    round: int | None = None
    plans_tried: int | None = None
    done: float | None = None  # an estimate of how much of this stage is over, from 0 to 1


@dataclass(frozen=True, kw_only=True, slots=True)
class LimitFlow:
    """A flow beside its limit, in MW. `element` is a line, project or interface; `contingency` may be a listed one.

    A project's flow and limit are those of one of its identical circuits. A flow from `to` to `from` is negative.
    """

    element: str
    contingency: str | None
    flow: float
    limit: float
    period: str | None = None
    shadow_price: float | None = None  # $/MW, never negative, in problem (7) with the plan fixed


@dataclass(frozen=True, kw_only=True, slots=True)
class OptionPremium:
    """What an option on a path costs in one period beyond the obligation, in $/MW."""

    period: str | None
    source: str
    sink: str
    premium: Decimal


@dataclass(frozen=True, kw_only=True, slots=True)
class RaisedLimit:
    """An element's limits after they were raised to the existing rights' flow. None was not raised."""

    period: str | None
    element: str
    limit_mw: float | None
    emergency_mw: float | None


@dataclass(frozen=True, kw_only=True, slots=True)
class LinkFlow:
    """What a link, or all the steps of a project's link together, carries from `from` to `to`."""

    period: str | None
    link: str
    mw: float


@dataclass(frozen=True, kw_only=True, slots=True)
class Clearing:
    """The plan, awards and prices of one run. Decimals are the published figures."""

    status: str  # "optimal" or "limit"
    plan: Plan
    construction_cost: Decimal
    objective: float
    objective_bound: float
    dual_value: float  # -inf where nothing is proven, as when no markup is needed and (8) is not solved
    dual_bound: float  # inf likewise
    awards: Mapping[str, Decimal]  # MW, for every requirement and bid; for an offer, the MW sold
    prices: Mapping[str, Decimal]  # $/MW, for each of those; for an offer, its right's over the offer's periods
    bus_prices: Mapping[str, Decimal]  # summed over the periods
    marginal_prices: Mapping[str, Decimal]  # per right, with the plan already built and no δ
    binding: tuple[LimitFlow, ...]
    rounding_allowance: Decimal  # how far publishing rounded figures can push the shortfall past the gap
    solver: str
    seconds_awards: float
    seconds_prices: float
    milp_solves: int
    # The rest are None in a run of format 1.
    awards_standing: str | None = None  # "proven", "best-found" or "stopped"
    prices_standing: str | None = None
    dual_estimate: float | None = None  # the least Lagrangian at the published prices, over the plans tried
    plans_tried: int | None = None  # for the prices
    award_plans_tried: int | None = None
    period_prices: Mapping[str, Mapping[str, Decimal]] | None = None  # {period: {bus: price}}; empty with no periods
    option_premiums: tuple[OptionPremium, ...] | None = None
    raised_limits: tuple[RaisedLimit, ...] | None = None
    # The plans tried, the point of the hull and the state to carry on from. Only the solver reads it.
    evidence: bytes | None = field(default=None, repr=False)
    log: tuple[str, ...] | None = field(default=None, repr=False)  # the solver log, which holds no bids
    # α: the prices are the marginal ones plus this share of the markup. None in a run of formats 1 and 2, meaning 1.
    markup: float | None = None
    link_flows: tuple[LinkFlow, ...] | None = None  # None where the case has no links

    @property
    def markup_share(self) -> float:
        return 1.0 if self.markup is None else self.markup

    @property
    def dual_solved(self) -> bool:
        """False where marginal prices cover the cost, so that there are no figures of (8)."""
        return self.markup != 0 or math.isfinite(self.dual_bound)

    @property
    def duality_gap(self) -> float:
        return self.objective - self.dual_value

    @property
    def shortfall_bound(self) -> float:
        """The tighter bound on construction cost less remuneration. It is proven, as building nothing is tried."""
        return self.duality_gap if self.dual_estimate is None else self.objective - self.dual_estimate

    @property
    def standings(self) -> tuple[str, str]:
        return standings_of(self.status, awards_standing_of(self), self.prices_standing)

    @property
    def stopped(self) -> bool:
        return "stopped" in self.standings


def standings_of(status: str, awards: str | None, prices: str | None) -> tuple[str, str]:
    """Of the awards and of the prices. A run of format 1 has none of its own: it was proven, or else stopped."""
    implied = "proven" if status == "optimal" else "stopped"
    return awards or implied, prices or implied


def awards_standing_of(run: Any) -> str | None:
    """For a Clearing or a RunSummary. Where it has none, its bounds show whether the awards were proven."""
    scale = max(abs(run.objective), float(run.construction_cost), 1)
    closed = run.objective - run.objective_bound <= Settings().tolerance * scale
    standing: str | None = run.awards_standing or ("proven" if closed else None)
    return standing
