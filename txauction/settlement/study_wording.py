"""A study in plain sentences, the same in the window, the commands and documents."""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal

from txauction.model.case import Case
from txauction.model.money import format_money
from txauction.model.study import UNALLOCATED, ProjectWorth, Study
from txauction.settlement.explaining import format_share, limit_name, some_of

NET_BENEFIT = (
    "A project's net benefit is the value of the bids that it makes room for, less its cost, with the rest of the plan "
    "as it is and the awards solved afresh. For one that is not built, the figures are of one step. At any cost below "
    "its break-even cost, the plan is better with it than without."
)
TERMS = (
    "A right's marginal price is what it would cost if the plan were already built. Projects come in large steps, so "
    "marginal prices seldom cover their cost, and the auction adds a markup. Load is the participants who serve "
    "customers. What is socialised is shared out and not charged to rights; if negative, it is a surplus that is "
    "returned."
)
_MOST_NAMED = 4
_NOTICED_SHARE = Decimal("0.000001")


def summary(study: Study) -> str:
    """How much each rule socialises."""
    shared = {rule.key: rule.socialised for rule in study.rules}
    auction = f"This auction socialises {format_money(shared['auction'])}"
    if shared["auction"] < 0:
        auction = f"This auction returns a surplus of {format_money(-shared['auction'])}"
    marginal = f"socialise {format_money(shared['marginal'])}"
    if shared["marginal"] < 0:
        marginal = f"return a surplus of {format_money(-shared['marginal'])}"
    return (
        f"{auction}. Marginal prices would {marginal}. Load ratio would socialise "
        f"{format_money(shared['load_ratio'])}, and proportional impact {format_money(shared['proportional_impact'])}."
    )


def impact_note(threshold: float) -> str:
    return (
        "A project relieves the limits that the awards would overload without it. Shares go by each right's flow on "
        f"those limits, counting only flows of at least {100 * threshold:g}% of its MW."
    )


def sales_note(case: Case) -> str:
    return "Where rights are free, load pays the sellers what the auction does." if case.offers else ""


def missing_markup(study: Study) -> str:
    if not study.comparison.lacks_full_markup:
        return ""
    return "This run needed no markup, so the full markup was not worked out; clear with it to see those bills."


def payer_names(case: Case) -> dict[str, str]:
    """With the id too, where two have the same name."""
    names = {each.id: each.name or each.id for each in case.participants}
    counts = Counter(names.values())
    return {key: name if counts[name] == 1 else f"{name} ({key})" for key, name in names.items()} | {
        UNALLOCATED: "Load (unallocated)"
    }


def most_affected(study: Study) -> list[str]:
    """The payers, those whose bills differ most between the rules first."""
    rules = study.comparison.fixed

    def spread(payer: str) -> float:
        return float(max(rule.bills[payer] for rule in rules) - min(rule.bills[payer] for rule in rules))

    return sorted(study.comparison.payers, key=lambda payer: (-spread(payer), payer))


def project_label(worth: ProjectWorth) -> str:
    return f"{worth.project} ({'built' if worth.steps else 'not built'})"


def remark(worth: ProjectWorth) -> str:
    """Why it has no net benefit, or what that is compared with."""
    if worth.status == "infeasible":
        return "Infeasible with it" if not worth.steps else "Needed: infeasible without it"
    if worth.status == "excluded":
        return "Left out: its sponsor is suspended"
    if worth.status == "not-studied":
        return "Not studied"
    remarks = [f"In place of {worth.displaces}"] if worth.displaces else []
    net = worth.net_benefit or 0
    if (-net if worth.steps else net) > _NOTICED_SHARE * worth.cost + 1:  # the plan was imposed, or is not the best
        remarks.append(f"The plan is better {'without' if worth.steps else 'with'} it")
    return ". ".join(remarks)


def explain_worth(worth: ProjectWorth) -> str:
    cost = format_money(worth.cost)
    steps = f"{worth.steps:,} step{'s' * (worth.steps > 1)}"
    opening = f"{worth.project} is built in {steps}, for {cost}."
    if not worth.steps:
        rival = f", in place of {worth.displaces}" if worth.displaces else ""
        opening = f"{worth.project} is not built. One step would cost {cost}{rival}."
    if worth.net_benefit is None or worth.break_even_cost is None:
        unmet = "the required and existing rights would not fit the network, so it has no net benefit in dollars."
        reasons = {
            "infeasible": f"{'Without' if worth.steps else 'With'} it, {unmet}",
            "excluded": "Its sponsor is suspended, so it was left out of the auction.",
            "not-studied": "Its net benefit has not been worked out.",
        }
        return f"{opening} {reasons[worth.status]}"
    net = f"Its net benefit {'is' if worth.steps else 'would be'} {format_money(worth.net_benefit)}"
    if worth.break_even_cost <= 0:
        harm = "does more harm than good" if worth.break_even_cost else "adds nothing"
        return f"{opening} {net}: beside the rest of the plan, it {harm} even at no cost."
    return f"{opening} {net}, and it is worth building at any cost up to {format_money(worth.break_even_cost)}."


def what_it_relieves(worth: ProjectWorth) -> str:
    names = [limit_name(limit.element, limit.contingency, limit.period) for limit in worth.relieves]
    return some_of(names, _MOST_NAMED, "; ") or "None: the awards fit without it"


def who_needs(worth: ProjectWorth, names: Mapping[str, str]) -> str:
    shares = [f"{names[payer]} {format_share(share)}" for payer, share in worth.participant_shares.items()]
    return some_of(shares, _MOST_NAMED, "; ") or "No right, so it falls on load"
