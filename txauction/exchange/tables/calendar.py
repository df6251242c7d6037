"""Dates, months and times of use as periods: those that the auction has, and those that it needs."""

import dataclasses
import re
from bisect import bisect_right
from collections.abc import Collection, Iterable
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from txauction.exchange.cells import CellError
from txauction.exchange.dates import month_number, month_of, parse_month
from txauction.exchange.notes import Note, listed
from txauction.exchange.remedies import LIST_PERIODS
from txauction.exchange.tables.columns import squeezed
from txauction.exchange.tables.headers import ALL_HOURS, WORDS
from txauction.model import limits
from txauction.model.case import Case, Period
from txauction.model.periods import TIMES_OF_USE, hours_between, make_periods, span
from txauction.model.problems import Fault, Remedy, did_you_mean, quoted

Days = tuple[date, date]  # the first and the last

_DAY = timedelta(1)
# The ways in which markets divide the hours. The last one's off-peak is its two later blocks together.
_SCHEMES = (TIMES_OF_USE, ("Peak", "Off-peak"), ("Peak", "WkndOnPeak", "DailyOffPeak"))
_SEASONS = ("spring", "summer", "fall", "autumn", "winter")


class Term(NamedTuple):
    """When a row applies, as its file says it."""

    days: Days | None = None
    name: str = ""  # of a month or a season
    block: str = ""  # the time of use
    whole: bool = False  # it says "All" where others name a month
    of_ercot: bool | None = None  # whether its file is evidently ERCOT's, or evidently another market's


def block_named(text: str) -> str:
    return WORDS["time_of_use"].get(squeezed(text), text)


def _term_of(period: Period) -> Term:
    """A period without the fields for it may say when it is in its id, as `Summer Peak` does."""
    words = period.id.split(" ")
    ends = ((" ".join(words[:at]), block_named(" ".join(words[at:]))) for at in range(len(words)))
    blocks = {block_named(period.time_of_use)} if period.time_of_use else set(WORDS["time_of_use"].values())
    name, block = next((end for end in ends if end[1] in blocks), (period.id, block_named(period.time_of_use or "")))
    return Term(span([period]) or parse_month(name), name, "" if block == ALL_HOURS else block)


def _is_ercots_off_peak(period: Period) -> bool:
    days = span([period])
    return bool(days and _term_of(period).block == "Off-peak" and period.hours == hours_between(*days, "Off-peak"))


def _kind(name: str) -> str | None:
    """Names of one kind, such as JUN and JUL, cannot overlap. Of others nothing is known."""
    word = re.match(r"q(?=[1-4])|[a-z]*", name.casefold())
    first = word[0] if word else ""
    return "month" if month_number(first) else "season" if first in _SEASONS else "quarter" if first == "q" else None


def _pieces(spans: Iterable[Days]) -> list[Days]:
    """The days covered, cut at the end of each month and wherever a span starts or ends."""
    spans = sorted(set(spans))
    cuts = sorted({day for first, last in spans for day in (first, last + _DAY)})
    pieces = []
    day = date.min
    for first, last in spans:
        day = max(day, first)
        while day <= last:
            pieces.append((day, min(month_of(day)[1], cuts[bisect_right(cuts, day)] - _DAY)))
            day = pieces[-1][1] + _DAY
    return pieces


