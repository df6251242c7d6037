"""Workers on a Dask cluster."""

import pickle
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from txauction.clearing.solvers.clock import Clock
from txauction.clearing.solvers.notes import note
from txauction.clearing.solvers.workers import POLL_SECONDS, Workers, noted, remotely
from txauction.model.problems import quoted, refusal
from txauction.version import __version__

CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 20.0  # for a cluster that has no workers, before the rest is solved here
_TLS_SETTINGS = "Check ca-file, client.cert and client.key under distributed.comm.tls in Dask's configuration"


def _unpacked(version: str, packed: bytes) -> Any:
    if version != __version__:
        raise ImportError(f"a worker has txauction {__version__}, and this computer has {version}")
    return pickle.loads(packed)


class Cluster(Workers):
    """Whatever the cluster fails to solve is solved here, which gives the same figures."""

    def __init__(self, client: Any, here: Workers) -> None:
        self._client, self._here = client, here
        self._sent: dict[int, tuple[Any, Any]] = {}
        self._lost = False

    def _on_cluster(self, shared: Any) -> Any:
        """As a task's result, it reaches each worker once, and the scheduler can make it again if they are all lost."""
        if id(shared) not in self._sent:
            packed = pickle.dumps(shared)
            note(f"Sending the case to the cluster: {len(packed) / 1e6:.1f} MB")
            self._sent[id(shared)] = shared, self._client.submit(_unpacked, __version__, packed, pure=False)
        return self._sent[id(shared)][1]

    def submit[T](self, function: Callable[..., T], shared: Any, arguments: tuple[Any, ...]) -> Any:
        task = function, shared, arguments
        if not self._lost:
            try:
                # Packed, since Dask would search the arguments for tasks of its own and rebuild their containers.
                packed = pickle.dumps(arguments)
                return self._client.submit(_solved, function, self._on_cluster(shared), packed, pure=False), task
            except Exception as error:
                self._give_up(error)
        return None, self._here.submit(*task)

    def result(self, ticket: Any, clock: Clock) -> Any:
        future, task = ticket
        if future is None:
            return self._here.result(task, clock)
        attended = time.monotonic()
        while not self._lost:
            clock.check()
            try:
                with suppress(TimeoutError):
                    return noted(*future.result(POLL_SECONDS))
                if self._client.status == "running" and self._client.scheduler_info()["workers"]:
                    attended = time.monotonic()
                elif time.monotonic() > attended + PATIENCE_SECONDS:
                    self._give_up(TimeoutError("it has no workers"))
            except Exception as error:
                clock.check()
                self._give_up(error)
        return self._here.result(self._here.submit(*task), clock)

    def _give_up(self, error: Exception) -> None:
        reason = error if isinstance(error, TimeoutError | ImportError) else type(error).__name__
        note(f"Fallback: the cluster failed ({reason}); solving the rest on this computer")
        self._lost = True

    def abandon(self, tickets: list[Any]) -> None:
        # Dask drops a task once its future is released.
        self._here.abandon([task for future, task in tickets if future is None])


def _solved[T](function: Callable[..., T], shared: Any, packed: bytes) -> tuple[T, list[str]]:
    return remotely(function, shared, *pickle.loads(packed))


def _over_tls(address: str) -> bool:
    return address.strip().lower().startswith(("tls://", "wss://"))


def _cause(address: str, error: BaseException) -> str:
    """Why no connection was made. Dask wraps the system's error in its own, or only quotes it."""
    chain = [error]
    while (inner := chain[-1].__cause__ or chain[-1].__context__) and inner not in chain:
        chain.append(inner)
    said = " ".join(f"{type(each).__name__} {each}" for each in chain)
    example = f"{'tls' if _over_tls(address) else 'tcp'}://HOST:8786"
    if unverified := next((each for each in chain if isinstance(each, ssl.SSLCertVerificationError)), None):
        return f"its certificate is not trusted ({unverified.verify_message}). {_TLS_SETTINGS}"
    if "encryption required" in said:
        return "Dask's settings require encryption, so the address must look like tls://HOST:8786"
    if isinstance(error, ValueError | RuntimeError):
        return f"that is not a scheduler's address, which looks like {example}; leave it out to solve here"
    silent = "ConnectionRefused" in said or ("Timed out" in said and "SSL" not in said)
    if silent:
        return f"nothing answers there. A scheduler's address looks like {example}; leave it out to solve here"
    if _over_tls(address):
        return f"it ended the TLS handshake: it refuses this computer's certificate, or has no TLS. {_TLS_SETTINGS}"
    return "it closed the connection. If the scheduler uses TLS, its address must begin with tls://"


@contextmanager
def cluster_at(address: str, here: Workers) -> Iterator[Workers]:
    """Raises BadInput if Dask is not installed, or no connection can be made."""
    try:
        from distributed import Client, Security
    except ImportError:
        message = (
            "Dask is not installed. Install txauction with pip and its extra for clusters: pip install '.[cluster]'"
        )
        raise refusal("scheduler", message) from None
    try:
        security = Security()  # from Dask's own configuration
        certified = security.get_connection_args("client")["ssl_context"] is not None
    except (OSError, ValueError) as error:
        cause = "a file that they name is missing" if isinstance(error, FileNotFoundError) else error
        raise refusal("scheduler", f"Dask's TLS settings cannot be used: {cause}. {_TLS_SETTINGS}") from None
    if _over_tls(address) and not certified:
        raise refusal("scheduler", f"{quoted(address)} needs a certificate, and Dask has none. {_TLS_SETTINGS}")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False, security=security)
    except (OSError, ValueError, RuntimeError) as error:
        raise refusal("scheduler", f"cannot reach {quoted(address)}: {_cause(address, error)}") from None
    try:
        note(f"Connected to a cluster of {len(client.nthreads())} workers")
        yield Cluster(client, here)
    finally:
        with suppress(OSError):
            client.close(CONNECT_SECONDS)
