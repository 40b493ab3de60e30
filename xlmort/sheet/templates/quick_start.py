"""From data to an annuity in four formulas."""

from xlmort.models.registry import OFFERED_MODELS
from xlmort.sheet.input_sheets import DATA_SHEET
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import LiveTable, Step
from xlmort.sheet.layout.tables import Column, Table
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.samples import sample_for, sample_values
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import ChartData
from xlmort.sheet.templates.fit_options import fit_options
from xlmort.sheet.templates.pasted_tables import pasted_table, read_data, reading_options
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.studies import rate_charts

TITLE = "Quick start: from data to an annuity"
_STEPS = (
    "This workbook fits a model to deaths and exposures, forecasts it, and values an annuity.",
    "1.  On Annuity, change an input and watch the answer follow.",
    "2.  Read its four formulas. Each gives a handle, which is text that the next one takes.",
    "3.  Press Clear sample, and paste a large population of your own into Data.",
    "4.  Enter =MORT_HELP() for the other functions, or =MORT_TABLE(fit) for a fit's tables.",
)
_CONTENTS = {
    "Annuity": "The inputs, the formulas and the answer.",
    "Warnings": "Every warning and note, the worst first.",
    "Data": "Deaths and exposures.",
}
_SOURCES = {"data": "Data", "basis": "Forecast"}
_ANSWER = (
    '"On 1 January " & valuation_year & ", a pension of 1 a year for a " & sex & " aged " & age & '
    '" is worth " & FIXED(annuity, 2) & " on the mortality of " & population_name & ". It is paid '
    'annually in advance, and discounted at " & FIXED(100 * interest, 2) & "%."'
)
_INPUTS: list[Block] = [
    *following.population(),
    Field("model", "Model", "saint", "The model to fit.", OFFERED_MODELS),
    following.following(blocks.AGES, following.ages_within(20, 98)),
    *fit_options(OFFERED_MODELS, "data_last_year"),
    blocks.JUMP_OFF,
    following.following(blocks.SEX, following.sex_in()),
    following.following(blocks.AGE, following.age_within(65, "basis")),
    following.following(blocks.YEAR, following.year_after()),
    blocks.INTEREST,
    following.extent(),
    following.ages_of_basis(),
]
_FORMULAS: list[Block] = [
    pasted_table(DATA_SHEET),
    Step("data", "1  Data", f"=MORT_OWN_DATA({read_data(DATA_SHEET)})"),
    Step("fit", "2  Fit", "=MORT_FIT(model, data, ages, , , excluded, fit_options)"),
    Step("basis", "3  Forecast", "=MORT_FORECAST(fit, 50, jump_off)"),
    Step(
        "annuity",
        "4  Annuity",
        "=MORT_ANNUITY(basis, age, valuation_year, sex, interest:interest)",
        "0.0000",
    ),
]
_BY_AGE = Table(
    "by_age", [Column("Age", "0"), Column("Annuity"), Column("Cohort life expectancy, in years")], 8
)


def _for_each_age(function: str, last: str) -> str:
    return f'=IF(ISERROR(annuity), "", {function}(basis, table_ages, valuation_year, sex, {last}))'


def _sheets() -> tuple[Sheet, ...]:
    feeds = ChartData()
    rates = feeds.chart(rate_charts.RATES_BY_YEAR, "basis", sex="sex", unless="ISERROR(annuity)")
    expectancy = feeds.chart(
        rate_charts.LIFE_EXPECTANCY, "basis", sex="sex", age="age", unless="ISERROR(annuity)"
    )
    by_age = {
        "table_ages": f"={following.ages_down(_BY_AGE.rows, data='basis')}",
        "annuities": _for_each_age("MORT_ANNUITY", "interest:interest"),
        "expectancies": _for_each_age("MORT_LIFE_EXPECTANCY", '"cohort"'),
    }
    contents: list[Block] = [
        Text(TITLE, "title"),
        blocks.status("provenance", following.basis_in_words()),
        blocks.answer("annuity", _ANSWER),
        *alert(_SOURCES),
        Heading("Inputs"),
        *_INPUTS,
        *reading_options(DATA_SHEET),
        Heading("Four formulas"),
        *_FORMULAS,
        Heading("The forecast, for the chosen sex"),
        *feeds.row(rates, expectancy, rows=14),
        Heading("One formula for many ages"),
        LiveTable(_BY_AGE, by_age),
    ]
    return (
        blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
        Sheet("Annuity", [18, 24, 76], contents, one_page=True),
        warnings_sheet(_SOURCES, named_warnings("basis", 5)),
        DATA_SHEET,
        feeds.sheet(),
    )


SHEETS = _sheets()


def new_workbook() -> bytes:
    """The template, with Denmark as its data."""
    return build(TITLE, SHEETS, sample_values("data", sample_for("reference")))
