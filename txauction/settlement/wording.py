"""A settlement in plain sentences, the same in the window and in documents."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from txauction.model.case import Case
from txauction.model.clearing import Clearing, standings_of
from txauction.model.money import format_money, format_mw, format_price, published_price
from txauction.model.settlement import SettledRight, Settlement
from txauction.settlement.rules import unfilled_mw

# {a standing: its name for people}, from the strongest to the weakest.
STANDINGS: Mapping[str, str] = {"proven": "Proven", "best-found": "Best found", "stopped": "Stopped early"}

# {the one name of each money figure: what it is}
FIGURES: Mapping[str, str] = {
    "Construction cost": "What the plan costs to build.",
    "Additional costs": "Costs from outside the auction, which the uplift recovers.",
    "Charges": "What the awarded rights pay, after make-whole.",
    "Make-whole": "What it takes for no buyer to pay more than its bid, and no seller to get less than its offer.",
    "Sales": "What sellers are paid for the rights that they sold back.",
    "Opportunity payments": "What bids and offers are paid for the MW that the price would fill and the plan did not.",
    "Remuneration": "What the auction's prices raise: the charges, less sales and opportunity payments.",
    "Shortfall": "The part of the construction cost that the remuneration does not cover. Each run proves a bound on "
    "it, and is checked against that; the operator's report has the details.",
    "Markup": "What is added to the marginal prices to pay for lumpy projects. α is the share of it that is charged.",
    "Marginal price": "The price if the plan were already built. A bid wins if it is above this.",
    "Sponsor payments": "What participants are paid for the projects that they build.",
    "Uplift": "The construction and additional costs, less the remuneration. Load shares it.",
    "Surplus": "The remuneration beyond the construction and additional costs. It is returned.",
    "Net amount": "What a participant pays in all; if negative, what it receives.",
}
_OBSTACLES = {
    None: "but the plan has no room for it",
    "minimum": "but the best awards leave no room for its minimum",
    "credit": "but it did not fit within the credit limit and the network",
}


@dataclass(frozen=True, slots=True)
class Worth:
    """How far a result can be relied on. `awards` and `prices` are keys of STANDINGS."""

    awards: str
    prices: str
    award_plans: int | None = None  # how many plans each search compared
    price_plans: int | None = None

    @property
    def weakest(self) -> str:
        return max(self.awards, self.prices, key=list(STANDINGS).index)

    @property
    def tone(self) -> str:
        return {"proven": "good", "best-found": "info", "stopped": "warning"}[self.weakest]

    @property
    def awards_label(self) -> str:
        return _label(self.awards, self.award_plans)

    @property
    def prices_label(self) -> str:
        return _label(self.prices, self.price_plans)

    @property
    def line(self) -> str:
        """For example `Awards: proven. Prices: best found, 412 plans compared.`, which `caveat` then explains."""
        if self.weakest == "proven":
            return "Proven: the rules allow no better plan, awards or prices."
        return f"Awards: {self.awards_label.lower()}. Prices: {self.prices_label.lower()}."

    @property
    def awards_sentence(self) -> str:
        return {
            "proven": "No other plan or awards are better, to within the tolerance.",
            "best-found": f"The search ran to its end{_compared(self.award_plans)}. These awards are the best that it "
            "found; it is not proven that none are better.",
            "stopped": "The search stopped early. The awards fit the network, but a better plan may exist, and bills "
            "may change materially if it is carried on.",
        }[self.awards]

    @property
    def prices_sentence(self) -> str:
        return {
            "proven": "No other prices support the awards better, to within the tolerance.",
            "best-found": f"The search ran to its end{_compared(self.price_plans)}. These prices are the best that it "
            "found; it is not proven that none are better.",
            "stopped": "The search stopped early, before the prices had settled. Bills may change materially if it is "
            "carried on.",
        }[self.prices]

    @property
    def caveat(self) -> str:
        """What must stand beside `line` wherever the figures do; empty when both are proven."""
        both = (("awards", self.awards), ("prices", self.prices))
        which = " and ".join(name for name, standing in both if standing == self.weakest)
        return {
            "proven": "",
            "best-found": f"The search ran to its end, but has not proven that no better {which} exist.",
            "stopped": f"The search for the {which} stopped early: bills may change materially if it is carried on.",
        }[self.weakest]

    @property
    def text(self) -> str:
        return f"{self.line} {self.caveat}".strip()

    @property
    def warning(self) -> str:
        """For a CSV file's cell, beside the two codes; empty when both are proven."""
        return self.text if self.caveat else ""


