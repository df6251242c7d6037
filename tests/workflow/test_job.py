import subprocess
import sys

import psutil
import pytest

from tests.auctions import mixed_result, python
from tests.support import has_ended, load
from txauction.model import edits
from txauction.model.problems import AuctionError, BadInput, Infeasible, NoPlanFound
from txauction.workflow.job import Cancelled, Solver, SolverDied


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


def test_cancel_needs_nothing_from_the_solver(solver):
    pid = solver.pid
    psutil.Process(pid).suspend()
    job = solver.clear(mixed_result().case)
    assert not job.wait(0.05)
    with pytest.raises(AuctionError, match="busy"):
        solver.clear(mixed_result().case)
    job.cancel()
    assert job.done
    with pytest.raises(Cancelled):
        job.result()
    assert has_ended(pid)


def test_a_death_is_explained_and_the_next_job_works(solver):
    solver.start()
    (process := psutil.Process(solver.pid)).suspend()
    job = solver.clear(mixed_result().case)
    process.kill()
    cause = "exit status" if sys.platform == "win32" else "memory"
    with pytest.raises(SolverDied, match=f"ended unexpectedly .*{cause}"):
        job.result()
    assert solver.clear(mixed_result().case).result().settlement == mixed_result().settlement


def test_a_process_that_dies_as_it_starts_is_not_waited_for(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\nif '--multiprocessing-fork' in sys.orig_argv: os._exit(7)"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with Solver() as solver:
        job = solver.clear(bytes(1_000_000))  # more than a pipe holds, so sending it needs a reader
        assert job.wait(120)
        with pytest.raises(SolverDied, match="exit status 7"):
            job.result()


# Unpickling this makes the solver's process start another, and then sleep in C with the GIL held, as a solver might.
_PARENT = """
import os, sys, time
from txauction.workflow.job import Solver

WORK = '''
import ctypes, os, pathlib, subprocess, sys
second = subprocess.Popen([sys._base_executable, "-c", "import time; time.sleep(60)"], stdin=subprocess.DEVNULL)
pathlib.Path(path + ".new").write_text(str(second.pid))
os.rename(path + ".new", path)
ctypes.PyDLL("kernel32").Sleep(60_000) if os.name == "nt" else ctypes.PyDLL(None).sleep(60)
'''

class Stubborn:
    def __reduce__(self):
        return exec, (WORK, {"path": sys.argv[1]})

solver = Solver()
job = solver.clear(Stubborn())
while not os.path.exists(sys.argv[1]) and not job.done:
    time.sleep(0.02)
print(solver.pid, open(sys.argv[1]).read())
sys.stdin.read()
"""


@pytest.mark.skipif(sys.platform == "darwin", reason="there the process ends only once the solver lets Python run")
@pytest.mark.parametrize("killed", [True, False])
def test_a_busy_solver_and_its_second_process_never_outlive_their_parent(tmp_path, killed):
    with python(_PARENT, tmp_path / "busy", stdin=subprocess.PIPE) as parent:
        first, second = map(int, parent.stdout.readline().split())
        if killed:
            parent.kill()
    assert has_ended(first) and has_ended(second)
