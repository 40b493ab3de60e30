"""Two ways to fit mu = c F + G for a given frailty, which reach the same answer.

The sweep fits one year after another, and is the quicker. The EM algorithm fits all years at once,
and works for any baseline.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.errors import InputError
from xlmort.models.window import Window
from xlmort.timeseries.bridging import bridge_gaps
from xlmort_core.em import refit_background, split_deaths
from xlmort_core.scoring import poisson_deviance, yearly_regressions
from xlmort_core.sweep import sweep

_EM_ROUNDS = 3000
_EM_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class Problem:
    """One stratum's deaths and exposure, as years by ages, with the baseline's design.

    ``design`` is terms by ages, and ``weighted`` marks the years that count.
    """

    deaths: Floats
    exposure: Floats
    weighted: Flags
    design: Floats
    has_background: bool

    @classmethod
    def of(cls, window: Window, stratum: int, design: Floats, has_background: bool) -> "Problem":
        """Take a stratum from the window, refusing a year that cannot have its own parameters."""
        design = design[:, : window.ages.size].copy()
        deaths, exposure = window.deaths[stratum].copy(), window.exposure[stratum].copy()
        # With deaths at enough different ages, the likelihood has a finite maximum.
        scaled = design / np.abs(design).max(axis=1, keepdims=True)
        has_deaths = deaths > 0
        smallest = np.linalg.eigvalsh((scaled * has_deaths[:, None, :]) @ scaled.T)[:, 0]
        thin = window.weighted & ((smallest < 1e-9) | (has_deaths.sum(axis=1) <= len(design) + 1))
        if thin.any():
            year = window.years[thin][0]
            raise InputError(
                f"{window.data.name} has deaths at too few ages in {year} "
                f"({window.data.strata[stratum]}) to fit a trend. Exclude that year, or take the "
                "trend from a larger population."
            )
        return cls(deaths, exposure, window.weighted.copy(), design, has_background)

    def start(self) -> Floats:
        """Rough parameters, theta then G, for each year: least squares on the pooled log rates."""
        deaths, exposure = self.deaths[:3].sum(axis=0), self.exposure[:3].sum(axis=0)
        seen = deaths > 0
        weights = np.sqrt(deaths[seen])
        theta = np.linalg.lstsq(
            (self.design[:, seen] * weights).T, np.log(deaths[seen] / exposure[seen]) * weights
        )[0]
        return np.tile(np.append(theta, 0.0), (len(self.deaths), 1))

    def bridge(self, values: Floats) -> None:
        """Interpolate, in place, the rows of the years that have no weight."""
        bridge_gaps(values, self.weighted)


@dataclass(frozen=True, eq=False)
class Solution:
    """The trend as fitted to one stratum, for one frailty variance and stable index.

    ``parameters`` has a row for each year: the elements of theta, and then G. ``rates`` and
    ``cumulated``, the sum of c F along each cohort, are years by ages.

    ``design`` is the baseline's terms by ages to 120, if they were estimated.
    """

    variance: float
    index: float
    parameters: Floats
    cumulated: Floats
    rates: Floats
    deviance: float
    converged: bool
    design: Floats | None = None


# Fits a problem for a frailty variance and stable index, from an earlier solution if given one.
Solver = Callable[[Problem, float, float, Solution | None], Solution]


def by_sweep(problem: Problem, variance: float, index: float, near: Solution | None) -> Solution:
    """Solve each year in turn, with its mean frailty known from the years before."""
    parameters = near.parameters.copy() if near else problem.start()
    baseline, cumulated = np.empty_like(problem.deaths), np.empty_like(problem.deaths)
    frailty = np.ones_like(problem.deaths)
    converged = sweep(
        problem.design,
        problem.deaths,
        problem.exposure,
        problem.weighted,
        variance,
        index,
        problem.has_background,
        near is not None,
        0,
        parameters,
        baseline,
        cumulated,
        frailty,
    )
    with np.errstate(over="ignore", invalid="ignore"):
        rates = frailty * baseline + parameters[:, -1:]
    deviance = poisson_deviance(problem.deaths, problem.exposure, rates)
    return Solution(variance, index, parameters, cumulated, rates, deviance, converged)


def by_em(problem: Problem, variance: float, index: float, near: Solution | None) -> Solution:
    """Solve by the EM algorithm, whose M step here is a Poisson regression for each year."""
    parameters = near.parameters.copy() if near else problem.start()
    terms = len(problem.design)
    no_penalty, centre = (
        np.zeros((len(parameters), terms, terms)),
        np.zeros((len(parameters), terms)),
    )
    start = parameters[:, :terms] @ problem.design, parameters[:, terms].copy()
    parameters[:, terms] = 0.0

    def refit(deaths: Floats, frailty: Floats) -> Floats | None:
        trial = parameters.copy()
        arrays = (problem.design, deaths, problem.exposure, frailty, no_penalty, centre)
        if not yearly_regressions(*arrays, problem.weighted, trial):
            return None
        problem.bridge(trial)
        parameters[:] = trial
        return trial[:, :terms] @ problem.design

    background, cumulated, rates, converged = expectation_maximisation(
        problem, variance, index, refit, *start
    )
    parameters[:, terms] = background
    deviance = poisson_deviance(problem.deaths, problem.exposure, rates)
    return Solution(variance, index, parameters, cumulated, rates, deviance, converged)


def expectation_maximisation(
    problem: Problem,
    variance: float,
    index: float,
    refit: Callable[[Floats, Floats], Floats | None],
    log_baseline: Floats,
    background: Floats,
) -> tuple[Floats, Floats, Floats, bool]:
    """Run the EM algorithm for any baseline.

    Each pass holds the mean frailty c, splits the deaths between c F and G, and refits both.
    ``refit(deaths, c)`` fits the baseline to its deaths on the exposure times c, and returns log F,
    or None if it cannot. The results are G, the cohort sums of c F, the rates, and whether the
    passes converged.
    """
    deaths, exposure = problem.deaths, problem.exposure
    cumulated, frailty, selective = (np.empty_like(deaths) for _ in range(3))
    # G is held in units of a low rate of mortality, so that it weighs like log F in a step.
    unit = float(np.exp(log_baseline).min())

    def one_pass(state: Floats) -> Floats | None:
        level = np.maximum(state[:, -1], 0.0) * unit
        baseline = np.exp(state[:, :-1])
        split_deaths(
            deaths, exposure, baseline, level, variance, index, cumulated, frailty, selective
        )
        if (refitted := refit(selective, frailty)) is None:
            return None
        if problem.has_background:
            refit_background(deaths, exposure, np.exp(refitted), frailty, level)
            problem.bridge(level)
        return np.column_stack([refitted, level / unit])

    state = np.column_stack([log_baseline, background / unit])
    converged = False
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_EM_ROUNDS):
            if (first := one_pass(state)) is None or (second := one_pass(first)) is None:
                break
            step, bend = first - state, second - 2 * first + state
            state = second
            if converged := bool(np.abs(step + bend).max() < _EM_TOLERANCE):
                break
            # EM closes in geometrically, so two passes show each year where it is heading.
            sizes = np.linalg.norm([step, bend], axis=2, keepdims=True)
            reach = np.clip(sizes[0] / (sizes[1] + 1e-300), 1.0, 30.0)
            leap = (first - step) + 2 * reach * step + reach**2 * bend
            if (landed := one_pass(leap)) is not None:
                state = landed
        level = state[:, -1] * unit
        return level, cumulated, frailty * np.exp(state[:, :-1]) + level[:, None], converged
