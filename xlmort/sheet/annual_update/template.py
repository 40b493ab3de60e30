"""What the annual-update workbook looks like.

The templates annual-update and scheme-update are this one workbook, set up in two ways. Both have
every named range, so an update writes the same results to either. They differ in their sample, in
the order of their sheets, and in which of them are hidden.
"""

from dataclasses import replace
from functools import cache

from xlmort.actuarial.conventions import CONVENTIONS
from xlmort.sheet.annual_update import balance_sheet, feeds, scheme_results, scheme_sheets, workings
from xlmort.sheet.annual_update.board import pages
from xlmort.sheet.annual_update.guide import CONTENTS, HIDDEN_NOTE, SHOWN, STEPS
from xlmort.sheet.annual_update.scheme_sample import POPULATION, SCHEME, sample_grid
from xlmort.sheet.annual_update.settings_sheet import settings_sheet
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

KIND = "annual-update"
# Layout 2 has more room for warnings than layout 1, and colours them. Layout 3 adds a scheme's
# inputs and results, and the board report.
LAYOUT = 3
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


def _start(setup: str, shown: list[str]) -> Sheet:
    title = "mortality basis" if setup == POPULATION else "scheme's mortality basis and liability"
    files = "" if setup == POPULATION else "--records EXTRACT --table FILE --improvements FILE "
    blocks: list[Block] = [
        Text(f"Annual update of the {title}", "title"),
        Text(NOT_RUN, "status", "status_start", lines=4),
        Heading("What to do"),
        *map(Text, STEPS[setup]),
        Text(
            f"Without the add-in, close the workbook and run  xlmort update THIS.xlsx {files}--out "
            'NEW.xlsx  and then  xlmort sign-off NEW.xlsx --by "Your name".',
            "note",
        ),
        Text(
            "If a message asks for a reading option, type it in an empty cell above the "
            "headings of that sheet, such as  options: pension_per=month .",
            "note",
        ),
        Heading("Sheets"),
        Contents({name: CONTENTS[name] for name in shown if name in CONTENTS}),
        Text(HIDDEN_NOTE[setup], "note"),
        Heading("Conventions"),
        *(Text(convention, "note") for convention in CONVENTIONS),
        Text(
            "Results are values, so no add-in is needed to read them. Cream cells with blue "
            "text are inputs. Sheets, formulas and formatting that you add survive an update.",
            "note",
        ),
        SAMPLE_CREDIT,
    ]
    return Sheet("Start", [14, 88], blocks, one_page=True)


def _main_results(setup: str) -> list[Sheet]:
    """The first sheets of results. What a set-up does not lead with goes on its hidden Other."""
    fans: list[Block] = [
        Heading("Life expectancy and its uncertainty"),
        Charts([_fan(sex) for sex in SEXES], rows=19),
    ]
    words: list[Block] = [Heading("The basis in words"), scheme_results.BASIS_WORDS]
    statuses: list[Block] = [Heading("By status"), scheme_results.BY_STATUS]
    profit: list[Block] = [
        Heading("Mortality profit: the liability that deaths released, against that expected"),
        scheme_results.MORTALITY_PROFIT,
        Heading("Other movements and data corrections, by cause"),
        scheme_results.OTHER_MOVEMENTS,
    ]
    capital, scheme = balance_sheet.CAPITAL_BLOCKS, setup == SCHEME
    summary: list[Block] = [
        Text("Annual update", "title", "summary_title"),
        Text("Not run yet.", "status", "status_summary", lines=4),
        Text("", "lead", "summary_answer", lines=5),
        Heading("Headline figures"),
        HEADLINES,
        Text("", "note", "summary_notes", lines=4),
        *(words if scheme else fans),
        Heading("Life expectancy in years, and annuity factor, by age"),
        VALUES_BY_AGE,
        Text("", "note", "summary_method", lines=4),
    ]
    liability: list[Block] = [
        Text("Liability" if scheme else "Liability and capital", "title"),
        Text("Not run yet.", "status", "label_liability", lines=4),
        *balance_sheet.TOTAL_BLOCKS,
        *(statuses if scheme else capital),
        *balance_sheet.PAYMENT_BLOCKS,
    ]
    note = balance_sheet.SCHEME_STEPS_NOTE if scheme else balance_sheet.POPULATION_STEPS_NOTE
    change = [*_top("Analysis of change", "change"), *balance_sheet.CHANGE_BLOCKS]
    change += [Text(note, "note"), *(profit if scheme else ())]
    other = [*fans, *capital] if scheme else [*words, *statuses, *profit]
    return [
        Sheet("Summary", [24, 9, *[13] * 6], summary, one_page=True),
        Sheet("Liability", [40, 15, 16, 16, 17, 17], liability, one_page=True),
        Sheet("Change", [36, 16, *[14] * 6], change, one_page=True),
        Sheet("Other", [40, *[15] * 5], [*_top("Other results", "other"), *other], one_page=True),
    ]


