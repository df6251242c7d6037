"""What a run keeps so that it can be audited and carried on, as compressed JSON. docs/method.md describes its keys."""

import hashlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from txauction.clearing.plans.outcome import Outcome, WarmStart
from txauction.clearing.preparing import Prepared
from txauction.clearing.prices.one_plan import PlanPrices
from txauction.clearing.prices.point import HullPoint, Part
from txauction.clearing.prices.solution import DualSolution, Memory
from txauction.clearing.problem.market import Market
from txauction.grid.limits import Limit
from txauction.grid.network import Floats, Steps
from txauction.model.problems import refusal

_FORMAT = "txauction-evidence/1"
_MOST_BYTES = 1 << 30
_DECIMALS = 10  # of a MW; far below what the check forgives, even summed over millions of lots


@dataclass(frozen=True, slots=True)
class Evidence:
    tried: tuple[Steps, ...]
    point: HullPoint
    shadow_prices: Mapping[Limit, float]  # of (7)
    memory: Memory
    award_rounds: int
    multipliers: Mapping[int, float]  # with no projects, of the δ cut's rows
    blended: tuple[Floats, Floats] | None  # the marginal prices and the paper's, unless the paper's are charged
    credit_prices: Floats  # at the marginal prices

    @staticmethod
    def of(
        market: Market, awarded: Outcome, marginal: PlanPrices, dual: DualSolution | None, share: float, rounds: int
    ) -> Evidence:
        shadow_prices, own = marginal.support.shadow_prices, HullPoint.of_awards(market, awarded)
        credit = marginal.credit_prices(market)
        if dual is None:
            return Evidence((), own, shadow_prices, Memory(marginal.prices), rounds, {}, None, credit)
        return Evidence(
            tried=dual.tried,
            point=min(dual.point, own, key=lambda each: each.value(market)),
            shadow_prices=shadow_prices if market.step_costs else dual.shadow_prices,
            memory=dual.memory,
            award_rounds=rounds,
            multipliers=dual.multipliers,
            blended=None if share == 1 else (marginal.prices, dual.prices),
            credit_prices=credit,
        )

    def written(self, prepared: Prepared) -> bytes:
        plan_of, memory = prepared.market.network.plan_of, self.memory
        parts = [
            {"plan": plan_of(p.steps), "weight": p.weight, "change": _rounded(p.change), "awards": _rounded(p.awards)}
            for p in self.point.parts
        ]
        plain = {
            "format": _FORMAT,
            "market": _digest(prepared),
            "plans_tried": [plan_of(steps) for steps in self.tried],
            "hull_point": parts,
            "spare": _rounded(self.point.spare),
            "shadow_prices": _rows(self.shadow_prices),
            "cut_prices": list(self.multipliers.items()),
            "markup": self.blended and {"marginal": self.blended[0].tolist(), "paper": self.blended[1].tolist()},
            "search": {
                "award_rounds": self.award_rounds,
                "price_rounds": memory.rounds,
                "missed": float(min(memory.missed, 1e300)),
                "prices": memory.prices.tolist(),
                "pool": [
                    {"plan": plan_of(s), "shadow_prices": _rows(at.shadow_prices)} for s, at in memory.pool.items()
                ],
            },
        }
        if len(self.credit_prices):
            plain["credit_prices"] = self.credit_prices.tolist()
        return zlib.compress(json.dumps(plain, separators=(",", ":")).encode())

    @staticmethod
    def read(written: bytes | None, prepared: Prepared) -> Evidence:
        """Raises BadInput if it is missing, damaged, or of other inputs."""
        market = prepared.market

        def steps(plan: dict[str, int]) -> Steps:
            built = market.network.steps_of(plan)
            if market.network.plan_of(built) != plan or not all(
                0 <= n < len(c) for n, c in zip(built, market.step_costs, strict=True)
            ):
                raise ValueError
            return built

        def floats(values: list[float], count: int) -> Floats:
            return np.asarray_chkfinite(values, float).reshape(count)

        def limits(rows: list[list[Any]]) -> dict[Limit, float]:
            return {Limit(*map(int, row[:4])): float(row[4]) for row in rows}

        try:
            plain = json.loads(zlib.decompressobj().decompress(written or b"", _MOST_BYTES))
            if (plain["format"], plain["market"]) != (_FORMAT, _digest(prepared)):
                raise refusal("evidence", "it belongs to other inputs")
            search, count = plain["search"], market.commodities.count
            markup = plain.get("markup")
            pool = {steps(each["plan"]): limits(each["shadow_prices"]) for each in search["pool"]}
            starts = {
                plan: WarmStart(tuple(each for each in held if each.element >= 0), held) for plan, held in pool.items()
            }
            parts = (
                Part(
                    steps(p["plan"]),
                    float(p["weight"]),
                    floats(p["change"], count),
                    floats(p["awards"], len(market.lots)),
                )
                for p in plain["hull_point"]
            )
            return Evidence(
                tuple(map(steps, plain["plans_tried"])),
                HullPoint(tuple(parts), floats(plain["spare"], 2 * int(market.commodities.is_option.sum()))),
                limits(plain["shadow_prices"]),
                Memory(floats(search["prices"], count), starts, int(search["price_rounds"]), float(search["missed"])),
                int(search["award_rounds"]),
                {int(row): float(price) for row, price in plain.get("cut_prices", ())},
                (floats(markup["marginal"], count), floats(markup["paper"], count)) if markup else None,
                floats(plain.get("credit_prices", []), len(market.credit)),
            )
        except zlib.error, ValueError, KeyError, TypeError, AttributeError, IndexError:
            raise refusal("evidence", "it is missing or damaged") from None


def _rounded(values: Floats) -> list[float]:
    rounded: list[float] = (np.round(values, _DECIMALS) + 0.0).tolist()
    return rounded


def _rows(shadow_prices: Mapping[Limit, float]) -> list[list[float]]:
    return [[*limit, price] for limit, price in shadow_prices.items()]


def _digest(prepared: Prepared) -> str:
    """Of what gives the evidence's numbers their meaning: the order of the commodities, lots, elements and outages."""
    market = prepared.market
    networks = [(each.id, each.grid.network.element_ids, each.grid.outages.ids) for each in market.periods]
    lots = [rows[0].id for rows in prepared.lots.values()]
    names = [list(market.network.location_index), networks, market.commodities.count, lots]
    return hashlib.sha256(json.dumps(names).encode()).hexdigest()
