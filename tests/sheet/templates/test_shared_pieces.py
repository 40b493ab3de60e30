"""What every live template gets: causes of failures, notices, labels and defaults."""

from dataclasses import replace
from functools import partial

import pytest

import xlmort as xm
from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet, Filled
from xlmort.sheet.functions.formulas import evaluate
from xlmort.sheet.input_sheets import DATA_SHEET
from xlmort.sheet.layout.book import Sheet
from xlmort.sheet.layout.charts import Charts
from xlmort.sheet.layout.live import LiveTable, Mirror, Step
from xlmort.sheet.layout.tables import Column, Table
from xlmort.sheet.layout.text import Field, Text
from xlmort.sheet.port import CellError
from xlmort.sheet.samples import sample_values
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.building import Template
from xlmort.sheet.templates.chart_data import ChartData
from xlmort.sheet.templates.fit_options import fit_options
from xlmort.sheet.templates.pasted_tables import pasted_table, read_data, reading_options
from xlmort.studies import rate_charts

SMALL = partial(shapes.deaths, (70, 75), (2010, 2015))
SAMPLE = sample_values("data", xm.sample("denmark").select((60, 62), (2010, 2012)))
READING = [
    pasted_table(DATA_SHEET),
    *reading_options(DATA_SHEET),
    Step("data", "Data", f"=MORT_OWN_DATA({read_data(DATA_SHEET)})"),
]
CHAIN = [
    Field("model", "Model", "lc", ""),
    Field("interest", "Interest", 0.02, ""),
    Field("sex", "Sex", "female", ""),
    Step("fit", "Fit", "=MORT_FIT(model, data)"),
    Step("annuity", "Annuity", "=MORT_ANNUITY(fit, 72, 2016, sex, interest:interest)"),
    blocks.answer("annuity", '"It is " & annuity'),
]


def filled(contents, data=SMALL, feeds=None, **details):
    start, hidden = blocks.start_sheet("A test", (), {}), (feeds or ChartData()).sheet()
    sheets = [start, Sheet("Main", [30] * 4, [*READING, *contents]), DATA_SHEET, hidden]
    data_set = DataSet("", {"data": data} if data else {}, **details)
    return Filled(Template.of(sheets, SAMPLE), data_set)


@pytest.mark.parametrize(
    ("data", "inputs", "cause", "remedy"),
    [
        (None, {}, "the Data sheet is empty", "Fill it in"),
        (lambda: SMALL().assign(deaths=-1), {"model": "?"}, "deaths is negative", "Data sheet"),
        (SMALL, {"model": "lee", "interest": None}, '"Fit" failed: unknown model', '"Model"'),
        (SMALL, {"interest": None}, '"Interest" on the Main sheet is blank', "Fill it in"),
        (partial(SMALL, sexes=["male"]), {}, "no female data", '"Sex"'),
    ],
)
def test_an_answer_names_the_first_cause_and_the_input(data, inputs, cause, remedy):
    answer = filled(CHAIN, data, inputs=inputs)["answer"]
    assert cause in answer and remedy in answer and "MORT_" not in answer


def test_a_failure_that_the_answer_did_not_need_is_not_its_cause():
    contents = [
        Step("unused", "Unused", '=MORT_FIT("no such model", data)'),
        Step("chosen", "Chosen", "=IF(1 > 2, unused, data)"),
        Step("men", "Men", '=MORT_SELECT(chosen, "200-300")'),
        blocks.answer("men", "men"),
    ]
    assert '"Men" failed' in filled(contents)["answer"]


@pytest.mark.parametrize("room", [5, 11, 12, 13])
def test_a_table_shows_the_rows_that_fit_and_says_if_there_are_more(room):
    feeds = ChartData()
    table = feeds.shown("totals", "data", "totals", {"year": Column("Year")}, room)
    book = filled([table], feeds=feeds, cut_off=room < 12)
    assert [row[0] for row in book.values["totals_rows"][1:6]] == [2010, 2011, 2012, 2013, 2014]
    (notice,) = {book[name] for name in book.values if name.startswith("cut_off_")}
    assert (f"first {room} of 12 rows" in notice) == (room < 12) == bool(notice)
    assert not list(book.faults())


def test_the_samples_label_and_credit_go_with_it():
    assert "Denmark" in filled([], None, kept=("data",))["sample_credit"]
    assert filled([], None, kept=("data",))["data_is_sample"] == 1
    one_changed = xm.sample("denmark").select((60, 62), (2010, 2012)).to_frame()
    one_changed.loc[0, "deaths"] += 1
    for data in (None, SMALL, lambda: one_changed):
        book = filled([], data)
        assert (book["data_is_sample"], book["sample_credit"]) == (0, "")


def test_only_the_users_data_take_the_name_given():
    name = {"population": "Utopia"}
    assert filled(following.population(), inputs=name)["population_name"] == "Utopia"
    sample = filled(following.population(), None, inputs=name, kept=("data",))
    assert sample["population_name"].startswith("Denmark")


