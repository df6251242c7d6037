"""What the pages keep asking about the bids, offers and rights, worked out once per case."""

from decimal import Decimal
from functools import cached_property
from operator import attrgetter
from typing import Any

from txauction.model import eligibility
from txauction.model.case import Case, ExistingRight, Offer
from txauction.model.duplicates import duplicates
from txauction.model.periods import Periods, offered_periods
from txauction.model.problems import Problem

_DEPENDS_ON = attrgetter("bids", "offers", "existing_rights", "requirements", "participants", "periods", "policy")
# A table may be painted once more with an offer whose right has just been deleted.
_GONE = ExistingRight(id="", participant="", source="", sink="", mw=0)


class Standing:
    def __init__(self, case: Case) -> None:
        self.case = case

    def holds_for(self, case: Case) -> bool:
        return case is self.case or all(a is b for a, b in zip(_DEPENDS_ON(case), _DEPENDS_ON(self.case), strict=True))

    def prepare(self) -> None:
        """Do the sums now, on a thread that can afford them."""
        _ = self.exposures, self.over_limit, self.excluded, self.duplicates, self.has_options, self.rights
        _ = self.has_minimums, self.limited

    @cached_property
    def exposures(self) -> dict[str, Decimal]:
        return eligibility.exposures(self.case)

    @cached_property
    def over_limit(self) -> dict[str | None, Problem]:
        return {problem.row_id: problem for problem in eligibility.credit_problems(self.case)}

    @cached_property
    def excluded(self) -> dict[str, str]:
        return eligibility.excluded_bids(self.case)

    @cached_property
    def duplicates(self) -> dict[str, str]:
        return duplicates(self.case)

    @cached_property
    def has_options(self) -> bool:
        return any(row.type == "option" for rows in (self.case.bids, self.case.existing_rights) for row in rows)

    @cached_property
    def has_minimums(self) -> bool:
        return any(bid.minimum_mw for bid in self.case.bids)

    @cached_property
    def limited(self) -> dict[str, Decimal]:
        return eligibility.limited_by_credit(self.case)

    @cached_property
    def rights(self) -> dict[str, ExistingRight]:
        return {right.id: right for right in self.case.existing_rights}

    @cached_property
    def periods(self) -> Periods:
        return Periods(self.case)

    def right_of(self, row: Any) -> Any:
        """What has the holder, path and type of a row: for an offer the right that it sells, or else the row."""
        return self.rights.get(row.right, _GONE) if isinstance(row, Offer) else row

    def periods_named(self, row: Any) -> tuple[str, ...]:
        """Empty means all."""
        return offered_periods(row, self.right_of(row)) if isinstance(row, Offer) else row.periods

    def per_mwh(self, row: Any) -> Decimal | None:
        return self.periods.per_mwh(row.price, self.periods_named(row))

    @property
    def blocked(self) -> str:
        """Why the auction cannot be cleared, or nothing."""
        if not self.over_limit:
            return ""
        others = len(self.over_limit) - 1
        more = f" {others:,} more {'is' if others == 1 else 'are'} over the limit." if others else ""
        return f"Clearing is blocked by {next(iter(self.over_limit.values()))}.{more}"
