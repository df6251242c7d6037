"""A case together with what clearing and settling it gave."""

import datetime
import math
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any

from txauction.model.case import Case
from txauction.model.clearing import Clearing, Settings
from txauction.model.settlement import SettledRight, Settlement

_RIGHT_KEYS = ("id", "awarded_mw", "price", "discount", "charge", "opportunity_payment", "outcome")
_STATEMENT_KEYS = ("participant", "charges", "opportunity_payments", "uplift", "total")


@dataclass(frozen=True, kw_only=True)
class Result:
    case: Case
    settings: Settings
    clearing: Clearing
    settlement: Settlement

    def to_dict(self) -> dict[str, Any]:
        """What `txauction clear --json` prints. Published figures are Decimal; a bound that is not known is None."""
        clearing, settlement = self.clearing, self.settlement
        bounds = ("objective", "objective_bound", "dual_value", "dual_bound", "duality_gap")
        return {
            "status": clearing.status,
            "plan": dict(clearing.plan),
            "construction_cost": settlement.construction_cost,
            **{name: _known(getattr(clearing, name)) for name in bounds},
            "bus_prices": dict(clearing.bus_prices),
            "rights": [_right(right) for right in settlement.rights],
            "binding": [asdict(limit) for limit in clearing.binding],
            "remuneration": settlement.remuneration,
            "additional_costs": settlement.additional_costs,
            "uplift": settlement.uplift,
            "unallocated": settlement.unallocated,
            "statements": [{key: getattr(account, key) for key in _STATEMENT_KEYS} for account in settlement.accounts],
            "solver": clearing.solver,
            "seconds": {"awards": round(clearing.seconds_awards, 3), "prices": round(clearing.seconds_prices, 3)},
        }


def _known(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None


def _right(right: SettledRight) -> dict[str, Any]:
    figures = {key: getattr(right, key) for key in _RIGHT_KEYS}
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
