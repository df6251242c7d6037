"""What a document says, apart from its format. Every writer works from this, so the formats cannot disagree."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum

from txauction.model.issuance import Issuance

Cell = str | Decimal | None
Row = Sequence[Cell]


class Unit(Enum):
    """What a column holds: the unit in its heading, and the fewest decimals shown."""

    TEXT = ("", None)
    NUMBER = ("", 0)
    PERCENT = ("%", 1)
    MW = ("MW", 3)
    PRICE = ("$/MW", 2)
    MONEY = ("$", 2)

    def __init__(self, symbol: str, decimals: int | None) -> None:
        self.symbol = symbol
        self.decimals = decimals


@dataclass(frozen=True, slots=True)
class Column:
    title: str
    unit: Unit = Unit.TEXT

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit.symbol})" if self.unit.symbol else self.title


@dataclass(frozen=True, slots=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    total: Row | None = None
    note: str = ""
    empty: str = "None."  # stands in for a table with no rows
    name: str = ""  # of its own worksheet and CSV file; a table without one belongs to the first sheet
    abreast: int = 1  # a long, narrow table is printed in this many panels, side by side
    most_printed: int | None = None  # with more rows than this, the PDF refers to the workbook instead

    def decimals(self, index: int) -> int:
        """Enough places to show every figure of a column in full, so that none is rounded for display."""
        rows = [*self.rows, self.total] if self.total else self.rows
        figures = {cell for row in rows if isinstance(cell := row[index], Decimal)}
        needed = (len(f"{figure:f}".partition(".")[2].rstrip("0")) for figure in figures)
        return max(self.columns[index].unit.decimals or 0, max(needed, default=0))


@dataclass(frozen=True, slots=True)
class Passage:
    title: str
    paragraphs: Sequence[str]


@dataclass(frozen=True, slots=True)
class Node:
    label: str
    x: float
    y: float
    price: Decimal


@dataclass(frozen=True, slots=True)
class Corridor:
    """Every circuit between two nodes."""

    ends: tuple[Node, Node]
    built: bool  # the plan adds or uprates a circuit here
    binding: bool


@dataclass(frozen=True, slots=True)
class Diagram:
    title: str
    nodes: Sequence[Node]
    corridors: Sequence[Corridor]


@dataclass(frozen=True, kw_only=True, slots=True)
class Document:
    title: str
    number: str
    auction: str
    issuance: Issuance
    audience: str  # who may read it
    addressee: Sequence[str] = ()  # a name, then further lines
    headline: tuple[str, Decimal]  # the one amount that a reader looks for
    blocks: Sequence[Table | Passage | Diagram]

    @property
    def status(self) -> str:
        return status_of(self.issuance)

    @property
    def caution(self) -> str:
        """Why the figures may not stand; empty once they are final."""
        if self.issuance.final:
            return ""
        if self.issuance.stale:
            return "Out of date: the auction's inputs have changed since this run."
        return "These figures are not final, and may change."

    @property
    def facts(self) -> list[tuple[str, str | datetime.date]]:
        earlier = self.issuance.supersedes
        revision = f"{self.issuance.revision}" + (f", replacing revision {earlier.revision}" if earlier else "")
        return [
            ("Auction", self.auction or "Untitled auction"),
            ("Number", self.number),
            ("Date", self.issuance.date),
            ("Revision", revision),
        ]


def status_of(issuance: Issuance) -> str:
    return "FINAL" if issuance.final else "PRELIMINARY"


def plain(figure: Decimal) -> str:
    """A figure in full, with separators and without trailing zeros."""
    digits = f"{figure:,f}"
    return digits.rstrip("0").rstrip(".") if "." in digits else digits
