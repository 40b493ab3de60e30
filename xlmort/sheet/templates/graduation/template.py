"""A table graduated by a law and by a P-spline, and how the curve of deaths has moved."""

from dataclasses import replace

from xlmort.charts.colours import AMBER
from xlmort.data.samples import sample
from xlmort.models.laws.catalogue import LAWS
from xlmort.projection.closing import CLOSING_RULES
from xlmort.sheet.input_sheets import DATA_SHEET
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Figures, Step
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.samples import sample_values
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import ChartData, Layer, residual_feed
from xlmort.sheet.templates.graduation import distributions
from xlmort.sheet.templates.graduation.distributions import HEAT_AGES, MOST_YEARS
from xlmort.sheet.templates.graduation.formulas import annuity, first, latest_years, law
from xlmort.sheet.templates.graduation.table import GRADUATED_TABLE, LAW_FEED, SPLINE_FEED
from xlmort.sheet.templates.pasted_tables import pasted_table, read_data, reading_options
from xlmort.sheet.templates.printing import FirstRowsPrinted
from xlmort.sheet.templates.study_blocks import fitted_to, sheet_answer, with_headlines
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.sheet.templates.wide_tables import WideFeed, WideTable, wide_feeds
from xlmort.studies import family_charts, graduation_charts
from xlmort.studies.shift_compression import split_chart

TITLE = "Graduation and distributions"
_STEPS = (
    "This workbook smooths a table of mortality, and shows how the ages at death have moved.",
    "1.  On Graduation, choose a law and check its residuals. Laws ranks them all.",
    "2.  Take the graduated rates from Table. They describe the years pooled, with no improvement.",
    "3.  On Distributions, see how much of the gain in life is a shift. Forecast continues it.",
    "4.  Press Clear sample, and paste into Data. Distributions needs a large population.",
)
_CONTENTS = {
    "Graduation": "The answer, the inputs, the parameters, and the extension to high ages.",
    "Table": "The graduated q by age to 120, with its band, beside the data and the P-spline.",
    "Laws": "The league table of laws.",
    "Distributions": "The modal age, and how much of the gain in life is shift or compression.",
    "Forecast": "STAD's forecast, beside Lee-Carter's and the law's.",
    "Cohorts": "Life expectancy by year of birth, with unfinished cohorts completed by C-STAD.",
    "Parts": "Childhood, the young-adult hump and senescence, and what each costs in years.",
    "Parameters": "The law fitted to each year: location and scale, with standard errors.",
    "Classic": "The same fits in the textbook's parameters.",
    "Residuals": "How STAD fits, by age and year.",
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas from the data to the answers.",
    "Data": "Deaths and exposures.",
}
_OF_GRADUATION = {"data": "Data", "graduated": "The law", "smoothed": "The P-spline"}
_OF_YEARLY = {"data": "Data", "yearly": "The law, by year", "law_split": "The law, by year"}
_OTHERS = {"c_stad": "C-STAD", "parts": "Three parts", "ranked": "League table"}
_WARNED = ("graduated", "smoothed", "yearly", "stad", "lee_carter")
_ADULT_LAWS = tuple(name for name, one in LAWS.items() if one.first_age)
_CLOSINGS = ("law", *CLOSING_RULES)
_SEX_SHOWN = "shown_sex, , "
_ERRORS = (
    "Each standard error is widened by the dispersion. A parameter that is at a bound has none."
)
_LAW_AND_YEARS = with_headlines(
    "graduated",
    '"the " & {model} & " law over " & {years} & '
    'IF(EXACT({excluded years} & "", "none"), "", " (excluding " & {excluded years} & ")")',
)
_LEAGUE = {
    "model": Column("Law", TEXT, bold=True),
    "bic_rank": Column("Rank", "0"),
    "parameters": Column("Parameters", "0"),
    "deviance": Column("Deviance", "#,##0.0"),
    "dispersion": Column("Dispersion"),
    "bic": Column("BIC", "#,##0.0"),
    "life_expectancy": Column("Life\nexpectancy"),
    "flags": Column("Flags", TEXT),
}


def _parameters(name: str, handle: str, table: str, rows: int) -> WideTable:
    """A year, and then up to four parameters and their errors, which differ greatly in size."""
    return WideTable(
        name,
        WideFeed.of(name, handle, table, {"years": rows, "columns": 8}, _SEX_SHOWN),
        {"Year": "0"},
        "[>=0.01]0.0000;[<=-0.01]-0.0000;0.00E+00",
        renamed={"_se": ": error"},
    )


def _spline(closing: str) -> str:
    return f"MORT_GRADUATE(data, chosen_ages, pooled_years, shape, , , , , excluded, {closing})"


