"""A case made ready for the solver."""

from dataclasses import dataclass

from txauction.clearing.plans.existing import with_exactly_feasible_rights
from txauction.clearing.problem.market import Market
from txauction.clearing.problem.reading import Lots, lots_of, market_of
from txauction.grid.feasibility import existing_rights_problems, raised_limits
from txauction.model.case import Case
from txauction.model.clearing import RaisedLimit
from txauction.model.problems import BadInput, Problem


@dataclass(frozen=True, slots=True)
class Prepared:
    case: Case
    lots: Lots
    raised: tuple[RaisedLimit, ...]
    as_given: Market
    market: Market  # the same, with the existing rights exactly feasible


def prepare(case: Case) -> Prepared:
    """Raises BadInput."""
    if not case.buses:
        raise BadInput([Problem("buses", "there are none; enter or import a network first", "buses")])
    raised = raised_limits(case)
    if problems := existing_rights_problems(case, raised):
        raise BadInput(problems)
    lots = lots_of(case)
    market = market_of(case, lots, raised)
    return Prepared(case, lots, raised, market, with_exactly_feasible_rights(market))
