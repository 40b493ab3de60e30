"""The original SAINT trend (Jarner and Kryger, 2011), which is deterministic.

    mu = F / (1 + s2 M0) + G
    F  = exp(th1 + th2 t + th3 x + th4 t x + th5 x^2),    G = exp(th6 + th7 t)

M0 is F summed along the cohort from the first age. Here t counts years from the last one fitted
and x years from age 75, both in hundreds, which keeps the eight parameters on one scale.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.findings import NOT_CONVERGED, doubtful, note, unusable
from xlmort.models.saint.baselines import PIVOT, design_matrix
from xlmort.models.saint.solvers import Problem
from xlmort.models.spread.fit import ReferenceFit
from xlmort.models.warning_codes import SIMULATION_ONLY
from xlmort.models.window import Window
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells, RateProcess
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.types import JumpOff

# The parameters are th1 to th5, then exp(th6) in thousandths so that it can be zero, th7 and s2.
_LOWER = (*[-np.inf] * 5, 0.0, -20.0, 0.0)
_UPPER = (*[np.inf] * 5, np.inf, 20.0, 25.0)
_PER_YEAR = np.array([1, 1e-2, 1e-2, 1e-4, 1e-4])


class _Surface:
    """The rates in some cells, and their derivatives, for any parameters."""

    def __init__(self, years: Ints, ages: Ints, first_age: int) -> None:
        """Take the cells' years counted from the last fitted, and ages from ``first_age``."""
        cohorts, self._cohort = np.unique(years - ages, return_inverse=True)
        self._age, self._t = ages, years / 100
        along = np.arange(ages.max(initial=0) + 1)
        t, x = np.broadcast_arrays(
            (cohorts[:, None] + along) / 100, (first_age + along - PIVOT) / 100
        )
        self._terms = np.array([np.ones_like(t), t, x, t * x, x * x])

    def _here_and_before(self, grid: Floats) -> tuple[Floats, Floats]:
        """A cohort-by-age grid's value in each cell, and its sum over the cohort's earlier ages."""
        before = np.zeros_like(grid)
        before[..., 1:] = np.cumsum(grid[..., :-1], axis=-1)
        return grid[..., self._cohort, self._age], before[..., self._cohort, self._age]

    def rates(self, parameters: Floats) -> Floats:
        """The force of mortality in each cell."""
        level, slope, variance = parameters[5:]
        baseline, cumulated = self._here_and_before(
            np.exp(np.tensordot(parameters[:5], self._terms, 1))
        )
        return baseline / (1 + variance * cumulated) + level / 1000 * np.exp(slope * self._t)

    def derivatives(self, parameters: Floats) -> Floats:
        """The derivatives of the rates, as parameters by cells."""
        level, slope, variance = parameters[5:]
        grid = np.exp(np.tensordot(parameters[:5], self._terms, 1))
        by_term, cumulated_by_term = self._here_and_before(self._terms * grid)
        baseline, cumulated = by_term[0], cumulated_by_term[0]
        frailty, background = 1 / (1 + variance * cumulated), np.exp(slope * self._t) / 1000
        selection = baseline * frailty**2
        by_theta = frailty * by_term - variance * selection * cumulated_by_term
        return np.vstack(
            [by_theta, background, level * self._t * background, -selection * cumulated]
        )


@dataclass(frozen=True, eq=False, repr=False)
class OriginalFit(ReferenceFit):
    """A fitted deterministic trend. ``parameters`` has a row of eight for each stratum."""

    parameters: Floats

    def future(self, jump_off: JumpOff, known_until: int = 0) -> RateProcess:
        return _FixedPaths(self.parameters, int(self.window.years[-1]), self.first_age)

    def describe(self) -> Mapping[str, object]:
        variances = zip(self.window.data.strata, self.parameters[:, 7].tolist(), strict=True)
        return {
            "trend": f"deterministic, t = year - {self.window.years[-1]} and x = age - {PIVOT}",
            **{f"frailty variance, {stratum}": variance for stratum, variance in variances},
        }

    def _model_tables(self) -> TableMakers:
        def row(parameters: Floats) -> pd.DataFrame:
            level, slope, variance = parameters[5:]
            background = [np.log(level / 1000), slope / 100] if level > 1e-9 else [np.nan] * 2
            values = [*(parameters[:5] * _PER_YEAR), *background, variance]
            names = [*(f"theta{i}" for i in range(1, 8)), "frailty_variance"]
            return pd.DataFrame([values], columns=names)

        return {
            "parameters": lambda: by_stratum(self.window.data.strata, map(row, self.parameters))
        }


