"""How close two bounds must come."""

from dataclasses import dataclass

# Whatever the tolerance, a search aims for the exact answer until it has done this much work: some seconds' worth,
# or about a minute's on a network that is small.
_EXACT_WORK = 20_000_000
_EXACT_WORK_IF_SMALL = 400_000_000
_SMALL_BUSES = 30
_MARGIN = 0.98  # so that rounding the published bounds cannot tip them over


@dataclass(frozen=True, slots=True)
class Tolerance:
    share: float
    dollar: float  # one dollar, in the solver's money
    buses: int

    def of(self, objective: float, construction_cost: float) -> float:
        return self.share * max(abs(objective), construction_cost, self.dollar)

    def aim(self, objective: float, construction_cost: float, work: float) -> float:
        """The gap to settle for after this much work."""
        exact = work < (_EXACT_WORK_IF_SMALL if self.buses <= _SMALL_BUSES else _EXACT_WORK)
        return 0.0 if exact else _MARGIN * self.of(objective, construction_cost)
