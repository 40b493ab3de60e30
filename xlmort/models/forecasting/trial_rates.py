"""The central rates of many trials of a linear model, without a Fit or a forecaster for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlmort.arrays import Floats
from xlmort.findings import Finding
from xlmort.models import likelihood
from xlmort.models.forecasting.linear_rates import AgeFunctions, LinearRates, steadily_closed
from xlmort.models.forecasting.trial_series import CentralPaths
from xlmort.models.window import Window
from xlmort.parallel import Chunk
from xlmort.projection.closing import STEADY, closing_ages, curvature_of
from xlmort.projection.process import Cells
from xlmort_core.gapc import gapc_rates
from xlmort_core.memory import aligned


@dataclass(frozen=True, eq=False)
class TrialTerms:
    """One stratum's functions of age and central indices, in each trial.

    A trial may also have its own ``factors``, ages by trials, which multiply its future rates, and
    its own curvature of the closing rule.
    """

    functions: AgeFunctions
    period: Sequence[CentralPaths]
    cohort: CentralPaths | None = None
    factors: Floats | None = None
    curvatures: Floats | None = None


@dataclass(frozen=True, eq=False)
class TrialRates:
    """A RateProcess whose paths are the trials' central forecasts, for some of the strata.

    All that the trials share, such as the link and the closing rule, is that of ``typical``.
    """

    typical: LinearRates
    terms: Mapping[int, TrialTerms]
    warnings: tuple[Finding, ...] = ()

    def completed(self, window: Window, deaths: Floats) -> "TrialRates":
        """The rates with any observed jump-off and any Beard curve, which each trial has anew.

        ``window`` is the typical trial's, and ``deaths`` are its last year's in each trial, as
        trials by strata by ages.
        """
        terms = dict(self.terms)
        for i in terms:
            if self.typical.factors is not None:
                terms[i] = replace(terms[i], factors=self._factors(i, window, deaths[:, i].T))
            if self.typical.closing == "beard":
                terms[i] = replace(terms[i], curvatures=self._curvatures(i, window))
        return replace(self, terms=terms)

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates of the cells, by trial."""
        ages = len(self.terms[stratum].functions.static)
        if self.typical.closing == STEADY and (cells.ages >= ages).any():
            rates_of = partial(self._kernel_rates, stratum)
            return steadily_closed(rates_of, cells, self.typical.first_age, ages)
        return self._kernel_rates(stratum, cells)

    def _factors(self, stratum: int, window: Window, deaths: Floats) -> Floats:
        """The last year's observed rates over the modelled ones, as in ``observed_factors``."""
        ages, link = len(self.terms[stratum].functions.static), self.typical.link
        modelled = self._kernel_rates(stratum, Cells.grid(window.years[-1:], range(ages)))
        deaths, exposure = deaths[:ages], window.data.exposure[stratum, -1, :ages, None]
        at_risk = likelihood.at_risk_of(link, deaths, exposure)
        expected = likelihood.expected_deaths(link, at_risk, modelled)
        return np.divide(deaths, expected, out=np.ones(deaths.shape), where=deaths > 0)

    def _curvatures(self, stratum: int, window: Window) -> Floats:
        ages, first_age = len(self.terms[stratum].functions.static), self.typical.first_age
        count = max(closing_ages(first_age, first_age + ages - 1, "beard"), 1)
        oldest = self._kernel_rates(stratum, Cells.grid(window.years, range(ages - count, ages)))
        by_trial = oldest.T.reshape(-1, window.years.size, count)
        return np.array([curvature_of(r, first_age + ages - count, "beard") for r in by_trial])

    def _kernel_rates(self, stratum: int, cells: Cells) -> Floats:
        typical, terms = self.typical, self.terms[stratum]
        functions, last_year = terms.functions, max(cells.last_year, typical.first_year)
        ages, years = len(functions.static), last_year - typical.first_year + 1
        period = np.stack([paths(last_year)[:years] for paths in terms.period], axis=1)
        trials = period.shape[-1]
        cohort = terms.cohort(last_year - typical.first_age) if terms.cohort else period[:0, 0]
        arrays = functions.static, functions.loadings, period, functions.modulation, cohort
        shift = typical.offsets[stratum].take(np.arange(years), axis=0, mode="clip")[:, :ages]
        shift, factors = np.ascontiguousarray(shift), np.ones(shift.shape)
        count = closing_ages(typical.first_age, typical.first_age + ages - 1, typical.closing)
        places = cells.years - typical.first_year, cells.ages

        def rates_of(arrays: Sequence[Floats], curvature: float) -> Floats:
            static, loadings, kappa, modulation, gamma = map(np.ascontiguousarray, arrays)
            parts = static, loadings, kappa, modulation, gamma
            rates = aligned(cells.ages.size, kappa.shape[-1])
            logit = typical.link == "logit"
            gapc_rates(logit, shift, factors, *parts, count, curvature, *places, rates)
            return rates

        if terms.factors is None and terms.curvatures is None:
            return rates_of(arrays, typical.curvatures[stratum])
        # The kernel's factors and curvature are the same on all its paths, so it takes one trial.
        rates = aligned(cells.ages.size, trials)
        for j in range(trials):
            if terms.factors is not None:
                factors[typical.factors_after - typical.first_year + 1 :] = terms.factors[:, j]
            own = [array[..., j : j + 1] if array.shape[-1] > 1 else array for array in arrays]
            curvatures = terms.curvatures
            curvature = typical.curvatures[stratum] if curvatures is None else curvatures[j]
            rates[:, j : j + 1] = rates_of(own, curvature)
        return rates
