"""Why a right won or lost, in plain sentences. They say nothing of anyone else's bids."""

from collections.abc import Sequence
from decimal import Decimal

from txauction.model.case import Case
from txauction.model.clearing import Clearing
from txauction.model.eligibility import awarded_exposures, exposures_per_mw, limited_by_credit
from txauction.model.explanation import PriceTerm, ProjectShare
from txauction.model.money import PRICE_STEP, exact, format_money, format_mw, format_price
from txauction.model.settlement import SettledRight
from txauction.settlement.rules import unfilled_mw
from txauction.settlement.wording import format_percent

INFORMS = "This is for information: no charge depends on it."
_MOST_PROJECTS_NAMED = 3
# Credit is used up if what is left buys less than this, allowing for the rounding of the awards.
_NOTICED_MW, _NOTICED_SHARE = Decimal("0.01"), Decimal("0.0001")


class Reasons:
    """For the rights of one run."""

    def __init__(self, case: Case, clearing: Clearing) -> None:
        self._reserve, self._has_projects = case.policy.reserve_price, bool(case.projects)
        self._minimums = {bid.id: bid.minimum_mw for bid in case.bids if bid.minimum_mw}
        self._limited = limited_by_credit(case)
        self._exposures = awarded_exposures(case, clearing.awards) if self._limited else {}
        exposed = exposures_per_mw(case) if self._limited else ()
        self._per_mw = {row.id: per_mw for owner, row, per_mw in exposed if owner in self._limited}

    def least_winning_bid(self, right: SettledRight, marginal: Decimal) -> Decimal | None:
        if right.bid_price is None:
            return None
        return marginal if self._reserve is None or right.kind == "offer" else max(marginal, self._reserve)

    def outcome(self, right: SettledRight, marginal: Decimal) -> str:
        """The bid against the marginal price, which is what decides an award."""
        price = f"the marginal price of {format_price(marginal)}"
        if right.bid_price is None or right.outcome == "excluded":
            return f"With the plan built, its path has {price.replace('the', 'a', 1)}."
        if right.kind == "offer":
            own, better, worse, won, lost = "offer", "below", "above", "sold", "did not sell"
            bar = f"{price}, the most that could have been asked under this plan"
            margin = marginal - right.bid_price
        else:
            own, better, worse, won, lost = "bid", "above", "below", "won", "lost"
            bar = f"{price}, the least bid that could have won under this plan"
            margin = right.bid_price - marginal
            if self._reserve is not None and self._reserve > marginal:
                bar = (
                    f"{price}; the least bid that could have won is the reserve price of {format_price(self._reserve)}"
                )
        unfilled = unfilled_mw(right.requested_mw, right.awarded_mw)
        if abs(margin) <= PRICE_STEP:
            room = "It got the room that was left" if right.awarded_mw else "No room was left for it"
            return f"Its {own} equals {bar}." + (f" {room}." if unfilled else "")
        if margin > 0 and not unfilled:
            return f"It {won} because its {own} is {better} {bar}."
        if right.id in self._minimums and (margin > 0 or right.awarded_mw):
            bar = price  # its minimum decided, so that is no threshold
        if margin < 0 and not right.awarded_mw:
            return f"It {lost} because its {own} is {worse} {bar}."
        return f"Its {own} is {better if margin > 0 else worse} {bar}. {self._held_by(right, margin)}".strip()

    def _held_by(self, right: SettledRight, margin: Decimal) -> str:
        """What kept a bid from the award that the marginal price alone would give it."""
        minimum = self._minimums.get(right.id)
        if minimum and margin < 0:
            return f"It was awarded its minimum of {format_mw(minimum)}, which is better for the auction than none."
        causes = []
        if right.participant is not None and right.id in self._per_mw:
            limit = self._limited[right.participant]
            spare = limit - self._exposures[right.participant]
            wanted = exact(minimum) if minimum and not right.awarded_mw else _NOTICED_MW
            if spare < wanted * self._per_mw[right.id] + _NOTICED_SHARE * limit:
                causes.append(f"its participant's awards leave too little of the credit limit of {format_money(limit)}")
        if minimum and not right.awarded_mw:
            causes.append(f"the best awards leave no room for its minimum of {format_mw(minimum)}")
        return f"It was held back because {', and '.join(causes)}." if causes else ""

    def markup(self, right: SettledRight, marginal: Decimal) -> str:
        markup = right.price - marginal
        if not markup:
            return ""
        name = "The markup, which pays for lumpy projects," if self._has_projects else "The markup"
        if markup < 0:
            return f"{name} is negative on this path, and takes {format_price(-markup)} off its price."
        return f"{name} adds {format_price(markup)} to its price."


def limit_name(element: str, contingency: str | None, period: str | None) -> str:
    """For example `L12 after the loss of L7, in Peak`."""
    lost = "one of its own circuits" if contingency == element else contingency
    name = element if contingency is None else f"{element} after the loss of {lost}"
    return name if period is None else f"{name}{',' * bool(contingency)} in {period}"


def explain_limits(right: SettledRight, terms: Sequence[PriceTerm]) -> str:
    """The limit that matters most. `terms` has the largest first."""
    named = [term for term in terms if term.kind != "other"]
    if not named:
        return "" if terms else "No limit that binds has a price on its path."
    marginal = sum(term.amount for term in terms)
    term = next((each for each in named if (each.amount < 0) == (marginal < 0)), named[0])
    when = "" if term.period is None else f" in {term.period}"
    if term.kind == "island":
        island = term.element[0].lower() + term.element[1:]
        if right.type == "option":
            return f"Its path joins the {island} to the rest{when}, and no option can cross between islands."
        return f"Its path joins the {island} to the rest{when}, and only what that island can balance may cross."
    if term.limit_mw == 0 and term.contingency:
        return (
            f"The loss of {term.contingency} would leave an island{when}, so {term.element} can carry only what other "
            "rights send back."
        )
    name, amount = limit_name(term.element, term.contingency, term.period), format_price(abs(term.amount))
    if term.amount < 0:
        return f"It gives counterflow on {name}, which is worth {amount}."
    if len(terms) == 1:
        return f"That price comes from one limit: {name}."
    return f"The limit that costs it most, {amount}, is {name}."


def explain_needs(shares: Sequence[ProjectShare]) -> str:
    """`shares` has the largest first."""
    if not shares:
        return ""
    listed = some_of([f"{each.project} ({format_share(each.share)})" for each in shares], _MOST_PROJECTS_NAMED, ", ")
    return f"Its share of the built project{'s' * (len(shares) > 1)} that it needs: {listed}."


def some_of(names: Sequence[str], most: int, separator: str) -> str:
    more = [f"and {len(names) - most:,} more"] if len(names) > most else []
    return separator.join([*names[:most], *more])


def format_share(share: float) -> str:
    if share < 0.0005:
        return "under 0.1%"
    return format_percent(round(share, 9))
