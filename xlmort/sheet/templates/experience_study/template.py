"""A scheme's experience against a standard table, to explore before a basis is signed off."""

from collections.abc import Mapping
from dataclasses import replace

from xlmort.sheet.annual_update.scheme_sample import sample_caption, sample_grid
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Axis, Chart, Charts, Series
from xlmort.sheet.layout.live import Mirror, Sentence
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.port import Grid
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import item
from xlmort.sheet.templates.experience_study.inputs import INPUT_SHEETS, SETTINGS
from xlmort.sheet.templates.experience_study.steps import STEPS
from xlmort.sheet.templates.warning_blocks import alert, warnings_sheet

TITLE = "Experience study"
_STEPS = (
    "This workbook sets a scheme's deaths against a standard table, and shows what rating factors "
    "do to the basis and the liability. To sign a basis off, use the scheme-update template.",
    "1.  Press Clear sample. Import or paste your Records, Standard table and Improvements.",
    "2.  Say on Columns what any unusual headings mean, and give each tranche's rises on Tranches.",
    "3.  On Settings, give the study period, the table's year, the factors and the valuation.",
    "4.  Read Audit first, then Summary and the other results, and then Warnings.",
)
_CONTENTS = {
    "Summary": "The answer: actual over expected by sex, and the liability.",
    "Settings": "Input: the study, the standard and the valuation.",
    "Age and year": "Actual over expected by age and by year, by lives and by amounts.",
    "Factors": "Actual over expected at each level of each factor.",
    "Effects": "What each factor does to mortality, given the others, with intervals.",
    "Audit": "What the records hold, and the checks on them.",
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas from the inputs to the answer.",
    "Records": "Input: the administrator's extract. It holds personal data.",
    "Columns": "Input, optional: what the extract's headings mean.",
    "Standard table": "Input: the table that the experience is set against.",
    "Improvements": "Input: the standard table's yearly improvements.",
    "Tranches": "Input: each tranche's increase and revaluation, for the liability.",
    "Inflation": "Input, optional: spot rates of inflation.",
}
_OF_STUDY = {"records": "Records", "standard": "Standard", "study": "Study"}
_SOURCES = _OF_STUDY | {"prices": "Inflation", "valuation": "Liability"}
_AGE_BANDS, _YEARS, _LEVELS, _FACTORS, _CHECKS = 12, 25, 42, 6, 36
_FEEDS: list[Block] = []
_NO_FACTORS = 'LEN(IFERROR(INDEX(MORT_TABLE(study, "effects", "factor"), 4, 1), "")) = 0'


def _feed(name: str, handle: str, table: str, columns: list[str], rows: int, unless: str) -> Table:
    """Add a feed, which is not asked for while its handle is blank or ``unless`` holds."""
    live = blocks.table_feed(name, handle, table, columns, rows)
    _FEEDS.append(
        Sentence(f"no_{name}", f"=IFERROR(IF(LEN({handle}) = 0, 1, {unless}), 1)", "caption", 1)
    )
    _FEEDS.append(blocks.unless(f"no_{name}", live))
    return live.table


def _shown(
    name: str,
    handle: str,
    table: str,
    columns: Mapping[str, Column],
    rows: int,
    unless: str = "0",
    lines: int = 1,
) -> Mirror:
    _feed(name, handle, table, list(columns), rows, unless)
    return Mirror(
        Table(name, list(columns.values()), rows, ruled=rows <= _AGE_BANDS), f"{name}_rows", lines
    )


def _too_long(name: str, handle: str, table: str) -> Sentence:
    """A line that says what to do if a table has more rows than its sheet has room for."""
    formula = f'=MORT_TABLE({handle}, ""{table}"")'
    advice = f"This table is too long for the sheet. Enter {formula} on a new one."
    return blocks.sentence(
        f"{name}_overflow",
        f'IF(ISERROR(INDEX({name}_rows, 1, 1)) * (no_{name} = 0), "{advice}", "")',
        1,
    )


_RATIOS = {
    "deaths": Column("Deaths", look.MONEY),
    "expected": Column("Expected", "#,##0.0"),
    "ratio": Column("By lives", "0%", bold=True),
    "low_95": Column("95%\nfrom", "0%"),
    "high_95": Column("95%\nto", "0%"),
    "amounts_ratio": Column("By\namounts", "0%", bold=True),
    "amounts_low_95": Column("95%\nfrom", "0%"),
    "amounts_high_95": Column("95%\nto", "0%"),
    "fitted_ratio": Column("After:\nby lives", "0%"),
    "fitted_amounts_ratio": Column("After: by\namounts", "0%"),
}
_RATIO_WIDTHS = [9, 10, 9, 7, 7, 10, 7, 7, 10, 10]
_MEANING = Text(
    "Each ratio is actual over expected deaths on the standard table, counting lives or weighting "
    "them by pension. Those marked After are on the calibrated basis, and should be near 100%.",
    "note",
)
_LEVEL = {"factor": Column("Factor", TEXT), "level": Column("Level", TEXT)}


