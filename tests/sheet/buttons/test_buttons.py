"""The buttons, and the workbook port under them, on each back end that needs no spreadsheet."""

import re
from types import SimpleNamespace

import openpyxl
import pytest

import xlmort as xm
from tests.support import excel
from tests.support.known_truth import both_sexes, experience
from tests.support.workbooks import QUICK, edited, load, named, parts, xlmort
from xlmort.hosts.excel.mac import MacWorkbook
from xlmort.hosts.excel.workbook import ExcelWorkbook
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.hosts.session import new_panel
from xlmort.sheet.annual_update.inputs import read_records
from xlmort.sheet.buttons.studying import study_workbook
from xlmort.sheet.changes import read_value
from xlmort.sheet.functions.handles import digests_in
from xlmort.sheet.memory import MemoryWorkbook
from xlmort.sheet.pasted import Pasted
from xlmort.sheet.port import Area, CellError
from xlmort.tables import available_charts

OWN = experience(both_sexes(), 5e4, seed=1).select((60, 90), (1995, 2009))


@pytest.fixture(scope="module")
def server():
    return excel.start_server()


@pytest.fixture(params=["file", "memory", "excel", "mac"])
def opened(request, server, tmp_path, monkeypatch):
    """Opens a file in one of the back ends."""
    monkeypatch.setenv("XLMORT_HOME", str(tmp_path / "home"))

    def open_in_host(path):
        book = FileWorkbook.open(path)
        if request.param == "memory":
            return MemoryWorkbook.copy_of(book, load(path).defined_names)
        if request.param == "mac":
            return MacWorkbook(excel.excel_book(book, mac=True), str(path))
        return book if request.param == "file" else ExcelWorkbook(excel.excel_book(book), str(path))

    return open_in_host


@pytest.fixture
def own_file(tmp_path):
    OWN.to_frame().to_csv(tmp_path / "own.csv", index=False)
    return str(tmp_path / "own.csv")


def press(panel, name, book, *answers, state="done"):
    reply = panel.press(name, book, [str(answer) for answer in answers])
    while reply.state == "running":
        reply = panel.poll(book)
    assert reply.state == state, reply.message
    return reply


def backups(tmp_path):
    return sorted((tmp_path / "home" / "backups").glob("*"))


def test_the_port(opened, templates):
    book = opened(templates("annual-update"))
    assert book.area("no_such_name") is None
    assert read_value(book, "setting_interest") == 0.02
    area = book.area("checks").part(1, 0, 3, 2)
    grid = [["=1+1", 1.5], ["007", None], ["'quoted", "2020-21"]]
    assert book.obstacle(area) is None
    book.write(area, grid)
    book.repoint("checks", area)
    assert book.read(book.area("checks").part(0, 0, 50, 2)) == grid
    book.write(area.part(2, 0, 1, 2), [[None, None]])
    assert book.read(area) == grid[:2]
    assert book.add_sheet("data") == "data 2"
    assert book.read(Area("data 2", 0, 0, 9, 9)) == []


@pytest.mark.parametrize("code", ["#N/A", "#SPILL!"])
@pytest.mark.slow
def test_an_error_among_the_data_is_never_a_blank(opened, templates, tmp_path, code):
    book = opened(edited(templates("annual-update"), tmp_path / "a.xlsx", Data_D9=CellError(code)))
    assert (
        f"{code}, which is not a number (Data!D9)"
        in press(new_panel(), "check_data", book, state="failed").message
    )


def test_excel_never_follows_the_names_of_a_copied_sheet(server, templates):
    cells = FileWorkbook.open(templates("annual-update"))
    book = ExcelWorkbook(excel.excel_book(cells, active_copy="Data (2)"))
    assert (
        "'Data (2)' has its own" in press(new_panel(), "check_data", book, state="failed").message
    )


def test_a_selected_chart_is_no_selection_in_excel(server):
    from xlwings import _xlwindows

    app = _xlwindows.App.__new__(_xlwindows.App)
    app.xl, app._hwnd = SimpleNamespace(Selection=SimpleNamespace(Name="Chart Area")), 1
    book = excel.xw.Book(impl=SimpleNamespace(name="book.xlsx", app=app))
    assert ExcelWorkbook(book).selection() is None


