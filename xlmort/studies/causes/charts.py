"""The charts of the studies of causes of death."""

from xlmort.charts.colours import AMBER, INK, NAVY
from xlmort.charts.declaration import YEAR, Axis, Chart, Each, Line, Points, fan, melted
from xlmort.timeseries.vecm.series import MOST_SERIES

LINKED_RATES = Chart(
    "linked_rates",
    "Rates as recorded (points, large at a break) and linked (lines)",
    "Each cause's standardised rate, before and after its changes of coding are taken out.",
    "standardised",
    "year",
    YEAR,
    Axis("Standardised rate", log=True),
    (
        Each(
            "cause",
            (Line("linked"), Points("recorded"), Points("at_break", large=True)),
            room=MOST_SERIES,
        ),
    ),
)

SCENARIO = Chart(
    "scenario",
    "How each cause has followed the change",
    "The change in each cause's rate that has gone with the scenario's change in one of them.",
    "scenario",
    "years_after",
    Axis("Years after the change", "0", low=0),
    Axis("Change in the rate", "0%"),
    (Each("cause", (Line("change"),), room=MOST_SERIES),),
)
COMPONENTS = Chart(
    "components",
    "The annual change in one cause, and its parts",
    "A cause's annual change, and the parts of it that the long run and the short run explain.",
    "components",
    "year",
    YEAR,
    Axis("Change in the log rate", "0.00"),
    (
        Points("change", "Observed", INK),
        Line("long_run_with_drift", "Long run, with the drift", NAVY),
        Line("short_run", "Short run", AMBER),
    ),
)
TRENDS = Chart(
    "trends",
    "The first component of each population's common trends",
    "The main common trend of the causes, for each sex and group.",
    melted("trends_side_by_side", "year"),
    "year",
    YEAR,
    Axis("Score", "0"),
    (Each("series", (Line("value"),)),),
    absent="At full rank there is no common trend.",
)
OF_DYNAMICS = SCENARIO, COMPONENTS, TRENDS

PARTNERS_BACKTEST = Chart(
    "backtest",
    "Observed (points), Li-Lee (solid) and Lee-Carter (dashed)",
    "One cause's standardised rate in a set of partners, with each model's forecast of it.",
    "standardised",
    "year",
    YEAR,
    Axis("Standardised rate", "0.0000"),
    (
        Each(
            "population",
            (Line("li_lee"), Line("lee_carter", style="dashed"), Points("observed")),
            room=8,
        ),
    ),
)

CODING = Chart(
    "standardised",
    "The standardised rate of one cause",
    "A cause's standardised rate as observed and on the latest coding, with its forecast.",
    "standardised",
    "year",
    YEAR,
    Axis("Standardised rate", "0.0000"),
    (
        fan(levels=[95]),
        Points("observed", "Observed", INK),
        Line("fitted", "Fitted", AMBER, "thin"),
        Points("at_break", "", AMBER, large=True),
        Line("adjusted", "Latest coding", NAVY),
        Line("forecast", "Forecast", NAVY, "dashed"),
    ),
)
