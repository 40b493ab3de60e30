"""Lee-Carter as the baseline of a frailty model: log F(t, x) = alpha(x) + beta(x) kappa(t).

The other baselines are log F = theta(t) . design(x) with a fixed design. This one is put in the
same form, with theta = (kappa, 1) and an estimated design of (beta, alpha), so that the same code
forecasts them all.
"""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, inclusive
from xlmort.findings import Finding
from xlmort.models.gapc.checks import stratum_findings
from xlmort.models.gapc.estimation import GapcEstimate, estimate, re_estimate
from xlmort.models.gapc.grid import Grid
from xlmort.models.gapc.structure import FREE, GapcStructure
from xlmort.models.saint.solvers import Problem, Solution, expectation_maximisation
from xlmort.models.window import Window
from xlmort.projection.extent import LAST_AGE
from xlmort_core.scoring import poisson_deviance

_STRUCTURE = GapcStructure("Lee-Carter", True, (FREE,))
_SLOPE_AGES = 20


@dataclass(frozen=True, eq=False)
class LeeCarterSolver:
    """A Solver that fits one stratum by the EM algorithm, with Lee-Carter as its M step.

    It starts from ``without_frailty``, the ordinary Lee-Carter fit of the stratum.
    """

    window: Window
    stratum: int
    without_frailty: GapcEstimate

    @classmethod
    def of(cls, window: Window, stratum: int) -> "LeeCarterSolver":
        """The solver for one stratum of a window."""
        grid = Grid.of(_STRUCTURE, window, stratum, "log", None)
        return cls(window, stratum, estimate(_STRUCTURE, grid))

    def findings(self) -> list[Finding]:
        """Warnings about the ages and years that have too few deaths for Lee-Carter."""
        redundant = self.without_frailty.scorer.counts(self.without_frailty.parameters)[1]
        return stratum_findings(self.without_frailty, self.window, self.stratum, redundant)

    def __call__(
        self, problem: Problem, variance: float, index: float, near: Solution | None
    ) -> Solution:
        """Fit the trend for a given frailty variance and stable index."""
        latest, grid = self.without_frailty, self.without_frailty.scorer.grid

        def refit(deaths: Floats, frailty: Floats) -> Floats | None:
            """Fit Lee-Carter to the deaths on exposure times frailty, and give log F."""
            nonlocal latest
            if not (np.isfinite(deaths).all() and np.isfinite(frailty).all()):
                return None
            at_risk = grid.at_risk * frailty[np.ix_(grid.rows, grid.columns)]
            latest = re_estimate(
                latest.scorer, replace(grid.with_deaths(deaths), at_risk=at_risk), latest.parameters
            )
            return self._log_baseline(latest) if latest.status == "converged" else None

        background = near.parameters[:, -1].copy() if near else np.zeros(len(problem.deaths))
        background, cumulated, rates, converged = expectation_maximisation(
            problem, variance, index, refit, self._log_baseline(latest), background
        )
        theta, design = self._theta_and_design(latest)
        deviance = poisson_deviance(problem.deaths, problem.exposure, rates)
        parameters = np.column_stack([theta, background])
        return Solution(variance, index, parameters, cumulated, rates, deviance, converged, design)

    def _log_baseline(self, lee_carter: GapcEstimate) -> Floats:
        """log F, as years by the ages fitted."""
        theta, design = self._theta_and_design(lee_carter)
        return theta @ design[:, : self.window.ages.size]

    def _theta_and_design(self, lee_carter: GapcEstimate) -> tuple[Floats, Floats]:
        """theta by year, and the design to age 120, with beta scaled to a mean of 1.

        Above the last age fitted beta stays level, and alpha goes on at the slope that log F has
        over the 20 oldest ages in the last year.
        """
        grid, parameters = lee_carter.scorer.grid, lee_carter.parameters
        beta, kappa = parameters.beta[0] * grid.labels.size, parameters.kappa[0] / grid.labels.size
        oldest = slice(-_SLOPE_AGES, None)
        slope = np.polyfit(grid.labels[oldest], (parameters.alpha + beta * kappa[-1])[oldest], 1)[0]
        ages = inclusive(self.window.ages[0], LAST_AGE)
        years_past_oldest = np.maximum(ages - grid.labels[-1], 0)
        alpha = np.interp(ages, grid.labels, parameters.alpha) + max(slope, 0) * years_past_oldest
        beta = np.interp(ages, grid.labels, beta)
        kappa = np.interp(self.window.years, grid.years, kappa)
        return np.column_stack([kappa, np.ones_like(kappa)]), np.array([beta, alpha])
