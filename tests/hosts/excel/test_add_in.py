"""xlmort.xlam: how it is built, its VBA when run, and installing it."""

import io
import itertools
import re
import sys
from contextlib import nullcontext
from string import ascii_uppercase
from types import SimpleNamespace
from unittest import mock
from xml.etree import ElementTree

import pyopenvba
import pytest
import xlsxwriter
from oletools.olevba import VBA_Parser
from pyopenvba.apps.excel import ExcelApplication
from pyvbaanalysis import analyze_office_file

import xlmort as xm
from tests.support import excel
from tests.support.workbooks import QUICK, edited, named, parts, xlmort
from xlmort.hosts.excel import install, mac, sources, xlam
from xlmort.hosts.excel.selftest import LIVE_TEMPLATES, problems_in_excel
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet import selftest
from xlmort.sheet.buttons.panel import BUTTONS
from xlmort.sheet.functions.formulas import evaluate
from xlmort.sheet.functions.registry import EXAMPLE_NAMES, FUNCTIONS
from xlmort.sheet.port import Area, CellError
from xlmort.sheet.templates import TEMPLATES

# In place of the dialogs: answers come from cells, and what the user is told goes into one.
SCRIPTED_USER = """
Private Function NextAnswer() As String
    Range("Z1").Value = Range("Z1").Value + 1
    NextAnswer = CStr(Range("Y" & Range("Z1").Value).Value)
End Function
Public Function AskText(ByVal prompt As String, ByVal suggestion As String) As String
    AskText = NextAnswer()
End Function
Public Function AskFiles(ByVal prompt As String) As String
    AskFiles = NextAnswer()
End Function
Public Function AskToGoOn(ByVal prompt As String) As String
    AskToGoOn = NextAnswer()
End Function
Public Function AskNewFile(ByVal prompt As String, ByVal suggestion As String) As String
    AskNewFile = NextAnswer()
End Function
Public Function Snapshot(ByVal book As Workbook) As String
    Snapshot = NextAnswer()
End Function
Public Sub Tell(ByVal message As String, ByVal failed As Boolean)
    Range("Z2").Value = IIf(failed, "failed: ", "done: ") & message
End Sub
Public Sub ShowProgress(ByVal progress As String)
    Range("Z3").Value = progress
End Sub
Public Sub Discard(ByVal snapshotPath As String)
    Range("Z5").Value = snapshotPath
End Sub
Public Sub OpenBook(ByVal fullName As String)
    Range("Z4").Value = fullName
End Sub
"""
# What the interpreter's workbooks do not have.
UNMODELLED = {
    r"book\.LinkSources\(1\)": "Empty",
    r"cell\.CurrentArray\.Dirty": 'Range("X3").Value = cell.Address',
    r"Application\.EnableCancelKey = \w+": "",
    r"Application\.Caller(?=\.Address|,)": 'Range(Range("X4").Value)',
    r"host\.DialogIsActive\(\)": '(Range("X5").Value = "wizard")',
    # The workbook that Python sees is not the interpreter's, so Python asks for its names itself.
    r"DefinedNames\(book\)": "Empty",
    r"book\.IsAddin": "False",
    r"[\w.]+\.Date1904": '(Range("X1").Value = 1904)',
    r"Application\.ProtectedViewWindows\.Item\(book\.Name\)": 'Range(Range("X2").Value)',
}
_PRESSES = itertools.count()
TRANSPORT = """
Private server As Object
Public Sub MortUse(given)
    Set server = given
End Sub
Public Function MortPy() As Object
    If server Is Nothing Then Err.Raise 1000, "xlmort", "No Python."
    Set MortPy = server
End Function
"""


@pytest.fixture(scope="module")
def add_in(tmp_path_factory):
    folder = tmp_path_factory.mktemp("team share")
    return install.install(None, folder)[0]


