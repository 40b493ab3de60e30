"""SAINT's stochastic frailty trend (Jarner and Jallbjørn, 2022), fitted to each stratum.

The rate is mu(t, x) = c(t, x) F(t, x) + G(t). F is the baseline, whose parameters theta change
every year; c is the mean frailty of those still alive in a cohort; and G is the background
mortality, which is the same at every age.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, Finding, doubtful, note, unusable
from xlmort.models.one_year import QUICK_CHUNK, OneYearRefit
from xlmort.models.saint.baselines import (
    BASELINES,
    LEE_CARTER,
    design_matrix,
    term_names,
    usable_baseline,
)
from xlmort.models.saint.estimate import TrendEstimate
from xlmort.models.saint.lee_carter import LeeCarterSolver
from xlmort.models.saint.one_year import TrendOneYearRefit, refitted_trends
from xlmort.models.saint.one_year_spread import SpreadOneYearRefit
from xlmort.models.saint.profile import Frailty, profile
from xlmort.models.saint.solvers import Problem, Solution, Solver
from xlmort.models.saint.trend_dynamics import TrendDynamics, TrendPaths, trend_dynamics
from xlmort.models.spread.fit import ReferenceFit, SpreadFit, TrendRefitter
from xlmort.models.spread.shock_years import ShockYears
from xlmort.models.window import Window
from xlmort.parallel import report_progress
from xlmort.projection.process import RateProcess
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.types import JumpOff
from xlmort_core.frailty import extend_to_old_ages

# A simulated background stays below this multiple of the highest one fitted.
_BACKGROUND_CEILING = 2.0


@dataclass(frozen=True, eq=False, repr=False)
class TrendFit(ReferenceFit):
    """A fitted frailty trend, which may be the reference of a smaller population's spread.

    ``baseline``, ``frailty`` and ``constants`` are the options of those names, and ``gain`` is
    that of the filtered jump-off. ``widening`` multiplies every simulated standard deviation.
    """

    baseline: str
    frailty: str
    constants: str
    gain: float
    shocks: ShockYears
    widening: float
    estimate: TrendEstimate

    @property
    def parameters(self) -> Floats:
        """The elements of theta and then G, as strata by years by parameters."""
        return self.estimate.parameters

    @property
    def variances(self) -> Floats:
        """The frailty variance of each stratum."""
        return self.estimate.variances

    def dynamics(self, jump_off: JumpOff) -> TrendDynamics:
        """The time series of the parameters, from their "fitted" or "filtered" last values."""
        return self._filtered if jump_off == "filtered" else self._published

    @cached_property
    def _published(self) -> TrendDynamics:
        return self._dynamics(None)

    @cached_property
    def _filtered(self) -> TrendDynamics:
        return self._dynamics(self.gain)

    def _dynamics(self, gain: float | None) -> TrendDynamics:
        return trend_dynamics(
            self.estimate, self.baseline, self.constants, gain, self.shocks, self.widening
        )

    @property
    def is_steadier_filtered(self) -> bool:
        return True

    def trend_refitter(self, jump_off: JumpOff, hold_frailty: bool) -> TrendRefitter | None:
        """The quick refit, if a one-year refit need only fit the new year.

        That takes a frailty that is held, one population, and the usual baselines and constants.
        """
        is_held = self.frailty == "none" or (hold_frailty and bool(self.held_frailty()))
        one_population = len(self.window.data.strata) <= max(len(self.window.data.sexes), 1)
        usual = self.baseline != LEE_CARTER and self.constants == "jump-off"
        if not (is_held and one_population and usual and jump_off != "observed"):
            return None
        gain = self.gain if jump_off == "filtered" else None
        return partial(refitted_trends, self.estimate, gain, self.shocks)

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        general = super().one_year_refit(jump_off, hold_frailty)
        held = {**general.held, **self.shocks.held()}
        if quick := self.trend_refitter(jump_off, hold_frailty):
            return TrendOneYearRefit(self, jump_off, held, QUICK_CHUNK, refit_trend=quick)
        return replace(general, held=held)

    def spread_refit(
        self, spread: SpreadFit, jump_off: JumpOff, hold_frailty: bool
    ) -> OneYearRefit | None:
        quick = self.trend_refitter(jump_off, hold_frailty)
        if not quick or isinstance(spread.persistence, str):
            return None
        held = self.held_frailty() | spread.held_gain(jump_off)
        return SpreadOneYearRefit(
            spread, jump_off, held, QUICK_CHUNK, trend=self.estimate, refit_trend=quick
        )

    def future(self, jump_off: JumpOff, known_until: int = 0) -> RateProcess:
        estimate = self.estimate
        baseline, background = estimate.baseline_rates, estimate.parameters[..., -1]
        next_year = np.zeros_like(baseline[:, -1])
        next_year[:, 1:] = (estimate.cumulated_baseline + baseline)[:, -1, :-1]
        return TrendPaths(
            dynamics=self.dynamics(jump_off),
            known_until=known_until,
            history=estimate.history,
            designs=estimate.designs,
            cumulated_baseline=next_year,
            ceilings=_BACKGROUND_CEILING * background.max(axis=1),
            variances=estimate.variances,
            indices=estimate.stable_indices,
        )

    def held_frailty(self) -> dict[str, Any]:
        sexes = [stratum.sex for stratum in self.window.data.strata]
        # The options are by sex, so groups of one sex cannot each keep their own.
        if self.frailty == "none" or len(set(sexes)) < len(sexes):
            return {}
        held = {"frailty_variance": self.variances}
        if self.frailty == "stable":
            held["stable_index"] = self.estimate.stable_indices
        return {
            name: dict(zip(sexes, values.tolist(), strict=True)) if sexes[0] else float(values[0])
            for name, values in held.items()
        }

    def describe(self) -> Mapping[str, object]:
        items: dict[str, object] = {"log baseline": BASELINES[self.baseline]}
        items["frailty"] = self.frailty
        for i, stratum in enumerate(self.window.data.strata):
            items[f"frailty variance, {stratum}"] = float(self.variances[i])
            if self.frailty == "stable":
                items[f"stable index, {stratum}"] = float(self.estimate.stable_indices[i])
        items["trend gain for the filtered jump-off"] = self.gain
        items["trend gain that predicts best"] = self._filtered.best_gain
        return items | self.shocks.describe()

    def _model_tables(self) -> TableMakers:
        by_age = (
            {"age_parameters": self._age_parameters_table} if self.baseline == LEE_CARTER else {}
        )
        return {
            "parameters": self._parameters_table,
            **by_age,
            "frailty": self._frailty_table,
            "dynamics": lambda: self._published.table(self.window.data.strata),
            "filtered_dynamics": lambda: self._filtered.table(self.window.data.strata),
            "mean_frailty": self._mean_frailty_table,
        }

    def _parameters_table(self) -> pd.DataFrame:
        def table(parameters: Floats) -> pd.DataFrame:
            background = parameters[:, -1]
            return pd.DataFrame(
                {
                    "year": self.window.years,
                    **{
                        name: parameters[:, i]
                        for i, name in enumerate(term_names(self.baseline))
                        if name
                    },
                    "zeta": np.log(np.where(background > 0, background, np.nan)),
                    "background": background,
                    "interpolated": ~self.window.weighted,
                }
            )

        return by_stratum(self.window.data.strata, map(table, self.parameters))

    def _age_parameters_table(self) -> pd.DataFrame:
        ages = self.window.ages
        frames = (
            pd.DataFrame({"age": ages, "alpha": alpha, "beta": beta})
            for beta, alpha in self.estimate.designs[..., : ages.size]
        )
        return by_stratum(self.window.data.strata, frames)

    def _frailty_table(self) -> pd.DataFrame:
        rows = (
            pd.DataFrame({"frailty": [self.frailty], "variance": variance, "stable_index": index})
            for variance, index in zip(self.variances, self.estimate.stable_indices, strict=True)
        )
        return by_stratum(self.window.data.strata, rows)

    def _mean_frailty_table(self) -> pd.DataFrame:
        ages = pd.Index(self.first_age + np.arange(self.estimate.designs.shape[2]), name="age")
        years = self.window.years.tolist()
        grids = (
            pd.DataFrame(grid.T, ages, years).reset_index() for grid in self.estimate.mean_frailty
        )
        return by_stratum(self.window.data.strata, grids)


def fit_trend(
    model: str,
    window: Window,
    baseline: str,
    has_background: bool,
    frailties: Sequence[Frailty],
    solver: Solver,
    constants: str,
    gain: float,
    shocks: ShockYears,
    widening: float,
) -> TrendFit:
    """Fit the trend to each stratum, and continue its fitted rates to age 120.

    ``frailties`` has one for each stratum. Whatever they leave open is estimated by profile
    likelihood.
    """
    baseline, notes = usable_baseline(baseline, window.ages)
    design = design_matrix(baseline, int(window.ages[0]))
    solutions = []
    for stratum, frailty in enumerate(frailties):
        report_progress("Fitting the trend", stratum, len(frailties))
        problem = Problem.of(window, stratum, design, has_background)
        if baseline == LEE_CARTER:
            solver = LeeCarterSolver.of(window, stratum)
            notes += solver.findings()
        solutions.append(profile(problem, frailty, solver))
        notes += _solution_findings(window, stratum, frailty, solutions[-1], has_background)
    report_progress("Fitting the trend", len(frailties), len(frailties))

    parameters = np.array([solution.parameters for solution in solutions])
    designs = np.array(
        [design if solution.design is None else solution.design for solution in solutions]
    )
    with np.errstate(over="ignore"):
        baselines = np.exp(parameters[..., :-1] @ designs)
    fitted = np.array([solution.rates for solution in solutions])
    if not (np.isfinite(baselines).all() and np.isfinite(fitted).all()):
        raise InputError(
            f"the trend of {window.data.name} has no finite estimate. Model these data against a "
            "large reference population, or fix a smaller frailty_variance."
        )
    cumulated_baseline, mean_frailty = np.empty_like(baselines), np.empty_like(baselines)
    for i, solution in enumerate(solutions):
        extend_to_old_ages(
            solution.cumulated,
            baselines[i],
            solution.variance,
            solution.index,
            cumulated_baseline[i],
            mean_frailty[i],
        )
    baseline_count = int(window.weighted.sum()) * (len(design) + has_background)
    if baseline == LEE_CARTER:
        baseline_count += 2 * window.ages.size - int(window.weighted.sum()) - 2
    fit = TrendFit(
        model=model,
        window=window,
        fitted=fitted,
        parameter_counts=tuple(baseline_count + frailty.n_parameters for frailty in frailties),
        converged=all(solution.converged for solution in solutions),
        notes=(*window.warnings, *notes),
        reference=None,
        baseline=baseline,
        frailty=frailties[0].name,
        constants=constants,
        gain=gain,
        shocks=shocks,
        widening=widening,
        estimate=TrendEstimate(
            window=window,
            has_background=has_background,
            parameters=parameters,
            designs=designs,
            variances=np.array([solution.variance for solution in solutions]),
            stable_indices=np.array([solution.index for solution in solutions]),
            cumulated=np.array([solution.cumulated for solution in solutions]),
            cumulated_baseline=cumulated_baseline,
            mean_frailty=mean_frailty,
        ),
    )
    if constants == "free":
        # Free constants may not exist. If so, refuse now and not at the first forecast.
        fit.dynamics("fitted")
    return fit


def _solution_findings(
    window: Window, stratum: int, frailty: Frailty, solution: Solution, has_background: bool
) -> list[Finding]:
    """Warnings about one stratum's convergence, frailty and background mortality."""
    whose = f"{window.data.name}, {window.data.strata[stratum]}"
    notes = []
    if not solution.converged:
        notes.append(
            unusable(
                f"The trend DID NOT CONVERGE for {whose}. Do not rely on it: use a larger "
                "reference population, or leave the background out.",
                NOT_CONVERGED,
            )
        )
    if frailty.at_limit(solution):
        notes.append(
            doubtful(
                f"The {frailty.name} frailty of {whose} is at the limit of its range: the data do "
                "not determine it. Gamma frailty is the safer choice."
            )
        )
    if frailty.variance is None and solution.variance == 0:
        notes.append(
            note(
                f"The frailty variance of {whose} is estimated at zero, so rates do not level off "
                "at the highest ages."
            )
        )
    zeros = int((solution.parameters[window.weighted, -1] == 0).sum())
    if has_background and zeros:
        notes.append(
            note(
                f"Background mortality is estimated at zero in {zeros} of {window.weighted.sum()} "
                f"years for {whose}: the baseline alone explains the deaths at young ages."
            )
        )
    return notes
