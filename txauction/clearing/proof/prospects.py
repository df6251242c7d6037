"""Whether a proof is within reach. It goes by work and never by seconds, so a slow machine decides the same."""

import math

from txauction.clearing import tuning
from txauction.clearing.solvers.notes import note


class Prospects:
    """A tree's gap falls by about the same amount each time that its work doubles."""

    def __init__(self, proof: str, small: bool) -> None:
        # A small auction comes out exact even with no proof asked for, if that takes no longer than a round would.
        self._most_work = {"none": small * tuning.SHORT_PROOF_WORK, "auto": tuning.MOST_PROOF_WORK}.get(proof, math.inf)
        self.wanted = self._most_work > 0
        self.promising = small or proof == "full"
        self.begin(0, math.inf)

    def begin(self, work: int, gap: float) -> None:
        """A new search, when the tree has done this much work and left this gap."""
        self._first_work = work
        # The first turn may be a long one, so the rounds' stretches stand as the first point.
        self._history = [(tuning.TRIAL_PROOF_WORK / 8, gap)] if math.isfinite(gap) else []
        self.done = 0.0

    def worth_a_trial(self, buses: int, gap: float) -> bool:
        """`gap` is a share of the scale."""
        self.promising |= buses <= tuning.HOPELESS_BUSES and gap < tuning.PROMISING_GAP
        if not (
            worth := self.promising
            or buses <= tuning.HOPELESS_BUSES
            or gap <= tuning.HOPELESS_GAP * min(1, 500 / buses)
        ):
            note(f"The proof is out of reach: the bounds are {gap:.0%} apart")
        return worth

    def hopeless(self, work: int, gap: float) -> bool:
        work -= self._first_work
        if math.isfinite(gap):
            self._history.append((work, gap))
            self.done = max(self.done, 1 - gap / max(self._history[0][1], 1e-300))
        if work > self._most_work:
            note("The proof is given up: it has had all the work allowed")
            return True
        if self.promising or work < tuning.TRIAL_PROOF_WORK:
            return False
        earlier, earlier_gap = next(((w, g) for w, g in reversed(self._history) if w <= work / 4), (0, math.inf))
        fall = (earlier_gap - gap) / math.log2(work / earlier) if earlier else 0.0
        left = math.log2(tuning.MOST_PROOF_WORK / work)
        self.promising = gap < fall * left
        note(
            f"The proof is {'within' if self.promising else 'out of'} reach: {gap / max(fall, 1e-9):.3g} more "
            f"doublings of the work are likely, and {left:.1f} allowed"
        )
        return not self.promising
