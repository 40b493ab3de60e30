"""Actual over expected by sex, with limited-fluctuation credibility.

With pensions b and expected deaths e, or with b = 1 by lives:

    ratio = sum of b over the deaths / sum(b e)
    dispersion = sum(e) sum(b^2 e) / sum(b e)^2
    credibility = min(1, sqrt(deaths / (full_credibility x dispersion)))
    percentage = 1 + credibility x (ratio - 1)
"""

from typing import Literal

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, ratio
from xlmort.strata import SEXES

WEIGHTS: tuple[Literal["amounts", "lives"], ...] = ("amounts", "lives")
# The deaths at which a ratio by lives is within 5% of the truth with probability 90%.
FULL_CREDIBILITY = 1082


def classical_table(cells: pd.DataFrame, full_credibility: float) -> pd.DataFrame:
    """A row for each sex by amounts, and then for each by lives."""
    names = ("deaths", "expected", "amounts", "expected_amounts", "expected_squares")
    deaths, expected, *by_amounts = (
        np.bincount(cells["sex"], cells[name], len(SEXES)).astype(np.float64) for name in names
    )
    parts = []
    for weights, (actual, weighted, squares) in zip(
        WEIGHTS, (by_amounts, (deaths, expected, expected)), strict=True
    ):
        observed = ratio(actual, weighted)
        dispersion = ratio(expected * squares, weighted**2)
        credibility = np.sqrt(np.nan_to_num(ratio(deaths, full_credibility * dispersion)))
        credibility = np.minimum(credibility, 1.0)
        columns = {
            "sex": SEXES,
            "weights": weights,
            "deaths": deaths.round().astype(np.int64),
            "expected": expected,
            "ratio": observed,
            "standard_error": ratio(np.sqrt(observed * squares), weighted),
            "credibility": credibility,
            "percentage": 1 + credibility * np.nan_to_num(observed - 1),
            "deaths_for_full_credibility": full_credibility * dispersion,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def log_variances(chosen: pd.DataFrame, full_credibility: float, prior: float) -> Floats:
    """The variance of the log of each sex's percentage, from its rows of the classical table.

    Partial credibility steadies the estimate, but the scheme's true level is no better known for
    it. So this is the whole sampling variance, which only the prior of a level bounds.
    """
    dispersion = chosen["deaths_for_full_credibility"].to_numpy() / full_credibility
    information = np.nan_to_num(chosen["deaths"].to_numpy() / dispersion)
    return np.asarray(1 / (information + prior**-2.0))
