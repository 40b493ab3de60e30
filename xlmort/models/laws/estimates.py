"""A law's parameters in each year of each stratum, and their errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Flags, Floats, Ints, freeze_arrays
from xlmort.errors import InputError
from xlmort.models.laws.law import Law
from xlmort.models.laws.scoring import Optimum, information_at
from xlmort.models.laws.starts import best_fits
from xlmort.models.likelihood import deviances, log_likelihoods
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.timeseries.bridging import lines_between

# A direction that the data say nothing about keeps this share of a typical information.
_LEAST_EIGENVALUE = 1e-14


@dataclass(frozen=True, eq=False)
class Estimates:
    """A law's fits: one to each year with weight, or if ``pooled`` one to all those years.

    Arrays lead with strata by fits. ``values`` are the working parameters, and ``deaths`` and
    ``exposure`` are multiplied by their weights.
    """

    law: Law
    window: Window
    pooled: bool
    deaths: Floats
    exposure: Floats
    values: Floats
    converged: Flags

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def years(self) -> Ints:
        """The year of each fit; of a pooled one, the last."""
        return self.window.weighted_years[-self.values.shape[1] :]

    def when(self, fits: Flags) -> str:
        """The years of some of one stratum's fits, in words."""
        return runs(self.window.weighted_years if self.pooled else self.years[fits])

    @cached_property
    def history(self) -> Floats:
        """The values in every year of the window, straight across any gap."""
        if self.years.size == self.window.years.size:
            return self.values
        return lines_between(self.years, self.window.years) @ self.values

    @cached_property
    def fitted(self) -> Floats:
        """The window's rates. A cell with weight has the law's own, however high or low."""
        ages, values = self.window.ages, np.moveaxis(self.history, -1, 0)[..., None]
        rates = self.law.rates(ages, values)
        if rates.max() < np.inf and rates.min() > 0:
            return rates
        usable = (self.window.exposure > 0) & np.isfinite(rates)
        return np.where(usable, rates, self.law.table_rates(ages, values))

    @cached_property
    def expected(self) -> Floats:
        """The deaths that each fit expects, by age."""
        return self.exposure * self.fitted[:, self.years - self.window.years[0]]

    @cached_property
    def deviances(self) -> Floats:
        """The deviance of each fit at each age."""
        return deviances("log", self.deaths, self.exposure, self.expected)

    @cached_property
    def log_likelihoods(self) -> Floats:
        """The log-likelihood of each fit, including its constant."""
        if self.pooled:
            return log_likelihoods("log", self.deaths, self.exposure, self.expected).sum(axis=2)
        window = self.window
        cells = log_likelihoods(
            "log", window.deaths, window.exposure, window.exposure * self.fitted
        )
        return by_fit(window, cells, False).sum(axis=2)

    @cached_property
    def dispersions(self) -> Floats:
        """Each fit's deviance per degree of freedom."""
        freedom = np.count_nonzero(self.exposure, axis=2) - len(self.law.names)
        return self.deviances.sum(axis=2) / np.maximum(freedom, 1)

    @cached_property
    def at_bounds(self) -> Flags:
        """Whether each value is at its lower bound, and then whether at its upper one."""
        low, high = self.law.bounds
        return np.array([self.values <= low, self.values >= high])

    @cached_property
    def roots(self) -> Floats:
        """R, where R R' is a fit's covariance: the inverse of its information.

        A parameter at a bound counts as known, and has a row of zeros.
        """
        count, ages = len(self.law.names), self.window.ages
        rows = self.exposure.reshape(-1, ages.size), self.values.reshape(-1, count)
        information = information_at(self.law, self.law.exact(ages), *rows)
        scale = np.sqrt(np.maximum(np.einsum("rii->ri", information), 1e-100))
        free = ~self.at_bounds.any(axis=0).reshape(-1, count)
        both = free[:, None] & free[..., None]
        scaled = np.where(both, information / (scale[:, None] * scale[..., None]), np.eye(count))
        sizes, vectors = np.linalg.eigh(scaled)
        roots = vectors / np.sqrt(np.maximum(sizes, _LEAST_EIGENVALUE))[:, None]
        return (roots * (free / scale)[..., None]).reshape(*self.values.shape, count)


def by_fit(window: Window, cells: Floats, pooled: bool) -> Floats:
    """Deaths or exposures, weighted, as those of each fit. Years are the last axis but one."""
    weighted = (cells * window.weights)[..., window.weighted, :]
    return weighted.sum(axis=-2, keepdims=True) if pooled else weighted


def too_few_deaths(law: Law, deaths: Floats) -> Flags:
    """The fits that have deaths at fewer ages than the law has parameters."""
    return np.count_nonzero(deaths, axis=-1) < len(law.names)


def no_curve(law: Law, values: Floats) -> Flags:
    """The fits whose u or c has run to a bound, which no population comes near."""
    low, high = law.bounds
    return ((values <= low) | (values >= high))[..., :2].any(axis=-1)


def failed_fits(law: Law, optimum: Optimum, deaths: Floats) -> Flags:
    """The refits that did not converge, found no curve, or had too few deaths."""
    return ~optimum.converged | no_curve(law, optimum.values) | too_few_deaths(law, deaths)


def estimate(law: Law, window: Window, pooled: bool) -> Estimates:
    """Fit the law to each stratum by Poisson likelihood, year by year or pooled."""
    deaths, exposure = (by_fit(window, cells, pooled) for cells in (window.deaths, window.exposure))
    data, ages = window.data, window.ages
    for stratum, few in zip(data.strata, too_few_deaths(law, deaths), strict=True):
        if few.any():
            advice = "" if pooled else "Give the option pooled=yes, or exclude those years. "
            raise InputError(
                f"{law.name} needs deaths at {len(law.names)} ages or more, which {data.name} "
                f"({stratum}) lacks in {runs(window.weighted_years[few | pooled])}. {advice}"
                "More ages or years may help."
            )
    rows = (cells.reshape(-1, ages.size) for cells in (deaths, exposure))
    optimum, shape = best_fits(law, law.exact(ages), *rows), deaths.shape[:2]
    values, converged = optimum.values.reshape(*shape, -1), optimum.converged.reshape(shape)
    return Estimates(law, window, pooled, deaths, exposure, values, converged)
