"""Lee-Carter as the baseline of a frailty model: log F(t, x) = alpha_x + beta_x kappa_t.

As a linear baseline its design is (beta, alpha), which is estimated too, and its theta (kappa, 1).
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
    """A Solver, by EM. ``plain`` is the stratum's fit with no frailty, which it starts from."""

    window: Window
    stratum: int
    plain: GapcEstimate

    @classmethod
    def of(cls, window: Window, stratum: int) -> "LeeCarterSolver":
        """For one stratum."""
        return cls(
            window, stratum, estimate(_STRUCTURE, Grid.of(_STRUCTURE, window, stratum, "log", None))
        )

    def findings(self) -> list[Finding]:
        """Of the ages and years that have too few deaths."""
        redundant = self.plain.scorer.counts(self.plain.parameters)[1]
        return stratum_findings(self.plain, self.window, self.stratum, redundant)

    def __call__(
        self, problem: Problem, variance: float, index: float, near: Solution | None
    ) -> Solution:
        latest, grid = self.plain, self.plain.scorer.grid

        def refit(deaths: Floats, frailty: Floats) -> Floats | None:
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
        theta, design = self._linear(latest)
        deviance = poisson_deviance(problem.deaths, problem.exposure, rates)
        parameters = np.column_stack([theta, background])
        return Solution(variance, index, parameters, cumulated, rates, deviance, converged, design)

    def _log_baseline(self, found: GapcEstimate) -> Floats:
        theta, design = self._linear(found)
        return theta @ design[:, : self.window.ages.size]

    def _linear(self, found: GapcEstimate) -> tuple[Floats, Floats]:
        """theta by year, and the design to age 120, with beta scaled to a mean of 1.

        Above the data beta is held, and log F keeps its last year's slope over the oldest ages.
        """
        grid, p = found.scorer.grid, found.parameters
        beta, kappa = p.beta[0] * grid.labels.size, p.kappa[0] / grid.labels.size
        oldest = slice(-_SLOPE_AGES, None)
        slope = np.polyfit(grid.labels[oldest], (p.alpha + beta * kappa[-1])[oldest], 1)[0]
        ages = inclusive(self.window.ages[0], LAST_AGE)
        alpha = np.interp(ages, grid.labels, p.alpha) + max(slope, 0) * np.maximum(
            ages - grid.labels[-1], 0
        )
        kappa = np.interp(self.window.years, grid.years, kappa)
        return np.column_stack([kappa, np.ones_like(kappa)]), np.array(
            [np.interp(ages, grid.labels, beta), alpha]
        )
