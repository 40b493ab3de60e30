"""Refitting an age-period-cohort model with a simulated year added, for many trials at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.models.forecasting.linear_rates import AgeFunctions
from xlmort.models.forecasting.trial_rates import TrialRates, TrialTerms
from xlmort.models.forecasting.trial_series import arima_paths, interpolated, period_paths
from xlmort.models.gapc.cohort_curve import curve_shapes, split_curve
from xlmort.models.gapc.dynamics import mean_betas
from xlmort.models.gapc.forecaster import GapcForecaster
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.gapc.trial_estimation import TrialEstimator
from xlmort.models.one_year import (
    DRAWN_TOGETHER,
    QUICK_CHUNK,
    SLOW_CHUNK,
    BatchedOneYearRefit,
    OneYearRefit,
)
from xlmort.parallel import Chunk
from xlmort.projection.process import RateProcess

_MIDDLE_CHUNK = 4 * SLOW_CHUNK


def batched(general: OneYearRefit, today: GapcForecaster, typical: GapcForecaster) -> OneYearRefit:
    """The general trials, refitted together if the model allows it.

    ``typical`` is the forecaster of the typical trial's refit.
    """
    data, structure, options = typical.window.data, typical.structure, typical.options
    exposure = np.nan_to_num(data.exposure[:, -1])
    dropped = typical.grids[0].link == "logit" and (data.deaths[:, -1] > 2 * exposure).any()
    if dropped or not structure.period:
        return general
    # A walk's forecast is the same under any constraints on the period terms. A given drift and
    # ARIMAs are not, and the one constraint that the trials can restore is that a beta sums to 1.
    unconstrained = not (structure.free_terms and (options.drift or options.orders))
    estimators = [
        TrialEstimator.of(now, new, exposure[i], unconstrained or _sums_to_one(new.parameters))
        for i, (now, new) in enumerate(zip(today.starts, typical.starts, strict=True))
    ]
    size = _chunk_size(general, typical, estimators)
    return GapcOneYearRefit(
        general.fit, general.jump_off, general.held, size, typical=typical, estimators=estimators
    )


def _sums_to_one(p: Parameters) -> bool:
    return len(p.beta) == 1 and abs(p.beta.sum() - 1) < 1e-6


def _chunk_size(
    general: OneYearRefit, typical: GapcForecaster, estimators: Sequence[TrialEstimator]
) -> int:
    """The trials in a chunk. They are few if many are slow, so that the job can be cancelled."""
    orders = [*typical.options.orders]
    orders += [typical.cohort_order] if typical.structure.cohort else []
    if any(order is None or order[2] for order in orders):
        return SLOW_CHUNK
    deaths = general.deaths(Chunk(0, 0, _MIDDLE_CHUNK, 0))
    settled = [e.side_by_side(deaths[:, i].T)[1] for i, e in enumerate(estimators)]
    if (share := np.all(settled, axis=0).mean()) < 0.95:
        return SLOW_CHUNK if share < 0.8 else _MIDDLE_CHUNK
    return DRAWN_TOGETHER if estimators[0].warm_start else QUICK_CHUNK


@dataclass(frozen=True, eq=False)
class GapcOneYearRefit(BatchedOneYearRefit):
    """The trials of an age-period-cohort model, on the cells and the terms of a typical trial."""

    typical: GapcForecaster = field(kw_only=True)
    estimators: Sequence[TrialEstimator] = field(kw_only=True)

    def together(self, deaths: Floats, strata: Sequence[int]) -> tuple[RateProcess, Flags, Flags]:
        terms = {}
        failed, unlike = np.zeros((2, len(deaths)), dtype=np.bool_)
        for i, estimator in enumerate(self.estimators):
            own = deaths[:, i].T
            if self.typical.grids[i].link == "logit":
                unlike |= estimator.changes_grid(own)
                own = np.where(unlike, self.typical.window.data.deaths[i, -1, :, None], own)
            # A trial fails if any stratum does, so even those that are not valued are estimated.
            # Lee-Carter is spared that where its kernel applies, as it always has a maximum there.
            if i in strata or estimator.warm_start or estimator.supported is None:
                parameters, its_failures = estimator.estimates(own)
                failed |= its_failures
                if i in strata:
                    terms[i] = self._terms(i, parameters)
        rates = TrialRates(self.typical.process(self.jump_off), terms)
        return rates.completed(self.typical.window, deaths), failed, unlike

    def _terms(self, stratum: int, p: Parameters) -> TrialTerms:
        """The functions of single ages, and the central paths of the time series."""
        typical, filtered = self.typical, self.jump_off == "filtered"
        window, grid, options = typical.window, typical.grids[stratum], typical.options
        if (
            options.drift
            and typical.structure.free_terms
            and _sums_to_one(typical.estimate[stratum])
        ):
            total = p.beta[0].sum(axis=0)
            p = replace(p, beta=p.beta / total, kappa=p.kappa * total)
        if typical.curve_moved(stratum):
            p = _with_curve_terms(grid, p)
        measure = mean_betas(window, grid, p) if filtered else None
        period, cohort = period_paths(options, grid.years, p.kappa, measure), None
        if p.gamma.size:
            order, first = typical.order_of_gamma(stratum), int(window.years[0] - grid.labels[-1])
            cohort = arima_paths(grid.cohorts, p.gamma, order, first, filtered)

        def by_age(values: Floats) -> Floats:
            return interpolated(grid.columns, values, np.arange(grid.columns[-1] + 1))

        loadings = np.array([by_age(beta) for beta in p.beta])
        return TrialTerms(AgeFunctions(by_age(p.alpha), loadings, by_age(p.beta0)), period, cohort)


def _with_curve_terms(grid: Grid, p: Parameters) -> Parameters:
    """As ``with_curve_terms``, for parameters that end in the trial."""
    # The split is linear in gamma, so that of the unit vectors gives every trial's.
    kappa, rest = (
        np.einsum("...c,cn->...n", part, p.gamma)
        for part in split_curve(grid, np.eye(len(p.gamma)))
    )
    beta = p.beta0 * curve_shapes(grid)[..., None]
    return replace(p, beta=np.vstack([p.beta, beta]), kappa=np.vstack([p.kappa, kappa]), gamma=rest)
