"""Tests of whether a series wanders or returns to a line, which has a slope if ``trend`` is set."""

from statistics import NormalDist

import numpy as np
from numpy.polynomial.polynomial import polyval

from xlmort.arrays import Floats

FEWEST_VALUES = 10
# MacKinnon (1994), without and with a trend: the range of the statistic, the point between the two
# polynomials, and their coefficients. Each gives the normal quantile of the p-value.
_SURFACES = {
    False: (
        -18.83,
        2.74,
        -1.61,
        (2.1659, 1.4412, 0.038269),
        (1.7339, 0.93202, -0.12745, -0.010368),
    ),
    True: (-16.18, 0.7, -2.89, (3.2512, 1.6047, 0.049588), (2.5261, 0.61654, -0.37956, -0.060285)),
}
# Kwiatkowski, Phillips, Schmidt and Shin (1992).
_KPSS_LEVELS = (0.1, 0.05, 0.025, 0.01)
_KPSS_POINTS = {False: (0.347, 0.463, 0.574, 0.739), True: (0.119, 0.146, 0.176, 0.216)}


def dickey_fuller(values: Floats, trend: bool) -> float:
    """The Dickey-Fuller statistic, augmented by one lag. A low one rejects a unit root."""
    changes = np.diff(values)
    slope, error, _, _ = _first_slope(changes[1:], [values[1:-1], changes[:-1]], trend)
    return slope / error


def phillips_perron(values: Floats, trend: bool) -> float:
    """The Phillips-Perron statistic Z-tau, which is distributed as Dickey and Fuller's."""
    slope, error, deviation, residuals = _first_slope(np.diff(values), [values[:-1]], trend)
    short, long = np.mean(residuals**2), _long_run_variance(residuals)
    correction = (long - short) * residuals.size * error / (2 * deviation)
    return float((np.sqrt(short) * slope / error - correction) / np.sqrt(long))


def unit_root_p_value(statistic: float, trend: bool) -> float:
    """The p-value of a Dickey-Fuller or Phillips-Perron statistic."""
    least, most, between, low, high = _SURFACES[trend]
    if not least <= statistic <= most:
        return float(statistic > most)
    return NormalDist().cdf(float(polyval(statistic, low if statistic <= between else high)))


def kpss(values: Floats, trend: bool) -> float:
    """The KPSS statistic. A high one rejects a return to the line."""
    line = _line(values.size, trend)
    residuals = values - line @ np.linalg.lstsq(line, values)[0]
    return float(np.mean(residuals.cumsum() ** 2) / (values.size * _long_run_variance(residuals)))


def kpss_p_value(statistic: float, trend: bool) -> float:
    """The p-value, interpolated in the published table and so held between 0.01 and 0.1."""
    return float(np.interp(statistic, _KPSS_POINTS[trend], _KPSS_LEVELS))


def kpss_rejects(statistic: float, trend: bool, significance: float) -> bool:
    """Whether the KPSS test rejects, at one of the levels in the published table."""
    return statistic > _KPSS_POINTS[trend][_KPSS_LEVELS.index(significance)]


def _line(size: int, trend: bool) -> Floats:
    return np.vander(np.linspace(-1, 1, size), 1 + trend)


def _first_slope(
    target: Floats, columns: list[Floats], trend: bool
) -> tuple[float, float, float, Floats]:
    """Regress the target on the columns and the line.

    The results are the first column's coefficient, its standard error, the standard deviation of
    the residuals, and the residuals.
    """
    design = np.column_stack([_line(target.size, trend), *columns[::-1]])
    basis, triangle = np.linalg.qr(design)
    residuals = target - basis @ (basis.T @ target)
    deviation = float(np.sqrt(residuals @ residuals / (target.size - design.shape[1])))
    last = float(triangle[-1, -1])
    return float(basis[:, -1] @ target) / last, deviation / abs(last), deviation, residuals


def _long_run_variance(residuals: Floats) -> float:
    """Newey and West's estimate, over Schwert's short window of three lags for 32 to 99 values."""
    lags = int(4 * (residuals.size / 100) ** 0.25)
    products = (
        (1 - lag / (lags + 1)) * (residuals[lag:] @ residuals[:-lag]) for lag in range(1, lags + 1)
    )
    return float(residuals @ residuals + 2 * sum(products)) / residuals.size
