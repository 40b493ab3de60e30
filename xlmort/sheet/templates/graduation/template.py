"""A table graduated by a law and by a P-spline, and how the curve of deaths has moved."""

from xlmort.data.samples import sample
from xlmort.models.laws.catalogue import LAWS
from xlmort.projection.closing import CLOSING_RULES
from xlmort.sheet.input_sheets import DATA_SHEET
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Charts
from xlmort.sheet.layout.live import Figures, HeatMap, Mirror, Sentence, Step
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.samples import sample_values
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.graduation import charts, distributions
from xlmort.sheet.templates.graduation.charts import Spilt
from xlmort.sheet.templates.pasted_tables import pasted_table, read_data, reading_options
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet

TITLE = "Graduation and distributions"
_STEPS = (
    "This workbook smooths a table of mortality, and shows how the ages at death have moved.",
    "1.  On Graduation, choose a law from the league table, and check its residuals.",
    "2.  Take the graduated rates from Table. They describe the years pooled, with no improvement.",
    "3.  On Distributions, see how much of the gain in life is a shift, and what STAD forecasts.",
    "4.  Press Clear sample, and paste into Data. Distributions needs a large population.",
)
_CONTENTS = {
    "Graduation": "The answer, the inputs, the league table of laws, and the closing of the table.",
    "Table": "The law's rates and their band, by age to 120, beside the data and the P-spline.",
    "Distributions": "The modal age, shift and compression, and STAD beside Lee-Carter.",
    **distributions.CONTENTS,
    "Parameters": "The law fitted to each year: location and scale, with standard errors.",
    "Classic": "The same fits in the textbook's parameters.",
    "Residuals": "How STAD fits, by age and year.",
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas from the data to the answers.",
    "Data": "Deaths and exposures.",
}
_OF_GRADUATION = {"data": "Data", "graduated": "The law", "smoothed": "The P-spline"}
_OF_DISTRIBUTIONS = {
    "data": "Data",
    "stad": "STAD",
    "stad_split": "Shift and compression",
    "annuity_split": "Shift and compression",
}
_BESIDE_STAD = {"lee_carter": "Lee-Carter", "yearly": "The law, by year"}
_OF_YEARLY = {"data": "Data", "yearly": "The law, by year", "law_split": "The law, by year"}
_OTHERS = {"c_stad": "C-STAD", "parts": "Three parts", "ranked": "League table"}
_ADULT_LAWS = tuple(name for name, law in LAWS.items() if law.first_age)
_CLOSINGS = ("law", *CLOSING_RULES)
# A year, and then up to four parameters and their errors, which differ greatly in size.
_PARAMETER_FORMATS = ["0", *["[>=0.01]0.0000;[<=-0.01]-0.0000;0.00E+00"] * 8]
_ERRORS = (
    "Each _se is a standard error, widened by the dispersion. A parameter at a bound has none."
)


def _table(handle: str, name: str, rows: int) -> str:
    return f'MORT_TABLE({handle}, "{name}", , sex, , , {rows})'


def _parameters(name: str, handle: str, table: str, rows: int, frozen: bool = False) -> Spilt:
    return Spilt(name, {_table(handle, table, rows): _PARAMETER_FORMATS}, rows, frozen)


def _first(handle: str, table: str, column: str) -> str:
    return f'INDEX(MORT_TABLE({handle}, "{table}", "{column}", sex), 2, 1)'


def _law(years: str, options: str) -> str:
    return f'MORT_FIT(law, data, ages, {years}, , excluded, "scaled_errors=yes; {options})'


def _spline(closing: str) -> str:
    return f"MORT_GRADUATE(data, chosen_ages, pooled_years, shape, , , , , excluded, {closing})"


def _annuity(basis: str, year: str = "last_year") -> str:
    return f"MORT_ANNUITY({basis}, age, {year}, sex, interest:interest)"


def _formula(row: int) -> str:
    return f'INDEX(MORT_TABLE(graduated, "summary"), {row}, 2)'


def _latest(name: str, count: int) -> str:
    return f'=IF(LEN({name}) = 0, (last_year - {count - 1}) & "-" & last_year, {name} & "")'