@pytest.fixture(scope="module")
def shipped(add_in):
    """Each module's source, as olevba reads it out of the built file."""
    parser = VBA_Parser(str(add_in))
    found = {file: code for _, _, file, code in parser.extract_macros()}
    parser.close()
    return found


@pytest.fixture(scope="module")
def server():
    return excel.start_server()


def vba(shipped, server=None, user=SCRIPTED_USER, **stand_ins):
    app = ExcelApplication()
    app.add_workbook()
    replaced = {"MortTransport.bas": TRANSPORT, "MortUser.cls": user}
    for file, code in (shipped | replaced).items():
        name, suffix = file.split(".")
        if name.startswith("Mort") and name != "MortServer":
            code = re.sub(r"(?m)^Attribute .*\n", "", code)
            for member, stand_in in (stand_ins | UNMODELLED).items():
                code = re.sub(member, stand_in, code)
            app.add_module(code, name=name, kind="class" if suffix == "cls" else "standard")
    if server:
        app.run("MortUse", excel.Server(server))
    return app


def in_cell(app, name, arguments):
    """Put each argument in a range of its own, and call the function as a formula would."""
    sheet, references = app.sheet(1), []
    app.evaluate('Range("A1:T200").ClearContents')
    for k, grid in enumerate(arguments):
        top = 10 * k + 1
        for i, row in enumerate(grid):
            for j, value in enumerate(row):
                if value is not None:
                    sheet.set_value(
                        f"{ascii_uppercase[j]}{top + i}",
                        f"'{value}" if isinstance(value, str) else value,
                    )
        corner = f"{ascii_uppercase[len(grid[0]) - 1]}{top + len(grid) - 1}"
        references.append("" if grid == [[None]] else f'Range("A{top}:{corner}")')
    return called(app, f"{name}({', '.join(references)})")


def called(app, expression):
    name = f"Probe{abs(hash(expression))}"
    if name not in (known := app.__dict__.setdefault("probes", set())):
        app.add_module(
            f"Function {name}()\n    {name} = {expression}\nEnd Function", name=f"M{name}"
        )
        known.add(name)
    return excel.as_grid(app.interpreter.run(name, []))


def test_the_build_is_reproducible_and_impersonal(add_in):
    assert add_in.read_bytes() == xlam.build()
    for name, data in parts(add_in).items():
        if not name.endswith(".bin"):
            ElementTree.fromstring(data)
            assert not re.search(rb"(?i)felix|absPath", data)


def test_the_add_in_holds_our_sources_and_no_others(shipped):
    written = sources.modules()
    assert shipped.keys() == written.keys() | {"Sheet2.cls"}
    for file, code in written.items():
        assert shipped[file].endswith(code.replace("\n", "\r\n"))
        assert max(map(len, code.splitlines())) < 1023


@pytest.mark.slow
def test_two_analysers_accept_the_vba(add_in, shipped):
    problems = [p for found in analyze_office_file(add_in).values() for p in found]
    assert [p.message for p in problems if p.severity.value != "information"] == []
    with pyopenvba.ExcelFile(add_in) as workbook:
        assert not workbook.validate()
    for file in ("MortServer.cls", "MortUser.cls", "MortWindows.cls"):
        code = re.sub(r"(?m)^Attribute .*\n", "", shipped[file])
        ExcelApplication().add_module(code, name=file[:-4], kind="class")


def test_every_ribbon_button_has_its_callback(add_in, shipped):
    buttons = [
        e
        for e in ElementTree.fromstring(parts(add_in)["customUI/customUI.xml"]).iter()
        if e.get("onAction")
    ]
    assert {button.get("label") for button in buttons} > {
        button.label for button in BUTTONS.values()
    }
    elements = ElementTree.fromstring(parts(add_in)["customUI/customUI.xml"]).iter()
    # Excel drops the whole tab, without a word, for a repeated id or too long a tip.
    ids = [e.get("id") for e in elements if e.get("id")]
    assert len(set(ids)) == len(ids) and all(re.fullmatch(r"\w+", i) for i in ids)
    for button in buttons:
        assert 0 < len(button.get("supertip")) <= 1024
        module, callback = button.get("onAction").split(".")
        assert f"Public Sub {callback}(control As IRibbonControl)" in shipped[f"{module}.bas"]


