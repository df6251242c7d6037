"""What the interior-point methods share."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.network import Floats

_TO_BOUNDARY = 0.99  # how far towards it a step goes
_LEAST_FALL = 0.5  # of the gap, aimed at even if the predictor falls short, as it does where rows are many
_SHIFTS = (1e-16, 1e-15, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4)  # of the diagonal, tried until one can be factorised
_REGULARISATION = 1e-9
# A long step leaves this share of the variables behind, at most, and is at most so many times what they would allow.
_LEFT_BEHIND, _LONGEST = 0.003, 10
_KEPT = 0.5  # of its value, by a variable that is left behind

Move = tuple[Floats, ...]  # of the variables that must stay positive, of their multipliers, and of any others


def cholesky(matrix: Floats, size: Floats) -> Floats:
    """Of the lower triangle. `size` is what the diagonal was before anything cancelled."""
    diagonal = matrix.diagonal().copy()
    for shift in _SHIFTS:
        np.fill_diagonal(matrix, diagonal + shift * size + _REGULARISATION)
        factor, failed = lapack.dpotrf(matrix, lower=True)
        if not failed:
            return np.asarray(factor)
    raise SolverTrouble


def barrier_share(cost: Floats, upper: Floats, centring: float) -> Floats:
    """How much of its upper bound a variable takes at this reduced cost, under a barrier of this weight."""
    steep = np.abs(cost) * upper / centring
    nearer = 2 / (steep + 2 + np.sqrt(steep**2 + 4))
    return np.where(cost > 0, nearer, 1 - nearer)


def next_move(
    primal: Floats,
    dual: Floats,
    newton: Callable[[Floats, float], Move],
    least_gap: float = 0,
    correctors: int = 0,
    *,
    long: bool = False,
) -> tuple[Move, float, float]:
    """Mehrotra's move, and how far the primal and the dual variables go along it.

    `newton` gives the move that changes each variable's product with its multiplier by so much, to first order. Among
    very many variables a few always block the way, so a `long` step passes them, and must be taken by `stepped`.
    """

    def towards(wanted: Floats, target: float) -> tuple[Move, float, float]:
        move = newton(wanted, target)
        return move, step_length(primal, move[0], long), step_length(dual, move[1], long)

    products = primal * dual
    move, forward, back = towards(-products, 0)
    expected = stepped(primal, forward * move[0]) @ stepped(dual, back * move[1])
    target = max(products.sum() * min((expected / products.sum()) ** 2, 1 - _LEAST_FALL), least_gap) / len(products)
    wanted = target - products - forward * back * move[0] * move[1]
    move, forward, back = towards(wanted, target)
    for _ in range(correctors):
        if min(forward, back) > 0.9:
            break
        # Gondzio's corrector brings the outlying products of a longer step back near the target.
        hoped = [min(1.5 * length + 0.2, 1) for length in (forward, back)]
        reached = (primal + hoped[0] * move[0]) * (dual + hoped[1] * move[1])
        wanted = wanted + np.maximum(np.clip(reached, target / 10, 10 * target) - reached, -10 * target)
        longer = towards(wanted, target)
        if longer[1] + longer[2] < 1.01 * (forward + back):
            break
        move, forward, back = longer
    return move, forward, back


def step_length(at: Floats, by: Floats, long: bool = False) -> float:
    rates = -by / at
    rates = rates[rates > _TO_BOUNDARY]
    if not len(rates):
        return 1.0
    if not long:
        return float(_TO_BOUNDARY / rates.max())
    passed = int(_LEFT_BEHIND * len(at))
    rate = np.partition(rates, -passed - 1)[-passed - 1] if passed < len(rates) else _TO_BOUNDARY
    return float(_TO_BOUNDARY / max(rate, rates.max() / _LONGEST))


def stepped(at: Floats, by: Floats) -> Floats:
    new = at + by
    return np.where(new > 0.9 * (1 - _TO_BOUNDARY) * at, new, _KEPT * at)
