"""Pasting into the live templates: all of it is read, and doubts are marked beside the answer."""

import re

import pandas as pd
import pytest

import xlmort as xm
from tests.sheet.functions.test_warnings_in_cells import DEATHS, colours
from tests.support.other_data import LIVE, template_of
from tests.support.recalculating import recalculated
from tests.support.workbooks import edited
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate
from xlmort.sheet.functions.template_text import without_template_text
from xlmort.sheet.input_sheets import CURVE_SHEET, MEMBERS_SHEET
from xlmort.sheet.layout.book import Sheet
from xlmort.sheet.layout.live import Live, Step, Workings
from xlmort.sheet.layout.marks import Marked
from xlmort.sheet.layout.text import Field, Text
from xlmort.sheet.port import CellError
from xlmort.sheet.templates import quick_start
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.pasted_tables import kind_of, paste_area, pasted_table

MEMBERS = [[1.0, "F", 74.0, 12e3], [2.0, "F", 84.0, 960.0], [3.0, "M", 69.0, 8400.0]]
QUICK = {"model": "lc", "ages": "60-90", "valuation_year": 2023.0, "excluded": None}


def sheets_of(name):
    return template_of(name).sheets


def formulas_in(blocks):
    for block in blocks:
        if isinstance(block, Live):
            yield from block.formulas().items()
        elif isinstance(block, Workings):
            yield from formulas_in(block.blocks)


@pytest.mark.parametrize("name", LIVE)
def test_the_answer_is_marked_and_notes_are_on_the_warnings_sheet_alone(name):
    _, front, *_ = sheets = sheets_of(name)
    assert Marked("answer", by="alert") in front.blocks
    listing = [
        sheet.name
        for sheet in sheets
        for block in sheet.blocks
        if isinstance(block, Live) and '"note"' in str(block.formulas())
    ]
    assert listing == ["Warnings"]
    assert "Clear sample" in " ".join(b.text for b in sheets[0].blocks if isinstance(b, Text))


@pytest.mark.parametrize("name", LIVE)
def test_every_input_sheet_is_read_whole_and_its_options_are_used(name):
    blocks = [block for sheet in sheets_of(name) for block in sheet.blocks]
    used = set(re.findall(r"\w+", " ".join(formula for _, formula in formulas_in(blocks))))
    fields = {block.name for block in blocks if isinstance(block, Field)}
    for sheet in filter(paste_area, sheets_of(name)):
        kind = kind_of(sheet)
        assert pasted_table(sheet) in blocks and f"{kind}_table" in used
        if kind in ("data", "reference", "groups", "deaths", "members", "curve", "table"):
            assert f"{kind}_options" in fields & used
            own_lines = [[block.text, None] for block in sheet.blocks if isinstance(block, Text)]
            assert without_template_text(own_lines) == [[None, None]] * 3


@pytest.fixture(scope="module")
def empty_quick_start(tmp_path_factory):
    """The template with a small table, which is quick to overwrite and to recalculate."""
    rows = [[year, age, "female", deaths, lives] for year, age, deaths, lives in DEATHS[1:]]
    fields = {name: [[value]] for name, value in QUICK.items()}
    samples = {"input_data": rows, "source_data": [["Empty."]], "table_ages": [[65.0]] * 8}
    path = tmp_path_factory.mktemp("live") / "quick.xlsx"
    path.write_bytes(build("", quick_start.SHEETS, samples | fields))
    return path


def shown(path, *names):
    book = FileWorkbook.open(path)
    with recalculated(path) as excel:
        return [excel.read(book.area(name))[0][0] for name in names]


def pasted(source, tmp_path, headings, row_of, **cells):
    table = [headings, *(row_of(*row) for row in DEATHS[1:])]
    return edited(source, tmp_path / "pasted.xlsx", Data_A4=table, table_ages=65.0, **cells)


