"""From what a Python function returns to a rectangle of cells."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import xlmort as xm
from xlmort.actuarial.interest import Curve
from xlmort.data.members import Members
from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, NOT_CREDIBLE, Severity, graded, has, worst
from xlmort.names import counted, runs
from xlmort.sheet.functions.arguments import noun
from xlmort.sheet.functions.raw_values import MOST_CELLS
from xlmort.sheet.port import MAX_ROWS, Cell, CellError
from xlmort.strata import labels

NOT_AVAILABLE = CellError("#N/A")
# Excel can show little more than this in a cell of a result.
LONGEST_LINE = 250


def check_size(rows: int, columns: int) -> None:
    """Refuse a result that no sheet should be asked to hold."""
    if rows >= MAX_ROWS or rows * columns > MOST_CELLS:
        raise InputError(
            f"the result would fill {rows:,} by {columns:,} cells. Ask for less; MORT_FAN "
            "summarises a simulation."
        )


def as_grid(value: Any) -> list[list[Cell]]:
    """A vector is a column, a table has its headings, and a Simulation's values a row per path."""
    if isinstance(value, pd.DataFrame):
        check_size(*value.shape)
        columns = [_column(column) for _, column in value.items()]
        return [[_cell(name) for name in value.columns], *map(list, zip(*columns, strict=True))]
    if isinstance(value, np.ndarray):
        if value.ndim == 3 and min(value.shape[1:]) > 1:
            raise InputError(
                "each simulation takes a row, so ask for several ages or several years, and not "
                "a grid of both. MORT_FAN summarises a grid."
            )
        matrix = value.reshape(len(value), -1)
        check_size(*matrix.shape)
        grid: list[Any] = matrix.astype(np.float64).tolist()
        for i, j in np.argwhere(~np.isfinite(matrix)):
            grid[i][j] = NOT_AVAILABLE
        return grid
    if isinstance(value, list | tuple):
        return [[line] for text in value for line in textwrap.wrap(text, LONGEST_LINE)]
    return [[_cell(value)]]


def _column(column: pd.Series) -> list[Cell]:
    """A table's column as cells. One of plain numbers is converted all at once."""
    if not (isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf"):
        return [item if type(item) is str else _cell(item) for item in column.tolist()]
    numbers = column.to_numpy(np.float64)
    cells: list[Cell] = numbers.tolist()
    for row in np.flatnonzero(~np.isfinite(numbers)).tolist():
        cells[row] = NOT_AVAILABLE
    return cells


def _cell(value: Any) -> Cell:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, int | float | np.number):
        return float(value) if np.isfinite(value) else NOT_AVAILABLE
    return "" if value is None else str(value)


def names_no_sex(thing: Any) -> bool:
    """Whether data, or rates made from them, give the same figures for women and men."""
    if isinstance(thing, xm.Fit):
        return not thing.window.data.sexes
    if isinstance(thing, xm.Basis | xm.Simulation):
        return not labels(thing.extent.strata, "sex")
    return isinstance(thing, xm.Experience) and not thing.sexes


def handle_text(thing: Any, digest: str, excluded: Sequence[int] = ()) -> str:
    """What a cell shows for an object: what it is, anything wrong with it, and its hash.

    The ``excluded`` years are shown because a spreadsheet reads 2020-21 without quotes as 1999.
    """
    if isinstance(thing, xm.Fit):
        excluded = thing.window.excluded
    severity = worst(thing.warnings)
    flags = {
        f"excluding {runs(excluded)}": bool(excluded),
        "no sex": names_no_sex(thing),
        "DID NOT CONVERGE": has(thing.warnings, NOT_CONVERGED),
        "NOT CREDIBLE": any(
            finding.code == NOT_CREDIBLE and finding.severity is Severity.UNUSABLE
            for finding in graded(thing.warnings)
        ),
        # A sample's name says this, and a study may name its inputs only in its warnings.
        "simulated": "(simulated)" in " ".join([repr(thing), *thing.warnings]),
        severity.value: severity > Severity.NOTE,
        counted(len(thing.warnings), "warning"): bool(thing.warnings),
    }
    shown = [_description(thing), *(flag for flag, applies in flags.items() if applies)]
    return f"{noun(type(thing))} {', '.join(shown)} #{digest}"


def _description(thing: Any) -> str:
    if isinstance(thing, xm.Experience):
        return f"{thing.age_range} {runs(thing.years)}"
    if isinstance(thing, xm.Fit):
        return f"{thing.model} {thing.window.data.age_range} {runs(thing.window.data.years)}"
    if isinstance(thing, xm.Simulation):
        return counted(thing.paths, "path")
    if isinstance(thing, xm.Basis):
        return str(thing.extent.describe()["years"]).replace("any", "by age")
    if isinstance(thing, Members | xm.Records):
        return f"{len(thing):,}"
    if isinstance(thing, xm.Calibration):
        return f"to {counted(thing.headlines['deaths'], 'death')}"
    if isinstance(thing, Curve):
        return f"to {counted(thing.spots.size, 'year')}"
    if "replicates" in thing.headlines:
        return counted(thing.headlines["replicates"], "refit")
    return "of " + counted(len(thing.tables), "table")
