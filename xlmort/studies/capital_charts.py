"""The chart of a value at risk."""

from xlmort.charts.declaration import Axis, Chart, Line

DISTRIBUTION = Chart(
    "distribution",
    "The distribution of the value",
    "How the simulated values are spread about their mean.",
    "histogram",
    "change",
    Axis("Value against its mean", "+0.0%;-0.0%;0.0%"),
    Axis("Share of the simulations", "0%", low=0),
    (Line("share"),),
)
CHARTS = (DISTRIBUTION,)
