"""Tables, warnings and progress bars in a terminal."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from xlmort.compile_progress import COMPILING, counting_compiles
from xlmort.findings import Severity, serious, worst_first

_STYLES = {Severity.NOTE: "dim", Severity.DOUBTFUL: "yellow", Severity.UNUSABLE: "bold red"}


def _console(stderr: bool = False) -> Console:
    # Users' text is shown as it is: a name in square brackets is not markup.
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str, style: str = "", stderr: bool = False) -> None:
    """Print a message, leaving the terminal to wrap it so that a file name stays in one piece."""
    _console(stderr).print(text, style=style, soft_wrap=True)


def show_warnings(warnings: Iterable[str]) -> None:
    """Print the unusable in red, the doubtful in amber, and then the notes, subdued.

    Each line begins "Warning:", which scripts search for.
    """
    for warning in worst_first(warnings):
        say(f"Warning: [{warning.severity}] {warning}", _STYLES[warning.severity])


def show_serious(warnings: Iterable[str]) -> None:
    """Print the warnings that belong beside an answer."""
    show_warnings(serious(warnings))


def show_notes(warnings: Iterable[str]) -> None:
    """Print the other warnings."""
    show_warnings(w for w in worst_first(warnings) if w.severity == Severity.NOTE)


def show_table(headings: Sequence[Any], rows: Iterable[Sequence[Any]], digits: int = 2) -> None:
    """Print a table, without the columns that are empty."""
    cells = [list(row) for row in rows]
    shown = [[_shown(value, digits) for value in row] for row in cells]
    used = [j for j in range(len(headings)) if any(row[j] for row in shown)]
    table = Table(
        box=box.SIMPLE_HEAD, pad_edge=False, show_header=any(headings), padding=(0, 1, 0, 0)
    )
    for j in used:
        numeric = not any(isinstance(row[j], str) for row in cells)
        table.add_column(
            Text(str(headings[j])), justify="right" if numeric else "left", overflow="fold"
        )
    for row in shown:
        table.add_row(*(Text(row[j]) for j in used))
    _console().print(table)


def show_templates() -> None:
    """Print each template's name, title and description, with the everyday ones first."""
    from xlmort.sheet.templates import CATALOGUE

    for everyday, title in ((True, "Everyday templates"), (False, "Templates for research")):
        say(title, "bold")
        entries = ((name, t) for name, t in CATALOGUE.items() if t.everyday == everyday)
        show_table(["", ""], ((name, f"{t.title}: {t.description}") for name, t in entries))
    say("To make one, run for example: xlmort new quick-start BOOK.xlsx")


def _shown(value: Any, digits: int) -> str:
    if isinstance(value, float):
        return (
            ""
            if math.isnan(value)
            else f"{value:z,.{digits if abs(value) < 1000 else min(digits, 2)}f}"
        )
    return "" if value is None else str(value)


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show the progress of the work inside this block, on the error stream."""
    from xlmort.parallel import watching

    console = _console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bars:
        tasks: dict[str, TaskID] = {}
        starting = bars.add_task("Working", total=None)

        def watch(task: str, done: int, total: int) -> None:
            if task not in tasks:
                tasks[task] = bars.add_task(task)
            bars.update(tasks[task], completed=done, total=total)

        def compiling(count: int) -> None:
            bars.update(starting, description=f"Working. {COMPILING}: step {count}")
            if count == 1 and not console.is_terminal:
                say(f"{COMPILING}. This can take a minute.", stderr=True)

        with watching(watch), counting_compiles(compiling):
            yield
        bars.remove_task(starting)
