from decimal import Decimal as D
from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from txauction.model.issuance import Schedule
from txauction.model.problems import BadInput
from txauction.settlement.schedule import instalments


def test_payments_follow_the_annuity_formula():
    items = instalments(D(1_000_000), Schedule(rate_percent=D(7), years=30))
    assert [item.year for item in items] == list(range(1, 31))
    assert {item.payment for item in items} == {D("80586.40"), D("80586.41")}


@given(st.integers(-(10**14), 10**14), st.integers(0, 100_000), st.integers(1, 100))
@example(5, 0, 10)
@example(10**11, 100_000, 100)
def test_the_present_value_is_the_lump_sum(cents, rate, years):
    amount, percent = D(cents).scaleb(-2), D(rate).scaleb(-3)
    items = instalments(amount, Schedule(rate_percent=percent, years=years))
    values = [Fraction(item.payment) / (1 + Fraction(percent) / 100) ** item.year for item in items]
    assert abs(sum(values) - Fraction(amount)) <= Fraction(1, 200)
    assert sum(item.present_value for item in items) == amount
    assert all(abs(Fraction(i.present_value) - v) <= Fraction(1, 100) for i, v in zip(items, values, strict=True))
    payments = [item.payment for item in items]
    assert max(payments) - min(payments) <= D("0.02")


@pytest.mark.parametrize(("rate", "years"), [("-1", 10), ("NaN", 10), ("101", 10), ("5", 0), ("5", 101)])
def test_impossible_terms_are_refused(rate, years):
    with pytest.raises(BadInput, match="payment schedule"):
        Schedule(rate_percent=D(rate), years=years)
