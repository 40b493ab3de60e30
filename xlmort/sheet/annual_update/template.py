"""What the annual-update workbook looks like.

The templates annual-update and scheme-update are this one workbook, set up in two ways. Both have
every named range, so an update writes the same results to either. They differ in their sample, in
the order of their sheets, and in which of them are hidden.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

from xlmort.actuarial.conventions import CONVENTIONS
from xlmort.sheet.annual_update import (
    balance_sheet,
    scheme_results,
    scheme_sheets,
    summary,
    workings,
)
from xlmort.sheet.annual_update.blocks import NewPage, NoPrintArea, OptionalTable, SampleLabel
from xlmort.sheet.annual_update.board import pages
from xlmort.sheet.annual_update.chart_ranges import FANS, TRENDS, chart_row, range_blocks
from xlmort.sheet.annual_update.guide import CONTENTS, HIDDEN_NOTE, SHOWN, STEPS
from xlmort.sheet.annual_update.scheme_sample import POPULATION, SCHEME, sample_grid
from xlmort.sheet.annual_update.settings_sheet import settings_sheet
from xlmort.sheet.changes import read_value
from xlmort.sheet.functions.template_text import PASTE_BELOW
from xlmort.sheet.input_sheets import (
    CURVE_SHEET,
    DATA_SHEET,
    MEMBERS_SHEET,
    REFERENCE_SHEET,
    SAMPLE_CREDIT,
)
from xlmort.sheet.layout.book import Block, Sheet, render
from xlmort.sheet.layout.marks import Marked
from xlmort.sheet.layout.tables import TEXT, Column, LongTable, PasteArea
from xlmort.sheet.layout.text import Contents, Field, Heading, Text
from xlmort.sheet.port import Grid, Workbook
from xlmort.strata import SEXES
from xlmort.studies.annual_update import charts

KIND = "annual-update"
# Layout 2 has more room for warnings than layout 1, and colours them. Layout 3 adds a scheme's
# inputs and results, and the board report.
LAYOUT = 3
NOT_RUN = (
    "Not run yet. An input sheet that holds sample data says so above its headings. Replace those "
    "with your own, or run the update on them to try it out."
)
CHECKS = LongTable("checks", [Column("Kind", TEXT, bold=True), Column("Finding", TEXT)], lines=2)
RECORD_COLUMNS = ("This update", "Opening position")
_AGES_DOWN = "Ages down, years across. The first 16 years are printed."
# The title and note of each sheet that an update empties if it has nothing for it, as a spreadsheet
# does not print an empty sheet.
OPTIONAL_SHEETS = {
    **{f"mu_{sex}": (f"Force of mortality: {sex}", _AGES_DOWN) for sex in SEXES},
    **{f"q_{sex}": (f"Probability of dying within the year: {sex}", _AGES_DOWN) for sex in SEXES},
    "by_member": ("Liability by member", workings.MEMBERS_NOTE),
    "residuals": (
        "Where the model misses",
        "Scaled deviance residuals, ages across. Red is more deaths than fitted and blue fewer, at "
        "full colour from 3. Diagonal stripes are cohorts. White may be no data.",
    ),
    "parameters": (
        "Fitted parameters",
        "The trend's come first, and then the spread's. Zeta is blank if the background is zero.",
    ),
    "cash_flows": ("Expected payments", "Year 1 is the twelve months from the valuation date."),
}


def layout_of(book: Workbook) -> int:
    """The layout of a workbook that is known to be an annual update."""
    return int(float(str(read_value(book, "xlmort_layout"))))


def _top(title: str, name: str) -> list[Block]:
    """A result sheet's title, and a line that says whose results they are and if they are final."""
    return [Text(title, "title"), Text("Not run yet.", "caption", f"label_{name}", marked=True)]


def _optional_top(name: str, style: str, lines: int = 1) -> list[Block]:
    """The same, and a note, for a sheet that an update may leave empty."""
    title, note = OPTIONAL_SHEETS[name]
    label = Text("Not run yet.", "caption", f"label_{name}", marked=True)
    return [Text(title, "title", f"title_{name}"), label, Text(note, style, f"note_{name}", lines)]


def _basis_sheet(rate: str, sex: str) -> Sheet:
    name = f"{rate}_{sex}"
    table = OptionalTable(
        f"basis_{name}", [Column("Age", "0", bold=True)], Column("", "0.000000"), printed_columns=17
    )
    blocks = [*_optional_top(name, "caption"), table]
    return Sheet(f"{rate} {sex}", [6, 10], blocks, landscape=True)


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
        replace(SAMPLE_CREDIT, name="sample_credit"),
    ]
    return Sheet("Start", [14, 88], blocks, one_page=True)


