"""How far apart socio-economic groups are, and what that does to their annuities."""

from dataclasses import replace

import xlmort as xm
from xlmort.actuarial.payments import TIMINGS
from xlmort.sheet.changes import to_grid
from xlmort.sheet.input_sheets import REFERENCE_SHEET
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Charts
from xlmort.sheet.layout.live import Step
from xlmort.sheet.layout.tables import TEXT, Column, PasteArea
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.port import Grid
from xlmort.sheet.samples import sample_for, sample_values
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.groups import charts
from xlmort.sheet.templates.pasted_tables import data_and_reference, reading_options
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.studies.comparison.group_league import MODELS

TITLE = "Socio-economic groups"
_STEPS = (
    "This workbook tells how far apart the mortality of some groups is, whether the gap is "
    "widening, and what that does to each group's annuity. Its sample groups are simulated.",
    "1.  Read Gaps, and then Warnings.",
    "2.  On Inputs, choose the sex, the model and the interest rate. Models ranks them all.",
    "3.  Press Clear sample, and paste your own into Groups, by single age or in bands.",
    "4.  For the relative model, paste the national population into Reference.",
)
_CONTENTS = {
    "Gaps": "The answer: life expectancy and the annuity of each group.",
    "Inputs": "Input: the model, the window and the valuation.",
    "Forecast": "Each group's rates and life expectancy; the ratio and difference of the extremes.",
    "Annuities": "By age and group, with the differences in improvement and without them.",
    "Levels": "Each group's mortality against the benchmark, by age.",
    "Improvements": "How much faster than the benchmark each group has improved, by age.",
    "Models": "The league table, and the backtest.",
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas from the data to the answer.",
    "Groups": "Input: deaths and exposures by group.",
    "Reference": "Input, optional: a large population by single age, with as long a history.",
}
# Only the relative model uses the reference, and its study then has the reference's warnings.
_SOURCES = {"data": "Groups", "study": "Gaps"}
_OF_LEAGUE = {"data": "Groups", "reference": "Reference", "comparison": "Models"}
_COLUMNS = [
    *(Column(name, "0") for name in ("year", "age", "width")),
    *(Column(name, TEXT) for name in ("sex", "group")),
    *(Column(name, "#,##0.00") for name in ("deaths", "exposure")),
]
_GROUPS_SHEET = Sheet(
    "Groups",
    (11, 11, 11, 12, 14, 14, 16),
    [
        Text("Your groups", "title"),
        Text(
            "One row for each year, age, sex and group. Age is the first of a band, and width its "
            "length: 1 for a single age. Exposure is in person-years. The tables and charts show "
            f"up to {charts.GROUPS} groups. Only the first rows are printed.",
            "note",
        ),
        Text("Sample data, to overwrite.", "caption", "source_groups"),
        PasteArea("input_groups", _COLUMNS),
    ],
    "input",
)
# The rows of the study's summary.
_HEADLINES = ["source", "population", "low", "high", "age", "last", "end", "gap", "later", "least"]
_HEADLINES += ["most", "band", "ratio", "later_ratio", "less", "later_less", "year", "timing"]
_HEADLINES += ["benchmark", "dearer", "freezing"]
_HEADLINE_CELLS = {
    name: f'INDEX(MORT_TABLE(study, "summary"), {row}, 2)' for row, name in enumerate(_HEADLINES, 2)
}
_ANSWER = (
    '"At " & {age} & ", group " & {low} & " outlived group " & {high} & " by " & FIXED({gap}, 1) & '
    '" years in " & {last} & ". By " & {end} & " the gap is forecast to be " & FIXED({later}, 1) & '
    '" years (95% interval " & FIXED({least}, 1) & " to " & FIXED({most}, 1) & "). An annuity '
    'costs " & FIXED(100 * {dearer}, 1) & "% more for the one than for the other."'
)
_TERMS = (
    '"Population: " & {population} & ". The benchmark is " & {benchmark} & ". Annuities are cohort '
    'values at age " & {age} & " on 1 January " & {year} & ", timing " & {timing} & "."'
)
_RATES = (
    '"At ages " & {band} & ", the rate of group " & {high} & " goes from " & FIXED({ratio}, 2) & '
    '" to " & FIXED({later_ratio}, 2) & " times that of group " & {low} & " between " & {last} & '
    '" and " & {end} & ", and their difference from " & FIXED(1000 * {less}, 1) & " to " & '
    'FIXED(1000 * {later_less}, 1) & " deaths per 1,000."'
)
_FREEZING = (
    '"Ignoring the differences in improvement moves a group\'s annuity at " & {age} & " by up to " '
    '& FIXED(100 * {freezing}, 1) & "%."'
)


