"""How far apart socio-economic groups are, and what that does to their annuities."""

import xlmort as xm
from xlmort.sheet.changes import to_grid
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.tables import TEXT, Column
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.port import Grid
from xlmort.sheet.samples import sample_for, sample_values
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import ChartData
from xlmort.sheet.templates.groups.inputs import COLUMNS, FORMULAS, GROUPS_SHEET, INPUTS
from xlmort.sheet.templates.study_blocks import STUDY_REFERENCE_SHEET, fitted_to, with_headlines
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.sheet.templates.wide_tables import WideFeed, WideTable, wide_feeds
from xlmort.studies.groups import charts

TITLE = "Socio-economic groups"
_STEPS = (
    "This workbook tells how far apart the mortality of some groups is, whether the gap is "
    "widening, and what that does to each group's annuity.",
    "1.  Read Gaps, and then Warnings.",
    "2.  On Inputs, choose the sex, the model and the interest rate. Models ranks them all.",
    "3.  Press Clear sample, and paste your own into Groups, by single age or in bands.",
    "4.  For the relative model, paste the national population into Reference.",
)
_CONTENTS = {
    "Gaps": "The answer: life expectancy and the annuity of each group.",
    "Inputs": "Input: the model, the window and the valuation.",
    "Forecast": "Each group's rates and life expectancy; the ratio and difference of the extremes.",
    "Annuities": "By group and age, with the differences in improvement and without them.",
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
_BANDS, _ANNUITY_AGES = 21, 7
_SIGNED = "+0.0%;-0.0%;0.0%"

_ANSWER = with_headlines(
    "study",
    '"In " & {last year} & ", life expectancy at " & {age} & " was " & FIXED(ABS({gap}), 1) & '
    'IF({gap} < 0, " years shorter", " years longer") & " in group " & {low} & " than in group " & '
    '{high} & ". By " & {horizon} & " the gap is forecast to be " & FIXED({gap at the horizon}, 1) '
    '& " years (95% interval " & FIXED({its 2.5% point}, 1) & " to " & '
    'FIXED({its 97.5% point}, 1) & "). An annuity for group " & {low} & " costs " & '
    'FIXED(100 * ABS({annuity, low over high}), 1) & IF({annuity, low over high} < 0, "% less", '
    '"% more") & " than one for group " & {high} & "."',
)
_TERMS = with_headlines(
    "study",
    '"The figures are for " & IF(EXACT({population} & "", sex), sex & " lives", "all lives") & '
    '", and the benchmark is " & {benchmark} & ". Annuities are cohort values of 1 a year at age " '
    '& {age} & " on 1 January " & {valuation year} & ", paid " & IF(EXACT({timing} & "", "due"), '
    '"annually in advance", IF(EXACT({timing} & "", "immediate"), "annually in arrears", '
    '"continuously")) & ", and discounted at " & FIXED(100 * interest, 2) & "%."',
)
_RATES = with_headlines(
    "study",
    '"At age " & {ages of the rates} & ", the rate of group " & {high} & " goes from " & '
    'FIXED({ratio}, 2) & " to " & FIXED({ratio at the horizon}, 2) & " times that of group " & '
    '{low} & " between " & {last year} & " and " & {horizon} & ". Their difference goes from " & '
    'FIXED(1000 * {difference}, 1) & " to " & FIXED(1000 * {difference at the horizon}, 1) & '
    '" deaths per 1,000."',
)
_FREEZING = with_headlines(
    "study",
    '"Ignoring the differences in improvement moves a group\'s annuity at " & {age} & " by up to " '
    '& FIXED(100 * {largest effect of freezing}, 1) & "%."',
)
_TESTED = with_headlines(
    "comparison",
    '"The best model by BIC is " & {best by BIC} & ". " & IF(ISNUMBER({backtest origin}), '
    '"The backtest refits each model to the years up to " & {backtest origin} & ", and forecasts " '
    '& {measure} & ", the probability of dying over those ages. The charts show its ratio '
    'between two groups, " & {ratio} & ".", "There are too few years for a backtest.")',
)
_BY_GROUP = {
    "group": Column("Group", TEXT, bold=True),
    "life_expectancy": Column("Life expectancy,\nlatest year"),
    "life_expectancy_horizon": Column("Life expectancy,\nat the horizon"),
    "annuity": Column("Annuity", bold=True),
    "over_benchmark": Column("Against the\nbenchmark", _SIGNED),
    "annuity_frozen": Column("With ratios\nfrozen"),
    "effect_of_freezing": Column("Effect of\nfreezing", _SIGNED),
}
_LEAGUE = {
    "model": Column("Model", TEXT, bold=True),
    "bic_rank": Column("BIC\nrank", "0"),
    "bic": Column("BIC", "#,##0"),
    "log_likelihood": Column("Log-\nlikelihood", "#,##0"),
    "parameters": Column("Free\nparameters", "0"),
    "deviance": Column("Deviance", "#,##0"),
    "coverage": Column("Groups\nin band", "0%"),
    "ratio_coverage": Column("Ratios\nin band", "0%"),
    "ratio_rmse": Column("Ratios:\nRMS error", "0.0%"),
    "status": Column("Status", TEXT),
}


def _by_group(table: str, ages: int, number_format: str, benchmark: str = "") -> WideTable:
    """One of the study's tables, with the groups down and the ages across.

    ``benchmark`` is the number format of the benchmark's own row, if the table has one.
    """
    labels = {"From age": "0"} | ({"Benchmark": benchmark} if benchmark else {})
    room = {"ages": ages, "groups": charts.MOST_GROUPS}
    feed = WideFeed.of(table, "study", table, room, leading=len(labels))
    return WideTable(table, feed, labels, number_format, turned=True)


def _by_band(name: str, words: str, *contents: Block) -> Sheet:
    title = [Text(name, "title"), Text(words)]
    return Sheet(name, [16, *[7] * _BANDS], [*title, *contents], landscape=True, one_page=True)


def _sheets() -> tuple[Sheet, ...]:
    feeds = ChartData()
    gap, levels, ratio, difference, improvements, rates, lives = (
        feeds.chart(chart, "study") for chart in charts.OF_GAPS
    )
    backtests = (feeds.chart(chart, "comparison") for chart in charts.OF_COMPARISON)
    gaps: list[Block] = [
        Text(TITLE, "title"),
        blocks.status("provenance", fitted_to("fit"), 2),
        blocks.answer("study", _ANSWER),
        *alert(_SOURCES),
        blocks.sentence("terms", _TERMS),
        *feeds.row(gap, levels, rows=18),
        Heading("By group"),
        feeds.shown("by_group", "study", "by_group", _BY_GROUP, charts.MOST_GROUPS, ruled=False),
    ]
    forecast: list[Block] = [
        Text("Forecast", "title"),
        blocks.sentence("rate_gaps", _RATES),
        *alert(_SOURCES, "rate_gaps", "forecast_alert"),
        *feeds.row(ratio, difference, rows=17),
        Text("Read the two together: one often widens while the other narrows.", "note"),
        *feeds.row(rates, rows=18, wide=True),
        *feeds.row(lives, rows=18, wide=True),
        Text('For the figures, enter =MORT_TABLE(study, "gaps") on a new sheet.', "note"),
    ]
    annuities: list[Block] = [
        Text("Annuities against the benchmark", "title"),
        blocks.sentence("freezing", _FREEZING, 1),
        *alert(_SOURCES, "freezing", "annuities_alert"),
        Heading("With differences in level and in improvement"),
        _by_group("annuities", _ANNUITY_AGES, _SIGNED, "0.00"),
        Heading("In level only: each group's ratio to the benchmark is frozen after its last year"),
        _by_group("annuities_frozen", _ANNUITY_AGES, _SIGNED, "0.00"),
    ]
    models: list[Block] = [
        Text("Models", "title"),
        blocks.sentence("tested", _TESTED, 3),
        *alert(_OF_LEAGUE, "tested", "league_alert"),
        feeds.shown("league", "comparison", "league", _LEAGUE, 8),
        Text(
            "Lower BIC is better. In band is the share of the years held back that fell inside "
            "the 95% interval, which leaves out the chance in the deaths themselves.",
            "note",
        ),
        *(block for chart in backtests for block in feeds.row(chart, rows=17, wide=True)),
        named_warnings("comparison", 3, "league_warning"),
    ]
    shown = (
        blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
        Sheet("Gaps", [20, 16, 16, *[14] * 4], gaps, one_page=True),
        Sheet("Inputs", [20, 26, 64], INPUTS, "input", one_page=True),
        Sheet("Forecast", [18] * 6, forecast, one_page=True),
        Sheet("Annuities", [22, *[12] * _ANNUITY_AGES], annuities, one_page=True),
        _by_band(
            "Levels",
            "The table has each group's rate over the benchmark's, averaged over the years fitted.",
            *feeds.row(levels, rows=16, wide=True),
            _by_group("levels", _BANDS, "0.000"),
        ),
        _by_band(
            "Improvements",
            "The benchmark's annual fall in mortality, and each group's in excess of it.",
            *feeds.row(improvements, rows=16, wide=True),
            _by_group("improvements", _BANDS, "+0.00%;-0.00%;0.00%", "0.00%"),
        ),
        Sheet("Models", [26, 6, 9, 11, 11, 10, 8, 8, 10, 12], models, one_page=True),
        warnings_sheet(_SOURCES | _OF_LEAGUE, named_warnings("study", 20)),
        Sheet("Formulas", [22, 30, 62], FORMULAS, "detail", one_page=True),
        GROUPS_SHEET,
        STUDY_REFERENCE_SHEET,
    )
    return *shown, feeds.sheet(*wide_feeds(shown))


SHEETS = _sheets()


def new_workbook() -> bytes:
    """The template, with the simulated groups and Denmark as their reference."""
    groups = xm.sample("groups")
    rows = groups.to_frame()[[column.heading for column in COLUMNS]].to_numpy(dtype=object)
    groups_sheet: dict[str, Grid] = {
        "input_groups": to_grid(rows.tolist()),
        "source_groups": [[f"Sample data to overwrite: {groups.name}."]],
    }
    reference = sample_for("reference").select(ages=(40, 98))
    return build(TITLE, SHEETS, groups_sheet | sample_values("reference", reference))
