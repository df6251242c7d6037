from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from txauction.model import money


@pytest.mark.parametrize(
    ("rounding", "value", "text"),
    [
        (money.cents, 2.675, "2.68"),  # as a binary fraction it is below the half
        (money.cents, Decimal("-0.125"), "-0.13"),
        (money.cents, -0.004, "0.00"),
        (money.published_mw, 0.0005, "0.001"),
        (money.published_price, Decimal("-1.00005"), "-1.0001"),
    ],
)
def test_halves_round_away_from_zero_and_zero_has_no_sign(rounding, value, text):
    assert str(rounding(value)) == text


def test_a_charge_is_rounded_once_however_long_the_product():
    assert money.charge(Decimal("0.004" + "9" * 40), Decimal(1)) == 0
    assert money.charge(Decimal("999999999999.9999"), Decimal("999999.999")) == Decimal("999999998999999900.00")


def test_spare_cents_go_to_the_largest_remainders_and_then_by_id():
    assert money.split(Decimal("0.10"), {"a": 1, "b": 2}) == {"a": Decimal("0.03"), "b": Decimal("0.07")}
    assert money.split(Decimal("-0.01"), {"b": 1, "a": 1}) == {"a": Decimal("-0.01"), "b": 0}
    with pytest.raises(ValueError, match="more than 0"):
        money.split(Decimal(1), {"a": 0})


@given(
    st.integers(-(10**16), 10**16),
    st.dictionaries(st.text(max_size=2), st.integers(0, 10**9), min_size=1).filter(lambda w: any(w.values())),
)
def test_parts_sum_to_the_amount_and_each_is_within_a_cent_of_its_share(count, weights):
    amount = count * money.CENT
    parts = money.split(amount, weights)
    assert sum(parts.values()) == amount
    assert parts == money.split(amount, dict(reversed(weights.items())))
    for key, weight in weights.items():
        assert abs(Fraction(parts[key]) * 100 - Fraction(count * weight, sum(weights.values()))) < 1


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (money.format_money, 1_250_000, "$1,250,000"),
        (money.format_money, -1234.5, "-$1,234.50"),
        (money.format_money, -0.001, "$0"),
        (money.format_price, 750_000, "$750,000/MW"),
        (money.format_price, -1.5, "-$1.50/MW"),
        (money.format_price, 0.12345, "$0.1235/MW"),
        (money.format_mw, 1000, "1,000 MW"),
        (money.format_mw, 1250.5, "1,250.5 MW"),
        (money.format_mw, -0.0001, "0 MW"),
    ],
)
def test_figures_as_people_read_them(write, value, text):
    assert write(value) == text
