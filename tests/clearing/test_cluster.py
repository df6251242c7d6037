"""A Dask cluster on this computer's loopback address."""

import dataclasses
import socket

import pytest
from distributed import LocalCluster

from tests.support import load
from txauction.clearing.engine import clear, sweep
from txauction.clearing.solvers import cluster
from txauction.model.clearing import Settings
from txauction.model.problems import BadInput


def started(workers, processes=True):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )


def figures(clearing):
    return dataclasses.replace(clearing, seconds_awards=0, seconds_prices=0, log=())


def lines(clearing, text):
    return sum(text in line for line in clearing.log)


def test_a_cluster_gives_the_same_figures_even_when_it_loses_a_worker(as_if_large):
    case, deltas = load("seasons"), [0.1, 0.5]
    here = sweep(case, deltas, Settings(proof="none"))
    with started(2) as running:
        settings, lost = Settings(proof="none", scheduler=running.scheduler_address), []
        there = sweep(case, deltas, settings)
        assert list(map(figures, there)) == list(map(figures, here))
        assert (lines(there[-1], "Sending the case"), lines(there[-1], "Fallback: the cluster")) == (1, 0)
        assert running.scheduler.n_tasks > there[0].plans_tried

        def kill_a_worker(progress):
            if progress.stage == "prices" and not lost:
                lost.append(running.workers[0].process.process.kill())

        assert (
            figures(
                clear(
                    dataclasses.replace(case, policy=dataclasses.replace(case.policy, delta=0.1)),
                    settings,
                    progress=kill_a_worker,
                )
            ).prices
            == here[0].prices
        )
        assert lost


def test_a_cluster_with_no_workers_costs_only_time(monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0)
    case = load("paper-4.4")
    with started(0, processes=False) as running:
        clearing = clear(case, Settings(scheduler=running.scheduler_address))
    assert figures(clearing) == figures(clear(case))
    assert lines(clearing, "it has no workers") == 1


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(BadInput, match=f'cannot reach "{address}": nothing answers'):
            clear(load("paper-4.4"), Settings(scheduler=address))
    with pytest.raises(BadInput, match="not a scheduler's address"):
        clear(load("paper-4.4"), Settings(scheduler="nonsense://127.0.0.1"))
