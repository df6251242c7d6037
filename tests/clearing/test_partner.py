"""The second process: it changes no figure, and losing it costs only time."""

import dataclasses
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.clearing import chores
from tests.support import ROOT, load
from txauction.clearing.engine import pricing
from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.notes import SolverLog
from txauction.clearing.solvers.partner import partnered
from txauction.clearing.solvers.workers import Workers


def partners():
    return [each for each in multiprocessing.active_children() if "second solver" in each.name]


def waited(partner, task, clock=None):
    while not partner.answered(task, clock or Clock()):
        pass
    return task.answer


@pytest.fixture
def partner():
    with partnered(Workers()) as started:
        waited(started, started.aside(chores.scaled, 1, (0,)))
        yield started
    assert not partners()


def answers(partner, function, shared, arguments):
    with partner.queue(function, shared, Clock()) as queue:
        for each in arguments:
            queue.put(*each)
        return [queue.get() for _ in arguments]


def test_both_processes_work_and_answers_and_notes_keep_their_order(partner):
    with (log := SolverLog()).kept():
        values, pids = zip(*answers(partner, chores.scaled, 3, [(n,) for n in range(20)]), strict=True)
    assert values == tuple(range(0, 60, 3))
    assert set(pids) == {os.getpid(), partners()[0].pid}
    assert [line.split()[-1] for line in log.lines] == [str(n) for n in range(20)]
    assert answers(partner, chores.only_in, os.getpid(), [()] * 6) == [os.getpid()] * 6
    with pytest.raises(ValueError, match="not here"):
        answers(partner, chores.only_in, -1, [()] * 6)


def test_a_long_task_sees_the_stop_button(partner):
    task = partner.aside(chores.until_stopped, 0, (Clock(),))
    assert [pid for _, pid in answers(partner, chores.scaled, 1, [(1,)] * 6)] == [os.getpid()] * 6
    assert waited(partner, task, Clock(None, lambda: True)) == ("stopped", [])


def swept(killed=False, **options):
    def kill(progress):
        if killed and progress.stage == "prices":
            for each in partners():
                each.kill()

    with pricing(load("edge-mixed"), progress=kill, **options) as price:
        clearings = price([0, 0.1, 0.5, None]) + price([0.3])
    figures = [dataclasses.replace(each, seconds_awards=0, seconds_prices=0, log=()) for each in clearings]
    return figures, "\n".join(clearings[-1].log)


def test_a_sweep_gives_the_same_figures_with_it_without_it_and_when_it_dies(tune):
    tune(BUSES_FOR_SECOND_PROCESS=range(99))
    with ThreadPoolExecutor(1) as executor:
        alone, _ = swept(executor=executor)
    (shared, log), (bereft, bereft_log) = swept(), swept(killed=True)
    assert alone == shared == bereft
    assert log.count("Pricing with") == bereft_log.count("Pricing with") == 5
    assert ("second process has ended" in log, "second process has ended" in bereft_log) == (False, True)


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "print('began')\n"
        "from tests.support import load\n"
        "from txauction.clearing import engine, tuning\n"
        "tuning.BUSES_FOR_SECOND_PROCESS = range(99)\n"
        "last = engine.sweep(load('paper-4.4'), [0, None])[-1]\n"
        "print(last.status, any('second process' in line for line in last.log))\n"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["began", "optimal", "False"]


def test_where_no_process_may_be_started(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    with (log := SolverLog()).kept(), partnered(alone := Workers()) as given:
        assert given is alone
    assert "no second process" in log.lines[0]
