"""The chart of what a long-run relation does to the gap in life expectancy."""

import pandas as pd

from xlmort.charts.colours import AMBER, RED
from xlmort.charts.declaration import Axis, Chart, Line, noted
from xlmort.report import Report


def _first_gap(report: Report) -> pd.DataFrame:
    table = report.table("gap_distribution")
    name = table["of"].iloc[0]
    return noted(table[table["of"] == name], f"It shows {name}.")


GAP_DISTRIBUTION = Chart(
    "gap_distribution",
    "The gap in cohort life expectancy",
    "The distribution of the gap in cohort life expectancy, with the relation and without it.",
    _first_gap,
    "years",
    Axis("Years", "0.0"),
    Axis("Share of the simulations", "0%", low=0),
    (
        Line("cointegrated", "Cointegrated", AMBER),
        Line("independent walks", "Independent random walks", RED),
    ),
)
