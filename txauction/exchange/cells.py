"""One cell of a table: typed or pasted text to a field's value, and back."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from txauction.exchange.dates import parse_dates
from txauction.exchange.numbers import AmbiguousNumber, CellError, detect_decimal_mark, number_text, parse_number
from txauction.model.case import Case
from txauction.model.fields import Field, Kind
from txauction.model.problems import quoted
from txauction.model.validation import value_fault

__all__ = [
    "AmbiguousNumber",
    "CellError",
    "Names",
    "cell_text",
    "detect_decimal_mark",
    "figures_in",
    "fold",
    "from_spreadsheet",
    "parse_cell",
    "parse_number",
    "spreadsheet_safe",
    "with_keys_resolved",
]

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_WHOLE = re.compile(r"0*([0-9]+?)(?:[.,]0{1,2})?")
_ITEM = re.compile(r'\s*(?:"(?P<quoted>(?:[^"]|"")*)"|(?P<bare>[^;:=\n]*))\s*?(?:[:=](?P<value>[^;\n]*))?(?:[;\n]|\Z)')
_LISTED = re.compile(r'\s*+(?:"((?:[^"]|"")*+)"\s*?|([^;\n]*+))(?:[;\n]|\Z)')
_MEMBER = re.compile(r'\s*+(?:"((?:[^"]|"")*+)"[ \t]*+|([^;:,\n]*+))([;:,\n]|\Z)')
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "on", "x", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "off", "falsch", "faux", "falso"), False),
}


def spreadsheet_safe(text: str) -> str:
    """Text for a CSV file or the clipboard, which a spreadsheet will not run as a formula. Not for numbers."""
    return "'" + text if _FORMULA.match(text) else text


def from_spreadsheet(text: str) -> str:
    """Undo `spreadsheet_safe`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def fold(text: str) -> str:
    """A name without the differences that people do not see or mean: letter case, spacing, Unicode forms."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE))
    return " ".join(text.split()).casefold()


def _loose(text: str) -> str:
    folded = fold(text)
    whole = _WHOLE.fullmatch(folded) if len(folded) < 50 else None  # a spreadsheet turns bus 0101 into 101 or 101.0
    return whole[1] if whole else folded


class Names:
    """Finds the row that a name means, whatever its letter case and spacing. Ids outrank full names."""

    def __init__(self, rows: Iterable[Any], *, full_names: bool = True) -> None:
        rows = list(rows)
        self.ids: set[str] = {row.id for row in rows}
        self._by_id: dict[str, list[str]] = {}
        self._by_name: dict[str, list[str]] = {}
        for row in rows:
            self._by_id.setdefault(_loose(row.id), []).append(row.id)
            if full_names and isinstance(name := getattr(row, "name", None), str):
                self._by_name.setdefault(fold(name), []).append(row.id)

    @classmethod
    def of(cls, case: Case, field: Field) -> Names:
        """The rows that a field may refer to."""
        return cls(row for table in field.refers_to for row in case.rows(table))

    def knows(self, text: str) -> bool:
        return text in self.ids or _loose(text) in self._by_id or fold(text) in self._by_name

    def resolve(self, text: str) -> str:
        """The row's id, or the text itself if no row has that name. Raises CellError if several have."""
        if text in self.ids:
            return text
        matches = self._by_id.get(_loose(text)) or self._by_name.get(fold(text)) or [text]
        if len(matches) > 1:
            raise CellError(f"{quoted(text)} could be {' or '.join(map(quoted, matches[:4]))}; give the exact id")
        return matches[0]


def parse_cell(field: Field, text: str, decimal_mark: str | None = ".", names: Names | None = None) -> Any:
    """The field's value, checked against its bounds; an empty cell is the default. Raises CellError.

    With no `decimal_mark`, `1,500` raises AmbiguousNumber. A name that `names` lacks is kept for validation to report.
    """
    text = text.strip()
    if not text:
        if not field.required:
            return dict(field.default) if isinstance(field.default, dict) else field.default
        if field.nullable:
            return None
        raise CellError("must not be empty")
    value = _parse(field, text, decimal_mark, names)
    if fault := value_fault(field, value):
        raise CellError(fault)
    return value


def _parse(field: Field, text: str, mark: str | None, names: Names | None) -> Any:
    match field.kind:
        case Kind.NUMBER:
            return _number(field, text, mark)
        case Kind.MONEY:
            return parse_number(_without_unit(text, field.unit), mark)
        case Kind.REFERENCE:
            return names.resolve(text) if names else text
        case Kind.REFERENCES:
            return _parse_ids(text, names)
        case Kind.DATE:
            return parse_dates((text,))[0].isoformat()
        case Kind.FLAG:
            return _FLAGS.get(_loose(text), text)
        case Kind.CHOICE:
            return next((choice for choice in field.choices if choice == fold(text).replace(" ", "-")), text)
        case Kind.MONEY_LIST:
            return tuple(parse_number(item, mark) for item in figures_in(field, text))
        case Kind.MAP:
            return _parse_map(field, text, mark, names)
        case Kind.LISTS:
            return _parse_lists(text, names)
        case _:
            return text