def male_annuity():
    frame = dict(zip(DEATHS[0], zip(*DEATHS[1:], strict=True), strict=True))
    data = xm.read(pd.DataFrame(frame), sex="male")
    return xm.annuity(xm.fit("lc", data).forecast(50, "filtered"), 65, 2023, "male", 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("sex", ["female", "male"])
def test_a_sex_in_the_sixth_column_is_read(empty_quick_start, tmp_path, sex):
    headings = ["country", "year", "age", "deaths", "exposure", "sex"]
    path = pasted(empty_quick_start, tmp_path, headings, lambda *r: ["DNK", *r, "male"], sex=sex)
    annuity, answer = shown(path, "annuity", "answer")
    if sex == "male":
        assert annuity == pytest.approx(male_annuity())
    else:
        assert isinstance(annuity, CellError) and "no female data" in answer


@pytest.mark.slow
@pytest.mark.parametrize("options", ["columns=Gone: deaths", "columns=Gone: deaths; sex=male"])
def test_data_with_no_sex_are_amber_until_an_option_says_it(empty_quick_start, tmp_path, options):
    headings = ["year", "age", "Gone", "exposure", None]
    cells = {"data_options": options, "sex": "male"}
    path = pasted(empty_quick_start, tmp_path, headings, lambda *row: [*row, None], **cells)
    annuity, alert = shown(path, "annuity", "alert")
    assert annuity == pytest.approx(male_annuity())
    assert alert.startswith("Doubtful: Data: The data name no sex") == ("sex" not in options)
    assert colours(path, "Annuity")["A3", 'EXACT(LEFT($A$4, 8), "Doubtful")'] == "FDEBC8"


@pytest.mark.parametrize(
    ("cells", "name", "expected"),
    [
        ({"Curve_A4": [["term", "fwd", "spot"], [1.0, 0.05, 0.01]]}, "spot", 0.01),
        (
            {
                "Members_A4": [["id", "sex", "age", *[None] * 11], [1.0, "M", 70.0]],
                "Members_AO4": [["pension"], [900.0]],
            },
            "pensions",
            900,
        ),
        ({"Curve_C70000": "#"}, "curve_last_row", 70_000),
        ({"Curve_IU1": True}, "curve_last_column", 255),
    ],
)
@pytest.mark.slow
def test_a_list_is_read_wherever_it_ends(tmp_path, cells, name, expected):
    lists = (MEMBERS_SHEET, CURVE_SHEET)
    figures = {
        "spot": 'INDEX(MORT_TABLE(MORT_CURVE(curve_table), "rates", "spot"), 2, 1)',
        "pensions": 'INDEX(MORT_TABLE(MORT_MEMBERS(members_table), "members", "pension"), 2, 1)',
    }
    steps = [
        Step(step, "", f'=IF({kind}_filled, {formula}, "")')
        for (step, formula), kind in zip(figures.items(), ("curve", "members"), strict=True)
    ]
    blocks = [*map(pasted_table, lists), *steps]
    (empty := tmp_path / "empty.xlsx").write_bytes(
        build("", [Sheet("A", [9] * 3, blocks), *lists], {})
    )
    if name.startswith("curve_last"):
        cells = cells | {"spot": 0.0}
    assert shown(edited(empty, tmp_path / "pasted.xlsx", **cells), name) == [expected]


def test_a_sheet_that_is_too_wide_is_refused():
    ((_, reason),) = Dispatcher(on_disk=False)("MORT_DATA", ["a sheet of more than 255 columns"])
    assert "more than 255 columns. Delete the columns" in reason


RATES = [["Years old", "Chance"], *([float(age), 5e-5 * 1.1**age] for age in range(50, 100))]
RECORDS = [
    ["id", "sex", "Arrived", "Came", "death_date"],
    [1.0, "male", "1940-03-15", "2005-01-01", "2011-08-01"],
]


@pytest.mark.parametrize("as_range", [False, True])
@pytest.mark.parametrize(
    ("call", "table", "columns"),
    [
        (
            "MORT_DATA(x, , , o)",
            [["year", "age", "Gone", "Risk"], *DEATHS[1:]],
            "Gone: deaths, Risk: exposure",
        ),
        (
            "MORT_MEMBERS(x, o)",
            [["id", "Kind", "age", "Paid"], *MEMBERS],
            "Kind: sex, Paid: pension",
        ),
        ('MORT_EXPOSURES(x, "2010-12", o)', RECORDS, "Arrived: birth_date, Came: entry_date"),
        ("MORT_BASIS(x, , , , , , , , , o)", RATES, "Years old: age, Chance: q"),
        (
            "MORT_CURVE(x, , , o)",
            [["When", "A", "B"], [1.0, 0.05, 0.01]],
            "When: term, B: spot, A: ignore",
        ),
    ],
    ids=["data", "members", "records", "basis", "curve"],
)
def test_headings_are_mapped_by_text_or_by_a_range_of_options(call, table, columns, as_range):
    pairs = dict(pair.split(": ") for pair in columns.split(", "))
    options = [["columns", pair] for pair in columns.split(", ")]
    kept = [j for j, heading in enumerate(table[0]) if pairs.get(heading) != "ignore"]
    headings = [pairs.get(heading, heading) for heading in table[0]]
    plain = [[row[j] for j in kept] for row in [headings, *table[1:]]]
    dispatch = Dispatcher(on_disk=False)

    def main_table(x, o):
        handle = evaluate(call, {"x": x, "o": o}, dispatch)
        assert not isinstance(handle[0][0], CellError), handle
        thing = dispatch.result(handle[0][0][-16:])[0]
        return thing.table(thing.tables[-1])

    mapped = main_table(table, options if as_range else [[f"columns={columns}"]])
    assert mapped.equals(main_table(plain, [[None]]))


@pytest.mark.parametrize(
    ("call", "table"),
    [
        ("MORT_DATA(x)", DEATHS),
        ("MORT_MEMBERS(x)", [["id", "sex", "age", "pension"], *MEMBERS]),
        ("MORT_BASIS(x)", [["age", "q"], *RATES[1:]]),
        ("MORT_CURVE(x)", [["term", "spot rate"], [1.0, 0.01], [2.0, 0.02]]),
    ],
    ids=["data", "members", "basis", "curve"],
)
def test_a_ranges_unused_column_is_named(call, table):
    wider = [[*row, f"see page {i}" if i else "Remarks"] for i, row in enumerate(table)]
    listed = evaluate(f'MORT_WARNINGS({call}, "note")', {"x": wider}, Dispatcher(on_disk=False))
    assert any(severity == "Note" and "Remarks" in text for severity, text in listed), listed


def test_a_ranges_title_reaches_the_reader():
    table = [["Monthly pensions", *[None] * 3], ["id", "sex", "age", "pension"], *MEMBERS]
    dispatch = Dispatcher(on_disk=False)
    ((handle, *reason),) = dispatch("MORT_MEMBERS", [table])
    if reason:
        assert "pension_per" in reason[0]
        ((handle,),) = dispatch("MORT_MEMBERS", [table, "pension_per=month"])
    assert dispatch("MORT_TABLE", [handle, "members", "pension"])[1] == [12 * 12e3]
