"""Better plans by changing one project at a time: far cheaper than proving that there are none."""

from collections.abc import Iterable

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.plans.outcome import Outcome, WarmStart
from txauction.clearing.plans.trials import BETTER, Search, Trials
from txauction.clearing.problem.market import Market
from txauction.grid.network import Steps

Move = tuple[int, int]  # a project, and the steps to build of it


def single_changes(market: Market, steps: Steps) -> dict[Move, Steps]:
    """One step more or fewer, none at all, or several where economies of scale make the last pay and not the first."""
    changes = {
        (project, built): (*steps[:project], built, *steps[project + 1 :])
        for project, costs in enumerate(market.step_costs)
        for built in range(len(costs))
        if built != steps[project]
        and (abs(built - steps[project]) == 1 or built == 0 or costs[built] < 0.99 * built * costs[1])
    }
    return {move: plan for move, plan in changes.items() if market.allows(plan)}


def every_change(trials: Trials, origin: Outcome, level: float) -> Search:
    """Each single change; then several of those that helped together, since distant projects hardly interact."""
    market, cutoff = trials.goal.market, max(origin.value, level)
    plans = single_changes(market, origin.steps)
    yield [(steps, origin.start, cutoff) for steps in plans.values()]
    found = {move: trials.outcomes[steps] for move, steps in plans.items()}
    helped = [move for move, each in found.items() if each.exact and each.value < origin.value - BETTER]
    helped.sort(key=lambda move: found[move].value)
    sets = helped, helped[: len(helped) // 2], helped[::2], helped[1::2], helped[:2]
    together = [steps for moves in sets if moves[1:] for steps in _all_at_once(market, origin.steps, moves)]
    yield [(steps, found[helped[0]].start, cutoff) for steps in dict.fromkeys(together)]


def descent(
    trials: Trials, steps: Steps, start: WarmStart, level: float = -np.inf, solves: float = np.inf, width: int = 1
) -> Search:
    """From a plan to better neighbours, `width` at a time, until none is better or about `solves` have been tried.

    Neighbours below `level` are solved in full on the way.
    """
    yield [(steps, start, np.inf)]
    origin, market = trials.outcomes[steps], trials.goal.market
    failed: set[Move] = set()
    while origin.exact and np.isfinite(origin.value):
        cutoff, plans = max(origin.value, level), single_changes(market, origin.steps)
        # A move that failed from the last plan will probably fail from this one, so it waits.
        moves = sorted(_promising(market, origin, plans, cutoff), key=lambda move: move in failed)
        for first in range(0, len(moves), width):
            if solves <= 0:
                return
            batch = [plans[move] for move in moves[first : first + width]]
            if first == 0 and len(fresh := [move for move in moves if move not in failed]) > tuning.BOLD_MOVES:
                batch += _all_at_once(market, origin.steps, fresh[: tuning.BOLD_MOVES])
            solves -= sum(trials.open(plan, cutoff) for plan in batch)
            yield [(plan, origin.start, cutoff) for plan in batch]
            outcomes = [trials.outcomes[plan] for plan in batch]
            if better := [each for each in outcomes if each.exact and each.value < origin.value - BETTER]:
                origin = min(better, key=lambda each: each.value)
                break
            failed.update(moves[first : first + width])
        else:
            return


def first_order_values(market: Market, origin: Outcome, moves: Iterable[Move]) -> dict[Move, float]:
    """What each move would give if returns did not diminish. A project with no estimate just beats the origin."""
    values = {}
    for project, built in moves:
        costs, now = market.step_costs[project], origin.steps[project]
        change = costs[built] - costs[now] - (built - now) * origin.savings[project]
        values[project, built] = origin.value + float(change if np.isfinite(change) else -BETTER)
    return values


def _promising(market: Market, origin: Outcome, plans: dict[Move, Steps], level: float) -> list[Move]:
    """The moves that get below `level` to first order, the best first. Few others do."""
    values = first_order_values(market, origin, plans)
    return sorted((move for move in values if values[move] < level), key=values.__getitem__)


def _all_at_once(market: Market, steps: Steps, moves: list[Move]) -> list[Steps]:
    changes = dict(reversed(moves))
    plan = tuple(changes.get(project, built) for project, built in enumerate(steps))
    return [plan] if market.allows(plan) else []


def distant_descent(trials: Trials, seed: tuple[int, int], level: float, reach: float, solves: float) -> Search:
    """A descent from far off: from nearly everything built, from half of the best plan, or from any plan at all.

    The seed, a round and a start within it, decides. A plan more than `reach` above the best is moved towards it.
    """
    market, rng, best = trials.goal.market, np.random.default_rng(seed), trials.incumbent
    assert best is not None
    most, kind = np.array(market.network.everything_built), sum(seed) % 3
    drawn = rng.integers(0, most + 1)
    if kind < 2:
        drawn = np.where(rng.random(len(most)) < (0.8, 0.5)[kind], (most, best.steps)[kind], drawn)
    for _ in range(tuning.DISTANT_ATTEMPTS):
        for group in market.groups:
            drawn[np.delete(group, np.argmax(rng.random(len(group)) + (drawn[group] > 0)))] = 0
        steps = tuple(drawn.tolist())
        yield [(steps, best.start, best.value + reach)]
        if trials.outcomes[steps].exact and np.isfinite(trials.outcomes[steps].value):
            yield from descent(trials, steps, best.start, level, solves)
            return
        drawn = np.where(rng.random(len(most)) < 0.4, best.steps, drawn)