_SCHEME_RESULTS = (
    Sheet(
        "Sensitivities",
        [48, 17, 17, 17],
        [*_top("Sensitivities", "sensitivities"), *scheme_results.SENSITIVITY_BLOCKS],
        one_page=True,
    ),
    Sheet(
        "Capital",
        [40, 14, 18, 16, 20],
        [*_top("Capital and risk margin", "capital"), *scheme_results.CAPITAL_BLOCKS],
        one_page=True,
    ),
    Sheet(
        "Cash flows",
        [7, *[16] * 6],
        [
            *_top("Expected payments", "cash_flows"),
            Text("Year 1 is the twelve months from the valuation date.", "caption"),
            scheme_results.CASH_FLOWS,
        ],
    ),
    Sheet(
        "Experience",
        [17, 20, 9, 13, 13, *[16] * 4],
        [
            *_top("Actual against expected deaths", "experience"),
            Text("The percentages are actual over expected. Amounts weight by pension.", "caption"),
            scheme_results.EXPERIENCE,
        ],
    ),
    Sheet(
        "Effects",
        [18, 20, *[11] * 8],
        [*_top("The calibration", "effects"), *scheme_results.EFFECT_BLOCKS],
    ),
    Sheet(
        "Data audit",
        [10, 64, 8, 72],
        [*_top("Audit of the member records", "data_audit"), *scheme_results.AUDIT_BLOCKS],
        landscape=True,
    ),
    Sheet(
        "Reconciliation",
        [36, *[12] * 5],
        [
            *_top("The members since the last sign-off", "reconciliation"),
            Text("It is empty unless the last sign-off had member records too.", "caption"),
            scheme_results.RECONCILIATION,
        ],
    ),
    Sheet(
        "Queries",
        [20, 9, 84],
        [
            *_top("Members to ask the administrator about", "queries"),
            Text("This sheet holds personal data. Only the first rows are printed.", "caption"),
            scheme_results.QUERIES,
        ],
        "detail",
    ),
    Sheet(
        "Base table",
        [6, *[13] * 8],
        [
            *_top("The base table and its improvements", "base_table"),
            Text("", "note", "base_table_notes", lines=2),
            scheme_results.BASE_TABLE,
        ],
    ),
)
_OTHER_SHEETS = (
    Sheet(
        "Checks",
        [10, 104],
        [*_top("Checks and warnings", "checks"), CHECKS, Marked(CHECKS.name, rows=500)],
    ),
    DATA_SHEET,
    REFERENCE_SHEET,
    MEMBERS_SHEET,
    CURVE_SHEET,
    scheme_sheets.COLUMNS_SHEET,
    scheme_sheets.TRANCHES_SHEET,
    scheme_sheets.STANDARD_SHEET,
    scheme_sheets.SCALE_SHEET,
    scheme_sheets.INFLATION_SHEET,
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
            *pages.feeds(),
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
            Field("xlmort_setup", "Set up for", POPULATION, ""),
            LongTable("xlmort_record", [Column(heading, "General") for heading in RECORD_COLUMNS]),
        ],
        "hidden",
    ),
)


@cache
def sheets_for(setup: str) -> tuple[Sheet, ...]:
    """The workbook's sheets in one of its set-ups, with those that it hides last."""
    headings = sample_grid("records")[0] if setup == SCHEME else scheme_sheets.HEADINGS["records"]
    every = (
        _start(setup, SHOWN[setup]),
        *_main_results(setup),
        pages.board_sheet(pages.BY_GROUP.rows if setup == SCHEME else 0),
        settings_sheet(setup),
        scheme_sheets.records_sheet(tuple(map(str, headings))),
        *_SCHEME_RESULTS,
        *_OTHER_SHEETS,
    )
    by_name = {sheet.name: sheet for sheet in every}
    shown = [by_name.pop(name) for name in SHOWN[setup]]
    return (*shown, *(replace(sheet, role="hidden") for sheet in by_name.values()))
