"""What the interior-point methods share."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from txauction.clearing.solvers.trouble import SolverTrouble
from txauction.grid.network import Floats

TO_BOUNDARY = 0.99  # how far towards it a step goes
CORRECTORS = 2
_LEAST_FALL = 0.5  # of the gap, aimed at even if the predictor falls short, as it does where rows are many
_SHIFTS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6)  # of the diagonal, tried in turn until a matrix can be factorised
_REGULARISATION = 1e-9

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


def recentred(products: Floats, target: float) -> Floats:
    """Gondzio's corrector: the change that brings the outlying products back near the target."""
    change: Floats = np.maximum(np.clip(products, target / 10, 10 * target) - products, -10 * target)
    return change


def next_move(
    primal: Floats, dual: Floats, newton: Callable[[Floats], Move], least_gap: float = 0, correctors: int = 0
) -> tuple[Move, float, float]:
    """Mehrotra's move, and how far the primal and the dual variables go along it.

    `newton` gives the move that changes each variable's product with its multiplier by so much, to first order.
    """

    def towards(wanted: Floats) -> tuple[Move, float, float]:
        move = newton(wanted)
        forward, back = (
            TO_BOUNDARY / (-by / at).max(initial=TO_BOUNDARY) for by, at in ((move[0], primal), (move[1], dual))
        )
        return move, forward, back

    products = primal * dual
    move, forward, back = towards(-products)
    expected = (primal + forward * move[0]) @ (dual + back * move[1])
    target = max(products.sum() * min((expected / products.sum()) ** 2, 1 - _LEAST_FALL), least_gap) / len(products)
    wanted = target - products - forward * back * move[0] * move[1]
    move, forward, back = towards(wanted)
    for _ in range(correctors):
        if min(forward, back) > 0.9:
            break
        hoped = [min(1.5 * length + 0.2, 1) for length in (forward, back)]
        wanted = wanted + recentred((primal + hoped[0] * move[0]) * (dual + hoped[1] * move[1]), target)
        longer = towards(wanted)
        if longer[1] + longer[2] < 1.01 * (forward + back):
            break
        move, forward, back = longer
    return move, forward, back
