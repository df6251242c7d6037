"""A case together with what clearing and settling it gave."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Any

from txauction.model.case import Case
from txauction.model.clearing import Clearing, Settings, awards_standing_of, standings_of
from txauction.model.columnwise import in_bulk
from txauction.model.settlement import SettledRight, Settlement

_RIGHT_KEYS = ("id", "awarded_mw", "price", "discount", "charge", "opportunity_payment", "outcome")
_STATEMENT_KEYS = ("participant", "charges", "opportunity_payments", "uplift", "sponsor_payment", "total")


@dataclass(frozen=True, kw_only=True)
class Result:
    case: Case
    settings: Settings
    clearing: Clearing
    settlement: Settlement

    @in_bulk()
    def to_dict(self) -> dict[str, Any]:
        """What `txauction clear --json` prints. Published figures are Decimal; a bound that is not known is None."""
        clearing, settlement = self.clearing, self.settlement
        bounds = ("objective", "objective_bound", "dual_value", "dual_bound", "duality_gap", "shortfall_bound")
        return {
            "status": clearing.status,
            "plan": dict(clearing.plan),
            "construction_cost": settlement.construction_cost,
            **{name: _known(getattr(clearing, name)) for name in bounds},
            "awards_standing": clearing.standings[0],
            "prices_standing": clearing.standings[1],
            "dual_estimate": _known(clearing.dual_estimate),
            "plans_tried": clearing.plans_tried,
            "award_plans_tried": clearing.award_plans_tried,
            "markup": clearing.markup_share,
            "bus_prices": dict(clearing.bus_prices),
            "period_prices": {period: dict(prices) for period, prices in (clearing.period_prices or {}).items()},
            "option_premiums": _rows(clearing.option_premiums),
            "rights": [_right(right, clearing.marginal_prices.get(right.id)) for right in settlement.rights],
            "binding": _rows(clearing.binding),
            "raised_limits": _rows(clearing.raised_limits),
            "link_flows": _rows(clearing.link_flows),
            "remuneration": settlement.remuneration,
            "additional_costs": settlement.additional_costs,
            "uplift": settlement.uplift,
            "unallocated": settlement.unallocated,
            "statements": [{key: getattr(account, key) for key in _STATEMENT_KEYS} for account in settlement.accounts],
            "solver": clearing.solver,
            "seconds": {"awards": round(clearing.seconds_awards, 3), "prices": round(clearing.seconds_prices, 3)},
        }


def _known(bound: float | None) -> float | None:
    return float(bound) if bound is not None and math.isfinite(bound) else None


def _rows(records: Sequence[Any] | None) -> list[dict[str, Any]]:
    names = [field.name for field in fields(records[0])] if records else []
    return [{name: getattr(record, name) for name in names} for record in records or ()]


def _right(right: SettledRight, marginal_price: Decimal | None) -> dict[str, Any]:
    figures = {key: getattr(right, key) for key in _RIGHT_KEYS} | {"marginal_price": marginal_price}
    return {**figures, "reason": right.reason} if right.reason else figures


@dataclass(frozen=True, kw_only=True)
class Run(Result):
    """A result kept in an auction file. `case` is the inputs as they were then."""

    id: int
    created: datetime.datetime
    user: str
    fingerprint: str  # of the inputs and the published figures
    inputs_fingerprint: str

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "run": self.id, "fingerprint": self.fingerprint}


@dataclass(frozen=True, kw_only=True, slots=True)
class RunSummary:
    """Enough of a run to list it without loading its rights."""

    id: int
    created: datetime.datetime
    user: str
    fingerprint: str
    inputs_fingerprint: str
    settings: Settings
    delta: float | None
    status: str
    objective: float
    construction_cost: Decimal
    remuneration: Decimal
    uplift: Decimal
    objective_bound: float = -math.inf
    awards_standing: str | None = None  # None in a run of format 1
    prices_standing: str | None = None

    @property
    def standings(self) -> tuple[str, str]:
        return standings_of(self.status, awards_standing_of(self), self.prices_standing)
