import pytest

from txauction.gui import theme
from txauction.gui.diagram.shading import price_colours
from txauction.gui.plots import short_money


def distance(one, other):
    return sum(abs(a - b) for a, b in zip(one.getRgb(), other.getRgb(), strict=True))


@pytest.mark.parametrize("mode", ["light", "dark"])
def test_the_scale_diverges_at_zero_however_lopsided_the_prices(mode):
    theme.apply(mode)
    prices = {f"dear {n}": 1e6 + n * 1e4 for n in range(60)} | {
        "zero": 0,
        "below": -80_000,
        "above": 80_000,
        "far": 1e9,
    }
    fills, ramp = price_colours(prices, "Price")
    assert distance(fills["zero"], fills["below"]) > 40
    assert distance(fills["zero"], fills["above"]) > 40
    assert fills["below"].red() > fills["below"].green()
    assert fills["above"].green() > fills["above"].red()
    assert ramp.below[-1] == ramp.above[0] == fills["zero"]
    assert (ramp.low, ramp.high[0]) == ("-$80k", "≥")


def test_prices_that_are_all_zero_have_no_scale():
    _, ramp = price_colours({"1": 0, "2": 0}, "Price")
    assert (ramp.low, len(ramp.below), len(ramp.above)) == ("$0", 1, 1)


@pytest.mark.parametrize(
    ("value", "text"), [(999.7, "$1000"), (-0.00004, "-$0.00004"), (1_250_000, "$1.25M"), (0, "$0"), (93.1, "$93.10")]
)
def test_short_money_has_no_exponent(value, text):
    assert short_money(value, 3) == text
