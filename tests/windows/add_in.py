"""The installed add-in: its VBA, xlwings's DLL, COM and pythonw.exe, and back."""

import os
import tempfile
from collections import Counter
from pathlib import Path

from pyopenvba.interpreter import _values as vba
from win32com.server.exception import COMException

from tests.windows import run_checks, served, standin, unmodelled
from xlmort.hosts.excel.install import places
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.projection.published import read_basis
from xlmort.sheet import selftest
from xlmort.sheet.annual_update.buttons import verify
from xlmort.sheet.annual_update.inputs import read_records
from xlmort.sheet.buttons.panel import BUTTONS
from xlmort.sheet.functions.formulas import evaluate
from xlmort.sheet.functions.registry import EXAMPLE_NAMES, FUNCTIONS
from xlmort.sheet.port import CellError

MOST_COM_CALLS = {"annual_update": 1000, "sign_off": 300}
ERRORS = {2015: CellError("#VALUE!"), 2042: CellError("#N/A")}
QUICK = {"paths": 100, "horizon": 5, "trials": 0, "frequency": 1, "random_lifetimes": '"no"'}
SIGNER = "Åse Dvořák"
FOLDER = Path(tempfile.mkdtemp(prefix="Søren's årsrapport "))
excel = standin.Excel()


def as_range(grid):
    """What Range.Value2 gives: a single value, or an array that counts from 1."""
    cells = [cell for column in zip(*grid, strict=True) for cell in column]
    items = [vba.VBAErrorValue(2042) if isinstance(cell, CellError) else cell for cell in cells]
    items = [vba.EMPTY if item is None else item for item in items]
    return vba.VBAArray([(1, len(grid)), (1, len(grid[0]))], items=items) if items[1:] else items[0]


def call(name, *arguments):
    """The cells that a function would fill."""
    value = excel.model.interpreter.run(name, list(arguments))
    if not isinstance(value, vba.VBAArray):
        value = vba.VBAArray([(0, 0)], items=[value])
    cells = [ERRORS[c.number] if isinstance(c, vba.VBAErrorValue) else c for c in value.items]
    rows = value.bounds[0][1] + 1 if value.bounds[1:] else 1
    return [cells[row::rows] for row in range(rows)]


def press(button, *answers, files=(), fails=False):
    """Questions beyond ``answers`` get their last choice, which for Sign off is to accept."""
    questions = [q for q in BUTTONS[button].questions if q.kind in ("choice", "text")]
    typed = [*answers, *(question.choices[-1] for question in questions[len(answers) :])]
    before = excel.switches()
    message, failed = excel.press(button, typed, files)
    print(f"          {button}: {message!a:.300}")
    assert failed == fails, ascii(message)
    assert excel.switches() == before
    assert not any(any(switches) for _, switches in excel.calls)
    assert not list(Path(os.environ["TEMP"]).glob("xlmort-snapshot-*"))
    if most := MOST_COM_CALLS.get(button):
        print(f"          {button} made {len(excel.calls)} COM calls, of at most {most}")
        assert len(excel.calls) <= most, Counter(name for name, _ in excel.calls)
    return message


def check_a_button_whose_python_does_not_start_leaves_no_copy_of_the_workbook():
    conf = places().conf
    aside = conf.rename(conf.with_suffix(".aside"))
    try:
        assert "not installed for this user" in press("annual_update", fails=True)
    finally:
        aside.rename(conf)
    # The add-in would repeat the failure for some seconds, without trying again.
    excel.model.interpreter.modules["morttransport"].variables["server"].set(vba.NOTHING)


def check_every_example():
    expected, called = selftest.expected(), set()

    def through_the_dll(name, arguments):
        called.add(name)
        return call(name, *map(as_range, arguments))

    for name, formula in (EXAMPLE_NAMES | selftest.FORMULAS).items():
        shown = evaluate(formula, expected, through_the_dll)
        for row, wanted in zip(shown, expected[name], strict=True):
            pairs = zip(row, wanted, strict=True)
            assert all(selftest.agree(*pair) for pair in pairs), ascii((name, row, wanted))
    assert through_the_dll("MORT_ERRORS", [])[0] == expected["try_failure"][0][1:]
    assert called == FUNCTIONS.keys()
    print(f"          {len(called)} functions agree with Python")


