"""Recognising deaths that vary far more than counts of lives can, as deaths by amounts do.

A filter on the Poisson likelihood would take each unit of money for a life, and follow the last
year's noise. Dividing the deaths and the expected deaths by their dispersion makes it a
quasi-likelihood, with the right weight on each year.
"""

import numpy as np

from xlmort.arrays import Floats

# Counts of lives have a dispersion of 1, and of 2 in a semiparametric bootstrap.
_LARGEST_FOR_LIVES = 4.0
# Cohort effects and winters move a large country's rates by less than this standard deviation.
_LARGEST_REAL_NOISE = 0.07


def dispersion_to_allow_for(deaths: Floats, expected: Floats) -> float:
    """The variance of the deaths over their mean, or 1 if they can be counts of lives.

    Both arrays are strata by years by ages, and the years are those with weight. Each age is
    compared between successive years, after allowing for each year's overall level. So neither a
    shock nor an age pattern that the spread cannot follow counts as noise.
    """
    levels = deaths.sum(axis=(0, 2)) / expected.sum(axis=(0, 2))
    means = expected * levels[:, None]
    pairs, both = deaths[:, 1:] + deaths[:, :-1], means[:, 1:] + means[:, :-1]
    shares = np.divide(means[:, 1:], both, out=np.zeros_like(both), where=both > 0)
    # Given the sum of two Poisson counts, the later one is binomial.
    binomial = pairs * shares * (1 - shares)
    if not binomial.any():
        return 1.0
    squares = float(((deaths[:, 1:] - pairs * shares) ** 2).sum())
    real = _LARGEST_REAL_NOISE**2 * 2 * float((binomial**2).sum())
    dispersion = squares / float(binomial.sum())
    return dispersion if dispersion > _LARGEST_FOR_LIVES and squares > real else 1.0
