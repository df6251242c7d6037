"""The one choice of how an auction is solved. Every route ends in the same tie rules, and so in the same bills."""

from dataclasses import dataclass
from enum import Enum

from txauction.clearing import tuning
from txauction.clearing.problem.market import Market


class Master(Enum):
    """What proposes the prices of dual (8)."""

    NONE = "the shadow prices of the one plan"
    SIMPLEX = "column generation, by the simplex method"
    INTERIOR_POINT = "column generation, by the interior-point method"


@dataclass(frozen=True, slots=True)
class Route:
    master: Master
    working_set: bool  # problem (7) is too large to be one program
    proof_first: bool  # branch and bound is cheap enough to be tried before any long search among plans
    threads: bool  # the programs are large enough to spend their time outside Python
    second_process: bool  # they are many, and too small for threads


def route_of(market: Market) -> Route:
    projects = bool(market.step_costs)
    few = tuning.PRICES_IF_FEW_PROJECTS if len(market.step_costs) <= tuning.FEW_PROJECTS else tuning.FEW_PRICES
    few_prices = market.touched.sum() <= few and market.size <= tuning.MOST_BUSES_FOR_SIMPLEX
    many_options = market.commodities.is_option.sum() >= tuning.MANY_OPTIONS
    with_projects = Master.SIMPLEX if few_prices else Master.INTERIOR_POINT
    return Route(
        master=with_projects if projects else Master.NONE,
        working_set=not projects and bool(len(market.lots) >= tuning.MANY_LOTS or many_options),
        proof_first=market.size <= tuning.SMALL_BUSES,
        threads=market.size >= tuning.BUSES_FOR_THREADS,
        second_process=projects and market.size in tuning.BUSES_FOR_SECOND_PROCESS,
    )
