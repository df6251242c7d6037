"""A scenario's change from what an operator types."""

from collections.abc import Sequence
from typing import Any

from txauction.exchange.cells import CellError, Names, cell_text, fold, parse_cell, parse_number
from txauction.model.case import Case
from txauction.model.fields import Field, Kind
from txauction.model.money import exact
from txauction.model.problems import quoted, refusal
from txauction.model.scenarios import CHANGE_KINDS, FACTOR, STEPS, WhatIf


def what_if(case: Case, kind: str, names: Sequence[str], text: str) -> WhatIf:
    """Names are matched as in a table, and an unknown one is kept for the scenario's check. Raises BadInput."""
    known = Names(row for table in CHANGE_KINDS[kind].tables for row in case.rows(table) if names)
    try:
        ids = tuple(name.strip().replace("-", "_") if kind == "policy" else known.resolve(name) for name in names)
        field = WhatIf(kind, ids).value_field
        return WhatIf(kind, ids, _value(case, field, text) if field else None)
    except CellError as error:
        raise refusal(" ".join((kind, *names[:1])), str(error)) from None


def written_what_if(case: Case, kind: str, text: str) -> WhatIf:
    """From `ID`, `ID=VALUE` or `VALUE`, whichever the kind takes. An id may itself hold an equals sign."""
    spec = CHANGE_KINDS[kind]
    if kind == "policy":
        key, sign, value = text.partition("=")
        if not sign:
            raise refusal(kind, f"{quoted(text)} must be a key and a value, as in delta=0.1")
        return what_if(case, kind, [key], value)
    name, sign, value = text.rpartition("=")
    if spec.value is FACTOR:
        if not sign and not spec.everything:
            raise refusal(kind, f"{quoted(text)} must be an id and a factor, as in LSE-A=1.2")
        return what_if(case, kind, [name] if sign else [], value)
    has_value = spec.value and sign and not any(row.id == text for table in spec.tables for row in case.rows(table))
    return what_if(case, kind, [name], value) if has_value else what_if(case, kind, [text], "")


def value_text(change: WhatIf) -> str:
    """What `what_if` reads back as the change's value."""
    if change.value_field is FACTOR:
        percent = (exact(change.value) - 1) * 100
        return f"{'+' * (percent >= 0)}{cell_text(percent)}%"
    if change.value_field is STEPS and change.value == 1:
        return ""
    if isinstance(change.value, bool):
        return "yes" if change.value else "no"
    if change.kind == "policy" and change.value in (None, {}):
        return "none" if change.value is None else "nothing"
    return cell_text(change.value)


def _value(case: Case, field: Field, text: str) -> Any:
    text = text.strip().replace("−", "-")
    if field is FACTOR and text.endswith("%"):
        if not text.startswith(("+", "-")):
            raise CellError(f"{quoted(text)} needs its sign: +20% is a fifth more, and -20% a fifth less")
        text = f"{1 + parse_number(text.removesuffix('%'), '.') / 100:f}"
    if field.nullable and fold(text) in ("none", "null"):
        return None
    if field.kind is Kind.MAP and fold(text) == "nothing":
        return {}
    return parse_cell(field, text, ".", Names.of(case, field))
