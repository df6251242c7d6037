"""The network on a page: what is built, what binds, and bus prices as colour."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from txauction.exchange.documents.content import Diagram, Node
from txauction.exchange.documents.pdf.fonts import Fonts
from txauction.exchange.documents.pdf.marks import MUTED, Box, Dot, Mark, Stroke, Style, Text
from txauction.model.money import format_price

_EXISTING, _BUILT, _BINDING = "#a7b1bd", "#56b4e9", "#d55e00"
# Purple below 0 and green above, with white at 0: apart for colour-blind readers, and from the lines' colours.
_PRICE_COLOURS = np.array([(118, 42, 131), (185, 150, 205), (250, 250, 250), (127, 191, 123), (27, 120, 55)])
_MOST_LABELLED = 130
_LEGEND_HEIGHT = 24
_INSET = 24
_SHADES = 50
_LEGEND = Style(7.5, colour=MUTED)


def diagram_height(diagram: Diagram, width: float, most: float) -> float:
    """No more than the network's shape can use."""
    across, down = _extent(diagram)
    wanted = min((width - 2 * _INSET) * down / across if across else most, 90 * len(diagram.nodes) ** 0.5)
    return float(min(most, wanted + 2 * _INSET + _LEGEND_HEIGHT))


def diagram_marks(diagram: Diagram, fonts: Fonts, area: Box) -> Iterator[Mark]:
    nodes = diagram.nodes
    across, down = _extent(diagram)
    width, height = area.width - 2 * _INSET, area.height - 2 * _INSET - _LEGEND_HEIGHT
    scales = [room / size for room, size in ((min(width, 200 * len(nodes)), across), (height, down)) if size]
    scale = min(scales, default=1)
    middle_x, middle_y = min(n.x for n in nodes) + across / 2, min(n.y for n in nodes) + down / 2

    def place(node: Node) -> tuple[float, float]:
        return (
            area.x + _INSET + width / 2 + (node.x - middle_x) * scale,
            area.y + _INSET + height / 2 + (node.y - middle_y) * scale,
        )

    radius = min(6.0, max(1.2, 36 / len(nodes) ** 0.5))
    thin = max(0.35, radius / 6)
    lines = [(corridor, (*place(corridor.ends[0]), *place(corridor.ends[1]))) for corridor in diagram.corridors]
    yield from (Stroke(*ends, _EXISTING, thin) for corridor, ends in lines if not corridor.built)
    yield from (Stroke(*ends, _BUILT, 2.5 + 2.5 * thin) for corridor, ends in lines if corridor.built)
    yield from (Stroke(*ends, _BINDING, 0.7 + thin, dashed=True) for corridor, ends in lines if corridor.binding)
    prices = np.array([float(node.price) for node in nodes])
    low, high = _price_range(prices)
    for node, price in zip(nodes, prices, strict=True):
        yield Dot(*place(node), radius, _colour(_part(price, low, high)))
    if len(nodes) <= _MOST_LABELLED:
        style = Style(8 if len(nodes) <= 40 else 5.5, True)
        for node in nodes:
            x, y = place(node)
            yield Text(x, y - radius - style.leading, fonts.wrap(node.label, style, 64, 1)[0], style, 0.5)
    below, above = " or less" if prices.min() < low else "", " or more" if prices.max() > high else ""
    shades = np.linspace(_part(low, low, high), _part(high, low, high), _SHADES)
    yield from _legend(area, fonts, format_price(low) + below, format_price(high) + above, shades)


def _price_range(prices: NDArray[np.float64]) -> tuple[float, float]:
    """How far the scale reaches on each side of 0. Outliers are left out, as every other bus would look like 0."""

    def reach(sizes: NDArray[np.float64]) -> float:
        return float(sizes[sizes <= 4 * np.percentile(sizes, 75, method="lower")].max()) if len(sizes) else 0.0

    return -reach(-prices[prices < 0]), reach(prices[prices > 0])


def _part(price: float, low: float, high: float) -> float:
    """A price's place on the scale, from 0 to 1. Each side has its own reach, so a price of 0 is always the middle."""
    return 0.5 + min(price / (high if price > 0 else low), 1) * np.sign(price) / 2 if price else 0.5


def _legend(area: Box, fonts: Fonts, low: str, high: str, shades: NDArray[np.float64]) -> Iterator[Mark]:
    x, y = area.x, area.y + area.height - _LEGEND_HEIGHT / 2
    top = y - _LEGEND.leading / 2
    for label, colour, width in (("Existing", _EXISTING, 1), ("Built or uprated", _BUILT, 4), ("Binds", _BINDING, 1.5)):
        yield Stroke(x, y, x + 24, y, colour, width, dashed=colour == _BINDING)
        yield Text(x + 29, top, label, _LEGEND)
        x += 45 + fonts.width(label, _LEGEND)
    right = area.x + area.width
    start = right - fonts.width(high, _LEGEND) - 105
    yield Text(start - 5, top, f"Bus price: {low}", _LEGEND, 1)
    yield Box(start - 0.4, y - 4.4, 100.8, 8.8, _EXISTING)
    yield from (Box(start + 2 * step, y - 4, 100 - 2 * step, 8, _colour(shade)) for step, shade in enumerate(shades))
    if shades[0] < 0.5 < shades[-1]:
        yield Text(start + 50, top, "0", _LEGEND, 0.5)
    yield Text(right, top, high, _LEGEND, 1)


def _extent(diagram: Diagram) -> tuple[float, float]:
    return float(np.ptp([node.x for node in diagram.nodes])), float(np.ptp([node.y for node in diagram.nodes]))


def _colour(part: float) -> str:
    stops = np.linspace(0, 1, len(_PRICE_COLOURS))
    return "#" + "".join(f"{round(np.interp(part, stops, channel)):02x}" for channel in _PRICE_COLOURS.T)