def test_the_ribbon_and_its_relationship_are_of_one_format(add_in):
    built = parts(add_in)
    (relationship,) = re.findall(rb"/office/(\d+)/relationships/ui/", built["_rels/.rels"])
    (namespace,) = re.findall(rb"/office/([\d/]+)/customui", built["customUI/customUI.xml"])
    assert (relationship, namespace) in {(b"2006", b"2006/01"), (b"2007", b"2009/07")}


def test_the_project_has_our_name(add_in):
    with pyopenvba.ExcelFile(add_in) as workbook:
        assert workbook.vba_project().name == "xlmort"
    assert b'Name="xlmort"' in parts(add_in)["xl/vbaProject.bin"]
    assert not any(b"myaddin" in data.lower() for data in parts(add_in).values())


def test_a_formula_can_reach_nothing_that_runs_a_program_or_reads_a_file(shipped, server):
    standard = "\n".join(code for file, code in shipped.items() if file.endswith(".bas"))
    assert not re.search(
        r"\b(Declare|Shell|CreateObject|AppleScriptTask|Environ|SaveCopyAs|Open .* For)\b", standard
    )
    assert "Workbook" not in re.sub(r"(?m)^'.*", "", shipped["MortServer.cls"])
    ((error, text),) = called(vba(shipped, server), 'MortCall("press", Array("import_data"))')
    assert error == CellError("#VALUE!")
    assert "press" in text


@pytest.mark.slow
def test_every_example_through_the_vba_and_xlwings(shipped, server):
    app, expected = vba(shipped, server), selftest.expected()
    examples = EXAMPLE_NAMES | selftest.FORMULAS | {"errors": FUNCTIONS["MORT_ERRORS"].example}
    for name, formula in examples.items():
        shown = evaluate(formula, expected, lambda function, given: in_cell(app, function, given))
        if name == "errors":
            assert shown[0] == expected["try_failure"][0][1:]
        else:
            assert shown == expected[name], name
    assert len(examples) > len(FUNCTIONS)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ('MORT_DATA(Range("A:E"))', "whole column"),
        ('MORT_DATA(Range("A1:B2,D1:E2"))', "several ranges"),
        ("MORT_SAMPLE(CVErr(2042))", "name is #N/A"),
        ('MORT_CHECK(Range("A1"))', "data is blank"),
        ('MORT_HELP("zzz")', "unknown function"),
        ("MORT_CHECK()", "data is blank"),
        ('MORT_CHECK(MORT_SAMPLE("x"))', "data failed. MORT_SAMPLE: unknown sample"),
    ],
)
@pytest.mark.slow
def test_bad_references_through_the_vba(shipped, server, expression, message):
    ((error, text),) = called(vba(shipped, server), expression)
    assert error == CellError("#VALUE!")
    assert message in text
    assert len(text) <= 255


def test_errors_are_real_and_labels_stay_text(shipped, server):
    app = vba(shipped, server)
    rows = [
        ["year", "age", "group", "deaths", "exposure"],
        [2e3, 1.0, "#N/A", None, 1.0],
        [2e3, 1.0, "=1+1", 1.0, 2.0],
    ]
    table = in_cell(
        app, "MORT_TABLE", [in_cell(app, "MORT_DATA", [rows]), [["cells"]], [["group, deaths"]]]
    )
    assert table[1:] == [["#N/A", CellError("#N/A")], ["=1+1", 1]]


def test_a_server_that_does_not_start_gives_an_error_and_its_reason(shipped):
    assert called(vba(shipped), "MORT_VERSION()") == [
        [CellError("#VALUE!"), "MORT_VERSION: xlmort is not running. No Python."]
    ]