def _formula(name: str, item: str) -> Block:
    return blocks.sentence(name, ChartData.headline("graduated", item), 1)


_CLOSED = Figures(
    Table(
        "closings", [Column("", TEXT, True), *(Column(r.title(), "0.000") for r in _CLOSINGS)], 2
    ),
    {
        "closed_law": [
            "The law",
            *(annuity(law("pooled_years", f'pooled=yes; closing={r}"')) for r in _CLOSINGS),
        ],
        "closed_spline": [
            "P-spline",
            "NA()",
            *(annuity(_spline(f'"{rule}"')) for rule in CLOSING_RULES),
        ],
    },
)
_INPUTS: list[Block] = [
    Heading("Inputs"),
    *following.population(),
    following.extent(),
    Field("law", "Law", "makeham", "The Laws sheet ranks them.", _ADULT_LAWS),
    following.following(blocks.AGES, following.ages_within(40, 98)),
    blocks.text_field("years", "Years pooled", "Such as 2015-19. Blank is the last five."),
    blocks.EXCLUDED,
    blocks.text_field("shape", "Spline's shape", "Or blank; or such as: rising 50-120", "rising"),
    Field(
        "closing",
        "High ages",
        "law",
        "The extension above the ages fitted. With law, the P-spline takes kannisto.",
        _CLOSINGS,
    ),
    following.following(blocks.SEX, following.sex_in()),
    following.following(blocks.AGE, following.age_within(65)),
    blocks.INTEREST,
    *reading_options(DATA_SHEET),
]
_LAST_FIT = 'MORT_FIT("gompertz; pooled=yes", data, ages, , , excluded)'
_FORMULAS: list[Block] = [
    Text("From the data to the answers", "title"),
    pasted_table(DATA_SHEET),
    Step("data", "Data", f"=MORT_OWN_DATA({read_data(DATA_SHEET)})"),
    Step(
        "shown_sex",
        "Sex shown",
        '=IF(ISERROR(INDEX(MORT_TABLE(data, "totals", "sex"), 1, 1)), "", sex)',
    ),
    Step("all_years", "All years pooled", f"={_LAST_FIT}"),
    Step("last_year", "Last year with weight", "=" + first("all_years", "parameters", "year")),
    Heading("Graduation"),
    Step("pooled_years", "Years pooled", latest_years("years", 5)),
    Step("chosen_ages", "Ages", '=IF(LEN(ages) = 0, "30-120", ages)'),
    Step("graduated", "The law", "=" + law("pooled_years", 'pooled=yes; closing=" & closing')),
    Step("smoothed", "P-spline", "=" + _spline('IF(EXACT(closing, "law"), "kannisto", closing)')),
    Step(
        "ranked",
        "League table",
        '=MORT_COMPARE_LAWS("all", data, ages, pooled_years, excluded, '
        '"pooled=yes; closing=" & closing)',
    ),
    Step("best_law", "Best law", "=" + first("ranked", "league", "model")),
    Step(
        "expectancy", "Expectancy", "=MORT_LIFE_EXPECTANCY(graduated, age, last_year, sex)", "0.00"
    ),
    Step("annuity", "Annuity", "=" + annuity("graduated"), "0.0000"),
    Step("spline_annuity", "On the P-spline", "=" + annuity("smoothed"), "0.0000"),
    *distributions.STEPS,
]


def _graduation(feeds: ChartData) -> Sheet:
    answer = (
        f'"Graduated by " & {_LAW_AND_YEARS} & ", a " & sex & " aged " & age & " can expect '
        'another " & FIXED(expectancy, 1) & " years, and a pension of 1 a year is worth " & '
        'FIXED(annuity, 2) & ", with no future improvement." & IFERROR(" A P-spline gives " & '
        'FIXED(spline_annuity, 2) & ".", "") & IFERROR(" The best law by BIC is " & best_law & '
        '".", "")'
    )
    rates, residuals = (
        feeds.combined(
            of_law.title,
            Layer(feeds.chart(of_law, "graduated", sex="sex")),
            Layer(feeds.chart(of_spline, "smoothed", sex="sex"), "P-spline", AMBER),
        )
        for of_law, of_spline in (
            (family_charts.GRADUATION, graduation_charts.CURVE),
            (family_charts.GRADUATION_RESIDUALS, graduation_charts.RESIDUALS),
        )
    )
    contents: list[Block] = [
        Text(TITLE, "title"),
        blocks.status("provenance", fitted_to("graduated")),
        blocks.answer("annuity + expectancy", answer),
        *alert(_OF_GRADUATION),
        *feeds.row(rates, residuals, rows=16),
        *_INPUTS,
        Heading("The law's parameters, in both forms"),
        _formula("formula", "formula"),
        _parameters("pooled", "graduated", "parameters", 1),
        _formula("classic_formula", "classic formula"),
        _parameters("pooled_classic", "graduated", "classic_parameters", 1),
        Text(f"The year is the last of those pooled. {_ERRORS}", "note"),
        Heading("The annuity under each extension to high ages"),
        _CLOSED,
    ]
    return Sheet("Graduation", [17, 18, *[11] * 7], contents, one_page=True)


