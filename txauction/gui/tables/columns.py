"""What a table shows in a column, and how its figures are written."""

import datetime
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from txauction.model.money import exact, format_money, format_mw, format_price, published_price

_MOST_ITEMS = 12
_FIGURE = re.compile(r"[-+−]?[\d,]+(?:\.(\d+))?")


def display(value: Any) -> str:
    """A value with thousands separators and every digit that it has."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float | Decimal):
        digits = f"{exact(value):,f}"
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    if isinstance(value, Mapping):
        texts = {key: ", ".join(item) if isinstance(item, tuple) else display(item) for key, item in value.items()}
        items = [f"{key}: {text or 'none'}" for key, text in texts.items()]
    elif isinstance(value, tuple):
        items = [display(item) for item in value]
    else:
        return str(value)
    more = [f"{len(items) - _MOST_ITEMS:,} more"] if len(items) > _MOST_ITEMS else []
    return "; ".join(items[:_MOST_ITEMS] + more)


def display_money(value: Decimal) -> str:
    """As `display`, but 12.5 is 12.50."""
    text = display(value)
    return text + "0" if text[-2:-1] == "." else text


def display_per_mwh(value: Decimal) -> str:
    """With two to four decimals; a price per MW seldom divides evenly by its hours."""
    return f"{published_price(value):,f}".removesuffix("0").removesuffix("0")


def display_percent(fraction: float) -> str:
    return f"{display(exact(fraction).scaleb(2))}%"


def decimal_places(text: str) -> int:
    """Of a figure as it is displayed; 0 for any other text."""
    figure = _FIGURE.fullmatch(text)
    return len(figure[1] or "") if figure else 0


def with_places(text: str, places: int) -> str:
    """A figure with zeros added, so that its decimal point stands under those of its column."""
    figure = _FIGURE.fullmatch(text) if places else None
    if not figure:
        return text
    return text + "0" * (places - len(figure[1])) if figure[1] else f"{text}.{'0' * places}"


def local_time(moment: datetime.datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S}"


@dataclass(frozen=True, slots=True)
class Column:
    """`value` takes a row and gives what is sorted and copied; `text` writes a value that is not None."""

    label: str
    value: Callable[[Any], Any]
    unit: str = ""
    text: Callable[[Any], str] = display
    help: str = ""
    numeric: bool = False  # implied by a unit
    listing: bool = False  # several items in a cell, which read as words even if they have a unit
    minor: bool = False  # among the first to be put away when the table is short of room
    whole: bool = False  # not shortened to make room for other columns
    blank: str = ""  # shown, muted, for an empty value
    tone: Callable[[Any], str] | None = None  # takes a row; gives good, warning, danger, muted or nothing

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def folded_heading(self) -> str:
        """On two lines of about the same length, for a table that is short of room."""
        words = self.heading.split()
        ways = [(" ".join(words[:cut]), " ".join(words[cut:])) for cut in range(1, len(words))]
        return "\n".join(min(ways, key=lambda lines: max(map(len, lines)), default=words))

    @property
    def right_aligned(self) -> bool:
        return (self.numeric or bool(self.unit)) and not self.listing

    def shown(self, row: Any) -> str:
        value = self.value(row)
        return "" if value is None else self.text(value)


def money_column(label: str, value: Callable[[Any], Any], **details: Any) -> Column:
    return Column(label, value, "$", lambda amount: format_money(amount, always_cents=True).replace("$", ""), **details)


def price_column(label: str, value: Callable[[Any], Any], **details: Any) -> Column:
    return Column(label, value, "$/MW", lambda price: format_price(price)[: -len("/MW")].replace("$", ""), **details)


def mw_column(label: str, value: Callable[[Any], Any], **details: Any) -> Column:
    return Column(label, value, "MW", lambda mw: format_mw(mw).removesuffix(" MW"), **details)


def percent_column(label: str, value: Callable[[Any], Any], **details: Any) -> Column:
    """`value` gives a fraction: 1 is 100%."""

    def percent(row: Any) -> Any:
        fraction = value(row)
        return None if fraction is None else round(100 * fraction, 4)

    return Column(label, percent, "%", lambda figure: f"{figure:,.1f}", **details)
