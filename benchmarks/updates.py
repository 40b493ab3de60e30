"""How long the annual update takes as a command, beside the first release."""

import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from benchmarks.measuring import Row, duration, speed_row, time_and_peak
from benchmarks.populations import HMD
from benchmarks.release import RELEASE, environment, pythons, run_in
from benchmarks.workloads import updates
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.annual_update.inputs import read_records
from xlmort.sheet.changes import Changes
from xlmort.sheet.port import Cell

MEMBERS = 200_000
# The settings in which a new workbook differs from one of the first release.
FIRST_SETTINGS: dict[str, Cell] = {
    "spread": "plain",
    "shock_years": "none",
    "exclude_years": "2020-21",
}
_TRANCHES = [["pre97", 0.0, 0.025], ["post97", 0.03, 0.025], ["post05", 0.025, 0.02]]


def _figures(path: Path) -> list[float]:
    """The liability, the capital and the headline figures of a workbook's record."""
    record, _ = read_records(FileWorkbook.open(path))
    assert record is not None
    capital = {row["measure"]: row["amount"] for row in record.tables["capital"]}
    return [
        record.tables["liability"][0]["liability"],
        *(amount for measure, amount in sorted(capital.items()) if "One-year" not in measure),
        *(row[column] for row in record.figures for column in ("value", "low_95", "high_95")),
    ]


def _demo_seconds(python: str, folder: Path, settings: dict[str, Any]) -> float:
    """The demo's time, with its kernels cached in the folder."""
    start = time.perf_counter()
    cache = {"NUMBA_CACHE_DIR": str(folder)}
    run_in(python, updates.demo, str(folder), settings, settings=cache)
    return time.perf_counter() - start


def demo() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, name) for name in ("ours", "released")]
        cases = list(zip(pythons(), folders, (FIRST_SETTINGS, {}), strict=True))
        cold, *warm = ([_demo_seconds(*case) for case in cases] for _ in range(4))
        assert_allclose(*(_figures(folder / "xlmort-demo.xlsx") for folder in folders), rtol=1e-8)
        ours, released = np.min(warm, axis=0)
        yield speed_row("xlmort demo, first run, compiling", cold[0], RELEASE, cold[1], 2)
        yield speed_row("xlmort demo, later runs", ours, RELEASE, released, 3)
        today = min(_demo_seconds(sys.executable, folders[0], {}) for _ in range(3))
        yield Row("The same, with a new workbook's settings", duration(today))
        if (HMD.parent / "scheme").is_dir():
            yield from _scheme(Path(scratch), today)


def _run(python: str, *arguments: object) -> tuple[float, float]:
    """A command's seconds, and its peak of memory in megabytes."""
    command = [python, "-P", "-m", "xlmort", *map(str, arguments)]
    return time_and_peak(command, environment(python))


def _scheme(folder: Path, demo_seconds: float) -> Iterator[Row]:
    """Two years of a scheme of 25,000 lives, with the template's own settings for its capital."""
    data, book = HMD.parent / "scheme", folder / "scheme.xlsx"
    _run(sys.executable, "new", "scheme-update", book)
    workbook, changes = FileWorkbook.open(book), Changes()
    settings = {"interest": 0.04, "married": 0.8, "age_gap": 3.0, "table_year": 2018.0}
    for name, value in (settings | {"study_period": "2015-2024"}).items():
        changes.fill(f"setting_{name}", [[value]])
    headings = [[f"{t[:-2].title()} {t[-2:]} Pension", f"pension_{t}"] for t, *_ in _TRANCHES]
    for name, rows in (("tranches", _TRANCHES), ("columns", headings)):
        changes.write(workbook.area(f"input_{name}").part(4, 0, 3, len(rows[0])), rows)
    changes.apply(workbook)
    book.write_bytes(workbook.to_bytes())
    tables = "--table", data / "standard-2018.csv", "--improvements", data / "improvements.csv"
    for year, more in ((2024, tables), (2025, ())):
        records = "--records", data / f"administrator-{year}.csv", "--confirm-settings"
        outs = [folder / f"{year}-{repeat}.xlsx" for repeat in range(2)]
        update = "update", book, *records, *more
        seconds = min(_run(sys.executable, *update, "--out", out)[0] for out in outs)
        book, ratio = outs[0], seconds / demo_seconds
        _run(sys.executable, "sign-off", book, "--by", "the benchmark")
        work = "A scheme's first update" if more else "Its next, with the analysis of change"
        beside = f"the demo, {duration(demo_seconds)}"
        yield Row(
            work, duration(seconds), beside, f"{ratio:.1f} of its time", "at most 2", ratio <= 2
        )


def _members(count: int) -> pd.DataFrame:
    """Simulated members, of whom a third have a spouse with a date of birth of their own."""
    random = np.random.default_rng(1)
    born = np.datetime64("2013-01-01") - random.integers(25 * 365, 98 * 365, count)
    married = random.random(count) < 1 / 3
    spouse_born = np.minimum(born + random.integers(-2000, 2000, count), born.max())
    columns = {"id": np.arange(1, count + 1), "sex": random.choice(["female", "male"], count)}
    columns |= {"birth_date": born, "pension": random.lognormal(9, 0.7, count).round(2)}
    columns |= {"start_age": 67, "spouse_share": np.where(married, 0.5, np.nan)}
    spouse_born[~married] = np.datetime64("NaT")
    return pd.DataFrame(columns | {"spouse_birth_date": spouse_born})


def large_fund() -> Iterator[Row]:
    """Both start from the first release's template, so their settings are the same."""
    with tempfile.TemporaryDirectory() as scratch:
        book, members, data = (Path(scratch, n) for n in ("book.xlsx", "members.csv", "data.csv"))
        _members(MEMBERS).to_csv(members, index=False)
        _population().to_csv(data, index=False)
        _run(pythons()[1], "new", "annual-update", book)
        outs = [Path(scratch, f"{name}.xlsx") for name in ("ours", "released")]
        files = "--members", members, "--data", data
        for python in pythons():
            # This compiles whatever kernels are not yet in the cache.
            _run(python, "demo", "--out", scratch)
        cases = list(zip(pythons(), outs, strict=True))
        updated = [_run(python, "update", book, *files, "--out", out) for python, out in cases]
        assert_allclose(*map(_figures, outs), rtol=1e-8)
        signed = [_run(python, "sign-off", out, "--by", "the benchmark") for python, out in cases]
    yield from _rows(f"Update with {MEMBERS:,} members", updated)
    yield from _rows("Its sign-off", signed)


def _population() -> pd.DataFrame:
    """Simulated deaths at Gompertz rates that fall by 2% a year."""
    cells = pd.MultiIndex.from_product(
        [range(1983, 2013), range(20, 99), ["female", "male"]], names=["year", "age", "sex"]
    ).to_frame(index=False)
    log_rates = -10.5 + 0.1 * cells["age"] + 0.4 * (cells["sex"] == "male")
    rates = np.exp(log_rates - 0.02 * (cells["year"] - 1983))
    return cells.assign(deaths=np.random.default_rng(2).poisson(20_000 * rates), exposure=20_000)


def _rows(work: str, runs: Sequence[tuple[float, float]]) -> Iterator[Row]:
    (ours, peak), (released, released_peak) = runs
    yield speed_row(work, ours, RELEASE, released, 3)
    beside = f"{RELEASE}, {released_peak:,.0f} MB"
    yield Row(f"{work}: peak memory", f"{peak:,.0f} MB", beside, "", "1,000 MB", peak < 1000)