def _number(field: Field, text: str, mark: str | None) -> float:
    number = float(parse_number(_without_unit(text, field.unit), mark))
    return int(number) if field.whole and number.is_integer() else number


def _parse_ids(text: str, names: Names | None) -> tuple[str, ...]:
    ids = [quoted_id.replace('""', '"') or bare.strip() for quoted_id, bare in _LISTED.findall(text)]
    ids = [names.resolve(name) if names else name for name in ids if name]
    if names and len(ids) == 1 and ids[0] not in names.ids:  # people also list with commas
        parts = tuple(names.resolve(part.strip()) for part in ids[0].split(","))
        return parts if names.ids.issuperset(parts) else tuple(ids)
    return tuple(ids)


def _without_unit(text: str, unit: str) -> str:
    suffix = unit.removeprefix("$").lower()
    return text[: -len(suffix)] if suffix and len(text) > len(suffix) and text.lower().endswith(suffix) else text


def _items(text: str) -> Iterator[tuple[str, str | None]]:
    position = 0
    while position < len(text) and (item := _ITEM.match(text, position)):
        key = item["bare"].strip() if item["quoted"] is None else item["quoted"].replace('""', '"')
        if key or item["value"]:
            yield key, item["value"]
        position = item.end()


def _parse_map(field: Field, text: str, mark: str | None, names: Names | None) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, figure in _items(text):
        if not name or figure is None:
            raise CellError(f"{quoted(text)} must be names and numbers, as in A: 2; B: 1")
        key = names.resolve(name) if names else name
        if key in values:
            raise CellError(f"names {quoted(key)} twice")
        if field.null_values and fold(figure) in ("", "none", "null"):
            values[key] = None
        else:
            values[key] = _number(field, figure.strip(), mark)
    return values


def _parse_lists(text: str, names: Names | None) -> dict[str, tuple[str, ...]]:
    """As in `2030: L1, L2; 2031: L3`. The names before the colons are left as they are typed."""
    lists: dict[str, tuple[str, ...]] = {}
    key = None
    for quoted_id, bare, mark in _MEMBER.findall(text):
        name = quoted_id.replace('""', '"') or bare.strip()
        if name and mark == ":":
            lists.setdefault(key := name, ())
        elif name and key is None:
            raise CellError(f"{quoted(text)} must be periods with their lines, as in 2030: L1, L2; 2031: L3")
        elif name and key is not None:
            lists[key] += (names.resolve(name) if names else name,)
    return lists


def with_keys_resolved(field: Field, lists: Mapping[str, tuple[str, ...]], case: Case) -> dict[str, tuple[str, ...]]:
    names = Names(row for table in field.keys_refer_to for row in case.rows(table))
    resolved: dict[str, tuple[str, ...]] = {}
    for key, ids in lists.items():
        resolved[names.resolve(key)] = resolved.get(names.resolve(key), ()) + ids
    return resolved


def figures_in(field: Field, text: str) -> list[str]:
    """The numbers in a cell, still as text, for `detect_decimal_mark`."""
    if field.kind is Kind.MONEY_LIST:
        return [item for item in re.split("[;\n]", text) if item.strip()]
    if field.kind is Kind.MAP:
        return [figure for _, figure in _items(text) if figure]
    return [_without_unit(text.strip(), field.unit)] if field.kind in (Kind.NUMBER, Kind.MONEY) else []


def cell_text(value: Any) -> str:
    """A value as text that `parse_cell` reads back exactly, with a decimal point or with no mark given."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float | Decimal):
        return number_text(value)
    if isinstance(value, Mapping):
        return "; ".join(
            f"{_map_key(key, ',' * isinstance(item, tuple))}: {_item_text(item)}" for key, item in value.items()
        )
    if isinstance(value, tuple):
        return "; ".join(_map_key(item) if isinstance(item, str) else cell_text(item) for item in value)
    return str(value)


def _item_text(item: Any) -> str:
    return ", ".join(_map_key(name, ",") for name in item) if isinstance(item, tuple) else cell_text(item) or "none"


def _map_key(key: str, also: str = "") -> str:
    return '"' + key.replace('"', '""') + '"' if re.search(rf'[;:="\n{also}]|^\s|\s$', key) else key
