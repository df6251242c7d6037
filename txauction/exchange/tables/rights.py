"""The rows of bids, offers, existing rights and requirements."""

from collections.abc import Collection, Iterator
from typing import Any

from txauction.exchange.options import ImportOptions
from txauction.exchange.tables import ids
from txauction.exchange.tables.curves import curve_of, split_curves
from txauction.exchange.tables.products import apply_hours, read_products, read_rejections
from txauction.exchange.tables.rows_and_faults import Columns, TableReading, Values, as_rows
from txauction.exchange.tables.sales import Holdings, find_named_rights
from txauction.exchange.tables.sold_rights import apply_sales
from txauction.model.case import Case, ExistingRight
from txauction.model.fields import ABSENT
from txauction.model.periods import Periods
from txauction.model.problems import Remedy, quoted


def read_quotes(
    reading: TableReading, columns: Columns, case: Case, options: ImportOptions, fresh: Collection[str]
) -> None:
    """Bids and offers, of which one file may hold both. `fresh` are the ids from the import's earlier files."""
    read_products(reading, columns)
    _read_minimums(reading, columns)
    known = {row.id: row for row in (*case.bids, *case.offers)}
    ids.match_known(reading, columns, list(known.values()))
    anonymous = _is_anonymous(reading, columns, case)
    sold = find_named_rights(
        reading, {**columns, "participant": [None] * len(reading.rows)} if anonymous else columns, case
    )
    rights = {right.id: right for right in case.existing_rights}
    # With --replace the auction's rows are on their way out, so their ids and their MW are free.
    staying = {key: row for key, row in known.items() if key in fresh or not options.replace}
    if any(sold):
        given = columns.get("participant") or [None] * len(reading.rows)
        columns["participant"] = [right.participant if right else who for right, who in zip(sold, given, strict=True)]
    if "participant" in columns:
        owners = {
            key: getattr(rights.get(getattr(row, "right", ""), row), "participant", "") for key, row in staying.items()
        }
        ids.keep_bidders_apart(reading, columns, owners, fresh)
    ids.check_unique(reading, columns)
    apply_hours(reading, columns, _terms(columns, sold, known, rights), Periods(case), options)
    ids.make_missing(reading, columns, known)
    read_rejections(columns, known)
    if reading.terms and staying:
        _check_same_dates(reading, columns, case, staying)
    reading.dropped = set(columns["id"]) if known else set()
    sells = _build_bids(reading, columns, case, options)
    if reading.table == "offers" and not columns.keys() & {"right", "source"}:
        fields = ("id", "mw", "price", "periods", "rejected")
        reading.build(
            "offers", ((row, {key: values[key] for key in fields if key in values}) for row, values in sells), case
        )
    elif sells or reading.table == "offers" or "side" in reading.layout.columns:
        others = (row for row in case.offers if row.id in staying and not {row.id, curve_of(row.id)} & reading.dropped)
        offers = Holdings(case, others, of_anyone=anonymous).offers(reading, sells) if sells else ()
        reading.build("offers", sorted(offers, key=lambda offer: offer[0]), case)


def _read_minimums(reading: TableReading, columns: Columns) -> None:
    """A minimum of 0 is none, and "all or none" is a minimum of the bid's MW."""
    whole = columns.pop("all_or_none", None)
    if whole is None and "minimum_mw" not in columns:
        return
    minimums = [mw or None for mw in columns.get("minimum_mw") or [None] * len(reading.rows)]
    for row, minimum in enumerate(minimums):
        is_whole = bool(whole and whole[row] is True)
        if not is_whole and minimum in (None, ABSENT):
            continue
        column = reading.column_of("all_or_none" if is_whole else "minimum_mw")
        if columns["side"][row] == "sell":
            reading.fault(row, column, "is for bids only, since any part of an offer may be sold")
        elif reading.has_curves:
            reading.fault(row, column, "does not fit a curve", Remedy("give each step a row, with its own minimum"))
        elif is_whole and "mw" not in columns:
            reading.fault(row, column, "needs the bid's MW in the same row")
        elif is_whole:
            minimums[row] = columns["mw"][row]
    columns["minimum_mw"] = minimums


def _build_bids(
    reading: TableReading, columns: Columns, case: Case, options: ImportOptions
) -> list[tuple[int, Values]]:
    """Returns the rows that sell."""
    if reading.has_curves:
        rows = list(split_curves(reading, list(as_rows(columns)), options.curves))
        buys = ((row, _of_bid(values)) for row, values in rows if values["side"] == "buy")
        if reading.table == "bids":
            reading.build("bids", buys, case)
        return [(row, values) for row, values in rows if values["side"] == "sell"]
    if reading.table == "bids":
        reading.build_whole("bids", _of_bid(columns), [side == "buy" for side in columns["side"]], case)
    return _sells(columns)


