"""The model comparison's charts, and the tables that feed them."""

from collections.abc import Sequence

from xlmort.quantiles import FAN
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.charts import Axis, Chart, Series
from xlmort.sheet.layout.live import LiveTable, Sentence
from xlmort.sheet.layout.tables import Table
from xlmort.sheet.templates.blocks import feed, or_missing, table_feed
from xlmort.studies.comparison.backtest import DEFAULT_HORIZON
from xlmort.studies.fit_tables import FAN_AGES

MODELS, AGES, YEARS, HORIZON = 8, 101, 130, DEFAULT_HORIZON
_FORECAST_ROWS, _COHORT_ROWS = YEARS + 50, YEARS + 50 + 120
_POINTS = [f"{100 * p:g}%" for p in FAN]
# From the outermost interval in, and out again.
_SHADES = (0.3, 0.45, 0.65, 0.65, 0.45, 0.3)
_COLOURS = (look.NAVY, look.AMBER, look.TEAL, look.RED, "#7B5EA7", "#6BAED6", look.GREY, "#8C6D31")
_YEAR, _AGE, _BORN = Axis("Year", "0"), Axis("Age", "0"), Axis("Year of birth", "0")

FEEDS: list[Block] = []


def feed_of(
    name: str, handle: str, table: str, columns: Sequence[str], rows: int, logs: bool = False
) -> Table:
    """Add a feed of some columns of a table, for the chosen sex."""
    live = table_feed(name, handle, table, columns, rows, "sex, , ", logs)
    FEEDS.append(live)
    return live.table


def _titled(name: str, title: str) -> str:
    """A title that says so when its chart is empty."""
    formula = f'=IF(ISERROR(INDEX({name}_rows, 1, 1)), "{title}: not in this model", "{title}")'
    FEEDS.append(Sentence(f"title_{name}", formula, "caption", 1))
    return f"title_{name}"


def _fan(prefix: str, colour: str) -> list[Series]:
    return [
        Series(f"{prefix} {point}", "thin", look.tint(colour, shade), in_legend=False)
        for point, shade in zip(_POINTS, _SHADES, strict=True)
    ]


def _index(name: str, table: str, axis: Axis, by: str, rows: int, title: str) -> Chart:
    points = feed_of(
        name, "fit", table, [by, name, *(f"{name} {point}" for point in _POINTS)], rows
    )
    series = [*_fan(name, look.BLUE), Series(name, "line", look.NAVY, in_legend=False)]
    return Chart(_titled(name, title), points, axis, Axis(name.title()), series)


def _by_age(name: str, title: str) -> Chart:
    points = feed_of(name, "fit", "age_parameters", ["age", name], 121)
    return Chart(_titled(name, title), points, _AGE, Axis(name.title()), [Series(name, "line")])


def _residuals(by: str, axis: Axis, rows: int) -> Chart:
    points = feed_of(
        f"by_{by}", "fit", f"residuals_by_{by}", [by, "mean", "root_mean_square"], rows
    )
    series = [
        Series("root_mean_square", "points", look.GREY, "Root mean square"),
        Series("mean", "line", look.NAVY, "Mean"),
    ]
    return Chart(f"By {axis.title.lower()}", points, axis, Axis("Residual", "0.0"), series)


def _errors() -> Chart:
    """A chart of the backtest's errors, with a line for each model that was compared."""
    source = f'MORT_TABLE(comparison, "rmse_by_horizon", , sex, , , {HORIZON})'
    names = [f"model {j}" for j in range(1, MODELS + 1)]
    parts = {
        f"errors_{j}": "=" + or_missing(f"INDEX({source}, 0, {j + 2})", HORIZON)
        for j in range(MODELS + 1)
    }
    table = feed("errors", "horizon", *names, rows=HORIZON)
    FEEDS.append(LiveTable(table, parts, headed=True))
    series = []
    for j, (name, colour) in enumerate(zip(names, _COLOURS, strict=True), 1):
        FEEDS.append(
            Sentence(f"legend_{j}", f'=IFERROR(INDEX(errors_{j}, 1, 1), " ")', "caption", 1)
        )
        series.append(Series(name, "line", colour, f"legend_{j}"))
    x, y = (
        Axis("Years ahead", "0", low=1, high=HORIZON),
        Axis("RMS error in log rates", "0%", low=0),
    )
    return Chart("The backtest's error, by horizon", table, x, y, series)


def _by_model(name: str, columns: Sequence[str]) -> Table:
    def column(heading: str) -> str:
        return f'MORT_TABLE(comparison, "league", "{heading}", sex, , , {MODELS})'

    parts = {f"{name}_models": f'=IFERROR({or_missing(column("model"), MODELS)}, "")'}
    parts |= {f"{name}_{heading}": f"={or_missing(column(heading), MODELS)}" for heading in columns}
    table = feed(name, "model", *columns, rows=MODELS)
    FEEDS.append(LiveTable(table, parts, headed=True))
    return table


ANNUITIES = Chart(
    "The annuity, and its 95% interval under each model",
    _by_model("annuities", ["annuity", "annuity_low_95", "annuity_high_95"]),
    Axis("Model", named=True),
    Axis("Value of 1 a year", "0.0"),
    [
        Series("annuity", "dots", look.NAVY, "Central"),
        Series("annuity_low_95", "ticks", look.BLUE, "2.5% and 97.5% points"),
        Series("annuity_high_95", "ticks", look.BLUE, in_legend=False),
    ],
)
ERRORS = _errors()
COVERAGE = Chart(
    "Observed rates inside the 95% band",
    _by_model("inside", ["coverage", "coverage_with_noise"]),
    Axis("Model", named=True),
    Axis("Share of the cells", "0%", low=0, high=1),
    [
        Series("coverage", "dots", look.NAVY, "The model's band"),
        Series("coverage_with_noise", "dots", look.AMBER, "With Poisson noise"),
    ],
)
_LINES = [f"{age} {line}" for age in FAN_AGES for line in ("observed", "central", *_POINTS)]
RATE_FANS = Chart(
    "Rates, observed (points) and forecast",
    feed_of("rate_fans", "report", "rate_fans", ["year", *_LINES], _FORECAST_ROWS, logs=True),
    _YEAR,
    Axis("Force of mortality", log=True),
    [
        series
        for age, colour in zip(FAN_AGES, (look.TEAL, look.AMBER, look.NAVY), strict=True)
        for series in (
            *_fan(str(age), colour),
            Series(f"{age} central", "line", colour, f"Age {age}"),
            Series(f"{age} observed", "points", colour, in_legend=False),
        )
    ],
)
KAPPA = [
    _index(f"kappa{i}", "period_forecast", _YEAR, "year", _FORECAST_ROWS, f"Period index {i}")
    for i in (1, 2, 3)
]
GAMMA = _index("gamma", "cohort_forecast", _BORN, "cohort", _COHORT_ROWS, "Cohort index")
ALPHA = _by_age("alpha", "Average level by age")
BETAS = [
    _by_age("beta1", "Response to period index 1"),
    _by_age("beta0", "Response to the cohort index"),
]
RESIDUALS = [
    _residuals("age", _AGE, 121),
    _residuals("year", _YEAR, YEARS),
    _residuals("cohort", _BORN, YEARS + 120),
]
_heat = "=" + or_missing(f'MORT_TABLE(fit, "residuals", , sex, , , {YEARS})', YEARS, AGES + 2)
FEEDS.append(LiveTable(feed("heat", *[""] * (AGES + 2), rows=YEARS), {"heat": _heat}, headed=True))
