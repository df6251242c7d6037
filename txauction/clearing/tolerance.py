"""How close two bounds must come."""

from dataclasses import dataclass

# Until this much work is done (some seconds' worth), a search aims for the exact answer whatever the tolerance.
_EXACT_WORK = 40_000_000
_MARGIN = 0.98  # so that rounding the published bounds cannot tip them over


@dataclass(frozen=True, slots=True)
class Tolerance:
    share: float
    dollar: float  # one dollar, in the solver's money

    def of(self, objective: float, construction_cost: float) -> float:
        return self.share * max(abs(objective), construction_cost, self.dollar)

    def aim(self, objective: float, construction_cost: float, work: int) -> float:
        """The gap to settle for after this much work."""
        return 0.0 if work < _EXACT_WORK else _MARGIN * self.of(objective, construction_cost)
