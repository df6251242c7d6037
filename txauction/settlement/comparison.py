"""How much of the same plan's cost other ways of charging would leave to load."""

import dataclasses
from dataclasses import dataclass
from decimal import Decimal

from txauction.model.case import Case
from txauction.model.clearing import Clearing
from txauction.model.settlement import Settlement
from txauction.settlement.rules import settle


@dataclass(frozen=True, slots=True)
class Alternative:
    name: str
    socialised: Decimal  # negative is a surplus


def alternatives(case: Case, clearing: Clearing, settlement: Settlement) -> tuple[Alternative, ...]:
    marginal = settle(case, dataclasses.replace(clearing, prices=clearing.marginal_prices))
    return (
        Alternative("This auction's prices", settlement.uplift),
        Alternative("Marginal prices with the plan fixed", marginal.uplift),
        Alternative("Full socialisation", settlement.total_cost),
    )
