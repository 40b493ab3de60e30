"""What handles and MORT_WARNINGS say, and that a range is accounted for as a file is."""

import random
from dataclasses import replace

import openpyxl
import pytest

import xlmort as xm
from tests.support.workbooks import load, named
from xlmort.actuarial.interest import as_curve
from xlmort.findings import NOT_CONVERGED, NOT_CREDIBLE, doubtful, note, unusable
from xlmort.sheet.buttons.studying import study_workbook
from xlmort.sheet.functions import range_warnings, warning_lists
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate
from xlmort.sheet.functions.handles import recipe_of
from xlmort.sheet.functions.registry import FUNCTIONS
from xlmort.sheet.functions.results import handle_text
from xlmort.sheet.functions.template_text import without_template_text
from xlmort.sheet.port import CellError
from xlmort.sheet.report_book import report_workbook

RATES = [["age", "q"], *([float(age), min(5e-5 * 1.1**age, 1.0)] for age in range(50, 111))]
DEATHS = [
    ["year", "age", "deaths", "exposure"],
    *(
        [float(year), float(age), 1e4 * 5e-5 * 1.1**age * 0.99 ** (year - 1995), 1e4]
        for year in range(1995, 2023)
        for age in range(60, 91)
    ),
]
SHORT_CURVE = [["term", "spot rate"], [1.0, 0.01], [30.0, 0.03]]


@pytest.fixture
def cell():
    dispatch = Dispatcher(on_disk=False)
    return lambda formula, **names: evaluate(formula, names, dispatch)


def report(*warnings):
    return xm.Report("A study", {"answer": 1.0}, warnings=warnings)


@pytest.mark.parametrize(
    ("warnings", "flags"),
    [
        ((), ""),
        ((note("It is NOT CREDIBLE, not credible, and DID NOT CONVERGE."),), ", 1 warning"),
        ((note("a"), doubtful("b")), ", doubtful, 2 warnings"),
        ((doubtful("a"), unusable("b")), ", unusable, 2 warnings"),
        ((unusable("a", NOT_CONVERGED),), ", DID NOT CONVERGE, unusable, 1 warning"),
        ((unusable("a", NOT_CREDIBLE),), ", NOT CREDIBLE, unusable, 1 warning"),
        ((doubtful("a", NOT_CREDIBLE),), ", doubtful, 1 warning"),
    ],
)
def test_a_handle_follows_severities_and_codes_but_not_wording(warnings, flags):
    assert handle_text(report(*warnings), "0") == f"Report of 1 table{flags} #0"


def test_a_handle_names_the_years_that_an_unquoted_range_excludes(cell):
    fit = 'MORT_FIT("lc", MORT_DATA(x, , "male"), , , , {})'
    assert "excluding 1999, doubtful" in cell(fit.format("2020-21"), x=DEATHS)[0][0]
    quoted = cell(fit.format('"2020-21"'), x=DEATHS)[0][0]
    assert "excluding 2020-2021" in quoted and "doubtful" not in quoted
    league = 'MORT_COMPARE_LAWS("gompertz", MORT_DATA(x, , "male"), , "1995-2001", 2020-21)'
    assert "excluding 1999" in cell(league, x=DEATHS)[0][0]


def test_warnings_keep_their_released_form_or_give_severities():
    study = report(note("How."), doubtful("Hm."), unusable("No."))
    assert warning_lists.warnings(study) == ["How.", "Hm.", "No."]
    assert warning_lists.warnings(report()) == ["No warnings."]
    rows = [["Unusable", "No."], ["Doubtful", "Hm."], ["Note", "How."]]
    for severity, count in (("note", 3), ("Doubtful", 2), ("unusable", 1)):
        assert warning_lists.warnings(study, severity).to_numpy().tolist() == rows[:count]
    with pytest.raises(xm.InputError, match="Did you mean 'doubtful'"):
        warning_lists.warnings(study, "doubtfull")