class Calendar:
    """Settles the terms of all an import's files together, so that their order makes no difference."""

    def __init__(self, case: Case, terms: Collection[Term], hours: Decimal | None = None) -> None:
        self._case = case
        self._periods = {period.id: period for period in case.periods}
        self._terms = {period.id: _term_of(period) for period in case.periods}
        self._had = set(self._periods)
        self._settled: dict[Term, Collection[str] | Fault] = {}
        self._given_hours: str | None = None  # the period whose hours the operator gave
        self.notes: list[Note] = []
        # A file of one product, whose hours the operator gives, is one period however long it lasts.
        one_term = len({term._replace(of_ercot=None) for term in terms}) == 1
        self._one_product = hours is not None and one_term and not case.periods
        self._blocks = {term.block for term in (*terms, *self._terms.values())} - {"", ALL_HOURS}
        if len(self._blocks) > 1:  # a misspelt one must not change how the others are read
            self._blocks &= {*WORDS["time_of_use"].values(), *(term.block for term in self._terms.values())}
        dated = [term.days for term in terms if term.days and not self._named(term.name)]
        if not self._blocks and not self._one_product and not case.periods:
            divided = any(term.days and term.block and term.of_ercot is not False for term in terms)
            self._blocks = {*TIMES_OF_USE} if divided else set()
        self._scheme = self._choose_scheme(terms)
        self._pieces = dated if self._one_product else _pieces(dated)
        self._date_bare_periods()
        for term in sorted(terms, key=lambda term: (not term.days, not term.name, term.block == ALL_HOURS)):
            try:
                self._settled[term] = self._settle(term)
            except CellError as error:
                self._settled[term] = error.fault
        if hours is not None and one_term:
            self._take_hours(hours)
        self.periods = self._in_order()
        self._places = {period.id: place for place, period in enumerate(self.periods)}
        self._describe()

    def _choose_scheme(self, terms: Collection[Term]) -> tuple[str, ...]:
        """Off-peak is nights only in ERCOT, and takes in the weekend elsewhere. The word alone does not say which."""
        schemes: Iterable[tuple[str, ...]] = _SCHEMES
        of_ercot = any(term.of_ercot for term in terms) or any(map(_is_ercots_off_peak, self._case.periods))
        if self._blocks == {"Off-peak"} and not of_ercot:
            schemes = _SCHEMES[1:]
        return next((each for each in schemes if self._blocks <= {*each, "Off-peak"}), ())

    def periods_of(self, term: Term) -> tuple[str, ...]:
        """Empty means all. Raises CellError."""
        found = self._settled[term]
        if isinstance(found, Fault):
            raise CellError(found.cause, *found.remedies)
        if not (term.days or term.name) and term.block in ("", ALL_HOURS):
            return ()
        return tuple(sorted(found, key=self._places.__getitem__))

    def spans_beyond(self, terms: Iterable[Term]) -> bool:
        """Whether there are now months or seasons that neither the auction nor these terms had."""
        fixed = {*terms, *map(_term_of, self._case.periods)}
        pieces, names = _pieces(term.days for term in fixed if term.days), {squeezed(term.name) for term in fixed}
        return any(
            not any(first <= term.days[0] <= last for first, last in pieces)
            if term.days
            else term.name and squeezed(term.name) not in names
            for key, term in self._terms.items()
            if key not in self._had
        )

    def _named(self, name: str) -> list[str]:
        """The periods without dates that go by a name."""
        wanted = squeezed(name)
        undated = ((key, term) for key, term in self._terms.items() if not term.days)
        return [key for key, term in undated if wanted in (squeezed(term.name), squeezed(key))] if wanted else []

    def _date_bare_periods(self) -> None:
        """Periods that are only a time of use take the rows' dates, or another month's file would fit them too."""
        bare = [self._periods[key] for key, term in self._terms.items() if not (term.days or term.name)]
        if not bare or not self._pieces or len(bare) < len(self._periods):
            return
        if len(self._pieces) == 1:
            for period in bare:
                dated = self._make(self._pieces[0], "", self._terms[period.id].block)
                if dated:
                    fields: dict[str, Any] = {"start": dated.start, "end": dated.end, "time_of_use": dated.time_of_use}
                    self._put(dataclasses.replace(period, hours=period.hours or dated.hours, **fields))
            first, last = self._pieces[0]
            self.notes.append(Note(f"Given the rows' dates, {first} to {last}", [period.id for period in bare]))
            return
        case = self._case
        rows: tuple[Any, ...] = (*case.projects, *case.existing_rights, *case.requirements, *case.bids, *case.offers)
        if len(self._pieces) * len(bare) <= limits.MAX_PERIODS and not any(row.periods for row in rows):
            for period in bare:
                block = self._terms.pop(self._periods.pop(period.id).id).block
                for dated in filter(None, (self._make(days, "", block) for days in self._pieces)):
                    kept = ("capacity_share", "lines_out", "limit_mw", "emergency_mw")
                    self._put(dataclasses.replace(dated, **{name: getattr(period, name) for name in kept}))

    def _make(self, days: Days | None, name: str, block: str) -> Period | None:
        """None if the days have no hour of the block."""
        if not days:
            return Period(id=f"{name} {block}".strip(), time_of_use=block or None)
        if not block or self._scheme == TIMES_OF_USE:
            return next(iter(make_periods(*days, by_month=False, times_of_use=[block] if block else ())), None)
        (period,) = make_periods(*days, by_month=False, times_of_use=())
        return dataclasses.replace(period, id=f"{period.id} {block}", hours=None, time_of_use=block)

    def _put(self, period: Period) -> None:
        self._periods[period.id], self._terms[period.id] = period, _term_of(period)

    def _add(self, days: Days | None, name: str, block: str) -> list[str]:
        if (period := self._make(days, name, block)) is None:
            return []
        if len(self._periods) >= limits.MAX_PERIODS:
            raise CellError(f"needs more than {limits.MAX_PERIODS:,} periods, which is the limit")
        if period.id in self._periods:
            raise CellError(f"does not fit the dates and time of use of period {quoted(period.id)}", LIST_PERIODS)
        self._put(period)
        return [period.id]

    def _settle(self, term: Term) -> list[str]:
        if term.whole and any(each.name and key not in self._had for key, each in self._terms.items() if not each.days):
            raise CellError("covers every month, but other rows name only some", LIST_PERIODS)
        named = self._named(term.name)
        undivided = term.block == ALL_HOURS and not any(self._terms[key].block for key in named)
        if not (term.days or term.name or term.block) or (named and (undivided or not term.block)):
            return named
        if term.days and len(self._pieces) > limits.MAX_PERIODS:
            raise CellError(f"the rows' dates need more than {limits.MAX_PERIODS:,} periods, which is the limit")
        found = []
        for block in self._blocks_of(term):
            if term.days and not named:
                found += self._in_days(term.days, block)
            else:
                found += self._in_season(term.name, block) if term.name else self._in_every_season(block)
        if not found and term.days:
            raise CellError(f"has no {term.block} hours from {term.days[0]} to {term.days[1]}")
        return found

    def _blocks_of(self, term: Term) -> Collection[str]:
        existing = {each.block for each in self._terms.values()} - {""}
        if term.block in ("", ALL_HOURS):
            if self._blocks and (existing or not self._periods):
                return self._scheme or sorted(self._blocks)
            return [""] if term.days or term.name else []
        if term.block == "Off-peak" and term.of_ercot is False and self._scheme == TIMES_OF_USE:
            cause = "is another market's off-peak, which may not have the hours of ERCOT's beside PeakWD and PeakWE"
            raise CellError(cause, Remedy("if it has, head the column time_of_use and write Off-peak"))
        if term.block == "Off-peak" and self._scheme == _SCHEMES[-1] and term.block not in existing:
            return self._scheme[1:]
        if term.block in existing or self._blocks == {term.block}:
            return [term.block]
        if term.block in self._scheme and existing <= {*self._scheme}:
            return [term.block]
        if term.block not in WORDS["time_of_use"].values():
            hint = did_you_mean(term.block, (*TIMES_OF_USE, *existing))
            raise CellError(f"unknown time of use {quoted(term.block)}{hint}", *([] if hint else [LIST_PERIODS]))
        if not any(self._blocks <= {*each} for each in _SCHEMES):
            others = listed([quoted(block) for block in sorted(self._blocks - {term.block})])
            raise CellError(f"{quoted(term.block)} may share hours with {others}", LIST_PERIODS)
        return [term.block]

    def _in_days(self, days: Days, block: str) -> list[str]:
        first, last = days
        found = []
        taken: set[Days] = set()
        for key, term in self._terms.items():
            if not term.days:
                raise CellError(f"has dates, but period {quoted(key)} has none", LIST_PERIODS)
            start, end = term.days
            if start > last or end < first or (term.block and block and term.block != block):
                continue
            if start < first or end > last or term.block != block:
                raise CellError(f"covers only part of period {quoted(key)}, {start} to {end}", LIST_PERIODS)
            found.append(key)
            taken.add(term.days)
        pieces = {piece for piece in self._pieces if first <= piece[0] <= last} - taken
        for piece in _pieces(pieces | taken) if pieces and taken else sorted(pieces):
            if not any(start <= piece[0] <= end for start, end in taken):
                found += self._add(piece, "", block)
        return found

    def _in_season(self, name: str, block: str) -> list[str]:
        named = self._named(name)
        if found := [key for key in named if self._terms[key].block == block]:
            return found
        self._check_divided(named, block)
        kinds = {None if term.days else _kind(term.name) for term in self._terms.values()}
        if not named and self._periods and (not _kind(name) or kinds != {_kind(name)}):
            if hint := did_you_mean(name, self._had):
                raise CellError(f"unknown period {quoted(name)}{hint}")
            other = next(iter(self._periods))
            raise CellError(f"unknown period {quoted(name)}, which may overlap {quoted(other)}", LIST_PERIODS)
        return self._add(None, self._terms[named[0]].name if named else name, block)

    def _in_every_season(self, block: str) -> list[str]:
        if found := [key for key, term in self._terms.items() if term.block == block]:
            return found
        self._check_divided(self._periods, block)
        seasons = dict.fromkeys((term.days, "" if term.days else term.name) for term in self._terms.values())
        if any(days for days, _ in seasons):
            seasons = dict.fromkeys((days, "") for days in _pieces(days for days, _ in seasons if days))
        return [key for days, name in seasons or [(None, "")] for key in self._add(days, name, block)]

    def _check_divided(self, periods: Iterable[str], block: str) -> None:
        if whole := next((key for key in periods if not self._terms[key].block), None):
            raise CellError(f"{quoted(block)} is only part of period {quoted(whole)}", LIST_PERIODS)

    def _take_hours(self, hours: Decimal) -> None:
        found = next(iter(self._settled.values()))
        if isinstance(found, Fault):
            return
        new = [self._periods[key] for key in found if key not in self._had]
        if len(found) == len(new) == 1 and new[0].hours is None:
            self._put(dataclasses.replace(new[0], hours=float(hours)))
            self._given_hours = new[0].id

    def _in_order(self) -> tuple[Period, ...]:
        """The auction's own first, then the new ones by date or as they were met."""
        names = list(dict.fromkeys(term.name for term in self._terms.values()))

        def when(period: Period) -> tuple[object, ...]:
            term = self._terms[period.id]
            return term.days or (date.max,), names.index(term.name), (*self._scheme, term.block).index(term.block)

        new = sorted((period for key, period in self._periods.items() if key not in self._had), key=when)
        return (*(period for key, period in self._periods.items() if key in self._had), *new)

    def _describe(self) -> None:
        new = [period for period in self.periods if period.id not in self._had]
        if not new:
            return
        names = [f"{period.id} ({period.hours:,g} hours)" if period.hours else period.id for period in new]
        worked_out = any(period.hours and period.start and period.id != self._given_hours for period in new)
        by_calendar = ", with hours by ERCOT's calendar" * worked_out
        self.notes.append(Note(f"Periods made from the rows' dates and times of use{by_calendar}", names))
        case = self._case
        rights: tuple[Any, ...] = (*case.bids, *case.existing_rights, *case.requirements)
        if everywhere := [right.id for right in rights if not right.periods]:
            self.notes.append(
                Note("Already in the auction with no period named, so they hold in every period", everywhere)
            )
