"""Bus prices as colours that diverge at 0. Purple and green stay apart under every common colour blindness."""

from collections.abc import Mapping

import numpy as np
from PySide6.QtGui import QColor

from txauction.gui import theme
from txauction.gui.diagram.look import Ramp
from txauction.gui.plots import short_money

_LIGHT = ("#5e1f86", "#b48ccf", "#d9dde3", "#5fbd86", "#005a32")
_DARK = ("#e3b0ff", "#9a5fc7", "#4b5565", "#2f9e63", "#a5f5b9")
_MANY_BUSES = 20  # among more, a few extreme prices would leave all the rest one colour
_FAINTEST = 0.15  # of any price that shows as more than 0 beside the largest
_STEPS = 32


def _shade(strength: float) -> QColor:
    """From -1 to 1."""
    stops = [QColor(name) for name in (_DARK if theme.colours().dark else _LIGHT)]
    channels = zip(*((each.red(), each.green(), each.blue()) for each in stops), strict=True)
    return QColor(*(round(np.interp(strength, np.linspace(-1, 1, len(stops)), channel)) for channel in channels))


def price_colours(prices: Mapping[str, float], title: str) -> tuple[dict[str, QColor], Ramp]:
    """Strength grows with the square root of the size, alike on both sides, so that middling prices show too."""
    values = np.array(list(prices.values()))
    sizes = np.abs(values[values != 0])
    reach = np.percentile(sizes, 95, method="higher") if len(sizes) > _MANY_BUSES else sizes.max(initial=0)
    strength = np.sqrt(np.minimum(np.abs(values) / (reach or 1), 1))
    strength = np.where(strength > 0.03, np.maximum(strength, _FAINTEST), 0)
    steps: list[int] = np.round(np.sign(values) * strength * _STEPS).astype(int).tolist()
    shades = {step: _shade(step / _STEPS) for step in range(-_STEPS, _STEPS + 1)}
    low, high = max(values.min(initial=0), -reach), min(values.max(initial=0), reach)
    ramp = Ramp(
        title,
        ("≤ " if low > values.min(initial=0) else "") + short_money(low, 3),
        ("≥ " if high < values.max(initial=0) else "") + short_money(high, 3),
        tuple(shades[step] for step in range(min(steps, default=0), 1)),
        tuple(shades[step] for step in range(max(steps, default=0) + 1)),
    )
    return {bus: shades[step] for bus, step in zip(prices, steps, strict=True)}, ramp
