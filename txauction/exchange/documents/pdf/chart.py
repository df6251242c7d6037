"""A chart of amounts on a page: a group of bars for each row, each with its figure beside it."""

import math
from collections.abc import Iterator

from txauction.exchange.documents.content import Chart
from txauction.exchange.documents.pdf.fonts import Fonts
from txauction.exchange.documents.pdf.marks import MUTED, Box, Mark, Stroke, Style, Text
from txauction.model.money import short_money

# Okabe and Ito's hues, as in the window. They stay apart under every common colour blindness.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#b8a900", "#7f8a99")
_BAR, _BETWEEN_GROUPS, _GUTTER, _LEGEND_HEIGHT = 8.0, 8.0, 24.0, 20.0
_MOST_NAME_WIDTH, _FIGURE_WIDTH = 100.0, 38.0
_MOST_BARS_IN_ONE_PANEL = 14
_NAME, _FIGURE, _LEGEND = Style(7.5), Style(6.5, colour=MUTED), Style(7.5, colour=MUTED)


def chart_height(chart: Chart) -> float:
    return _LEGEND_HEIGHT + _groups_in_a_panel(chart) * _pitch(chart)


def chart_marks(chart: Chart, fonts: Fonts, area: Box) -> Iterator[Mark]:
    """Two panels side by side have the same scale."""
    yield from _legend(chart, fonts, area)
    each = _groups_in_a_panel(chart)
    panels = math.ceil(len(chart.groups) / each)
    width = (area.width + _GUTTER) / panels - _GUTTER
    names = min(_MOST_NAME_WIDTH, max(fonts.width(name, _NAME) for name, _ in chart.groups) + 1)
    amounts = [float(amount) for _, group in chart.groups for amount in group]
    low, high = min([0, *amounts]), max([0, *amounts])
    before = names + 8 + _FIGURE_WIDTH * (low < 0)
    scale = (width - before - _FIGURE_WIDTH) / (high - low or 1)
    for place, (name, group) in enumerate(chart.groups):
        left = area.x + place // each * (width + _GUTTER)
        top, zero = area.y + _LEGEND_HEIGHT + place % each * _pitch(chart), left + before - low * scale
        tall = len(group) * _BAR
        lines = fonts.wrap(name, _NAME, names, max(1, int(_pitch(chart) / _NAME.leading)))
        first = top + (tall - len(lines) * _NAME.leading) / 2
        yield from (Text(left, first + n * _NAME.leading, line, _NAME) for n, line in enumerate(lines))
        for series, amount in enumerate(group):
            y, length = top + series * _BAR, float(amount) * scale
            yield Box(zero + min(length, 0), y + 0.5, abs(length), _BAR - 1, _COLOURS[series % len(_COLOURS)])
            figure = short_money(float(amount), 3)
            yield Text(zero + length + math.copysign(3, length), y - 0.5, figure, _FIGURE, length < 0)
        yield Stroke(zero, top - 1.5, zero, top + tall + 1.5, MUTED)
        if (place + 1) % each and place + 1 < len(chart.groups):
            yield Stroke(left, top + tall + _BETWEEN_GROUPS / 2, left + width, top + tall + _BETWEEN_GROUPS / 2)


def _pitch(chart: Chart) -> float:
    return len(chart.series) * _BAR + _BETWEEN_GROUPS


def _groups_in_a_panel(chart: Chart) -> int:
    count = len(chart.groups)
    return count if count * len(chart.series) <= _MOST_BARS_IN_ONE_PANEL else math.ceil(count / 2)


def _legend(chart: Chart, fonts: Fonts, area: Box) -> Iterator[Mark]:
    x = area.x
    for series, name in enumerate(chart.series):
        yield Box(x, area.y + 4, 12, _BAR - 1, _COLOURS[series % len(_COLOURS)])
        yield Text(x + 16, area.y + 2.5, name, _LEGEND)
        x += 32 + fonts.width(name, _LEGEND)