@pytest.mark.parametrize(
    ("ages", "sexes", "wanted", "table"),
    [
        ((0, 105), shapes.SEXES, ["female", 65, "20-98"], range(55, 95, 5)),
        ((70, 95), ["male"], ["male", 70, "70-95"], range(70, 92, 3)),
        ((10, 24), ["female"], ["female", 24, "10-24"], range(10, 26, 2)),
    ],
)
def test_defaults_follow_the_data_until_they_are_typed_over(ages, sexes, wanted, table):
    contents = [
        following.extent(),
        following.following(blocks.SEX, following.sex_in()),
        following.following(blocks.AGE, following.age_within(65)),
        following.following(blocks.AGES, following.ages_within(20, 98)),
        following.following(blocks.YEAR, following.year_after()),
        LiveTable(Table("t", [Column("Age")], 8), {"column": f"={following.ages_down(8)}"}),
    ]
    data = partial(shapes.deaths, ages, (2021, 2022), sexes)
    book = filled(contents, data)
    assert [book[name] for name in ("sex", "age", "ages", "valuation_year")] == [*wanted, 2023]
    assert book.values["column"] == [[age] for age in table]
    assert filled(contents, data, inputs={"age": 80})["age"] == 80
    assert filled(contents, None)["age"] == ""


@pytest.mark.parametrize(
    ("last_year", "reference", "inputs", "options", "excluded"),
    [
        (2019, 0, {}, "", ""),
        (2022, 0, {}, "shock_years=2020-22", ""),
        (2022, 0, {"shock_years": None}, "", "2020-21"),
        (2022, 1, {"model": "lc"}, "", "2020-21"),
        (2022, 1, {"model": "m7-m5"}, "", "2020-21"),
        (2022, 1, {}, "spread=fund; shock_years=2020-22", ""),
        (2019, 1, {"population_kind": "country"}, "spread=national; ", ""),
        (2019, 1, {"population_kind": "country", "reference_kind": "country"}, "spread=fund; ", ""),
        (2022, 1, {"spread": "plain"}, "spread=plain; ", "2020-21"),
        (2022, 1, {"model": "saint-original"}, "spread=fund; ", "2020-21"),
    ],
)
def test_the_pandemic_and_the_spread_follow_the_model(
    last_year, reference, inputs, options, excluded
):
    choices = fit_options(
        ["saint", "saint-original", "lc", "m7-m5"], str(last_year), f"{reference} > 0"
    )
    book = filled([Field("model", "Model", "saint", ""), *choices], None, inputs=inputs)
    assert (book["fit_options"], book["excluded"]) == (options, excluded)


def _whole_table(rows):
    table = Table("years", [Column("Year")], rows)
    return LiveTable(table, {"all": '=MORT_TABLE(data, "totals", "year")'}, headed=True)


def _shown(feeds, table="totals", rows=12):
    return feeds.shown("t", "data", table, {"year": Column("Year")}, rows)


def _without_notice(feeds):
    feeds.of("t", "data", "totals", ["year"], 3)
    return []


@pytest.mark.parametrize(
    ("contents", "fault"),
    [
        (lambda _: [Step("fit", "Fit", '=MORT_FIT("?", data)')], "fit on Main shows #VALUE!"),
        (lambda _: [*CHAIN[1:], replace(CHAIN[0], value="?")], "shows a failure: No result"),
        (lambda _: [Text("Deaths in Denmark")], "still speaks of the sample"),
        (lambda _: [_whole_table(3)], "larger than its range"),
        (lambda feeds: [_shown(feeds, "no such table")], "the table t is blank"),
        (_without_notice, "only 3 of the 12 rows of totals are used, with no notice"),
        (
            lambda feeds: [Mirror(replace(_shown(feeds).table, rows=2), "t_rows")],
            "shows only 2 of its rows",
        ),
        (
            lambda feeds: [Charts([feeds.chart(rate_charts.LIFE_EXPECTANCY, "data", unless="1")])],
            "on Main is empty",
        ),
    ],
)
def test_the_harness_finds_each_kind_of_fault(contents, fault):
    feeds = ChartData()
    assert fault in "\n".join(filled(contents(feeds), feeds=feeds).faults())


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ('IF(1 < 2, "yes", MORT_FIT())', "yes"),
        ("IFERROR(3, MORT_FIT())", 3),
        ('AND("a" = "A", "a" > 5, 2 >= 2, 1 <> 2, NOT(blank))', True),
        ("MAX({1;7}, -2, text) + MIN(4, {5,6}) + SUM(blank, 1)", 12),
        ('VALUE(MID("20-98", FIND("-", "20-98") + 1, 9))', 98),
        ("DATE(2013, 1, 1)", 41275),
        ("1 / blank", CellError("#DIV/0!")),
        ("text + 1", CellError("#VALUE!")),
        ("MAX(1, NA())", CellError("#N/A")),
    ],
)
def test_formulas_are_calculated_as_in_a_spreadsheet(formula, value):
    assert evaluate(formula, {"blank": [[None]], "text": [["a"]]}, None) == [[value]]
