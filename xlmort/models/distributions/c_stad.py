"""C-STAD (Basellini, 2020, chapter 5): STAD by year of birth, which completes living cohorts.

cohorts.py fits the cohorts that have passed their modal age at death, and completion.py forecasts
the younger ones.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from xlmort.arguments import Span, number, numbers, span
from xlmort.arrays import Ints, inclusive
from xlmort.data.experience import BY_YEAR_OF_BIRTH, Experience
from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, Finding, doubtful, has, note, unusable
from xlmort.models.contract import Fit
from xlmort.models.description import mortality_model
from xlmort.models.distributions import cohort_tables
from xlmort.models.distributions.cohorts import estimate_cohorts
from xlmort.models.distributions.completion import CohortPaths, Completion
from xlmort.models.distributions.fitted import DistributionFit, fit_over
from xlmort.models.distributions.windows import LAST_DEFAULT_AGE, adult_window, spread_window
from xlmort.models.forecasting.checks import jump_off_findings
from xlmort.models.spread.choice import (
    PERSISTENCE,
    PIECEWISE,
    FundOptions,
    PlainOptions,
    chosen_spread,
)
from xlmort.models.warning_codes import SIMULATION_ONLY
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.projection.process import Cells
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.tables import TableMakers
from xlmort.types import Ages, Array, JumpOff, YearList, Years

NAME = "C-STAD"
_AGES = (40, LAST_DEFAULT_AGE)
# The authors' first cohort, unless the data end too soon after it.
_FIRST_BORN, _LEAST_HISTORY = 1835, 140
_SHORT_HISTORY = 25
Smoothing = tuple[float, float] | None


@mortality_model()
def c_stad(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    reference: Experience | None = None,
    exclude_years: YearList | None = None,
    cohorts: Years | None = None,
    smoothing: Array | None = None,
    regressors: str = PIECEWISE,
    knots: Array | None = None,
    persistence: float | str = PERSISTENCE,
    spread_gain: float | None = None,
    spread: str = "plain",
    fund_prior_sd: Array | None = None,
    fund_volatility: Array | None = None,
    fund_correlation: float | None = None,
) -> Fit:
    """Fit the C-STAD model: one curve of deaths by age, shifted and stretched for each cohort.

    C-STAD is the cohort segmented transformation age-at-death distributions model. It forecasts
    the remaining mortality of the cohorts that are still alive. It needs a population of national
    size, with ten cohorts in a row that are seen on both sides of their modal age at death. If a
    reference is given, C-STAD is fitted to that, and the data are a spread over it, as in SAINT.

    In the formula, c is the year of birth, d a life table's deaths, f the standard curve and M its
    mode. For cohorts that have not passed their mode, the changes in s and bU are forecast by a
    VAR(1), and bL, cL and dL are fitted to the ages seen so far, with a penalty on their change
    from the cohort before. There are no shocks by calendar year, so a one-year VaR is far too low.

    Formula:
        d(x, c) is proportional to f(M + w(x + 1/2 - M - s(c), c))
        w(y, c) = bL(c) y + cL(c) y^2 + dL(c) y^3  if y <= 0,  and bU(c) y  if y > 0
        mu(x, c) = ln(l(x, c) / l(x + 1, c)),  where l(x, c) = d(x, c) + ... + d(150, c)

    Constraints: f is the smoothed geometric mean of the cohorts' curves of deaths, once their modes
        are aligned. A cohort that is seen on both sides of its mode has s set to that mode less M.
        bU is positive.

    Source: Basellini (2020), chapter 5.

    ages: The ages to fit, by default 40 to 110. The first must be 15 or more.
    years: The calendar years to fit. By default they are all those in which the cohorts are seen.
    cohorts: The years of birth to fit, as (1835, 1970) or "1835-1970". By default they are all
        those in the years given. If no years are given either, they start in 1835, or 140 years
        before the last year of data if that is earlier.
    smoothing: The two weights on roughness, in age and in cohort, of the smooth surface from which
        the standard curve comes, as "300, 1000". By default BIC chooses them.
    """
    spread_model = chosen_spread(
        spread,
        reference is not None,
        PlainOptions(regressors, knots, persistence, spread_gain),
        FundOptions(fund_prior_sd, fund_volatility, fund_correlation),
    )
    chosen_smoothing = _smoothing(smoothing)
    large = reference or data
    last = int(large.years[-1])
    first = min(_FIRST_BORN, last - _LEAST_HISTORY) if years is None else 0
    born = (first, 9999) if cohorts is None else span(cohorts, "cohorts")
    window = adult_window(NAME, large, ages, years, exclude_years, _AGES, (0, last), born)
    if not has(large.warnings, BY_YEAR_OF_BIRTH):
        approximate = note(
            f"{large.name} is by calendar year, so each cohort is taken as the year less the age. "
            "That is approximate: half of those lives were born in the year before."
        )
        window = replace(window, warnings=(*window.warnings, approximate))
    small_window = reference and spread_window(data, window, years, exclude_years)
    trend = _fit(window, born, [chosen_smoothing] * len(window.data.strata))
    return fit_over(spread_model, small_window, trend) if small_window else trend


def _smoothing(value: Any) -> Smoothing:
    """Check the option smoothing."""
    if value is None:
        return None
    if (given := numbers(value, "smoothing").ravel()).size != 2:
        raise InputError("smoothing needs two numbers, for age and for cohort, such as 300, 1000.")
    return number(given[0], "smoothing", 1e-3, 1e9), number(given[1], "smoothing", 1e-3, 1e9)


def _birth_years(window: Window) -> Ints:
    """The year of birth of each cell, as years by ages."""
    return window.years[:, None] - window.ages


def _fit(window: Window, born: Span, smoothings: list[Smoothing]) -> "CStadFit":
    """Fit the cohorts ``born`` in a span of years, with a smoothing for each stratum."""
    kept = (_birth_years(window) >= born[0]) & (_birth_years(window) <= born[1])
    window = replace(window, deaths=window.deaths * kept, exposure=window.exposure * kept)
    completions = tuple(
        Completion(estimate_cohorts(window, i, smoothing)) for i, smoothing in enumerate(smoothings)
    )
    paths = CohortPaths(completions, int(window.years[-1]))
    cells = Cells.marked(np.ones(kept.shape, dtype=np.bool_), int(window.years[0]))
    fitted = [paths.rates(i, cells, None).reshape(kept.shape) for i in range(len(completions))]
    notes = [
        unusable(
            f"{NAME} DID NOT CONVERGE on {window.data.name} ({stratum}) for the cohorts born in "
            f"{runs(completion.cohorts.cells.born[~completion.converged])}.",
            NOT_CONVERGED,
        )
        for stratum, completion in zip(window.data.strata, completions, strict=True)
        if not completion.converged.all()
    ]
    return CStadFit(
        model=NAME,
        window=window,
        fitted=np.array(fitted),
        parameter_counts=tuple(completion.cohorts.n_parameters for completion in completions),
        converged=not notes,
        notes=(*window.warnings, *notes),
        reference=None,
        born=born,
        completions=completions,
    )


@dataclass(frozen=True, eq=False, repr=False)
class CStadFit(DistributionFit):
    """A fitted C-STAD model. Only the cells of those ``born`` in a span of years have weight."""

    born: Span
    completions: tuple[Completion, ...]

    def fitted_to(self, window: Window) -> "CStadFit":
        completions = dict(zip(self.window.data.strata, self.completions, strict=True))
        return _fit(
            window,
            self.born,
            [completions[stratum].cohorts.smoothing for stratum in window.data.strata],
        )

    def residual_pools(self) -> Ints:
        return _birth_years(self.window)

    def future(self, jump_off: JumpOff, known_until: int = 0) -> CohortPaths:
        notes = tuple(self._findings)
        if jump_off == "filtered":
            unfiltered = (
                f"{NAME} has no annual level to filter, so it starts from its fitted rates."
            )
            notes += (note(unfiltered),)
        return CohortPaths(self.completions, max(int(self.window.years[-1]), known_until), notes)

    @cached_property
    def _findings(self) -> list[Finding]:
        """Warnings about each stratum's forecast."""
        data, notes = self.window.data, jump_off_findings(self.window, self.fitted)
        for stratum, completion in zip(data.strata, self.completions, strict=True):
            whose, with_mode = (
                f"{data.name} ({stratum})",
                completion.cohorts.cells.born[completion.cohorts.with_mode],
            )
            notes.append(
                note(
                    f"In {whose}, those born up to {completion.last_past_mode} are past their "
                    "modal age. Their rates are the same on every simulated path; only a bootstrap "
                    "gives them a range."
                )
            )
            if with_mode.size < _SHORT_HISTORY:
                notes.append(
                    doubtful(
                        f"The trend rests on only {with_mode.size} cohorts of {whose}, born in "
                        f"{runs(with_mode)}, so it is very uncertain. Fit more years."
                    )
                )
            if completion.changes.unstable:
                notes.append(
                    note(
                        f"The VAR of s and bU in {whose} would not settle, so a random walk with "
                        "drift takes its place."
                    )
                )
            if (reversed_in := self._backward_cohorts(completion)).size:
                backwards = (
                    f"In {whose}, the warp runs backwards at some ages below the mode for those "
                    f"born in {runs(reversed_in)}, so their deaths fall with age there."
                )
                if reversed_in[-1] > completion.last_past_mode:
                    advice = "Do not rely on the forecast at the younger ages."
                    notes.append(doubtful(f"{backwards} {advice}"))
                else:
                    notes.append(note(backwards))
        return [
            *notes,
            note(
                "C-STAD has no shocks by calendar year, so its one-year VaR is far too low.",
                SIMULATION_ONLY,
            ),
        ]

    def _backward_cohorts(self, completion: Completion) -> Ints:
        """The cohorts whose warp runs backwards at an age that they reach by the horizon."""
        standard, last_year = completion.cohorts.standard, self.last_data_year + DEFAULT_HORIZON
        born = inclusive(completion.first_born, last_year - standard.first_age)
        falls = np.diff(standard.warped(completion.central(born[-1]))) <= 0
        years = born[:, None] + standard.first_age + np.arange(falls.shape[1])
        return born[(falls & (years >= self.window.years[0])).any(axis=1)]

    def describe(self) -> Mapping[str, object]:
        items: dict[str, object] = {}
        for stratum, completion in zip(self.window.data.strata, self.completions, strict=True):
            born, (by_age, by_cohort) = completion.cohorts.cells.born, completion.cohorts.smoothing
            items |= {
                f"cohorts ({stratum})": runs(born),
                f"cohorts that show their mode ({stratum})": runs(
                    born[completion.cohorts.with_mode]
                ),
                f"smoothing in age and cohort ({stratum})": f"{by_age:.4g}, {by_cohort:.4g}",
                f"correlation of changes in s and bU ({stratum})": completion.changes.correlation,
            }
        return items

    def _model_tables(self) -> TableMakers:
        return cohort_tables.table_makers(self.window, self.completions)
