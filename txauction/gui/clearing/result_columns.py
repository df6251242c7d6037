"""The columns of a run's tables. What the auction does not use has none."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from operator import attrgetter, itemgetter
from typing import Any

from txauction.gui.clearing.figures import Choice, Figures
from txauction.gui.clearing.headline import TONES
from txauction.gui.diagram.look import some_of
from txauction.gui.tables.columns import Column, display_money, money_column, mw_column
from txauction.model.clearing import LimitFlow
from txauction.model.settlement import SettledRight
from txauction.settlement.wording import FIGURES, STANDINGS, outcome_words

PREMIUM = "What an option costs beyond the obligation on its path, since it gives no counterflow."


def _price(figures: Figures, label: str, value: Callable[[Any], Decimal | None], help: str = "") -> Column:
    return Column(label, value, f"$/{figures.unit}", display_money, help)


def _path(row: Any) -> str:
    return f"{row.source} → {row.sink}"


def _period(figures: Figures) -> list[Column]:
    return [Column("Period", attrgetter("period"))] if figures.case.periods[1:] and not figures.period else []


def _unbuilt(choice: Choice) -> str:
    return "" if choice.steps else "muted"


def plan(_: Figures) -> list[Column]:
    return [
        Column("Project", attrgetter("id"), tone=_unbuilt),
        Column("Built", attrgetter("steps"), numeric=True, help="Steps built.", tone=_unbuilt),
        Column("Of", attrgetter("offered"), numeric=True, help="Steps on offer.", tone=_unbuilt),
        Column("Cost", attrgetter("cost"), "$", display_money),
        Column("Each step adds", attrgetter("effect"), tone=_unbuilt),
    ]


def _kind(right: SettledRight) -> str:
    return f"{right.type} offered" if right.kind == "offer" else right.type


def awards(figures: Figures) -> list[Column]:
    case, options = figures.case, bool(figures.run.clearing.option_premiums)

    def price(label: str, field: str, help: str = "") -> Column:
        return _price(figures, label, lambda right: figures.price(getattr(right, field), right.periods), help)

    def marginal(right: SettledRight) -> Decimal | None:
        return figures.price(figures.run.clearing.marginal_prices.get(right.id), right.periods)

    periods = Column("Periods", lambda right: "; ".join(right.periods) or None, blank="all")
    return [
        Column("Right", attrgetter("id")),
        Column("Participant", attrgetter("participant"), blank="shared"),
        Column("Path", _path, whole=True),
        mw_column("Award", attrgetter("awarded_mw"), help="For an offer, the MW sold." if case.offers else ""),
        price("Price", "price", "Over all the right's periods." if case.periods else ""),
        Column("Outcome", partial(outcome_words, brief=True)),
        *([_price(figures, "Marginal price", marginal, FIGURES["Marginal price"])] if case.projects else []),
        *([Column("Type", _kind, minor=True)] if options or case.offers else []),
        *([periods] if case.periods[1:] else []),
        *([price("Premium", "premium", f"{PREMIUM} It is part of the price.")] if options else []),
        mw_column("Requested", attrgetter("requested_mw"), minor=True),
        price("Bid or offer" if case.offers else "Bid", "bid_price"),
    ]


def bus_prices(figures: Figures) -> list[Column]:
    meaning = "Of an obligation from this bus to the reference bus. Any obligation costs source less sink."
    return [
        Column("Bus", itemgetter(0)),
        Column("Name", itemgetter(1)),
        _price(figures, "Price", itemgetter(2), meaning),
    ]


def options(figures: Figures) -> list[Column]:
    def price(label: str, value: Callable[[Any], Decimal], help: str) -> Column:
        """The unit stands under the table, since the headings have no room for it."""
        return Column(label, lambda path: figures.price(value(path), [path.period]), "", display_money, help, True)

    return [
        Column("Path", _path),
        *_period(figures),
        price("Obligation", figures.obligation, "The source's price less the sink's."),
        price("Premium", attrgetter("premium"), PREMIUM),
        price("Option", lambda path: figures.obligation(path) + path.premium, "The obligation plus the premium."),
    ]


def binding(figures: Figures) -> list[Column]:
    def lines(limit: LimitFlow) -> str | None:
        return some_of(figures.listed.get(limit.contingency or "", ())) or None

    shadow = _price(
        figures,
        "Shadow price",
        lambda limit: figures.price(limit.shadow_price, [limit.period]),
        "What one more MW of this limit would be worth to the bids, with the plan fixed.",
    )
    priced = any(limit.shadow_price is not None for limit in figures.run.clearing.binding)
    return [
        Column("Limit of", attrgetter("element")),
        *_period(figures),
        Column(
            "After losing", attrgetter("contingency"), blank="nothing", help="The contingency under which it binds."
        ),
        *([shadow] if priced else []),
        mw_column("Flow", attrgetter("flow"), help="On one circuit; negative against its from-to direction."),
        mw_column("Limit", attrgetter("limit")),
        *([Column("Lines lost together", lines)] if figures.listed else []),
    ]


def raised(figures: Figures) -> list[Column]:
    return [
        Column("Limit of", attrgetter("element")),
        *_period(figures),
        Column("Kind", attrgetter("kind")),
        mw_column("On offer", attrgetter("on_offer"), help="The period's rating times the capacity share."),
        mw_column("Raised to", attrgetter("mw"), help="The greatest flow of the existing rights, with nothing built."),
    ]


def links(figures: Figures) -> list[Column]:
    poles = figures.case.poles
    return [
        Column("Link", attrgetter("link")),
        Column("Path", lambda flow: f"{poles[flow.link].from_bus} → {poles[flow.link].to_bus}"),
        *_period(figures),
        mw_column("Flow", attrgetter("mw"), help="Of all its steps together. A negative flow runs back."),
    ]


def standing_column(label: str, standing: Callable[[Any], str]) -> Column:
    """For a list of runs or a sweep's points, as are `money_columns`."""
    return Column(label, lambda row: STANDINGS[standing(row)], tone=lambda row: TONES[standing(row)])


def money_columns() -> list[Column]:
    return [
        money_column("Remuneration", attrgetter("remuneration"), help=FIGURES["Remuneration"]),
        money_column("Uplift", lambda row: row.uplift if row.uplift >= 0 else None, help=FIGURES["Uplift"]),
        money_column("Surplus", lambda row: -row.uplift if row.uplift < 0 else None, help=FIGURES["Surplus"]),
    ]
