"""What every kind of worker offers, and the backend of threads."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextvars import Context
from dataclasses import dataclass
from typing import Any, Protocol

Work = Callable[[Any], Any]
# So often, a backend that is kept waiting lets its caller cancel.
PAUSE_SECONDS = 1.0


class Backend(Protocol):
    """Workers engaged for one job, which is one function of many chunks."""

    @property
    def ahead(self) -> int:
        """How many chunks must be under way to keep them all busy."""

    def start(self, chunk: Any) -> Any:
        """Set a chunk going, and give a task for it."""

    def finish(self, task: Any, waiting: Callable[[], None]) -> Any:
        """Wait for the earliest chunk's result. ``waiting`` may raise, to end a long wait."""

    def cancel(self, tasks: list[Any]) -> None:
        """End the job, and give up the chunks that are unfinished."""


def unwatched(work: Work, chunk: Any) -> Any:
    """Work as a new thread would, with none of the context of whoever started the job."""
    return Context().run(work, chunk)


@dataclass(frozen=True)
class Threads:
    """A Backend in this process, which shares the data as they are."""

    executor: Executor
    work: Work
    ahead: int

    def start(self, chunk: Any) -> Future[Any]:
        """See Backend."""
        return self.executor.submit(self.work, chunk)

    def finish(self, task: Future[Any], waiting: Callable[[], None]) -> Any:
        """See Backend."""
        return task.result()

    def cancel(self, tasks: list[Future[Any]]) -> None:
        """See Backend."""
        for task in tasks:
            task.cancel()
