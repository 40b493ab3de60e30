"""How long a user waits."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from numpy.testing import assert_allclose

from benchmarks.measuring import Row, duration, speed_row
from benchmarks.release import RELEASE, in_both, release_python, run_in
from benchmarks.workloads import recalculating
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.hosts.session import new_panel
from xlmort.sheet.templates import TEMPLATES, template

_TARGETS = {"basis-risk": 5, "model-comparison": 2, "valuation-and-capital": 2}


def _seconds(*arguments: str, repeats: int = 5) -> float:
    """The least that a new Python takes, with its bytecode cached as after an installation."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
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


def templates() -> Iterator[Row]:
    """Through the dispatcher, so without the host's own time."""
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "calls.json"))
        for name, target in _TARGETS.items():
            run_in(release_python(), recalculating.record, name, path)
            (ours, numbers), (released, expected) = in_both(recalculating.replay, path, 3)
            assert_allclose(numbers, expected, rtol=1e-5, atol=1e-8)
            yield speed_row(f"Recalculating {name}, as released", ours, RELEASE, released, target)
            yield speed_row(
                "The same, a new workbook", _seconds_of(name, path), RELEASE, released, target
            )
        others = (name for name in TEMPLATES if name not in _TARGETS and "update" not in name)
        for name in others:
            yield Row(f"Recalculating {name}", duration(_seconds_of(name, path)))


def _seconds_of(name: str, path: str) -> float:
    recalculating.record(name, path)
    return recalculating.replay(path, 3)[0]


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
