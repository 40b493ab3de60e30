"""The tables and charts of the basis-risk template."""

from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.charts import Axis, Chart, Series
from xlmort.sheet.layout.live import LiveTable, Mirror
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.templates import blocks
from xlmort.studies.basis_risk.hedge import LONGEST_HORIZON
from xlmort.studies.basis_risk.outcomes import PARAMETER, PROCESS, RISKS, SAMPLING

_SHARE, _SIGNED = "0%", "+0.000;-0.000;0.000"
FEEDS: list[Block] = []


def _feed(name: str, handle: str, table: str, columns: list[str], rows: int) -> Table:
    live = blocks.table_feed(name, handle, table, columns, rows)
    # A study that is not asked for is blank, and must not count as the latest failure.
    FEEDS.append(blocks.unless(f"IFERROR(LEN({handle}), 0) = 0", live))
    return live.table


def _shown(
    name: str, handle: str, table: str, columns: dict[str, Column], rows: int, lines: int = 1
) -> Mirror:
    _feed(name, handle, table, list(columns), rows)
    return Mirror(Table(name, list(columns.values()), rows), f"{name}_rows", lines)


_MODEL = {"model": Column("Model", TEXT, bold=True)}
_BY_RISK = {
    PROCESS: Column("Process", _SHARE),
    PARAMETER: Column("+ parameter", _SHARE),
    SAMPLING: Column("+ sampling", _SHARE, bold=True),
    "sampling only": Column("Sampling\nonly", _SHARE),
}
EFFECTIVENESS = _shown(
    "effectiveness",
    "study",
    "effectiveness",
    {
        **_MODEL,
        "risk": Column("Risks counted", TEXT),
        "r2": Column("Variance\nremoved", "0.0%", bold=True),
        "standard_error": Column("Monte Carlo\nerror", "0.0%"),
        "hedge_ratio": Column("Best hedge\nratio"),
        "sd_unhedged": Column("Deviation\nunhedged", "0.000"),
        "sd_hedged": Column("Deviation\nhedged", "0.000"),
        "r2_at_given_ratio": Column("Removed at\nyour ratio", "0.0%"),
    },
    9,
)
CHECKS = _shown(
    "checks",
    "study",
    "verdict",
    {
        "check": Column("Check", TEXT, bold=True),
        "grade": Column("Grade", TEXT),
        "finding": Column("Finding", TEXT),
    },
    9,
    2,
)
COMPARED = _shown(
    "compared",
    "study",
    "models",
    {
        **_MODEL,
        "reference": Column("Reference", TEXT),
        "parameters": Column("Book's\nparameters", "0"),
        "deviance": Column("Deviance", "#,##0.0"),
        "aic": Column("AIC", "#,##0.0"),
        "rank": Column("Rank", "0"),
    },
    3,
)
METRICS = _shown(
    "metrics",
    "study",
    "metrics",
    {
        **_MODEL,
        "risk": Column("Risks counted", TEXT),
        "series": Column("Value of", TEXT),
        "mean": Column("Mean", "0.000"),
        "variance": Column("Variance", "0.0000"),
        **{point: Column(f"{point} point", "0.000") for point in ("2.5%", "50%", "97.5%")},
    },
    21,
)
HISTORIES = _shown(
    "by_history", "history_study", "r2", {**_MODEL, "years": Column("Years", "0"), **_BY_RISK}, 12
)
ERRORS = _shown(
    "backtest_errors",
    "backtests",
    "by_history",
    {
        **_MODEL,
        "history": Column("Years", "0"),
        "mean_error_life_expectancy": Column("Book: mean\nerror", _SIGNED),
        "mean_absolute_error_life_expectancy": Column("Book: mean\nabsolute", "0.000"),
        "mean_error_gap": Column("Gap: mean\nerror", _SIGNED),
        "mean_absolute_error_gap": Column("Gap: mean\nabsolute", "0.000"),
    },
    18,
)

_BANDS = {"2.5%": 0.35, "10%": 0.55, "25%": 0.8, "75%": 0.8, "90%": 0.55, "97.5%": 0.35}
_GAP = _feed(
    "gap", "study", "gap", ["year", "observed", "fitted", "50%", *_BANDS], 130 + LONGEST_HORIZON
)
_SIZES = _feed("sizes", "size_study", "r2", ["lives", *_BY_RISK], 12)
_OWN = blocks.feed("own", "lives", "r2", rows=1)
FEEDS.append(
    LiveTable(
        _OWN,
        {
            "own_lives": '=INDEX(MORT_TABLE(study, "summary"), 6, 2)',
            "own_r2": f'=INDEX(MORT_TABLE(study, "effectiveness", "r2"), {len(RISKS) + 1}, 1)',
        },
    )
)
CHARTS = [
    Chart(
        "Life expectancy: book less reference",
        _GAP,
        Axis("Year", "0"),
        Axis("Years", "0.0"),
        [
            Series("observed", "points", look.GREY, "Observed"),
            Series("fitted", "thin", look.GREY, "Fitted"),
            Series("50%", "line", look.NAVY, "Median"),
            *(
                Series(point, "thin", look.tint(look.BLUE, shade), "50, 80, 95%", point == "25%")
                for point, shade in _BANDS.items()
            ),
        ],
    ),
    Chart(
        "Simulated books of other sizes",
        _SIZES,
        Axis("Lives a year", "#,##0", low=0),
        Axis("Variance removed", _SHARE, low=0, high=1),
        [
            Series(PROCESS, "thin", look.TEAL, "Process"),
            Series(PARAMETER, "thin", look.BLUE, "With parameter risk"),
            Series(SAMPLING, "line", look.NAVY, "With sampling too"),
            Series("sampling only", "dashed", look.GREY, "Sampling only"),
            Series("r2", "dots", look.AMBER, "Your book", table=_OWN),
        ],
    ),
]