def test_several_handles_give_each_warning_once_at_its_worst():
    handles = {
        "Data": [report(doubtful("Thin."), note("Wide."))],
        "Paths": [report(doubtful("Thin."), doubtful("Wide."))],
    }
    listed = warning_lists.warnings(handles, "note").to_numpy().tolist()
    assert listed == [["Doubtful", "Data: Thin."], ["Doubtful", "Paths: Wide."]]


def test_a_list_of_fixed_size_never_drops_a_word_in_silence():
    rng = random.Random(1)
    for _ in range(300):
        findings = [
            rng.choice([note, doubtful, unusable])(f"w{i}" + " word" * rng.randrange(120) + " end")
            for i in range(rng.randrange(7))
        ]
        rows = rng.randrange(2, 14)
        table = warning_lists.warnings(report(*findings), "note", rows=rows)
        *lines, last = table["warning"]
        text = " ".join(lines)
        unshown = [finding for finding in findings if finding.split()[0] not in text.split()]
        cut = [finding for finding in findings if finding not in text and finding not in unshown]
        assert len(table) == rows and max(map(len, lines)) <= warning_lists.LINE_WIDTH
        assert ("cut short" in last) == bool(cut)
        assert (f"No room for {len(unshown)} more" in last) == bool(unshown)
        shown = [finding for finding in findings if finding not in unshown]
        assert all(kept.severity >= left.severity for kept in shown for left in unshown)


def test_rates_that_name_no_sex_are_doubtful_for_a_woman(cell):
    assert ", no sex" in cell("MORT_DATA(x)", x=DEATHS)[0][0]
    assert "no sex" not in cell('MORT_DATA(x, , , "sex=male")', x=DEATHS)[0][0]
    for handle in ("MORT_DATA(x)", "MORT_BASIS(q)", 'MORT_FIT("lc", MORT_DATA(x))'):
        asked = cell(f'MORT_WARNINGS({handle}, "doubtful", "female")', x=DEATHS, q=RATES)
        assert sum("name no sex" in text for _, text in asked) == 1
        unasked = cell(f'MORT_WARNINGS({handle}, "note")', x=DEATHS, q=RATES)
        assert "name no sex" not in str(unasked)
    male = 'MORT_WARNINGS(MORT_BASIS(q, , , , , , , , , "sex=male"), "note", "male")'
    assert "name no sex" not in str(listed := cell(male, q=RATES)) and listed[0][0] == "severity"


def test_a_released_templates_formulas_say_that_the_data_name_no_sex(cell):
    """Its range ends at the fifth column, and so cuts off a sixth for the sex."""
    pasted = [["country", *DEATHS[0]], *(["DNK", *row] for row in DEATHS[1:])]
    basis = 'MORT_FORECAST(MORT_FIT("lc", MORT_OWN_DATA(MORT_DATA(x))), 50, "filtered")'
    assert "no sex, doubtful" in cell(basis, x=pasted)[0][0]
    assert "name no sex" in cell(f"MORT_WARNINGS({basis})", x=pasted)[0][0]


def test_a_range_of_handles_may_have_labels_and_blanks(cell):
    handle = cell("MORT_OWN_DATA(MORT_DATA(x))", x=DEATHS)[0][0]
    listed = cell('MORT_WARNINGS(x, "doubtful")', x=[["Fit", ""], ["Ours", handle]])
    assert listed[1][0] == "Doubtful" and listed[1][1].startswith("Ours: The data name no sex")
    assert cell("MORT_WARNINGS(x)", x=[[handle], ["text"]])[0][0] == CellError("#VALUE!")


