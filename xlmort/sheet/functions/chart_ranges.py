"""The cell function that gives a chart's points."""

import pandas as pd

from xlmort.charts.native import chart_range
from xlmort.charts.points import chart_points
from xlmort.tables import Tabular, declared_chart
from xlmort.types import Sex


def chart(
    handle: Tabular,
    name: str | None = None,
    sex: Sex | None = None,
    group: str | None = None,
    cause: str | None = None,
    age: float | None = None,
) -> pd.DataFrame:
    """The range that one of a result's charts draws; with no name, a list of its charts.

    Mortality > Insert chart enters this formula and adds the chart. The range has the same size
    for any data. Its first cell says if anything was left out, and #N/A marks the unused cells.

    handle: Any data, fit, basis, simulation or report.
    name: The chart's name, such as "rates_by_age".
    sex: The sex to show. By default, the first. Likewise group and cause.
    age: The age, for a chart of life expectancy. By default 65, or the nearest that there is.
    """
    if name is None:
        return handle.chart_points()
    cells = chart_range(chart_points(declared_chart(handle, name), handle, sex, group, cause, age))
    return pd.DataFrame(cells[1:], columns=cells[0], dtype=object)
