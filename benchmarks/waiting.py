"""How long a user waits."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any
from unittest import mock

from benchmarks.measuring import Row, best_times, duration
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.hosts.session import new_panel
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.port import CellError
from xlmort.sheet.templates import TEMPLATES, blocks, template

Calls = list[tuple[str, Sequence[Any]]]


def _seconds(*arguments: str, repeats: int = 5, **settings: str) -> float:
    """The least that a new Python takes, with its bytecode cached as after an installation."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"} | settings
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        command = [sys.executable, *arguments]
        subprocess.run(command, env=environment, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def starting() -> Iterator[Row]:
    bare = f"Python alone, {duration(_seconds('-c', 'pass'))}"
    yield Row("import xlmort", duration(_seconds("-c", "import xlmort")), bare)
    yield Row("xlmort --help", duration(_seconds("-m", "xlmort", "--help")), bare)
    floor = f"importing pandas and numba, {duration(_seconds('-c', 'import pandas, numba'))}"
    for model in ("lc", "saint"):
        code = f"import xlmort as xm; xm.fit({model!r}, xm.sample('denmark'), '20-98')"
        yield Row(f"A new process, to its first {model} fit", duration(_seconds("-c", code)), floor)


def demo() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        run = partial(_seconds, "-m", "xlmort", "demo", "--out", folder, NUMBA_CACHE_DIR=folder)
        cold, warm = run(repeats=1), run(repeats=3)
    yield Row("xlmort demo, first run, compiling", duration(cold), "", "", "aim: 60 s", cold < 60)
    yield Row("xlmort demo, later runs", duration(warm), "", "", "aim: a few seconds")


def _calls_of(name: str) -> Calls:
    """Every call that a template's formulas make, in an order that a host could make them."""
    calls: Calls = []
    dispatch = Dispatcher(on_disk=False)

    def recording(function: str, arguments: Sequence[Any]) -> Any:
        calls.append((function, arguments))
        return dispatch(function, arguments)

    with mock.patch.object(blocks, "Dispatcher", return_value=recording):
        template(name)
    return calls


def _replay(calls: Calls, dispatch: Dispatcher | None = None) -> int:
    """Make the calls, by default in a new session, and count those that fail."""
    dispatch = dispatch or Dispatcher(on_disk=False)
    return sum(dispatch(*call)[0][0] == CellError("#VALUE!") for call in calls)


def templates() -> Iterator[Row]:
    """Through the dispatcher, so without the host's own time."""
    for name in (name for name in TEMPLATES if name != "annual-update"):
        calls, session = _calls_of(name), Dispatcher(on_disk=False)
        assert _replay(calls, session) == _replay(calls)
        fresh, again = best_times(
            partial(_replay, calls), partial(_replay, calls, session), repeats=3
        )
        beside = f"with nothing changed, {duration(again)}"
        yield Row(f"Recalculating {name}, {len(calls)} calls", duration(fresh), beside)


def button() -> Iterator[Row]:
    book = FileWorkbook(template("annual-update"), "book.xlsx")
    panel, pressed, started = new_panel(), [], []
    for _ in range(3):
        start = time.perf_counter()
        reply = panel.press("annual_update", book)
        pressed.append(time.perf_counter() - start)
        while reply and reply.message == "Starting":
            reply = panel.progress(0.005)
        started.append(time.perf_counter() - start)
        assert reply and reply.state == "running", reply
        panel.cancel()
    beside = f"the host is held for {duration(min(pressed))}"
    yield Row("Annual update button, to its first progress", duration(min(started)), beside)