def _laws(feeds: ChartData) -> Sheet:
    league = feeds.shown("league", "ranked", "league", _LEAGUE, len(LAWS), _SEX_SHOWN, False)
    contents: list[Block] = [
        Text("League table of laws", "title"),
        sheet_answer("league_answer", "best_law", '"The best law by BIC is " & best_law & "."'),
        Text(
            "Lower BIC is better, and dispersion is near 1 where only chance is left. In a large "
            "population BIC favours more parameters, so look at the residuals too. Life "
            "expectancy is at 65, or at the first age if that is later.",
            "note",
        ),
        *feeds.row(feeds.chart(graduation_charts.BEST_LAWS, "ranked", sex="sex"), wide=True),
        replace(league, lines=2),
    ]
    return Sheet("Laws", [17, 6, 11, 11, 11, 11, 11, 46], contents, one_page=True)


def _table() -> Sheet:
    caption = (
        f'"Probabilities of death, q, for a " & sex & ", graduated by " & {_LAW_AND_YEARS} & '
        '", with their 95% interval. The last column is graduated by a P-spline instead."'
    )
    contents: list[Block] = [
        Text("The graduated table", "title"),
        sheet_answer("table_caption", "graduated", caption),
        *alert(_OF_GRADUATION, "table_caption", "table_alert"),
        FirstRowsPrinted(101),
        GRADUATED_TABLE,
    ]
    return Sheet("Table", [7, *[13] * 8], contents)


def _parameters_by_year(feeds: ChartData) -> tuple[Sheet, Sheet]:
    location, scale = (
        feeds.chart(chart, "yearly", sex="sex")
        for chart in (family_charts.LOCATION, family_charts.SCALE)
    )
    split = feeds.chart(
        split_chart(("shift", "compression", "other")),
        "law_split",
        sex="sex",
        title=distributions.SPLIT_TITLE,
    )
    by_year: list[Block] = [
        Text("The law, year by year", "title"),
        sheet_answer("yearly_provenance", "yearly", fitted_to("yearly"), lines=2),
        *alert(_OF_YEARLY, "yearly_provenance", "yearly_alert"),
        *feeds.row(location, scale, rows=13),
        *feeds.row(split, rows=17, wide=True),
        _formula("yearly_formula", "formula"),
        Text(_ERRORS, "note"),
        FirstRowsPrinted(15),
        _parameters("by_year", "yearly", "parameters", MOST_YEARS),
    ]
    classic: list[Block] = [
        Text("The textbook's parameters, year by year", "title"),
        _formula("textbook_formula", "classic formula"),
        Text(_ERRORS, "note"),
        FirstRowsPrinted(50),
        _parameters("classic", "yearly", "classic_parameters", MOST_YEARS),
    ]
    widths = 8, *[13] * 8
    return (
        Sheet("Parameters", widths, by_year, "detail", one_page=True),
        Sheet("Classic", widths, classic, "detail", one_page=True),
    )


def _sheets() -> tuple[Sheet, ...]:
    feeds = ChartData()
    sources = _OF_GRADUATION | distributions.OF_STAD | distributions.BESIDE_STAD | _OF_YEARLY
    shown = (
        blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
        _graduation(feeds),
        _table(),
        _laws(feeds),
        distributions.distributions_sheet(feeds),
        distributions.forecast_sheet(feeds),
        distributions.cohorts_sheet(feeds),
        distributions.parts_sheet(feeds),
        *_parameters_by_year(feeds),
        distributions.residuals_sheet(feeds),
        warnings_sheet(
            sources | _OTHERS,
            *(named_warnings(handle, 4, f"{handle}_warning") for handle in _WARNED),
        ),
        Sheet("Formulas", [22, 24, 66], _FORMULAS, "detail"),
        DATA_SHEET,
    )
    heat = residual_feed("heat", "stad", MOST_YEARS, HEAT_AGES)
    return *shown, feeds.sheet(LAW_FEED, SPLINE_FEED, heat, *wide_feeds(shown))


SHEETS = _sheets()


def new_workbook() -> bytes:
    """The template, with Denmark as its data."""
    return build(TITLE, SHEETS, sample_values("data", sample("denmark").select(ages=(0, 98))))
