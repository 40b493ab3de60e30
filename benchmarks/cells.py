"""What a cell's call costs, over the work itself."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import numpy as np
from numpy.testing import assert_array_equal

import xlmort as xm
from benchmarks.measuring import Row, best_times, duration, speed_row
from benchmarks.release import RELEASE, in_both
from benchmarks.workloads.cells import data_again
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.pasted import COLUMNS, rows_of


def calls() -> Iterator[Row]:
    dispatch = Dispatcher(on_disk=False)
    table = [COLUMNS, *rows_of(xm.sample("denmark"))]
    data = dispatch("MORT_DATA", [table])
    fit = dispatch("MORT_FIT", ["saint", data])
    basis = dispatch("MORT_FORECAST", [fit, 100.0])
    (small,) = best_times(lambda: [dispatch("MORT_FIT", ["saint", data]) for _ in range(100)])
    yield Row("A cached MORT_FIT", duration(small / 100), "", "", "1 ms", small / 100 < 1e-3)
    (again, handle), (released, released_handle) = in_both(data_again)
    assert handle == released_handle
    yield speed_row("MORT_DATA again, on the same 7,800 rows", again, RELEASE, released, 5)

    ages, years = np.arange(20.0, 120.0)[:, None], np.arange(2013.0, 2113.0)[None, :]
    in_python = xm.fit("saint", xm.sample("denmark")).forecast(100)
    # Each call has a rate of its own, so that none comes from the cache.
    rates = iter(np.linspace(0.02, 0.03, 100).tolist())

    def in_a_cell() -> object:
        return dispatch("MORT_ANNUITY", [basis, ages.tolist(), years.tolist(), "male", next(rates)])

    assert_array_equal(in_a_cell(), xm.annuity(in_python, ages, years, "male", 0.02))
    ours, theirs = best_times(in_a_cell, lambda: xm.annuity(in_python, ages, years, "male", 0.02))
    beside, ratio = f"Python, {duration(theirs)}", ours / theirs
    work = "100 by 100 annuities from one formula"
    yield Row(work, duration(ours), beside, f"{ratio:.2f} of its time", "at most 2", ratio <= 2)


def first_result() -> Iterator[Row]:
    """Through the server that Calc starts. Excel's also imports xlwings, which is timed apart."""
    times = []
    with tempfile.TemporaryDirectory() as home:
        for _ in range(3):
            start = time.perf_counter()
            with subprocess.Popen(
                [sys.executable, "-I", "-m", "xlmort.hosts.calc.serve"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"XLMORT_HOME": home},
                encoding="ascii",
            ) as server:
                result = None
                for name, first in (("MORT_SAMPLE", "denmark"), ("MORT_FIT", "saint")):
                    request = ["call", name, [first, result] if result else [first]]
                    print(json.dumps({"request": request}), file=server.stdin, flush=True)
                    result = json.loads(server.stdout.readline())["result"]
                times.append(time.perf_counter() - start)
            assert result[0][0].startswith("Fit SAINT")
    code = "import pandas, time; t = time.time(); import xlwings; print(time.time() - t)"
    extra = float(subprocess.check_output([sys.executable, "-c", code]))
    beside = f"importing xlwings adds {duration(extra)}"
    work = "Starting the server, to the first fit"
    yield Row(work, duration(min(times)), beside, "", "aim: 3 s", min(times) < 3)
