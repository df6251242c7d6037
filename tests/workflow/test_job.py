import os
import signal
import subprocess
import sys

import pytest

from tests.auctions import has_ended, mixed_result, python
from tests.support import load
from txauction.model import edits
from txauction.model.problems import AuctionError, BadInput, Infeasible, NoPlanFound
from txauction.workflow.job import Cancelled, Solver, SolverDied

linux = pytest.mark.skipif(sys.platform != "linux", reason="looks at /proc")


@pytest.fixture(scope="module")
def solver():
    with Solver() as solver:
        solver.warm()
        yield solver


def test_one_process_serves_job_after_job(solver):
    pid, case = solver.pid, mixed_result().case
    job = solver.clear(case)
    result = job.result()
    assert job.done and result.case is case and result.settlement == mixed_result().settlement
    assert {progress.stage for progress in job.poll()} >= {"awards", "prices"} and job.poll() == []
    points = solver.sweep(case, [0.25, 0]).result()
    assert [point.case.policy.delta for point in points] == [0.25, 0]
    assert points[0].settlement == result.settlement != points[1].settlement
    assert solver.pid == pid


def test_errors_arrive_as_themselves(solver):
    with pytest.raises(Infeasible) as infeasible:
        solver.clear(load("edge-infeasible")).result()
    assert infeasible.value.reasons
    with pytest.raises(BadInput, match="over its credit limit") as refused:
        solver.clear(edits.update(mixed_result().case, "participants", "Bidder-1", credit_limit=0)).result()
    assert refused.value.problems[0].row_id == "Bidder-1"


def test_a_stop_ends_its_own_job_and_not_the_next(solver):
    job = solver.clear(mixed_result().case)
    job.stop()
    try:
        assert job.result().settlement.rights
    except NoPlanFound:
        assert job.done
    assert solver.clear(mixed_result().case).result().clearing.status == "optimal"


@linux
def test_cancel_needs_nothing_from_the_solver(solver):
    pid = solver.pid
    os.kill(pid, signal.SIGSTOP)
    job = solver.clear(mixed_result().case)
    assert not job.wait(0.05)
    with pytest.raises(AuctionError, match="busy"):
        solver.clear(mixed_result().case)
    job.cancel()
    assert job.done
    with pytest.raises(Cancelled):
        job.result()
    assert has_ended(pid)


@linux
def test_a_death_is_explained_and_the_next_job_works(solver):
    solver.start()
    os.kill(pid := solver.pid, signal.SIGSTOP)
    job = solver.clear(mixed_result().case)
    os.kill(pid, signal.SIGKILL)
    with pytest.raises(SolverDied, match=r"ended unexpectedly .*memory"):
        job.result()
    assert solver.clear(mixed_result().case).result().settlement == mixed_result().settlement


_PARENT = """
import os, sys, time
from txauction.workflow.job import Solver

class Stubborn:
    # Unpickling this makes the solver's process sleep in C with the GIL held, as a solver might.
    def __reduce__(self):
        return eval, ("open(%r, 'w').close() or __import__('ctypes').PyDLL(None).sleep(60)" % sys.argv[1],)

solver = Solver()
solver.clear(Stubborn())
while not os.path.exists(sys.argv[1]):
    time.sleep(0.02)
print(solver.pid)
sys.stdin.read()
"""


@linux
@pytest.mark.parametrize("killed", [True, False])
def test_a_busy_solver_never_outlives_its_parent(tmp_path, killed):
    with python(_PARENT, tmp_path / "busy", stdin=subprocess.PIPE) as parent:
        pid = int(parent.stdout.readline())
        if killed:
            parent.kill()
    assert has_ended(pid, 10)
