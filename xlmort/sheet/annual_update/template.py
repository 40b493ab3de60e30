"""What the annual-update workbook looks like."""

from xlmort.actuarial.conventions import CONVENTIONS
from xlmort.sheet.annual_update import balance_sheet, feeds, workings
from xlmort.sheet.changes import read_value
from xlmort.sheet.input_sheets import (
    CURVE_SHEET,
    DATA_SHEET,
    MEMBERS_SHEET,
    REFERENCE_SHEET,
    SAMPLE_CREDIT,
)
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Axis, Chart, Charts, Series
from xlmort.sheet.layout.marks import Marked
from xlmort.sheet.layout.tables import TEXT, Column, LongTable, Table
from xlmort.sheet.layout.text import Contents, Field, Heading, Text
from xlmort.sheet.port import Workbook
from xlmort.strata import SEXES
from xlmort.studies.annual_update.settings import SECTIONS

KIND = "annual-update"
# Layout 2 has more room for warnings, and colours them. Its results are where layout 1 has them.
LAYOUT = 2
NOT_RUN = "Not run yet. The input sheets hold sample data (the fund is simulated) to overwrite."
_SIGNED = "+0.00;-0.00;0.00"
_AGE, _YEAR = Axis("Age", "0"), Axis("Year", "0")
_PER_MILLE = Axis("Deaths per 1,000 person-years", log=True)
_BOTH_SEXES = [Series(sex.title(), "line", look.SEX_COLOURS[sex]) for sex in SEXES]

HEADLINES = Table(
    "headlines",
    [
        Column("Measure", TEXT),
        Column("Sex", TEXT),
        Column("This\nupdate", bold=True),
        Column("95% interval\nfrom"),
        Column("95% interval\nto"),
        Column("Last\nsigned off"),
        Column("Change", _SIGNED, bold=True),
        Column("Revision of\nthe basis", _SIGNED),
    ],
    rows=6,
)
VALUES_BY_AGE = Table(
    "values_by_age",
    [
        Column("Age", TEXT),
        Column(""),
        *(
            Column(f"{sex.title()}\n{measure}")
            for sex in SEXES
            for measure in ("period", "cohort", "annuity")
        ),
    ],
    rows=8,
)
CHECKS = LongTable("checks", [Column("Kind", TEXT, bold=True), Column("Finding", TEXT)], lines=2)
RECORD_COLUMNS = ("This update", "Opening position")


def layout_of(book: Workbook) -> int:
    """The layout of a workbook that is known to be an annual update."""
    return int(float(str(read_value(book, "xlmort_layout"))))


def _fan(sex: str) -> Chart:
    colour = look.SEX_COLOURS[sex]
    base, lower, middle, upper = feeds.FAN_LAYERS
    central, *edges = feeds.LEE_CARTER
    series = [
        Series(base, "base", in_legend=False),
        Series(lower, "band", look.tint(colour, 0.16), "95%"),
        Series(middle, "band", look.tint(colour, 0.36), "80%"),
        Series(upper, "band", look.tint(colour, 0.16), in_legend=False),
        Series("Central", "line", colour, "Basis"),
        Series("Observed", "points", look.INK),
        Series(central, "dashed", look.GREY, "Lee-Carter"),
        *(Series(edge, "thin", look.tint(look.GREY, 0.5), in_legend=False) for edge in edges),
    ]
    return Chart(
        f"title_fan_{sex}", feeds.FAN[sex], _YEAR, Axis("Years", "0", low=10, high=35), series
    )


def _by_age(sex: str) -> Chart:
    series = [
        Series("Observed", "points", look.GREY),
        Series("Fitted", "line", look.SEX_COLOURS[sex]),
        Series("Reference", "dashed", look.AMBER),
    ]
    return Chart(
        f"title_by_age_{sex}", feeds.BY_AGE[sex], Axis("Age", "0", low=20), _PER_MILLE, series
    )


