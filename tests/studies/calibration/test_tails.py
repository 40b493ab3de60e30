"""The chances of counts are SciPy's."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import binom, poisson

from xlmort.studies.calibration.tails import binomial_tails, poisson_tails

COUNTS = np.array([0, 1, 7, 39, 40])[:, None]


def test_poisson_tails():
    means = np.array([0, 1e-9, 0.5, 7, 300])
    expected = poisson.cdf(COUNTS, means), poisson.sf(COUNTS - 1, means)
    assert_allclose(poisson_tails(COUNTS, means), expected, rtol=1e-10)


def test_binomial_tails():
    chances = np.array([0, 1e-6, 0.2, 0.99, 1])
    expected = binom.cdf(COUNTS, 40, chances), binom.sf(COUNTS - 1, 40, chances)
    assert_allclose(binomial_tails(COUNTS, 40, chances), expected, rtol=1e-10)
