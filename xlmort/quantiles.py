"""The quantiles that tables show, and their headings."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from xlmort.arrays import Floats

# The ends of the 95, 80 and 50% intervals.
FAN = (0.025, 0.1, 0.25, 0.75, 0.9, 0.975)
# The standard deviations from a normal's centre to each end of its 95% interval.
NORMAL_975 = NormalDist().inv_cdf(0.975)


def headed(levels: Sequence[float], points: Any, prefix: str = "") -> dict[str, Any]:
    """A column for each level.

    >>> headed((0.025, 0.5), [1, 2], "gap ")
    {'gap 2.5%': 1, 'gap 50%': 2}
    """
    return {f"{prefix}{100 * p:g}%": point for p, point in zip(levels, points, strict=True)}


def sample_quantiles(values: Floats, levels: Sequence[float] = FAN) -> dict[str, Any]:
    """Named columns of the quantiles of draws, which lie along the first axis."""
    return headed(levels, np.quantile(values, levels, axis=0))


def normal_quantiles(
    centre: Floats, deviation: Floats, prefix: str = "", levels: Sequence[float] = FAN
) -> dict[str, Floats]:
    """Named columns of the quantiles of normal distributions."""
    return headed(levels, (centre + NormalDist().inv_cdf(p) * deviation for p in levels), prefix)


def described(values: Floats, levels: Sequence[float]) -> dict[str, Any]:
    """The draws' mean, its Monte Carlo standard error, their standard deviation and quantiles."""
    deviation = values.std(axis=0, ddof=1) if len(values) > 1 else np.nan
    moments = {"mean": values.mean(axis=0), "standard_error": deviation / len(values) ** 0.5}
    return moments | {"sd": deviation} | sample_quantiles(values, levels)
