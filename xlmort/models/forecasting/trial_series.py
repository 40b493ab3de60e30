"""The central paths of one time series in many trials, all estimated at once.

A one-year value at risk needs no more of a trial's time series than the path with no shocks. The
estimators are those of ``period_series`` and ``joint_series``. Every array ends in the trial.
"""

from collections.abc import Callable

import numpy as np

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.models.forecasting.period_series import PeriodOptions, cohort_series
from xlmort.timeseries.arima import Order, fit_arima
from xlmort.timeseries.level_filter import ManyLevels
from xlmort.timeseries.random_walk import mean_drift
from xlmort_core.arima import fit_autoregressions

# A series from its first year to at least the year that is given, as years by trials.
CentralPaths = Callable[[int], Floats]


def interpolated(points: Ints, values: Floats, wanted: Ints) -> Floats:
    """The rows of ``values`` at the points wanted: straight between points, and flat beyond them.

    >>> interpolated(np.array([1, 3]), np.array([[1.0], [5.0]]), np.arange(4)).ravel().tolist()
    [1.0, 1.0, 3.0, 5.0]
    """
    if np.array_equal(points, wanted):
        return values
    places, parts = np.divmod(np.interp(wanted, points, np.arange(points.size)), 1)
    below = places.astype(np.int64)
    return values[below] + parts[:, None] * (values.take(below + 1, 0, mode="clip") - values[below])


def first_order_paths(
    years: Ints, values: Floats, level: Floats, constant: Floats, persistence: Floats | float = 1.0
) -> CentralPaths:
    """The values, and then x(t) = constant + persistence x(t - 1), from the last year's level."""

    def future(count: int) -> Floats:
        if np.all(persistence == 1):
            return level + inclusive(1, count)[:, None] * constant
        lags = np.broadcast_to(persistence, level.shape)[None]
        return _continued(level[None], lags, constant, count)

    return _after_history(years, values, future)


def period_paths(
    options: PeriodOptions, years: Ints, kappa: Floats, measure: Floats | None
) -> list[CentralPaths]:
    """The paths of one stratum's period indices. ``kappa`` is terms by years by trials.

    With a ``measure``, which is each term's mean beta, the walk starts from filtered levels.
    """
    recent = options.recent(years)
    if options.orders:
        return [
            period_arima_paths(years, index, order, measure is not None, recent)
            for index, order in zip(kappa, options.orders, strict=True)
        ]
    used, values = years[recent], kappa[:, recent].swapaxes(0, 1)
    level, drift = values[-1], mean_drift(used, values)
    if options.gaps == "skip":
        drift = np.diff(values, axis=0)[np.diff(used) == 1].mean(axis=0)
    if options.drift:
        drift = np.broadcast_to(np.array(options.drift)[:, None], level.shape)
    if measure is not None:
        # The filter is linear, so it may be given the measure in place of the indices.
        measured = ManyLevels(used, (values * measure).sum(axis=1), drift=(drift * measure).sum(0))
        level = ManyLevels(used, values, drift=drift).level(options.gain or measured.best_gains())
        if not options.drift:
            drift = drift + mean_drift(used, np.array([values[-1], level]))
    return [first_order_paths(years, *index) for index in zip(kappa, level, drift, strict=True)]


def period_arima_paths(
    years: Ints, values: Floats, order: Order | None, filtered: bool, recent: slice = slice(None)
) -> CentralPaths:
    """The values, and then the forecast of an ARIMA that is fitted to the recent ones."""
    first, last = int(years[recent][0]), int(years[-1])
    paths = arima_paths(years[recent], values[recent], order, first, filtered)
    return _after_history(years, values, lambda count: paths(last + count)[last - first + 1 :])


def arima_paths(
    years: Ints, values: Floats, order: Order | None, first: int, filtered: bool
) -> CentralPaths:
    """An ARIMA's paths from the year ``first``, with each missing value at its expectation.

    A fit's filtered jump-off searches for the coefficients a second time, so this does too.
    """
    if order is None or order[0] > 2 or order[1] > 1 or order[2] or np.ptp(years) >= years.size:
        return _one_by_one(years, values, order, first, filtered)
    p, d, _ = order
    lags, mean = np.empty((p, values.shape[1])), np.empty(values.shape[1])
    fit_autoregressions(d, values.T.copy(), 1 + filtered, lags, mean)

    def beyond(known: Floats, mean: Floats, count: int) -> Floats:
        changes = np.diff(known[-p - 1 :], axis=0) if d else known
        future = _continued(changes, lags, mean * (1 - lags.sum(axis=0)), count)
        return known[-1] + future.cumsum(axis=0) if d else future

    # A stationary autoregression is the same backwards in time.
    earlier = beyond(values[::-1], -mean if d else mean, int(years[0]) - first)[::-1]
    return lambda last: np.vstack([earlier, values, beyond(values, mean, max(last - years[-1], 0))])


def _one_by_one(
    years: Ints, values: Floats, order: Order | None, first: int, filtered: bool
) -> CentralPaths:
    """The paths of an ARIMA that is no short autoregression, or whose series has gaps."""
    series = []
    for trial in values.T:
        arima = fit_arima(years, trial, order, "an index")
        if filtered:
            arima = fit_arima(years, trial, arima.order, "an index", arima)
        series.append(cohort_series(arima, years, trial, first))
    return lambda last: np.hstack([one.central(last)[:, 0] for one in series])


def _continued(known: Floats, lags: Floats, constant: Floats, count: int) -> Floats:
    """The next values of x(t) = constant + lags[0] x(t - 1) + lags[1] x(t - 2) + ..."""
    p = len(lags)
    path = np.vstack([known[len(known) - p :], np.tile(constant, (count, 1))])
    for t in range(p, p + count):
        for j, coefficient in enumerate(lags, 1):
            path[t] += coefficient * path[t - j]
    return path[p:]


def _after_history(years: Ints, values: Floats, future: Callable[[int], Floats]) -> CentralPaths:
    """The values, straight across any gaps, and then so many years of the future as are wanted."""
    history = interpolated(years, values, inclusive(years[0], years[-1]))
    return lambda last: np.vstack([history, future(max(last - int(years[-1]), 0))])
