"""Live templates in pyOpenVBA's model of Excel, which spills and intersects as Excel was seen to.

The add-in's own VBA binds the formulas. The model's cells cannot call VBA, so each MORT_ function
is put among its built-in functions, and goes straight to the dispatcher.
"""

from contextlib import contextmanager
from functools import cache, partial
from unittest import mock

from pyopenvba.apps.excel._engine_book import scalar
from pyopenvba.formula._calc import cells, registry
from pyopenvba.formula._calc.values import EMPTY, Array, Reference

from tests.hosts.excel.test_add_in import vba
from xlmort.hosts.excel import sources
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.registry import FUNCTIONS
from xlmort.sheet.port import CellError


def _ours(value):
    if isinstance(value, cells.CellError):
        return CellError(value.code)
    return None if value is EMPTY else value


def _theirs(value):
    return cells.CellError(value.code) if isinstance(value, CellError) else value


def _call(dispatch, name, context, *arguments):
    raw = []
    for argument in arguments:
        value = context.grid(argument) if isinstance(argument, Reference) else argument
        is_array = isinstance(value, Array)
        raw.append([list(map(_ours, row)) for row in value.rows] if is_array else _ours(value))
    grid = [list(map(_theirs, row)) for row in dispatch(name, raw)]
    return grid[0][0] if len(grid) == len(grid[0]) == 1 else Array(grid)


def _calculate_in_order(book):
    """Have reading a cell calculate only the formula that the file says spills into it.

    The model would calculate every array on that sheet first, and so meet false circles in a
    template whose inputs are beside its formulas.
    """
    calculator, value = book.calculator, book.calculator._value
    anchors = {
        (sheet.name, row, column): anchor
        for sheet in book.sheets_
        for anchor, spill in sheet.spills.items()
        for row in range(spill.area.top, spill.area.bottom + 1)
        for column in range(spill.area.left, spill.area.right + 1)
        if (row, column) != anchor
    }

    def in_order(sheet, row, column, force):
        if anchor := anchors.get((sheet, row, column)):
            value(sheet, *anchor, False)
        return value(sheet, row, column, force)

    calculator._value, calculator._settle = in_order, lambda _: None
    # Every formula is calculated once, after those that it reads, so none goes stale again.
    calculator._spoil = lambda *_: None


def _remember_look_ups(book):
    """The model searches and parses the defined names at each use, and sorts the cells counted."""
    engine, cells_in = book.calculator.engine_book, book.calculator.engine_book.cells
    engine.defined_name = cache(engine.defined_name)
    constants = {
        sheet.name: sorted((*place, scalar(cell.value)) for place, cell in sheet.cells_.items())
        for sheet in book.sheets_
        if not any(cell.formula for cell in sheet.cells_.values())
    }

    def quickly(area):
        if area.sheet not in constants:
            return cells_in(area)
        held = constants[area.sheet]
        return (c for c in held if c[2] is not EMPTY and area.contains(c[0], c[1]))

    engine.cells = quickly


class Recalculated:
    """A workbook that has been opened, bound to the add-in and calculated afresh."""

    def __init__(self, path):
        app = vba(sources.modules())
        self._book = app.open_workbook(path)
        _calculate_in_order(self._book)
        _remember_look_ups(self._book)
        # The templates ask for this by fullCalcOnLoad, so no stored value can pass for a result.
        self._book.calculator.rebuild()
        app.run("MortRebind", self._book)
        assert not self._book.calculator.circular

    def read(self, area):
        value_of = partial(self._book.calculator.value_of, area.sheet)
        rows = range(area.row + 1, area.row + area.rows + 1)
        columns = range(area.column + 1, area.column + area.columns + 1)
        return [[_ours(scalar(value_of(row, column))) for column in columns] for row in rows]


@contextmanager
def recalculated(path):
    dispatch = Dispatcher(on_disk=False, longest_call=float("inf"))
    functions = {
        name: registry.Function(name, partial(_call, dispatch, name), (registry.R,), 0, 255)
        for name in FUNCTIONS
    }
    with mock.patch.dict(registry.FUNCTIONS, functions):
        yield Recalculated(path)