def _compared(row: int) -> str:
    """A formula for the value in a row of the comparison's summary, whose headings are row 1."""
    return f'INDEX(MORT_TABLE(comparison, "summary"), {row}, 2)'


_TESTED = (
    f'"The best by BIC is " & {_compared(6)} & ". The backtest refits each model to the years '
    f'up to " & {_compared(7)} & ", and forecasts " & {_compared(8)} & ", the chance of dying over '
    f'those ages. The chart shows its ratio " & {_compared(9)} & " under " & model & "."'
)
_INPUTS: list[Block] = [
    Text("Inputs", "title"),
    Heading("The model"),
    replace(blocks.SEX, value="male", help="Each sex is studied by itself."),
    Field(
        "model",
        "Model",
        "common-age-effect",
        "relative needs a reference. Models with one index for all the groups, such as three-way, "
        "give far too narrow an interval for the gap.",
        (*MODELS, "relative"),
    ),
    Field("ages", "Ages fitted", None, "Such as 50-84. Blank is all.", (), "@"),
    Field("years", "Years fitted", None, "Such as 1990-2010. Blank is all.", (), "@"),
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
    Field("age", "Age", 65.0, "A whole age among those fitted."),
    Field(
        "low", "Low group", None, "Blank is the group with the longest life expectancy.", (), "@"
    ),
    Field("high", "High group", None, "Blank is that with the shortest.", (), "@"),
    Field("order", "Order of groups", None, "Such as A, B, C. Blank is the data's.", (), "@"),
    Field("horizon", "Horizon", 25.0, f"Years forecast, up to {charts.LONGEST_HORIZON}."),
    Field("paths", "Paths", 1000.0, "Simulated futures, for the intervals.", (), "#,##0"),
    Field("seed", "Seed", 1.0, "The same seed gives the same figures."),
    Field("origin", "Backtest from", None, "The last year refitted. Blank holds back seven."),
    Heading("The annuities"),
    replace(blocks.INTEREST, value=0.04),
    Field("timing", "Timing", "due", "due is in advance, immediate in arrears.", TIMINGS),
    Field("valuation_year", "Year", None, "Values are at 1 January. Blank follows the data."),
    *reading_options(_GROUPS_SHEET, REFERENCE_SHEET),
]
_OPTIONS = (
    'IF(LEN(reference) = 0, "", "method=" & method & "; cohort=" & cohort & '
    'IF(LEN(trend_start) = 0, "", "; trend_start=" & trend_start))'
)
_FORMULAS: list[Block] = [
    Text("From the data to the answer", "title"),
    *data_and_reference(_GROUPS_SHEET),
    Step(
        "comparison",
        "Comparison",
        '=MORT_COMPARE_GROUPS("all", data, ages, years, reference, excluded, sex, origin:origin, '
        f"paths, seed:seed, low, high, , {_OPTIONS})",
    ),
    Step("fit", "Its fit", "=MORT_MODEL(comparison, model)"),
    Step(
        "study",
        "Its gaps",
        "=MORT_GROUP_GAPS(fit, age, valuation_year:valuation_year, sex, interest:interest, timing, "
        "horizon, paths, seed:seed, jump_off, low, high, order)",
    ),
]
_WIDE = [7, 11, *[8.5] * charts.GROUPS]


def _result(name: str, title: str, *contents: Block) -> Sheet:
    return Sheet(name, _WIDE, [Text(title, "title"), *contents], one_page=True)


