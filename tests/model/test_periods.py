from datetime import date
from decimal import Decimal

import pytest

from tests.auctions import market_case
from txauction.model import edits
from txauction.model.case import Case
from txauction.model.periods import TIMES_OF_USE, Periods, hours_between, make_periods, span
from txauction.model.problems import BadInput


@pytest.mark.parametrize(
    ("start", "end", "weekdays", "others", "night"),
    [
        (date(2026, 3, 1), date(2026, 3, 31), 22, 9, 247),  # the clock goes forward
        (date(2026, 11, 1), date(2026, 11, 30), 20, 10, 241),  # and back; Thanksgiving
        (date(2026, 7, 1), date(2026, 7, 31), 23, 8, 248),  # 4 July is a Saturday, and stays
        (date(2027, 7, 1), date(2027, 7, 31), 21, 10, 248),  # it is a Sunday, and moves to Monday
        (date(2026, 5, 25), date(2026, 5, 25), 0, 1, 8),  # Memorial Day
        (date(2026, 1, 1), date(2026, 12, 31), 256, 109, 2920),
    ],
)
def test_the_hours_of_each_time_of_use(start, end, weekdays, others, night):
    hours = [hours_between(start, end, block) for block in TIMES_OF_USE]
    assert hours == [16 * weekdays, 16 * others, night] and sum(hours) == hours_between(start, end)


def test_a_range_becomes_months_and_blocks():
    start, end = date(2026, 2, 28), date(2026, 3, 31)
    periods = make_periods(start, end)
    assert [(period.id, period.hours) for period in periods] == [
        ("2026-02-28 to 2026-02-28 PeakWE", 16),
        ("2026-02-28 to 2026-02-28 Off-peak", 8),
        ("2026-03 PeakWD", 352),
        ("2026-03 PeakWE", 144),
        ("2026-03 Off-peak", 247),
    ]
    (whole,) = make_periods(start, end, by_month=False, times_of_use=())
    assert whole.hours == 32 * 24 - 1 and span(periods) == span([whole]) == (start, end)


@pytest.mark.parametrize(
    ("end", "cause"), [(date(2025, 1, 1), "is before the first"), (date.max, "the limit is 1,000")]
)
def test_a_range_that_makes_no_sense_is_refused(end, cause):
    with pytest.raises(BadInput, match=cause):
        make_periods(date(2026, 1, 1), end)


def test_prices_per_mwh_need_the_hours_of_all_the_rights_periods():
    periods = Periods(market_case())
    assert periods.per_mw(Decimal("0.01")) == Decimal("5.835")
    assert str(periods.per_mwh(Decimal(33600), ("Peak",))) == "100"
    partly = Periods(edits.update(market_case(), "periods", "Night", hours=None))
    assert (partly.hours(), partly.hours(("Peak",)), Periods(Case()).hours()) == (None, 336, None)
