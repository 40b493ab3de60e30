"""The graduation template's sheets for STAD, C-STAD's cohorts and the three parts of mortality."""

from dataclasses import replace

from xlmort.charts.colours import AMBER, TEAL
from xlmort.models.registry import models_of
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Charts
from xlmort.sheet.layout.live import Figures, HeatMap, Step
from xlmort.sheet.layout.native_charts import RangeChart
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.chart_data import ChartData, Layer
from xlmort.sheet.templates.graduation.formulas import annuity, first, latest_years, law
from xlmort.sheet.templates.study_blocks import fitted_to, fixed, sheet_answer, with_headlines
from xlmort.sheet.templates.warning_blocks import alert, named_warnings
from xlmort.studies import family_charts, fit_charts
from xlmort.studies.shift_compression import split_chart

MOST_YEARS, HEAT_AGES = 150, 91
SPLIT_TITLE = "The change in life expectancy, by period"
OF_STAD = {
    "data": "Data",
    "stad": "STAD",
    "stad_split": "Shift and compression",
    "annuity_split": "Shift and compression",
}
BESIDE_STAD = {"lee_carter": "Lee-Carter", "yearly": "The law, by year"}
_MODELS = {"stad": "STAD", "lee_carter": "Lee-Carter", "yearly": "The law"}
_EFFECTS = "shift", "compression_below", "compression_above"
_WIDTHS = 24, *[17] * 5
_NO_PARTS = blocks.absent("parts")
STEPS: list[Block] = [
    Heading("Distributions"),
    Step("fitted_years", "Years fitted", latest_years("trend_years", 35)),
    Step("yearly", "The law, by year", "=" + law("fitted_years", 'closing=" & closing')),
    Step("stad", "STAD", '=MORT_FIT("stad", data, trend_ages, fitted_years, , excluded)'),
    Step("lee_carter", "Lee-Carter", '=MORT_FIT("lc", data, trend_ages, fitted_years, , excluded)'),
    Step("law_split", "The law's split", "=MORT_SHIFT_COMPRESSION(yearly, age)"),
    Step("stad_split", "STAD's split", "=MORT_SHIFT_COMPRESSION(stad, age)"),
    Step(
        "annuity_split",
        "An annuity's split",
        "=MORT_SHIFT_COMPRESSION(stad, age, , interest:interest)",
    ),
    Step("first_year", "First year", with_headlines("stad_split", "={from}")),
    Step("final_year", "Last year", with_headlines("stad_split", "={to}")),
    Step("later_year", "Forecast year", "=final_year + 30"),
    Step("modal_age", "Modal age", "=MORT_LIFESPAN(stad, age, final_year, sex)", "0.00"),
    Step("rise", "Its rise in a decade", "=10 * " + first("stad", "dynamics", "drift"), "0.00"),
    Heading("Cohorts and parts"),
    Step("one_sex", "The sex shown", "=MORT_SELECT(data, , , shown_sex)"),
    Step("c_stad", "C-STAD", '=MORT_FIT("c-stad", one_sex, cohort_ages, , , excluded)'),
    Step("cohort_age", "Its first age", '=INDEX(MORT_TABLE(c_stad, "standard", "age"), 2, 1)'),
    Step(
        "born_expectancy",
        "The cohort's expectancy",
        '=MORT_LIFE_EXPECTANCY(c_stad, cohort_age, born + cohort_age, sex, "cohort")',
        "0.00",
    ),
    Step(
        "parts",
        "Three parts",
        '=IF(data_first_age > 0, "", MORT_FIT(parts_model, one_sex, , fitted_years, , excluded))',
    ),
    Step(
        "parts_year",
        "Their last year",
        '=IF(LEN(parts) = 0, "", INDEX(MORT_TABLE(parts, "parts_by_age", "year"), 2, 1))',
    ),
]


def _measures(measure: str) -> list[str]:
    cases = [("stad", "first_year"), ("stad", "final_year")]
    cases += [(model, "later_year") for model in _MODELS]
    return [measure.format(basis, year) for basis, year in cases]


def _lifespan(measure: str) -> str:
    return f'MORT_LIFESPAN({{}}, age, {{}}, sex, "{measure}")'


