"""A market's sells as offers of particular rights."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from txauction.exchange.cells import CellError, Names
from txauction.exchange.tables.curves import SEGMENT
from txauction.exchange.tables.rows_and_faults import Columns, TableReading, Values
from txauction.model.case import Case, ExistingRight, Offer
from txauction.model.fields import ABSENT
from txauction.model.money import format_mw
from txauction.model.periods import Periods
from txauction.model.problems import Remedy, did_you_mean, quoted

_OF_RIGHT = {"participant": "holder", "source": "source", "sink": "sink", "type": "type"}
_OF_OFFER = ("id", "mw", "price", "rejected")
_MOST_HINTS = 20
_NO_RIGHTS = Remedy("the auction has no existing rights yet", "--existing-rights")
_DIGITS = 9  # of MW, beyond which subtraction leaves only noise

Sell = tuple[int, Values]


def find_named_rights(reading: TableReading, columns: Columns, case: Case) -> list[ExistingRight | None]:
    """The right that each row sells, if it names one. The rest of the row must agree with it."""
    found: list[ExistingRight | None] = [None] * len(reading.rows)
    if "right" not in columns:
        return found
    rights, names, at = {right.id: right for right in case.existing_rights}, None, reading.layout.columns
    for row, (side, name) in enumerate(zip(columns["side"], columns["right"], strict=True)):
        columns["right"][row] = None
        if side != "sell" or not isinstance(name, str):
            continue
        try:
            if name not in rights:
                names = names or Names(case.existing_rights)
                name = names.resolve(name)
            if name not in rights:
                hint = did_you_mean(name, rights) if len(reading.faults) < _MOST_HINTS else ""
                raise CellError(f"unknown existing right {quoted(name)}{hint}", *([] if rights else [_NO_RIGHTS]))
        except CellError as error:
            reading.fault(row, at["right"], error.fault)
            continue
        right = found[row] = rights[name]
        columns["right"][row] = name
        check_agrees(reading, row, {key: columns[key][row] for key in _OF_RIGHT if key in columns}, right)
    return found


def check_agrees(reading: TableReading, row: int, values: Values, right: ExistingRight) -> None:
    for key, noun in _OF_RIGHT.items():
        if values.get(key) not in (held := getattr(right, key), None, ABSENT):
            cause = f"the {noun} of right {quoted(right.id)} is {quoted(held)}"
            reading.fault(row, reading.layout.columns.get(key), cause)


class Holdings:
    """The existing rights, and what is left of each once the offers so far are taken from it."""

    def __init__(self, case: Case, offers: Iterable[Offer], *, of_anyone: bool) -> None:
        self._periods, self._of_anyone = Periods(case), of_anyone
        self._rights = {right.id: right for right in case.existing_rights}
        self._offered: defaultdict[tuple[str, str | None], float] = defaultdict(float)
        for offer in offers:
            if offer.rejected is None and offer.right in self._rights:
                self._take(self._rights[offer.right], offer.periods, offer.mw)
        self._on_path: defaultdict[tuple[Any, ...], list[ExistingRight]] = defaultdict(list)
        self._whole: defaultdict[tuple[Any, ...], list[ExistingRight]] = defaultdict(list)
        # Rights of few periods are sold first, which leaves the others for sells that need them.
        for right in sorted(
            self._rights.values(), key=lambda right: (len(self._periods.keys(right.periods)), right.id)
        ):
            path = self._path(right.participant, right.source, right.sink, right.type)
            self._on_path[path].append(right)
            self._whole[path, frozenset(self._periods.keys(right.periods)), right.mw].append(right)

    def _path(self, holder: str | None, *path: str | None) -> tuple[Any, ...]:
        return None if self._of_anyone else holder, *path

    def _take(self, right: ExistingRight, periods: tuple[str, ...], mw: float) -> None:
        for period in self._periods.keys(periods or right.periods):
            self._offered[right.id, period] += mw

    def _left(self, right: ExistingRight, periods: tuple[str | None, ...]) -> float:
        if right.periods and not set(periods) <= set(right.periods):
            return 0
        return round(right.mw - max(self._offered.get((right.id, period), 0) for period in periods), _DIGITS)

    def _offer(self, values: Values, right: ExistingRight, **changes: Any) -> Values:
        offer: Values = {key: values[key] for key in _OF_OFFER if key in values} | {"right": right.id} | changes
        if "periods" in values:
            same = values["periods"] is not ABSENT and set(values["periods"]) == set(self._periods.of(right.periods))
            offer["periods"] = () if same else values["periods"]
        if offer.get("rejected") is None and ABSENT not in (offer.get("mw", ABSENT), offer.get("periods")):
            self._take(right, offer.get("periods", ()), offer["mw"])
        return offer

    def offers(self, reading: TableReading, sells: list[Sell]) -> Iterator[Sell]:
        """Sells that name a right come first, then those that are one whole right, then the rest."""
        unnamed, parts = [], []
        for row, values in sells:
            if values.get("right"):
                yield row, self._offer(values, self._rights[values["right"]])
            elif row in reading.faults:
                continue
            elif None in (values.get("source"), values.get("sink"), values.get("participant")):
                reading.fault(row, reading.column_of("right"), "names neither a right to sell, nor a seller and a path")
            else:
                unnamed.append((row, values))
        for row, values in unnamed:
            path, periods = self._wanted(values)
            whole = self._whole.get((path, frozenset(periods), values["mw"]), [])
            while whole and self._left(whole[0], periods) < values["mw"]:
                whole.pop(0)
            if whole:
                yield row, self._offer(values, whole.pop(0))
            else:
                parts.append((row, values))
        for row, values in sorted(parts, key=lambda sell: -len(self._wanted(sell[1])[1])):
            try:
                yield from ((row, offer) for offer in self._spread(values))
            except CellError as error:
                reading.fault(row, reading.column_of("mw"), error.fault)
        whose = "whoever holds rights" if self._of_anyone else "the seller's rights"
        rows = (f"row {reading.numbers[row]}" for row, _ in unnamed)
        reading.note(f"Sells that name no right were matched to {whose} on the path", rows)

    def has_any(self, values: Values) -> bool:
        """Whether the seller holds a right of a sell's path and type in any of its periods."""
        path, periods = self._wanted(values)
        rights = self._on_path.get(path, ())
        return any(not right.periods or not set(periods).isdisjoint(right.periods) for right in rights)

    def _wanted(self, values: Values) -> tuple[tuple[Any, ...], tuple[str | None, ...]]:
        path = self._path(values["participant"], values["source"], values["sink"], values.get("type", "obligation"))
        return path, self._periods.keys(values.get("periods", ()))

    def _spread(self, values: Values) -> list[Values]:
        """One offer if a single right has room for the sell, or else one for each right that it needs."""
        path, periods = self._wanted(values)
        room, wanted = [], values["mw"]
        for right in self._on_path.get(path, ()):
            if (left := self._left(right, periods)) > 0:
                if left >= wanted:
                    return [self._offer(values, right)]
                room.append((right, left))
        if not room or round(sum(left for _, left in room), _DIGITS) < wanted:
            raise self._shortage(values, sum(left for _, left in room))
        offers, mark = [], "." if SEGMENT in values["id"] else SEGMENT
        for number, (right, left) in enumerate(room, 1):
            if wanted > 0:
                offers.append(self._offer(values, right, id=f"{values['id']}{mark}{number}", mw=min(left, wanted)))
                wanted = round(wanted - left, _DIGITS)
        return offers

    def _shortage(self, values: Values, left: float) -> CellError:
        path, periods = self._wanted(values)
        holder, source, sink, kind = path
        who = "the holders have" if holder is None else f"{quoted(holder)} has"
        when = f" in {'each of ' * (len(periods) > 1)}{', '.join(map(str, periods[:4]))}" if periods[0] else ""
        held = f"{format_mw(left)} of {kind}s from {quoted(source)} to {quoted(sink)} left to sell{when}"
        remedies = [] if self._rights else [_NO_RIGHTS]
        if len(periods) > 1 and path in self._on_path:
            remedies = [Remedy("an offer sells one right, so rights held period by period need a sell for each period")]
        return CellError(f"sells {format_mw(values['mw'])}, but {who} {held}", *remedies)
