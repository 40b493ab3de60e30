"""The user's data under SAINT and the professions' standard projections, side by side."""

from dataclasses import replace

from xlmort.models.registry import OFFERED_MODELS, models_of
from xlmort.sheet.input_sheets import DATA_SHEET, REFERENCE_SHEET, paste_sheet
from xlmort.sheet.layout.book import Sheet
from xlmort.sheet.layout.live import Cells, LiveTable, Step
from xlmort.sheet.layout.tables import TEXT, Column
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.samples import sample_for, sample_values
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import ChartData
from xlmort.sheet.templates.pasted_tables import data_and_reference, reading_options
from xlmort.sheet.templates.projections import heat_maps
from xlmort.sheet.templates.warning_blocks import alert, warnings_sheet
from xlmort.studies.comparison.backtest import DEFAULT_HORIZON
from xlmort.studies.comparison.charts import ERRORS, PROJECTED_GAIN, PROJECTED_IMPROVEMENT
from xlmort.studies.comparison.projections import (
    MAPPED_AGES,
    MAPPED_YEARS,
)

TITLE = "Standard projections"
_STEPS = (
    "This workbook refits the methods of the professions' standard projections to your data, and "
    "sets them beside SAINT. A refit follows a method, and is not the published table.",
    "1.  Press Clear sample, and paste a nation's deaths by single age into Data.",
    "2.  For the Dutch and Belgian method, paste the pool of countries into Reference.",
    "3.  On Projections, choose your long-term rate. On Inputs, choose the methods and the years.",
    "4.  Read Projections, Improvements and Backtest, and then Warnings.",
)
_CONTENTS = {
    "Projections": "The answer: life expectancy and the annuity under each method.",
    "Inputs": "Input: the methods, the years of data and the backtest.",
    "Improvements": "Each method's annual improvements by age and year, as heat maps.",
    "Backtest": "How each method forecast the years that it had not seen.",
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas from the data to the answer.",
    "Data": "Input: deaths and exposures of a large population.",
    "Reference": "Input, optional: a pool of countries, for ag and SAINT to take their trend from.",
}
_SOURCES = {"data": "Data", "reference": "Reference", "study": ""}
_MODELS = {
    "saint": "The others are measured against this one. Options follow a semicolon.",
    "apci": "In the manner of the UK's CMI, but not the CMI Model.  apci; version=2019",
    "rpec": "The method of the US Scale MP.  rpec; version=2019; long_term_rate=0.01",
    "ag": "The Dutch and Belgian method, which needs Reference.  ag; version=AG2024",
    "fsa-benchmark": "The method of the Danish FSA's benchmark.  fsa-benchmark; lookback=30",
    "": "Any other model, or one of these again with other options. A blank is left out.",
}
_SAINT = (
    '"saint" & IF(LEN(reference) = 0, "", "; spread=national") & '
    'IF(data_last_year >= 2020, "; shock_years=2020-22", "")'
)
_COUNT = len(_MODELS)
_CHOICES = tuple(dict.fromkeys(("saint", *models_of("standard"), *OFFERED_MODELS)))
_SIGNED = "+0.0%;-0.0%;0.0%"
_POOL_SHEET = paste_sheet(
    REFERENCE_SHEET.name,
    "The reference population",
    "Optional, and laid out as Data. It is the pool of countries, summed, whose trend the Dutch "
    "and Belgian method follows; in that standard it includes the country itself. SAINT then takes "
    "its trend from it too. Only the first rows are printed.",
)
_METHOD = {"method": Column("Method", TEXT, bold=True)}
_VALUES = _METHOD | {
    "life_expectancy": Column("Cohort life\nexpectancy"),
    "period_life_expectancy": Column("Period life\nexpectancy"),
    "annuity": Column("Annuity", "0.000", bold=True),
    "difference": Column("Against\nthe first", _SIGNED),
    "long_term_rate": Column("Long-term\nrate used", "0.00%"),
    "equivalent_rate": Column("Rate to match\nthe first", "0.00%", bold=True),
    "remark": Column("Remarks", TEXT),
}
_SCORES = _METHOD | {
    "origins": Column("Refits", "0"),
    "rmse": Column("Log rates:\nRMS error", "0.0%", bold=True),
    "mean_error": Column("Log rates:\nmean error", _SIGNED),
    "actual_over_expected": Column("Actual over\nexpected", "0.0%"),
    "life_expectancy_error": Column("Expectancy:\nmean error", "+0.00;-0.00;0.00"),
    "annuity_rmse": Column("Annuity:\nRMS error", "0.0%"),
    "revision_rms": Column("Revision of\nthe annuity", "0.0%"),
}
_MAPPED_ROWS, _MAPPED_COLUMNS = _COUNT * MAPPED_AGES.size, heat_maps.LABEL_COLUMNS + MAPPED_YEARS
_mapped = f'MORT_TABLE(study, "improvements", , sex, , , {_MAPPED_ROWS})'
_MAPPED = LiveTable(
    blocks.feed("mapped", *[""] * _MAPPED_COLUMNS, rows=_MAPPED_ROWS),
    {"mapped": "=" + blocks.or_missing(_mapped, _MAPPED_ROWS, _MAPPED_COLUMNS)},
    headed=True,
)
_origins, _ages, _last_year = (
    ChartData.headline("study", name)
    for name in ("backtest origins", "backtest ages", "last year of data")
)
_WORDS = 'INDEX(MORT_TABLE(study, "in_words", "text", sex), 2, 1)'


