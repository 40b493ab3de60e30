"""SAINT with its options as inputs, and charts that follow them."""

from xlmort.models.saint.profile import FRAILTIES
from xlmort.sheet.input_sheets import DATA_SHEET, REFERENCE_SHEET
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Axis, Chart, Charts, Series
from xlmort.sheet.layout.live import Cells, LiveTable, Step
from xlmort.sheet.layout.tables import Table
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.samples import sample_inputs
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.pasted_tables import data_and_reference, reading_options
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet

TITLE = "SAINT explorer"
_STEPS = (
    "This workbook models your population as a large one's trend plus a slowly fading spread.",
    "1.  On Explorer, change an input. The answer and the charts follow.",
    "2.  Try the fitted jump-off beside the filtered one, or a persistence of 0.9.",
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
    "futures": "Simulation",
    "report": "Report",
}
_ROWS, _FAN_YEARS = 130, 50


def _feed(name: str, table: Table, handle: str, source: str, logs: bool = False) -> LiveTable:
    """Add a feed for a chart. ``source`` is a formula for the name of the handle's table."""
    columns = ", ".join(column.heading for column in table.columns)
    call = f"MORT_TABLE({handle}, {source}, {name}_columns, sex, , , {_ROWS})"
    formula = f"={blocks.or_missing(call, _ROWS, len(table.columns), logs)}"
    return LiveTable(table, {name: formula}, headed=True, texts={f"{name}_columns": columns})


_FAN = blocks.feed("fan", "year", "2.5%", "97.5%", rows=_FAN_YEARS + 1)
_CENTRAL = blocks.feed("central", "year", "central", rows=_FAN_YEARS + 1)
_HISTORY = blocks.feed("history", "year", "observed", "fitted", rows=_ROWS)
_RATES = blocks.feed("rates", "age", "observed", "fitted", rows=_ROWS)
_SPREAD = blocks.feed("spread", "age", "fitted", "filtered", rows=_ROWS)
_LEVEL = blocks.feed("level", "year", "alpha", rows=_ROWS)
_fan = "MORT_FAN(futures, age, fan_years, sex, , , {0.025,0.975})"
_FEEDS: list[Block] = [
    LiveTable(
        _CENTRAL,
        {
            "fan_years": "=first_year - 1 + {" + ";".join(map(str, range(_FAN_YEARS + 1))) + "}",
            "central": "=MORT_LIFE_EXPECTANCY(basis, age, fan_years, sex)",
        },
    ),
    LiveTable(
        _FAN,
        {
            f"fan_{j}": "=" + blocks.or_missing(f"INDEX({_fan}, 0, {j})", _FAN.rows)
            for j in (2, 6, 7)
        },
        headed=True,
    ),
    _feed("history", _HISTORY, "report", '"life_expectancy_by_year"'),
    _feed("rates", _RATES, "report", '"rates_by_age"', logs=True),
    blocks.unless("IFERROR(LEN(reference), 0) = 0", _feed("spread", _SPREAD, "fit", '"spread"')),
    _feed("level", _LEVEL, "report", "level_source"),
    blocks.sentence(
        "level_source", 'IF(LEN(reference) = 0, "parameters", "reference_parameters")', 1
    ),
]

_YEAR = Axis("Year", "0")
_CHARTS = [
    Chart(
        "Period life expectancy",
        _CENTRAL,
        _YEAR,
        Axis("Years", "0"),
        [
            Series("central", "line", look.NAVY, "Forecast"),
            Series("2.5%", "dashed", look.BLUE, "95% interval", table=_FAN),
            Series("97.5%", "dashed", look.BLUE, "97.5%", False, _FAN),
            Series("observed", "points", look.GREY, "Observed", table=_HISTORY),
        ],
    ),
    Chart(
        "The last five years, by age",
        _RATES,
        Axis("Age", "0", low=20),
        Axis("Force of mortality", log=True),
        [
            Series("fitted", "line", look.NAVY, "Fitted"),
            Series("observed", "points", look.GREY, "Observed"),
        ],
    ),
    Chart(
        "The spread at the jump-off",
        _SPREAD,
        Axis("Age", "0", low=20, high=120),
        Axis("Share of the reference", "0%"),
        [
            Series("filtered", "line", look.NAVY, "Filtered"),
            Series("fitted", "dashed", look.AMBER, "Last year's fit"),
        ],
    ),
    Chart(
        "The trend's level (alpha)",
        _LEVEL,
        _YEAR,
        Axis("Log baseline at 75", "0.0"),
        [
            Series("alpha", "line", look.NAVY, "Alpha"),
        ],
    ),
]
_ANSWER = (
    '"On 1 January " & first_year & ", a " & sex & " aged " & age & '
    '" can expect to live another " & FIXED(expectancy, 1) & " years. A pension of 1 a year '
    'is worth " & FIXED(annuity, 2) & '
    '", and between " & FIXED(low, 2) & " and " & FIXED(high, 2) & " in 95% of simulated futures."'
)
_interval = 'INDEX(MORT_FAN(futures, age, first_year, sex, "annuity", interest:interest, {}), 2, 6)'

SHEETS = (
    blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
    Sheet(
        "Explorer",
        [18, 22, 72],
        [
            Text(TITLE, "title"),
            blocks.provenance("basis"),
            blocks.answer("low + high + annuity + expectancy", _ANSWER),
            *alert(_SOURCES),
            Heading("Inputs"),
            blocks.SEX,
            blocks.AGE,
            blocks.INTEREST,
            blocks.AGES,
            Field(
                "years",
                "Years fitted",
                None,
                "Such as 1980-2010. Blank is 1970 to the latest.",
                (),
                "@",
            ),
            blocks.EXCLUDED,
            blocks.JUMP_OFF,
            Field("frailty", "Frailty", "gamma", "It shapes the oldest ages.", FRAILTIES),
            Field(
                "persistence", "Persistence", 0.99, "Share of the spread that is left after a year."
            ),
            Field(
                "trend_gain", "Trend gain", 0.35, "Weight of the newest year in the filtered trend."
            ),
            Cells("options", "frailty", "trend_gain", labelled=True),
            Field(
                "paths", "Simulated paths", 2000.0, "More are steadier, and slower.", (), "#,##0"
            ),
            *reading_options(DATA_SHEET, REFERENCE_SHEET),
            Heading("Charts"),
            Charts(_CHARTS[:2], rows=17),
            Charts(_CHARTS[2:]),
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
            Step(
                "fit", "Fit", '=MORT_FIT("saint", data, ages, years, reference, excluded, options)'
            ),
            Step("basis", "Basis", "=MORT_FORECAST(fit, 50, jump_off)"),
            Step("futures", "Simulation", "=MORT_SIMULATE(fit, paths, 50, 1, jump_off)"),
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
    Sheet("Chart data", [14] * 3, _FEEDS, "hidden"),
)


def new_workbook() -> bytes:
    """The template, with the sample fund against Denmark."""
    return build(TITLE, SHEETS, sample_inputs())