def test_a_long_reason_is_cut_to_what_excel_takes_and_keeps_its_handle(
    shipped, server, monkeypatch
):
    from xlmort.hosts.excel import udfs

    app, ending = vba(shipped, server), "give MORT_TABLE this text. Fit LC #0123456789abcdef"
    failure = [[CellError("#VALUE!"), f"MORT_FIT: {'a long story ' * 30}{ending}"]]
    monkeypatch.setattr(udfs, "PANEL", SimpleNamespace(session=SimpleNamespace()))
    ((_, fault),) = called(app, f'MortCall("MORT_{"X" * 300}", Array(Empty))')
    udfs.PANEL.session.dispatcher = lambda *_: failure
    ((_, text),) = called(app, "MORT_FIT()")
    assert len(fault) == len(text) == 255
    assert text.startswith("MORT_FIT: a long") and text.endswith(ending)


@pytest.mark.parametrize(
    ("formula", "bare"),
    [
        ("='C:\\Users\\O''Neil\\XLSTART\\xlmort.xlam'!MORT_Q(A1)", "=MORT_Q(A1)"),
        (
            "='My sheet'!A1+'\\\\s\\XLMORT.xlam'!MORT_Q(xlmort.xlam!MORT_FIT(B1))",
            "='My sheet'!A1+MORT_Q(MORT_FIT(B1))",
        ),
        ('=MORT_Q("xlmort.xlam!x")', '=MORT_Q("xlmort.xlam!x")'),
    ],
)
def test_a_colleagues_path_is_taken_out_of_formulas(shipped, formula, bare):
    assert vba(shipped).run("MortBare", formula) == bare


def test_rebinding_enters_our_formulas_again_and_no_others(shipped):
    app = vba(shipped)
    app.add_module(
        """Sub Check()
            Range("A1").Formula = "=1+1"
            Range("A2").Formula = "=IFERROR(xlmort.xlam!MORT_Q(1),0)"
            Range("B1:B2").FormulaArray = "=IFERROR(xlmort.xlam!MORT_Q(2),0)"
            MortRebind ActiveWorkbook
        End Sub""",
        name="Checks",
    )
    app.run("Check")
    assert (app.evaluate('Range("A1").Formula'), app.sheet(1).value("Z2")) == ("=1+1", None)
    assert app.evaluate('Range("A2").Formula').upper() == "=IFERROR(MORT_Q(1),0)"
    assert app.evaluate('Range("B2").FormulaArray').upper() == "=IFERROR(MORT_Q(2),0)"
    assert app.evaluate("Application.Calculation = xlCalculationAutomatic")


@pytest.mark.parametrize("bound", [True, False])
def test_an_array_formula_too_long_to_enter_is_named_unless_it_is_bound(shipped, tmp_path, bound):
    with xlsxwriter.Workbook(tmp_path / "long.xlsx") as book:
        formula = f'{{=IFERROR(MORT_Q("{"x" * 250}"),0)}}'
        book.add_worksheet().write_array_formula("B1:B2", formula)
    # The interpreter's cells cannot call VBA, so here the macro makes the call that they would.
    app = vba(shipped, **({r"block\.Calculate": "MORT_Q"} if bound else {}))
    app.add_module(
        f'Sub Check()\n    MortRebind Workbooks.Open("{tmp_path / "long.xlsx"}")\nEnd Sub',
        name="Checks",
    )
    app.run("Check")
    assert app.evaluate('Range("X3").Value') == "$B$1"
    message = app.evaluate('Range("Z2").Text')
    assert message == "" if bound else message.endswith("Ctrl+Shift+Enter: Sheet1!B1:B2.")


