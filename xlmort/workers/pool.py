"""Any concurrent.futures executor, whose workers may be other processes.

Such an executor cannot address one worker. So the first chunks carry the data, each process keeps
what it is sent, and one that is given a chunk without having the data hands it back.
"""

import secrets
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from xlmort.errors import ClusterError
from xlmort.workers.backend import PAUSE_SECONDS, Work, unwatched

# In a worker, the latest jobs. It is never told that one has ended, so the oldest drops out.
_recent_jobs: deque[tuple[str, Work]] = deque(maxlen=2)


def _attempt(job: str, work: Work | None, chunk: Any) -> tuple[Any] | None:
    """Run a chunk in a worker.

    Return its result in a tuple, or None if the worker lacks the job's data.
    """
    if (known := dict(_recent_jobs.copy()).get(job)) is None:
        if work is None:
            return None
        _recent_jobs.append((job, known := work))
    return (unwatched(known, chunk),)


@dataclass(eq=False)
class _Task:
    """A chunk under way. ``sendings`` counts the times that the data had been sent by then."""

    chunk: Any
    future: Future[tuple[Any] | None] = field(init=False)
    sendings: int = 0


class Pool:
    """A Backend for any executor with ``workers`` workers."""

    def __init__(self, executor: Executor, work: Work, workers: int) -> None:
        self._executor, self._work, self._job = executor, work, secrets.token_hex(16)
        self._workers, self._sendings, self._tasks = workers, 0, deque[_Task]()
        self.ahead = max(4 * workers, 64)

    def start(self, chunk: Any) -> _Task:
        """Submit a chunk, with the data if fewer copies have been sent than there are workers."""
        self._tasks.append(task := _Task(chunk))
        with _explained():
            self._submit(task, self._sendings < self._workers)
        return task

    def finish(self, task: _Task, waiting: Callable[[], None]) -> Any:
        """Wait for a chunk's result, and submit it again if its worker lacked the data."""
        self._tasks.popleft()
        with _explained():
            while True:
                while not (task.future.done() or wait([task.future], PAUSE_SECONDS).done):
                    waiting()
                if outcome := task.future.result():
                    return outcome[0]
                # A worker that lacks the data soon refuses all that waits, so it is the idle one
                # and takes this. They may also have reached it since it refused.
                self._submit(task, task.sendings == self._sendings)
                for later in self._tasks:
                    if later.future.done() and later.future.result() is None:
                        self._submit(later, False)

    def cancel(self, tasks: list[_Task]) -> None:
        """Cancel the chunks that have not started."""
        for task in tasks:
            task.future.cancel()

    def _submit(self, task: _Task, with_data: bool) -> None:
        task.sendings = self._sendings = self._sendings + with_data
        work = self._work if with_data else None
        task.future = self._executor.submit(_attempt, self._job, work, task.chunk)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        raise ClusterError(
            "the executor has lost a worker, and takes no more work. Start a new one, or use a "
            "Dask cluster, which outlives its workers."
        ) from error
