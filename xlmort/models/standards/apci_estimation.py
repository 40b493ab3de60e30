"""The penalised Poisson fit of the age-period-cohort improvement model, by Newton's method.

Every entry of the Hessian is a cell of the grid of expected deaths, or a sum along one of its rows,
columns or diagonals, so no design matrix is formed. Grids are years by ages.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.models.likelihood import deviances
from xlmort.models.standards.improvement_fit import difference_penalty

# A deviance residual is beyond this in 1% of sound cells.
_OUTLYING_RESIDUAL = 2.5758
_MOST_STEPS, _MOST_HALVINGS = 50, 30
# The fit ends when a step moves no log rate by more than this. Newton's method converges
# quadratically, so the error that then remains is about the square of it.
TOLERANCE = 1e-5


class Smoothing(NamedTuple):
    """Each series' S. Its sum of squared differences is multiplied by 10^S."""

    alpha: float
    beta: float
    kappa: float
    gamma: float


@dataclass(frozen=True, eq=False)
class ApciEstimate:
    """One population's parameters.

    ``gamma`` runs from the oldest cohort to the youngest, and ``omega`` is zero without an overlay.
    ``log_rates`` leaves the overlay out. ``dimension`` is the effective number of parameters.
    """

    alpha: Floats
    beta: Floats
    kappa: Floats
    gamma: Floats
    omega: Floats
    log_rates: Floats
    penalty: float
    dimension: float
    steps: int
    converged: bool


