"""Why a right won or lost, and what makes its price. It informs: no charge depends on it."""

from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any

from txauction.model.settlement import SettledRight


def island_name(first_bus: str) -> str:
    """What stands for the element where the limit is an island's balance."""
    return f"Island of bus {first_bus}"


@dataclass(frozen=True, kw_only=True, slots=True)
class PriceTerm:
    """One limit's part of a marginal price: `amount = factor × shadow_price`, in $/MW.

    `kind` is "limit"; "island", for an island's balance; or "other", for several limits together or for what no limit
    accounts for, which has only an amount.
    """

    kind: str
    element: str
    contingency: str | None = None
    period: str | None = None
    factor: float | None = None  # the MW of the limit that a MW of the right takes; negative for counterflow
    shadow_price: float | None = None
    amount: Decimal
    limit_mw: float | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class ProjectShare:
    """A built project that a right needs, and the right's share of it by proportional impact."""

    project: str
    share: float
    cost: Decimal  # of the whole project


@dataclass(frozen=True, kw_only=True, slots=True)
class Explanation:
    right: SettledRight
    marginal_price: Decimal
    # For an offer, the most that could have been asked. None for a requirement.
    least_winning_bid: Decimal | None
    outcome: str  # in words: what it got, and what it pays
    why: str
    limits: tuple[PriceTerm, ...]  # the largest first; their amounts sum to the marginal price
    projects: tuple[ProjectShare, ...]  # the largest share first

    @property
    def text(self) -> str:
        return f"{self.outcome} {self.why}"

    @property
    def markup(self) -> Decimal:
        return self.right.price - self.marginal_price

    def to_dict(self) -> dict[str, Any]:
        """What `txauction explain --json` prints."""
        right = self.right
        return {
            "id": right.id,
            "outcome": right.outcome,
            "awarded_mw": right.awarded_mw,
            "price": right.price,
            "marginal_price": self.marginal_price,
            "markup": self.markup,
            "charge": right.charge,
            "least_winning_bid": self.least_winning_bid,
            "explanation": self.text,
            "limits": [asdict(term) for term in self.limits],
            "projects": [asdict(share) for share in self.projects],
        }
