"""A range of yearly series, or of the fits whose indices are those series."""

from collections.abc import Callable
from typing import Any

import pandas as pd

import xlmort as xm
from xlmort.errors import InputError


def yearly_series(value: Any, name: str, resolve: Callable[[str], Any]) -> Any:
    """Read a range of series, with years down and a row of headings; or the handles of fits."""
    rows = value if isinstance(value, list) else [[value]]
    grid = [row for row in rows if any(cell is not None for cell in row)]
    cells = [cell for row in grid for cell in row if cell is not None]
    if all(isinstance(cell, str) for cell in cells):
        fits = [resolve(cell) for cell in cells]
        if all(isinstance(fit, xm.Fit) for fit in fits):
            return fits
    elif len(grid) > 1 and not isinstance(grid[0][0], float):
        kept = [j for j in range(1, len(grid[0])) if any(row[j] is not None for row in grid)]
        if all(headings := [grid[0][j] is not None for j in kept]):
            labels = [f"{h:.15g}" if isinstance(h := grid[0][j], float) else str(h) for j in kept]
            body = [[row[j] for j in (0, *kept)] for row in grid[1:]]
            return pd.DataFrame(body, columns=["year", *labels], dtype=object)
        raise InputError(f"{name} has no heading in column {kept[headings.index(False)] + 1}.")
    raise InputError(
        f"{name} must be a range with a row of headings, the years in its first column and a "
        "series in each other; or the handles of fits."
    )
