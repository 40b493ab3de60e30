"""The manual's recipe for a table in the form of DAV 2004 R, on made-up rates and trends."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import xlmort as xm

AGES, YEARS = np.arange(121), np.arange(1999, 2100)
Q = pd.Series(0.7 / (1 + np.exp(-0.11 * (AGES - 100))))
TREND = pd.Series(np.interp(AGES, [20, 70, 100], [0.03, 0.025, 0.01]))


def test_one_trend_gives_the_first_order_formula():
    basis = xm.basis(q=Q, improvements=1 - np.exp(-TREND), year=1999)
    wanted = Q.to_numpy()[:, None] * np.exp(-np.outer(TREND, YEARS - 1999))
    assert_allclose(basis.q(AGES[:, None], YEARS), wanted, rtol=1e-10)


def test_a_trend_that_changes_needs_improvements_by_age_and_year():
    total = np.outer(TREND, np.interp(YEARS, [2005, 2015], [1, 0.75]) * (YEARS - 1999))
    falls = pd.DataFrame(1 - np.exp(-np.diff(total)), AGES, YEARS[1:])
    basis = xm.basis(q=Q, improvements=falls, year=1999)
    assert_allclose(
        basis.q(AGES[:, None], YEARS), Q.to_numpy()[:, None] * np.exp(-total), rtol=1e-10
    )