def test_a_curves_warning_outlives_a_result_that_is_a_number(cell):
    range_warnings.UNSHOWN_WARNINGS.clear()
    annuity = "MORT_ANNUITY(MORT_BASIS(q), 65, , , {})"
    direct = cell(annuity.format("x"), q=RATES, x=SHORT_CURVE)
    expected = xm.annuity(xm.basis(dict(RATES[1:])), 65, interest={1: 0.01, 30: 0.03})
    assert direct == cell(annuity.format("MORT_CURVE(x)"), q=RATES, x=SHORT_CURVE)
    assert direct == [[pytest.approx(expected)]]
    assert "ends at 30 years" in str(cell("MORT_WARNINGS(MORT_CURVE(x))", x=SHORT_CURVE))
    assert not range_warnings.UNSHOWN_WARNINGS

    cell(annuity.format("x"), q=RATES, x=[["term", "spot rate"], [1.0, 0.3], [30.0, 0.4]])
    listed = str(cell("MORT_ERRORS()"))
    assert "MORT_ANNUITY gave a result, with a warning (doubtful)" in listed
    assert "If they are in per cent" in listed
    range_warnings.UNSHOWN_WARNINGS.clear()


def test_a_ranges_warning_joins_a_report_and_an_unusable_one_refuses_a_number():
    curve = replace(as_curve(0.02), warnings=(unusable("Wrong."),))
    joined = range_warnings.with_range_warnings("MORT_X", report(note("a")), {"interest": curve})
    assert joined.warnings == ("a", "Wrong.")
    with pytest.raises(xm.InputError, match=r"unusable\. Wrong"):
        range_warnings.with_range_warnings("MORT_X", 1.0, {"interest": curve})


def test_only_a_templates_own_lines_are_kept_from_the_readers():
    table = [["Members", "Deaths"], [1.0, 2.0]]
    ours = [["Spot curve", None], ["Imported from monthly.csv.", None]]
    assert without_template_text([*ours, *table]) == [[None, None], [None, None], *table]
    theirs = [["Members (monthly pensions)", None], ["Amounts in thousands", None], *table]
    assert without_template_text(theirs) == theirs


def colours(path, sheet):
    """The fill of each rule that a cell's first word can set off, by the cells that it covers."""
    rules = openpyxl.load_workbook(path)[sheet].conditional_formatting
    return {
        (str(cells.sqref), rule.formula[0]): rule.dxf.fill.bgColor.rgb[2:]
        for cells in rules
        for rule in cells.rules
    }


def test_a_report_marks_serious_warnings_and_keeps_notes_off_its_front(tmp_path):
    findings = [note("How."), *(doubtful(f"Doubt {i}.") for i in range(7)), unusable("No.")]
    (path := tmp_path / "report.xlsx").write_bytes(report_workbook(report(*findings)))
    front = [row[0] for row in load(path)["Start"].iter_rows(values_only=True)]
    assert front[2:4] == ["Unusable: No.", "Doubtful: Doubt 0."] and "How." not in str(front)
    assert front[7] == "Doubtful: see the sheet Warnings for 3 more warnings."
    listed = named(path, "warning_list")[1:]
    assert len(listed) == 9 and listed[-1] == ["Note", "How."]
    marks = colours(path, "Start")
    assert marks["A2", 'EXACT(LEFT($A$3, 8), "Unusable")'] == "F8D7D4"
    assert marks["A4", 'EXACT(LEFT($A4, 8), "Doubtful")'] == "FDEBC8"


def test_a_study_of_numbers_has_the_warnings_of_its_inputs(tmp_path):
    dispatch = Dispatcher(on_disk=False)
    data = dispatch("MORT_OWN_DATA", dispatch("MORT_DATA", [DEATHS])[0])[0][0]
    fit = dispatch("MORT_FIT", ["lc", data])[0][0]
    arguments = [fit, 65.0, 2023.0, "female", SHORT_CURVE]
    arguments += [None] * (len(FUNCTIONS["MORT_ANNUITY"].arguments) - len(arguments))
    recipes = [*dispatch.recipes.lineage(fit[-16:]), recipe_of("MORT_ANNUITY", arguments)]
    (path := tmp_path / "study.xlsx").write_bytes(study_workbook(recipes))
    assert named(path, "alert_1")[0][0].startswith("Doubtful: The data name no sex")
    assert "ends at 30 years" in str(named(path, "warning_list"))
