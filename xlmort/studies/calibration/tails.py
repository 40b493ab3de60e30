"""How unlikely a count is. These use scipy.special, since scipy.stats takes a second to import."""

import numpy as np
from numpy.typing import ArrayLike

from xlmort.arrays import Floats


def poisson_tails(count: ArrayLike, mean: ArrayLike) -> tuple[Floats, Floats]:
    """The chances that a Poisson variable is at most a count, and that it is at least that."""
    from scipy.special import gammainc, gammaincc

    counts, means = np.asarray(count, dtype=np.float64), np.asarray(mean)
    return gammaincc(counts + 1, means), np.where(counts > 0, gammainc(counts, means), 1.0)


def binomial_tails(count: ArrayLike, trials: ArrayLike, chance: ArrayLike) -> tuple[Floats, Floats]:
    """The same two chances for a binomial variable."""
    from scipy.special import betainc

    counts, chances = np.asarray(count, dtype=np.float64), np.asarray(chance)
    others = np.asarray(trials) - counts
    at_most = np.where(others > 0, betainc(others, counts + 1, 1 - chances), 1.0)
    return at_most, np.where(counts > 0, betainc(counts, others + 1, chances), 1.0)
