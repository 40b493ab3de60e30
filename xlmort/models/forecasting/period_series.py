"""The time series of the period indices, for all strata jointly, and of each cohort index."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arguments import number, numbers, whole_number, yes_or_no
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.errors import InputError
from xlmort.names import choose, counted, key
from xlmort.timeseries.arima import Arima, Order, checked_order, fit_arima
from xlmort.timeseries.bridging import bridged
from xlmort.timeseries.level_filter import LevelFilter
from xlmort.timeseries.process import LinearProcess
from xlmort.timeseries.projected import ProjectedSeries, side_by_side
from xlmort.timeseries.random_walk import mean_drift, mean_square, steps_and_drift, walk

GAPS = ("bridge", "skip")
FEWEST_YEARS = 3


@dataclass(frozen=True, eq=False)
class PeriodOptions:
    """The options for the time series of the period indices.

    ``orders`` is empty for the random walk. Otherwise it has an ARIMA order for each index, or None
    where the order is to be chosen.
    """

    orders: tuple[Order | None, ...] = ()
    lookback: int | None = None
    drift: tuple[float, ...] | None = None
    drift_uncertainty: bool = False
    gaps: str = "bridge"
    gain: float | None = None

    @classmethod
    def from_options(
        cls, terms: int, order: Any, lookback: Any, drift: Any, doubt: Any, gaps: str, gain: Any
    ) -> "PeriodOptions":
        """Check the user's options, for a model with this many period terms."""
        options = cls(
            _orders(order, terms),
            None if lookback is None else whole_number(lookback, "lookback", FEWEST_YEARS),
            None if drift is None else tuple(numbers(drift, "drift").ravel().tolist()),
            yes_or_no(doubt, "drift_uncertainty"),
            choose(gaps, GAPS, "gaps"),
            None if gain is None else number(gain, "trend_gain", 0.01, 1),
        )
        if options.drift is not None and len(options.drift) != terms:
            raise InputError(f"drift needs {counted(terms, 'number')}, one for each kappa.")
        for_the_walk = options.drift or options.drift_uncertainty
        if options.orders and (for_the_walk or options.gaps == "skip"):
            raise InputError(
                "drift, drift_uncertainty and gaps apply to the random walk, not to period_order."
            )
        return options

    def recent(self, years: Ints) -> slice:
        """The years within the look-back."""
        first = 0 if self.lookback is None else years.searchsorted(years[-1] - self.lookback + 1)
        return slice(int(first), None)


def _orders(value: Any, terms: int) -> tuple[Order | None, ...]:
    if value is None or key(value) in ("randomwalk", "mrwd"):
        return ()
    if (
        isinstance(value, list | tuple)
        and len(value) == terms
        and any(isinstance(order, str) for order in value)
    ):
        return tuple(checked_order(order, "period_order") for order in value)
    if isinstance(value, str) or numbers(value, "period_order").size in (1, 3):
        return (checked_order(value, "period_order"),) * terms
    if np.size(value) != 3 * terms:
        raise InputError(
            f"period_order needs one p, d, q for all of its {terms} indices, or one for each."
        )
    return tuple(checked_order(row, "period_order") for row in np.reshape(value, (terms, 3)))


@dataclass(frozen=True, eq=False)
class PeriodSeries:
    """The time series of each stratum's period indices in turn.

    ``gains`` is by stratum, and any ``arimas`` are by series.
    """

    series: ProjectedSeries
    drift: Floats
    gains: tuple[float, ...] = ()
    arimas: tuple[Arima, ...] = ()


