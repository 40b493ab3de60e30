"""New analysis, Insert table, Insert chart and Export report, through the add-in's own VBA."""

import json
from importlib.resources import files
from typing import get_args

import numpy as np
import pytest

import xlmort as xm
from tests.support import excel
from tests.support.known_truth import both_sexes, experience
from tests.support.modelled_excel import modelled_excel
from tests.windows import unmodelled
from xlmort.charts.declaration import Axis
from xlmort.charts.native import Mark, NativeChart, NativeSeries, native_chart
from xlmort.hosts.excel.boxes import MOST_CHARACTERS
from xlmort.hosts.excel.charts import add_chart
from xlmort.hosts.excel.live_workbook import LiveExcelWorkbook
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.hosts.session import new_panel
from xlmort.sheet.drawing import PlacedChart
from xlmort.sheet.port import Area
from xlmort.tables import declared_chart

OWN = experience(both_sexes(), 5e4, seed=1).select((60, 75), (2002, 2009))
HOSTILE = "=1+1 \"a\", 'b'!"


@pytest.fixture(scope="module")
def server():
    return excel.start_server()


@pytest.fixture
def host(server, tmp_path):
    with modelled_excel(server, tmp_path) as running:
        yield running


def paste(host, frame, sheet="Sheet1"):
    host.api.Worksheets.Item(1).Name = sheet
    rows = [list(frame), *frame.to_numpy(dtype=object).tolist()]
    rows = [[f"'{c}" if isinstance(c, str) else float(c) for c in row] for row in rows]
    address = Area(sheet, 0, 0, len(rows), len(rows[0])).reference.rpartition("!")[2]
    host.cells(f"{sheet}!{address}").Value2 = rows


def with_a_handle(host, formula='MORT_FIT("lc", MORT_SAMPLE("denmark"), "60-70", "2000-2012")'):
    host.cells("Sheet1!B2").Formula2 = f"={formula}"
    host.select("Sheet1!B2")
    return xm.fit("lc", xm.sample("denmark"), ages=(60, 70), years=(2000, 2012))


def labelled(host, label, sheet="Analysis"):
    """The cell beside a label."""
    labels = [row[0] for row in host.cells(f"{sheet}!A1:A40").Value2]
    return host.cells(f"{sheet}!B{labels.index(label) + 1}")


def below(host, cell, rows, columns):
    last = f"{chr(ord('A') + columns - 1)}{cell.Row + rows}"
    return np.array(host.cells(f"Analysis!A{cell.Row + 1}:{last}").Value2, dtype=float)


def backups(tmp_path):
    return list((tmp_path / "backups").glob("*"))


def test_a_new_analysis_values_annuities_as_python_does_and_follows_its_inputs(host, tmp_path):
    paste(host, OWN.to_frame(), sheet="O'Neil, a&b")
    said = host.press("new_analysis", None, "cbd", 2, "ages=60-75; link=log", "2", "1,5%")
    assert said.startswith("done: The analysis is on the sheet Analysis."), said
    assert "such as 2%" in host.asked[-1] and max(map(len, host.asked)) <= MOST_CHARACTERS
    assert len(backups(tmp_path)) == 1
    assert host.api.Application.Selection.Value2.startswith("Simulation 10,000")

    def check(fit, year, interest):
        shown, ages = below(host, labelled(host, "Age"), 4, 9), [60, 65, 70, 75]
        columns = [ages]
        for sex in ("female", "male"):
            paths = xm.annuity(fit.simulate(), ages, year, sex, interest)
            columns += [xm.annuity(fit, ages, year, sex, interest)]
            columns += [*np.quantile(paths, [0.025, 0.975], axis=0)]
            columns += [xm.life_expectancy(fit, ages, year, sex, "cohort")]
        np.testing.assert_allclose(shown, np.transpose(columns), rtol=1e-10)

    check(xm.fit("cbd", OWN, ages=(60, 75), link="log"), 2010, 0.015)
    labelled(host, "Years fitted").Value2 = "2002-2007"
    labelled(host, "Interest").Value2 = 0.0
    check(xm.fit("cbd", OWN, ages=(60, 75), years=(2002, 2007), link="log"), 2008, 0.0)
    host.cells("O'Neil, a&b!A300").Value2 = 2010.0
    assert "entries next to the range" in host.cells("Analysis!A2").Value2
    host.cells("O'Neil, a&b!A300").Clear()
    labelled(host, "Model").Value2 = "cdb"
    assert host.cells("Analysis!A2").Value2.startswith("Fit: MORT_FIT: unknown model 'cdb'")