@dataclass(frozen=True, eq=False)
class _FixedPaths:
    """A RateProcess in which every path is the deterministic trend."""

    parameters: Floats
    last_year: int
    first_age: int
    warnings = (
        note(
            "The original SAINT trend is deterministic: a simulation holds no trend risk, only the "
            "spread's.",
            SIMULATION_ONLY,
        ),
    )

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        surface = _Surface(cells.years - self.last_year, cells.ages, self.first_age)
        rates = surface.rates(self.parameters[stratum])
        return np.repeat(rates[:, None], chunk.size if chunk else 1, axis=1)


def fit_original(model: str, window: Window) -> OriginalFit:
    """Fit the trend to each stratum by Poisson likelihood."""
    first_age = int(window.ages[0])
    years, ages = np.indices(window.deaths.shape[1:], dtype=np.int64).reshape(2, -1)
    surface = _Surface(years - years[-1], ages, first_age)
    solved = [_maximise(window, stratum, surface) for stratum in range(len(window.deaths))]
    parameters = np.array([estimate for estimate, _ in solved])
    converged = all(success for _, success in solved)
    notes = list(window.warnings)
    if not converged:
        notes.append(
            unusable(
                f"The trend DID NOT CONVERGE for {window.data.name}. Do not rely on it.",
                NOT_CONVERGED,
            )
        )
    if ((parameters[:, 5] > 1e-9) & (parameters[:, 6] > 0)).any():
        notes.append(
            doubtful(
                f"Background mortality rises with time in {window.data.name}, and the forecast "
                "continues that rise for ever. Check the projected rates at young ages."
            )
        )
    return OriginalFit(
        model=model,
        window=window,
        fitted=np.reshape(
            [surface.rates(estimate) for estimate in parameters], window.deaths.shape
        ),
        parameter_counts=(8,) * len(solved),
        converged=converged,
        notes=tuple(notes),
        reference=None,
        parameters=parameters,
    )


def _maximise(window: Window, stratum: int, surface: _Surface) -> tuple[Floats, bool]:
    """One stratum's parameters, by least squares in its deviance residuals, and if they settled."""
    from scipy.optimize import least_squares
    from scipy.special import xlogy

    gompertz = design_matrix("gompertz", int(window.ages[0]))
    level, slope, _ = Problem.of(window, stratum, gompertz, has_background=True).start()[0]
    seen = window.exposure[stratum].ravel() > 0
    deaths, exposure = window.deaths[stratum].ravel()[seen], window.exposure[stratum].ravel()[seen]

    def residuals(parameters: Floats) -> Floats:
        expected = exposure * surface.rates(parameters)[seen]
        deviance = 2 * (xlogy(deaths, deaths / expected) - deaths + expected)
        # Near zero that difference is all rounding, and Pearson's residual is the same thing.
        pearson = (expected - deaths) / np.sqrt(expected)
        return np.where(
            np.abs(pearson) < 1e-3, pearson, np.sign(pearson) * np.sqrt(np.abs(deviance))
        )

    def jacobian(parameters: Floats) -> Floats:
        rates, residual = surface.rates(parameters)[seen], residuals(parameters)
        by_rate = np.sqrt(exposure / rates)
        np.divide(exposure - deaths / rates, residual, out=by_rate, where=np.abs(residual) >= 1e-3)
        return (surface.derivatives(parameters)[:, seen] * by_rate).T

    start = [level - 0.015 * window.years.size, -1.5, 100 * slope, 0.0, 0.0, 0.1, -1.0, 0.1]
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        result = least_squares(
            residuals, start, jacobian, (_LOWER, _UPPER), ftol=1e-14, xtol=1e-13, gtol=1e-10
        )
    return result.x, bool(result.success)
