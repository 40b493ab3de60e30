"""The stochastic frailty trend: mu = c F + G, fitted to each sex by itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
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
from xlmort.models.saint.lee_carter import LeeCarterSolver
from xlmort.models.saint.one_year import TrendOneYearRefit, is_plain
from xlmort.models.saint.one_year_spread import SpreadOneYearRefit
from xlmort.models.saint.profile import Frailty, profile
from xlmort.models.saint.solvers import Problem, Solution, Solver
from xlmort.models.saint.trend_dynamics import TrendDynamics, trend_dynamics
from xlmort.models.saint.trend_paths import TrendPaths
from xlmort.models.spread.fit import ReferenceFit, SpreadFit, trend_strata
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
    """``parameters`` is strata by years by theta and G. The arrays after it run to age 120."""

    baseline: str
    frailty: str
    constants: str
    gain: float
    has_background: bool
    cumulated: Floats
    parameters: Floats
    designs: Floats
    variances: Floats
    indices: Floats
    cumulated_baseline: Floats
    mean_frailty: Floats

    def dynamics(self, jump_off: JumpOff) -> TrendDynamics:
        """The time series of the parameters, from their "fitted" or "filtered" last values."""
        return self._filtered if jump_off == "filtered" else self._published

    @cached_property
    def _published(self) -> TrendDynamics:
        return trend_dynamics(
            self.window, self.baseline, self.parameters, self.designs, self.constants, None
        )

    @cached_property
    def _filtered(self) -> TrendDynamics:
        return trend_dynamics(
            self.window, self.baseline, self.parameters, self.designs, self.constants, self.gain
        )

    @cached_property
    def _baseline(self) -> Floats:
        return np.exp(self.parameters[..., :-1] @ self.designs)

    @cached_property
    def history(self) -> Floats:
        """The fitted rates, to age 120."""
        return self.mean_frailty * self._baseline + self.parameters[..., -1:]

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        if is_plain(self, jump_off, hold_frailty):
            return TrendOneYearRefit(self, jump_off, self.held_frailty(), QUICK_CHUNK)
        return super().one_year_refit(jump_off, hold_frailty)

    def spread_refit(
        self, spread: SpreadFit, jump_off: JumpOff, hold_frailty: bool
    ) -> OneYearRefit | None:
        if not is_plain(self, jump_off, hold_frailty) or isinstance(spread.persistence, str):
            return None
        strata = trend_strata(spread.window, self.window)
        held = self.held_frailty() | spread.held_gain(jump_off)
        return SpreadOneYearRefit(spread, jump_off, held, QUICK_CHUNK, self, strata)

    def future(self, jump_off: JumpOff, known_until: int = 0) -> RateProcess:
        baseline, background = self._baseline, self.parameters[..., -1]
        next_year = np.zeros_like(baseline[:, -1])
        next_year[:, 1:] = (self.cumulated_baseline + baseline)[:, -1, :-1]
        return TrendPaths(
            dynamics=self.dynamics(jump_off),
            known_until=known_until,
            history=self.history,
            designs=self.designs,
            cumulated_baseline=next_year,
            ceilings=_BACKGROUND_CEILING * background.max(axis=1),
            variances=self.variances,
            indices=self.indices,
        )

    def held_frailty(self) -> dict[str, Any]:
        sexes = [stratum.sex for stratum in self.window.data.strata]
        # The options are by sex, so groups of one sex cannot each keep their own.
        if self.frailty == "none" or len(set(sexes)) < len(sexes):
            return {}
        held = {"frailty_variance": self.variances} | (
            {"stable_index": self.indices} if self.frailty == "stable" else {}
        )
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
                items[f"stable index, {stratum}"] = float(self.indices[i])
        items["trend gain for the filtered jump-off"] = self.gain
        items["trend gain that predicts best"] = self._filtered.best_gain
        return items

    def _model_tables(self) -> TableMakers:
        by_age = {"age_parameters": self._age_parameters} if self.baseline == LEE_CARTER else {}
        return {
            "parameters": self._parameters,
            **by_age,
            "frailty": self._frailty,
            "dynamics": lambda: self._published.table(self.window.data.strata),
            "filtered_dynamics": lambda: self._filtered.table(self.window.data.strata),
            "mean_frailty": self._mean_frailty,
        }

    def _parameters(self) -> pd.DataFrame:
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

    def _age_parameters(self) -> pd.DataFrame:
        ages = self.window.ages
        frames = (
            pd.DataFrame({"age": ages, "alpha": alpha, "beta": beta})
            for beta, alpha in self.designs[..., : ages.size]
        )
        return by_stratum(self.window.data.strata, frames)

    def _frailty(self) -> pd.DataFrame:
        rows = (
            pd.DataFrame({"frailty": [self.frailty], "variance": variance, "stable_index": index})
            for variance, index in zip(self.variances, self.indices, strict=True)
        )
        return by_stratum(self.window.data.strata, rows)

    def _mean_frailty(self) -> pd.DataFrame:
        ages = pd.Index(self.first_age + np.arange(self.designs.shape[2]), name="age")
        years = self.window.years.tolist()
        grids = (pd.DataFrame(grid.T, ages, years).reset_index() for grid in self.mean_frailty)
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
) -> TrendFit:
    """Profile each stratum's frailty, and continue its fitted rates to age 120."""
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
        notes += _findings(window, stratum, frailty, solutions[-1], has_background)
    report_progress("Fitting the trend", len(frailties), len(frailties))

    parameters = np.array([solution.parameters for solution in solutions])
    designs = np.array([design if s.design is None else s.design for s in solutions])
    with np.errstate(over="ignore"):
        baselines = np.exp(parameters[..., :-1] @ designs)
    fitted = np.array([solution.rates for solution in solutions])
    if not (np.isfinite(baselines).all() and np.isfinite(fitted).all()):
        raise InputError(
            f"the trend of {window.data.name} has no finite estimate. Model these data against a "
            "large reference population, or fix a smaller frailty_variance."
        )
    cumulated_baseline, mean_frailty = np.empty_like(baselines), np.empty_like(baselines)
    for i, s in enumerate(solutions):
        extend_to_old_ages(
            s.cumulated, baselines[i], s.variance, s.index, cumulated_baseline[i], mean_frailty[i]
        )
    yearly = int(window.weighted.sum()) * (len(design) + has_background)
    if baseline == LEE_CARTER:
        yearly += 2 * window.ages.size - int(window.weighted.sum()) - 2
    fit = TrendFit(
        model=model,
        window=window,
        fitted=fitted,
        parameter_counts=tuple(yearly + frailty.n_parameters for frailty in frailties),
        converged=all(solution.converged for solution in solutions),
        notes=(*window.warnings, *notes),
        reference=None,
        baseline=baseline,
        frailty=frailties[0].name,
        constants=constants,
        gain=gain,
        has_background=has_background,
        cumulated=np.array([solution.cumulated for solution in solutions]),
        designs=designs,
        parameters=parameters,
        variances=np.array([solution.variance for solution in solutions]),
        indices=np.array([solution.index for solution in solutions]),
        cumulated_baseline=cumulated_baseline,
        mean_frailty=mean_frailty,
    )
    if constants == "free":
        # They may not exist, and that is better said now than at the first forecast.
        fit.dynamics("fitted")
    return fit


def _findings(
    window: Window, stratum: int, frailty: Frailty, solution: Solution, has_background: bool
) -> list[Finding]:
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
