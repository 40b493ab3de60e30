"""What the add-in does to Excel around a call: previews, lists of errors, help, switches."""

import datetime
from decimal import Decimal
from types import SimpleNamespace

import pytest

from tests.hosts.excel.test_add_in import called, pressed, vba
from tests.support import excel
from xlmort.hosts.excel import sources
from xlmort.hosts.excel.workbook import ExcelWorkbook
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.functions import dispatcher
from xlmort.sheet.functions.range_warnings import UNSHOWN_WARNINGS
from xlmort.sheet.functions.registry import FAILURES, FUNCTIONS
from xlmort.sheet.port import Area, CellError

AUTOMATIC, MANUAL = -4105, -4135


@pytest.fixture(scope="module")
def server():
    return excel.start_server()


@pytest.fixture(scope="module")
def modules():
    return sources.modules()


@pytest.fixture
def app(modules, server):
    FAILURES.clear()
    UNSHOWN_WARNINGS.clear()
    return vba(modules, server)


def from_cell(app, cell, expression, wizard=False):
    app.sheet(1).set_value("X4", cell)
    app.sheet(1).set_value("X5", "wizard" if wizard else "")
    return called(app, expression)


@pytest.mark.slow
def test_the_function_wizard_gets_quick_results_and_does_not_wait_for_long_ones(app, monkeypatch):
    monkeypatch.setattr(dispatcher, "LONGEST_PREVIEW", 1e-6)
    fit = 'MORT_FIT("lc", MORT_SAMPLE("denmark"), "60-80")'
    assert from_cell(app, "A1", fit, wizard=True)[0][0].startswith("Fit Lee-Carter")
    ((error, text),) = from_cell(app, "A1", f"MORT_BOOTSTRAP({fit}, 200)", wizard=True)
    assert error == CellError("#VALUE!") and "no preview" in text
    from_cell(app, "A1", 'MORT_SAMPLE("denm")', wizard=True)
    assert not FAILURES
    # A1 is the active cell. Any other is being calculated in earnest, whatever dialog is open.
    assert isinstance(from_cell(app, "B7", f"MORT_BOOTSTRAP({fit}, 200)", wizard=True)[0][0], str)


def test_the_list_of_errors_forgets_a_cell_that_has_been_mended(app, modules):
    for cell in ("B1", "B2"):
        from_cell(app, cell, 'MORT_SAMPLE("nowhere")')
    from_cell(app, "B1", 'MORT_SAMPLE("fund")')
    assert "nowhere" in called(app, "MORT_ERRORS()")[0][0]
    from_cell(app, "B2", 'MORT_SAMPLE("fund")')
    assert called(app, "MORT_ERRORS()") == [["Nothing has failed."]]
    wrappers = modules["MortFunctions.bas"].split("End Function")
    assert ["MORT_ERRORS" in code for code in wrappers if "Application.Volatile" in code] == [True]


@pytest.mark.parametrize(("cell", "waits"), [("B2", True), ("B3", False)])
def test_a_block_with_a_formula_not_yet_calculated_is_no_failure(modules, server, cell, waits):
    # Such a formula reads as empty. The interpreter has none, so the values come from a twin block.
    app = vba(modules, server, **{r"given\.Value2": "given.Offset(0, 5).Value2"})
    for address, value in {"F1": 1, "G1": 2, "F2": 3, "F3": 5, "G3": 6}.items():
        app.sheet(1).set_value(address, value)
    app.add_module(f'Sub Enter()\n    Range("{cell}").Formula = "=1+1"\nEnd Sub', name="Entering")
    app.run("Enter")
    FAILURES.clear()
    ((error, _),) = called(app, 'MORT_DATA(Range("A1:B3"))')
    assert error == CellError("#VALUE!")
    assert bool(FAILURES) != waits


def test_a_macro_may_pass_dates_and_currency(server):
    def call(name, *arguments):
        return server.CallUDF("xlmort.hosts.excel.udfs", name, arguments)

    fit = call("MORT_FIT", "lc", call("MORT_SAMPLE", "denmark"), "60-98")
    day = datetime.datetime(2013, 7, 1, tzinfo=datetime.UTC)
    plain = call("MORT_ANNUITY", fit, ((65.0,), (70.0,)), 41456.0, "male", 0.02)
    typed = call("MORT_ANNUITY", fit, ((Decimal(65),), (70.0,)), day, "male", Decimal("0.02"))
    assert typed == plain and 10 < plain[0][0] < 20


def test_help_that_excel_refuses_costs_no_other_function_its_help_and_is_reported(modules):
    first, *_, last = FUNCTIONS
    stand_ins = {
        rf'Application\.MacroOptions Macro:="{first}".*': 'Err.Raise 1004, , "Refused."',
        r'Application\.MacroOptions Macro:=("\w+").*': r'Range("W1").Value = \1',
    }
    app = vba(modules, SimpleNamespace(CallUDF=lambda *_: ["done", "", ""]), **stand_ins)
    app.run("MortOfferHelp")
    assert app.sheet(1).value("W1") == last
    assert f"(Refused.). Use Mortality > Help for {first}." in pressed(app, "diagnostics")


@pytest.mark.parametrize("before", [(True, True, AUTOMATIC), (False, False, MANUAL)])
@pytest.mark.parametrize("fails", [False, True])
def test_a_button_switches_excel_off_and_puts_back_what_the_user_had(modules, before, fails):
    during = []

    class Server:
        def CallUDF(self, *_):
            state = app.application
            during.append((state.screen_updating, state.enable_events, state.calculation))
            if fails:
                raise OSError("Python has ended.")
            return ["done", "Finished.", ""]

    app = vba(modules, Server())
    state = app.application
    state.screen_updating, state.enable_events, state.calculation = before
    message = pressed(app, "annual_update", "the snapshot")
    assert message.startswith("failed" if fails else "done")
    assert during == [(False, False, MANUAL)]
    assert (state.screen_updating, state.enable_events, state.calculation) == before
    assert app.sheet(1).value("Z5") == ("the snapshot" if fails else None)


@pytest.mark.slow
@pytest.mark.parametrize("most_kept", [0, 1_000_000])
def test_excel_is_read_alike_by_the_sheet_and_by_the_area(
    server, templates, monkeypatch, most_kept
):
    monkeypatch.setattr("xlmort.hosts.excel.workbook._MOST_CELLS_KEPT", most_kept)
    monkeypatch.setattr("xlmort.hosts.excel.workbook._MOST_CELLS_WRITTEN_AT_ONCE", 4)
    cells = FileWorkbook.open(templates("annual-update"))
    names = "Mine\t='Start'!$B$2:$C$3\n\nBroken\t=#REF!$A$1"
    book = ExcelWorkbook(excel.excel_book(cells), None, "/", names)
    assert [book.area(name) for name in ("mine", "broken")] == [Area("Start", 1, 1, 2, 2), None]
    grid = [[float(row), "text"] for row in range(5)]
    for _ in ("before writing", "after"):
        for place in ((0, 0, 1, 1), (2, 1, 500, 40), (0, 60, 9, 2), (900, 0, 2, 2), (70, 9, 9, 2)):
            assert book.read(Area("Start", *place)) == cells.read(Area("Start", *place))
        book.write(Area("Start", 70, 9, 5, 2), grid)
    assert cells.read(Area("Start", 70, 9, 9, 2)) == grid