@pytest.mark.parametrize(
    "opened",
    ["memory", *(pytest.param(host, marks=pytest.mark.slow) for host in ("file", "excel"))],
    indirect=True,
)
@pytest.mark.slow
def test_a_year_in_the_life_of_a_workbook(opened, templates, tmp_path, own_file):
    path = edited(templates("annual-update"), tmp_path / "book.xlsx", Summary_K8="my note", **QUICK)
    book, panel = opened(path), new_panel()
    assert (
        "no update to sign off"
        in press(panel, "sign_off", book, "a tester", state="failed").message
    )
    assert backups(tmp_path) == []
    press(panel, "annual_update", book)
    assert "SAMPLE" in read_value(book, "status_start")

    assert "sample data are gone" in press(panel, "import_data", book, "data", own_file).message
    assert "1995-2009" in press(panel, "check_data", book).message
    press(panel, "annual_update", book)
    press(panel, "sign_off", book, "=1+1")
    expected = xm.annual_update(xm.read(own_file), interest=0.02, paths=100)
    assert book.read(book.area("headlines"))[-1][2] == pytest.approx(
        expected.table("headlines")["value"][5]
    )
    assert "Signed off by =1+1" in read_value(book, "status_start")
    assert book.read(book.area("basis_q_male"))[0][1:3] == [2009, 2010]
    assert "There is no reference" in read_value(book, "caption_spread_by_age")
    assert read_records(book)[0].signed_by == "=1+1"
    assert len(backups(tmp_path)) == 4
    if not isinstance(book, MemoryWorkbook):
        assert book.read(Area("Summary", 7, 10)) == [["my note"]]
        assert named(backups(tmp_path)[0], "setting_paths") == [[100]]


@pytest.mark.slow
def test_a_job_can_be_cancelled_and_never_writes_over_changed_inputs(templates, tmp_path):
    book = FileWorkbook.open(edited(templates("annual-update"), tmp_path / "book.xlsx", **QUICK))
    panel, before = new_panel(), book.to_bytes()
    assert panel.press("annual_update", book).state == "running"
    assert "still running" in panel.press("check_data", book).message
    panel._watched -= 60
    assert panel.press("annual_update", book).state == "running"
    panel.cancel()
    assert "Cancelled" in panel.poll(book).message
    assert book.to_bytes() == before

    reply, seen = panel.press("annual_update", book), set()
    book.write(book.area("setting_interest"), [[0.03]])
    while reply.state == "running":
        reply = panel.poll(book, wait=0.001)
        seen.add(reply.message.partition(":")[0])
    assert "changed while the update ran" in reply.message
    assert "Simulating" in seen
    assert read_records(book) == (None, None)


def test_a_job_that_dies_or_refuses_says_so(templates, tmp_path):
    book, panel = (
        FileWorkbook.open(edited(templates("annual-update"), tmp_path / "b.xlsx", Data_E9=-1.0)),
        new_panel(),
    )
    assert "Data!E9" in press(panel, "annual_update", book, state="failed").message
    panel.press("annual_update", book)
    panel._running._process.kill()
    assert "ended early" in panel.poll(book, wait=30).message


def test_import_takes_its_options_from_the_selected_cell_and_pairs_two_files(templates, tmp_path):
    frame = OWN.to_frame()
    frame["sex"] = frame["sex"].map({"male": 1, "female": 2})
    files = [tmp_path / f"{name}.csv" for name in "ab"]
    for path, left_out in zip(files, ("deaths", "exposure"), strict=True):
        frame.drop(columns=left_out).to_csv(path, index=False)
    source = FileWorkbook.open(
        edited(templates("quick-start"), tmp_path / "b.xlsx", Data_A2="male_code=1")
    )
    book, panel = MemoryWorkbook.copy_of(source, ["input_data"]), new_panel()
    answers = "data", "\t".join(map(str, files))
    assert "select that cell" in press(panel, "import_data", book, *answers, state="failed").message
    book.selected = Area("Data", 1, 0)
    assert "How it was read" in press(panel, "import_data", book, *answers).message
    assert Pasted.read(book, "data").experience("").fingerprint() == OWN.fingerprint()


def test_a_protected_sheet_stops_a_button_before_it_writes(server, templates, own_file):
    cells = FileWorkbook.open(templates("quick-start"))
    book, before = ExcelWorkbook(excel.excel_book(cells), None, "/Data/"), cells.to_bytes()
    assert (
        "protected"
        in press(new_panel(), "import_data", book, "data", own_file, state="failed").message
    )
    assert cells.to_bytes() == before


@pytest.mark.slow
def test_import_replaces_a_live_templates_sample_or_adds_a_sheet(templates, tmp_path, own_file):
    xlmort("import", templates("quick-start"), own_file, "--out", tmp_path / "quick.xlsx")
    pasted = Pasted.read(FileWorkbook.open(tmp_path / "quick.xlsx"), "data").experience("pasted")
    assert pasted.fingerprint() == OWN.fingerprint()
    assert named(tmp_path / "quick.xlsx", "annuity") == []
    assert "has no stored value" in xlmort(
        "share", tmp_path / "quick.xlsx", "--out", tmp_path / "s.xlsx", code=2
    )

    openpyxl.Workbook().save(tmp_path / "plain.xlsx")
    assert "=MORT_DATA(Data!$A$1:$E$931)" in xlmort(
        "import", tmp_path / "plain.xlsx", own_file, "--out", tmp_path / "p.xlsx"
    )
    book = MemoryWorkbook("selected", {"table": Area("Data", 0, 0, 931, 5)})
    book.write(book.area("table"), FileWorkbook.open(tmp_path / "p.xlsx").read(book.area("table")))
    assert "select a table" in press(new_panel(), "check_data", book, state="failed").message
    book.selected = book.area("table")
    assert f"{OWN.deaths.sum():,.0f}" in press(new_panel(), "check_data", book).message


