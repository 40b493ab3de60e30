"""The inputs of the template for groups, and its chain of formulas."""

from dataclasses import replace

from xlmort.actuarial.payments import TIMINGS
from xlmort.sheet.input_sheets import REFERENCE_SHEET, paste_sheet
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.live import Step
from xlmort.sheet.layout.tables import TEXT, Column
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.blocks import text_field
from xlmort.sheet.templates.first_cause import Advice
from xlmort.sheet.templates.pasted_tables import data_and_reference, reading_options
from xlmort.sheet.templates.study_blocks import MALE_IF_ANY
from xlmort.studies.comparison.group_league import MODELS

COLUMNS = [
    *(Column(name, "0") for name in ("year", "age", "width")),
    *(Column(name, TEXT) for name in ("sex", "group")),
    *(Column(name, "#,##0.00") for name in ("deaths", "exposure")),
]
GROUPS_SHEET = paste_sheet(
    "Groups",
    "Your groups",
    "One row for each year, age, sex and group. Age is the first of a band, and width its length: "
    "1 for a single age. Exposure is in person-years. Only the first rows are printed.",
    COLUMNS,
    (11, 11, 11, 12, 14, 14, 16),
)
INPUTS: list[Block] = [
    Text("Inputs", "title"),
    Heading("The model"),
    *following.population(),
    following.extent(),
    following.following(replace(blocks.SEX, help="Each sex is studied by itself."), MALE_IF_ANY),
    Field(
        "model",
        "Model",
        "common-age-effect",
        "relative needs a reference. Models with one index for all the groups, such as three-way, "
        "give far too narrow an interval for the gap.",
        (*MODELS, "relative"),
    ),
    text_field("ages", "Ages fitted", "Such as 50-84. Blank is all."),
    text_field("years", "Years fitted", "Such as 1990-2010. Blank is all."),
    blocks.EXCLUDED,
    replace(blocks.JUMP_OFF, value="fitted"),
    Heading("The relative model"),
    Field(
        "method",
        "Method",
        "joint",
        "joint fits the groups and the reference together, and two-stage the reference first.",
        ("joint", "two-stage"),
    ),
    Field(
        "cohort",
        "Cohort term",
        "no",
        "In the reference. It fits better, but can make the forecast hard to believe.",
        ("no", "yes"),
    ),
    Field("trend_start", "Trend from", None, "A year. Blank is where its trend is straightest."),
    Heading("The gaps"),
    following.following(
        Field("age", "Age", None, "A whole age among those fitted."), following.age_within(65)
    ),
    text_field("low", "Low group", "Blank is the group with the longest life expectancy."),
    text_field("high", "High group", "Blank is the group with the shortest."),
    text_field("order", "Order of groups", "Such as A, B, C. Blank is the data's order."),
    Field("horizon", "Horizon", 25.0, "The number of years forecast."),
    Field("paths", "Simulations", 1000.0, "How many the intervals rest on.", (), "#,##0"),
    Field("seed", "Seed", 1.0, "The same seed gives the same figures."),
    Field("origin", "Backtest from", None, "The last year refitted. Blank holds back up to 7."),
    Heading("The annuities"),
    replace(blocks.INTEREST, value=0.04),
    Field("timing", "Timing", "due", "due is in advance, and immediate in arrears.", TIMINGS),
    Field("valuation_year", "Year", None, "Values are at 1 January. Blank follows the data."),
    *reading_options(GROUPS_SHEET, REFERENCE_SHEET),
]
_OPTIONS = (
    'IF(LEN(reference) = 0, "", "method=" & method & "; cohort=" & cohort & '
    'IF(LEN(trend_start) = 0, "", "; trend_start=" & trend_start))'
)
FORMULAS: list[Block] = [
    Text("From the data to the answer", "title"),
    *data_and_reference(GROUPS_SHEET),
    Step(
        "comparison",
        "Comparison of models",
        '=MORT_COMPARE_GROUPS("all", data, ages, years, reference, excluded, sex, origin:origin, '
        f"paths, seed:seed, low, high, , {_OPTIONS})",
    ),
    Step("fit", "The chosen model", "=MORT_MODEL(comparison, model)"),
    Step(
        "study",
        "Gaps",
        "=MORT_GROUP_GAPS(fit, age, valuation_year:valuation_year, sex, interest:interest, "
        "timing, horizon, paths, seed:seed, jump_off, low, high, order)",
    ),
    Advice({"fit": 'Change "Model" on the Inputs sheet.'}),
]