def _label(standing: str, plans: int | None) -> str:
    compared = f", {_plans(plans)} compared" if plans and standing == "best-found" else ""
    return STANDINGS[standing] + compared


def _compared(plans: int | None) -> str:
    return f", and compared {_plans(plans)}" if plans else ""


def _plans(count: int) -> str:
    return f"{count:,} plan{'' if count == 1 else 's'}"


def worth(clearing: Clearing) -> Worth:
    return Worth(*clearing.standings, clearing.award_plans_tried, clearing.plans_tried)


def standing_word(status: str, awards: str | None, prices: str | None) -> str:
    """The weaker standing alone, for a list of runs."""
    return STANDINGS[Worth(*standings_of(status, awards, prices)).weakest]


def uplift_or_surplus(uplift: Decimal) -> tuple[str, Decimal]:
    """The figure's name and size. A surplus is never shown as a negative uplift."""
    return "Surplus" if uplift < 0 else "Uplift", abs(uplift)


def outcome_words(right: SettledRight, *, brief: bool = False) -> str:
    """The outcome's name. “Made whole” alone would hide that only a part was awarded."""
    if right.outcome != "made-whole" or not unfilled_mw(right.requested_mw, right.awarded_mw):
        return right.outcome_name
    part = "Partly sold" if right.kind == "offer" else "Partly awarded"
    return f"{'Part' if brief else part}, made whole"


def explain(right: SettledRight) -> str:
    """Why a right was awarded what it was and pays what it does."""
    if right.outcome == "excluded":
        moves = "nothing is sold" if right.kind == "offer" else "it pays nothing"
        return f"Left out of the auction because {(right.reason or '').rstrip('.')}, so {moves}."
    outcome = _explain_sale(right) if right.kind == "offer" else _explain_award(right)
    return f"{outcome} {explain_premium(right)}".strip()


def explain_premium(right: SettledRight) -> str:
    """Empty for an obligation."""
    if right.premium is None:
        return ""
    premium = published_price(right.premium)
    parts = f"the obligation's {format_price(right.price - premium)} plus a premium of {format_price(premium)}"
    return f"As an option, its price of {format_price(right.price)} is {parts}."


def _explain_sale(offer: SettledRight) -> str:
    asked, unsold = offer.bid_price or Decimal(0), unfilled_mw(offer.requested_mw, offer.awarded_mw)
    relation = "above" if offer.price > asked else "below" if offer.price < asked else "equal to"
    comparison = f"The price, {format_price(offer.price)}, is {relation} the offer of {format_price(asked)}"
    rest = _compensation(offer, unsold) if unsold and offer.price > asked else ""
    if not offer.awarded_mw:
        return f"Not sold. {comparison}{', but the plan has no use for it' if rest else ''}{rest}."
    size = format_mw(offer.awarded_mw) + (f" of {format_mw(offer.requested_mw)}" if unsold else "")
    basis = "at its offer" if offer.outcome == "made-whole" else "at that price"
    return f"Sold {size} from {offer.sells}. {comparison}, so the seller {_pays(offer.charge)} {basis}{rest}."


def _explain_award(right: SettledRight) -> str:
    price, awarded = format_price(right.price), format_mw(right.awarded_mw)
    at_price = f"so it {_pays(right.charge)}" if right.charge else "so it pays nothing"
    if right.bid_price is None:
        return f"Awarded {awarded} as a {right.kind} requirement. The price is {price}, {at_price}."
    bid, requested = format_price(right.bid_price), format_mw(right.requested_mw)
    unfilled = unfilled_mw(right.requested_mw, right.awarded_mw)
    opening = f"Awarded {awarded} of {requested}" if unfilled else f"Awarded {awarded}"
    relation = "above" if right.price > right.bid_price else "below" if right.price < right.bid_price else "equal to"
    comparison = f"The price, {price}, is {relation} the bid of {bid}"
    match right.outcome:
        case "made-whole":
            settles = "pays its bid" if right.bid_price >= 0 else "is settled at its bid"
            return f"{opening}. The price, {price}, is above the bid, so it {settles} of {bid}."
        case "not-awarded":
            return f"Not awarded. {comparison}, so it pays nothing."
        case "passed-over":
            return f"Not awarded. {comparison}, {_OBSTACLES[right.held_back]}{_compensation(right, unfilled)}."
    rest = _compensation(right, unfilled) if unfilled and right.price < right.bid_price else ""
    return f"{opening}. {comparison}, {at_price} at that price{rest}."