_CLOSED = Figures(
    Table(
        "closings", [Column("", TEXT, True), *(Column(r.title(), "0.000") for r in _CLOSINGS)], 2
    ),
    {
        "closed_law": [
            "The law",
            *(_annuity(_law("pooled_years", f'pooled=yes; closing={r}"')) for r in _CLOSINGS),
        ],
        "closed_spline": [
            "P-spline",
            "NA()",
            *(_annuity(_spline(f'"{rule}"')) for rule in CLOSING_RULES),
        ],
    },
)
_GRADUATED = (
    '"Graduated by the " & law & " law over " & pooled_years & ", a " & sex & " aged " & age & '
    '" can expect another " & FIXED(expectancy, 1) & " years, and a pension of 1 a year is worth " '
    '& FIXED(annuity, 2) & ", with no future improvement." & IFERROR(" A P-spline gives " & '
    'FIXED(spline_annuity, 2) & ".", "") & IFERROR(" The best law by BIC is " & best_law & ".", "")'
)
_GRADUATION: list[Block] = [
    Text(TITLE, "title"),
    blocks.provenance("MORT_FORECAST(graduated)"),
    blocks.answer("annuity + expectancy", _GRADUATED),
    *alert(_OF_GRADUATION),
    Heading("Inputs"),
    Field("law", "Law", "makeham", "The league table below ranks them.", _ADULT_LAWS),
    Field("ages", "Ages fitted", "40-98", "Both ends are included.", (), "@"),
    Field("years", "Years pooled", None, "Such as 2008-12. Blank is the last five.", (), "@"),
    blocks.EXCLUDED,
    Field("shape", "Spline's shape", "rising", "Or blank; or such as: rising 50-120", (), "@"),
    Field(
        "closing",
        "Closing",
        "law",
        "What gives the ages above those fitted. With law, the P-spline takes kannisto.",
        _CLOSINGS,
    ),
    blocks.SEX,
    blocks.AGE,
    blocks.INTEREST,
    *reading_options(DATA_SHEET),
    Heading("The graduation"),
    Charts([charts.RATES, charts.RESIDUALS], rows=16),
    Heading("The law's parameters, in both forms"),
    blocks.sentence("formula", _formula(8), 1),
    _parameters("pooled", "graduated", "parameters", 1),
    blocks.sentence("classic_formula", _formula(9), 1),
    _parameters("pooled_classic", "graduated", "classic_parameters", 1),
    Text(f"The year is the last of those pooled. {_ERRORS}", "note"),
    Heading("The annuity under each closing"),
    _CLOSED,
    Heading("League table of laws"),
    Mirror(Table("league", list(charts.LEAGUE.values()), charts.LAWS), "league_rows"),
    Text(
        "Lower BIC is better, and dispersion is near 1 where only chance is left. In a large "
        "population BIC favours more parameters, so look at the residuals too. Life expectancy is "
        "at 65, or at the first age if that is later.",
        "note",
    ),
]


def _measures(measure: str) -> list[str]:
    cases = [("stad", "first_year"), ("stad", "final_year")]
    cases += [(model, "later_year") for model in charts.MODELS]
    return [measure.format(basis, year) for basis, year in cases]


def _lifespan(measure: str) -> str:
    return f'MORT_LIFESPAN({{}}, age, {{}}, sex, "{measure}")'