def _by_year(sex: str) -> Chart:
    series = []
    for band, colour in zip(feeds.BANDS, (look.TEAL, look.AMBER, look.NAVY), strict=True):
        series.append(Series(f"Observed {band}", "points", colour, in_legend=False))
        series.append(Series(f"Fitted {band}", "line", colour, f"Ages {band}"))
    return Chart(f"title_by_year_{sex}", feeds.BY_YEAR[sex], _YEAR, _PER_MILLE, series)


def _improvement(sex: str) -> Chart:
    past = zip(feeds.DECADES[:2], (look.tint(look.GREY, 0.6), look.INK), strict=True)
    future = zip(feeds.DECADES[2:], (0.4, 0.7, 1.0), strict=True)
    series = [Series(decade, "dashed", colour) for decade, colour in past]
    series += [Series(d, "line", look.tint(look.SEX_COLOURS[sex], shade)) for d, shade in future]
    x, y = Axis("Age", "0", low=50, high=110), Axis("Fall in mortality a year", "0.0%")
    return Chart(f"title_improvement_{sex}", feeds.IMPROVEMENT[sex], x, y, series)


def _frailty(sex: str) -> Chart:
    first, last = feeds.FRAILTY_YEARS
    series = [Series(first, "dashed", look.GREY), Series(last, "line", look.SEX_COLOURS[sex])]
    x, y = Axis("Age", "0", low=50, high=110), Axis("Mean frailty of survivors", "0.0", low=0)
    return Chart(f"title_frailty_{sex}", feeds.FRAILTY[sex], x, y, series)


def _parameter(name: str, unit: str, number_format: str) -> Chart:
    return Chart(
        f"title_{name}", feeds.PARAMETERS[name], _YEAR, Axis(unit, number_format), _BOTH_SEXES
    )


def _top(title: str, name: str) -> list[Block]:
    """A result sheet's title, and a line that says whose results they are and if they are final."""
    return [Text(title, "title"), Text("Not run yet.", "caption", f"label_{name}", marked=True)]


def _basis_sheet(rate: str, sex: str, title: str) -> Sheet:
    name = f"{rate}_{sex}"
    table = LongTable(
        f"basis_{name}", [Column("Age", "0", bold=True)], Column("", "0.000000"), printed_columns=17
    )
    caption = Text("Ages down, years across. The first 16 years are printed.", "caption")
    return Sheet(f"{rate} {sex}", [6, 10], [*_top(title, name), caption, table], landscape=True)


_FORMATS = {"interest": "0.00%", "paths": "#,##0", "valuation_date": "yyyy-mm-dd"} | dict.fromkeys(
    ("population", "exclude_years", "options"), "@"
)
_SETTINGS: list[Block] = []
for _section, _settings in SECTIONS.items():
    _SETTINGS.append(Heading(_section))
    _SETTINGS += [
        Field(
            f"setting_{s.name}",
            s.label,
            s.default,
            s.help,
            s.choices,
            _FORMATS.get(s.name, "General"),
        )
        for s in _settings
    ]

_STEPS = (
    "This workbook turns deaths and exposures into a mortality basis, values the members on it, "
    "says why that moved, and keeps the sign-off.",
    "1.  Press Mortality > Clear sample. Paste or import your Data, a large Reference and Members.",
    "2.  Look through Settings, above all the interest rate.",
    "3.  Press Mortality > Annual update, and read Summary and Checks. Save under a new name.",
    "4.  Press Mortality > Sign off. Next year, start from that workbook.",
)
_CONTENTS = {
    "Summary": "The answer: life expectancies and annuity factors, against the last sign-off.",
    "Liability": "What the members are owed, when, and the capital for longevity risk.",
    "Change": "Why the liability and the headline figures moved, step by step.",
    "Checks": "Every warning with its severity, and what was read. Read it before signing off.",
    "Settings": "Input: interest, ages, years and model options.",
    "Data": "Input: deaths and exposures of your own population.",
    "Reference": "Input: deaths and exposures of the large population that sets the trend.",
    "Members": "Input: the members to value. Leave it empty for a basis alone.",
    "Curve": "Input, optional: spot rates, in place of a flat rate of interest.",
    "Fit": "Observed against fitted rates, and your spread from the reference.",
    "Trend": "The trend's parameters, its rates of improvement, and frailty.",
    "Residuals": "A heat map of where the model misses.",
    "mu female": "The basis as forces of mortality, by age and year; mu male follows.",
    "q female": "The basis as probabilities of death; q male follows.",
    "Parameters": "The fitted parameters, by sex and year.",
    "By member": "Each member's liability.",
    "Workings": "The headline annuity factors year by year, to check by plain arithmetic.",
    "Audit": "Sign-offs, the settings used, fingerprints of the inputs, and the model's summary.",
}

