"""SAINT with its options as inputs, and charts that follow them."""

from xlmort.models.saint.profile import FRAILTIES
from xlmort.models.spread.shock_years import EXCESS_DECAY
from xlmort.sheet.input_sheets import DATA_SHEET, REFERENCE_SHEET
from xlmort.sheet.layout.book import Sheet
from xlmort.sheet.layout.live import Cells, Sentence, Step, Workings
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.samples import sample_inputs
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import ChartData
from xlmort.sheet.templates.fit_options import fit_options
from xlmort.sheet.templates.pasted_tables import data_and_reference, reading_options
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.studies import fit_charts

TITLE = "SAINT explorer"
_STEPS = (
    "This workbook models your population as a large one's trend plus a spread over it.",
    "1.  On Explorer, change an input. The answer and the charts follow.",
    "2.  Say whether your data are a fund or a country, and check the shock years.",
    "3.  Press Clear sample, and paste your own into Data and Reference.",
    "4.  Formulas shows how it is done. For a basis to sign off, use the annual-update template.",
)
_CONTENTS = {
    "Explorer": "The answer, the inputs and the charts.",
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas from the data to the answer.",
    "Data": "Deaths and exposures of your own population.",
    "Reference": "Deaths and exposures of the large population that sets the trend.",
}
_SOURCES = {
    "data": "Data",
    "reference": "Reference",
    "basis": "Forecast",
    "simulation": "Simulation",
    "report": "Report",
}
# SAINT's trend needs the young ages of the reference, whatever ages the data have.
_AGES = (
    f"IF(LEN(reference) = 0, {following.ages_within(20, 98)}, "
    f"{following.ages_within(20, 98, 'reference')})"
)
_LAST_YEAR = "IF(LEN(reference) = 0, data_last_year, MAX(data_last_year, reference_last_year))"
_ANSWER = (
    '"On 1 January " & first_year & ", a " & sex & " aged " & age & '
    '" in " & population_name & " can expect to live another " & FIXED(expectancy, 1) & '
    '" years, with future improvements. A pension of 1 a year is worth " & FIXED(annuity, 2) & '
    '", and between " & FIXED(low, 2) & " and " & FIXED(high, 2) & " in 95% of the simulations."'
)
_interval = (
    'INDEX(MORT_FAN(simulation, age, first_year, sex, "annuity", interest:interest, {}), 2, 6)'
)


def _sheets() -> tuple[Sheet, ...]:
    feeds = ChartData()
    expectancy, rates = (
        feeds.chart(chart, "report", sex="sex")
        for chart in (fit_charts.LIFE_EXPECTANCY_GAIN, fit_charts.RATES_BY_AGE)
    )
    spread, level = (
        feeds.chart(chart, "fit", sex="sex")
        for chart in (fit_charts.SPREAD, fit_charts.TREND_LEVEL)
    )
    # The inputs are given to the fit as a range, so their options are not needed as text.
    *asked, excluded, _ = fit_options(["saint"], _LAST_YEAR, "LEN(reference) > 0")
    return (
        blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
        Sheet(
            "Explorer",
            [20, 24, 98],
            [
                Text(TITLE, "title"),
                blocks.status("provenance", following.basis_in_words()),
                blocks.answer("low + high + annuity + expectancy", _ANSWER),
                *alert(_SOURCES),
                *feeds.row(expectancy, rates, rows=16),
                *feeds.row(spread, level, rows=13),
                Heading("Inputs"),
                *following.population(),
                following.following(blocks.SEX, following.sex_in()),
                following.following(blocks.AGE, following.age_within(65)),
                blocks.INTEREST,
                following.following(blocks.AGES, _AGES),
                Field(
                    "years",
                    "Years fitted",
                    None,
                    "Such as 1980-2010. Blank is 1970 to the latest.",
                    (),
                    "@",
                ),
                excluded,
                blocks.JUMP_OFF,
                Heading("The options of SAINT"),
                *asked,
                Field(
                    "excess_decay",
                    "Excess decay",
                    None,
                    "The share of a shock's excess that is left a year later. Blank is "
                    f"{EXCESS_DECAY}.",
                ),
                Field("frailty", "Frailty", "gamma", "It shapes the oldest ages.", FRAILTIES),
                Field(
                    "persistence",
                    "Persistence",
                    None,
                    "For the plain spread only: the share of it that is left a year later. Blank "
                    "is 0.99.",
                ),
                Field(
                    "trend_gain",
                    "Trend gain",
                    None,
                    "The newest year's weight in the filtered trend. Blank is 0.35, or 0.25 for "
                    "the national spread.",
                ),
                Cells("options", "spread", "trend_gain", labelled=True),
                Heading("Simulation"),
                Field(
                    "paths",
                    "Simulations",
                    2000.0,
                    "For the annuity's interval. More are steadier, and slower.",
                    (),
                    "#,##0",
                ),
                *reading_options(DATA_SHEET, REFERENCE_SHEET),
            ],
            one_page=True,
        ),
        warnings_sheet(_SOURCES, named_warnings("basis", 5)),
        Sheet(
            "Formulas",
            [22, 24, 66],
            [
                Text("From the data to the answer", "title"),
                *data_and_reference(),
                following.extent(),
                Workings([Sentence("model", '="saint"', "caption", 1)]),
                following.extent("reference"),
                Step(
                    "fit",
                    "Fit",
                    '=MORT_FIT("saint", data, ages, years, reference, excluded, options)',
                ),
                Step("basis", "Basis", "=MORT_FORECAST(fit, 50, jump_off)"),
                Step("simulation", "Simulation", "=MORT_SIMULATE(fit, paths, 50, 1, jump_off)"),
                Step("report", "Report", "=MORT_FIT_REPORT(fit, 50, jump_off, age)"),
                Step(
                    "first_year",
                    "Valuation year",
                    '=INDEX(MORT_TABLE(report, "life_expectancy", "year"), 2, 1)',
                ),
                Step(
                    "expectancy",
                    "Life expectancy",
                    '=MORT_LIFE_EXPECTANCY(basis, age, first_year, sex, "cohort")',
                    "0.00",
                ),
                Step(
                    "annuity",
                    "Annuity",
                    "=MORT_ANNUITY(basis, age, first_year, sex, interest:interest)",
                    "0.0000",
                ),
                Step("low", "Its 2.5% point", "=" + _interval.format(0.025), "0.0000"),
                Step("high", "Its 97.5% point", "=" + _interval.format(0.975), "0.0000"),
            ],
            "detail",
            one_page=True,
        ),
        DATA_SHEET,
        REFERENCE_SHEET,
        feeds.sheet(),
    )


def new_workbook() -> bytes:
    """The template, with the sample fund against Denmark."""
    return build(TITLE, _sheets(), sample_inputs())
