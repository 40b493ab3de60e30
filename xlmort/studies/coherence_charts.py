"""The charts of whether two populations' forecasts keep together."""

from xlmort.charts.declaration import AGE, YEAR, Axis, Chart, Line

MEAN_RATIO = Chart(
    "mean_ratio",
    "Log ratio, averaged over the ages",
    "The log of the higher rate over the lower, averaged over the ages, in each forecast year.",
    "by_year",
    "year",
    YEAR,
    Axis("Log ratio", "0.00"),
    (Line("mean_log_ratio"),),
)
RATIO_BY_AGE = Chart(
    "ratio_by_age",
    "Log ratio by age, at the horizon",
    "The log of the higher rate over the lower, by age, in the last forecast year.",
    "by_age",
    "age",
    AGE,
    Axis("Log ratio", "0.0"),
    (Line("horizon"),),
)
CHARTS = MEAN_RATIO, RATIO_BY_AGE