@pytest.mark.parametrize("protected", [False, True])
def test_a_workbook_from_protected_view_is_bound_once_it_is_active(shipped, protected):
    app = vba(shipped)
    app.sheet(1).set_value("X2", "A1" if protected else "no such window")
    app.add_module(
        """Sub Opening()
            ActiveWorkbook.Names.Add "xlmort_functions", "=1"
            Range("A2").Formula = "=IFERROR(xlmort.xlam!MORT_Q(1),0)"
            MortOpened ActiveWorkbook
        End Sub
        Sub Activating()
            MortActivated ActiveWorkbook
        End Sub""",
        name="Checks",
    )
    app.run("Opening")
    assert ("xlam" in app.evaluate('Range("A2").Formula')) == protected
    app.run("Activating")
    assert "xlam" not in app.evaluate('Range("A2").Formula')


def test_a_workbook_that_counts_from_1904_is_refused(shipped, server):
    app = vba(shipped, server)
    app.sheet(1).set_value("X1", 1904)
    for name in FUNCTIONS:
        ((error, text),) = called(app, f"{name}()")
        assert error == CellError("#VALUE!")
        assert "1904 date system" in text and len(text) <= 255
    assert "1904 date system" in pressed(app, "check_data")


def pressed(app, button, *answers):
    sheet = app.sheet(1)
    app.evaluate('Range("Y1:Z9").ClearContents')
    for i, answer in enumerate(answers, 1):
        sheet.set_value(f"Y{i}", str(answer))
    name = f"Press{next(_PRESSES)}"
    app.add_module(f"Sub {name}()\n    Mort_On_{button} Nothing\nEnd Sub", name=f"M{name}")
    app.run(name)
    return sheet.value("Z2")


@pytest.mark.slow
def test_the_ribbon_runs_the_annual_update_through_the_server(
    shipped, server, templates, tmp_path, monkeypatch
):
    path = edited(templates("annual-update"), tmp_path / "book.xlsx", **QUICK)
    cells, app = FileWorkbook.open(path), vba(shipped, server)
    monkeypatch.setattr(excel.xw.Book, "_mock_caller", excel.excel_book(cells), raising=False)
    assert pressed(app, "annual_update", path).startswith("done: On 1 January 2013")
    assert app.sheet(1).value("Z3")
    assert app.evaluate("Application.Calculation = xlCalculationAutomatic")
    assert not path.exists()
    cells.save_copy(path)
    assert named(path, "headlines")[-1][2] == pytest.approx(16.16, abs=0.005)

    answers = "generational q", "XTbML", "sex=male", tmp_path / "basis.xlsx"
    assert pressed(app, "export_basis", *answers).startswith("done: Wrote")
    assert "generational q" in (tmp_path / "basis.xml").read_text()
    assert pressed(app, "board_report", tmp_path / "board").startswith("done: Wrote")
    assert app.sheet(1).value("Z4") == str(tmp_path / "board.xlsx")

    # A long sheet makes a job, which VBA must go on serving until it ends.
    cells.write(stray := Area("Members", 10_009, 0), [["stray"]])
    assert pressed(app, "check_data").startswith("failed: The Members sheet")
    cells.write(stray, [[None]])

    assert pressed(app, "sign_off") is None
    filtering = """Sub Filtering()
        Worksheets(1).Name = "Summary"
        Range("A20").Value = "n": Range("A21").Value = 1: Range("A22").Value = 2
        Range("A20:A22").AutoFilter 1, "2"
    End Sub"""
    app.add_module(filtering, name="F")
    app.run("Filtering")
    assert "clear its filter" in pressed(app, "sign_off", "a tester", "accept", "none", path)
    assert pressed(app, "new_from_template", "quick start", tmp_path / "quick").startswith(
        "done: Wrote"
    )
    assert app.sheet(1).value("Z4") == str(tmp_path / "quick.xlsx")
    app.add_module('Sub Rename()\n    Worksheets(1).Name = "code.py"\nEnd Sub', name="R")
    app.run("Rename")
    assert "for program code" in pressed(app, "check_data")


