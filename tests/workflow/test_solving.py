import time

import pytest

from tests.auctions import mixed_result
from txauction.clearing import engine
from txauction.model.clearing import Settings
from txauction.workflow import solving


@pytest.mark.parametrize(("spent", "left"), [(100, 900), (2000, 500)])
def test_time_spent_before_solving_comes_off_the_limit_but_not_off_the_record(monkeypatch, spent, left):
    case, settings, limits, clear = mixed_result().case, Settings(time_limit=1000), [], engine.clear

    def noting(case, settings, **options):
        limits.append(settings.time_limit)
        return clear(case, settings, **options)

    monkeypatch.setattr(engine, "clear", noting)
    result = solving.clear(case, settings, solving.solver_deadline(case, settings, time.monotonic() - spent))
    assert limits == [pytest.approx(left, abs=30)] and result.settings == settings


def test_time_is_kept_for_each_result_and_for_storing():
    case, settings = mixed_result().case, Settings(time_limit=10)
    one, stored, three = (
        solving.solver_deadline(case, settings, 0, **work) for work in ({}, {"storing": True}, {"results": 3})
    )
    assert 10 > one > stored > three and solving.solver_deadline(case, Settings(), 0) is None
