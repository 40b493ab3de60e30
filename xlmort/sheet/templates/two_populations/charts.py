"""The charts and tables of the template for two populations."""

from xlmort.sheet.layout import look
from xlmort.sheet.layout.charts import Axis, Chart, Series
from xlmort.sheet.layout.live import Figures, Mirror
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.templates.chart_data import ChartData, item

# Each model by the name of its cells: what it is called, its name for MORT_FIT, and its colour.
MODELS = {
    "separate": ("Separate Lee-Carter", "lc", look.RED),
    "li_lee": ("Li-Lee", "li-lee", look.NAVY),
    "product_ratio": ("Product-ratio", "product-ratio", look.TEAL),
    "gompertz": ("Dynamic Gompertz", "dynamic-gompertz", "#6BAED6"),
    "joint": ("Cointegrated", "cointegrated", look.AMBER),
}
HORIZON, BANDS = 50, 6
_YEARS, _AGES, _PERIODS, _INDICES = 280, 121, 12, 4
_YEAR, _AGE = Axis("Year", "0"), Axis("Age", "0")
_SIGNED, _P = "+0.00;-0.00;0.00", "0.000"
_SIDES = {"low": look.RED, "high": look.BLUE}
FEEDS = ChartData()


def at_horizon(model: str, column: str) -> str:
    """A formula for a figure in the last year of the forecast."""
    return f'INDEX(MORT_TABLE({model}_gap, "by_year", "{column}"), {HORIZON + 1}, 1)'


def verdict(model: str) -> str:
    """A formula that says in words whether a model's forecast is coherent."""
    return item(f"{model}_coherence", 7)


def _by_model(name: str, handle: str, column: str) -> list[Series]:
    return [
        Series(column, "line", colour, label, table=table)
        for model, (label, _, colour) in MODELS.items()
        for table in [
            FEEDS.of(
                f"{model}_{name}", f"{model}_{handle}", "by_year", ["year", column], HORIZON + 1
            )
        ]
    ]


OUTLOOK = Figures(
    Table(
        "outlook",
        [
            Column("Model", TEXT, bold=True),
            Column("Expectancy,\nlower mortality"),
            Column("Expectancy,\nhigher mortality"),
            Column("Gap", bold=True),
            Column("Largest yearly\ndrift of the ratio", "0.00%"),
            Column("The forecasts are", TEXT),
        ],
        len(MODELS),
    ),
    {
        f"{model}_outlook": (
            label,
            *(at_horizon(model, column) for column in ("low", "high", "gap")),
            item(f"{model}_coherence", 8),
            verdict(model),
        )
        for model, (label, _, _) in MODELS.items()
    },
)
_COLUMNS = ["year", "gap", *_SIDES, *(f"{side}_disparity" for side in _SIDES)]
_OBSERVED = FEEDS.of("observed", "history", "by_year", _COLUMNS, _YEARS)
GAPS = Chart(
    "The gap in life expectancy, observed and forecast",
    _OBSERVED,
    _YEAR,
    Axis("Years", "0.0"),
    [Series("gap", "points", look.INK, "Observed"), *_by_model("course", "gap", "gap")],
)
EXPECTANCIES, DISPARITIES = (
    Chart(
        title,
        _OBSERVED,
        _YEAR,
        Axis("Years", "0.0"),
        [Series(side + ending, "line", colour, f"{side}_name") for side, colour in _SIDES.items()],
    )
    for title, ending in (("Life expectancy", ""), ("Life disparity", "_disparity"))
)

