"""A Dask cluster on this computer's loopback address."""

import dataclasses
import shutil
import socket
import subprocess

import dask
import psutil
import pytest
from distributed import LocalCluster, Security

from tests.support import load
from txauction.clearing.engine import clear, sweep
from txauction.clearing.solvers import cluster
from txauction.model.clearing import Settings
from txauction.model.problems import BadInput


def started(workers, processes=True, protocol="tcp", **more):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol=protocol,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
        **more,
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
                lost.append(psutil.Process(running.workers[0].pid).kill())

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


def certificate(folder, name):
    """Self-signed, so that it is its own authority too."""
    cert, key = str(folder / f"{name}.crt"), str(folder / f"{name}.key")
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
    # On Windows, openssl may have no settings of its own.
    (settings := folder / "openssl.cnf").write_text("[req]\ndistinguished_name = names\n[names]\n")
    command += ["-config", settings]
    subprocess.run([*command, "-subj", f"/CN={name}", "-keyout", key, "-out", cert], check=True, capture_output=True)
    return cert, key


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make certificates")
def test_a_cluster_over_tls_is_used_and_each_failure_names_its_cause(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    (cert, key), (other, other_key) = certificate(tmp_path, "cluster"), certificate(tmp_path, "other")
    roles = ("client", "scheduler", "worker")
    files = {f"tls_{role}_{part}": path for role in roles for part, path in (("cert", cert), ("key", key))}
    security, case = Security(tls_ca_file=cert, require_encryption=True, **files), load("paper-4.4")

    def cleared(address, authority=None, own=None, own_key=None):
        tls = {"ca-file": authority, "client.cert": own, "client.key": own_key}
        with dask.config.set({f"distributed.comm.tls.{name}": value for name, value in tls.items()}):
            return clear(case, Settings(scheduler=address))

    with started(1, processes=False, protocol="tls", security=security) as running:
        address = running.scheduler_address
        assert lines(cleared(address, cert, cert, key), "Connected to a cluster of 1") == 1
        for settings, cause in (
            ((), "needs a certificate, and Dask has none"),
            ((other, cert, key), "its certificate is not trusted"),
            ((cert, other, other_key), "refuses this computer's certificate"),
            ((cert, cert, other_key), "TLS settings cannot be used.*KEY_VALUES_MISMATCH"),
            ((cert, str(tmp_path / "absent"), key), "a file that they name is missing"),
        ):
            with pytest.raises(BadInput, match=cause) as refused:
                cleared(address, *settings)
            assert "tcp://" not in str(refused.value)
        with pytest.raises(BadInput, match="must begin with tls://"):
            cleared(address.replace("tls://", "tcp://"))
