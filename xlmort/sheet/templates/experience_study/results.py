"""The experience-study template's sheets of results."""

from dataclasses import replace

from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Sentence
from xlmort.sheet.layout.tables import TEXT, Column
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.chart_data import ChartData, item
from xlmort.sheet.templates.warning_blocks import alert
from xlmort.studies.calibration import charts

_OF_STUDY = {"records": "Records", "standard": "Standard", "study": "Study"}
SOURCES = _OF_STUDY | {"prices": "Inflation", "valuation": "Liability"}
_AGE_BANDS, _YEARS, _LEVELS, _FACTORS, _CHECKS = 12, 20, 32, 6, 36
_NO_STUDY = blocks.absent("study")

_LIMITS = {"low_95": Column("Lower\n95%", "0%"), "high_95": Column("Upper\n95%", "0%")}
_RATIOS = {
    "deaths": Column("Deaths", look.MONEY),
    "expected": Column("Expected", "#,##0.0"),
    "ratio": Column("By lives", "0%", bold=True),
    **_LIMITS,
    "amounts_ratio": Column("By\namounts", "0%", bold=True),
    **{f"amounts_{name}": column for name, column in _LIMITS.items()},
    "fitted_ratio": Column("After:\nby lives", "0%"),
    "fitted_amounts_ratio": Column("After: by\namounts", "0%"),
}
_RATIO_WIDTHS = [9, 10, 9, 7, 7, 10, 7, 7, 10, 10]
_MEANING = Text(
    "Each ratio is actual over expected deaths on the standard table, counting lives or weighting "
    "them by pension, with the limits of its 95% interval. Those marked After are on the "
    "calibrated basis, and should be near 100%.",
    "note",
)
_LEVEL = {"factor": Column("Factor", TEXT), "level": Column("Level", TEXT)}
_SEX, _STATUS = {"sex": Column("Sex", TEXT)}, {"status": Column("Status", TEXT)}
_PENSIONS = {"pensions": Column("Annual pensions", look.MONEY)}


def _figure(handle: str, table: str, column: str) -> str:
    return f'INDEX(MORT_TABLE({handle}, "{table}", "{column}"), 2, 1)'


def _unless_absent(reason: str, answer: Sentence) -> Sentence:
    """An answer that gives way to the ``reason`` why there is none, if there is such a reason."""
    formula = f"=IF(IFERROR(LEN({reason}), 0) > 0, {reason}, {answer.formula[1:]})"
    return replace(answer, formula=formula)


_SCHEME = f"IF(real_records * LEN(population) > 0, population, {item('records', 1)})"
_PROVENANCE = (
    f'=IFERROR(IF(LEN(records) = 0, "", "For " & {_SCHEME} & ", at " & {item("records", 2)} & '
    '"."), "")'
)
_IN_WORDS = (
    f'SUBSTITUTE(SUBSTITUTE({_figure("study", "basis_in_words", "text")}, "Mortality is", '
    'IF(real_records * LEN(population) > 0, "The mortality of " & population & " is", '
    '"Mortality is")), "is given table", "is the given table")'
)
_CALIBRATED, _STANDARD = (_figure(h, "totals", "liability") for h in ("valuation", "unadjusted"))
_LIABILITY = (
    f'IF(LEN(valuation) = 0, "", "The best-estimate liability is " & {blocks.money(_CALIBRATED)} & '
    f'" on the calibrated basis, which is " & FIXED(100 * ABS({_CALIBRATED} / {_STANDARD} - 1), 1) '
    f'& IF({_CALIBRATED} < {_STANDARD}, "% less", "% more") & " than the " & '
    f'{blocks.money(_STANDARD)} & " on the standard table.")'
)
_VAR = _figure("misestimation", "capital", "var")
_MISESTIMATION = (
    'IF(LEN(misestimation) = 0, "", "Mis-estimation risk at 99.5% is " & '
    f'{blocks.money(_figure("misestimation", "capital", "capital"))} & ", or " & '
    f'FIXED(100 * {_VAR}, 1) & "% of the liability. This is the risk that chance in the deaths has '
    'misled the calibration. It does not include the risk in future improvements.")'
)


def summary_sheet(title: str, feeds: ChartData) -> Sheet:
    """The basis in words, the ratios by sex, and the liability with its mis-estimation risk."""
    answer = blocks.answer("LEN(study)", _IN_WORDS)
    liability = blocks.answer("LEN(valuation) + LEN(unadjusted)", _LIABILITY, "liability_answer")
    # A failure of the valuation is told once, in the sentence above this one.
    risk = blocks.answer("misestimation", _MISESTIMATION, "misestimation_answer")
    risk = blocks.unless_missing({"ISERROR(valuation)": ""}, risk)
    by_status = _STATUS | {"members": Column("Members", look.MONEY)} | _PENSIONS
    by_status["liability"] = Column("Liability", look.MONEY, bold=True)
    by_status |= {"share": Column("Share", "0%"), "duration": Column("Duration,\nyears", "0.0")}
    contents: list[Block] = [
        Text(title, "title"),
        Sentence("provenance", _PROVENANCE, "status", 1),
        replace(_unless_absent("no_study", answer), lines=5),
        *alert(SOURCES, sex=""),
        Heading("Actual over expected deaths"),
        feeds.shown("totals", "study", "totals", _SEX | _RATIOS, 2),
        _MEANING,
        Text(
            "The percentages in the sentence at the top are those of the calibrated basis, so "
            "they may differ from these observed ratios.",
            "note",
        ),
        Heading("The liability"),
        _unless_absent("no_liability", liability),
        replace(risk, style="body", lines=3),
        feeds.shown("owed", "valuation", "statuses", by_status, 5),
        blocks.currency_note("liability_currency"),
    ]
    return Sheet("Summary", [12, 10, 14, 16, 8, 9, 10, 7, 7, 10, 10], contents, one_page=True)


