"""The sales among an auction's results, which reduce the rights that were held before it."""

import dataclasses
from collections import defaultdict
from collections.abc import Collection, Iterator
from decimal import Decimal

from txauction.exchange.cells import CellError, Names
from txauction.exchange.tables.rows_and_faults import TableReading, Values
from txauction.exchange.tables.sales import Holdings, Sell, check_agrees
from txauction.model.case import Case, ExistingRight
from txauction.model.edits import free_id
from txauction.model.money import exact, format_mw
from txauction.model.periods import Periods
from txauction.model.problems import quoted

_NOT_HELD = "Sells a right that the auction does not hold, so nothing was reduced"
_APPLIED = "Not taken off again, since the auction already holds the purchases of these results"
_REPEATABLE = "Reduced by a sale; importing this file again would reduce it again"

Left = dict[str | None, Decimal]  # a right's MW in each of its periods


def apply_sales(reading: TableReading, sales: list[Sell], case: Case, fresh: Collection[str], *, replace: bool) -> None:
    """Add the reduced rights to the reading's records. `fresh` are the rights from the import's earlier files."""
    bought = reading.records["existing_rights"]
    held = {right.id: right for right in case.existing_rights if right.id in fresh or not replace}
    # Results hold no mark of having been imported, but their purchases show it.
    imported_before = bool(bought) and bought.keys() <= held.keys()
    bought_afresh = any(key in fresh for key in bought)
    rights, periods = held | bought, Periods(case)
    left: defaultdict[str, Left] = defaultdict(dict)
    applied: list[str] = []
    not_held: list[str] = []
    rows: dict[str, int] = {}  # of each right's first sale

    def is_reduced_already(key: str) -> bool:
        given_anew = key in bought or (key in fresh and not bought_afresh)
        return imported_before and not given_anew

    outstanding = []
    for row, values in _with_rights(reading, sales, rights):
        if values["right"] and values["right"] not in rights:
            not_held.append(f"row {reading.numbers[row]} (right {values['right']})")
        elif values["right"] and is_reduced_already(values["right"]):
            applied.append(f"row {reading.numbers[row]}")
        else:
            outstanding.append((row, values))
    candidates = tuple(right for right in rights.values() if not is_reduced_already(right.id))
    holdings = Holdings(dataclasses.replace(case, existing_rights=candidates), (), of_anyone=False)
    matchable = []
    for row, values in outstanding:
        if values["right"] or holdings.has_any(values):
            matchable.append((row, values))
        else:
            (applied if imported_before else not_held).append(f"row {reading.numbers[row]}")
    for row, sale in holdings.offers(reading, matchable):
        right = rights[sale["right"]]
        left[right.id] = left[right.id] or dict.fromkeys(periods.keys(right.periods), exact(right.mw))
        rows.setdefault(right.id, row)
        try:
            _take(left[right.id], right, periods.keys(sale.get("periods") or right.periods), sale["mw"])
        except CellError as error:
            reading.fault(row, reading.column_of("mw"), error.fault)
    _keep_remainders(reading, [(rights[key], left[key], row) for key, row in rows.items()], rights)
    reading.note(_NOT_HELD, not_held)
    reading.note(_APPLIED, applied)


def _with_rights(reading: TableReading, sales: list[Sell], rights: dict[str, ExistingRight]) -> Iterator[Sell]:
    """Each sale, with the id of the right that it names: in a column for that, or as its own id."""
    names = Names(rights.values(), full_names=False)
    for row, values in sales:
        try:
            own = names.resolve(values["id"]) if values["id"] else None
            named = names.resolve(values["right"]) if values.get("right") else own if own in rights else None
        except CellError as error:
            reading.fault(row, reading.column_of("right"), error.fault)
            continue
        if named in rights:
            check_agrees(reading, row, values, rights[named])
        sale: Values = values | {"id": values["id"] or "", "right": named}
        yield row, sale


def _take(left: Left, right: ExistingRight, periods: tuple[str | None, ...], mw: float) -> None:
    for period in periods:
        if left.get(period, 0) < exact(mw):
            when = f" in {quoted(period)}" if period else ""
            has = format_mw(left.get(period, 0))
            raise CellError(f"sells {format_mw(mw)}, but right {quoted(right.id)} has {has} left{when}")
        left[period] -= exact(mw)


def _id_for(part: ExistingRight, rights: dict[str, ExistingRight], taken: set[str]) -> str:
    """A free id, or the one that an earlier import of the same files gave this very part."""
    taken.add(part.id)
    while True:
        key = free_id(part.id, taken)
        if key not in rights or rights[key] == dataclasses.replace(part, id=key):
            return key


def _keep_remainders(
    reading: TableReading, sold: list[tuple[ExistingRight, Left, int]], rights: dict[str, ExistingRight]
) -> None:
    """A right has one MW in all its periods, so one that is sold in only some of them is divided."""
    records = reading.records["existing_rights"]
    warning = "Reduced by a sale" if records else _REPEATABLE
    reduced, gone = [], []
    taken: set[str] = set()
    for right, left, row in sold:
        reading.extended.add(right.id)
        levels = sorted({mw for mw in left.values() if mw}, reverse=True)
        if not levels:
            records.pop(right.id, None)
            reading.dropped.add(right.id)
            gone.append(right.id)
        for number, level in enumerate(levels):
            named = tuple(period for period, mw in left.items() if mw == level and period)
            whole = len(named) in (0, len(left))
            part = dataclasses.replace(right, mw=float(level), periods=right.periods if whole else named)
            key = _id_for(part, rights, taken) if number else right.id
            records[key] = dataclasses.replace(part, id=key)
            reading.row_of.setdefault(key, row)
            reduced.append(f"{key} (now {format_mw(level)}{'' if whole else ' in ' + '; '.join(named)})")
    reading.note(warning, reduced)
    reading.note("Sold in full, and removed", gone)
