"""The charts of a hedge study, of its grid of books and of its backtest."""

from functools import partial

import pandas as pd

from xlmort.charts.colours import AMBER, BLUE, GREY, NAVY, TEAL
from xlmort.charts.declaration import YEAR, Axis, Bars, Chart, Each, Line, Points, fan, noted
from xlmort.report import Report
from xlmort.studies.basis_risk.outcomes import PARAMETER, PROCESS, SAMPLING

_REMOVED = Axis("Variance removed", "0%", low=0, high=1)
_RISKS = {
    PROCESS: ("Process", TEAL),
    PARAMETER: ("+ parameter", BLUE),
    SAMPLING: ("+ sampling", NAVY),
}


def _by_model(study: Report) -> pd.DataFrame:
    table = study.table("effectiveness")
    return table.pivot_table("r2", "model", "risk", sort=False).reset_index()


GAP = Chart(
    "gap",
    "Life expectancy: book less reference",
    "The book's life expectancy less the reference's, observed and forecast by the first model.",
    "gap",
    "year",
    YEAR,
    Axis("Years", "0.0"),
    (
        fan(),
        Points("observed", "Observed", GREY),
        Line("fitted", "Fitted", GREY, "thin"),
        Line("50%", "Median"),
    ),
)
EFFECTIVENESS = Chart(
    "effectiveness",
    "Variance removed by the hedge",
    "The share of the variance that the hedge removes, by model and source of risk.",
    _by_model,
    "model",
    Axis("Model", named=True),
    _REMOVED,
    tuple(Bars(risk, label, colour) for risk, (label, colour) in _RISKS.items()),
)
OF_STUDY = GAP, EFFECTIVENESS


def _at_greatest(held: str, grid: Report) -> pd.DataFrame:
    """The first model's results where the column ``held`` is greatest."""
    table = grid.table("r2")
    table = table[table["model"] == table["model"].iloc[0]]
    rows = table[table[held] == table[held].max()]
    amount = "years of history" if held == "years" else "lives a year"
    return noted(rows, f"It shows {rows['model'].iloc[0]}, with {rows[held].max():,} {amount}.")


def _study_book(grid: Report) -> pd.DataFrame:
    lives, r2 = (grid.headlines[f"{item} of the study's book"] for item in ("lives a year", "R2"))
    return pd.DataFrame({"lives": [lives], "r2": [r2]})


_LINES = (
    *(Line(risk, *look, "line" if risk == SAMPLING else "thin") for risk, look in _RISKS.items()),
    Line("sampling only", "Sampling only", GREY, "dashed"),
)
BY_SIZE = Chart(
    "by_size",
    "Books of other sizes",
    "The share of the variance that the hedge removes, by the size of the book.",
    partial(_at_greatest, "years"),
    "lives",
    Axis("Lives a year", "#,##0", low=0),
    _REMOVED,
    (*_LINES, Points("r2", "Your book", AMBER, large=True, source=_study_book)),
)
BY_HISTORY = Chart(
    "by_history",
    "Other lengths of history",
    "The share of the variance that the hedge removes, by the years of the book's data.",
    partial(_at_greatest, "lives"),
    "years",
    Axis("Years of history", "0"),
    _REMOVED,
    _LINES,
)


def of_grid(table: pd.DataFrame) -> tuple[Chart, ...]:
    """The charts of a grid with these results: one for each of size and history that it varies."""
    charts = {"lives": BY_SIZE, "years": BY_HISTORY}
    return tuple(c for column, c in charts.items() if table[column].nunique() > 1) or (BY_SIZE,)


GAP_ERRORS = Chart(
    "gap_errors",
    "Errors in the forecast gap",
    "Each model's mean absolute error in the gap in life expectancy, by years ahead.",
    "by_years_ahead",
    "ahead",
    Axis("Years ahead", "0"),
    Axis("Mean absolute error, in years", "0.00", low=0),
    (Each("model", (Line("mean_absolute_error_gap"),)),),
)
