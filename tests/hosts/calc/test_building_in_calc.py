"""New analysis, Insert table, Insert chart and Export report in a real, headless Calc."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import xlmort as xm
from tests.support.calc import running_calc
from tests.support.known_truth import both_sexes, experience

pytestmark = pytest.mark.slow
OWN = experience(both_sexes(), 5e4, seed=1).select((60, 90), (1995, 2009))
RELEASED = Path(__file__).parents[2] / "stored" / "format-1"


@pytest.fixture(scope="module")
def calc(soffice):
    with running_calc(soffice) as running:
        yield running


def press(calc, *answers, state="done"):
    reply = calc.press(*map(str, answers))
    assert reply[0] == state, reply[1]
    return reply[1]


def beside(calc, label, rows_down=0):
    labels = [row[0] for row in calc.read("Analysis!A1:A40")]
    return f"Analysis!B{labels.index(label) + 1 + rows_down}"


def printed(path):
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext")
    return subprocess.check_output(["pdftotext", "-layout", path, "-"], text=True)


def test_from_a_file_of_deaths_to_annuities_a_fan_chart_and_a_report(calc, tmp_path):
    OWN.to_frame().to_csv(tmp_path / "own.csv", index=False)
    calc.open(None)
    assert "no button 'fly'" in press(calc, "fly", state="failed")
    press(calc, "import_data", "data", tmp_path / "own.csv")
    press(calc, "new_analysis", "Data", "lc", "0%", "years=1995-2007")
    fit = xm.fit("lc", OWN, years=(1995, 2007))
    (first,) = calc.read(beside(calc, "Age", 1))
    assert first == [pytest.approx(xm.annuity(fit, 60, 2008, "female", 0.0))]
    assert calc.read("Analysis!A2") == [[""]] and calc.errors() == []

    press(calc, "insert_chart", "selected", "life_expectancy", "right", "keep", "male")
    press(calc, "insert_table", beside(calc, "Data"), "totals")

    def check_the_chart(fit):
        points = fit.simulate().chart_points("life_expectancy", "male")
        central = points[points["series"] == "Central"]
        x, y = calc.plotted("Analysis")["Central"]
        np.testing.assert_allclose([x, y], [central["year"], central["value"]], rtol=1e-10)

    check_the_chart(fit)
    calc.write(beside(calc, "Years fitted"), [[""]])
    calc.save(tmp_path / "saved.ods", "calc8")
    calc.open(tmp_path / "saved.ods")
    check_the_chart(xm.fit("lc", OWN))

    press(calc, "export_report", tmp_path / "report")
    text = printed(tmp_path / "report.pdf")
    assert all(words in text for words in ("Mortality analysis", "life expectancy: male", "Totals"))
    assert "draws these points" not in text and text.count("\f") <= 4
    assert all(visible for _, visible, _ in calc.sheets())

    calc.write("Data!A1000", [[2010.0]])
    assert "entries next to the range" in calc.read("Analysis!A2")[0][0]
    calc.clear("Data!A1000")
    calc.write(beside(calc, "Model"), [["lcc"]])
    assert calc.read("Analysis!A2")[0][0].startswith("Fit: MORT_FIT: unknown model 'lcc'")


def test_a_table_says_when_it_is_cut_off_and_replaces_cells_only_if_told(calc):
    calc.open(None)
    calc.write("Sheet1!A1", [["2000-2004"]])
    calc.enter("Sheet1!B1", '=MORT_SELECT(MORT_SAMPLE("denmark");;A1)')
    calc.write("Sheet1!E9", [["mine"]])
    insert = "insert_table", "Sheet1!B1", "totals"
    assert "1 cell there holds" in press(calc, *insert, "Sheet1!D1", state="failed")
    assert calc.read("Sheet1!E9") == [["mine"]]
    press(calc, *insert, "Sheet1!D1", "replace")
    totals = xm.sample("denmark").select(years=(2000, 2004)).table("totals")
    assert calc.read("Sheet1!D14:F15") == [list(totals.iloc[-1, :3]), ["", "", ""]]
    assert calc.read("Sheet1!D3") == [[""]]
    assert "Missing cells" in calc.read("Sheet1!D4:K4")[0]
    calc.write("Sheet1!A1", [["2000-2005"]])
    assert calc.read("Sheet1!D3")[0][0].startswith("CUT OFF: the table now has 12 rows")
    assert "part of an array" in press(calc, *insert, "Sheet1!E1", "replace", state="failed")
    press(calc, *insert, "Sheet1!D1", "replace")
    assert calc.read("Sheet1!D3") == [[""]] and calc.read("Sheet1!E16") == [[2005]]
    for column in ("Z", "AZ", "BZ"):
        assert press(calc, *insert, f"Sheet1!{column}1") == ""
    calc.protect("Sheet1")
    assert "protected" in press(calc, *insert, "Sheet1!M1", state="failed")


def test_a_released_workbook_exports_its_results_and_no_inputs_or_rates(calc, tmp_path):
    calc.open(shutil.copy(RELEASED / "annual-update-signed-off.xlsx", tmp_path))
    before = calc.sheets()
    assert "Summary, Liability, Change" in press(calc, "export_report", tmp_path / "report.pdf")
    footers = [line for line in printed(tmp_path / "report.pdf").splitlines() if ".xlsx, " in line]
    sheets = {line.partition(".xlsx, ")[2].partition("  ")[0] for line in footers}
    assert sheets == {"Summary", "Liability", "Change", "Checks", "Fit", "Trend", "Residuals"}
    assert calc.sheets() == before
