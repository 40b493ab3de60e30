"""A workbook of every function's example, to see a real host give what Python gives."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest

from xlmort.sheet.changes import named_area
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate
from xlmort.sheet.functions.registry import EXAMPLE_NAMES, EXAMPLE_RANGES, FUNCTIONS
from xlmort.sheet.layout.book import Block, Sheet, render
from xlmort.sheet.layout.live import Names, spill
from xlmort.sheet.layout.page import Page
from xlmort.sheet.port import LIVE_MARKER, Area, Cell, CellError, Grid, Workbook

# MORT_ERRORS is left out, as its result depends on the order of calculation.
FORMULAS = {
    f"try_{name.lower()}": f.example for name, f in FUNCTIONS.items() if name != "MORT_ERRORS"
}
# A single value crosses to VBA as a scalar, and the templates index into such results.
FORMULAS["try_index"] = "=INDEX(MORT_VERSION(), 1, 1)"
FORMULAS["try_failure"] = '=MORT_ANNUITY(forecast, 65, 2013, "male")'
# Beyond a result, a fixed array shows #N/A, and one that spills shows nothing.
_PADDING = (None, "", " ", CellError("#N/A"))


@cache
def session() -> Dispatcher:
    """What calculates the examples, and so holds the objects behind their handles."""
    return Dispatcher(on_disk=False)


@cache
def expected() -> Mapping[str, Grid]:
    """The value of every named cell, range and example, by the dispatcher alone."""
    dispatch, values = session(), dict[str, Grid]()
    for name, formula in EXAMPLE_NAMES.items():
        values[name] = evaluate(formula, values, dispatch)
    for name, rows in EXAMPLE_RANGES.items():
        values[name] = [
            [values[c[1:]][0][0] if str(c)[0] == "=" else c for c in row] for row in rows
        ]
    return values | {
        name: evaluate(formula, values, dispatch) for name, formula in FORMULAS.items()
    }


@dataclass(frozen=True)
class _Case:
    """A formula, or a range of constants and references. No result is stored."""

    name: str

    def draw(self, page: Page) -> None:
        grid = expected()[self.name]
        area = page.area(len(grid), len(grid[0]), column=1)
        page.put(page.row, 0, self.name)
        if formula := (EXAMPLE_NAMES | FORMULAS).get(self.name):
            spill(page, self.name, formula, area, [None] * area.columns)
        else:
            page.canvas.define(self.name, area)
            for i, row in enumerate(EXAMPLE_RANGES[self.name]):
                page.worksheet.write_row(area.row + i, area.column, row)
        page.row += area.rows + 1


def selftest_workbook() -> bytes:
    """The workbook, which shows nothing until a host has calculated it."""
    blocks: list[Block] = [Names({LIVE_MARKER: "=1"}), *map(_Case, expected())]
    return render("xlmort self-test", [Sheet("Examples", [26, 56], blocks)], {})


def failed_examples() -> list[str]:
    """The examples that fail in Python itself."""
    failed = {
        name: grid[0] for name, grid in expected().items() if grid[0][0] == CellError("#VALUE!")
    }
    return [str(row[-1]) for name, row in failed.items() if name != "try_failure"]


def problems(book: Workbook) -> list[str]:
    """Where a calculated self-test workbook differs from Python."""
    faults = []
    for name, grid in expected().items():
        area = named_area(book, name)
        rows = zip_longest(book.read(area), grid, fillvalue=())
        pairs = (pair for actual, wanted in rows for pair in zip_longest(actual, wanted))
        if wrong := next((pair for pair in pairs if not agree(*pair)), None):
            faults.append(f"{name} at {area.cell()} shows {wrong[0]!r}, not {wrong[1]!r}.")
    return faults


def differences(calculated: Workbook, stored: Workbook, areas: Iterable[Area]) -> list[str]:
    """The first cell in each area where a calculated template differs from its stored values."""
    faults = []
    for area in areas:
        rows = zip_longest(calculated.read(area), stored.read(area), fillvalue=())
        wrong = [
            f"{area.cell(i, j)} shows {actual!r}, not {wanted!r}"
            for i, pair in enumerate(rows)
            for j, (actual, wanted) in enumerate(zip_longest(*pair))
            if not (actual in _PADDING if wanted in _PADDING else agree(actual, wanted))
            or (wanted == 0 and actual is None)
        ]
        if wrong:
            faults.append(f"In {stored.name}, {wrong[0]}. Cells that differ there: {len(wrong)}.")
    return faults


def agree(actual: Cell, wanted: Cell) -> bool:
    """Whether a host's cell is the value wanted, to the digits that a fit has on any machine."""
    if isinstance(actual, float) and isinstance(wanted, float):
        return math.isclose(actual, wanted, rel_tol=1e-6, abs_tol=1e-9)
    if isinstance(wanted, CellError):
        return isinstance(actual, CellError)
    return str(actual or "").strip() == str(wanted or "").strip()