@pytest.mark.slow
def test_an_analysis_of_groups_keeps_their_names_as_text_and_may_have_no_simulation(host):
    men = OWN.select(sex="male")
    paste(host, xm.stack({HOSTILE: men, "other": men}).to_frame())
    said = host.press("new_analysis", None, "gompertz", None, None)
    assert said.startswith("done"), said
    assert labelled(host, "Group").Value2 == HOSTILE
    expected = xm.annuity(xm.fit("gompertz", men), 60, 2010, interest=0.02)
    assert below(host, labelled(host, "Age"), 1, 2)[0, 1] == pytest.approx(expected)

    said = host.press("new_analysis", "The Danish sample", "apci", 2, "long_term_rate=0.015", None)
    assert "Analysis 2" in said and "no simulation" in said, said
    assert labelled(host, "Age", "Analysis 2").Value2 == "Annuity"


@pytest.mark.parametrize(
    ("answers", "said"),
    [
        ((None, "lc", 2, "clipp=3", None), "Did you mean 'clip'"),
        ((None, "lc", 2, "ages=10-20", None), "ages"),
        ((None, "lc", 2, "ages=60-70; Ages=60-75", None), "given twice"),
        ((None, "lc", None), ""),
    ],
)
@pytest.mark.slow
def test_an_analysis_that_fails_or_is_cancelled_writes_nothing(host, tmp_path, answers, said):
    paste(host, OWN.to_frame())
    message = host.press("new_analysis", *answers)
    assert said in message and message.startswith("failed") == bool(said)
    assert host.api.Worksheets.Count == 1 and not backups(tmp_path)


@pytest.mark.slow
def test_a_table_is_live_and_replaces_cells_only_if_the_user_agrees(host, tmp_path):
    formula = 'MORT_FORECAST(MORT_FIT("lc", MORT_SAMPLE("denmark"), "{}", "2000-2012"))'
    fit = with_a_handle(host, formula.format("60-70")).forecast()
    assert host.press("insert_table", "q", None) == ""
    assert "The headline figures" in host.asked[0]
    expected = fit.table("q")
    assert host.cells("q!A4:D5").Value2[1] == pytest.approx(tuple(expected.iloc[0, :4]))
    assert host.cells("q!C5").NumberFormat.startswith("#,##0.000")
    assert (
        unmodelled.part_of(host.cells("q!A1").Worksheet.target, "Tab").values["Color"] == 0xB1A59A
    )
    host.cells("Sheet1!B2").Formula2 = "=" + formula.format("50-70")
    assert host.cells("q!B5").Value2 == 50

    host.cells("Sheet1!E6").Formula2 = '=""'
    # The model calculates a cell only when it is read.
    assert host.cells("Sheet1!E6").Value2 == ""
    host.select("Sheet1!A1")
    assert host.press("insert_table", None, "summary", "At a cell", "d2") == ""
    assert "1 cell there holds something. Replace" in host.asked[-1]
    assert host.cells("Sheet1!E6").Formula == '=""' and len(backups(tmp_path)) == 1
    assert "replaced 1 cell" in host.press("insert_table", None, "summary", 4, "d2", "yes")
    assert host.cells("Sheet1!D5:E6").Value2[0] == ("Item", "Value")
    host.select("Sheet1!B2")
    assert "holds the handle" in host.press("insert_table", "summary", 4, "A1")
    assert "not a cell" in host.press("insert_table", "summary", 4, "A0")
    assert "do not fit" in host.press("insert_table", "summary", 4, "XFD1")


@pytest.mark.slow
def test_a_table_of_fixed_size_says_when_it_is_cut_off(host, monkeypatch):
    monkeypatch.setattr(LiveExcelWorkbook, "spills", lambda _: False)
    with_a_handle(host, 'MORT_SELECT(MORT_SAMPLE("denmark"), "60-70", "2000-2004")')
    host.press("insert_table", "totals", None)
    assert "Missing cells" in host.cells("Totals!A4:H4").Value2[0]
    assert host.cells("Totals!A3").Value2 in ("", None)
    for years, notice in (("2000-2005", "CUT OFF: the table now has 12"), ("2000", "shrunk to 2")):
        host.cells("Sheet1!B2").Formula2 = f'=MORT_SELECT(MORT_SAMPLE("denmark"), , "{years}")'
        assert notice in host.cells("Totals!A3").Value2


