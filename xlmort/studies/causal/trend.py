"""The trend in a table of shares, and the shares if it goes on."""

from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import number, whole_number
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.names import choose
from xlmort.report import Report
from xlmort.studies.causal import assumptions
from xlmort.studies.causal.charts import TREND
from xlmort.studies.causal.compositions import Components, components_of, from_ilr
from xlmort.studies.causal.input_lists import label, written
from xlmort.studies.causal.shares import (
    PopulationName,
    Shares,
    SharesInput,
    ShareTable,
    read_shares,
    some,
)

MOST_YEARS = 100
PATH_POINTS = 31


def share_trend(
    shares: SharesInput,
    trend_years: float = 10.0,
    trend_of: str | None = None,
    population: PopulationName | None = None,
    components: int | None = None,
) -> Report:
    """The principal components of a table of shares over the years, and the shares after more
    years along the first. It also fills gaps in the years.

    shares: Years down, and combinations of levels across, headed as in "smoking=never, obese=yes".
    trend_years: The years that the trend goes on for.
    trend_of: A variable of the table to use, if there are several. By default, the first table.
    population: The year to move from. By default, the latest.
    components: Move from that year's fit by this many components, and not from its own shares.
    """
    given = read_shares(shares, "shares")
    table = _chosen(given, trend_of)
    principal = components_of(given, table)
    years = number(trend_years, "trend_years", -MOST_YEARS, MOST_YEARS)
    row = principal.rows[-1] if population is None else given.row_of(population)
    if row not in principal.rows:
        raise InputError(f"the table of {table.name} is blank in {given.populations[row]}.")
    at, count = principal.rows.index(row), len(principal.axes)
    kept = count if components is None else whole_number(components, "components", 1, count)
    start = principal.mean + principal.scores[at, :kept] @ principal.axes[:kept]

    def moved(elapsed: Floats) -> Floats:
        return from_ilr(start + np.outer(elapsed * principal.slope, principal.axes[0]))

    ends, (levels, sums) = moved(np.array([0, years])), _margins(table)
    span = principal.times[[0, -1]] - principal.times[at]
    elapsed = np.linspace(min(span[0], years), max(span[1], years), PATH_POINTS)
    path = pd.DataFrame(moved(elapsed) @ sums, columns=[written([pair]) for pair in levels])
    path.insert(0, "year", principal.times[at] + elapsed)
    variances, numbered = np.square(principal.scores).sum(axis=0), np.arange(1, count + 1)
    names = [f"component_{k}" for k in numbered]
    filled, gaps = _filled(principal, table)
    title = given.titled(f"The trend in {table.name}")
    headlines = {
        "study": title,
        "from": given.populations[row],
        "trend years": years,
        "first component's share of variance": float(variances[0] / variances.sum()),
        "correlation with time": principal.correlation,
        "score a year": principal.slope,
        "years filled": some(map(label, gaps)) or "none",
    }
    frames = {
        "shares": pd.DataFrame(levels, columns=["variable", "level"]).assign(
            before=ends[0] @ sums, after=ends[1] @ sums
        ),
        "joint": pd.DataFrame({"outcome": table.headings, "before": ends[0], "after": ends[1]}),
        "path": path,
        "components": pd.DataFrame(
            {"component": numbered, "variance_share": variances / variances.sum()}
        ),
        "scores": _beside("year", principal.times, principal.scores, names),
        "loadings": _beside("outcome", table.headings, principal.loadings.T, names),
        "filled": filled,
    }
    warnings = (*given.warnings, *principal.findings(table.name), assumptions.TREND)
    return Report(title, headlines, frames, warnings, declared_charts=(TREND,))


def _chosen(shares: Shares, variable: str | None) -> ShareTable:
    if variable is None:
        return shares.tables[0]
    known = dict.fromkeys(name for table in shares.tables for name in table.variables)
    variable = choose(variable, known, "variable")
    return next(table for table in shares.tables if variable in table.variables)


def _margins(table: ShareTable) -> tuple[list[tuple[str, str]], Floats]:
    """Each variable's levels, and the matrix that adds the table's columns up to them."""
    by_variable = zip(*table.columns, strict=True)
    levels = list(dict.fromkeys(pair for pairs in by_variable for pair in pairs))
    return levels, np.array(
        [[pair in column for pair in levels] for column in table.columns], float
    )


def _beside(name: str, first: Any, values: Floats, columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(values, pd.Index(first, name=name), columns).reset_index()


def _filled(principal: Components, table: ShareTable) -> tuple[pd.DataFrame, Floats]:
    """The table with the whole years that it lacks, from a quadratic in each coordinate."""
    first, last = principal.times[[0, -1]]
    gaps = np.setdiff1d(np.arange(np.ceil(first), last), principal.times)
    known, wanted = (np.vander((t - first) / (last - first), 3) for t in (principal.times, gaps))
    added = from_ilr(wanted @ np.linalg.lstsq(known, principal.coordinates)[0])
    values = np.vstack([table.values[principal.rows], added])
    frame = _beside("year", [*principal.times, *gaps], values, table.headings)
    return frame.sort_values("year", ignore_index=True), gaps
