"""The estimation of a VECM by maximum likelihood, at a given rank and under any restrictions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.timeseries.projected import ProjectedSeries
from xlmort.timeseries.vecm.model import Model
from xlmort.timeseries.vecm.regression import (
    Regression,
    canonical,
    gaussian_log_likelihood,
    residuals_on,
)
from xlmort.timeseries.vecm.restrictions import Hypothesis, Restriction, null_space

SCALINGS = ("unit", "eigenvector")


@dataclass(frozen=True, eq=False)
class VecmEstimate:
    """An estimated model, with the regression and the restrictions that it came from.

    ``pivots`` are the rows of beta that form the identity matrix. There are none if beta is scaled
    so that beta' S11 beta does. ``history`` is the series with any missing years filled in by the
    model's best guess.
    """

    regression: Regression
    restriction: Restriction
    model: Model
    residuals: Floats
    pivots: tuple[int, ...]
    history: Floats

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood, conditional on the first years."""
        return gaussian_log_likelihood(self.model.sigma, self.regression.rows)

    @property
    def likelihood_ratio(self) -> float:
        """The likelihood-ratio statistic of the restrictions, against none at the same rank."""
        return max(2 * (self.regression.log_likelihood(self.model.rank) - self.log_likelihood), 0.0)

    @property
    def drift(self) -> Floats:
        """The long-run annual change; in case QT, next year's. NaN if the model is not stable."""
        if (long_run := self.model.long_run) is None:
            return np.full(self.model.size, np.nan)
        return long_run.drift + long_run.drift_slope * (len(self.history) + 1)

    @cached_property
    def continued(self) -> ProjectedSeries:
        """The series with their future."""
        process = self.model.process(int(self.regression.series.years[-1]), self.history)
        return ProjectedSeries(self.history, process, np.arange(self.model.size))

    def standard_errors(self) -> dict[str, Floats]:
        """The standard errors of each coefficient by its name, which are zero where it is fixed.

        All but beta's are those of least squares given beta, with sigma's divisor T.
        """
        model, others, levels = self.model, self.regression.others, self.regression.partial[1]
        precision, allowed = np.linalg.inv(model.sigma), self.restriction.alpha
        within = np.diag(allowed @ np.linalg.inv(allowed.T @ precision @ allowed) @ allowed.T)
        by_relation = _pseudo_inverse(levels @ model.beta)
        by_other = _pseudo_inverse(others)
        passed_on = by_other @ self.regression.levels @ model.beta @ by_relation
        short_run = np.outer(_squares(by_other), np.diag(model.sigma))
        short_run += np.outer(_squares(passed_on), within)
        beta = np.zeros_like(model.beta)
        if self.pivots:
            span = self.restriction.beta
            free = span @ null_space(span[list(self.pivots)])
            free[np.abs(free) < 1e-12] = 0.0
            beta = np.outer(
                _squares(free @ _pseudo_inverse(levels @ free)),
                np.diag(np.linalg.inv(model.alpha.T @ precision @ model.alpha)),
            )
        return {
            "alpha": np.sqrt(np.outer(within, _squares(by_relation))),
            "beta": np.sqrt(beta),
            **_short_run(np.sqrt(short_run), self.regression),
        }


def estimate(
    regression: Regression,
    rank: int,
    restriction: Restriction | None = None,
    pivots: Sequence[int] = (),
    scaling: str = "unit",
) -> VecmEstimate:
    """Estimate the model at a rank.

    beta is scaled by the series in ``pivots`` as far as it can be, and then by the first that
    serve.
    """
    restriction = restriction or Hypothesis().restriction(regression, rank)
    changes, levels = regression.partial
    # What cannot adjust is given, so the rest is explained conditionally on it.
    given = changes @ null_space(restriction.alpha.T)
    adjusting = residuals_on(changes @ restriction.alpha, given)
    allowed = residuals_on(levels @ restriction.beta, given)
    weights = canonical(adjusting, allowed).of_levels[:, :rank]
    beta: Floats = restriction.beta @ weights
    alpha = restriction.alpha @ adjusting.T @ allowed @ weights / regression.rows

    chosen = _pivots(beta[: regression.size], regression, pivots)
    block: Floats = beta[chosen]
    if scaling != "unit":
        block = np.linalg.qr(levels @ beta, mode="r") / np.sqrt(regression.rows)
        block *= np.where(np.diag(beta[chosen] @ np.linalg.inv(block)) < 0, -1.0, 1.0)[:, None]
    alpha, beta = alpha @ block.T, beta @ np.linalg.inv(block)
    if scaling == "unit":
        beta[chosen] = np.eye(rank)

    unexplained = regression.changes - regression.levels @ beta @ alpha.T
    short_run = _pseudo_inverse(regression.others) @ unexplained
    residuals = unexplained - regression.others @ short_run
    sigma = residuals.T @ residuals / regression.rows
    model = Model(regression.case, alpha, beta, **_short_run(short_run, regression), sigma=sigma)
    model, history = _bridged(model, regression)
    unit = tuple(chosen) if scaling == "unit" else ()
    return VecmEstimate(regression, restriction, model, residuals, unit, history)


