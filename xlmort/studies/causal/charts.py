"""The charts of an intervention, and of a trend in shares."""

from xlmort.charts.colours import AMBER
from xlmort.charts.declaration import YEAR, Axis, Chart, Each, Line, melted

IMPACT = Chart(
    "impact",
    "The share of a cause's deaths that is avoided",
    "The impact fraction of one cause, as more and more of the intervention is made.",
    "impact_curve",
    "size",
    Axis("Part of the intervention made", "0%", low=0, high=1),
    Axis("Impact fraction", "0%"),
    (
        Line("impact_fraction", "Through the diagram"),
        Line("independent", "As if independent", AMBER, "dashed"),
    ),
    absent="There are no deaths avoided to draw, as no relative risks are given.",
)
TREND = Chart(
    "trend",
    "Shares along the first component",
    "The share at each level over time, on the trend of the first principal component.",
    melted("path", "year"),
    "year",
    YEAR,
    Axis("Share", "0%", low=0, high=1),
    (Each("series", (Line("value"),)),),
)
