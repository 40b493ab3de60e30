import re

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from numpy.testing import assert_allclose

import xlmort as xm
from tests.support.dialogues import converse
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.hosts.session import new_panel
from xlmort.sheet.buttons.importing import import_files
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.handles import digests_in
from xlmort.sheet.pasted import Pasted
from xlmort.sheet.port import Area

AGES = np.arange(60, 111)
DEATHS = "year,age,sex,deaths,exposure\n2020,65,male,12,1000\n2020,66,male,15,900\n"
FILES = {
    "data": DEATHS,
    "members": "id,sex,age,pension\n1,male,70,900\n2,female,66,700\n",
    "records": (
        "id,sex,birth_date,entry_date,death_date,pension\n"
        "1,male,1940-03-15,2005-04-01,,900\n2,female,1931-11-02,1996-12-01,2011-08-01,700\n"
    ),
    "curve": "term,spot rate\n1,0.01\n10,0.02\n",
    "table": pd.DataFrame({"age": AGES, "q": 0.006 * 1.1 ** (AGES - 60)}).to_csv(index=False),
    "improvements": pd.DataFrame({"age": AGES, "improvement": (110 - AGES) / 2500}).to_csv(
        index=False
    ),
}


@pytest.fixture
def empty(tmp_path):
    xlsxwriter.Workbook(tmp_path / "empty.xlsx").close()
    return FileWorkbook.open(tmp_path / "empty.xlsx")


@pytest.fixture
def file(tmp_path):
    def written(text, name="file.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


def importing(book, *answers):
    return converse(new_panel(), "import_data", book, answers)


def suggested(book, message, **named):
    """The object that the formula in a message gives."""
    function, text = re.search(r"=(MORT_\w+)\((.*?)\)", message).groups()
    arguments = [
        book.read(Area.parse(typed)) if "!" in typed else named.get(typed, typed.strip('"'))
        for typed in map(str.strip, text.split(","))
    ]
    dispatch = Dispatcher(on_disk=False)
    grid = dispatch(function, arguments)
    assert digests_in(str(grid[0][0])), grid
    return dispatch.result(digests_in(grid[0][0])[-1])[0]


@pytest.mark.parametrize("kind", [kind for kind in FILES if kind != "improvements"])
def test_each_kind_is_recognised_previewed_and_given_a_formula_that_works(empty, file, kind):
    reply, (_, what, preview) = importing(empty, file(FILES[kind]), None, None)
    assert what.choices[0] == kind
    assert preview.descriptions[0] == "It goes on a new sheet."
    assert re.search(r"as they were read|how each is read", preview.preview)
    classes = {"data": "Experience", "table": "Basis"}
    assert type(suggested(empty, reply.message)).__name__ == classes.get(kind, kind.title())


def test_a_scale_in_an_empty_workbook_improves_a_table(empty, file):
    reply, (_, what, _) = importing(empty, file(FILES["improvements"]), None, None)
    assert what.choices[0] == "improvements"
    table = [["age", "q"], *([float(age), 0.1] for age in AGES)]
    basis = suggested(empty, reply.message, table=table, year=2020.0)
    assert basis.q(70, 2025) == pytest.approx(0.1 * (1 - 40 / 2500) ** 5)


def test_a_file_is_not_offered_for_import_until_its_columns_are_mapped(empty, file):
    path = file(DEATHS.replace("deaths,exposure", "Alpha,Omega"))
    mapping = ("columns", "Alpha", "deaths", "columns", "Omega", "exposure")
    reply, questions = importing(empty, path, "data", *mapping, None)
    assert "Import it" not in questions[2].titles
    assert "cannot be read" in questions[2].preview
    assert questions[6].descriptions[3] == "Such as 12; 15. Mapped to deaths."
    assert "Deaths: 27" in questions[-1].preview
    assert suggested(empty, reply.message).deaths.sum() == 27


def test_deaths_and_exposures_may_be_chosen_one_after_the_other(empty, file):
    frame = pd.read_csv(file(DEATHS))
    deaths, exposure = (
        file(frame.drop(columns=other).to_csv(index=False), name)
        for other, name in (("exposure", "a.csv"), ("deaths", "b.csv"))
    )
    reply, _ = importing(empty, deaths, None, "file", exposure, None)
    assert suggested(empty, reply.message).exposure.sum() == 1900


def test_faulty_options_can_be_typed_again(empty, file):
    answers = ("options", "nonsense", "columns", "sex", "ignore", "options", "none", None)
    reply, questions = importing(empty, file(DEATHS), None, *answers)
    assert "cannot be read" in questions[4].preview
    assert reply.state == "done"


def test_a_template_asks_for_a_missing_sex_and_before_it_replaces_years(templates, file):
    book = FileWorkbook.open(templates("quick-start"))
    no_sex = file(DEATHS.replace("sex,", "").replace("male,", ""))
    _, questions = importing(book, no_sex, None, "sex", "female", None)
    assert "does not say which sex" in questions[2].preview
    assert questions[-1].descriptions[0] == "It replaces what the Data sheet holds."
    later = file(DEATHS.replace("2020", "2021").replace("male", "female"), "later.csv")
    _, questions = importing(book, later, None)
    assert questions[-1].titles[:2] == ("Add its years", "Replace all years")
    assert Pasted.read(book, "data").row_count == 2
    importing(book, later, None, None)
    assert list(Pasted.read(book, "data").experience("the sheet").years) == [2020, 2021]


def test_calc_is_given_its_own_form_of_reference(empty, file):
    empty.copy_suffix = ".ods"
    assert "=MORT_DATA($Data.$A$1:$E$3)" in import_files(empty, "data", [file(DEATHS)], {})[0]
    scale = import_files(empty, "scale", [file(FILES["improvements"])], {})[0]
    assert "(table; ; ; ; $Improvements.$A$1:$B$52; year)" in scale


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "scale", "year"),
    [
        ("soa-t2581.xml", "soa-t2583.xml", 2012),
        ("soa-t2581.xml", "soa-t3135.xml", 2014),
        ("dk-fsa-2019-mortality.xls", "dk-fsa-2019-improvement.xls", 2019),
    ],
)
def test_a_published_table_and_scale_give_on_sheets_what_they_give_as_files(
    empty, shared, table, scale, year
):
    table, scale = (shared / "data" / "formats" / name for name in (table, scale))
    place = re.search(r"MORT_BASIS\((.*?)\)", importing(empty, table, None, None)[0].message)[1]
    message = importing(empty, scale, None, None)[0].message
    basis = suggested(empty, message, table=empty.read(Area.parse(place)), year=year)
    ages, direct = np.arange(50, 100), xm.read_basis(table, scale, year)
    assert_allclose(basis.q(ages, 2040, "male"), direct.q(ages, 2040, "male"), rtol=1e-9)