def cleaned_exposure(deaths: Floats, exposure: Floats) -> tuple[Floats, Flags]:
    """The exposure with its outlying cells replaced, and which those are. Ages are the last axis.

    A cell is set against the geometric mean of the crude rates at up to two ages on each side and
    its own. It is left alone if any of those has no deaths, since the mean is then zero.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(deaths > 0, np.log(deaths / exposure), np.nan)
    local = np.full_like(logs, np.nan)
    for reach in (1, 2):
        neighbours = np.lib.stride_tricks.sliding_window_view(logs, 2 * reach + 1, axis=-1)
        local[..., reach:-reach] = np.exp(neighbours.mean(axis=-1))
    judged = np.isfinite(local)
    expected = np.where(judged, local * exposure, deaths)
    outlying = judged & (deviances("log", deaths, exposure, expected) > _OUTLYING_RESIDUAL**2)
    return np.where(outlying, deaths / local, exposure), outlying


class ApciEquations:
    """The model on one grid, which several populations may share.

    The parameters lie in one vector: first the series by age, which are alpha, beta and any omega,
    age by age; then kappa; then gamma. ``overlay`` is what multiplies omega in each year.
    """

    def __init__(self, years: int, ages: int, smoothing: Smoothing, overlay: Floats | None) -> None:
        time = np.arange(years) - (years - 1) / 2
        # What multiplies each series by age, in each year.
        self._loadings = np.array([np.ones(years), time, *([] if overlay is None else [overlay])])
        self._shape, self._cohorts = (years, ages), years + ages - 1
        self._cohort_of = np.arange(years)[:, None] - np.arange(ages) + ages - 1
        self._age_smoothing = 10.0 ** np.array([smoothing.alpha, smoothing.beta, smoothing.alpha])
        self._age_smoothing = self._age_smoothing[: len(self._loadings)]
        self._kappa_smoothing, self._gamma_smoothing = 10**smoothing.kappa, 10**smoothing.gamma
        self._by_age = ages * len(self._loadings)

        self._constraints = np.zeros((years + self._cohorts, 5))
        self._constraints[:years, :2] = _polynomials(years, 1)
        self._constraints[years:, 2:] = _polynomials(self._cohorts, 2)
        self._time_penalty = np.zeros((years + self._cohorts,) * 2)
        self._time_penalty[:years, :years] = self._kappa_smoothing * difference_penalty(years, 2)
        self._time_penalty[years:, years:] = self._gamma_smoothing * difference_penalty(
            self._cohorts, 3
        )
        self._age_penalty = difference_penalty(ages, 3)

    def fit(self, deaths: Floats, exposure: Floats) -> ApciEstimate:
        """Minimise the deviance plus the penalty. Both arguments are times their years' weights."""
        # The first step regresses the crude log rates, as a GLM's does, so it needs no start.
        expected = np.where(exposure > 0, deaths + 0.1, 0.0)
        crude = np.log((deaths + 0.1) / np.where(exposure > 0, exposure, 1.0))
        system = self._factorised(expected)
        parameters = system.solve(self._summed(expected * crude + deaths - expected))
        log_rates = self._log_rates(parameters)
        objective = self._objective(parameters, log_rates, deaths, exposure)
        steps, converged = 1, False
        while steps < _MOST_STEPS and not converged:
            expected = exposure * np.exp(log_rates)
            system = self._factorised(expected)
            step = system.solve(self._summed(deaths - expected) - self._penalty_slope(parameters))
            change = self._log_rates(step)
            steps, converged = steps + 1, bool(np.abs(change).max() < TOLERANCE)
            for _ in range(_MOST_HALVINGS):
                tried = self._objective(parameters + step, log_rates + change, deaths, exposure)
                if converged or tried <= objective + 1e-12 * abs(objective):
                    break
                step, change = step / 2, change / 2
            parameters, log_rates, objective = parameters + step, log_rates + change, tried

        by_age, kappa, gamma = self._split(parameters)
        omega = by_age[:, 2] if by_age.shape[1] > 2 else np.zeros(len(by_age))
        trend = self._loadings[:2].T @ by_age[:, :2].T + kappa[:, None] + gamma[self._cohort_of]
        dimension = system.free_parameters - system.freedom_lost(self._penalty)
        return ApciEstimate(
            alpha=by_age[:, 0],
            beta=by_age[:, 1],
            kappa=kappa,
            gamma=gamma,
            omega=omega,
            log_rates=trend,
            penalty=self._penalty(parameters),
            dimension=dimension,
            steps=steps,
            converged=converged,
        )

    def _split(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """The series by age as ages by series; kappa; and gamma."""
        years, ages = self._shape
        by_age, by_time = parameters[: self._by_age], parameters[self._by_age :]
        return by_age.reshape(ages, -1), by_time[:years], by_time[years:]

    def _log_rates(self, parameters: Floats) -> Floats:
        by_age, kappa, gamma = self._split(parameters)
        return self._loadings.T @ by_age.T + kappa[:, None] + gamma[self._cohort_of]

    def _summed(self, grid: Floats) -> Floats:
        """The transpose of the design matrix, times a grid."""
        by_cohort = np.bincount(self._cohort_of.ravel(), grid.ravel())
        return np.concatenate([(self._loadings @ grid).T.ravel(), grid.sum(axis=1), by_cohort])

    def _penalty(self, parameters: Floats) -> float:
        """The penalty of a vector of parameters, or the sum of those of a matrix's columns."""
        series, first_cohort = len(self._loadings), self._by_age + self._shape[0]
        parts = [
            (smoothing, parameters[i : self._by_age : series], 3)
            for i, smoothing in enumerate(self._age_smoothing)
        ]
        parts.append((self._kappa_smoothing, parameters[self._by_age : first_cohort], 2))
        parts.append((self._gamma_smoothing, parameters[first_cohort:], 3))
        total = 0.0
        for smoothing, values, order in parts:
            differences = np.diff(values, order, axis=0).ravel("K")
            total += float(smoothing * (differences @ differences))
        return total

    def _penalty_slope(self, parameters: Floats) -> Floats:
        """Half the gradient of the penalty."""
        by_age = self._age_penalty @ self._split(parameters)[0] * self._age_smoothing
        return np.concatenate([by_age.ravel(), self._time_penalty @ parameters[self._by_age :]])

    def _objective(
        self, parameters: Floats, log_rates: Floats, deaths: Floats, exposure: Floats
    ) -> float:
        """The deviance plus the penalty, less a constant."""
        with np.errstate(over="ignore", invalid="ignore"):
            misfit = np.vdot(exposure, np.exp(log_rates)) - np.vdot(deaths, log_rates)
        return float(2 * misfit + self._penalty(parameters))

    def _factorised(self, expected: Floats) -> "_NewtonSystem":
        """Half the Hessian of the objective, at these expected deaths."""
        (years, ages), series = self._shape, len(self._loadings)
        band = np.zeros((3 * series + 1, ages, series))
        for i, loading in enumerate(self._loadings):
            band[: series - i, :, i] = (self._loadings[i:] * loading) @ expected
        for lag in range(4):
            differences = self._age_penalty.diagonal(lag)[:, None]
            band[lag * series, : ages - lag] += differences * self._age_smoothing

        cross = np.zeros((years + self._cohorts, ages, series))
        cross[:years] = expected[:, :, None] * self._loadings.T[:, None]
        cross[years + self._cohort_of, np.arange(ages)] = cross[:years]

        by_time = self._time_penalty.copy()
        by_time[years + self._cohort_of, np.arange(years)[:, None]] = expected
        by_time.flat[:: len(by_time) + 1] += self._summed(expected)[self._by_age :]
        return _NewtonSystem(
            band.reshape(len(band), -1),
            cross.reshape(len(cross), -1).T,
            by_time,
            self._constraints * np.sqrt(expected.sum() / years),
        )


def _polynomials(size: int, degree: int) -> Floats:
    """Orthonormal columns that span the polynomials up to this degree."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, size), degree + 1))[0]


class _NewtonSystem:
    """The equations [[A, B], [B', D]] step = gradient, whose second part obeys C' step = 0.

    A, for the series by age, is a narrow band, so it is eliminated first. Adding C C' to what is
    left makes that positive definite and changes no step that obeys the constraints. Only lower
    triangles are read, and A is in LAPACK's band storage.
    """

    def __init__(self, band: Floats, cross: Floats, by_time: Floats, constraints: Floats) -> None:
        from scipy.linalg import blas, cholesky_banded, lapack

        # BLAS solves with a full triangle faster than LAPACK does with a band, so it is unpacked.
        size = band.shape[1]
        unpacked = np.zeros((size, size + 1))
        unpacked[:, : len(band)] = cholesky_banded(band, lower=True, check_finite=False).T
        self._age_factor = unpacked.ravel()[: size**2].reshape(size, size).T
        self._cross = blas.dtrsm(1.0, self._age_factor, cross, lower=True, overwrite_b=True)
        # The transpose is in Fortran's order, where the triangle is the upper one.
        reduced = blas.dsyrk(-1.0, self._cross, 1.0, by_time.T, trans=1, overwrite_c=True)
        reduced = blas.dsyrk(1.0, constraints, 1.0, reduced, overwrite_c=True)
        self._time_factor, failed = lapack.dpotrf(reduced, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the Hessian is not positive definite")
        moves = lapack.dpotrs(self._time_factor, constraints)[0]
        # The inverse under the constraints is the plain inverse less correction correction'.
        self._correction = moves @ np.linalg.inv(np.linalg.cholesky(constraints.T @ moves)).T
        self.free_parameters = sum(cross.shape) - constraints.shape[1]

    def solve(self, gradient: Floats) -> Floats:
        """The Newton step."""
        from scipy.linalg import blas, lapack

        size = len(self._cross)
        forward = blas.dtrsv(self._age_factor, gradient[:size], lower=True)
        remainder = gradient[size:] - forward @ self._cross
        by_time = lapack.dpotrs(self._time_factor, remainder)[0]
        by_time -= self._correction @ (remainder @ self._correction)
        by_age = blas.dtrsv(self._age_factor, forward - self._cross @ by_time, lower=True, trans=1)
        return np.concatenate([by_age, by_time])

    def freedom_lost(self, penalty: Callable[[Floats], float]) -> float:
        """The trace of the inverse times the penalty: the freedom that smoothing takes away.

        With the inverse written as R R', that is the sum of the penalties of R's columns.
        """
        from scipy.linalg import blas, lapack

        age_root = lapack.dtrtri(self._age_factor, lower=True)[0].T
        time_root = np.hstack([lapack.dtrtri(self._time_factor)[0], self._correction])
        coupled = blas.dtrmm(-1.0, age_root.T, self._cross @ time_root, lower=True, trans_a=True)
        roots, corrections = np.split(np.vstack([coupled, time_root]), [len(time_root)], axis=1)
        by_age_alone = np.pad(age_root, ((0, len(time_root)), (0, 0)))
        return penalty(by_age_alone) + penalty(roots) - penalty(corrections)