def _sheets() -> tuple[Sheet, ...]:
    feeds = ChartData()
    expectancy, improvement, errors = (
        feeds.chart(chart, "study", sex="sex")
        for chart in (PROJECTED_GAIN, PROJECTED_IMPROVEMENT, ERRORS)
    )
    first, *others = (
        Field(f"model_{place}", f"Method {place}", model or None, advice, _CHOICES, "@", False)
        for place, (model, advice) in enumerate(_MODELS.items(), 1)
    )
    return (
        blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
        Sheet(
            "Projections",
            [26, 11, 11, 9, 9, 10, 13, 48],
            [
                Text(TITLE, "title"),
                blocks.provenance("study", population=True),
                blocks.answer(_WORDS, _WORDS),
                *alert(_SOURCES),
                Heading("Your choices"),
                Field(
                    "long_term_rate",
                    "Long-term rate for apci",
                    0.015,
                    "Yours to choose. The method has no default, and 1.50% is an example, not "
                    "advice.",
                    (),
                    "0.00%",
                ),
                following.following(blocks.SEX, following.sex_in()),
                following.following(
                    replace(blocks.AGE, help="In whole years."), following.age_within(65)
                ),
                blocks.INTEREST,
                Heading("Side by side"),
                replace(
                    feeds.shown("compared", "study", "values", _VALUES, _COUNT, "sex, , "), lines=4
                ),
                Text(
                    "The annuity is paid annually in advance. The rate to match the first is the "
                    "long-term rate at which a method gives the first one's annuity. It makes up "
                    "for any difference in the starting level as well as in the trend. Each "
                    "method tapers its rate at old ages in its own way, so two methods' rates are "
                    "not on a par.",
                    "note",
                ),
                *feeds.row(expectancy, improvement, rows=19),
            ],
            one_page=True,
        ),
        Sheet(
            "Inputs",
            [20, 34, 66],
            [
                Text("Inputs", "title"),
                Heading("Methods"),
                following.following(first, _SAINT),
                *others,
                Cells("models", "model_1", f"model_{_COUNT}"),
                Heading("Data"),
                *following.population(),
                Field(
                    "last_year",
                    "Last year of data",
                    None,
                    "Later years are left out. Blank is the latest. 2019 stops before the "
                    "pandemic.",
                ),
                blocks.EXCLUDED,
                replace(
                    blocks.AGES, value=None, help="Such as 20-95. Blank lets each take its own."
                ),
                Field(
                    "years",
                    "Years fitted",
                    None,
                    "Such as 1980-2019. Blank lets each take its own.",
                    (),
                    "@",
                ),
                Heading("Values"),
                Field(
                    "valuation_year",
                    "Year",
                    None,
                    "Values are on 1 January of this year. Blank is the one after the data.",
                ),
                replace(
                    blocks.JUMP_OFF,
                    help="For SAINT and other models. A standard starts as its own method says.",
                ),
                Heading("Backtest"),
                Field(
                    "origins",
                    "Refit to",
                    None,
                    "The last year of each refit, such as 2005-09. Blank is the ten before the "
                    "last. With none there is no backtest, and the workbook answers sooner.",
                    (),
                    "@",
                ),
                *reading_options(DATA_SHEET, _POOL_SHEET),
            ],
            "input",
            one_page=True,
        ),
        Sheet(
            "Improvements",
            heat_maps.WIDTHS,
            [
                Text("Annual improvements", "title"),
                blocks.sentence(
                    "improvements_of",
                    '"The annual fall in the force of mortality of " & sex & "s, with ages up and '
                    "years across. Blue is falling mortality and red is rising. The data "
                    'end in " & '
                    f'{_last_year} & ". Earlier years are as each method fits them, and are '
                    'blank before its first year."',
                ),
                heat_maps.HeatMaps("mapped", _COUNT),
            ],
            one_page=True,
        ),
        Sheet(
            "Backtest",
            [36, 7, *[13] * 6],
            [
                Text("Backtest", "title"),
                blocks.sentence(
                    "backtest_terms",
                    f'IF(EXACT({_origins} & "", "none"), "There is no backtest: see Inputs.", '
                    f'"Each method is refitted to the years up to " & IF(LEN({_origins}) > 4, '
                    f'"each of ", "") & {_origins} & ", '
                    f'and scored on up to {DEFAULT_HORIZON} that follow, at ages " & '
                    f'{_ages} & ". These figures are for " & sex & "s.")',
                ),
                feeds.shown("scores", "study", "backtest", _SCORES, _COUNT, "sex, , "),
                Text(
                    "An error is observed less forecast, so a negative mean error in log rates is "
                    "mortality forecast too high. Expectancy, in years, and the annuity are "
                    "period values. A revision is what one more year of data does to the annuity. "
                    "Every refit has today's settings and long-term rate, which were not known "
                    "then. For a blank row, see Projections and Warnings.",
                    "note",
                ),
                *feeds.row(errors, rows=20, wide=True),
            ],
            one_page=True,
        ),
        warnings_sheet(_SOURCES),
        Sheet(
            "Formulas",
            [22, 24, 66],
            [
                Text("From the data to the answer", "title"),
                *data_and_reference(),
                following.extent(),
                Step(
                    "study",
                    "Projections",
                    "=MORT_COMPARE_PROJECTIONS(models, data, reference, interest:interest, "
                    "long_term_rate:long_term_rate, age, valuation_year:valuation_year, "
                    "last_year:last_year, excluded, ages, years, jump_off, origins)",
                ),
                Text(
                    'To work with one of the fits, enter =MORT_MODEL(study, "apci") with '
                    "the method as "
                    "it is typed on Inputs. MORT_BASIS takes that as the improvements of a table "
                    "of your own, and MORT_EQUIVALENT_LONG_TERM_RATE matches it to any other "
                    "basis.",
                    "note",
                ),
            ],
            "detail",
            one_page=True,
        ),
        DATA_SHEET,
        _POOL_SHEET,
        feeds.sheet(_MAPPED),
    )


def new_workbook() -> bytes:
    """The template, with Denmark as its data and no reference."""
    return build(TITLE, _sheets(), sample_values("data", sample_for("reference")))
