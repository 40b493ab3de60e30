"""Past and future rates whose link is linear in indices, for one fit or a bootstrap's many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.findings import Finding
from xlmort.models.window import Window
from xlmort.parallel import Chunk
from xlmort.projection.closing import STEADY, close, closing_ages, curvature_of
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.process import Cells
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.timeseries.projected import Ensemble
from xlmort_core.gapc import gapc_rates
from xlmort_core.memory import aligned


@dataclass(frozen=True, eq=False)
class AgeFunctions:
    """One stratum's functions of age, with a last axis of replicates.

    They run from the window's first age to its last with weight. ``static`` is alpha, ``loadings``
    has a beta for each period term, and ``modulation`` multiplies the cohort effect.
    """

    static: Floats
    loadings: Floats
    modulation: Floats

    def chosen(self, replicates: Ints) -> "AgeFunctions":
        """The functions of the replicate that each path in a block follows."""
        if self.static.shape[-1] == 1:
            return self
        arrays = self.static, self.loadings, self.modulation
        return AgeFunctions(*(values.take(replicates, axis=-1) for values in arrays))


@dataclass(frozen=True, eq=False)
class LinearRates:
    """Rates whose log or logit is age functions times period and cohort indices.

    It is a RateProcess and a NormalProcess, and its sequences and arrays lead with the stratum.
    ``offsets`` is by year and age, and its last year holds for ever. ``factors``, by age, multiply
    the rates after ``factors_after``. The central path is ``deviations`` standard deviations above
    the median. The period indices draw from the random ``stream``, and each stratum's cohorts from
    one after it.
    """

    link: str
    first_year: int
    first_age: int
    functions: Sequence[AgeFunctions]
    period: Ensemble
    cohorts: Sequence[Ensemble]
    offsets: Floats
    closing: str
    curvatures: Sequence[float]
    warnings: tuple[Finding, ...] = ()
    factors: Floats | None = None
    factors_after: int = 0
    deviations: float = 0.0
    stream: int = 0

    def at_quantile(self, probability: float) -> "LinearRates":
        """The process whose central path has every rate at this point of its distribution."""
        return replace(self, deviations=NormalDist().inv_cdf(probability))

    def indices(self, stratum: int, last_year: int, chunk: Chunk | None) -> tuple[Floats, Floats]:
        """The indices from the first year on.

        kappa is years by terms by paths, and gamma is cohorts by paths.
        """
        period = self.period.paths(last_year, self._terms_of(stratum), chunk, self.stream)
        if not self.cohorts:
            return period, np.empty((0, period.shape[-1]))
        until, stream = last_year - self.first_age, self.stream + 1 + stratum
        return period, self.cohorts[stratum].paths(until, slice(1), chunk, stream)[:, 0]

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates of the cells, by the chunk's paths or on the central path."""
        ages = len(self.functions[stratum].static)
        if self.closing == STEADY and (cells.ages >= ages).any():
            rates_of = partial(self._kernel_rates, stratum, chunk=chunk)
            return steadily_closed(rates_of, cells, self.first_age, ages)
        return self._kernel_rates(stratum, cells, chunk)

    def _kernel_rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        last_year, replicates = max(cells.last_year, self.first_year), self.period.chosen(chunk)
        functions = self.functions[stratum].chosen(replicates)
        ages, years = len(functions.static), np.arange(last_year - self.first_year + 1)
        period, cohort = self.indices(stratum, last_year, chunk)
        shift = np.ascontiguousarray(
            self.offsets[stratum].take(years, axis=0, mode="clip")[:, :ages]
        )
        if self.deviations and chunk is None:
            shift += self.deviations * np.sqrt(self._variances(stratum, years.size))
        factors = np.ones_like(shift)
        if self.factors is not None:
            factors[self.factors_after - self.first_year + 1 :] = self.factors[stratum, :ages]

        rates = aligned(cells.ages.size, replicates.size)
        gapc_rates(
            self.link == "logit",
            shift,
            factors,
            functions.static,
            functions.loadings,
            np.ascontiguousarray(period),
            functions.modulation,
            cohort,
            closing_ages(self.first_age, self.first_age + ages - 1, self.closing),
            self.curvatures[stratum],
            cells.years - self.first_year,
            cells.ages,
            rates,
        )
        return rates

    def _terms_of(self, stratum: int) -> slice:
        terms = len(self.functions[stratum].loadings)
        return slice(stratum * terms, (stratum + 1) * terms)

    def _variances(self, stratum: int, years: int) -> Floats:
        """The variance of the link, years by ages: beta' cov(kappa) beta + beta0^2 var(gamma)."""
        functions, terms, last_year = (
            self.functions[stratum],
            self._terms_of(stratum),
            self.first_year + years - 1,
        )
        beta = functions.loadings[..., 0]
        period = self.period.members[0].covariances(last_year)[:years, terms, terms]
        variances = np.einsum("ix,tij,jx->tx", beta, period, beta)
        if self.cohorts:
            cohort = self.cohorts[stratum].members[0].covariances(last_year - self.first_age)
            born = np.arange(years)[:, None] + np.arange(beta.shape[1])[::-1]
            variances += functions.modulation[:, 0] ** 2 * cohort[born, 0, 0]
        return np.maximum(variances, 0.0)


def steadily_closed(
    rates_of: Callable[[Cells], Floats], cells: Cells, first_age: int, ages: int
) -> Floats:
    """The kernel has no steady rule, so the cells past the model's own ``ages`` are closed here."""
    last_age, beyond = first_age + ages - 1, cells.ages >= ages
    count = max(closing_ages(first_age, last_age, STEADY), 1)
    years = np.unique(cells.years[beyond])
    oldest, rates = rates_of(Cells.grid(years, range(ages - count, ages))), rates_of(cells)
    for year, block in zip(years, oldest.reshape(years.size, count, -1), strict=True):
        closed = close(np.ascontiguousarray(block.T), last_age - count + 1, STEADY)[0]
        rows = beyond & (cells.years == year)
        rates[rows] = closed[:, cells.ages[rows] - (ages - count)].T
    return rates


def closed(paths: LinearRates, window: Window, warnings: Sequence[Finding]) -> LinearRates:
    """The rates, with the closing rule's curvature fitted and its notes after these warnings."""
    curvatures, notes = [], []
    last_year = int(window.data.years[-1]) + DEFAULT_HORIZON + LAST_AGE - paths.first_age
    for stratum, functions in enumerate(paths.functions):
        wanted = np.ones((last_year - paths.first_year + 1, len(functions.static)), dtype=np.bool_)
        # The closing looks only at the oldest ages.
        last_age = paths.first_age + wanted.shape[1] - 1
        count = max(closing_ages(paths.first_age, last_age, paths.closing), 1)
        wanted[:, :-count], first_age = False, last_age - count + 1
        rates = paths.rates(stratum, Cells.marked(wanted, paths.first_year), None).reshape(
            -1, count
        )
        curvatures.append(curvature_of(rates[: window.years.size], first_age, paths.closing))
        notes += close(rates, first_age, paths.closing, curvatures[-1])[1]
    return replace(paths, curvatures=curvatures, warnings=(*warnings, *notes))
