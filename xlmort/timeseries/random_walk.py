"""The random walk, with gaps bridged: a change over j years counts as j years."""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.timeseries.process import LinearProcess


def mean_drift(years: Ints, values: Floats) -> Floats:
    """The mean annual change: total change over years spanned."""
    return (values[-1] - values[0]) / (years[-1] - years[0])


def innovations(years: Ints, values: Floats, drift: Floats | float = 0.0) -> Floats:
    """The unexpected changes, scaled to one year: (change - j drift) / sqrt(j) over j years."""
    spans = np.diff(years)[:, None]
    return (np.diff(values, axis=0) - spans * drift) / np.sqrt(spans)


def mean_square(errors: Floats) -> Floats:
    """The covariance of errors whose mean is zero."""
    return errors.T @ errors / len(errors)


def last_surprise(errors: Floats) -> Floats:
    """The last error of each series, in standard deviations of those before it."""
    deviation = np.sqrt((errors[:-1] ** 2).mean(axis=0))
    # The floor keeps rounding in a noiseless series from looking like a shock.
    return np.abs(errors[-1]) / np.maximum(deviation, 1e-6)


def steps_and_drift(years: Ints, values: Floats, gaps: str) -> tuple[Floats, Floats, int]:
    """The innovations, the drift, and the years of change that the drift rests on.

    With ``gaps="skip"`` only the changes from one year to the next count, as in R's StMoMo.
    """
    if gaps == "bridge":
        drift = mean_drift(years, values)
        return innovations(years, values, drift), drift, int(years[-1] - years[0])
    changes = np.diff(values, axis=0)[np.diff(years) == 1]
    return changes - changes.mean(axis=0), changes.mean(axis=0), len(changes)


def walk(
    year: int,
    level: Floats,
    drift: Floats,
    noise: Floats,
    level_doubt: Floats,
    drift_doubt: Floats | None = None,
) -> LinearProcess:
    """The random walk from ``level``, whose annual shocks have the covariance ``noise``.

    ``level_doubt`` is the covariance of the starting level. If the drift has a covariance too,
    ``drift_doubt``, then each path draws its own.
    """
    same = np.eye(level.size)
    if drift_doubt is None:
        return LinearProcess(year, level, same, drift, noise, level_doubt)
    none = np.zeros_like(same)
    return LinearProcess(
        year,
        np.append(level, drift),
        np.block([[same, same], [none, same]]),
        np.zeros(2 * level.size),
        np.block([[noise, none], [none, none]]),
        np.block([[level_doubt, none], [none, drift_doubt]]),
    )


def still(year: int, level: Floats) -> LinearProcess:
    """A process that stays at ``level`` for ever."""
    none = np.zeros((level.size, level.size))
    return walk(year, level, none[0], none, none)