_MEANS = _by_model("ratio", "coherence", "mean_log_ratio")
MEAN_RATIOS = Chart(
    "The log ratio of the rates, averaged over the ages",
    _MEANS[0].table or _OBSERVED,
    _YEAR,
    Axis("Log ratio", "0.00"),
    _MEANS,
)
_ENDS = {
    model: FEEDS.of(f"{model}_ages", f"{model}_coherence", "by_age", ["age", "horizon"], _AGES)
    for model in MODELS
}
RATIOS_BY_AGE = Chart(
    f"The log ratio by age, {HORIZON} years on",
    _ENDS["separate"],
    _AGE,
    Axis("Log ratio", "0.0"),
    [Series("horizon", "line", c, label, table=_ENDS[m]) for m, (label, _, c) in MODELS.items()],
)
GAP_DRIFT = Chart(
    "Cointegrated: the ratio's long-run yearly drift",
    FEEDS.of("drifts", "joint_fit", "gap_drift", ["age", "drift"], _AGES),
    _AGE,
    Axis("Drift", "0.0%"),
    [Series("drift", "line", look.AMBER)],
)
DYNAMICS = FEEDS.shown(
    "dynamics",
    "li_lee_fit",
    "dynamics",
    {
        "series": Column("Index", TEXT, bold=True),
        "jump_off": Column("At the jump-off"),
        "drift": Column("Drift", _P),
        "volatility": Column("Volatility", _P),
        "persistence": Column("Persistence", _P),
        "half_life": Column("Half-life, years", "0.0"),
    },
    4,
)

RELATION = Chart(
    "The relation, its equilibrium and its 95% interval",
    FEEDS.of(
        "relation",
        "joint_fit",
        "relations",
        ["year", "value", "equilibrium", "2.5%", "97.5%"],
        _YEARS + HORIZON,
    ),
    _YEAR,
    Axis("Relation", "0.0"),
    [
        Series("value", "line", look.NAVY, "Relation"),
        Series("equilibrium", "dashed", look.AMBER, "Equilibrium"),
        Series("2.5%", "thin", look.tint(look.BLUE, 0.5), in_legend=False),
        Series("97.5%", "thin", look.tint(look.BLUE, 0.5), in_legend=False),
    ],
)
_WALKS = {"cointegrated": look.AMBER, "independent walks": look.RED}
SPREAD = Chart(
    "The gap in cohort life expectancy",
    FEEDS.of("spread", "walks", "gap_distribution", ["years", *_WALKS], 40),
    Axis("Years", "0.0"),
    Axis("Share of the paths", "0%", low=0),
    [Series(name, "line", colour, name.capitalize()) for name, colour in _WALKS.items()],
)


def _joint(table: str, rows: int, columns: dict[str, Column], ruled: bool = False) -> Mirror:
    return FEEDS.shown(table, "joint_fit", table, columns, rows, ruled=ruled)


def _words(*names: str) -> dict[str, Column]:
    return {name: Column(name.capitalize(), TEXT) for name in names}


_CHI_SQUARED = {
    "statistic": Column("Statistic"),
    "df": Column("Degrees of\nfreedom", "0"),
    "p_value": Column("p-value", _P),
}
LIVES = FEEDS.shown(
    "lives",
    "walks",
    "life_expectancy",
    _words("of", "model")
    | {"mean": Column("Mean"), "sd": Column("Standard\ndeviation")}
    | {point: Column(point) for point in ("2.5%", "50%", "97.5%")},
    6,
)
EQUILIBRIUM = _joint(
    "equilibrium",
    _INDICES,
    {
        "relation": Column("Relation", "0"),
        "equilibrium": Column("Equilibrium"),
        "latest": Column("Latest"),
        "gap": Column("Gap", _SIGNED),
        "half_life": Column("Half-life,\nyears", "0.0"),
    },
)
RANKS = _joint(
    "rank_tests",
    5 * _INDICES,
    _words("case")
    | {"rank": Column("Rank", "0"), "trace": Column("Trace"), "scaled": Column("Scaled\ntrace")}
    | {"critical_value": Column("Critical\nvalue"), "p_value": Column("p-value", _P)}
    | _words("used"),
)
UNIT_ROOTS = _joint(
    "unit_roots",
    3 * _INDICES,
    _words("series", "test")
    | {"level_p_value": Column("Level:\np-value", _P)}
    | {"change_p_value": Column("Change:\np-value", _P)}
    | _words("verdict"),
)
RESTRICTIONS = _joint("restriction_tests", 3 * _INDICES, _words("hypothesis") | _CHI_SQUARED)
RESIDUALS = _joint("residual_tests", 6, _words("test") | _CHI_SQUARED)
COEFFICIENTS = _joint(
    "coefficients",
    96,
    _words("coefficient", "series", "on")
    | {"value": Column("Value", "0.0000"), "t_ratio": Column("t-ratio")}
    | {"p_value": Column("p-value", _P)},
)

