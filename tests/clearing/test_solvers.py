"""HiGHS's return codes, its other routes, the stop button and the log."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

from tests.clearing.judging import check_against_enumeration
from tests.clearing.random_cases import random_case
from tests.support import ROOT, load
from txauction.clearing.engine import clear
from txauction.clearing.solvers import linear
from txauction.clearing.solvers.clock import Clock, OutOfTime
from txauction.clearing.solvers.linear import Program, Rows, Status
from txauction.clearing.solvers.notes import SolverLog, note
from txauction.model.problems import CheckFailed


def dense_program(size=60):
    rng, program = np.random.default_rng(0), Program()
    columns = program.add_columns(size, -rng.random(size), 0, 1)
    program.add_rows(Rows.of(rng.random((size, size)), columns), upper=rng.random(size) + 1)
    return program


def test_a_long_solve_watches_the_stop_button(monkeypatch):
    monkeypatch.setattr(linear, "_UNWATCHED_ENTRIES", 0)
    asked, program, whole = itertools.count(), dense_program(), dense_program()
    with pytest.raises(OutOfTime):
        program.solve(Clock(None, lambda: next(asked) > 5))
    assert whole.solve(Clock()) is Status.OPTIMAL
    assert program.work < whole.work


def test_a_stall_takes_the_other_routes_and_is_logged(monkeypatch):
    expected, program, log = dense_program(), dense_program(), SolverLog()
    expected.solve(Clock())
    monkeypatch.setattr(linear, "_UNWATCHED_PIVOTS", 1)
    monkeypatch.setattr(linear, "_PIVOTS_PER_ROW", 0)
    with log.kept():
        assert program.solve(Clock()) is Status.OPTIMAL
    assert program.value == pytest.approx(expected.value)
    assert ["presolve" in log.lines[0], "interior-point" in log.lines[1]] == [True, True]


@pytest.mark.parametrize("seed", [3, 4, 5])
def test_an_auction_whose_solves_keep_stalling(seed, monkeypatch):
    monkeypatch.setattr(linear, "_UNWATCHED_PIVOTS", 1)
    monkeypatch.setattr(linear, "_PIVOTS_PER_ROW", 0)
    clearing = check_against_enumeration(random_case(seed) | {"requirements": []})
    assert any("Fallback: HiGHS" in line for line in clearing.log)


def test_a_model_that_highs_refuses_is_an_error():
    with pytest.raises(CheckFailed, match="refused the model"):
        Program().add_columns(1, 0, np.inf, np.inf)


def test_after_the_caller_has_used_highs_with_two_threads():
    script = """
from ortools.math_opt.python import mathopt
from ortools.math_opt.solvers.highs_pb2 import HighsOptionsProto
from tests.support import load
from txauction.clearing.engine import clear
model = mathopt.Model()
model.maximize(model.add_variable(ub=1))
two = mathopt.SolveParameters(highs=HighsOptionsProto(int_options={"threads": 2}))
mathopt.solve(model, mathopt.SolverType.HIGHS, params=two)
clearing = clear(load("paper-4.4"))
print(clearing.status, clearing.dual_value, any("pool of threads" in line for line in clearing.log))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout.split()[-3:] == ["optimal", str(clear(load("paper-4.4")).dual_value), "True"]


def test_the_log_has_the_rounds_and_bounds_and_no_bid():
    case = load("edge-mixed")
    log = "\n".join(clear(case).log)
    assert all(words in log for words in ("HiGHS", "Prices, round 1", "Awards proven", "Prices proven", "upper bound"))
    for bid in case.bids:
        assert not any(f" {secret} " in log for secret in (bid.id, bid.participant, f"{bid.price:,.0f}"))


def test_the_log_counts_repeats():
    log = SolverLog()
    with log.kept():
        for text in "aaab":
            note(text)
    note("nobody listens")
    assert [line.split("s  ")[1] for line in log.lines] == ["a (3 times)", "b"]
