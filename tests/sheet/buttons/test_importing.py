"""Import data and Check data, on the sheets for groups, causes and a given table."""

from dataclasses import replace

import pytest

import xlmort as xm
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.buttons.checking import check_workbook
from xlmort.sheet.buttons.importing import import_files, import_into
from xlmort.sheet.buttons.split_sheets import SplitSheet
from xlmort.sheet.changes import read_value
from xlmort.sheet.input_sheets import DATA_SHEET, TABLE_SHEET
from xlmort.sheet.layout.book import Sheet, render
from xlmort.sheet.templates.basis_risk import inputs as basis_risk_inputs
from xlmort.sheet.templates.causes import inputs as causes_inputs
from xlmort.sheet.templates.groups import template as groups
from xlmort.sheet.templates.what_if import inputs as what_if_inputs

GROUPS = next(sheet for sheet in groups.SHEETS if sheet.name == "Groups")
CAUSES = what_if_inputs.DATA_SHEETS[0]
BY_GROUP = xm.sample("groups").select(years=(2010, 2012))
BY_CAUSE = xm.sample("causes").select(years=(2011, 2012))


def workbook(*sheets: Sheet):
    """A template's own input sheets, without its formulas."""
    return FileWorkbook(render("", sheets, {}), "book.xlsx")


@pytest.mark.parametrize(
    ("sheets", "data"),
    [
        ([GROUPS], BY_GROUP),
        ([basis_risk_inputs.GROUPS_SHEET, DATA_SHEET], BY_GROUP),
        ([causes_inputs.DEATHS], BY_CAUSE),
        ([CAUSES], BY_CAUSE),
    ],
    ids=["groups", "basis risk", "causes", "what if"],
)
def test_a_file_replaces_a_split_sheet_whole(sheets, data):
    book, name = workbook(*sheets), sheets[0].name
    with pytest.raises(xm.InputError, match="no deaths and exposures to check"):
        check_workbook(book)
    import_into(book, "data", data)
    less = data.select(years=2012, sex="male")
    assert import_into(book, "data", less)[0].startswith(f"{name} now holds 2012 from")
    assert SplitSheet.find(book).experience().fingerprint() == less.fingerprint()
    assert read_value(book, f"source_{name.lower()}").startswith("Imported: 2012")
    assert check_workbook(book).headlines[f"{name}: deaths"] == pytest.approx(less.deaths.sum())


def test_what_a_split_sheet_cannot_hold_is_refused(fund):
    two = xm.stack({"a": BY_CAUSE, "b": BY_CAUSE})
    uneven = BY_CAUSE.exposure.copy()
    uneven[0, 0, 0] += 1
    for sheet, data, reason in [
        (GROUPS, fund, "no group column"),
        (GROUPS, two, "split into causes"),
        (causes_inputs.DEATHS, BY_GROUP, "no cause column"),
        (CAUSES, two, "split into groups"),
        (CAUSES, replace(BY_CAUSE, exposure=uneven), "differs between the causes at age 0, 2011"),
    ]:
        with pytest.raises(xm.InputError, match=reason):
            import_into(book := workbook(sheet), "data", data)
        assert SplitSheet.find(book).experience() is None


def test_data_go_where_the_template_reads_them_or_it_says_so(fund):
    book, one = workbook(basis_risk_inputs.GROUPS_SHEET, DATA_SHEET), fund.select(years=2012)
    assert import_into(book, "data", one)[0].startswith("Data now holds")
    assert "results do not use it" in import_into(book, "reference", one)[0]


def test_tables_for_each_sex_fill_the_table_sheet(tmp_path):
    book = workbook(TABLE_SHEET)
    for sex, rows in (
        ("male", "60,0.9\n61,0.9\n62,0.9"),
        ("female", "61,0.1\n62,0.2"),
        ("male", "60,0.3\n61,0.4"),
    ):
        (tmp_path / "q.csv").write_text(f"age,q\n{rows}\n")
        said = import_files(book, "table", [tmp_path / "q.csv"], {"sex": sex, "closing": "hold"})
    assert "beside the female rates" in said[0]
    assert book.read(book.area("input_table"))[3:6] == [
        ["age", "female", "male"],
        [60, None, 0.3],
        [61, 0.1, 0.4],
    ]