def period_series(
    options: PeriodOptions,
    years: Ints,
    kappas: Sequence[Floats],
    measures: Sequence[Floats] | None,
    like: PeriodSeries | None = None,
) -> PeriodSeries:
    """Fit the time series of each stratum's kappa, which is terms by years.

    An ARIMA takes its order from ``like``. With ``measures``, the walk starts from filtered levels.
    They are each stratum's mean betas, and its gain is the one that best predicts that mean of eta.
    """
    values = np.vstack(kappas).T
    history, span = values, inclusive(years[0], years[-1])
    if span.size > years.size:
        history = bridged(years, values, span)
    recent = options.recent(years)
    years, values = years[recent], values[recent]
    changes = years.size - 1 if options.gaps == "bridge" else int((np.diff(years) == 1).sum())
    if changes < FEWEST_YEARS - 1:
        raise InputError(
            f"too few years: a forecast needs {FEWEST_YEARS - 1} changes from year to year, and "
            f"there {'is 1' if changes == 1 else 'are none'}. Fit more years."
        )
    if options.orders:
        return _arimas(options.orders * len(kappas), years, values, history, like)

    errors, drift, spanned = steps_and_drift(years, values, options.gaps)
    noise = errors.T @ errors / (changes - 1)
    level, doubt = values[-1], np.zeros_like(noise)
    gains: tuple[float, ...] = ()
    given = None if options.drift is None else np.tile(options.drift, len(kappas))
    if measures is not None:
        trend = drift if given is None else given
        level, noise, doubt, gains = _filtered(years, values, trend, measures, options.gain)
        # The drift ends at the filtered level too, or one bad winter would still tilt it.
        drift = drift + mean_drift(years, np.array([values[-1], level]))
    drift_doubt = noise / spanned if options.drift_uncertainty else None
    drift = drift if given is None else given
    process = walk(int(years[-1]), level, drift, noise, doubt, drift_doubt)
    return PeriodSeries(ProjectedSeries(history, process, np.arange(level.size)), drift, gains)


def _filtered(
    years: Ints, values: Floats, drift: Floats, measures: Sequence[Floats], gain: float | None
) -> tuple[Floats, Floats, Floats, tuple[float, ...]]:
    """The level, the covariances of its shocks and of itself, and each stratum's gain."""
    terms = measures[0].size
    levels, errors, shocks, doubts, gains = [], [], [], [], []
    for i, measure in enumerate(measures):
        columns = slice(i * terms, (i + 1) * terms)
        level_filter = LevelFilter(years, values[:, columns], np.eye(terms), drift[columns])
        best = level_filter.best_gain(measure[:, None])
        gains.append(gain or best)
        levels.append(level_filter.level(gains[-1]))
        errors.append(level_filter.errors(best))
        shocks.append(best * errors[-1])
        doubts.append(np.sqrt(level_filter.level_uncertainty(gains[-1], best)) * errors[-1])
    noise, doubt = mean_square(np.hstack(shocks)), mean_square(np.hstack(doubts))
    return np.concatenate(levels), noise, doubt, tuple(gains)


def _arimas(
    orders: Sequence[Order | None],
    years: Ints,
    values: Floats,
    history: Floats,
    like: PeriodSeries | None,
) -> PeriodSeries:
    nears = like.arimas if like else [None] * len(orders)
    arimas = tuple(
        fit_arima(years, column, near.order if near else order, "kappa", near)
        for column, order, near in zip(values.T, orders, nears, strict=True)
    )
    process, positions = side_by_side([arima.process for arima in arimas])
    drift = np.array([arima.constant if arima.order[1] == 1 else np.nan for arima in arimas])
    return PeriodSeries(ProjectedSeries(history, process, positions), drift, arimas=arimas)


def no_series(years: Ints, strata: int) -> PeriodSeries:
    """An index of zeros for each stratum, for a model that has no period term."""
    zeros = np.zeros((strata, strata))
    process = LinearProcess(int(years[-1]), zeros[0], zeros, zeros[0], zeros, zeros)
    history = np.zeros((years[-1] - years[0] + 1, strata))
    return PeriodSeries(ProjectedSeries(history, process, np.arange(strata)), zeros[0])


def cohort_series(arima: Arima, cohorts: Ints, gamma: Floats, first: int) -> ProjectedSeries:
    """The series of gamma from the year of birth ``first``, smoothed where it has gaps."""
    history = arima.smoothed(cohorts, gamma, first)[:, None]
    return ProjectedSeries(history, arima.process, np.zeros(1, dtype=np.int64))
