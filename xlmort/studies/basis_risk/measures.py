"""The measures of a hedge's effectiveness, for a liability L and h units of an index I.

R2(h) = 1 - var(L - h I) / var(L), which is greatest at h = cov(L, I) / var(I).
"""

import numpy as np

from xlmort.arrays import Floats
from xlmort.errors import InputError


def reduction(liability: Floats, index: Floats, ratio: float) -> float:
    """The share of the variance that so many units of the index remove."""
    return float(1 - np.var(liability - ratio * index) / np.var(liability))


def measures(
    liability: Floats, index: Floats, batches: int, given: float | None
) -> dict[str, float]:
    """The best hedge's R2, with its standard error, and the figures for a ``given`` hedge ratio.

    Path j belongs to batch j modulo ``batches``, and only batches are independent.
    """
    if min(liability.std(), index.std()) < 1e-12:
        raise InputError(
            "the index or the liability is the same in every simulation, so there is no risk to "
            "hedge. Use observed data, and a longer term."
        )
    x, y = ((values - values.mean()) / values.std() for values in (liability, index))
    rho, deviation = float(np.mean(x * y)), float(liability.std(ddof=1))
    ratio = rho * float(liability.std() / index.std())
    # Each path's pull on R2. For independent normal ones the error is 2 rho (1 - R2) / root n.
    pulls = np.bincount(np.arange(x.size) % batches, 2 * rho * (x * y - rho * (x * x + y * y) / 2))
    given_ratio = np.nan if given is None else given
    return {
        "r2": reduction(liability, index, ratio),
        "standard_error": float(np.sqrt(pulls @ pulls * batches / (batches - 1)) / x.size),
        "hedge_ratio": ratio,
        "sd_unhedged": deviation,
        "sd_hedged": float(np.std(liability - ratio * index, ddof=1)),
        "r2_at_given_ratio": reduction(liability, index, given_ratio),
        "sd_at_given_ratio": float(np.std(liability - given_ratio * index, ddof=1)),
    }