_BESIDE = Figures(
    Table(
        "beside",
        [
            Column("From the chosen age", TEXT, True),
            *(Column(f"STAD,\n{when} year") for when in ("first", "last")),
            *(Column(f"{model},\n30 years on") for model in _MODELS.values()),
        ],
        6,
    ),
    {
        "lives": ["Life expectancy", *_measures("MORT_LIFE_EXPECTANCY({}, age, {}, sex)")],
        "annuities": ["Cohort annuity", *_measures(annuity("{}", "{}"))],
        "modal_ages": ["Modal age", *_measures(_lifespan("modal age"))],
        "deviations": ["Standard deviation", *_measures(_lifespan("sd"))],
        "disparities": ["Years lost per death", *_measures(_lifespan("disparity"))],
        "ginis": ["Gini coefficient, %", *_measures("100 * " + _lifespan("gini"))],
    },
)
_SPLIT_HEADINGS = "Change", "Shift", "Compression\nbelow mode", "Compression\nabove mode"
_SPLIT = Figures(
    Table(
        "split",
        [
            Column("First year to last", TEXT, True),
            *(Column(heading, "+0.00;-0.00;0.00") for heading in _SPLIT_HEADINGS),
        ],
        2,
    ),
    {
        name: [label, *(first(report, "totals", part) for part in ("change", *_EFFECTS))]
        for name, label, report in (
            ("gain", "Life expectancy", "stad_split"),
            ("cost", "Period annuity", "annuity_split"),
        )
    },
)


def _expectancies(feeds: ChartData) -> RangeChart:
    """STAD's fan of the gain in life expectancy, with the other two models' central forecasts."""
    gain, shown = fit_charts.LIFE_EXPECTANCY_GAIN, {"sex": "sex", "age": "age"}
    layers = [Layer(feeds.chart(gain, "stad", **shown), _MODELS["stad"])]
    for model, colour in (("lee_carter", AMBER), ("yearly", TEAL)):
        whole = feeds.chart(gain, model, **shown)
        layers.append(Layer(replace(whole, series=whole.series[-1:]), _MODELS[model], colour))
    return feeds.combined(gain.title, *layers)


def distributions_sheet(feeds: ChartData) -> Sheet:
    """The sheet of STAD's shift and compression."""
    moved = (
        '"In " & final_year & " the commonest age at death of a " & sex & " was " & '
        'FIXED(modal_age, 1) & ", and it has " & IF(rise < 0, "fallen", "risen") & " by " & '
        'FIXED(ABS(rise), 1) & " years a decade since " & first_year & ". Life expectancy at " & '
        f'age & " has changed by " & {fixed("gain", 2)} & " years: " & {fixed("gain_2", 2)} & '
        f'" from that shift, and " & {fixed("gain_3 + gain_4", 2)} & " from changes in the spread '
        'of deaths."'
    )
    deaths = feeds.chart(family_charts.DEATHS_BY_AGE, "stad", sex="sex")
    split = feeds.chart(split_chart(_EFFECTS), "stad_split", sex="sex", title=SPLIT_TITLE)
    contents: list[Block] = [
        Text("How the ages at death have moved", "title"),
        blocks.status("stad_provenance", fitted_to("stad")),
        sheet_answer("moved", "modal_age + rise + gain", moved),
        *alert(OF_STAD, "moved", "stad_alert"),
        following.following(
            blocks.text_field("trend_ages", "Ages for STAD", "From 30 or so, to 95 or more."),
            following.ages_within(30, 98),
        ),
        blocks.text_field("trend_years", "Years fitted", "Blank is the last 35."),
        Text("The law, sex, age, interest and excluded years are those on Graduation.", "note"),
        Heading("Shift and compression"),
        *feeds.row(deaths, split, rows=20),
        _SPLIT,
    ]
    return Sheet("Distributions", _WIDTHS, contents, one_page=True)


def forecast_sheet(feeds: ChartData) -> Sheet:
    """The sheet of STAD's forecast, beside Lee-Carter's and the law's."""
    mode, compression, spread = (
        feeds.chart(chart, "stad", sex="sex")
        for chart in (
            family_charts.MODAL_AGE,
            family_charts.COMPRESSION,
            family_charts.LIFESPAN_SPREAD,
        )
    )
    answer = (
        '"By " & later_year & ", STAD takes the life expectancy of a " & sex & " aged " & age & '
        '" from " & FIXED(lives_2, 1) & " to " & FIXED(lives_3, 1) & " years." & '
        'IFERROR(" Lee-Carter gives " & FIXED(lives_4, 1) & ".", "")'
    )
    contents: list[Block] = [
        Text("STAD's forecast, beside Lee-Carter's and the law's", "title"),
        sheet_answer("forecast_answer", "later_year + modal_age", answer),
        *alert(OF_STAD, "forecast_answer", "forecast_alert"),
        *feeds.row(mode, compression, rows=16),
        Charts([_expectancies(feeds), spread], rows=16),
        Text(
            "The gain is at the chosen age, from each model's own value in the last year. Points "
            "are observed, and the fan is STAD's.",
            "note",
        ),
        _BESIDE,
        *alert(BESIDE_STAD, None, "beside_alert"),
    ]
    return Sheet("Forecast", _WIDTHS, contents, one_page=True)


