"""The charts of actual against expected deaths.

They show the ratio less 100%, as a spreadsheet would start an axis of the ratio itself at zero.
"""

from functools import partial

import pandas as pd

from xlmort.charts.colours import AMBER, NAVY, TEAL
from xlmort.charts.declaration import YEAR, Axis, Chart, Intervals, Points
from xlmort.report import Report

EXCESS = Axis("Deaths above or below those expected", "+0%;-0%;0%")
# With fewer expected deaths than this, an interval is so wide that it would squash the others.
_FEWEST_EXPECTED = 10
_RATIO_ENDINGS = ("ratio", "low_95", "high_95")


def _excesses(table: str, report: Report) -> pd.DataFrame:
    frame = report.table(table)
    ratios = [column for column in frame.columns if column.endswith(_RATIO_ENDINGS)]
    frame[ratios] -= 1
    thin = frame["expected"] < _FEWEST_EXPECTED
    # A sex whose figures are all thin keeps them.
    thin &= ~thin.groupby(frame.get("sex", thin & False)).transform("all")
    frame = frame[~thin]
    if thin.any():
        frame.attrs["note"] = f"Points with under {_FEWEST_EXPECTED} expected deaths are left out."
    return frame


_BY_AGE, _BY_YEAR = partial(_excesses, "by_age"), partial(_excesses, "by_year")


def ratio_chart(by: str, amounts: bool = False, calibrated: bool = False) -> Chart:
    """The chart by "age" or by "year". A calibration's also has the ratios on its own basis."""
    prefix, colour = ("amounts_", TEAL) if amounts else ("", NAVY)
    weights = "amounts" if amounts else "lives"
    label = "On the standard table" if calibrated else ""
    ratios = Intervals(f"{prefix}ratio", f"{prefix}low_95", f"{prefix}high_95", label, colour)
    after = Points(f"fitted_{prefix}ratio", "After calibration", AMBER)
    ages = (
        ("ages", Axis("Age", named=True))
        if calibrated
        else ("age", Axis("Age band's first age", "0"))
    )
    x, x_axis = ages if by == "age" else ("year", YEAR)
    return Chart(
        f"{prefix}by_{by}",
        f"Actual against expected by {by} ({weights})",
        f"How far the deaths by {weights} in each {'age band' if by == 'age' else by} were from "
        "those expected, with 95% intervals.",
        _BY_AGE if by == "age" else _BY_YEAR,
        x,
        x_axis,
        EXCESS,
        (ratios, after) if calibrated else (ratios,),
    )


BY_AGE, BY_YEAR = ratio_chart("age"), ratio_chart("year")
CHARTS = (BY_AGE, BY_YEAR, ratio_chart("age", amounts=True), ratio_chart("year", amounts=True))
