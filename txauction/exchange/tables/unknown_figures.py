"""The fields that a column of figures could be, and that would take their default if it were passed over."""

import re

from txauction.exchange.tables.columns import RIGHTS, name_and_unit, squeezed, targets_of, words_in
from txauction.exchange.tables.headers import LABELS, MEASURES, MONITORED, OF_A_FIELD, OF_TERMS, SYMBOLS, VAGUE
from txauction.exchange.tables.rows import figure_in
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.exchange.tables.sheets import Cell, text_of
from txauction.exchange.tables.workbooks import NEVER_CALCULATED
from txauction.model.fields import Kind

_FIGURE = re.compile(
    r"(\W|usd|eur){0,4}\d[\d.,'\s]*(e[-+]?\d+|/\d+)?\s*([kmg]?(wh?|va?)|[km]|mm|bn|p\.?u|h|hrs?|hours|usd|eur)?\W{0,3}"
)
_NOTHING = re.compile(r"\W*|n/?a|nan|none|null|tbd|unlimited|inf")
_RATINGS = ("limit_mw", "emergency_mw")
# The figures that have a default, and that any column of figures could be.
_OF_ANY_SIZE = {
    "hubs": ("weight",),
    "lines": _RATINGS,
    "links": ("reverse_mw", "scheduled_mw"),
    MONITORED: _RATINGS,
    "interfaces": ("factor",),
    "periods": ("hours", "capacity_share", "limit_mw"),
    "projects": ("reactance", *_RATINGS, "raises"),
    "participants": ("load_share", "credit_limit"),
    "requirements": ("shares",),
}
_VOLTAGES = {13.8, 34.5, 66, 69, 110, 115, 132, 138, 161, 220, 230, 275, 345, 380, 400, 500, 765}


def fields_left_to_default(reading: TableReading, index: int, sample: list[str]) -> list[str]:
    """`sample` is some of the unread column's texts."""
    header = reading.layout.headers[index]
    words = words_in(header)
    keys = _by_header(reading, header, words)
    if not _is_another_figure(header, words, sample, first=index == 0):
        keys += _by_size(reading, words, sample) + _of_any_size(reading)
    if not keys:
        return []
    texts = [text.lower()[:100] for text in sample if not _NOTHING.fullmatch(text.lower())]
    figures = sum(text == NEVER_CALCULATED.lower() or bool(_FIGURE.fullmatch(text)) for text in texts)
    if not figures or figures < len(texts) / 2:
        return []
    return [key for key in dict.fromkeys(keys) if _is_left(reading, key, index)]


def _is_another_figure(header: str, words: list[str], sample: list[str], *, first: bool) -> bool:
    """The last word says what a figure is: "Account no" is none of ours, but "Zone weight" may be."""
    name = name_and_unit(header)[0]
    if first and squeezed(header) in ("", "unnamed0") and sample[0] in ("0", "1"):  # a program's numbering of the rows
        return sample == [str(int(sample[0]) + step) for step in range(len(sample))]
    last = {name, *(words[-1:] if OF_A_FIELD.isdisjoint(words) else ())}
    if last & LABELS:
        return not any(re.fullmatch(r"\d*[.,]\d*[1-9]\d*|.*[$%].*", text) for text in sample)
    return name in SYMBOLS or bool(last & MEASURES)


def _by_header(reading: TableReading, header: str, words: list[str]) -> list[str]:
    if reading.table in (*RIGHTS, MONITORED) and not reading.layout.columns.keys() & {"start", "period", "periods"}:
        return ["period"] if OF_TERMS.intersection(words) and {"hours", "hrs"}.isdisjoint(words) else []
    hints = {
        "buses": {"kv": "kv|volt", "area": "area", "zone": "zone", "owner": "owner"},
        "lines": {"tap": "tap|turns"},
    }
    return [key for key, hint in hints.get(reading.table, {}).items() if re.search(hint, squeezed(header))]


def _by_size(reading: TableReading, words: list[str], sample: list[str]) -> list[str]:
    """Power-flow tables and bid files are full of other figures, so these are asked about only where they fit."""
    if reading.table not in ("buses", "lines") and (reading.table not in RIGHTS or len(sample) > 2):
        return []
    sizes = {figure for text in sample if (figure := figure_in(text)) is not None}
    if reading.table == "buses":
        return ["kv"] if len(sizes & _VOLTAGES) > len(sizes) / 2 else []
    if reading.table in RIGHTS:
        return [key for key in ("type", "side") if key in targets_of(reading.table)] if sizes == {0, 1} else []
    if sizes and sizes <= {0, 1} and OF_A_FIELD.isdisjoint({*words} - {"in", "of"}):
        return ["in_service", "contingency"]
    return ["tap"] if sizes - {0, 1} and all(0.8 <= size <= 1.2 for size in sizes - {0}) else []


def _of_any_size(reading: TableReading) -> list[str]:
    layout, present = reading.layout, reading.layout.columns
    keys = list(_OF_ANY_SIZE.get(reading.table, ()))
    if "weights" in present or (present.keys() & {"lines", "injections"} and not present.keys() & {"line", "from"}):
        keys = []  # the members come with their figures
    elif reading.table == "projects" and ("from" in present) != ("raises" in present):
        keys = ["raises"] if "raises" in present else keys[:-1]
    if reading.table == "projects" and "link_from" in present:
        keys.append("link_reverse_mw")
    if layout.only_updates:
        fields = (target.field for target in targets_of(reading.table).values())
        keys += [
            each.key for each in fields if each.required and each.kind in (Kind.NUMBER, Kind.MONEY, Kind.MONEY_LIST)
        ]
    return keys


def _is_left(reading: TableReading, key: str, index: int) -> bool:
    """Whether some row has a figure in the unread column, and none that is surely the field's."""
    layout = reading.layout
    own = layout.columns.get(key)
    if own is None or (own not in layout.chosen and name_and_unit(layout.headers[own])[0] in VAGUE.get(key, ())):
        return True
    zero_is_none = key in layout.ratings

    def is_none(cell: Cell) -> bool:
        return bool(_NOTHING.fullmatch(text_of(cell).lower())) or (zero_is_none and figure_in(cell) == 0)

    pairs = set(zip(reading.cells(own), reading.cells(index), strict=True))
    return any(is_none(given) and not is_none(other) for given, other in pairs)