def _main_results(setup: str) -> list[Sheet]:
    """The first sheets of results. What a set-up does not lead with goes on its hidden Other."""
    fans: list[Block] = [
        Heading("Life expectancy and its uncertainty"),
        *chart_row(*FANS, rows=17, lines=2),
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
    first: list[Block] = [
        Text("Annual update", "title", "summary_title"),
        Text("Not run yet.", "status", "status_summary", lines=4),
        Text("", "lead", "summary_answer", lines=5),
        Heading("Headline figures"),
        summary.HEADLINES,
        Text("", "note", "summary_notes", lines=3),
        *summary.TREND_BLOCKS,
        *([NewPage(), *words] if scheme else fans),
        Heading("Life expectancy in years, and annuity factor, by age"),
        summary.VALUES_BY_AGE,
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
        Sheet("Summary", [24, 9, *[13] * 6], first),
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
        [*_optional_top("cash_flows", "caption"), scheme_results.CASH_FLOWS],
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
            Heading("Rates of mortality, on a log scale"),
            *chart_row(charts.RATES_BY_AGE.name, charts.RATES_BY_YEAR.name, rows=22, lines=2),
            Heading("Differences in mortality"),
            *chart_row("spread_by_age", "spread_by_year", rows=20, lines=3),
        ],
        one_page=True,
    ),
    Sheet(
        "Trend",
        [56, 56],
        [
            *_top("The trend", "trend"),
            Heading("Over time"),
            *chart_row(*TRENDS[:2], rows=14),
            *chart_row(*TRENDS[2:], rows=14),
            Heading("Over the ages"),
            *chart_row(charts.IMPROVEMENT.name, "frailty", rows=17, lines=3),
        ],
        one_page=True,
    ),
    Sheet(
        "Residuals",
        [11, 8, 6, 1.3],
        [
            *_optional_top("residuals", "caption"),
            OptionalTable(
                "residuals",
                [Column("Population", TEXT), Column("Sex", TEXT), Column("Year", "0")],
                Column("", ";;;"),
                heat=3,
            ),
        ],
    ),
    *(_basis_sheet(rate, sex) for rate in ("mu", "q") for sex in SEXES),
    Sheet(
        "Parameters",
        [9, 7, 14],
        [
            *_optional_top("parameters", "caption"),
            OptionalTable(
                "parameters", [Column("Sex", TEXT), Column("Year", "0")], Column("", "0.000000")
            ),
        ],
        "detail",
    ),
    Sheet(
        "By member",
        [24, 12, 12, 18, 18],
        [*_optional_top("by_member", "note", lines=3), workings.BY_MEMBER],
        "detail",
    ),
    Sheet(
        "Workings",
        [15, 10, 7, 8, *[13] * 6],
        [*_top("The annuity factors, year by year", "workings"), *workings.WORKING_BLOCKS],
        "detail",
    ),
    Sheet(
        "Audit",
        [50, 72],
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
            *range_blocks(),
            *pages.chart_ranges(),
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


def _with_label_marked(sheet: Sheet) -> Sheet:
    """Colour the whole of the line under a sheet's title, which runs on beyond its own cell."""
    table, columns = sheet.blocks[-1], len(sheet.widths)
    if isinstance(table, LongTable) and table.more:
        columns = 40 if table.heat else 7
    names = (b.name for b in sheet.blocks if isinstance(b, Text) and b.marked and b.name)
    return replace(sheet, blocks=[*sheet.blocks, *(Marked(n, columns=columns) for n in names)])


@cache
def sheets_for(setup: str) -> tuple[Sheet, ...]:
    """The workbook's sheets in one of its set-ups, with those that it hides last."""
    headings = sample_grid("records")[0] if setup == SCHEME else scheme_sheets.HEADINGS["records"]
    every = (
        _start(setup, SHOWN[setup]),
        *_main_results(setup),
        pages.board_sheet(with_groups=setup == SCHEME),
        settings_sheet(setup),
        scheme_sheets.records_sheet(tuple(map(str, headings))),
        *_SCHEME_RESULTS,
        *_OTHER_SHEETS,
    )
    by_name = {sheet.name: sheet for sheet in map(_with_label_marked, every)}
    if setup != SCHEME:
        ranges = by_name["Chart data"]
        by_name[ranges.name] = replace(ranges, blocks=[*ranges.blocks, pages.GROUPS_CAPTION])
    shown = [by_name.pop(name) for name in SHOWN[setup]]
    hidden = (
        replace(s, role="hidden", blocks=[*s.blocks, NoPrintArea()]) for s in by_name.values()
    )
    return (*shown, *hidden)


def rendered(title: str, setup: str, values: Mapping[str, Grid]) -> bytes:
    """A new workbook. The caption of each sample in ``values`` lasts only as long as the sample."""
    values, sheets = dict(values), []
    for sheet in sheets_for(setup):
        areas = (block.name for block in sheet.blocks if isinstance(block, PasteArea))
        if (name := next(areas, None)) and values.get(name):
            kind = name.removeprefix("input_")
            label = SampleLabel(kind, str(values[f"source_{kind}"][0][0]))
            values[f"source_{kind}"] = [[PASTE_BELOW]]
            sheet = replace(sheet, blocks=[*sheet.blocks, label])
        elif name:
            values[name.replace("input_", "source_")] = [[PASTE_BELOW]]
        sheets.append(sheet)
    return render(title, sheets, values)
