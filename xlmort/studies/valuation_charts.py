"""The charts of a Valuation."""

from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.portfolio.valuation import Valuation
from xlmort.charts.colours import AMBER, SEX_COLOURS
from xlmort.charts.declaration import AMOUNT_FORMAT, Axis, Bars, Chart, Line, noted

_BINS = 30
# The payments are drawn until less than this share of their total is still to come.
_TAIL = 1e-4


def _payments(valuation: Valuation[Any]) -> pd.DataFrame:
    flows = valuation.table("cash_flows")
    to_come = flows["payments"][::-1].cumsum()[::-1]
    shown = flows[to_come >= _TAIL * to_come.max()]
    if len(shown) == len(flows):
        return flows
    last = shown["year"].max()
    return noted(shown, f"Less than {_TAIL:.2%} of the payments fall after year {last}.")


def _by_age(valuation: Valuation[Any]) -> pd.DataFrame:
    split = valuation.table("split")
    bands = sorted(set(split["ages"]), key=lambda band: (band[0].isdigit(), band))
    wide = split.pivot_table("liability", "ages", "sex", "sum")
    return wide.reindex(bands).reset_index()


def _distribution(valuation: Valuation[Any]) -> pd.DataFrame | None:
    values = np.atleast_1d(valuation.liability)
    if values.min() == values.max():
        return None
    counts, edges = np.histogram(values / values.mean() - 1, _BINS)
    return pd.DataFrame({"change": (edges[:-1] + edges[1:]) / 2, "share": counts / values.size})


PAYMENTS = Chart(
    "payments",
    "Payments in each year, and their present value",
    "The expected payments in each year from the valuation date, before and after discounting.",
    _payments,
    "year",
    Axis("Years from the valuation date", "0", low=0),
    Axis("Amount a year", AMOUNT_FORMAT),
    (Line("payments", "Payments"), Line("present_value", "Present value", AMBER, "dashed")),
)
BY_AGE = Chart(
    "liability_by_age",
    "Best-estimate liability by age",
    "The best-estimate liability, by the members' age and sex.",
    _by_age,
    "ages",
    Axis("Age", named=True),
    Axis("Liability", AMOUNT_FORMAT),
    tuple(Bars(sex, sex.capitalize(), colour) for sex, colour in SEX_COLOURS.items()),
    room=6,
    stacked=True,
)
DISTRIBUTION = Chart(
    "distribution",
    "The distribution of the liability",
    "How the simulated liabilities are spread about their mean.",
    _distribution,
    "change",
    Axis("Liability against its mean", "+0.0%;-0.0%;0.0%"),
    Axis("Share of the simulations", "0%", low=0),
    (Line("share"),),
    absent="The liability has no distribution, as it was not valued on a simulation.",
)
CHARTS = (PAYMENTS, BY_AGE, DISTRIBUTION)