_BESIDE = Figures(
    Table(
        "beside",
        [
            Column("From the chosen age", TEXT, True),
            *(Column(f"STAD,\n{when} year") for when in ("first", "last")),
            *(Column(f"{model},\n30 years on") for model in charts.MODELS.values()),
        ],
        6,
    ),
    {
        "lives": ["Life expectancy", *_measures("MORT_LIFE_EXPECTANCY({}, age, {}, sex)")],
        "annuities": ["Cohort annuity", *_measures(_annuity("{}", "{}"))],
        "modal_ages": ["Modal age", *_measures(_lifespan("modal age"))],
        "deviations": ["Standard deviation", *_measures(_lifespan("sd"))],
        "disparities": ["Years lost per death", *_measures(_lifespan("disparity"))],
        "ginis": ["Gini coefficient, %", *_measures("100 * " + _lifespan("gini"))],
    },
)
_PARTS = ("change", "shift", "compression_below", "compression_above")
_SPLIT = Figures(
    Table(
        "split",
        [
            Column("First year to last", TEXT, True),
            *map(Column, ("Change", "Shift", "Compression\nbelow mode", "Compression\nabove mode")),
        ],
        2,
    ),
    {
        name: [label, *(_first(report, "totals", part) for part in _PARTS)]
        for name, label, report in (
            ("gain", "Life expectancy", "stad_split"),
            ("cost", "Period annuity", "annuity_split"),
        )
    },
)
_MOVED = (
    '"In " & final_year & " the commonest age at death of a " & sex & " was " & '
    'FIXED(modal_age, 1) & ", and it has " & IF(rise > 0, "risen", "moved") & " by " & '
    'FIXED(rise, 1) & " years a decade since " & first_year & ". Life expectancy at " & age & '
    '" has changed by " & FIXED(gain, 2) & " years: " & FIXED(gain_2, 2) & " from that shift, and "'
    ' & FIXED(gain_3 + gain_4, 2) & " from changes in the spread of deaths."'
)
_DISTRIBUTIONS: list[Block] = [
    Text("How the ages at death have moved", "title"),
    blocks.provenance("MORT_FORECAST(stad)", "stad_provenance"),
    Sentence("moved", blocks.answer("modal_age + rise + gain", _MOVED).formula, lines=3),
    *alert(_OF_DISTRIBUTIONS, "moved", "stad_alert"),
    Heading("Inputs"),
    Field("trend_ages", "Ages for STAD", "30-98", "From 30 or so, to 95 or more.", (), "@"),
    Field(
        "trend_years",
        "Years fitted",
        None,
        "Blank is the last 35. The charts and tables hold up to 70.",
        (),
        "@",
    ),
    Text("The law, sex, age, interest and excluded years are those on Graduation.", "note"),
    Heading("Shift and compression"),
    Charts([charts.DEATHS, charts.STAD_SPLIT], rows=14),
    _SPLIT,
    Heading("STAD's forecast, beside Lee-Carter's and the law's"),
    Charts([charts.MODE, charts.SLOPES], rows=14),
    Charts([charts.EXPECTANCY, charts.SPREAD], rows=14),
    _BESIDE,
    *alert(_BESIDE_STAD, None, "beside_alert"),
]

# The data may end in excluded years, and STAD's forecast curve is counted from there.
_END = 'INDEX(MORT_TABLE(stad_report, "life_expectancy", "year"), 2, 1) - 1'
_last = 'MORT_FIT("gompertz; pooled=yes", data, ages, , , excluded)'
_FORMULAS: list[Block] = [
    Text("From the data to the answers", "title"),
    pasted_table(DATA_SHEET),
    Step("data", "Data", f"=MORT_OWN_DATA({read_data(DATA_SHEET)})"),
    Step("last_year", "Last year with weight", "=" + _first(_last, "parameters", "year")),
    Heading("Graduation"),
    Step("pooled_years", "Years pooled", _latest("years", 5)),
    Step("chosen_ages", "Ages", '=IF(LEN(ages) = 0, "30-120", ages)'),
    Step("graduated", "The law", "=" + _law("pooled_years", 'pooled=yes; closing=" & closing')),
    Step("smoothed", "P-spline", "=" + _spline('IF(EXACT(closing, "law"), "kannisto", closing)')),
    Step(
        "ranked",
        "League table",
        '=MORT_COMPARE_LAWS("all", data, ages, pooled_years, excluded, '
        '"pooled=yes; closing=" & closing)',
    ),
    Step("best_law", "Best law", "=" + _first("ranked", "league", "model")),
    Step(
        "expectancy", "Expectancy", "=MORT_LIFE_EXPECTANCY(graduated, age, last_year, sex)", "0.00"
    ),
    Step("annuity", "Annuity", "=" + _annuity("graduated"), "0.0000"),
    Step("spline_annuity", "On the P-spline", "=" + _annuity("smoothed"), "0.0000"),
    Heading("Distributions"),
    Step("fitted_years", "Years fitted", _latest("trend_years", 35)),
    Step("yearly", "The law, by year", "=" + _law("fitted_years", 'closing=" & closing')),
    Step("stad", "STAD", '=MORT_FIT("stad", data, trend_ages, fitted_years, , excluded)'),
    Step("lee_carter", "Lee-Carter", '=MORT_FIT("lc", data, trend_ages, fitted_years, , excluded)'),
    Step("stad_report", "STAD's report", "=MORT_FIT_REPORT(stad, , , age)"),
    Step("law_split", "The law's split", "=MORT_SHIFT_COMPRESSION(yearly, age)"),
    Step("stad_split", "STAD's split", "=MORT_SHIFT_COMPRESSION(stad, age)"),
    Step(
        "annuity_split", "Of an annuity", "=MORT_SHIFT_COMPRESSION(stad, age, , interest:interest)"
    ),
    Step("first_year", "First year", '=INDEX(MORT_TABLE(stad_split, "summary"), 4, 2)'),
    Step("final_year", "Last year", '=INDEX(MORT_TABLE(stad_split, "summary"), 5, 2)'),
    Step("data_end", "End of its data", "=" + _END),
    Step("later_year", "Forecast year", "=data_end + 30"),
    Step("modal_age", "Modal age", "=MORT_LIFESPAN(stad, age, final_year, sex)", "0.00"),
    Step("rise", "Its rise in a decade", "=10 * " + _first("stad", "dynamics", "drift"), "0.00"),
    *distributions.STEPS,
]
_RATES = {
    _table("graduated", "graduation", charts.AGES): ["0", "#,##0", "#,##0", *["0.000000"] * 4],
    _table("smoothed", "mu", charts.AGES): ["0", "0.000000"],
}
_WARNED = ("graduated", "smoothed", "yearly", "stad", "lee_carter")