@pytest.mark.slow
def test_a_button_on_a_mac(server, templates, tmp_path):
    cells, told = FileWorkbook.open(templates("annual-update")), []
    app = SimpleNamespace(
        books={"$(x) é.xlsx": excel.excel_book(cells, mac=True)},
        calculate=lambda: None,
        macro=lambda name: lambda *given: told.append((name, *given)),
    )
    source = re.sub(r"(?m)^Attribute .*\n", "", sources.modules()["MortServer.cls"])
    interpreter = ExcelApplication()
    interpreter.add_module(source, name="MortServer", kind="class")
    interpreter.add_module(
        "Function Coded(x)\n Dim s As New MortServer\n Coded = s.AsHex(x)\nEnd Function", name="M"
    )
    words = interpreter.run("Coded", "check_data\r$(x) é.xlsx\r\r/\r")
    assert re.fullmatch("[0-9A-F]+", words)
    mac.main(words, app)
    ((macro, message, failed),) = told
    assert (macro, failed) == ("xlmort.xlam!MortTell", False)
    assert "1993-2012" in message
    mac.main("check_data\rclosed.xlsx\r\r/\r".encode("utf-16-be").hex(), app)
    assert "closed.xlsx" in told[-1][1] and told[-1][2]


@pytest.mark.slow
def test_the_excel_self_test_notices_wrong_examples_and_templates(server, add_in, templates):
    opened = []
    annuity = FileWorkbook.open(templates("quick-start")).area("annuity")

    def open_book(path):
        """An Excel that calculates nothing, and shows one stored value as zero."""
        opened.append(path)
        if not path.endswith(".xlsx"):
            return None
        cells = FileWorkbook.open(path)
        if "quick-start" in path:
            cells.write(annuity, [[0.0]])
        return excel.excel_book(cells)

    app = mock.MagicMock(**{"books.open": open_book})
    *examples, template = problems_in_excel(
        add_in, lambda visible: nullcontext(app), ["quick-start"]
    )
    assert opened[0] == str(add_in)
    assert sys.modules["xlwings._xlwindows"].Apps.cleanup.__name__ == "<lambda>"
    assert app.api.CalculateFull.call_count == 2
    assert len(examples) > len(FUNCTIONS) and not any("quick-start" in line for line in examples)
    assert template.startswith(f"In quick-start, {annuity.cell()} shows 0.0, not ")
    assert template.endswith("Cells that differ there: 1.")
    assert set(LIVE_TEMPLATES) == TEMPLATES.keys() - {"annual-update"}


def test_the_excel_self_test_says_when_there_is_no_excel(add_in):
    start_excel = mock.Mock(side_effect=OSError(-2147221005, "Invalid class string"))
    with pytest.raises(xm.InputError, match="needs desktop Excel"):
        problems_in_excel(add_in, start_excel)


@pytest.mark.slow
def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.setattr(install, "places", lambda: None)
    assert "no Excel on this system" in xlmort("install", code=2)
    assert "needs Excel for Windows" in xlmort("selftest", "--excel", code=2)
    xlmort("install", "--dir", tmp_path / "share")
    xlmort("install", "--calc", "--dir", tmp_path / "share")
    assert sorted(path.name for path in (tmp_path / "share").iterdir()) == [
        "xlmort.oxt",
        "xlmort.xlam",
    ]
    assert (
        b"MORT_ANNUITY"
        in parts(io.BytesIO((tmp_path / "share/xlmort.oxt").read_bytes()))[
            "pythonpath/xlmort_calc/settings.json"
        ]
    )
    assert "Removed" in xlmort("uninstall", "--dir", tmp_path / "share")
    assert "PROBLEM" not in xlmort("doctor", "--clear-recipes")
    assert "examples run" in xlmort("selftest")
    assert "Payments a year" in xlmort("functions", "annuity")