SHEETS = (
    blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
    Sheet(
        "Gaps",
        [16, 16, 16, *[14] * 4],
        [
            Text(TITLE, "title"),
            blocks.provenance("study"),
            blocks.answer("study", _ANSWER.format(**_HEADLINE_CELLS)),
            *alert(_SOURCES),
            blocks.sentence("terms", _TERMS.format(**_HEADLINE_CELLS)),
            Charts([charts.GAP, charts.LEVELS], rows=18),
            Heading("By group"),
            charts.BY_GROUP,
        ],
        one_page=True,
    ),
    Sheet("Inputs", [20, 26, 64], _INPUTS, "input", one_page=True),
    _result(
        "Forecast",
        "Forecast",
        blocks.sentence("rate_gaps", _RATES.format(**_HEADLINE_CELLS)),
        *alert(_SOURCES, "rate_gaps", "forecast_alert"),
        Charts([charts.RATIO, charts.DIFFERENCE], rows=18),
        Text("Read the two together: one often widens while the other narrows.", "note"),
        Charts([charts.RATES, charts.LIVES], rows=18),
        Text('For the figures, enter =MORT_TABLE(study, "gaps") on a new sheet.', "note"),
    ),
    _result(
        "Annuities",
        "Annuities against the benchmark",
        blocks.sentence("freezing", _FREEZING.format(**_HEADLINE_CELLS), 1),
        *alert(_SOURCES, "freezing", "annuities_alert"),
        Heading("With differences in level and in improvement"),
        charts.ANNUITY_TABLES[0],
        Heading("In level only: each group's ratio to the benchmark is frozen after its last year"),
        charts.ANNUITY_TABLES[1],
    ),
    _result(
        "Levels",
        "Levels",
        Text("Each group's rate over the benchmark's, on average over the years fitted.", "body"),
        Charts([charts.LEVELS], rows=18, wide=True),
        charts.LEVEL_TABLE,
    ),
    _result(
        "Improvements",
        "Improvements",
        Text("The benchmark's yearly fall in mortality, and each group's in excess of it.", "body"),
        Charts([charts.IMPROVEMENTS], rows=18, wide=True),
        charts.IMPROVEMENT_TABLE,
    ),
    Sheet(
        "Models",
        [26, 6, 9, 11, 11, 10, 8, 8, 10, 12],
        [
            Text("Models", "title"),
            blocks.sentence("tested", _TESTED, 3),
            *alert(_OF_LEAGUE, "tested", "league_alert"),
            charts.LEAGUE,
            Text(
                "Lower BIC is better. In band is the share of the years held back that fell inside "
                "the 95% interval, which leaves out the chance in the deaths themselves.",
                "note",
            ),
            Charts([charts.BACKTEST], rows=18, wide=True),
            named_warnings("comparison", 3, "league_warning"),
        ],
        one_page=True,
    ),
    warnings_sheet(_SOURCES | _OF_LEAGUE, named_warnings("study", 20)),
    Sheet("Formulas", [22, 30, 62], _FORMULAS, "detail", one_page=True),
    _GROUPS_SHEET,
    replace(
        REFERENCE_SHEET,
        blocks=[
            replace(block, text=block.text.partition(" If this sheet is empty")[0])
            if isinstance(block, Text)
            else block
            for block in REFERENCE_SHEET.blocks
        ],
    ),
    charts.FEEDS.sheet(),
)


def new_workbook() -> bytes:
    """The template, with the simulated groups and Denmark as their reference."""
    groups = xm.sample("groups")
    rows = groups.to_frame()[[column.heading for column in _COLUMNS]].to_numpy(dtype=object)
    groups_sheet: dict[str, Grid] = {
        "input_groups": to_grid(rows.tolist()),
        "source_groups": [[f"Sample data to overwrite: {groups.name}."]],
    }
    reference = sample_for("reference").select(ages=(40, 98))
    return build(TITLE, SHEETS, groups_sheet | sample_values("reference", reference))