def _pays(amount: Decimal) -> str:
    return f"receives {format_money(-amount)}" if amount < 0 else f"pays {format_money(amount)}"


def _compensation(right: SettledRight, unfilled: Decimal) -> str:
    missed = f"the {format_mw(unfilled)} it did not {'sell' if right.kind == 'offer' else 'get'}"
    if right.opportunity_payment:
        return f"; it receives {format_money(right.opportunity_payment)}, its opportunity cost on {missed}"
    why = ", as its participant's bids add up to more than its credit limit" if right.held_back == "credit" else ""
    return f"; nothing is paid for {missed}{why}"


def format_percent(fraction: float) -> str:
    """87.5%. Only the whole is ever shown as 100%."""
    digits = f"{fraction * 100:,.1f}".removesuffix(".0")
    if digits == "100" and fraction != 1:
        return "just under 100%" if fraction < 1 else "just over 100%"
    return f"{'0' if digits == '-0' else digits}%"


def has_surplus(clearing: Clearing, settlement: Settlement) -> bool:
    """One that needs explaining. Where the markup is scaled to the cost, any surplus is the rounding of the bills."""
    return settlement.uplift < 0 and not 0 < clearing.markup_share < 1


def explain_surplus(settlement: Settlement) -> str:
    """Why more was collected than spent, and where it goes."""
    surplus = format_money(-settlement.uplift)
    cause = "The auction sold capacity that was already there."
    if settlement.construction_cost:
        cause = "Spare capacity that was already there costs nothing, yet sells at the same scarcity price as the new."
    opening = f"There is a surplus of {surplus}. {cause}"
    if settlement.uplift_basis == "payers":
        return f"{opening} The surplus is returned to those who pay, in proportion to their positive charges."
    return f"{opening} The surplus is returned to load, by load share."


NO_DUAL = "The marginal prices cover the construction cost, so no markup is charged and the dual was not solved."


def format_alpha(share: float) -> str:
    """α = 0.61. Only the ends are ever shown as 0 and 1."""
    rounded = f"{share:.4g}"
    return f"α = {share if rounded == '1' and share < 1 else rounded}"


def markup_label(case: Case, clearing: Clearing) -> str:
    return f"{'In full' if case.policy.markup == 'full' else 'Up to the cost'}, {format_alpha(clearing.markup_share)}"


def explain_markup(case: Case, clearing: Clearing) -> str:
    alpha = format_alpha(share := clearing.markup_share)
    if case.policy.markup == "full":
        return f"Each price is the marginal price plus the whole markup that pays for lumpy projects ({alpha})."
    if share == 0:
        return f"Each price is the marginal price, as those cover the construction cost without a markup ({alpha})."
    if share == 1:
        return f"Each price is the marginal price plus the whole markup ({alpha}), as no less would cover the cost."
    return (
        f"Each price is the marginal price plus {format_percent(share)} of the markup ({alpha}), which is just enough "
        "to cover the construction cost."
    )


def has_cut(case: Case) -> bool:
    return case.policy.delta is not None or any(delta is not None for delta in case.policy.bus_delta.values())


def surplus_remedies(case: Case) -> str:
    """With no cut there is no larger δ to choose."""
    if not case.projects:
        return ""
    if case.policy.markup == "to-cost":
        return "It comes from the marginal prices alone, so no δ would reduce it."
    larger = "choose a larger δ, " if has_cut(case) else ""
    return f"To reduce it, charge the markup only up to the cost, {larger}or first auction the existing capacity alone."


def explain_unallocated(settlement: Settlement) -> str:
    """What is left without a payer, and what to do about it."""
    parts = []
    if settlement.unallocated_charges or not settlement.unallocated_uplift:
        parts.append(f"{format_money(settlement.unallocated_charges)} of requirement charges")
    if settlement.unallocated_uplift:
        kind = "uplift" if settlement.unallocated_uplift > 0 else "surplus"
        parts.append(f"{format_money(abs(settlement.unallocated_uplift))} of {kind}")
    return (
        f"No participant has a load share, which leaves {' and '.join(parts)} unallocated. "
        "The auction cannot be made final until load shares are entered and it is cleared again."
    )
