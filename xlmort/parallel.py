"""The one way to go parallel: fixed chunks, each with its own child of the seed.

Chunk k always gets the same random numbers, so a result depends on the seed alone: not on the
number of cores, the executor, or how many chunks follow.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from xlmort.errors import InputError
from xlmort.workers.backend import Backend, Threads, Work, unwatched
from xlmort.workers.blas import one_blas_thread
from xlmort.workers.cluster import Cluster, is_dask
from xlmort.workers.pool import Pool

Result = TypeVar("Result")

# Told what is being done, how much is done and how much there is. It cancels by raising Cancelled.
Watcher = Callable[[str, int, int], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
# Whether this is a chunk of a job that has a thread on every core already.
_cores_taken: ContextVar[bool] = ContextVar("cores taken", default=False)


@dataclass(frozen=True)
class Chunk:
    """Items ``start`` up to ``stop`` of a job, and their source of random numbers."""

    number: int
    start: int
    stop: int
    seed: int

    @property
    def size(self) -> int:
        """How many items it has."""
        return self.stop - self.start

    def generator(self, stream: int = 0) -> np.random.Generator:
        """A fresh generator. Separate streams keep one kind of draw from shifting another."""
        child = np.random.SeedSequence(self.seed, spawn_key=(self.number, stream))
        return np.random.Generator(np.random.SFC64(child))


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Send the progress of all work inside this block to ``watcher``."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report_progress(task: str, done: int, total: int) -> None:
    """Tell the watcher, if there is one. This is also where a job is cancelled."""
    if watcher := _watcher.get():
        watcher(task, done, total)


def core_count() -> int:
    """The cores that this process may use."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def map_chunks(
    work: Callable[[Chunk], Result],
    total: int,
    size: int,
    seed: int,
    task: str,
    executor: Executor | None = None,
) -> Iterator[Result]:
    """Yield ``work(chunk)`` for ``total`` items cut into chunks of ``size``, in order.

    It runs on a thread per core unless given an executor or a Dask client, and keeps only a few
    results waiting. For other processes, ``work`` must be no closure. A job inside a chunk of
    another that fills the cores starts no more threads.
    """
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}."
        )
    starts = range(0, total, size)
    chunks = (Chunk(k, start, min(start + size, total), seed) for k, start in enumerate(starts))
    report_progress(task, 0, total)
    if executor is None and (_cores_taken.get() or len(starts) >= core_count()):
        work = partial(_with_cores_taken, work)
    # Starting a thread takes longer than many a small job.
    if executor is None and (_cores_taken.get() or len(starts) == 1):
        for chunk in chunks:
            result = unwatched(work, chunk)
            report_progress(task, chunk.stop, total)
            yield result
        return
    pending: deque[tuple[Chunk, Any]] = deque()

    def collect(backend: Backend) -> Result:
        chunk, started = pending[0]
        result = backend.finish(started, lambda: report_progress(task, chunk.start, total))
        pending.popleft()
        report_progress(task, chunk.stop, total)
        return result

    with ExitStack() as stack:
        # Each chunk holds this limit too. Holding it here saves lifting it between chunks.
        stack.enter_context(one_blas_thread())
        backend = _backend(executor or stack.enter_context(ThreadPoolExecutor(core_count())), work)
        try:
            for chunk in chunks:
                pending.append((chunk, backend.start(chunk)))
                if len(pending) > backend.ahead:
                    yield collect(backend)
            while pending:
                yield collect(backend)
        finally:
            backend.cancel([started for _, started in pending])


def _with_cores_taken(work: Callable[[Chunk], Result], chunk: Chunk) -> Result:
    # A chunk runs in a context of its own, so this ends with it.
    _cores_taken.set(True)
    return work(chunk)


def _backend(executor: Executor, work: Work) -> Backend:
    if is_dask(executor):
        return Cluster(executor, work)
    # The standard executors know their size, but have no public name for it.
    workers = getattr(executor, "_max_workers", None) or core_count()
    if isinstance(executor, ThreadPoolExecutor):
        return Threads(executor, work, 4 * workers)
    return Pool(executor, work, workers)
