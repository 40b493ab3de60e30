"""A released template's own formulas and inputs must still give the values that it stores."""

import math
import re
from functools import cache

import openpyxl
import pytest

from tests.conftest import ROOT
from tests.golden.masters import TOLERANCE
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.models.spread.fit import SpreadFit
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate
from xlmort.sheet.port import Area, CellError

RELEASED = ROOT / "tests" / "stored" / "format-1"
LIVE = sorted(path.stem for path in RELEASED.glob("*.xlsx") if "annual-update" not in path.stem)
# The start of a name that stands for the filled rows of some columns.
FILLED_PART = re.compile(r"INDEX\(([^,]+![^,]+), 1, 1\):")


def named_formulas(path):
    """The formula of each defined name that is one, or whose first cell holds one."""
    book, formulas = openpyxl.load_workbook(path), {}
    for name, definition in book.defined_names.items():
        if definition.type != "RANGE":
            formulas[name] = definition.value
            continue
        ((sheet, cells),) = definition.destinations
        column, row, *_ = openpyxl.utils.range_boundaries(cells)
        first = book[sheet].cell(row or 1, column or 1).value
        if getattr(first, "ref", None) == cells.replace("$", "") or (
            ":" not in cells and str(first).startswith("=")
        ):
            formulas[name] = getattr(first, "text", first)
    return {name: formula.replace("_xlfn.", "") for name, formula in formulas.items()}


def marked(name):
    return pytest.param(name, marks=() if name == "quick-start" else pytest.mark.slow)


@pytest.mark.parametrize("name", [marked(name) for name in LIVE])
def test_a_released_template_calculates_to_its_stored_values(name, monkeypatch):
    # One figure was corrected since: a one-year VaR now holds the spread's gain. With that undone,
    # every other figure that depends on the same trials is still checked.
    monkeypatch.setattr(SpreadFit, "held_gain", lambda *_: {})
    path = RELEASED / f"{name}.xlsx"
    book, formulas, dispatch = FileWorkbook.open(path), named_formulas(path), Dispatcher()

    @cache
    def value(name):
        if pasted := FILLED_PART.match(formulas.get(name, "")):
            return book.read(Area.parse(pasted[1]))
        if name in formulas:
            return evaluate(formulas[name], value, dispatch)
        area = book.area(name)
        return book.read(area) or [[None] * area.columns]

    compared, changed = 0, []
    for name in filter(book.area, formulas):
        now = {(i, j): cell for i, row in enumerate(value(name)) for j, cell in enumerate(row)}
        stored = book.read(book.area(name))
        assert now[0, 0] != CellError("#VALUE!") or not stored[0][0].strip(), value(name)
        for i, row in enumerate(stored):
            for j, was in enumerate(row):
                if isinstance(was, float):
                    compared += 1
                    cell = now.get((i, j))
                    if not isinstance(cell, float) or not math.isclose(
                        cell, was, rel_tol=TOLERANCE, abs_tol=1e-7
                    ):
                        changed.append(f"{name}, row {i + 1}, column {j + 1}: {was} became {cell}")
    assert compared and changed[:10] == []
