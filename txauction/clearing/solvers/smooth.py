"""Smooth concave functions, climbed by SciPy's L-BFGS-B."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.solvers.clock import Clock
from txauction.grid.network import Floats


def ramp(excess: Floats, width: float) -> Floats:
    """The slope of max(0, excess), rounded off over `width` on each side of 0."""
    slope: Floats = excess * (0.5 / width)
    slope += 0.5
    return np.clip(slope, 0, 1, out=slope)


def climb(
    function: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    bounds: tuple[Floats, Floats],
    curvature: Floats,
    iterations: int,
    clock: Clock,
    least_gain: float = 0,
) -> Floats:
    """`function` gives the value and the gradient. `curvature` is roughly in proportion to its own.

    It ends early once `tuning.PATIENCE` iterations have gained less than `least_gain`.
    """
    from scipy.optimize import Bounds, minimize  # slow to load, and small auctions never need it

    scale = 1 / np.sqrt(curvature)

    def negative(scaled: Floats) -> tuple[float, Floats]:
        clock.check()
        value, gradient = function(scaled * scale)
        return -value, -gradient * scale

    depths: deque[float] = deque(maxlen=tuning.PATIENCE + 1)

    def watch(intermediate_result: Any) -> None:
        depths.append(intermediate_result.fun)
        if len(depths) == depths.maxlen and depths[0] - depths[-1] < least_gain:
            raise StopIteration

    if (bounds[0] == bounds[1]).all():
        return start
    options = {"maxiter": iterations, "maxcor": tuning.MEMORY, "ftol": 1e-13, "gtol": 1e-9}
    limits = Bounds(bounds[0] / scale, bounds[1] / scale)
    found: Floats = minimize(
        negative, start / scale, jac=True, method="L-BFGS-B", bounds=limits, callback=watch, options=options
    ).x
    return found * scale
