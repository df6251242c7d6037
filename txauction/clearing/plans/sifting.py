"""Starting points for programs of very many lots, from programs of the few that matter.

Every pivot prices every lot, though most are far from being awarded. The full program is still solved last, so a poor
choice of lots costs only time.
"""

import dataclasses

import numpy as np

from txauction.clearing.plans.program import SLACK_MW, Outcome, Start, solve_plan
from txauction.clearing.problem.goal import Goal
from txauction.clearing.problem.market import Market, Paths, Trade
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.linear import AT_LOWER
from txauction.grid.network import Flags, Ints, Steps

_MANY_LOTS = 30_000
_SAMPLE = 10_000
_ROUNDS = 4


def contenders(market: Market, awarded: Outcome) -> Flags:
    """The awarded lots and, on each path, the highest of the others: what rules that one out rules out the rest."""
    lots, chosen = market.lots, awarded.awards > SLACK_MW
    # Lots are sorted by path, then by price.
    last_on_path = np.append((np.diff(lots.source) != 0) | (np.diff(lots.sink) != 0), True)[: len(lots)]
    flags: Flags = chosen | last_on_path | np.roll(chosen, -1)
    return flags


def start_for_awards(market: Market, steps: Steps, clock: Clock) -> Start:
    count = len(market.lots)
    if count < _MANY_LOTS:
        return Start()
    sample = np.arange(0, count, count // _SAMPLE)
    outcome = solve_plan(_restricted(Goal(market), sample, count / len(sample)), steps, Start(), clock)
    start, wanted = Start(outcome.start.limits), np.zeros(count, bool)
    for _ in range(_ROUNDS if np.isfinite(outcome.value) else 0):
        margins = market.lot_prices - market.lots.prices(market.network, outcome.marginal_prices)
        if wanted.any() and not (margins[~wanted] > 0).any():
            break
        wanted |= margins >= min(0, np.sort(margins[~wanted])[-_SAMPLE // 2 :].min(initial=0))
        outcome, start = _solved_on(Goal(market), steps, np.flatnonzero(wanted), start, clock)
        if not np.isfinite(outcome.value):
            break
    return start


def start_for_lagrangian(goal: Goal, awarded: Outcome, clock: Clock) -> Start:
    start = Start(awarded.start.limits)
    if len(goal.market.lots) < _MANY_LOTS:
        return start
    return _solved_on(goal, awarded.steps, np.flatnonzero(contenders(goal.market, awarded)), start, clock)[1]


def _solved_on(goal: Goal, steps: Steps, lots: Ints, start: Start, clock: Clock) -> tuple[Outcome, Start]:
    """The outcome with only these lots, and where it leaves the full program. `start` is the full program's too."""
    buses = goal.market.network.bus_count
    columns = np.concatenate([np.arange(buses), buses + _trade_columns(goal.market, lots)])
    if start.basis:
        start = dataclasses.replace(start, basis=(start.basis[0][columns], start.basis[1]))
    outcome = solve_plan(_restricted(goal, lots), steps, start, clock)
    if outcome.start.basis is None:
        return outcome, outcome.start
    statuses = np.full(buses + goal.market.trade.hub_totals.shape[1], AT_LOWER, np.int32)
    statuses[columns] = outcome.start.basis[0]
    return outcome, dataclasses.replace(outcome.start, basis=(statuses, outcome.start.basis[1]))


def _trade_columns(market: Market, lots: Ints) -> Ints:
    return np.concatenate([lots, np.arange(len(market.lots), market.trade.hub_totals.shape[1])])


def _restricted(goal: Goal, lots: Ints, enlarged: float = 1) -> Goal:
    market, columns = goal.market, _trade_columns(goal.market, lots)
    trade = market.trade
    market = dataclasses.replace(
        market,
        lots=Paths(market.lots.source[lots], market.lots.sink[lots], market.lots.mw[lots] * enlarged),
        lot_prices=market.lot_prices[lots],
        trade=Trade(*(each[:, columns] for each in (trade.hub_totals, trade.injected, trade.withdrawn))),
    )
    return Goal(market, goal.cut and dataclasses.replace(goal.cut, on_trade=goal.cut.on_trade[:, columns]), goal.prices)
