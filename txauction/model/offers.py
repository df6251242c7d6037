"""Whether offers sell only what is held."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from txauction.model.case import ExistingRight, Offer
from txauction.model.money import exact
from txauction.model.periods import offered_periods
from txauction.model.problems import quoted


def offer_faults(
    offers: Sequence[tuple[int, Offer]], rights: Iterable[ExistingRight], periods: Sequence[str]
) -> Iterator[tuple[int, str, str]]:
    """(the offer's place, its field, the fault). A rejected offer sells nothing, so another may take its place."""
    held = {right.id: right for right in rights}
    on_offer: dict[tuple[str, str | None], Decimal] = {}
    every: Sequence[str | None] = periods or (None,)
    counts = Counter(offer.right for _, offer in offers)
    for place, offer in offers:
        if (right := held.get(offer.right)) is None:
            continue
        if unheld := [period for period in offer.periods if right.periods and period not in right.periods]:
            where = ", ".join(map(quoted, right.periods[:5])) + ", …" * (len(right.periods) > 5)
            yield place, "periods", f"right {quoted(right.id)} is not held in {quoted(unheld[0])}, only in {where}"
        elif offer.rejected is None and (counts[right.id] > 1 or offer.mw > right.mw):
            mw = exact(offer.mw)
            totals = {p: on_offer.get((right.id, p), 0) + mw for p in offered_periods(offer, right) or every}
            fullest = max(totals, key=totals.__getitem__)
            if totals[fullest] > exact(right.mw):
                yield place, "mw", _oversold(right, mw, totals[fullest], fullest)
            else:
                on_offer.update({(right.id, period): total for period, total in totals.items()})


def _oversold(right: ExistingRight, mw: Decimal, total: Decimal, period: str | None) -> str:
    when = "" if period is None else f" in {quoted(period)}"
    sells = f"sells {_mw(mw)}" if total == mw else f"brings the offers to {_mw(total)}"
    return f"{sells}{when}, but right {quoted(right.id)} is only {_mw(exact(right.mw))}"


def _mw(figure: Decimal) -> str:
    """Unrounded, so that the two figures never look the same."""
    return f"{figure.normalize():,f} MW"