def _pseudo_inverse(columns: Floats) -> Floats:
    """(X'X)^-1 X', with no cut-off that a small scale could fall under."""
    basis, triangle = np.linalg.qr(columns)
    return np.linalg.solve(triangle, basis.T)


def _squares(rows: Floats) -> Floats:
    return (rows**2).sum(axis=1)


def _short_run(rows: Floats, regression: Regression) -> dict[str, Floats]:
    """Split the other regressors' coefficients into gamma, the constant and the trend."""
    size, lags = regression.size, regression.lags
    constant, trend = np.vstack([rows[size * lags :], np.zeros((2, size))])[:2]
    gamma = rows[: size * lags].reshape(lags, size, size).transpose(0, 2, 1)
    return {"gamma": gamma, "constant": constant, "trend": trend}


def _pivots(beta: Floats, regression: Regression, preferred: Sequence[int]) -> list[int]:
    """The first series, in order of preference, whose rows of beta are independent."""
    rank, chosen = beta.shape[1], list[int]()
    scaled = beta * np.linalg.norm(regression.partial[1][:, : len(beta)], axis=0)[:, None]
    least = 1e-9 * np.abs(scaled).max(initial=0.0)
    for i in dict.fromkeys([*preferred, *range(len(beta))]):
        if len(chosen) < rank and np.linalg.svd(scaled[[*chosen, i]])[1][-1] > least:
            chosen.append(i)
    if len(chosen) < rank:
        raise InputError(f"the series do not hold {rank} separate relations. Lower the rank.")
    return chosen


def _bridged(model: Model, regression: Regression) -> tuple[Model, Floats]:
    """Fill in the missing years, and correct the drift for the change across them.

    That change is in no row of the regression, but the drift should count it. So the free constant
    and trend are estimated again, together with the missing values, by generalised least squares
    over all years. For a random walk this gives the total change over the years spanned.
    """
    series = regression.series
    if not series.gaps.size:
        return model, series.values
    history, gaps = series.interpolated(), series.gaps - series.years[0]
    rows = np.arange(regression.lags + 1, len(history))
    level, slope = model.fixed_terms()
    errors = -(level + np.outer(rows + 1, slope))
    effects = np.zeros((rows.size, model.size, gaps.size + 2, model.size))
    for lag, matrix in enumerate([np.eye(model.size), *-model.level_form]):
        errors += history[rows - lag] @ matrix.T
        row, gap = np.nonzero(rows[:, None] - lag == gaps)
        effects[row, :, gap] = matrix
    for power in range(model.case.free):
        effects[:, :, gaps.size + power] = -np.multiply.outer(
            (rows + 1) ** power, np.eye(model.size)
        )
    whiten, scale = np.linalg.inv(np.linalg.cholesky(model.sigma)), np.sqrt(np.diag(model.sigma))
    design = np.einsum("ij,tjkl->tikl", whiten, effects * scale).reshape(errors.size, -1)
    moves = np.linalg.lstsq(design, -(errors @ whiten.T).ravel())[0].reshape(-1, model.size) * scale
    history[gaps] += moves[:-2]
    moves[gaps.size + model.case.free :] = 0.0
    return replace(
        model, constant=model.constant + moves[-2], trend=model.trend + moves[-1]
    ), history
