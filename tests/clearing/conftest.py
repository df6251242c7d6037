import pytest

from txauction.clearing import tuning


@pytest.fixture
def tune(monkeypatch):
    def set_thresholds(**thresholds):
        for name, value in thresholds.items():
            monkeypatch.setattr(tuning, name, value)

    return set_thresholds


@pytest.fixture
def as_if_large(tune):
    """Small networks take the route of large ones, and a stretch of branch and bound is too short to prove anything."""
    tune(SMALL_BUSES=0, TINY_BUSES=0, EXACT_WORK=0, ITERATIONS=120, PIVOTS_PER_TURN=1, stretch_work=lambda buses: 1)
