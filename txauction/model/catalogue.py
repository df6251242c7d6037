"""Line types and unit costs, from which projects are proposed. docs/planning.md gives the source of each figure."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from txauction.model import limits
from txauction.model.fields import Kind, column, fields_of
from txauction.model.problems import Problem
from txauction.model.values import value_fault

MAX_LINE_TYPES = 100
_ABOVE_ZERO: dict[str, Any] = {"minimum": 0, "positive": True}


@dataclass(frozen=True, kw_only=True, slots=True)
class LineType:
    kv: float = column("Voltage", Kind.NUMBER, "Nominal voltage.", unit="kV", minimum=1, maximum=2_000)
    reactance_per_mile: float = column(
        "Reactance", Kind.NUMBER, "Per unit on 100 MVA.", unit="p.u./mile", maximum=10, **_ABOVE_ZERO
    )
    rating_mw: float = column(
        "Rating", Kind.NUMBER, "Of a new or reconductored circuit.", unit="MW", maximum=limits.MAX_MW, **_ABOVE_ZERO
    )
    cost_per_mile: Decimal = column("New line", Kind.MONEY, "For one new circuit.", unit="$/mile", **_ABOVE_ZERO)
    reconductoring_per_mile: Decimal | None = column(
        "Reconductoring", Kind.MONEY, "Empty means that no uprate is offered.", unit="$/mile", default=None, minimum=0
    )
    transformer_per_mw: Decimal | None = column(
        "Transformer",
        Kind.MONEY,
        "With this as its higher voltage. Empty means that none is offered.",
        unit="$/MW",
        default=None,
        minimum=0,
    )


STANDARD_TYPES = tuple(
    LineType(
        kv=kv,
        reactance_per_mile=reactance,
        rating_mw=rating,
        cost_per_mile=Decimal(new),
        reconductoring_per_mile=Decimal(reconductoring),
        transformer_per_mw=Decimal(transformer),
    )
    for kv, reactance, rating, new, reconductoring, transformer in (
        (138.0, 0.00384, 394.0, 1_800_000, 340_000, 4_360),
        (161.0, 0.00282, 460.0, 1_900_000, 350_000, 4_840),
        (230.0, 0.00145, 657.0, 2_400_000, 420_000, 5_090),
        (345.0, 0.00064, 1_793.0, 3_200_000, 540_000, 5_940),
        (500.0, 0.00019, 2_598.0, 4_500_000, 760_000, 7_670),
        (765.0, 0.000081, 6_625.0, 7_200_000, 1_200_000, 7_670),
    )
)


def catalogue_problems(types: Sequence[LineType]) -> list[Problem]:
    if not 1 <= len(types) <= MAX_LINE_TYPES:
        return [Problem("catalogue", f"must have from 1 to {MAX_LINE_TYPES} line types, not {len(types):,}")]
    problems = [
        Problem(f"line type {number}, {field.key}", fault)
        for number, each in enumerate(types, 1)
        for field in fields_of(LineType)
        if (fault := value_fault(field, getattr(each, field.name)))
    ]
    if problems:
        return problems
    repeated = (kv for kv, times in Counter(each.kv for each in types).items() if times > 1)
    return [Problem("catalogue", f"has more than one line type for {kv:g} kV; keep one") for kv in repeated]


def nearest_type(types: Sequence[LineType], kv: float) -> LineType:
    return min(types, key=lambda each: abs(math.log(each.kv / kv)))
