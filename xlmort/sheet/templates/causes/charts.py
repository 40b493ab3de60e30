"""The charts and tables of the template for causes of death."""

from dataclasses import dataclass

from xlsxwriter.utility import xl_rowcol_to_cell

from xlmort.sheet.layout import look
from xlmort.sheet.layout.charts import Axis, Chart, Series
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.templates.chart_data import ChartData, rows_of
from xlmort.studies.causes.systems import SIZES

CAUSES, POPULATIONS, LONGEST_HORIZON, SETS, PROJECTED = 6, 8, 50, 45, 280
YEARS, BREAK_ROWS = 130, 36
COLOURS = (look.TEAL, look.NAVY, look.RED, look.AMBER, "#7B5EA7", "#6BAED6", look.GREY, "#8C6D31")
YEAR, RATE = Axis("Year", "0"), Axis("Standardised rate", log=True)
# The population shown, with all its causes or with the one chosen; and the set of partners shown.
ALL, CHOSEN = "sex, shown_group, ", "sex, shown_group, chosen_cause"
_PARTNERS = "partner_sex, shown_set, chosen_cause"
_P, _SIGNED = "0.000", "+0.00;-0.00;0.00"
_SLOTS = range(1, CAUSES + 1)
FEEDS = ChartData()

for _j in _SLOTS:
    FEEDS.label(
        f"cause_{_j}",
        f'INDEX(MORT_TABLE(study, "equations", "cause", sex, shown_group), {_j + 1}, 1)',
    )


def _unused(j: int) -> str:
    return f'EXACT(cause_{j}, " ")'


def _each(name: str, handle: str, table: str, columns: list[str], rows: int) -> list[Table]:
    return [
        FEEDS.of(
            f"{name}_{j}",
            handle,
            table,
            columns,
            rows,
            f"{ALL}cause_{j}",
            unless=_unused(j) * (j > 1),
            like=f"{name}_1",
        )
        for j in _SLOTS
    ]


def words(*names: str) -> dict[str, Column]:
    """Columns of text, headed by their own names."""
    return {name: Column(name.replace("_", " ").capitalize(), TEXT) for name in names}


_CHANGES = _each("path", "study", "scenario", ["years_after", "change"], LONGEST_HORIZON + 1)
SCENARIO = Chart(
    FEEDS.label("scenario_title", '"What has followed such a change in " & shocked'),
    _CHANGES[0],
    Axis("Years after", "0", low=0),
    Axis("Change in the rate", "0%"),
    [
        Series("change", "line", colour, f"cause_{j}", table=table)
        for j, colour, table in zip(_SLOTS, COLOURS, _CHANGES, strict=False)
    ],
)

FEEDS.computed(
    "matrix",
    {"shock": rows_of("study", "response_matrix", '"shock"', ALL, 12)}
    | {
        f"cause {j}": f"IF({_unused(j)}, NA(), "
        f"{rows_of('study', 'response_matrix', f'cause_{j}', ALL, 12)})"
        for j in _SLOTS
    },
    12,
)


@dataclass(frozen=True)
class Responses:
    """The matrix under the causes' own names, shaded by the size of each response."""

    name: str

    def draw(self, page: Page) -> None:
        """Draw the matrix with its headings and shading."""
        canvas, sheet, top = page.canvas, page.worksheet, page.row
        canvas.define(self.name, page.area(CAUSES + 1, CAUSES + 1))
        for i in range(CAUSES + 1):
            for j in range(CAUSES + 1):
                align, grid = "right" if j else "left", canvas.values[f"matrix_{j}"]
                style = canvas.format("ruled" if i else "header", align=align, num_format=_SIGNED)
                value = grid[i][0] if i < len(grid) else None
                formula = f'=IFERROR(INDEX(matrix_{j}, {i + 1}, 1), "")'
                stored = value if isinstance(value, str | float) else " "
                sheet.write_formula(page.row, j, formula, style, stored)
            page.next_row(19)
        corner = xl_rowcol_to_cell(top + 1, 1)
        for bound, strength in zip(sorted(SIZES.values(), reverse=True), (0.7, 0.25), strict=True):
            shade = canvas.workbook.add_format({"bg_color": look.tint(look.AMBER, strength)})
            rule = {"type": "formula", "criteria": f"=ABS(N({corner}))>={bound}", "format": shade}
            sheet.conditional_format(top + 1, 1, top + CAUSES, CAUSES, rule)


_RATES = _each("rate", "linked", "standardised", ["year", "recorded", "linked", "at_break"], YEARS)
RATES = Chart(
    "Rates as recorded (points, large at a break) and linked",
    _RATES[0],
    YEAR,
    RATE,
    [
        series
        for j, colour, table in zip(_SLOTS, COLOURS, _RATES, strict=False)
        for series in (
            Series("linked", "line", colour, f"cause_{j}", table=table),
            Series("recorded", "points", colour, in_legend=False, table=table),
            Series("at_break", "dots", colour, in_legend=False, table=table),
        )
    ],
)
RATIOS = FEEDS.shown(
    "link_ratios",
    "linked",
    "ratios",
    words("cause")
    | {"year": Column("Break", "0"), "ratio": Column("New over old", _P)}
    | words("source"),
    BREAK_ROWS,
    ALL,
    ruled=False,
)

