"""What a document says, apart from its format. Every writer works from this, so the formats cannot disagree."""

import datetime
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import Enum
from functools import cached_property
from typing import Any, Self

from txauction.model.case import Case, Participant
from txauction.model.issuance import Issuance, Terms
from txauction.model.money import ZERO
from txauction.model.periods import span
from txauction.settlement.wording import Worth

Cell = str | Decimal | None
Row = Sequence[Cell]

_PRINTED_PRICE_PLACES = 4
MOST_PRINTED = 2_500
MOST_IN_WORKBOOK = 50_000  # rows of a table that has a CSV file to refer to


class Unit(Enum):
    """What a column holds: the unit in its heading, and the fewest decimals shown."""

    TEXT = ("", None)
    NUMBER = ("", 0)
    PERCENT = ("%", 1)
    FACTOR = ("", 6)
    MW = ("MW", 3)
    PRICE = ("$/MW", 2)
    HOURLY = ("$/MWh", 2)
    MONEY = ("$", 2)

    def __init__(self, symbol: str, decimals: int | None) -> None:
        self.symbol = symbol
        self.decimals = decimals


@dataclass(frozen=True, slots=True)
class Column:
    title: str
    unit: Unit = Unit.TEXT
    printed: bool = True  # if not, it is in the workbook and the CSV file only
    appended: bool = False  # last in a CSV file, where it moves no column that programs read by position
    adds: tuple[str, ...] = ()  # the titles of the columns whose sum it is
    # Programs read CSV files, so there a column keeps the title and the cells that it was released with.
    csv_title: str = ""
    in_csv: Callable[[Any], Cell] | None = None

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit.symbol})" if self.unit.symbol else self.title


class Carried(Decimal):
    """An amount that is the sum of other tables' totals, each named as (table's name, column's title)."""

    totals: Sequence[tuple[str, str]]

    def __new__(cls, amount: Decimal, *totals: tuple[str, str]) -> Self:
        self = super().__new__(cls, amount)
        self.totals = totals
        return self


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    total: Row | None = None
    note: str = ""
    empty: str = "None."  # stands in for a table with no rows
    name: str = ""  # of its own worksheet and CSV file; a table without one belongs to the first sheet
    abreast: int = 1  # a long, narrow table is printed in this many panels, side by side
    most_printed: int | None = None  # with more rows than this, the PDF refers to another file; 0 is never printed
    unprinted: Collection[int] = ()  # the places of rows that add nothing to the total, and that the PDF leaves out
    unprinted_note: str = ""

    @property
    def file_name(self) -> str:
        return (self.name or self.title).lower().replace(" ", "-") + ".csv"

    @property
    def csv_only(self) -> bool:
        """A workbook of a whole market's rows takes minutes to write, and to open."""
        return self.most_printed is not None and len(self.rows) > MOST_IN_WORKBOOK

    @property
    def elsewhere(self) -> str:
        where = f"{self.file_name}, which" if self.csv_only else "the Excel workbook that"
        return f"The {len(self.rows):,} rows are in {where} comes with this document."

    @cached_property
    def decimals(self) -> list[int]:
        """For each column, enough places to show every figure in full, so that none is rounded for display."""
        rows = [*self.rows, self.total] if self.total else self.rows

        def needed(index: int) -> int:
            figures = {cell for row in rows if isinstance(cell := row[index], Decimal)}
            return max((len(f"{figure:f}".partition(".")[2].rstrip("0")) for figure in figures), default=0)

        return [
            0 if column.unit.decimals is None else max(column.unit.decimals, needed(index))
            for index, column in enumerate(self.columns)
        ]

    @property
    def printed_decimals(self) -> list[int]:
        """On a page, a price has two places or four, though those of buses, hubs and limits are published with more."""
        return [
            _PRINTED_PRICE_PLACES if column.unit in (Unit.PRICE, Unit.HOURLY) and places > 2 else places
            for column, places in zip(self.columns, self.decimals, strict=True)
        ]

    @property
    def printed_note(self) -> str:
        rounded = any(printed < places for printed, places in zip(self.printed_decimals, self.decimals, strict=True))
        return f"{self.note} {'Rounded here; the workbook has every digit.' if rounded else ''}".strip()

    def as_printed(self) -> Table:
        kept = [index for index, column in enumerate(self.columns) if column.printed]
        if len(kept) == len(self.columns) and not self.unprinted:
            return self
        return replace(
            self,
            columns=[self.columns[index] for index in kept],
            rows=[[row[index] for index in kept] for place, row in enumerate(self.rows) if place not in self.unprinted],
            note=f"{self.note} {self.unprinted_note}".strip(),
            total=self.total and [self.total[index] for index in kept],
        )


# A column, and what it shows of an item.
Field = tuple[Column, Callable[[Any], Cell]]


class _Rows(Sequence[Row]):
    """Rows made as they are read, for a table that is read once or not at all."""

    def __init__(self, readers: Sequence[Callable[[Any], Cell]], items: Sequence[Any]) -> None:
        self._readers, self._items = readers, items

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, place: Any) -> Any:
        item = self._items[place]
        return _Rows(self._readers, item) if isinstance(place, slice) else [read(item) for read in self._readers]


