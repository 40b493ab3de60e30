"""Changes to a workbook, gathered and checked first so that a refusal leaves it untouched."""

import math
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd

from xlmort.errors import InputError
from xlmort.sheet.port import MAX_ROWS, Area, Cell, Grid, Workbook

# A table's width is judged from this many rows and columns at the top of its sheet.
_TOP_ROWS, _MOST_COLUMNS = 60, 1024


def to_cell(value: Any) -> Cell:
    """A Python or NumPy value as a cell holds it. What is not a finite number is left empty."""
    if type(value) is float:
        return value if math.isfinite(value) else None
    if value is None or type(value) is str:
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | float | np.number):
        return float(value) if math.isfinite(value) else None
    return None if value is pd.NA else str(value)


def to_grid(rows: Iterable[Iterable[Any]]) -> list[list[Cell]]:
    """Rows of values as rows of cells."""
    return [[to_cell(value) for value in row] for row in rows]


def frame_rows(frame: pd.DataFrame) -> list[list[Cell]]:
    """A table's rows as cells. It converts a column at a time, which suits a long table."""
    cells = np.full(frame.shape, None, dtype=object)
    for j, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
            numbers = column.to_numpy(dtype=np.float64)
            finite = np.isfinite(numbers)
            cells[finite, j] = numbers[finite]
        else:
            cells[:, j] = list(map(to_cell, column.to_numpy(dtype=object).tolist()))
    rows: list[list[Cell]] = cells.tolist()
    return rows


def frame_grid(frame: pd.DataFrame) -> list[list[Cell]]:
    """A table under its headings."""
    headings = [
        name.replace("_", " ").capitalize() if isinstance(name, str) else name
        for name in frame.columns
    ]
    return [*to_grid([headings]), *frame_rows(frame)]


def wrapped(rows: Iterable[Iterable[Any]], width: int) -> list[list[Cell]]:
    """Labels and values, with text over ``width`` characters continued on further rows.

    Not every host fits a row's height to text that a program wrote, so none is relied on to.
    """
    lines: list[list[Cell]] = []
    for label, value in to_grid(rows):
        first, *rest = textwrap.wrap(value, width) if isinstance(value, str) and value else [value]
        lines += [[label, first], *([None, line] for line in rest)]
    return lines


def named_area(book: Workbook, name: str) -> Area:
    """The area of a name that the template defines."""
    if (area := book.area(name)) is None:
        raise InputError(
            f"{book.name} has lost the named range {name}: its sheet or cells were deleted. Go "
            "back to a copy that has it. To keep a sheet out of sight, hide it."
        )
    return area


def whole_width(book: Workbook, area: Area) -> Area:
    """An input sheet's range, widened to the columns that a pasted table has on either side."""
    top = book.read(Area(area.sheet, area.row, 0, min(area.rows, _TOP_ROWS), _MOST_COLUMNS))
    used = (j + 1 for row in top for j, cell in enumerate(row) if cell is not None)
    return Area(area.sheet, area.row, 0, area.rows, max(area.column + area.columns, *used, 0))


def check_fits(area: Area, rows: int) -> None:
    """Refuse so many rows, from the top of an area, if they would run off the sheet."""
    if area.row + rows > MAX_ROWS:
        raise InputError(
            f"the {area.sheet} sheet would need {area.row + rows:,} rows, and a sheet has "
            f"{MAX_ROWS:,}. Split the file, or use it from Python, which has no such limit."
        )


def read_value(book: Workbook, name: str) -> Cell:
    """The value in a named cell."""
    rows = book.read(named_area(book, name).part(0, 0, 1, 1))
    return rows[0][0] if rows else None


class Changes:
    """Writes that wait until ``apply``. ``steps`` is plain data, for another process."""

    def __init__(self, steps: Iterable[Any] = ()) -> None:
        self.steps = list(steps)

    def write(self, area: Area, grid: Grid) -> None:
        """Fill an area, emptying whatever the grid does not reach."""
        self.steps.append(("write", astuple(area), grid))

    def fill(self, name: str, grid: Grid) -> None:
        """Replace the contents of a named range whose size is fixed, such as a chart's data."""
        self.steps.append(("fill", name, grid))

    def replace_table(self, name: str, grid: Grid) -> None:
        """Replace a named table and resize the name, never growing over the user's own cells."""
        self.steps.append(("table", name, grid))

    def apply(self, book: Workbook, before_writing: Callable[[], object] = lambda: None) -> None:
        """Check that every change fits, and only then make them all and recalculate."""
        writes: list[tuple[Area, Grid]] = []
        names: dict[str, Area] = {}
        for kind, place, grid in self.steps:
            if kind == "table":
                old = named_area(book, place)
                new = names[place] = _resized(book, old, grid)
                kept = min(old.rows, new.rows)
                writes.append((old.part(new.rows, 0, old.rows - new.rows, old.columns), []))
                writes.append((old.part(0, new.columns, kept, old.columns - new.columns), []))
                writes.append((new, grid))
            else:
                writes.append(
                    (Area(*place) if kind == "write" else _fixed(book, place, grid), grid)
                )
        writes = [(area, grid) for area, grid in writes if area.rows > 0 and area.columns > 0]
        for area, _ in writes:
            if obstacle := book.obstacle(area):
                raise InputError(f"cannot write to {area.cell()} of {book.name}: {obstacle}.")

        before_writing()
        for area, grid in writes:
            width = area.columns
            rows = [r if len(r) == width else [*r, *[None] * (width - len(r))] for r in grid]
            book.write(area, rows + [[None] * area.columns] * (area.rows - len(rows)))
        for name, area in names.items():
            book.repoint(name, area)
        book.recalculate()


def _fixed(book: Workbook, name: str, grid: Grid) -> Area:
    area = named_area(book, name)
    rows, columns = len(grid), max(map(len, grid), default=0)
    if rows > area.rows or columns > area.columns:
        raise InputError(
            f"the results need {rows} rows and {columns} columns at {area.cell()}, but the range "
            f"{name} has {area.rows} and {area.columns}. Narrow the ages or years or, if cells "
            "were deleted from it, go back to a whole copy."
        )
    return area


def _resized(book: Workbook, old: Area, grid: Grid) -> Area:
    new = old.part(0, 0, max(len(grid), 1), max(map(len, grid), default=1))
    below = old.part(old.rows, 0, new.rows - old.rows, new.columns)
    beside = old.part(0, old.columns, min(old.rows, new.rows), new.columns - old.columns)
    for strip in (strip for strip in (below, beside) if strip.rows > 0 and strip.columns > 0):
        for i, row in enumerate(book.read(strip)):
            if used := [j for j, value in enumerate(row) if value is not None]:
                raise InputError(
                    f"the new results need cell {strip.cell(i, used[0])}, which holds something of "
                    "yours. Move it further away, or to a sheet of its own."
                )
    return new
