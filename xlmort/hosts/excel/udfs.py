"""The MORT_ functions as xlwings calls them. A formula can reach this module, and no other."""

import datetime
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import xlwings as xw

from xlmort.hosts.calendars import serial_number
from xlmort.hosts.session import new_panel
from xlmort.sheet.functions.registry import FAILURES, FUNCTIONS
from xlmort.sheet.port import Cell, CellError, Grid

PANEL = new_panel()
# One longer string in the array that a VBA function returns makes all of it #VALUE!.
_LONGEST_TEXT = 255
# A reason ends with what to do, and any handle that this needs.
_KEPT_END = 110
_ERROR_NUMBERS = {"#N/A": 2042, "#VALUE!": 2015}
_CELL_TYPES = frozenset({float, str, bool, int, type(None)})
# The reason for each failure that still stands, by the cell's address and the function's name.
_failures: dict[tuple[str, str], str] = {}


def raw(function: Callable[..., Any]) -> Any:
    """A UDF without xlwings's converters, which turn an error cell into a blank or a number."""
    return xw.ret("raw")(xw.arg("*arguments", "raw")(function))


def _crossing(cell: Cell) -> float | str | bool:
    """A cell in a form that COM can carry. MortBridge turns the mark for an error back into one."""
    if isinstance(cell, CellError):
        return f"\x01{_ERROR_NUMBERS[cell.code]}"
    if isinstance(cell, str) and len(cell) > _LONGEST_TEXT:
        cell = f"{cell[: _LONGEST_TEXT - _KEPT_END - 5]} ... {cell[-_KEPT_END:]}"
    return cell.lstrip("\x01") if isinstance(cell, str) else "" if cell is None else cell


def _without_macro_types(value: Any) -> Any:
    """A value with any Date or Currency that a macro passed as a plain number."""
    if isinstance(value, tuple):
        plain = _CELL_TYPES.issuperset(map(type, value))
        return value if plain else tuple(map(_without_macro_types, value))
    if isinstance(value, datetime.datetime):
        return serial_number(value)
    return float(value) if isinstance(value, Decimal) else value


def _note_outcome(cell: str, name: str, grid: Grid) -> None:
    """Take a cell's earlier failure out of MORT_ERRORS once the cell has been calculated again."""
    earlier = _failures.pop((cell, name), None)
    if grid[0][0] == CellError("#VALUE!") and grid[0][-1] in FAILURES:
        _failures[cell, name] = str(grid[0][-1])
    if earlier and earlier not in _failures.values():
        while earlier in FAILURES:
            FAILURES.remove(earlier)


def _udf(name: str) -> Any:
    count = len(FUNCTIONS[name].arguments)

    def call(*arguments: Any) -> list[list[float | str | bool]]:
        """The function's arguments are followed by what MortCaller says of the calling cell."""
        given, caller = _without_macro_types(arguments[:count]), next(iter(arguments[count:]), "")
        grid = PANEL.session.dispatcher(name, given, caller == "preview")
        if caller:
            _note_outcome(caller, name, grid)
        return [[cell if type(cell) is float else _crossing(cell) for cell in row] for row in grid]

    call.__name__ = name
    return raw(call)


globals().update({name: _udf(name) for name in FUNCTIONS})