_bands = f'MORT_TABLE(history, "change_by_band", , , , , {_PERIODS})'
# The first column is the period, and the last is the total.
FEEDS.label("band_count", f"COLUMNS({_bands}) - 2")
_BY_BAND = FEEDS.computed(
    "bands",
    {"period": f'IFERROR(INDEX({_bands}, 0, 1), "")'}
    | {
        f"band {j}": f"IF({j} > band_count, NA(), INDEX({_bands}, 0, {j + 1}))"
        for j in range(1, BANDS + 1)
    },
    _PERIODS,
)
_SHADES = (look.NAVY, look.TEAL, look.AMBER, look.RED, "#7B5EA7", look.GREY)
BY_BAND = Chart(
    "The change in the gap, by period and age",
    _BY_BAND,
    Axis("Period", named=True),
    Axis("Years", "0.0"),
    [
        Series(f"band {j}", "bar", colour, FEEDS.label(f"legend_{j}", f"INDEX(bands_{j}, 1, 1)"))
        for j, colour in enumerate(_SHADES, 1)
    ],
)
CHANGES = FEEDS.shown(
    "changes",
    "history",
    "change",
    {
        "period": Column("Period", TEXT, bold=True),
        "gap_before": Column("Gap before"),
        "gap_after": Column("Gap after"),
        "change": Column("Change", _SIGNED, bold=True),
        "ratio_effect": Column("Ratio effect", _SIGNED),
        "level_effect": Column("Level effect", _SIGNED),
        "remainder": Column("Check: the rest", "0E+00"),
    },
    _PERIODS,
    ruled=False,
)

_POINT = ["life_expectancy", "gap"]
TRAJECTORY = Chart(
    "The gap, if all rates fall alike",
    FEEDS.of("hill", "zenith", "trajectory", _POINT, 261),
    Axis("Life expectancy of the longer-lived", "0", low=0),
    Axis("Gap, in years", "0.0"),
    [
        Series("gap", "line", look.NAVY, "Trajectory"),
        Series(
            "gap", "dots", look.TEAL, "Peak", table=FEEDS.of("top", "zenith", "peaks", _POINT, 9)
        ),
        Series(
            "gap",
            "dots",
            look.AMBER,
            "Today",
            table=FEEDS.of("now", "zenith", "position", _POINT, 1),
        ),
    ],
)
_RATES = ["age", *_SIDES, *(f"{side}_observed" for side in _SIDES)]
GRADUATED = Chart(
    "Rates, observed (points) and graduated",
    FEEDS.of("graduated", "zenith", "rates", _RATES, _AGES, logs=True),
    _AGE,
    Axis("Force of mortality", log=True),
    [
        series
        for side, colour in _SIDES.items()
        for series in (
            Series(side, "line", colour, f"{side}_name"),
            Series(f"{side}_observed", "points", colour, in_legend=False),
        )
    ],
)
ZENITH = Figures(
    Table("summit", [Column("", TEXT, bold=True), Column("Life expectancy"), Column("Gap")], 2),
    {
        "today": ("Today", item("zenith", 9), item("zenith", 10)),
        "at_zenith": ("At the zenith", item("zenith", 11), item("zenith", 12)),
    },
)