@pytest.mark.slow
def test_share_values_leaves_numbers_and_no_formulas(templates, tmp_path):
    source = templates("saint-explorer")
    press(new_panel(), "share_values", FileWorkbook.open(source), tmp_path / "shared")
    shared = parts(tmp_path / "shared.xlsx")
    assert not any(
        re.search(rb"<f[ >]| cm=", data) for name, data in shared.items() if "worksheets" in name
    )
    assert b"xlmort_functions" not in shared["xl/workbook.xml"]
    assert shared["xl/charts/chart1.xml"] == parts(source)["xl/charts/chart1.xml"]
    for name in ("answer", "annuity", "chart_2_rates_by_age"):
        assert named(tmp_path / "shared.xlsx", name) == named(source, name)


@pytest.mark.slow
def test_run_study_does_what_a_cell_refused(tmp_path, monkeypatch, fund_fit):
    monkeypatch.setenv("XLMORT_HOME", str(tmp_path))
    panel, book = new_panel(), MemoryWorkbook("book", {"cell": Area("Sheet", 0, 0, 1, 2)})
    call, book.selected = panel.session.dispatcher, book.area("cell")
    assert (
        "select a cell"
        in press(panel, "run_study", book, tmp_path / "a", state="failed").message.lower()
    )
    fit = call(
        "MORT_FIT", ["saint", call("MORT_SAMPLE", ["fund"]), None, None, call("MORT_SAMPLE", [])]
    )
    monkeypatch.setattr(call, "_longest_call", 1e-6)
    refused = call("MORT_FAN", [call("MORT_SIMULATE", [fit, 5000.0]), 65.0, 2030.0, "male"])
    book.write(book.selected, refused)
    assert press(panel, "run_study", book, tmp_path / "fan").opens == str(tmp_path / "fan.xlsx")
    expected = xm.fan(fund_fit.simulate(5000), 65, 2030, "male")
    assert named(tmp_path / "fan.xlsx", "table_result")[1] == pytest.approx(
        expected.iloc[0].tolist()
    )
    for name, handle in (
        ("fit", fit),
        ("data", call("MORT_SAMPLE", [])),
        ("basis", call("MORT_FORECAST", [fit])),
    ):
        xlmort("study", handle[0][0], "--out", tmp_path / f"{name}.xlsx")
    assert named(tmp_path / "basis.xlsx", "table_mu")[-1][-1] == pytest.approx(
        fund_fit.rate(120, 2062, "male")
    )


def test_the_buttons_that_need_no_workbook(tmp_path):
    panel = new_panel()
    helps = [
        cell for row in load(press(panel, "show_help", None).opens).active.values for cell in row
    ]
    assert "MORT_ANNUITY" in helps
    panel.session.dispatcher("MORT_SAMPLE", ["nowhere"])
    assert "unknown sample 'nowhere'" in press(panel, "diagnostics", None).message
    assert "Open a workbook" in press(panel, "check_data", None, state="failed").message
    press(panel, "new_from_template", None, "annual-update", tmp_path / "new")
    assert (
        "already there"
        in press(
            panel, "new_from_template", None, "annual-update", tmp_path / "new", state="failed"
        ).message
    )
    press(panel, "recalculate", FileWorkbook.open(tmp_path / "new.xlsx"))
    assert "No formula has failed" in press(panel, "diagnostics", None).message


@pytest.mark.slow
def test_run_study_draws_the_charts_of_a_result_that_is_not_a_fit(tmp_path, monkeypatch):
    monkeypatch.setenv("XLMORT_HOME", str(tmp_path / "home"))
    dispatcher = new_panel().session.dispatcher
    [[data]] = dispatcher("MORT_SAMPLE", ["denmark"])
    [[fit]] = dispatcher("MORT_FIT", ["lc", data, "60-70", "2000-2012"])
    [[simulation]] = dispatcher("MORT_SIMULATE", [fit, 100.0, 5.0])
    [digest] = digests_in(simulation)
    (path := tmp_path / "study.xlsx").write_bytes(
        study_workbook(dispatcher.recipes.lineage(digest))
    )
    drawn = " ".join(str(xml) for name, xml in parts(path).items() if "charts/chart" in name)
    declared = available_charts(dispatcher.result(digest)[0])
    assert declared and all(chart.title in drawn for chart in declared)
