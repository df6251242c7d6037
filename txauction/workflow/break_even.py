"""The search for the δ at which uplift first passes 0, counting up from δ = 0.

Uplift need not be continuous or monotone in δ. So the search climbs a ladder until the sign changes, and then narrows
that one rung. It cannot see uplift pass 0 and come back between two rungs.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal

from scipy.optimize import bisect, brentq

from txauction.model.money import format_money
from txauction.model.run import Result
from txauction.model.sweep import BreakEven
from txauction.settlement.rules import shortfall_allowance

LADDER = (0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 30.0, 100.0, 1000.0)
_DECIMALS = 6  # of a δ that is tried, so that the answer can be typed in
_ACCURACY = 1e-4  # of δ, or of its size if that is larger
_JUMP = 10  # times the noise: less than that is the slope across the last step
_BEST_FOUND_NOISE = 5e-4  # the share of the cost by which such prices may still be out


@dataclass(frozen=True, slots=True)
class Trial:
    """What the search needs of the result at one δ."""

    uplift: Decimal
    rounding: Decimal  # what rounding alone can explain
    noise: float  # what the solver's tolerance can
    stopped: bool

    @classmethod
    def of(cls, result: Result) -> Trial:
        clearing, settlement = result.clearing, result.settlement
        share = result.settings.tolerance if clearing.standings[1] == "proven" else _BEST_FOUND_NOISE
        rounding = shortfall_allowance(clearing, settlement)
        return cls(
            settlement.uplift, rounding, share * float(settlement.total_cost), clearing.standings[1] == "stopped"
        )

    @property
    def exactly_even(self) -> bool:
        return abs(self.uplift) <= self.rounding

    @property
    def even(self) -> bool:
        return self.exactly_even or abs(self.uplift) <= self.noise


class _Stopped(Exception):
    pass


def find(try_delta: Callable[[float], Trial], also: Iterable[float] = ()) -> BreakEven:
    """`also` are more rungs: values of δ that cost nothing, as they have been priced already."""
    search = _Search(try_delta)
    try:
        if search.at(0.0).even:
            uplift = search.at(0.0).uplift
            words = f"The auction breaks even at δ = 0, with {_amount(uplift)}."
            return BreakEven(outcome="found", delta=0.0, uplift=uplift, explanation=words)
        if not any(search.distance(delta) <= 0 for delta in sorted({*LADDER, *also})):
            return search.none()
        search.narrow()
    except _Stopped:
        return search.stopped()
    return search.found()


class _Search:
    def __init__(self, try_delta: Callable[[float], Trial]) -> None:
        self._try, self._trials = try_delta, dict[float, Trial]()

    def at(self, delta: float) -> Trial:
        if delta not in self._trials:
            if (trial := self._try(delta)).stopped:
                raise _Stopped
            self._trials[delta] = trial
        return self._trials[delta]

    def distance(self, delta: float) -> float:
        """How far uplift still has to go: positive on the side where it began, and 0 where it is even."""
        trial = self.at(delta if delta in self._trials else round(delta, _DECIMALS))
        return 0.0 if trial.even else float(trial.uplift) * (1 if self.at(0.0).uplift > 0 else -1)

    def bracket(self) -> tuple[float, float] | None:
        if passed := [delta for delta in self._trials if self.distance(delta) <= 0]:
            return max(delta for delta in self._trials if delta < min(passed)), min(passed)
        return None

    def narrow(self) -> None:
        brentq(self.distance, *self._bracket(), xtol=_ACCURACY / 10, rtol=_ACCURACY)
        low, high = self._bracket()
        before = round(high - 10 * _ACCURACY * max(high, 1), _DECIMALS)
        # Uplift may stay at 0 for a stretch, whose beginning is the answer.
        if before > low and self.at(high).exactly_even and self.at(before).exactly_even:
            bisect(lambda delta: self.distance(delta) or -1.0, low, before, xtol=_ACCURACY / 10, rtol=_ACCURACY)

    def _bracket(self) -> tuple[float, float]:
        bracket = self.bracket()
        assert bracket
        return bracket

    def found(self) -> BreakEven:
        low, high = self._bracket()
        trial = self.at(high)
        words = f"The auction breaks even at δ = {high:g}, with {_amount(trial.uplift)}."
        if trial.even or abs(trial.uplift - self.at(low).uplift) <= _JUMP * trial.noise:
            words += f" At δ = 0 there is {_amount(self.at(0.0).uplift)}."
        else:
            words = (
                f"Uplift passes 0 at δ = {high:g}, in a jump from {_amount(self.at(low).uplift)} just below it "
                f"to {_amount(trial.uplift)}. No δ near there breaks even exactly."
            )
        return BreakEven(outcome="found", delta=high, uplift=trial.uplift, between=(low, high), explanation=words)

    def none(self) -> BreakEven:
        delta = min(self._trials, key=lambda each: (abs(self._trials[each].uplift), each))
        uplift = self._trials[delta].uplift
        side = "a surplus" if uplift < 0 else "an uplift"
        words = (
            f"There is no break-even δ: there is {side} at each of the {len(self._trials)} values tried from 0 to "
            f"{max(self._trials):,g}. The least is {format_money(abs(uplift))}, at δ = {delta:g}."
        )
        return BreakEven(outcome="always-surplus" if uplift < 0 else "always-uplift", uplift=uplift, explanation=words)

    def stopped(self) -> BreakEven:
        bracket = self.bracket()
        words = "The search stopped before it found the break-even δ."
        if bracket:
            words += f" It lies between {bracket[0]:g} and {bracket[1]:g}."
        elif self._trials:
            words += f" Uplift had not passed 0 by δ = {max(self._trials):g}."
        return BreakEven(outcome="stopped", between=bracket, explanation=words)


def _amount(uplift: Decimal) -> str:
    if not uplift:
        return "no uplift and no surplus"
    return f"{'a surplus' if uplift < 0 else 'an uplift'} of {format_money(abs(uplift))}"