def cohorts_sheet(feeds: ChartData) -> Sheet:
    """The sheet of C-STAD's completed cohorts."""
    answer = (
        '"A " & sex & " born in " & born & " who reached " & cohort_age & " has a life expectancy '
        'of " & FIXED(born_expectancy, 1) & " more years."'
    )
    by_cohort = family_charts.COHORT_EXPECTANCY, family_charts.COHORT_MODE
    contents: list[Block] = [
        Text("Generation by generation", "title"),
        blocks.status("cohort_provenance", fitted_to("c_stad")),
        sheet_answer("completed", "born_expectancy", answer),
        *alert({"one_sex": "Data", "c_stad": "C-STAD"}, "completed", "cohort_alert"),
        following.following(
            blocks.text_field(
                "cohort_ages", "Ages for C-STAD", "From 40 to 55, and to 95 or more."
            ),
            following.ages_within(50, 98),
        ),
        following.following(
            Field("born", "Year of birth", None, "For the sentence above.", (), "0"),
            "last_year - MAX(50, data_first_age) - 12",
        ),
        *feeds.row(*(feeds.chart(chart, "c_stad") for chart in by_cohort), rows=18),
        Text(
            "A cohort is completed if it is past its modal age, and otherwise mostly forecast. "
            "One that was first seen above the first age has no life expectancy here. For the "
            'figures, enter =MORT_TABLE(c_stad, "cohorts") on a new sheet.',
            "note",
        ),
        named_warnings("c_stad", 5, "cohort_warning"),
    ]
    return Sheet("Cohorts", _WIDTHS, contents, one_page=True)


def _in_last_year(column: str) -> str:
    def table(name: str) -> str:
        return f'MORT_TABLE(parts, "parts_removed", "{name}")'

    return f"INDEX({table(column)}, parts_year - INDEX({table('year')}, 2, 1) + 2, 1)"


def _cost(part: str) -> str:
    return f"FIXED({_in_last_year(f'without_{part}')} - {_in_last_year('life_expectancy')}, 2)"


def parts_sheet(feeds: ChartData) -> Sheet:
    """The sheet of childhood, the young-adult hump and senescence."""
    answer = (
        'IF(LEN(parts) = 0, "The three parts need data from age 0, and these start at " & '
        'data_first_age & ".", "In " & parts_year & " a newborn " & sex & " could expect " & '
        f'FIXED({_in_last_year("life_expectancy")}, 1) & " years. Childhood cost " & '
        f'{_cost("childhood")} & " years, and the young-adult hump " & {_cost("hump")} & ".")'
    )
    charts = family_charts.PARTS, family_charts.YEARS_LOST
    contents: list[Block] = [
        Text("The three parts of mortality", "title"),
        blocks.status("parts_provenance", fitted_to("parts")),
        sheet_answer("costs", "LEN(parts)", answer),
        *alert({"one_sex": "Data", "parts": "Three parts"}, "costs", "parts_alert"),
        Field(
            "parts_model",
            "Model",
            "3c-slc",
            "It needs a nation's data from age 0. The years are those on Distributions.",
            models_of("whole life"),
        ),
        *feeds.row(*(feeds.chart(c, "parts", unless=_NO_PARTS) for c in charts), rows=18),
        Text(
            "The data fix the total. Which deaths count as the hump is partly a convention, so "
            "look at both models.",
            "note",
        ),
        named_warnings("parts", 5, "parts_warning"),
    ]
    return Sheet("Parts", _WIDTHS, contents, one_page=True)


def residuals_sheet(feeds: ChartData) -> Sheet:
    """The sheet of how STAD fits. Its heat map reads the feed named heat."""
    contents: list[Block] = [
        Text("How STAD fits", "title"),
        *feeds.row(feeds.chart(fit_charts.RATES_BY_AGE, "stad", sex="sex"), wide=True),
        Text(
            "Ages run across. Red is more deaths than fitted and blue fewer, at full colour "
            "from 3. Diagonal stripes are cohorts, which STAD has no term for.",
            "note",
        ),
        HeatMap("heat", MOST_YEARS, HEAT_AGES),
    ]
    return Sheet("Residuals", [6, *[0.75] * HEAT_AGES], contents, "detail", one_page=True)