def check_a_date_and_a_currency_from_a_macro():
    basis = selftest.expected()["forecast"][0][0]
    plain = call("MORT_ANNUITY", basis, 65.0, 41456.0, "male", 0.02)
    typed = call("MORT_ANNUITY", basis, 65, vba.VBADate(41456.0), "male", vba.VBACurrency("0.02"))
    assert typed == plain and isinstance(plain[0][0], float), (typed, plain)


def check_diagnostics():
    assert "PROBLEM" not in (message := press("diagnostics")), ascii(message)


def check_an_analysis_with_a_table_a_chart_and_a_report():
    said = press("new_analysis", "The Danish sample", "1", "2", "ages=60-89", "2%")
    assert "on the sheet Analysis" in said, ascii(said)
    formula = excel.run("result = Selection.Formula2")
    assert formula.upper().startswith("=MORT_SIMULATE("), formula
    # The model's cells cannot call VBA, so the handle is put there as that formula would show it.
    fit = call("MORT_FIT", "lc", call("MORT_SAMPLE", "denmark")[0][0], "60-89")[0][0]
    excel.run(f'Selection.Value = "{call("MORT_SIMULATE", fit, 200.0)[0][0]}"')
    assert press("insert_chart", "life_expectancy", "male", "65", "To the right") == ""
    analysis = excel.model.application.vba_get("Worksheets", ["Analysis"])
    (added,) = unmodelled.part_of(analysis, "ChartObjects").items
    series = added.values["Chart"].values["SeriesCollection"].items
    assert series and all(one.values["Values"].startswith("='Chart points'!") for one in series)
    assert (
        "MORT_CHART(" in excel.run('result = Sheets("Chart points").Range("A3").Formula2').upper()
    )
    assert press("insert_table", "1", "summary", "On a new sheet") == ""
    assert "MORT_TABLE(" in excel.run('result = Sheets("Summary").Range("A4").Formula2').upper()
    press("export_report", 1, files=[FOLDER / "årsrapport.pdf"])
    printed = (FOLDER / "årsrapport.pdf").read_text(encoding="utf-8").splitlines()
    assert printed == ["type 0", "Analysis", "Summary"], printed


def check_the_annual_update():
    press("new_from_template", "annual-update", files=[FOLDER / "årsopgørelse 2013.xlsx"])
    for name, value in QUICK.items():
        excel.run(f'Range("setting_{name}").Value = {value}')
    assert "On 1 January 2013" in press("annual_update")
    assert "Value2" in dict(excel.calls)


def check_that_a_failure_by_com_restores_what_the_user_had():
    def refuse(member):
        if member == "Value2":
            raise COMException("Excel is busy.")

    excel.run("Application.EnableEvents = False")
    served.observers.append(refuse)
    press("check_data", fails=True)
    served.observers.remove(refuse)
    assert "Value2" in dict(excel.calls)
    excel.run("Application.EnableEvents = True")


def check_sign_off():
    assert f"Signed off by {SIGNER}" in press("sign_off", SIGNER)
    excel.model.save(FOLDER / "signed.xlsx")
    # This reads the file without COM, and runs the update again from its inputs.
    assert verify(FileWorkbook.open(FOLDER / "signed.xlsx")).signed_by == SIGNER


def check_review():
    assert "Søren" in press("review", "Søren")


def check_export_basis():
    # The dialog offers only .xlsx, and the format that was chosen takes its place.
    press("export_basis", "base table and scale", "XTbML", files=[FOLDER / "dødelighed.xlsx"])
    record = read_records(FileWorkbook.open(FOLDER / "signed.xlsx"))[0]
    exported = read_basis(FOLDER / "dødelighed.xml")
    assert SIGNER in exported.name, ascii(exported.name)
    assert abs(exported.rates / record.basis.rates - 1).max() < 1e-11
    press("export_basis", files=[FOLDER / "dødelighed.xlsx"], fails=True)


def check_that_a_job_reads_a_long_sheet_through_the_host():
    excel.run('Sheets("Members").Range("A10010").Value = "stray"')
    assert "Members sheet" in (said := press("check_data", fails=True)), ascii(said)
    # Each call from VBA that serves the job asks for the worksheets afresh.
    assert Counter(name for name, _ in excel.calls)["Worksheets"] > 1
    excel.run('Sheets("Members").Range("A10010").ClearContents')


def check_board_report():
    press("board_report", files=[FOLDER / "bestyrelse.xlsx"])
    assert (FOLDER / "bestyrelse.xlsx").stat().st_size > 5000


if __name__ == "__main__":
    run_checks(globals())
