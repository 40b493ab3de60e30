"""Every kind of workbook that we write, against what only Excel would refuse."""

import io
import zipfile

import openpyxl
import pytest
import xlsxwriter

from tests.support.excel_rules import faults
from tests.support.workbooks import parts
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.changes import Changes
from xlmort.sheet.layout.book import Sheet, render
from xlmort.sheet.layout.text import Field
from xlmort.sheet.port import Area
from xlmort.sheet.report_book import report_workbook
from xlmort.sheet.selftest import selftest_workbook
from xlmort.sheet.templates import TEMPLATES
from xlmort.studies.fit_report import fit_report

# The other templates take long to build.
QUICK = ("annual-update", "quick-start")


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in TEMPLATES],
)
def test_a_template(templates, name):
    assert faults(templates(name).read_bytes()) == []


def test_a_report_and_the_self_test(fund_fit):
    assert faults(report_workbook(fit_report(fund_fit))) == faults(selftest_workbook()) == []


@pytest.mark.slow
def test_a_workbook_that_was_changed_and_shared(templates, tmp_path):
    book = FileWorkbook.open(templates("quick-start"))
    book.save_values(tmp_path / "shared.xlsx")
    changes = Changes()
    changes.write(Area(book.add_sheet("Mine"), 3, 2, 2, 2), [["a\x01", 1e-300], [None, True]])
    changes.write(Area("Data", 20_000, 0, 1, 2), [[2013.0, 0.0]])
    changes.apply(book)
    assert faults(book.to_bytes()) == faults((tmp_path / "shared.xlsx").read_bytes()) == []


def test_a_list_that_is_too_long_for_excel_is_not_dropped_unseen():
    models, ages = [f"=model {i}" for i in range(40)], [float(age) for age in range(100)]
    lists = {"first": models, "second": ages, "again": models, "short": ["a", "b"]}
    fields = [Field(name, name, None, "", choices) for name, choices in lists.items()]
    data = render("", [Sheet("Inputs", [9] * 3, fields)], {})
    assert faults(data) == []
    book = openpyxl.load_workbook(io.BytesIO(data))
    *long, short = (rule.formula1 for rule in book["Inputs"].data_validations.dataValidation)
    assert short == '"a,b"' and long[0] == long[2] and book["Lists"].sheet_state == "hidden"
    for source, choices in zip(long, (models, ages), strict=False):
        cells = [cell for (cell,) in book["Lists"][source.removeprefix("Lists!")]]
        assert [cell.value for cell in cells] == choices
        assert not any(cell.data_type == "f" for cell in cells)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("SUM(age)", "SUM(age:age)", "whole column"),
        ("SUM(age)", "SUM(ages)", "not defined"),
        ("SUM(age)", "CONCAT(age)", "not in every Excel"),
        ("SUM(age)", 'TEXT(age,"0.0")', "every language"),
        ("SUM(age)", "SUM({1,age})", "more than constants"),
        ("SUM(age)", f'LEN("{"x" * 256}")', "255"),
        ("SUM(age)", "1+" * 127 + "1", "array formula at A1:A2"),
        ("SUM(age)", "1+" * 4096 + "1", "8,192"),
        ('name="age"', 'name="e65"', "cell reference"),
        ('name="age"', 'name="rc"', "R1C1"),
        ('name="Sheet1"', 'name="History"', "no sheet"),
        ("<sheetData>", "<pageSetup/><sheetData>", "out of order"),
        ('ref="C1:C2"', 'ref="A2:C2"', "overlaps"),
        ("0.000", "0.##", "with a point"),
        ('Target="styles.xml"', 'Target="calcChain.xml"', "absent"),
    ],
    ids=lambda text: text[:20],
)
def test_the_rules_notice(old, new, fault):
    buffer, changed = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        book.define_name("age", "=Sheet1!$B$1")
        sheet.write_array_formula("A1:A2", "{=SUM(age)}")
        sheet.merge_range("C1:C2", 1, book.add_format({"num_format": "0.000"}))
    assert faults(buffer.getvalue()) == []
    with zipfile.ZipFile(changed, "w") as archive:
        for name, data in parts(buffer).items():
            archive.writestr(name, data.decode().replace(old, new))
    assert fault in " ".join(faults(changed.getvalue()))
