"""The network on a page: what is built, what binds, and bus prices as colour."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice, pairwise

import numpy as np
from numpy.typing import NDArray

from txauction.exchange.documents.content import Diagram, Node, Strand
from txauction.exchange.documents.pdf.fonts import Fonts
from txauction.exchange.documents.pdf.marks import INK, MUTED, WHITE, Box, Dot, Mark, Stroke, Style, Text
from txauction.exchange.documents.pdf.placing import Names, Points, corridor, partway
from txauction.model.money import format_price

_EXISTING, _BUILT, _BINDING = "#a7b1bd", "#56b4e9", "#d55e00"
_PROJECT = "#0b66a3"
# Purple below 0 and green above, with white at 0: apart for colour-blind readers, and from the lines' colours.
_PRICE_COLOURS = np.array([(118, 42, 131), (185, 150, 205), (250, 250, 250), (127, 191, 123), (27, 120, 55)])
_MOST_LABELLED = 130
_MOST_PROJECTS_NAMED = 60
_LEGEND_HEIGHT = 24
_INSET = 24
_SHADES = 50
_LEGEND = Style(7.5, colour=MUTED)

_Route = tuple[Strand, Points]  # a circuit, and its corners on the page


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

    middle = complex(area.x + _INSET + width / 2, area.y + _INSET + height / 2)
    places = {node: middle + complex(node.x - middle_x, node.y - middle_y) * scale for node in nodes}
    radius = min(6.0, max(1.2, 36 / len(nodes) ** 0.5))
    routes = list(_routes(diagram, places, radius))
    yield from _circuits(routes, thin=max(0.35, radius / 6))
    prices = np.array([float(node.price) for node in nodes])
    low, high = _price_range(prices)
    for point, price in zip(places.values(), prices, strict=True):
        yield Dot(point.real, point.imag, radius, _colour(_part(price, low, high)))
    above_legend = Box(area.x, area.y, area.width, area.height - _LEGEND_HEIGHT, WHITE)
    names = Names(above_legend, _obstacles(places), radius, (route for _, route in routes))
    if len(nodes) <= _MOST_LABELLED:
        yield from _bus_names(places, radius, names, fonts)
    yield from _project_names(routes, Style(7.5 if len(nodes) <= 40 else 6, True, _PROJECT), names, fonts)
    below, above = " or less" if prices.min() < low else "", " or more" if prices.max() > high else ""
    shades = np.linspace(_part(low, low, high), _part(high, low, high), _SHADES)
    keys = [("Existing", _EXISTING, 1.0), ("Built or uprated", _BUILT, 4), ("Binds", _BINDING, 1.5)]
    if any(strand.link for strand in diagram.strands):
        keys.append(("Link", INK, 1))
    yield from _legend(area, fonts, _rounded(low) + below, _rounded(high) + above, shades, keys)


def _obstacles(places: Mapping[Node, complex]) -> Points:
    """The buses that circuits and names keep clear of. In a large network they are specks, and everywhere."""
    return np.array([*places.values()] if len(places) <= _MOST_LABELLED else [], dtype=complex)


def _routes(diagram: Diagram, places: Mapping[Node, complex], radius: float) -> Iterator[_Route]:
    corridors = defaultdict(list)
    for strand in diagram.strands:
        corridors[tuple(sorted(strand.ends, key=lambda node: node.label))].append(strand)
    obstacles = _obstacles(places)
    for (first, second), strands in corridors.items():
        start, end = places[first], places[second]
        others = obstacles[(obstacles != start) & (obstacles != end)]
        yield from zip(strands, corridor(start, end, len(strands), radius, others), strict=True)


def _circuits(routes: Sequence[_Route], thin: float) -> Iterator[Stroke]:
    layers = (
        ([route for strand, route in routes if not strand.project], _EXISTING, thin),
        ([route for strand, route in routes if strand.project], _BUILT, 1.5 + 2 * thin),
        ([route for strand, route in routes if strand.link], INK, thin),
        ([route for strand, route in routes if strand.binding], _BINDING, 0.5 + thin),
    )
    for drawn, colour, width in layers:
        for start, end in chain.from_iterable(map(pairwise, drawn)):
            yield Stroke(start.real, start.imag, end.real, end.imag, colour, width, dashed=colour == _BINDING)


def _bus_names(places: Mapping[Node, complex], radius: float, names: Names, fonts: Fonts) -> Iterator[Text]:
    style = Style(8 if len(places) <= 40 else 5.5, True)
    for node, point in places.items():
        text = fonts.wrap(node.label, style, 64, 1)[0]
        gaps = (radius + 2.5, 1.5 * radius + 3)
        if placed := names.place([point], gaps, fonts.width(text, style), style.size, of_bus=True):
            yield _name(placed[1], text, style)


def _project_names(routes: Sequence[_Route], style: Style, names: Names, fonts: Fonts) -> Iterator[Mark]:
    """Once in each corridor, with a leader to its circuit."""
    named = {(strand.project, frozenset(strand.ends)): route for strand, route in routes if strand.project}
    for (project, _), route in islice(named.items(), _MOST_PROJECTS_NAMED):
        text = fonts.wrap(project, style, 130, 1)[0]
        width, anchors = fonts.width(text, style), [partway(route, share) for share in (0.5, 0.3, 0.7)]
        if placed := names.place(anchors, (9, 16, 28), width, style.size):
            anchor, corner = placed
            end = complex(
                np.clip(anchor.real, corner.real - 1, corner.real + width + 1),
                np.clip(anchor.imag, corner.imag - 1, corner.imag + style.size + 1),
            )
            names.keep_off(np.array([anchor, end]))
            yield Stroke(anchor.real, anchor.imag, end.real, end.imag, _PROJECT, 0.4)
            yield Box(corner.real, corner.imag, width, style.size, WHITE)
            yield _name(corner, text, style)


def _name(corner: complex, text: str, style: Style) -> Text:
    return Text(corner.real, corner.imag - (style.leading - style.size) / 2, text, style)


def _rounded(price: float) -> str:
    return format_price(round(price, 0 if abs(price) >= 100 else 2))


def _price_range(prices: NDArray[np.float64]) -> tuple[float, float]:
    """How far the scale reaches on each side of 0. Outliers are left out, as every other bus would look like 0."""

    def reach(sizes: NDArray[np.float64]) -> float:
        return float(sizes[sizes <= 4 * np.percentile(sizes, 75, method="lower")].max()) if len(sizes) else 0.0

    return -reach(-prices[prices < 0]), reach(prices[prices > 0])


def _part(price: float, low: float, high: float) -> float:
    """A price's place on the scale, from 0 to 1. Each side has its own reach, so a price of 0 is always the middle."""
    return 0.5 + min(price / (high if price > 0 else low), 1) * np.sign(price) / 2 if price else 0.5


def _legend(
    area: Box, fonts: Fonts, low: str, high: str, shades: NDArray[np.float64], keys: list[tuple[str, str, float]]
) -> Iterator[Mark]:
    x, y = area.x, area.y + area.height - _LEGEND_HEIGHT / 2
    top = y - _LEGEND.leading / 2
    for label, colour, width in keys:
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
