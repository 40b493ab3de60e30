"""The charts and tables of the template for groups, and the formulas that feed them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xlmort.sheet.layout import look
from xlmort.sheet.layout.charts import Axis, Chart, Series
from xlmort.sheet.layout.live import Live, spill
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.templates.chart_data import ChartData

GROUPS, LONGEST_HORIZON = 10, 50
_BANDS, _YEARS = 26, 130 + LONGEST_HORIZON
_COLOURS = [look.NAVY, look.BLUE, look.TEAL, look.AMBER, look.RED]
_COLOURS += ["#7B5EA7", "#6BAED6", look.GREY, "#8C6D31", "#D67AB1"]
_YEAR, _AGE = Axis("Year", "0"), Axis("First age of the band", "0")
_SIGNED = "+0.0%;-0.0%;0.0%"

FEEDS = ChartData()


@dataclass(frozen=True)
class ByGroup(Live):
    """A table of the study that has some ``leading`` columns, and then one for each group."""

    name: str
    leading: Sequence[str]
    number_format: str
    rows: int

    def formulas(self) -> Mapping[str, str]:
        """A formula for each column. A column that the data have no group for is blank."""
        source = f'MORT_TABLE(study, "{self.name}", , , , , {self.rows})'
        return {
            f"{self.name}_{j}": f'=IFERROR(INDEX({source}, 0, {j}), "")'
            for j in range(1, len(self.leading) + GROUPS + 1)
        }

    def draw(self, page: Page) -> None:
        """Spill each column under its heading."""
        canvas, formats = page.canvas, [*self.leading, *[self.number_format] * GROUPS]
        for j, (name, formula) in enumerate(self.formulas().items()):
            style = canvas.format("cell", align="right", num_format=formats[j])
            heading = canvas.format("header", align="right")
            spill(page, name, formula, page.area(self.rows + 1, 1, j), [style], [heading])
        page.next_row(32)
        for _ in range(self.rows):
            page.next_row(16)


def _lines(table: str, leading: int, rows: int, title: str, x: Axis, y: Axis) -> Chart:
    """A chart with a line for each group in the data."""
    source = f'MORT_TABLE(study, "{table}", , , , , {rows})'
    names = [f"group {g}" for g in range(1, GROUPS + 1)]
    places = {"x": 1} | {name: j for j, name in enumerate(names, leading + 1)}
    columns = {name: f"INDEX({source}, 0, {j})" for name, j in places.items()}
    lines = FEEDS.computed(f"{table}_line", columns, rows)
    series = [
        Series(name, "line", colour, f"legend_{g}")
        for g, (name, colour) in enumerate(zip(names, _COLOURS, strict=True), 1)
    ]
    return Chart(title, lines, x, y, series)


def _fan(table: Table, name: str, observed: str | None, title: str, y: Axis) -> Chart:
    pale = look.tint(look.BLUE, 0.6)
    series = [
        *([Series(observed, "points", look.GREY, "Observed")] if observed else []),
        Series(name, "line", look.NAVY, "Fitted and forecast"),
        Series(f"{name} 2.5%", "dashed", pale, "95% interval"),
        Series(f"{name} 97.5%", "dashed", pale, in_legend=False),
    ]
    return Chart(title, table, _YEAR, y, series)


def _banded(*names: str) -> list[str]:
    return [name + point for name in names for point in ("", " 2.5%", " 97.5%")]


LEVELS = _lines("levels", 1, _BANDS, "Level against the benchmark", _AGE, Axis("Ratio", "0.0"))
IMPROVEMENTS = _lines(
    "improvements",
    2,
    _BANDS,
    "Yearly improvement, less the benchmark's",
    _AGE,
    Axis("Faster by", "0.0%"),
)
RATES = _lines("rates", 1, _YEARS, "Rates", _YEAR, Axis("Force of mortality", "0.000", low=0))
LIVES = _lines("life_expectancy", 1, _YEARS, "Period life expectancy", _YEAR, Axis("Years", "0"))
for _g in range(1, GROUPS + 1):
    FEEDS.label(f"legend_{_g}", f"INDEX(levels_line_{_g}, 1, 1)")

_columns = ["year", "observed_ratio", "observed_difference", *_banded("gap", "ratio", "difference")]
_gaps = FEEDS.of("gaps", "study", "gaps", _columns, _YEARS)
GAP = _fan(_gaps, "gap", None, "The gap in life expectancy", Axis("Years", "0.0"))
RATIO = _fan(_gaps, "ratio", "observed_ratio", "Ratio of rates", Axis("High over low", "0.0"))
DIFFERENCE = _fan(
    _gaps,
    "difference",
    "observed_difference",
    "Difference of rates",
    Axis("High less low", "0.000"),
)

_asked = {"year": '"year"', "observed": '"observed"'}
_asked |= {name: f'model & "{name.removeprefix("forecast")}"' for name in _banded("forecast")}
_tested = FEEDS.computed(
    "backtest",
    {
        name: f'MORT_TABLE(comparison, "backtest_ratio", {column}, , , , {_YEARS})'
        for name, column in _asked.items()
    },
    _YEARS,
)
BACKTEST = _fan(
    _tested,
    "forecast",
    "observed",
    "The chosen model's backtest",
    Axis("Ratio of the chances of dying", "0.00"),
)

BY_GROUP = FEEDS.shown(
    "by_group",
    "study",
    "by_group",
    {
        "group": Column("Group", TEXT, bold=True),
        "life_expectancy": Column("Life expectancy,\nlast year"),
        "life_expectancy_horizon": Column("Life expectancy,\nat the horizon"),
        "annuity": Column("Annuity", bold=True),
        "over_benchmark": Column("Against the\nbenchmark", _SIGNED),
        "annuity_frozen": Column("With ratios\nfrozen"),
        "effect_of_freezing": Column("Effect of\nfreezing", _SIGNED),
    },
    GROUPS,
    ruled=False,
)
LEAGUE = FEEDS.shown(
    "league",
    "comparison",
    "league",
    {
        "model": Column("Model", TEXT, bold=True),
        "bic_rank": Column("BIC\nrank", "0"),
        "bic": Column("BIC", "#,##0"),
        "log_likelihood": Column("Log-\nlikelihood", "#,##0"),
        "parameters": Column("Free\nparameters", "0"),
        "deviance": Column("Deviance", "#,##0"),
        "coverage": Column("Groups\nin band", "0%"),
        "ratio_coverage": Column("Ratios\nin band", "0%"),
        "ratio_rmse": Column("Ratios:\nRMS error", "0.0%"),
        "status": Column("Status", TEXT),
    },
    8,
)
LEVEL_TABLE = ByGroup("levels", ["0"], "0.000", _BANDS)
IMPROVEMENT_TABLE = ByGroup("improvements", ["0", "0.00%"], "+0.00%;-0.00%;0.00%", _BANDS)
ANNUITY_TABLES = [
    ByGroup(name, ["0", "0.00"], _SIGNED, 7) for name in ("annuities", "annuities_frozen")
]
