"""What goes into the solver besides the case, and what comes out."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from txauction.model.case import Plan


@dataclass(frozen=True, kw_only=True, slots=True)
class Settings:
    time_limit: float | None = None  # seconds, for both problems together
    tolerance: float = 1e-4


@dataclass(frozen=True, kw_only=True, slots=True)
class Progress:
    """The bounds so far, in dollars; None until known."""

    stage: str  # "awards", "prices" or "checks"
    seconds: float
    objective: float | None = None
    objective_bound: float | None = None
    dual_value: float | None = None
    dual_bound: float | None = None
    note: str = ""


@dataclass(frozen=True, kw_only=True, slots=True)
class LimitFlow:
    """A flow beside its limit, in MW. `element` and `contingency` are line, project or interface ids.

    A project's flow and limit are those of one of its identical circuits. A flow from `to` to `from` is negative.
    """

    element: str
    contingency: str | None
    flow: float
    limit: float


@dataclass(frozen=True, kw_only=True, slots=True)
class Clearing:
    """The plan, awards and prices of one run. Decimals are the published figures."""

    status: str  # "optimal" or "limit"
    plan: Plan
    construction_cost: Decimal
    objective: float
    objective_bound: float
    dual_value: float
    dual_bound: float
    awards: Mapping[str, Decimal]  # MW, for every requirement and bid
    prices: Mapping[str, Decimal]  # $/MW, for every requirement and bid
    bus_prices: Mapping[str, Decimal]
    marginal_prices: Mapping[str, Decimal]  # per right, from the LP with the plan fixed; only for comparison
    binding: tuple[LimitFlow, ...]
    rounding_allowance: Decimal  # how far publishing rounded figures can push the shortfall past the gap
    solver: str
    seconds_awards: float
    seconds_prices: float
    milp_solves: int

    @property
    def duality_gap(self) -> float:
        return self.objective - self.dual_value
