"""Each bidder's credit position and the bids that are left out, worked out once per case."""

from decimal import Decimal
from functools import cached_property

from txauction.model import eligibility
from txauction.model.case import Case
from txauction.model.problems import Problem


class Standing:
    def __init__(self, case: Case) -> None:
        self.case = case

    def holds_for(self, case: Case) -> bool:
        mine = self.case
        return case.bids is mine.bids and case.participants is mine.participants and case.policy is mine.policy

    def prepare(self) -> None:
        """Do the sums now, on a thread that can afford them."""
        _ = self.exposures, self.over_limit, self.excluded

    @cached_property
    def exposures(self) -> dict[str, Decimal]:
        return eligibility.exposures(self.case)

    @cached_property
    def over_limit(self) -> dict[str | None, Problem]:
        return {problem.row_id: problem for problem in eligibility.credit_problems(self.case)}

    @cached_property
    def excluded(self) -> dict[str, str]:
        return eligibility.excluded_bids(self.case)

    @property
    def blocked(self) -> str:
        """Why the auction cannot be cleared, or nothing."""
        if not self.over_limit:
            return ""
        others = len(self.over_limit) - 1
        more = f" {others:,} more {'is' if others == 1 else 'are'} over the limit." if others else ""
        return f"Clearing is blocked by {next(iter(self.over_limit.values()))}.{more}"
