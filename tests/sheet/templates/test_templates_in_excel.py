"""Every live template, recalculated under Excel's rules for spilling and implicit intersection."""

import datetime

import openpyxl
import pytest
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import to_excel

from tests.support.recalculating import recalculated
from tests.support.workbooks import edited
from xlmort.sheet.layout.book import Sheet, render
from xlmort.sheet.layout.live import LiveTable, Sentence
from xlmort.sheet.port import Area, CellError
from xlmort.sheet.selftest import agree
from xlmort.sheet.templates import TEMPLATES, blocks

LIVE = [name for name in TEMPLATES if not name.endswith("-update")]
NOT_AVAILABLE = CellError("#N/A")


def formulas_of(path):
    """The area that each formula fills, the values stored there, and whether its sheet is shown."""
    book, stored = (openpyxl.load_workbook(path, data_only=only) for only in (False, True))
    for sheet in book:
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            left, top, right, bottom = range_boundaries(getattr(cell.value, "ref", cell.coordinate))
            rows = stored[sheet.title].iter_rows(top, bottom, left, right, values_only=True)
            area = Area(sheet.title, top - 1, left - 1, bottom - top + 1, right - left + 1)
            grid = [[_as_cell(value) for value in row] for row in rows]
            yield area, grid, sheet.sheet_state == "visible"


def _as_cell(value):
    if isinstance(value, datetime.datetime):
        return to_excel(value)
    return float(value) if type(value) is int else value


def differences(path):
    with recalculated(path) as excel:
        for area, stored, visible in formulas_of(path):
            shown = excel.read(area)
            if shown[0][0] == NOT_AVAILABLE and None in shown[-1]:
                yield f"{area.cell()} is a lone #N/A, and the cells below it read as zeros"
            for i, (row, wanted_row) in enumerate(zip(shown, stored, strict=True)):
                for j, (cell, wanted) in enumerate(zip(row, wanted_row, strict=True)):
                    # No error is stored, and a chart's padding is #N/A.
                    padding = not visible and wanted in (None, " ") and cell == NOT_AVAILABLE
                    if not (padding or _same(cell, wanted)):
                        yield f"{area.cell(i, j)} shows {cell!r}, not {wanted!r}"


def _same(cell, wanted):
    if isinstance(cell, float) != isinstance(wanted, float):
        return False
    return agree(cell, wanted)


@pytest.mark.slow
@pytest.mark.parametrize("name", LIVE)
def test_a_template_recalculates_to_its_stored_values(templates, name):
    assert list(differences(templates(name)))[:10] == []


def test_a_lone_error_in_place_of_a_table_is_noticed(tmp_path):
    contents = [
        LiveTable(blocks.feed("rates", "rate", rows=2), {"rates": "=IF(TRUE, NA(), {1;2})"}),
        Sentence("second", '=IFERROR(INDEX(rates, 2, 1), "")'),
    ]
    values = {"rates": [[NOT_AVAILABLE]] * 2, "second": [[""]]}
    (path := tmp_path / "lone.xlsx").write_bytes(render("", [Sheet("A", [9], contents)], values))
    noticed = " ".join(differences(path))
    assert "A!A2 is a lone #N/A" in noticed and "A!A4 shows 0.0" in noticed


@pytest.mark.slow
@pytest.mark.parametrize("name", ["saint-explorer", "two-populations"])
def test_a_template_whose_data_are_refused_shows_no_figures(templates, tmp_path, name):
    assert figures_after_a_refusal(templates(name), tmp_path) == []


def figures_after_a_refusal(source, folder, options="data_options"):
    path = edited(source, folder / "refused.xlsx", **{options: "no such option=1"})
    with recalculated(path) as excel:
        shown = [(area, excel.read(area), visible) for area, _, visible in formulas_of(source)]
    return [
        area.cell()
        for area, grid, visible in shown
        if (visible and any(isinstance(cell, float) for row in grid for cell in row))
        or (grid[0][0] == NOT_AVAILABLE and None in grid[-1])
    ]