def _chart(name: str, weights: str, x: Axis, columns: list[str], rows: int) -> Chart:
    """A chart of the ratios in a feed that a table shows too."""
    prefix, colour = ("", look.NAVY) if weights == "lives" else ("amounts_", look.TEAL)
    return Chart(
        f"By {x.title.lower()}: {weights}",
        blocks.feed(name, *columns, rows=rows),
        x,
        Axis("Actual over expected", "0%", low=0, high=2),
        [
            Series(f"{prefix}ratio", "dots", colour, "On the standard"),
            Series(f"{prefix}low_95", "ticks", look.tint(colour, 0.5), "95% interval"),
            Series(f"{prefix}high_95", "ticks", look.tint(colour, 0.5), in_legend=False),
            Series(f"fitted_{prefix}ratio", "points", look.AMBER, "After"),
        ],
    )


def _by(name: str, heading: str, column: Column, x: Axis, rows: int) -> tuple[Charts, Mirror]:
    columns = {heading: column} | _RATIOS
    charts = [_chart(name, weights, x, list(columns), rows) for weights in ("lives", "amounts")]
    return Charts(charts, rows=17), _shown(name, "study", name, columns, rows)


_AGE_CHARTS, _BY_AGE = _by(
    "by_age", "ages", Column("Ages", TEXT), Axis("Age", named=True), _AGE_BANDS
)
_YEAR_CHARTS, _BY_YEAR = _by("by_year", "year", Column("Year", "0"), Axis("Year", "0"), _YEARS)


def _liability(handle: str) -> str:
    return f'INDEX(MORT_TABLE({handle}, "totals", "liability"), 2, 1)'


def _unless_absent(reason: str, answer: Sentence) -> Sentence:
    """An answer that gives way to the ``reason`` why there is none, if there is such a reason."""
    formula = f"=IF(IFERROR(LEN({reason}), 0) > 0, {reason}, {answer.formula[1:]})"
    return replace(answer, formula=formula)


