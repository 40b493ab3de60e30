"""The measures of a hedge's effectiveness, for a liability L and h units of an index I.

R2(h) = 1 - var(L - h I) / var(L), which is greatest at h = cov(L, I) / var(I).
"""

import math

import numpy as np

from xlmort.arrays import Floats
from xlmort.errors import InputError


def measures(
    liability: Floats, index: Floats, batches: int, given: float | None
) -> dict[str, float]:
    """The best hedge's R2, with its standard error, and the figures for a ``given`` hedge ratio.

    Path j belongs to batch j modulo ``batches``, and only batches are independent.
    """
    count = index.size
    x, y = liability - liability.mean(), index - index.mean()
    unhedged, of_index, crossed = float(x @ x), float(y @ y), float(x @ y)
    if min(unhedged, of_index) < 1e-24 * count:
        raise InputError(
            "the index or the liability is the same in every simulation, so there is no risk to "
            "hedge. Use observed data, and a longer term."
        )
    ratio, rho = crossed / of_index, crossed / math.sqrt(unhedged * of_index)
    # Each path's pull on R2. For independent normal ones the error is 2 rho (1 - R2) / root n.
    u, v = x / math.sqrt(unhedged), y / math.sqrt(of_index)
    pulls = np.bincount(np.arange(count) % batches, 2 * rho * (u * v - rho * (u * u + v * v) / 2))

    def left_by(units: float) -> float:
        hedged = x - units * y
        return float(hedged @ hedged)

    at_best, at_given = left_by(ratio), math.nan if given is None else left_by(given)
    return {
        "r2": 1 - at_best / unhedged,
        "standard_error": math.sqrt(pulls @ pulls * batches / (batches - 1)),
        "hedge_ratio": ratio,
        "sd_unhedged": math.sqrt(unhedged / (count - 1)),
        "sd_hedged": math.sqrt(at_best / (count - 1)),
        "r2_at_given_ratio": 1 - at_given / unhedged,
        "sd_at_given_ratio": math.sqrt(at_given / (count - 1)),
    }
