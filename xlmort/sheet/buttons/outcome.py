"""What pressing a button comes to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xlmort.findings import Finding, worst_first
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.layout.marks import labelled


def with_severities(lines: Sequence[str]) -> list[str]:
    """Lines for a dialog, which has no colours: warnings are labelled, and the worst come first.

    A first line that is no warning says what was done, and stays first. Other such lines go last.
    """
    texts = [line for line in lines if not isinstance(line, Finding)]
    warnings = worst_first(line for line in lines if isinstance(line, Finding))
    return [*texts[:1], *labelled(warnings), *texts[1:]]


@dataclass(frozen=True)
class Outcome:
    """A message for the user, and perhaps a workbook for the host to open."""

    message: str
    opens: Path | None = None


@dataclass(frozen=True)
class Job:
    """Long work: a task of ``worker.TASKS`` with plain data, and what to do with its result.

    ``finish`` takes the workbook, if the button has one, and the result. A task that uses the
    workbook as it goes has a ``book``, from ``remote.described``, and takes it as an argument.
    """

    task: str
    given: Mapping[str, Any]
    finish: Callable[[Any, Any], Outcome]
    book: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Session:
    """What a button may know of its host: the cells' dispatcher, and a word on its health."""

    dispatcher: Dispatcher
    diagnose: Callable[[], list[str]] = list