def _sells(columns: Columns) -> list[tuple[int, Values]]:
    selling = [row for row, side in enumerate(columns["side"]) if side == "sell"]
    sells = {name: list(map(values.__getitem__, selling)) for name, values in columns.items()}
    return [(selling[at], values) for at, values in as_rows(sells)]


def _of_bid(values: Values) -> Values:
    return {name: value for name, value in values.items() if name not in ("side", "right")}


def _is_anonymous(reading: TableReading, columns: Columns, case: Case) -> bool:
    """Whether the rows are everybody's. Those of a published list are, unless they are given to a holder."""
    return reading.layout.is_anonymous and all(
        right.participant != columns["participant"][0] for right in case.existing_rights
    )


def _terms(
    columns: Columns, sold: list[ExistingRight | None], known: dict[str, Any], rights: dict[str, ExistingRight]
) -> list[Any]:
    """The periods that each row's price is for: its own, or those of the row that it updates or the right it sells."""
    terms = list(columns.get("periods") or (getattr(known.get(key), "periods", ()) for key in columns["id"]))
    for row, term in enumerate(terms):
        if term == () and (right := sold[row] or rights.get(getattr(known.get(columns["id"][row]), "right", ""))):
            terms[row] = right.periods
    return terms


def _check_same_dates(reading: TableReading, columns: Columns, case: Case, known: dict[str, Any]) -> None:
    """A bidder who numbers each month's file from 1 does not mean July's bid to take the place of January's."""
    starts = {period.id: period.start for period in case.periods if period.start}
    for row, (key, periods) in enumerate(zip(columns["id"], columns.get("periods", ()), strict=False)):
        old = known.get(key) or known.get(f"{key}#1")
        if old and periods is not ABSENT and old.periods != periods:
            before, after = ({starts[each] for each in named if each in starts} for named in (old.periods, periods))
            if before and after and not before & after:
                cause = f"{quoted(key)} is already the id of a bid for {quoted(old.periods[0])}"
                remedies = Remedy("give this row another id"), Remedy("replace all the bids", "--replace")
                reading.fault(row, reading.column_of("id"), cause, *remedies)


def read_rights(
    reading: TableReading, columns: Columns, case: Case, options: ImportOptions, fresh: Collection[str]
) -> None:
    """Existing rights or requirements."""
    read_products(reading, columns)
    known = {row.id: row for row in case.rows(reading.table)}
    ids.match_known(reading, columns, case.rows(reading.table))
    sales = _sells(columns) if "side" in columns else []
    columns.pop("side", None)
    columns.pop("right", None)
    for row, _ in sales:  # which keeps it out of the rights held
        columns["id"][row] = ABSENT
    by_period = reading.table == "existing_rights" and bool(reading.terms) and "periods" in columns
    if not by_period:
        ids.check_unique(reading, columns)
    ids.make_missing(reading, columns, known)
    rows = as_rows(columns)
    if by_period:
        monthly = "start" not in reading.layout.columns and any(term and term.days for term in set(reading.terms))
        earlier = {key: right for key, right in known.items() if key in fresh or (monthly and not options.replace)}
        rows = _joined(reading, rows, earlier, case)
    reading.build(reading.table, rows, case)
    if sales and not reading.faults:  # a faulty row may be the very right that is sold
        apply_sales(reading, sales, case, fresh, replace=options.replace)


def _joined(
    reading: TableReading, rows: Iterator[tuple[int, Values]], earlier: dict[str, ExistingRight], case: Case
) -> Iterator[tuple[int, Values]]:
    """A market lists a right once for each time of use, and again in each month's file."""
    places = {period.id: place for place, period in enumerate(case.periods)}
    found: dict[str, tuple[int, Values]] = {}

    def together(one: tuple[str, ...], other: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted({*one, *other}, key=places.__getitem__))

    for row, values in rows:
        first, right = found.setdefault(values["id"], (row, values))
        if first == row or row in reading.faults or first in reading.faults:
            continue
        apart = values["periods"] and right["periods"] and not set(values["periods"]) & set(right["periods"])
        if apart and values | {"periods": ()} == right | {"periods": ()}:
            right["periods"] = together(right["periods"], values["periods"])
        else:
            rule = ", and a right has one holder, path, type and MW in all its periods" if apart else ""
            message = f"{quoted(values['id'])} is already the id of row {reading.numbers[first]}{rule}"
            reading.fault(row, reading.column_of("id"), message)
    for row, right in found.values():
        if (old := earlier.get(right["id"])) and old.periods and row not in reading.faults and right["periods"]:
            if all(getattr(old, name) == value for name, value in right.items() if name != "periods"):
                right["periods"] = together(old.periods, right["periods"])
                reading.extended.add(old.id)
            elif beyond := set(old.periods) - set(right["periods"]):
                rule = "a right has one holder, path, type and MW in all its periods, so give this row another id"
                message = f"{quoted(old.id)} is also held in {quoted(min(beyond))}, with other values; {rule}"
                reading.fault(row, reading.column_of("id"), message)
        yield row, right
