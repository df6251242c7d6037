"""The tables from which any right's price can be worked out."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from operator import attrgetter

from txauction.exchange.documents.content import MOST_PRINTED, Column, Field, Row, Table, Unit, tabulate
from txauction.exchange.documents.rights import PATH, hourly
from txauction.model.case import Case
from txauction.model.clearing import Clearing, OptionPremium
from txauction.model.money import exact
from txauction.model.periods import Periods, capacity_share

_HUB_STEP = Decimal("1E-8")  # so far finer than a right's price that the difference of two rounds to it
_MOST_DETAIL_PRINTED = 300


def hub_prices(case: Case, bus_prices: Mapping[str, Decimal]) -> dict[str, Decimal]:
    prices = {}
    for hub in case.hubs:
        weights = {bus: exact(weight) for bus, weight in sorted(hub.weights.items())}
        mean = sum((weight * bus_prices[bus] for bus, weight in weights.items()), Decimal()) / sum(weights.values())
        prices[hub.id] = mean.quantize(_HUB_STEP) + 0
    return prices


def point_prices(case: Case, clearing: Clearing) -> dict[str | None, dict[str, Decimal]]:
    """{period: {bus or hub: price}}. The one period of a case that lists none is None."""
    by_period: dict[str | None, Mapping[str, Decimal]] = {None: clearing.bus_prices}
    if case.periods:
        by_period = {period.id: (clearing.period_prices or {})[period.id] for period in case.periods}
    return {
        period: {bus.id: prices[bus.id] for bus in case.buses} | hub_prices(case, prices)
        for period, prices in by_period.items()
    }


def price_tables(case: Case, clearing: Clearing, premiums: Sequence[OptionPremium]) -> Iterator[Table]:
    yield _bus_prices(case, clearing)
    if case.hubs:
        yield from _hubs(case, clearing)
    if case.periods:
        yield _period_prices(case, clearing)
    if premiums:
        yield _premiums(case, premiums)


def periods_table(case: Case, *, network: bool = True) -> Table:
    """With `network`, also the capacity that was on offer in each."""
    fields: list[Field] = [
        (Column("Period"), attrgetter("id")),
        (Column("First day"), attrgetter("start")),
        (Column("Last day"), attrgetter("end")),
        (Column("Time of use"), attrgetter("time_of_use")),
        (Column("Hours", Unit.NUMBER), lambda period: None if period.hours is None else exact(period.hours)),
    ]
    if network:
        fields += [
            (Column("Capacity on offer", Unit.PERCENT), lambda period: 100 * exact(capacity_share(case, period))),
            (Column("Lines out"), lambda period: "; ".join(period.lines_out) or None),
        ]
    used = [(column, read) for column, read in fields if any(read(period) is not None for period in case.periods)]
    return tabulate("Periods", used, case.periods, name="Periods", abreast=2)


def _bus_prices(case: Case, clearing: Clearing) -> Table:
    named = any(bus.name for bus in case.buses)
    return Table(
        "Bus prices",
        (Column("Bus"), *([Column("Name")] if named else []), Column("Price", Unit.PRICE)),
        [(bus.id, *([bus.name] if named else []), clearing.bus_prices[bus.id]) for bus in case.buses],
        note=f"{'Summed over all the periods. ' if case.periods else ''}An obligation's price is the price at its "
        f"source less the price at its sink. The reference bus is {case.reference_bus}.",
        name="Bus prices",
        abreast=3,
        most_printed=MOST_PRINTED,
    )


def _hubs(case: Case, clearing: Clearing) -> Iterator[Table]:
    yield Table(
        "Hub prices",
        (Column("Hub"), Column("Price", Unit.PRICE)),
        list(hub_prices(case, clearing.bus_prices).items()),
        note="A hub's price is the sum of weight × bus price over its buses, divided by the sum of its weights.",
        name="Hub prices",
        abreast=3,
        most_printed=MOST_PRINTED,
    )
    yield Table(
        "Hub weights",
        (Column("Hub"), Column("Bus"), Column("Weight", Unit.NUMBER)),
        [(hub.id, bus, exact(weight)) for hub in case.hubs for bus, weight in sorted(hub.weights.items())],
        name="Hub weights",
        abreast=3,
        most_printed=_MOST_DETAIL_PRINTED,
    )


def _period_prices(case: Case, clearing: Clearing) -> Table:
    periods = Periods(case)
    rows: list[Row] = [
        (period, point, price, hourly(periods, price, (period,) if period else ()))
        for period, prices in point_prices(case, clearing).items()
        for point, price in prices.items()
    ]
    timed = any(period.hours for period in case.periods)
    return Table(
        "Prices by period",
        (Column("Period"), Column("Bus or hub"), Column("Price", Unit.PRICE), Column("Price", Unit.HOURLY, timed)),
        rows,
        note="A right's price is the sum of its prices in its periods.",
        name="Period prices",
        abreast=2,
        most_printed=_MOST_DETAIL_PRINTED,
    )


def _premiums(case: Case, premiums: Sequence[OptionPremium]) -> Table:
    periods = Periods(case)
    fields: list[Field] = [*PATH, (Column("Premium", Unit.PRICE), attrgetter("premium"))]
    if case.periods:
        fields.insert(0, (Column("Period"), attrgetter("period")))
    if any(period.hours for period in case.periods):
        fields.append((Column("Premium", Unit.HOURLY), lambda row: hourly(periods, row.premium, (row.period,))))
    return tabulate(
        "Option premiums",
        fields,
        premiums,
        note="An option's price is the obligation's on the same path, plus the premium in each of its periods.",
        name="Option premiums",
        abreast=2,
        most_printed=_MOST_DETAIL_PRINTED,
    )