_IN_WORDS = 'INDEX(MORT_TABLE(study, "basis_in_words"), 2, 1)'
_OWED = (
    f'IF(LEN(valuation) = 0, "", "The liability is " & FIXED({_liability("valuation")}, 0) & " on '
    f'the calibrated basis, and " & FIXED({_liability("unadjusted")}, 0) & " on the standard. The '
    f'calibration changes it by " & FIXED(100 * ({_liability("valuation")} / '
    f'{_liability("unadjusted")} - 1), 1) & "%.")'
)
_STATUS = {"status": Column("Status", TEXT)}
_SUMMARY = Sheet(
    "Summary",
    [12, 10, 14, 16, 8, 9, 10, 7, 7, 10, 10],
    [
        Text(TITLE, "title"),
        Sentence(
            "provenance",
            f'=IFERROR(IF(LEN(records) = 0, "", "For " & {item("records", 1)} & ", at " & '
            f'{item("records", 2)} & "."), "")',
            "status",
            1,
        ),
        replace(_unless_absent("no_study", blocks.answer("LEN(study)", _IN_WORDS)), lines=5),
        *alert(_SOURCES, sex=""),
        Heading("Actual over expected deaths"),
        _shown("totals", "study", "totals", {"sex": Column("Sex", TEXT)} | _RATIOS, 2),
        _MEANING,
        Heading("The liability"),
        replace(
            _unless_absent(
                "no_liability",
                blocks.answer("LEN(valuation) + LEN(unadjusted)", _OWED),
            ),
            name="liability_answer",
        ),
        _shown(
            "owed",
            "valuation",
            "statuses",
            _STATUS
            | {
                "members": Column("Members", look.MONEY),
                "pensions": Column("Yearly pensions", look.MONEY),
                "liability": Column("Liability", look.MONEY, bold=True),
                "share": Column("Share", "0%"),
                "duration": Column("Duration", "0.0"),
            },
            5,
        ),
    ],
    one_page=True,
)
_WITHOUT_FACTORS = (
    'IF(LEN(study) = 0, "", IF(no_by_factor, "No factors are chosen on Settings.", "{}"))'
)
_RESULTS = (
    Sheet(
        "Age and year",
        [12, *(width + 3 for width in _RATIO_WIDTHS)],
        [
            Text("Actual over expected, by age and by year", "title"),
            _MEANING,
            _AGE_CHARTS,
            _YEAR_CHARTS,
            Text("The charts stop at 200%. The tables have every figure.", "note"),
            _BY_AGE,
            _too_long("by_year", "study", "by_year"),
            _BY_YEAR,
        ],
        one_page=True,
    ),
    Sheet(
        "Factors",
        [18, 20, *_RATIO_WIDTHS],
        [
            Text("Actual over expected, by factor", "title"),
            blocks.sentence(
                "factors_note",
                _WITHOUT_FACTORS.format(
                    "Each factor is taken by itself here, so its ratios include the effects of any "
                    "others that go with it. Effects sets them apart."
                ),
            ),
            _MEANING,
            _too_long("by_factor", "study", "by_factor"),
            _shown("by_factor", "study", "by_factor", _LEVEL | _RATIOS, _LEVELS, _NO_FACTORS),
        ],
        one_page=True,
    ),
    Sheet(
        "Effects",
        [18, 20, 11, 11, 12, 11, 11, 12],
        [
            Text("The effect of each factor", "title"),
            *alert(_OF_STUDY, None, "effects_alert", sex=""),
            Heading("Does each factor matter, given the others?"),
            _too_long("tests", "study", "factor_tests"),
            _shown(
                "tests",
                "study",
                "factor_tests",
                {
                    "factor": Column("Factor", TEXT),
                    "statistic": Column("Likelihood ratio", "0.0"),
                    "degrees_of_freedom": Column("Degrees of\nfreedom", "0"),
                    "p_value": Column("p-value", "0.0000", bold=True),
                },
                _FACTORS,
                _NO_FACTORS,
            ),
            Heading("Multiples of the standard's mortality"),
            Text(
                "A member's multiples are multiplied together. They apply in full up to the age at "
                "which effects start to fade. The weight of the data is near 100% where the deaths "
                "decide the effect, and near 0% where its prior does.",
                "note",
            ),
            _too_long("effects", "study", "effects"),
            _shown(
                "effects",
                "study",
                "effects",
                _LEVEL
                | {
                    "lives": Column("Lives", look.MONEY),
                    "deaths": Column("Deaths", look.MONEY),
                    "multiplier": Column("Multiple", "0%", bold=True),
                    "low_95": Column("95%\nfrom", "0%"),
                    "high_95": Column("95%\nto", "0%"),
                    "data_weight": Column("Weight of\nthe data", "0%"),
                },
                _LEVELS,
            ),
        ],
        one_page=True,
    ),
    Sheet(
        "Audit",
        [62, 10, 12, 18],
        [
            Text("Audit of the records", "title"),
            *alert({"records": "Records"}, None, "audit_alert", sex=""),
            Heading("The lives"),
            _shown(
                "statuses",
                "records",
                "statuses",
                _STATUS
                | {
                    "sex": Column("Sex", TEXT),
                    "lives": Column("Lives", look.MONEY),
                    "pensions": Column("Yearly pensions", look.MONEY),
                },
                12,
            ),
            Text(
                'On a new sheet, =MORT_TABLE(records, "factors") lists the possible rating factors '
                'and their levels, and =MORT_TABLE(records, "queries") the ids behind any query.',
                "note",
            ),
            Heading("The checks"),
            Text(
                "Records that cannot be right are refused. Warnings has the detail of the rest.",
                "note",
            ),
            _too_long("checks", "records", "audit"),
            _shown(
                "checks",
                "records",
                "audit",
                {
                    "check": Column("Check", TEXT),
                    "count": Column("Count", look.MONEY),
                    "severity": Column("Result", TEXT, bold=True),
                },
                _CHECKS,
            ),
        ],
        one_page=True,
    ),
)
SHEETS = (
    blocks.start_sheet(
        TITLE, _STEPS, _CONTENTS, "Samples: the scheme, its table and its scale are simulated."
    ),
    _SUMMARY,
    Sheet("Settings", [24, 34, 62], [Text("Settings", "title"), *SETTINGS], "input", one_page=True),
    *_RESULTS,
    warnings_sheet(_SOURCES, sex=""),
    Sheet(
        "Formulas",
        [22, 24, 66],
        [Text("From the inputs to the answer", "title"), *STEPS],
        "detail",
        one_page=True,
    ),
    *INPUT_SHEETS,
    Sheet("Chart data", [14] * 12, _FEEDS, "hidden"),
)


def new_workbook() -> bytes:
    """The template, with the simulated scheme, its standard table and its scale."""
    samples: dict[str, Grid] = {}
    for kind in ("records", "standard", "scale", "tranches"):
        samples[f"input_{kind}"] = sample_grid(kind)[1:]
        samples[f"source_{kind}"] = [[sample_caption(kind)]]
    return build(TITLE, SHEETS, samples)