def test_a_chart_reads_its_points_and_a_report_holds_the_results(host, tmp_path):
    fit = with_a_handle(host)
    assert "no result sheets" in host.press("export_report")
    assert host.press("insert_chart", "rates_by_age", "male", "On a new sheet") == ""
    native = native_chart(declared_chart(fit, "rates_by_age"))
    sheet = host.api.ActiveSheet
    (added,) = unmodelled.part_of(sheet.target, "ChartObjects").items
    chart = added.values["Chart"].values
    assert chart["ChartTitle"].values["Text"] == f"{native.title}: male"
    points = fit.chart_points("rates_by_age", "male")
    first = chart["SeriesCollection"].items[0].values
    name, x, y = (
        host.cells(first[part][1:].replace("'", "")).Value2
        for part in ("Name", "XValues", "Values")
    )
    expected = points[points["series"] == name]
    assert len(expected) == 11
    assert [row[0] for row in x[:11]] == list(expected["age"])
    assert [row[0] for row in y[:11]] == pytest.approx(list(expected["value"]))

    host.cells("Sheet1!B3").Formula2 = "=MORT_FORECAST(B2, 2)"
    host.select("Sheet1!B3")
    host.press("insert_table", "mu", None)
    assert host.press("export_report", "yes", tmp_path / "report").startswith("done: Wrote")
    assert "It leaves out: Sheet1, Chart points, mu." in host.asked[0]
    assert (tmp_path / "report.pdf").read_text().splitlines() == ["type 0", sheet.Name]
    assert host.api.ActiveSheet.Name == "mu"
    assert "already there" in host.press("export_report", "yes", tmp_path / "report.pdf")


@pytest.mark.slow
def test_every_kind_of_chart_uses_only_what_excels_type_library_has(host):
    with_a_handle(host)
    assert host.press("insert_chart", "rate_fans", None, "On a new sheet") == ""
    axis, sheet = Axis("An axis", "0.0", log=True, low=1, high=2), host.api.ActiveSheet
    marks = [mark for mark in get_args(Mark) if mark != "bar"]
    for kind in ("scatter", "line", "column", "bar"):
        series = [
            NativeSeries(0, 1, 3, mark, "#102030", in_legend=mark == "line")
            for mark in (marks if kind in ("scatter", "line") else ["bar"])
        ]
        x_axis = axis if kind == "scatter" else Axis("Names", named=True)
        native = NativeChart("A title", kind, True, x_axis, axis, tuple(series), 5, 2)
        add_chart(sheet, sheet.Range("A1"), PlacedChart(Area("S", 0, 0), native, Area("S", 0, 0)))
    library = json.loads((files("pyvbaanalysis") / "data/excel_host_model.json").read_text())
    assert {"DataLabels", "ChartGroup", "LegendEntry", "PageSetup"} <= {
        u[0] for u in unmodelled.uses
    }
    for kind, name, use in unmodelled.uses:
        (member,) = (m for m in library["types"][f"Excel.{kind}"]["members"] if m["name"] == name)
        assert (member["kind"] == "method") == isinstance(use, int), (kind, name)
        if use == "set":
            assert member["access"] == "read/write", (kind, name)
        elif use != "get":
            listed = member["signature"].partition("(")[2].rpartition(")")[0].split(", ")
            assert sum(p[:1] not in "[" for p in listed) <= use <= len(listed), (kind, name)


@pytest.mark.slow
def test_a_protected_workbook_is_refused_before_any_question(host):
    with_a_handle(host)
    host.api.target.vba_get("Protect", ["", True])
    assert "structure is protected" in host.press("new_analysis") and not host.asked
    assert "structure is protected" in host.press("insert_table", "summary", None)


@pytest.mark.parametrize(
    "button", ["new_analysis", "insert_table", "insert_chart", "export_report"]
)
def test_a_file_cannot_be_drawn_on(button):
    reply = new_panel().ask(button, FileWorkbook.open("tests/stored/format-1/quick-start.xlsx"))
    assert reply.state == "failed" and "open in Excel for Windows" in reply.message
