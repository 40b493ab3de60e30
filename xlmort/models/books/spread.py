"""Estimating one stratum's spread over its reference, on the scoring engine."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.models import likelihood
from xlmort.models.books.terms import BookModel
from xlmort.models.gapc.estimation import GapcEstimate, estimate, re_estimate
from xlmort.models.gapc.grid import Grid
from xlmort.models.window import Window
from xlmort.timeseries.bridging import lines_between

# How far above the mean age a crossing age is searched for.
NEAREST_CROSSING, FURTHEST_CROSSING = 2.0, 1000.0


@dataclass(frozen=True, eq=False)
class Spread:
    """One stratum's estimated spread over its reference.

    ``ages`` and ``betas`` are the reference's, and ``model`` holds any estimated crossing age.
    """

    model: BookModel
    ages: Ints
    betas: Floats
    estimate: GapcEstimate

    @property
    def grid(self) -> Grid:
        """The cells that it is fitted to."""
        return self.estimate.scorer.grid

    @cached_property
    def filling(self) -> Floats:
        """The matrix that interpolates values at the fitted ages to all the reference's ages."""
        if np.array_equal(self.grid.labels, self.ages):
            return np.eye(self.ages.size)
        return lines_between(self.grid.labels, self.ages)

    @property
    def fixed_betas(self) -> Floats:
        """The betas that are not estimated, at the reference's ages."""
        return self.model.betas(self.ages, self.betas)

    @cached_property
    def inverse_information(self) -> tuple[Floats, Floats]:
        """The roots of the information's diagonal, and its inverse.

        The parameters are any alpha, and then each year's indices.
        """
        grid, beta = self.grid, self.estimate.parameters.beta
        variances = likelihood.variances(grid.link, grid.at_risk, _expected(self.estimate))
        (years, ages), size = variances.shape, len(variances) * len(beta)
        crossed = variances[:, None] * beta
        matrix = np.einsum("st,tij->sitj", np.eye(years), crossed @ beta.T).reshape(size, size)
        if self.model.static:
            crossed = crossed.reshape(size, ages)
            matrix = np.block([[np.diag(variances.sum(axis=0)), crossed.T], [crossed, matrix]])
        scale = np.sqrt(np.diag(matrix))
        scales = np.outer(scale, scale)
        return scale, np.linalg.pinv(matrix / scales, 1e-10, hermitian=True) / scales


def fit_spread(
    model: BookModel,
    window: Window,
    stratum: int,
    link: str,
    offset: Floats,
    ages: Ints,
    betas: Floats,
) -> Spread:
    """Estimate one stratum's spread.

    ``offset`` is the link of the reference's rates in the window, and ``betas`` are the reference's
    at ``ages``.
    """
    if model.borrowed > len(betas):
        raise InputError(
            f"the book asks for {model.borrowed} of the reference model's betas, and it has "
            f"{len(betas)}. Lower indices."
        )

    def fitted(variant: BookModel) -> Spread:
        structure = variant.structure(ages, betas)
        estimated = estimate(structure, Grid.of(structure, window, stratum, link, offset))
        return Spread(variant, ages, betas, estimated)

    if model.free:
        return _best_free(fitted(model), fitted(replace(model, free=False, borrowed=1)))
    if model.estimates_crossing:
        from scipy.optimize import minimize_scalar

        def at(slope: float) -> Spread:
            return fitted(replace(model, crossing=float(ages.mean() + 1 / slope)))

        # The deviance is far nearer a parabola in the line's slope than in its crossing age.
        slopes = np.geomspace(1 / FURTHEST_CROSSING, 1 / NEAREST_CROSSING, 12)
        best = int(np.argmin([_deviance(at(slope).estimate) for slope in slopes]))
        bounds = slopes[max(best - 1, 0)], slopes[min(best + 1, slopes.size - 1)]
        minimum = minimize_scalar(
            lambda slope: _deviance(at(slope).estimate), bounds=bounds, options={"xatol": 1e-7}
        )
        return at(minimum.x)
    if model.crossing is not None and abs(model.crossing - ages.mean()) < 1:
        raise InputError(f"crossing_age cannot be at the mean age, {ages.mean():g}.")
    return fitted(model)


def _expected(spread: GapcEstimate) -> Floats:
    grid = spread.scorer.grid
    rates = likelihood.force(grid.link, grid.predictor(spread.parameters))
    return likelihood.expected_deaths(grid.link, grid.at_risk, rates)


def _deviance(spread: GapcEstimate) -> float:
    grid, expected = spread.scorer.grid, _expected(spread)
    return float(likelihood.deviances(grid.link, grid.deaths, grid.at_risk, expected).sum())


def _best_free(free: Spread, common: Spread) -> Spread:
    """The best of several fits of a free beta, whose likelihood has many peaks in noisy data."""
    grid, p = free.grid, common.estimate.parameters
    rates = likelihood.force(grid.link, grid.offset + p.alpha)
    expected = likelihood.expected_deaths(grid.link, grid.at_risk, rates)
    sizes = np.sqrt(np.maximum(expected, 1e-9))
    left, values, right = np.linalg.svd((grid.deaths - expected) / sizes, full_matrices=False)
    starts = [p]
    for kappa, beta in list(zip((left * values).T, right, strict=True))[:3]:
        beta = beta / np.maximum(sizes.mean(axis=0), 1.0)
        total = beta.sum() or 1.0
        starts.append(replace(p, beta=beta[None] / total, kappa=kappa[None] * total))
    peaks = [free.estimate, *(re_estimate(free.estimate.scorer, grid, start) for start in starts)]
    return replace(free, estimate=min(peaks, key=lambda e: (e.status != "converged", _deviance(e))))
