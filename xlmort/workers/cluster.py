"""A Dask cluster as a backend. Dask is optional, so it is imported only once there is a client."""

import secrets
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from xlmort import version
from xlmort.errors import ClusterError
from xlmort.workers.backend import PAUSE_SECONDS, Work, unwatched

# Long enough for a cluster to restart a worker, or to start its first.
_PATIENCE_SECONDS = 120.0
_VERSION = "xlmort.version:__version__"


def is_dask(executor: object) -> bool:
    """Whether an executor is a Dask client or a client's executor.

    It can be neither unless Dask has been imported, so asking never imports Dask.
    """
    if "distributed" not in sys.modules:
        return False
    from distributed import Client
    from distributed.cfexecutor import ClientExecutor

    return isinstance(executor, Client | ClientExecutor)


def check_versions(client: Any) -> None:
    """Refuse a cluster whose xlmort is not ours, as it might give other answers."""
    # The standard library does the asking, so that a machine without xlmort can answer too.
    with _explained():
        try:
            versions = {"the scheduler": client.run_on_scheduler(resolve_name, _VERSION)}
        except ImportError as error:
            versions = {"the scheduler": error}
        answers = client.run(resolve_name, _VERSION, on_error="return")
    # A worker that cannot be reached is leaving.
    versions |= {f"the worker {k}": v for k, v in answers.items() if not isinstance(v, OSError)}
    for machine, their_version in versions.items():
        _check_version(machine, their_version, version.__version__)


def _check_version(machine: str, theirs: object, ours: str) -> None:
    if theirs != ours:
        has = f"xlmort {theirs}" if isinstance(theirs, str) else "no xlmort"
        raise ClusterError(
            f"{machine} has {has}, and the job is from xlmort {ours}. Install that version on "
            "every machine of the cluster, and restart it."
        )


@dataclass(frozen=True)
class _Parcel:
    """A wrapper for what travels between machines, which copies its contents on arrival."""

    contents: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self.contents,)


def _arrived(contents: Any) -> _Parcel:
    # Dask leaves arrays where they fell in its message. On misaligned ones NumPy is slower and
    # adds in another order, which would change the last digits.
    return _Parcel(deepcopy(contents))


def _hold(work: _Parcel) -> _Parcel:
    return work


def _run(ours: str, work: _Parcel, chunk: Any) -> _Parcel:
    _check_version("a worker that joined late", version.__version__, ours)
    return _Parcel(unwatched(work.contents, chunk))


class Cluster:
    """A Backend that runs chunks on a Dask cluster.

    The job's data are the result of one task, on which every chunk depends. Each worker fetches
    that result once, or again if Dask's memory manager dropped its copy while it was idle.
    Scattered data would die with the workers that held them, but the scheduler keeps a task, and
    runs it again.
    """

    def __init__(self, executor: Any, work: Work) -> None:
        # Only the client takes a future as an argument. Its executor adds options, such as workers.
        self._client = getattr(executor, "_client", executor)
        self._options = {**getattr(executor, "_kwargs", {}), "pure": False}
        if self._client.asynchronous:
            raise ClusterError("executor is an asynchronous Dask client. Give an ordinary one.")
        if self._client.status != "running":
            raise ClusterError("the Dask client is closed, or has lost its scheduler.")
        check_versions(self._client)
        self._job, self._started = secrets.token_hex(16), 0
        with _explained(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._data = self._submit(f"xlmort-data-{self._job}", _hold, _Parcel(work))
            self.ahead = max(4 * self._threads(), 64)
        self._staffed = time.monotonic()

    def start(self, chunk: Any) -> Any:
        """Submit a chunk, and return its Dask future."""
        self._started += 1
        # Keys of one group, which Dask spreads over all workers instead of keeping by the data.
        key = f"xlmort-chunk-{self._job}", self._started
        with _explained():
            return self._submit(key, _run, version.__version__, self._data, chunk)

    def finish(self, task: Any, waiting: Callable[[], None]) -> Any:
        """Wait for a chunk's result, and give up if the cluster stays without workers."""
        while True:
            with _explained():
                # A timeout also covers fetching the result, which may rightly take longer.
                done = task.done()
                try:
                    parcel = task.result(None if done else PAUSE_SECONDS)
                except TimeoutError:
                    if done:
                        raise
                    self._check_staffed()
                else:
                    task.release()
                    self._staffed = time.monotonic()
                    return parcel.contents
            waiting()

    def cancel(self, tasks: list[Any]) -> None:
        """Release the unfinished chunks and the job's data.

        Dask drops what no client wants, and releasing needs no reply from it.
        """
        for future in (*tasks, self._data):
            future.release()

    def _submit(self, key: object, *call: Any) -> Any:
        return self._client.submit(*call, key=key, **self._options)

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def _check_staffed(self) -> None:
        if self._threads():
            self._staffed = time.monotonic()
        elif time.monotonic() - self._staffed > _PATIENCE_SECONDS:
            raise ClusterError(
                f"the cluster has had no workers for {_PATIENCE_SECONDS:g} seconds. Start some."
            )


@contextmanager
def _explained() -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    try:
        yield
    except KilledWorker as error:
        raise ClusterError(
            "one worker after another died on this job. They may have too little memory."
        ) from error
    except (CancelledError, ClosedClientError, OSError) as error:
        raise ClusterError(
            f"the cluster has dropped the job, or cannot be reached ({error}). Run it again."
        ) from error