SHEETS = (
    Sheet(
        "Start",
        [14, 88],
        [
            Text("Annual update of the mortality basis", "title"),
            Text(NOT_RUN, "status", "status_start", lines=4),
            Heading("What to do"),
            *map(Text, _STEPS),
            Text(
                "Without the add-in, close the workbook and run  xlmort update THIS.xlsx --out "
                'NEW.xlsx  and then  xlmort sign-off NEW.xlsx --by "Your name".',
                "note",
            ),
            Text(
                "If a message asks for a reading option, type it in an empty cell above the "
                "headings of that sheet, such as  options: pension_per=month .",
                "note",
            ),
            Heading("Sheets"),
            Contents(_CONTENTS),
            Heading("Conventions"),
            *(Text(convention, "note") for convention in CONVENTIONS),
            Text(
                "Results are values, so no add-in is needed to read them. Cream cells with blue "
                "text are inputs. Sheets, formulas and formatting that you add survive an update.",
                "note",
            ),
            SAMPLE_CREDIT,
        ],
        one_page=True,
    ),
    Sheet(
        "Summary",
        [24, 9, *[13] * 6],
        [
            Text("Annual update", "title", "summary_title"),
            Text("Not run yet.", "status", "status_summary", lines=4),
            Text("", "lead", "summary_answer", lines=5),
            Heading("Headline figures"),
            HEADLINES,
            Text("", "note", "summary_notes", lines=4),
            Heading("Life expectancy and its uncertainty"),
            Charts([_fan(sex) for sex in SEXES], rows=19),
            Heading("Life expectancy in years, and annuity factor, by age"),
            VALUES_BY_AGE,
            Text("", "note", "summary_method", lines=4),
        ],
        one_page=True,
    ),
    Sheet(
        "Liability",
        [40, 15, 16, 16, 17, 17],
        [
            Text("Liability and capital", "title"),
            Text("Not run yet.", "status", "label_liability", lines=4),
            *balance_sheet.LIABILITY_BLOCKS,
        ],
        one_page=True,
    ),
    Sheet(
        "Change",
        [28, 16, *[11] * 6],
        [*_top("Analysis of change", "change"), *balance_sheet.CHANGE_BLOCKS],
        one_page=True,
    ),
    Sheet(
        "Checks",
        [10, 104],
        [*_top("Checks and warnings", "checks"), CHECKS, Marked(CHECKS.name, rows=500)],
    ),
    Sheet(
        "Settings",
        [22, 26, 58],
        [
            Text("Settings", "title"),
            Text("They take effect at the next update. Audit lists those last used.", "caption"),
            *_SETTINGS,
        ],
        "input",
        one_page=True,
    ),
    DATA_SHEET,
    REFERENCE_SHEET,
    MEMBERS_SHEET,
    CURVE_SHEET,
    Sheet(
        "Fit",
        [56, 56],
        [
            *_top("How the model fits your population", "fit"),
            Heading("Observed (points) against fitted (lines), on a log scale"),
            Charts([_by_age(sex) for sex in SEXES], rows=19),
            Charts([_by_year(sex) for sex in SEXES], rows=16),
            Heading("The spread: your mortality as a share of the reference's"),
            Charts(
                [
                    Chart(title, table, x, Axis("Share of the reference", "0%"), _BOTH_SEXES)
                    for title, table, x in (
                        ("title_spread", feeds.SPREAD, Axis("Age", "0", low=20, high=120)),
                        ("title_fading", feeds.FADING, _YEAR),
                    )
                ]
            ),
        ],
        one_page=True,
    ),
    Sheet(
        "Trend",
        [56, 56],
        [
            *_top("The trend in the reference population", "trend"),
            Heading("Parameters by year"),
            Charts(
                [
                    _parameter("alpha", "Log baseline at 75", "0.0"),
                    _parameter("beta", "Rise per year of age", "0.00"),
                ],
                rows=13,
            ),
            Charts(
                [
                    _parameter("kappa", "Coefficient", "General"),
                    _parameter("background", "Deaths per 1,000", "0.0"),
                ],
                rows=13,
            ),
            Heading("Improvement, past (dashed) and forecast, and the frailty that shapes it"),
            Charts([_improvement(sex) for sex in SEXES]),
            Charts([_frailty(sex) for sex in SEXES], rows=13),
        ],
        one_page=True,
    ),
    Sheet(
        "Residuals",
        [11, 8, 6, 1.3],
        [
            *_top("Where the model misses", "residuals"),
            Text(
                "Scaled deviance residuals, ages across. Red is more deaths than fitted and blue "
                "fewer, at full colour from 3. Diagonal stripes are cohorts. White may be no data.",
                "caption",
            ),
            LongTable(
                "residuals",
                [Column("Population", TEXT), Column("Sex", TEXT), Column("Year", "0")],
                Column("", ";;;"),
                heat=3,
            ),
        ],
    ),
    *(_basis_sheet("mu", sex, f"Force of mortality: {sex}") for sex in SEXES),
    *(_basis_sheet("q", sex, f"Probability of dying within the year: {sex}") for sex in SEXES),
    Sheet(
        "Parameters",
        [9, 7, 12],
        [
            *_top("Fitted parameters", "parameters"),
            Text(
                "The trend's, then the spread's (y). Zeta is blank where background is zero.",
                "caption",
            ),
            LongTable(
                "parameters", [Column("Sex", TEXT), Column("Year", "0")], Column("", "0.000000")
            ),
        ],
        "detail",
    ),
    Sheet(
        "By member",
        [24, 12, 12, 18, 18],
        [*_top("Liability by member", "by_member"), *workings.MEMBER_BLOCKS],
        "detail",
    ),
    Sheet(
        "Workings",
        [14, 9, 6, 7, *[11] * 6],
        [*_top("The annuity factors, year by year", "workings"), *workings.WORKING_BLOCKS],
        "detail",
    ),
    Sheet(
        "Audit",
        [40, 72],
        [
            *_top("Audit trail", "audit"),
            Text(
                "A sign-off does not lock the workbook, and the results do not follow later edits. "
                "To see that there were none, run  xlmort verify THIS.xlsx . Without xlmort, "
                "compare Settings with the list below, the totals of the input sheets with Checks, "
                "and Members with By member.",
                "note",
            ),
            LongTable("audit", [Column("Item", TEXT), Column("Value", TEXT)]),
        ],
        "detail",
    ),
    Sheet(
        "Chart data",
        [12] * 10,
        [
            Text("What the charts read", "title"),
            *(Text(title, "caption", name) for name, title in feeds.TITLES.items()),
            *(part for text, table in feeds.CAPTIONED.items() for part in (Heading(text), table)),
            *balance_sheet.FEEDS,
        ],
        "hidden",
    ),
    Sheet(
        "Record",
        [24, 24, 60],
        [
            Text("Record", "title"),
            Text("xlmort keeps the update here. Any edit makes the record unreadable.", "caption"),
            Field("xlmort_template", "Template", KIND, ""),
            Field("xlmort_layout", "Layout", LAYOUT, ""),
            Field("xlmort_sample", "May hold sample data", "yes", ""),
            LongTable("xlmort_record", [Column(heading, "General") for heading in RECORD_COLUMNS]),
        ],
        "hidden",
    ),
)
