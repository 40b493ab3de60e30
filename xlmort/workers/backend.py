"""What every kind of worker offers, and the backend of threads."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextvars import Context
from dataclasses import dataclass
from typing import Any, Protocol

from xlmort.workers.blas import one_blas_thread

Work = Callable[[Any], Any]
# A backend that is waiting lets its caller cancel at this interval.
PAUSE_SECONDS = 1.0


class Backend(Protocol):
    """The workers that run one job, which is one function applied to many chunks."""

    @property
    def ahead(self) -> int:
        """How many chunks must be under way to keep them all busy."""

    def start(self, chunk: Any) -> Any:
        """Start a chunk, and return a task for it."""

    def finish(self, task: Any, waiting: Callable[[], None]) -> Any:
        """Wait for the earliest chunk's result. ``waiting`` may raise, to end a long wait."""

    def cancel(self, tasks: list[Any]) -> None:
        """End the job, and give up the chunks that are unfinished."""


def unwatched(work: Work, chunk: Any) -> Any:
    """Run a chunk as a new thread would, without the progress watcher of the job's caller."""
    with one_blas_thread():
        return Context().run(work, chunk)


@dataclass(frozen=True)
class Threads:
    """A Backend of threads in this process, which share the job's data without copying them."""

    executor: Executor
    work: Work
    ahead: int

    def start(self, chunk: Any) -> Future[Any]:
        """Submit a chunk to the threads."""
        return self.executor.submit(unwatched, self.work, chunk)

    def finish(self, task: Future[Any], waiting: Callable[[], None]) -> Any:
        """Wait for a chunk's result."""
        return task.result()

    def cancel(self, tasks: list[Future[Any]]) -> None:
        """Cancel the chunks that have not started."""
        for task in tasks:
            task.cancel()
