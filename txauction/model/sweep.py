"""What is kept of a sweep over δ: enough to draw it again, without every right of every point."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from txauction.model.run import Result
from txauction.model.settlement import SettledRight

_PATHS = 12  # whose prices are kept


@dataclass(frozen=True, kw_only=True, slots=True)
class SweepPoint:
    delta: float | None
    status: str
    awards_standing: str
    prices_standing: str
    plans_tried: int | None
    construction_cost: Decimal
    remuneration: Decimal
    uplift: Decimal
    coverage: float | None
    shortfall_bound: float
    prices: Mapping[str, Decimal]  # {a path's name: $/MW}, for the paths with the most MW awarded, largest first
    markup: float | None = None  # α; None in an older sweep, meaning 1


@dataclass(frozen=True, kw_only=True, slots=True)
class BreakEven:
    """The δ at which uplift first passes 0, counting up from δ = 0."""

    # "found"; "always-uplift" or "always-surplus", if it never does; or "stopped" before it was known
    outcome: str
    delta: float | None = None  # only if found
    uplift: Decimal | None = None  # at that δ; with none, the nearest to 0 that was seen
    # Uplift has not passed 0 at the first δ, and has at the second.
    between: tuple[float, float] | None = None
    explanation: str = ""  # the answer in a sentence or two


@dataclass(frozen=True, kw_only=True, slots=True)
class Sweep:
    points: tuple[SweepPoint, ...]
    break_even: BreakEven | None = None  # None if it was not asked for
    # Of the case with no δ. Auction.save_sweep() sets it.
    inputs_fingerprint: str = ""

    @classmethod
    def of(cls, results: Sequence[Result], break_even: BreakEven | None = None) -> Self:
        examples = _main_paths(results[0].settlement.rights) if results else {}
        return cls(points=tuple(_point(result, examples) for result in results), break_even=break_even)


def _main_paths(rights: Sequence[SettledRight]) -> dict[str, str]:
    """{a path's name: a right on it}. Rights of another type or other periods have another price, and name."""
    awarded: Counter[str] = Counter()
    example: dict[str, str] = {}
    for right in rights:
        details = ", ".join(["option"] * (right.type == "option") + sorted(right.periods))
        name = f"{right.source} → {right.sink}" + (f" ({details})" if details else "")
        example.setdefault(name, right.id)
        awarded[name] += int(right.awarded_mw * 1000)
    return {name: example[name] for name, _ in awarded.most_common(_PATHS)}


def _point(result: Result, examples: Mapping[str, str]) -> SweepPoint:
    clearing, settlement = result.clearing, result.settlement
    return SweepPoint(
        delta=result.case.policy.delta,
        status=clearing.status,
        awards_standing=clearing.standings[0],
        prices_standing=clearing.standings[1],
        plans_tried=clearing.plans_tried,
        construction_cost=settlement.construction_cost,
        remuneration=settlement.remuneration,
        uplift=settlement.uplift,
        coverage=settlement.coverage,
        shortfall_bound=clearing.shortfall_bound,
        prices={name: clearing.prices[right] for name, right in examples.items()},
        markup=clearing.markup,
    )