def age_and_year_sheet(feeds: ChartData) -> Sheet:
    """The ratios by age and by year, as charts and as tables."""
    drawn = [feeds.chart(chart, "study", unless=_NO_STUDY) for chart in charts.RATIO_CHARTS]
    ages, years = {"ages": Column("Ages", TEXT)}, {"year": Column("Year", "0")}
    contents: list[Block] = [
        Text("Actual over expected, by age and by year", "title"),
        _MEANING,
        *feeds.row(*drawn[:2], rows=17),
        *feeds.row(*drawn[2:], rows=17),
        feeds.shown("by_age", "study", "by_age", ages | _RATIOS, _AGE_BANDS),
        feeds.shown("by_year", "study", "by_year", years | _RATIOS, _YEARS, ruled=False),
    ]
    widths = [14, *(width + 4 for width in _RATIO_WIDTHS)]
    return Sheet("Age and year", widths, contents, one_page=True)


def factors_sheet(feeds: ChartData) -> Sheet:
    """A test of each factor, and the ratios at each of its levels."""
    words = (
        'IF(LEN(study) = 0, "", IF(ISERROR(INDEX(by_factor_rows, 1, 1)), "No factors are chosen on '
        'Settings.", "Each factor is taken by itself here, so its ratios include the effects of '
        'any others that go with it. The Effects sheet sets them apart."))'
    )
    tests = {
        "factor": Column("Factor", TEXT),
        "statistic": Column("Likelihood ratio", "0.0"),
        "degrees_of_freedom": Column("Degrees\nof freedom", "0"),
        "p_value": Column("p-value", '[<0.0001]"<0.0001";0.0000', bold=True),
    }
    contents: list[Block] = [
        Text("Actual over expected, by factor", "title"),
        Heading("Does each factor matter, given the others?"),
        feeds.shown("tests", "study", "factor_tests", tests, _FACTORS, ruled=False),
        Heading("Each factor by itself"),
        blocks.sentence("factors_note", words),
        _MEANING,
        feeds.shown("by_factor", "study", "by_factor", _LEVEL | _RATIOS, _LEVELS, ruled=False),
    ]
    return Sheet("Factors", [18, 20, 11, *_RATIO_WIDTHS[1:]], contents, one_page=True)


def effects_sheet(feeds: ChartData) -> Sheet:
    """The effect of each level given the other factors."""
    effects = {
        **_LEVEL,
        "lives": Column("Lives", look.MONEY),
        "deaths": Column("Deaths", look.MONEY),
        "multiplier": Column("Multiple", "0%", bold=True),
        **_LIMITS,
        "data_weight": Column("Weight of\nthe data", "0%"),
    }
    contents: list[Block] = [
        Text("The effect of each factor", "title"),
        *alert(_OF_STUDY, None, "effects_alert", sex=""),
        *feeds.row(feeds.chart(charts.EFFECTS, "study", unless=_NO_STUDY), rows=22, wide=True),
        Heading("Multiples of the standard's mortality"),
        Text(
            "A member's multiples are multiplied together. They apply in full up to the age at "
            "which effects start to fade. The weight of the data is near 100% where the deaths "
            "decide the effect, and near 0% where its prior does.",
            "note",
        ),
        feeds.shown("effects", "study", "effects", effects, _LEVELS, ruled=False),
    ]
    return Sheet("Effects", [22, 24, 14, 14, 14, 14, 14, 14], contents, one_page=True)


def audit_sheet(feeds: ChartData) -> Sheet:
    """What the records hold, and the checks on them."""
    lives = _STATUS | _SEX | {"lives": Column("Lives", look.MONEY)} | _PENSIONS
    checks = {
        "check": Column("Check", TEXT),
        "count": Column("Count", look.MONEY),
        "severity": Column("Result", TEXT, bold=True),
    }
    contents: list[Block] = [
        Text("Audit of the records", "title"),
        *alert({"records": "Records"}, None, "audit_alert", sex=""),
        Heading("The lives"),
        feeds.shown("statuses", "records", "statuses", lives, 12),
        Text(
            'On a new sheet, =MORT_TABLE(records, "factors") lists the possible rating factors '
            'and their levels, and =MORT_TABLE(records, "queries") the ids behind any query.',
            "note",
        ),
        Heading("The checks"),
        Text("Records that cannot be right are refused. Warnings explains doubtful ones.", "note"),
        feeds.shown("checks", "records", "audit", checks, _CHECKS, ruled=False),
    ]
    return Sheet("Audit", [62, 10, 12, 18], contents, one_page=True)