CHI_SQUARED = {
    "statistic": Column("Statistic"),
    "df": Column("Degrees of\nfreedom", "0"),
    "p_value": Column("p-value", _P),
}
_TRACE = {"rank": Column("Rank", "0"), "trace": Column("Trace"), "scaled": Column("Scaled\ntrace")}
_TRACE |= {"critical_value": Column("Critical\nvalue"), "p_value": Column("p-value", _P)}
EXCLUSIONS = FEEDS.shown(
    "exclusions",
    "study",
    "exclusion_tests",
    words("excluded") | CHI_SQUARED | words("verdict"),
    13,
    ALL,
    False,
)
RESIDUALS = FEEDS.shown("residuals", "study", "residual_tests", words("test") | CHI_SQUARED, 6, ALL)
RANKS = FEEDS.shown(
    "ranks", "study", "rank_tests", words("case") | _TRACE | words("used"), 5 * 12, ALL, ruled=False
)
EQUATIONS = FEEDS.shown(
    "equations",
    "study",
    "equations",
    words("cause")
    | {"short_run_links": Column("Moved next year by", TEXT)}
    | {"long_run_links": Column("Pulled by", TEXT)}
    | {"exogeneity_p_value": Column("No pull:\np-value", _P)}
    | {f"{run}_run_correlation": Column(f"Correlation,\n{run} run") for run in ("long", "short")}
    | {"deterministic_correlation": Column("Correlation,\nfree trend")}
    | words("leads"),
    12,
    ALL,
    ruled=False,
)
_PARTS = ["year", "change", "long_run_with_drift", "short_run"]
PARTS = Chart(
    FEEDS.label("parts_title", '"The yearly change in " & chosen_cause & ", and its parts"'),
    FEEDS.of("parts", "study", "components", _PARTS, YEARS, CHOSEN),
    YEAR,
    Axis("Change in the log rate", "0.00"),
    [
        Series("change", "points", look.INK, "Observed"),
        Series("long_run_with_drift", "line", look.NAVY, "Long run, with the drift"),
        Series("short_run", "line", look.AMBER, "Short run"),
    ],
)

_side_by_side = rows_of("study", "trends_side_by_side", "", ", , ", YEARS)
TRENDS = Chart(
    "The first component of each population's common trends",
    FEEDS.computed(
        "trend",
        {f"column {j}": f"INDEX({_side_by_side}, 0, {j + 1})" for j in range(POPULATIONS + 1)},
        YEARS,
    ),
    YEAR,
    Axis("Score", "0"),
    [
        Series(f"column {j}", "line", colour, FEEDS.label(f"whose_{j}", f"INDEX(trend_{j}, 1, 1)"))
        for j, colour in enumerate(COLOURS, 1)
    ],
)
SHARES = FEEDS.shown(
    "variance",
    "study",
    "variance_shares",
    {"component": Column("Component", "0"), "share": Column("Share of\nthe variance", "0.0%")},
    12,
    ALL,
    ruled=False,
)
TREND_RANKS = FEEDS.shown(
    "trend_ranks", "study", "trend_rank_tests", _TRACE | words("used"), 12, "partner_sex, , ", False
)

PARTNERS = FEEDS.shown(
    "screen",
    "partners",
    "partners",
    words("cause")
    | {"group": Column("Partners", TEXT)}
    | words("screen", "case")
    | {"lags": Column("Lags", "0")}
    | {"mape_lee_carter": Column("MAPE of logs,\nLee-Carter", "0.00%")}
    | {"mape_li_lee": Column("MAPE of logs,\nLi-Lee", "0.00%")}
    | {"rate_error_lee_carter": Column("Error in rates,\nLee-Carter", "0%")}
    | {"rate_error_li_lee": Column("Error in rates,\nLi-Lee", "0%")}
    | words("better"),
    SETS,
    "partner_sex, , ",
    ruled=False,
)
_THREE = {"observed": "Observed", "lee_carter": "Lee-Carter", "li_lee": "Li-Lee"}
BACKTEST = Chart(
    FEEDS.label("backtest_title", 'shown_set & ": " & chosen_cause'),
    FEEDS.of("tested", "partners", "standardised", ["year", *_THREE], 4 * YEARS, _PARTNERS),
    YEAR,
    Axis("Standardised rate", "0.0000"),
    [
        Series(column, "points", colour, label)
        for (column, label), colour in zip(
            _THREE.items(), (look.INK, look.RED, look.TEAL), strict=True
        )
    ],
)
EXPLAINED = FEEDS.shown(
    "explained",
    "partners",
    "explanation_ratios",
    words("population") | {"common": Column("Common trend"), "both": Column("With its own")},
    4,
    _PARTNERS,
)
FORECASTS = FEEDS.shown(
    "projected",
    "partners",
    "forecasts",
    words("population")
    | {"year": Column("Year", "0"), "age": Column("From age", "0")}
    | {column: Column(label, "0.000000") for column, label in _THREE.items()},
    PROJECTED,
    _PARTNERS,
    ruled=False,
)

_OF_CAUSE = ", , chosen_cause"
_LINES = ["observed", "fitted", "adjusted", "at_break", "forecast", "2.5%", "97.5%"]
CODED = Chart(
    FEEDS.label("coded_title", '"The standardised rate of " & chosen_cause'),
    FEEDS.of("coded", "coding", "standardised", ["year", *_LINES], YEARS + 25, _OF_CAUSE),
    YEAR,
    Axis("Standardised rate", "0.0000"),
    [
        Series("observed", "points", look.INK, "Observed"),
        Series("fitted", "thin", look.AMBER, "Fitted"),
        Series("at_break", "dots", look.AMBER, "Break"),
        Series("adjusted", "line", look.NAVY, "On the latest coding"),
        Series("forecast", "dashed", look.NAVY, "Forecast, with its 95% interval"),
        *(Series(end, "thin", look.tint(look.BLUE, 0.5), in_legend=False) for end in _LINES[-2:]),
    ],
)
JUMPS = FEEDS.shown(
    "jumps",
    "coding",
    "breaks",
    words("cause") | {"break": Column("Break", "0"), "ratio": Column("New over old", _P)},
    BREAK_ROWS,
    ruled=False,
)
