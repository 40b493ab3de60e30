"""From what any host passes for a cell or range to blanks, numbers, text and rows of those."""

import math
from typing import Any

from xlmort.errors import InputError
from xlmort.sheet.functions.signature import Argument
from xlmort.sheet.port import MAX_ROWS, CellError

MOST_CELLS = 2_000_000
# COM passes Excel's error n as this plus n. The last two numbers are MortArg's own refusals.
_COM_ERROR = -2146828288
_ERRORS = {2000: "#NULL!", 2007: "#DIV/0!", 2015: "#VALUE!", 2023: "#REF!", 2029: "#NAME?"}
_ERRORS |= {2036: "#NUM!", 2042: "#N/A", 2045: "#SPILL!", 2050: "#CALC!"}
TOO_LARGE, MANY_AREAS = (
    CellError("a whole column or too large a range"),
    CellError("several ranges"),
)
# What a template gives in place of an input sheet that it cannot take in whole.
TOO_WIDE = "a sheet of more than 255 columns"
_REFUSALS = {2099: TOO_LARGE, 2098: MANY_AREAS}
_OMITTED = -2147352572


class UpstreamError(InputError):
    """An argument is the error of another formula, whose own message is the one that matters."""


def normalised(raw: Any, argument: Argument) -> Any:
    """None if omitted, blank or the default; else a number, text or a list of rows."""
    name = argument.name
    if not isinstance(raw, list | tuple):
        value = _cell(raw)
        if value in _REFUSALS.values():
            raise InputError(f"{name} is {value!r}. Select just the cells that hold it.")
        if value == TOO_WIDE:
            raise InputError(f"{name} is {value}. Delete the columns that are not needed.")
        if isinstance(value, CellError):
            raise UpstreamError(f"{name} is {value!r}. Correct the cell that it comes from.")
        return None if value == argument.default and not isinstance(value, bool) else value
    rows = raw if raw and isinstance(raw[0], list | tuple) else [raw]
    if len(rows) >= MAX_ROWS or len(rows) * len(rows[0]) > MOST_CELLS:
        return normalised(TOO_LARGE, argument)
    grid = [
        [cell if type(cell) is float and cell - cell == 0 else _cell(cell) for cell in row]
        for row in rows
    ]
    if len({len(row) for row in grid}) > 1:
        raise InputError(f"{name} is not a rectangle.")
    if len(grid) == 1 and len(grid[0]) <= 1:
        return normalised(grid[0][0] if grid[0] else None, argument)
    for i, row in enumerate(grid):
        if CellError in map(type, row):
            j = next(j for j, cell in enumerate(row) if isinstance(cell, CellError))
            if len(grid) == 1 and j == 0 and str(row[1]).startswith("MORT_"):
                raise UpstreamError(f"{name} failed. {row[1]}")
            raise InputError(
                f"{name} holds {row[j]!r} {position(i, j)}. Correct it, or leave it blank."
            )
    return grid if any(cell is not None for row in grid for cell in row) else None


def com_error(raw: Any) -> CellError | None:
    """The error value that an integer from Excel stands for, if it stands for one."""
    if isinstance(raw, int) and 2000 <= (code := raw - _COM_ERROR) <= 2099:
        return _REFUSALS.get(code) or CellError(_ERRORS.get(code, "an error"))
    return None


def _cell(raw: Any) -> Any:
    if isinstance(raw, str):
        return raw.strip() or None
    if raw is None or isinstance(raw, bool | CellError):
        return raw
    if error := com_error(raw):
        return error
    if isinstance(raw, int | float):
        return None if raw == _OMITTED else float(raw) if math.isfinite(raw) else CellError("#NUM!")
    return CellError(f"a {type(raw).__name__}")


def position(row: int, column: int) -> str:
    """A cell's place in its range, in words."""
    return f"in row {row + 1}, column {column + 1}"