SHEETS = (
    blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
    Sheet("Graduation", [17, 16, *[12] * 5, 15, 12], _GRADUATION, one_page=True),
    Sheet(
        "Table",
        [7, 11, 13, *[12] * 4, 9, 12],
        [
            Text("The graduated table", "title"),
            blocks.sentence(
                "table_caption",
                '"Forces of mortality, " & sex & ", " & pooled_years & ". Fitted is the " & law & '
                '" law, within its 95% band, and mu the P-spline. q is 1 - exp(-rate)."',
            ),
            *alert(_OF_GRADUATION, "table_caption", "table_alert"),
            Spilt("rates", _RATES, charts.AGES, frozen=True),
        ],
    ),
    Sheet("Distributions", [24, *[17] * 5], _DISTRIBUTIONS, one_page=True),
    *distributions.SHEETS,
    Sheet(
        "Parameters",
        [8, *[13] * 8],
        [
            Text("The law, year by year", "title"),
            blocks.provenance("MORT_FORECAST(yearly)", "yearly_provenance"),
            *alert(_OF_YEARLY, "yearly_provenance", "yearly_alert"),
            Charts(charts.PARAMETERS, rows=13),
            Charts([charts.LAW_SPLIT], rows=13, wide=True),
            blocks.sentence("yearly_formula", _formula(8), 1),
            Text(_ERRORS, "note"),
            _parameters("by_year", "yearly", "parameters", charts.YEARS),
        ],
        "detail",
        one_page=True,
    ),
    Sheet(
        "Classic",
        [8, *[13] * 8],
        [
            Text("The textbook's parameters, year by year", "title"),
            blocks.sentence("textbook_formula", _formula(9), 1),
            Text(_ERRORS, "note"),
            _parameters("classic", "yearly", "classic_parameters", charts.YEARS, frozen=True),
        ],
        "detail",
        one_page=True,
    ),
    Sheet(
        "Residuals",
        [5, *[1.2] * charts.HEAT_AGES],
        [
            Text("How STAD fits", "title"),
            Charts([charts.STAD_RATES]),
            Text(
                "Ages run across. Red is more deaths than fitted and blue fewer, at full colour "
                "from 3. Diagonal stripes are cohorts, which STAD has no term for.",
                "note",
            ),
            HeatMap("heat", charts.YEARS, charts.HEAT_AGES),
        ],
        "detail",
        one_page=True,
    ),
    warnings_sheet(
        _OF_GRADUATION | _OF_DISTRIBUTIONS | _BESIDE_STAD | _OF_YEARLY | _OTHERS,
        *(named_warnings(handle, 4, f"{handle}_warning") for handle in _WARNED),
    ),
    Sheet("Formulas", [22, 24, 66], _FORMULAS, "detail", one_page=True),
    DATA_SHEET,
    Sheet("Chart data", [14] * (charts.HEAT_AGES + 2), charts.FEEDS, "hidden"),
)


def new_workbook() -> bytes:
    """The template, with Denmark as its data."""
    return build(TITLE, SHEETS, sample_values("data", sample("denmark").select(ages=(0, 98))))