def tabulate(title: str, fields: Sequence[Field], items: Sequence[Any], *, summed: bool = False, **more: Any) -> Table:
    """A row for each item; if `summed`, with the total of each column of money."""
    columns, readers = zip(*fields, strict=True)
    if summed:
        sums = (total_of(map(read, items)) if column.unit is Unit.MONEY else None for column, read in fields[1:])
        more["total"] = ("Total", *sums)
    table = Table(title, columns, _Rows(readers, items), **more)
    return table if table.csv_only else replace(table, rows=list(table.rows))


def total_of(cells: Iterable[Cell]) -> Decimal:
    return sum((cell for cell in cells if isinstance(cell, Decimal)), ZERO)


@dataclass(frozen=True, slots=True)
class Passage:
    title: str
    paragraphs: Sequence[str]
    alert: bool = False  # it must catch the eye


@dataclass(frozen=True, slots=True)
class Node:
    label: str
    x: float
    y: float
    price: Decimal


@dataclass(frozen=True, slots=True)
class Strand:
    """One circuit or link of a diagram."""

    ends: tuple[Node, Node]
    project: str  # what builds or uprates it, if anything does
    binding: bool
    link: bool = False


@dataclass(frozen=True, slots=True)
class Diagram:
    title: str
    nodes: Sequence[Node]
    strands: Sequence[Strand]


@dataclass(frozen=True, slots=True)
class Chart:
    """Amounts of money as bars. A table beside it has the same figures."""

    title: str
    series: Sequence[str]
    groups: Sequence[tuple[str, Sequence[Decimal]]]  # a name, and an amount for each series
    note: str = ""


@dataclass(frozen=True, slots=True)
class Letterhead:
    """Who issues a document that is not about one run, such as the notice or a receipt, and when."""

    terms: Terms
    date: datetime.date


@dataclass(frozen=True, kw_only=True, slots=True)
class Document:
    title: str
    number: str
    auction: str
    issuance: Issuance | Letterhead
    worth: Worth | None = None  # of the run
    audience: str  # who may read it
    addressee: Sequence[str] = ()  # a name, then further lines
    headline: tuple[str, Decimal] | None  # the one amount that a reader looks for
    dates: Sequence[tuple[str, str | datetime.date]] = ()  # further facts, such as the term of the rights
    blocks: Sequence[Table | Passage | Diagram | Chart]

    @property
    def tables(self) -> list[Table]:
        return [block for block in self.blocks if isinstance(block, Table)]

    @property
    def run(self) -> Issuance | None:
        return self.issuance if isinstance(self.issuance, Issuance) else None

    @property
    def status(self) -> str:
        return status_of(self.run) if self.run else ""

    @property
    def subtitle(self) -> str:
        """Who may read it, and until it is final, why its figures may not stand."""
        if not self.run or self.run.final:
            return f"{self.audience}."
        if self.run.stale:
            return f"{self.audience}. Out of date: the auction's inputs have changed since this run."
        return f"{self.audience}. These figures are not final, and may change."

    @property
    def facts(self) -> list[tuple[str, str | datetime.date]]:
        facts: list[tuple[str, str | datetime.date]] = [
            ("Auction", self.auction or "Untitled auction"),
            ("Number", self.number),
            ("Date", self.issuance.date),
        ]
        if run := self.run:
            replacing = f", replacing revision {run.supersedes.revision}" if run.supersedes else ""
            facts.append(("Revision", f"{run.revision}{replacing}"))
        return [*facts, *self.dates]


def status_of(issuance: Issuance) -> str:
    return "FINAL" if issuance.final else "PRELIMINARY"


def term(case: Case, issuance: Issuance | Letterhead) -> tuple[datetime.date, datetime.date] | None:
    """The first and last day of the rights: as the operator stated them, or else those of the periods."""
    terms = issuance.terms
    return (terms.term_start, terms.term_end) if terms.term_start and terms.term_end else span(case.periods)


def term_of(case: Case, issuance: Issuance | Letterhead) -> list[tuple[str, str]]:
    """The term as a document's fact, if it is known."""
    days = term(case, issuance)
    return [("Term", f"{days[0]} to {days[1]}")] if days else []


def moment(at: datetime.datetime) -> str:
    """In its own time zone, which it names."""
    seconds = f":{at:%S}" if at.second else ""
    return f"{at:%Y-%m-%d %H:%M}{seconds} {datetime.timezone(at.utcoffset() or datetime.timedelta()).tzname(None)}"


def address_of(who: Participant) -> list[str]:
    """A name, then further lines."""
    details = (f"Participant {who.id}" if who.name else None, who.contact, who.address, who.email)
    return [who.name or who.id, *filter(None, details)]


def plain(figure: Decimal) -> str:
    """A figure in full, with separators and without trailing zeros."""
    digits = f"{figure:,f}"
    return digits.rstrip("0").rstrip(".") if "." in digits else digits
