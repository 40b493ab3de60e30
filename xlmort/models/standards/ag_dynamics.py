"""The joint time series of the AG model, estimated by maximum likelihood.

    K(t) = K(t - 1) + theta + e(t)          kappa(t) = a kappa(t - 1) + c + d(t)

Each sex has both series, and all their shocks are jointly normal. K has more years than kappa, so
the likelihood is written as that of the changes in K, times that of kappa given those changes. The
first factor has its maximum in closed form, and the second by iterated generalised least squares.
"""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.timeseries.level_filter import LevelFilter
from xlmort.timeseries.process import LinearProcess
from xlmort.timeseries.random_walk import innovations, mean_drift, mean_square

# With two sexes each equation for kappa has four coefficients, and their covariance needs more.
FEWEST_CHANGES = 9
_MOST_ROUNDS, _TOLERANCE = 2000, 1e-11


@dataclass(frozen=True, eq=False)
class JointDynamics:
    """The estimates, with a value for each sex.

    ``covariance`` is that of a year's shocks, with every sex's K first and then every sex's kappa.
    """

    theta: Floats
    a: Floats
    c: Floats
    covariance: Floats

    def process(self, year: int, state: Floats) -> LinearProcess:
        """The series from their values in a year, which are in the order of ``covariance``."""
        transition = np.diag(np.append(np.ones_like(self.a), self.a))
        constant = np.append(self.theta, self.c)
        known = np.zeros_like(transition)
        return LinearProcess(year, state, transition, constant, self.covariance, known)


def fit_dynamics(
    trend_years: Ints, trend: Floats, deviation_years: Ints, deviation: Floats
) -> JointDynamics:
    """Estimate the series from K (``trend``) and kappa (``deviation``), each as years by sexes.

    A change in K across years with no weight counts for all the years that it spans. Only kappa's
    changes from one year to the next count, and only if K is known in both of those years.
    """
    theta = mean_drift(trend_years, trend)
    trend_shocks = innovations(trend_years, trend, theta)
    trend_covariance = mean_square(trend_shocks)

    shared = np.intersect1d(trend_years, deviation_years)
    later = shared[1:][np.diff(shared) == 1]
    if later.size < FEWEST_CHANGES:
        raise InputError(
            f"too few years: ag needs {FEWEST_CHANGES} changes from one year to the next in both "
            f"the data and the reference, and has {later.size}. Fit more years, or exclude fewer."
        )
    rows = deviation_years.searchsorted(later)
    shocks = trend_shocks[trend_years.searchsorted(later) - 1]
    coefficients, unexplained = _regress_jointly(deviation[rows], deviation[rows - 1], shocks)

    responses = coefficients[:, 2:]
    cross = responses @ trend_covariance
    covariance = np.block([[trend_covariance, cross.T], [cross, unexplained + cross @ responses.T]])
    return JointDynamics(theta, coefficients[:, 0], coefficients[:, 1], covariance)


def _regress_jointly(after: Floats, before: Floats, shocks: Floats) -> tuple[Floats, Floats]:
    """Regress each sex's kappa on its own last value, a constant and every sex's shock to K.

    The result is the coefficients, with a row for each sex, and the covariance of the errors.
    """
    years, sexes = after.shape
    designs = np.array([np.column_stack([lag, np.ones(years), shocks]) for lag in before.T])
    products = np.einsum("itk,jtl->ikjl", designs, designs)
    moments = np.einsum("itk,tj->ikj", designs, after)
    size = moments[..., 0].size
    precision, coefficients = np.eye(sexes), np.zeros(moments.shape[:2])
    for _ in range(_MOST_ROUNDS):
        normal = (products * precision[:, None, :, None]).reshape(size, size)
        target = np.einsum("ikj,ij->ik", moments, precision).ravel()
        # Least squares copes with series that have no noise, whose equations are singular.
        updated = np.linalg.lstsq(normal, target)[0].reshape(sexes, -1)
        covariance = mean_square(after - np.einsum("itk,ik->ti", designs, updated))
        if np.abs(updated - coefficients).max() < _TOLERANCE * (1 + np.abs(updated).max()):
            return updated, covariance
        floor = 1e-10 * np.trace(covariance) + 1e-20
        precision, coefficients = np.linalg.inv(covariance + floor * np.eye(sexes)), updated
    raise InputError(
        "the time series of ag did not converge. Fit more years, or one sex at a time."
    )


def filtered(
    process: LinearProcess, years: Ints, values: Floats, measures: Floats, trend_span: int
) -> tuple[LinearProcess, float]:
    """The process started from the filtered levels of its series, and the filter's gain.

    ``values`` is years by series, and the gain is the one that best predicts ``values @ measures``.
    K's drift, which rests on ``trend_span`` years, is made to end at the filtered level too. The
    shocks keep their covariance.
    """
    level_filter = LevelFilter(years, values, process.transition, process.constant)
    gain = level_filter.best_gain(measures)
    level = level_filter.level(gain)
    constant, sexes = process.constant.copy(), level.size // 2
    constant[:sexes] += (level - values[-1])[:sexes] / trend_span
    return replace(process, state=level, constant=constant), gain
