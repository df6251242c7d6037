import pytest

from txauction.clearing import tuning


@pytest.fixture
def tune(monkeypatch):
    def set_thresholds(**thresholds):
        for name, value in thresholds.items():
            monkeypatch.setattr(tuning, name, value)

    return set_thresholds


BY_INTERIOR_POINT = {"MOST_BUSES_FOR_SIMPLEX": 0}
# A stretch of branch and bound is then too short to prove anything.
AS_IF_LARGE = BY_INTERIOR_POINT | {"SMALL_BUSES": 0, "PIVOTS_PER_TURN": 1, "stretch_work": lambda buses: 1}


@pytest.fixture
def by_interior_point(tune):
    tune(**BY_INTERIOR_POINT)


@pytest.fixture
def as_if_large(tune):
    """Small networks take the route of large ones."""
    tune(**AS_IF_LARGE)


@pytest.fixture
def by_each_route(monkeypatch):
    """Gives what a function returns under each choice of the route."""

    def results(function):
        found = []
        for thresholds in ({}, BY_INTERIOR_POINT, AS_IF_LARGE | {"MANY_LOTS": 0}):
            with monkeypatch.context() as patch:
                for name, value in thresholds.items():
                    patch.setattr(tuning, name, value)
                found.append(function())
        return found

    return results
