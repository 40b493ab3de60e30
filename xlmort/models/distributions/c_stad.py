"""C-STAD: STAD by year of birth, which completes the cohorts that are still alive.

It follows Basellini (2020), chapter 5. Below the mode the warp is a cubic.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from xlmort.arguments import Span, number, numbers, span
from xlmort.arrays import Ints, inclusive
from xlmort.data.experience import BY_YEAR_OF_BIRTH, Experience
from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, Finding, doubtful, has, note, unusable
from xlmort.models.contract import Fit
from xlmort.models.distributions import cohort_tables
from xlmort.models.distributions.cohorts import estimate_cohorts
from xlmort.models.distributions.completion import CohortPaths, Completion
from xlmort.models.distributions.fitted import DistributionFit, spread_fitter
from xlmort.models.distributions.windows import LAST_DEFAULT_AGE, adult_window, own_window
from xlmort.models.forecasting.checks import jump_off_findings
from xlmort.models.warning_codes import SIMULATION_ONLY
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.projection.process import Cells
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.tables import TableMakers
from xlmort.types import Ages, JumpOff, YearList, Years

NAME = "C-STAD"
_AGES = (40, LAST_DEFAULT_AGE)
# The authors' first cohort, unless the data end too soon after it.
_FIRST_BORN, _LEAST_HISTORY = 1835, 140
_SHORT_HISTORY = 25
Smoothing = tuple[float, float] | None


def c_stad(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    reference: Experience | None = None,
    exclude_years: YearList | None = None,
    cohorts: Any = None,
    smoothing: Any = None,
    regressors: str = "piecewise",
    knots: Any = None,
    persistence: float | str = 0.99,
    spread_gain: float | None = None,
) -> Fit:
    """With a reference, that has the C-STAD, and the data a spread over it as in SAINT."""
    lean, given = spread_fitter(regressors, knots, persistence, spread_gain), _smoothing(smoothing)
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
    own = reference and own_window(data, window, years, exclude_years)
    trend = _fit(window, born, [given] * len(window.data.strata))
    return lean(own, trend) if own else trend


def _smoothing(value: Any) -> Smoothing:
    if value is None:
        return None
    if (given := numbers(value, "smoothing").ravel()).size != 2:
        raise InputError("smoothing needs two numbers, for age and for cohort, such as 300, 1000.")
    return number(given[0], "smoothing", 1e-3, 1e9), number(given[1], "smoothing", 1e-3, 1e9)


def _born(window: Window) -> Ints:
    return window.years[:, None] - window.ages


def _fit(window: Window, born: Span, smoothings: list[Smoothing]) -> "CohortFit":
    kept = (_born(window) >= born[0]) & (_born(window) <= born[1])
    window = replace(window, deaths=window.deaths * kept, exposure=window.exposure * kept)
    completions = tuple(
        Completion(estimate_cohorts(window, i, own)) for i, own in enumerate(smoothings)
    )
    paths = CohortPaths(completions, int(window.years[-1]))
    cells = Cells.marked(np.ones(kept.shape, dtype=np.bool_), int(window.years[0]))
    fitted = [paths.rates(i, cells, None).reshape(kept.shape) for i in range(len(completions))]
    notes = [
        unusable(
            f"{NAME} DID NOT CONVERGE on {window.data.name} ({stratum}) for the cohorts born in "
            f"{runs(own.cohorts.cells.born[~own.converged])}.",
            NOT_CONVERGED,
        )
        for stratum, own in zip(window.data.strata, completions, strict=True)
        if not own.converged.all()
    ]
    return CohortFit(
        model=NAME,
        window=window,
        fitted=np.array(fitted),
        parameter_counts=tuple(own.cohorts.n_parameters for own in completions),
        converged=not notes,
        notes=(*window.warnings, *notes),
        reference=None,
        born=born,
        completions=completions,
    )


@dataclass(frozen=True, eq=False, repr=False)
class CohortFit(DistributionFit):
    """Only the cells of those ``born`` in a span of years have weight."""

    born: Span
    completions: tuple[Completion, ...]

    def fitted_to(self, window: Window) -> "CohortFit":
        own = dict(zip(self.window.data.strata, self.completions, strict=True))
        return _fit(window, self.born, [own[s].cohorts.smoothing for s in window.data.strata])

    def residual_pools(self) -> Ints:
        return _born(self.window)

    def future(self, jump_off: JumpOff, known_until: int = 0) -> CohortPaths:
        unfiltered = note(
            f"{NAME} has no yearly level to filter, so it starts from its fitted rates."
        )
        notes = (*self._findings, *[unfiltered] * (jump_off == "filtered"))
        return CohortPaths(self.completions, max(int(self.window.years[-1]), known_until), notes)

    @cached_property
    def _findings(self) -> list[Finding]:
        data, notes = self.window.data, jump_off_findings(self.window, self.fitted)
        for stratum, own in zip(data.strata, self.completions, strict=True):
            whose, shown = f"{data.name} ({stratum})", own.cohorts.cells.born[own.cohorts.shown]
            notes.append(
                note(
                    f"In {whose}, those born up to {own.last_shown} are past their modal age. "
                    "Their rates are the same on every simulated path; only a bootstrap gives them "
                    "a range."
                )
            )
            if shown.size < _SHORT_HISTORY:
                notes.append(
                    doubtful(
                        f"The trend rests on only {shown.size} cohorts of {whose}, born in "
                        f"{runs(shown)}, so it is very uncertain. Fit more years."
                    )
                )
            if own.changes.unstable:
                notes.append(
                    note(
                        f"The VAR of s and bU in {whose} would not settle, so a random walk with "
                        "drift takes its place."
                    )
                )
            if (turned := self._turned(own)).size:
                backwards = (
                    f"In {whose}, the warp runs backwards at some ages below the mode for those "
                    f"born in {runs(turned)}, so their deaths fall with age there."
                )
                if turned[-1] > own.last_shown:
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

    def _turned(self, own: Completion) -> Ints:
        """Cohorts whose t(x) falls at ages that they reach from the first year to the horizon."""
        standard, last_year = own.cohorts.standard, self.last_data_year + DEFAULT_HORIZON
        born = inclusive(own.first_born, last_year - standard.first_age)
        falls = np.diff(standard.warped(own.central(born[-1]))) <= 0
        years = born[:, None] + standard.first_age + np.arange(falls.shape[1])
        return born[(falls & (years >= self.window.years[0])).any(axis=1)]

    def describe(self) -> Mapping[str, object]:
        items: dict[str, object] = {}
        for stratum, own in zip(self.window.data.strata, self.completions, strict=True):
            born, (by_age, by_cohort) = own.cohorts.cells.born, own.cohorts.smoothing
            items |= {
                f"cohorts ({stratum})": runs(born),
                f"cohorts that show their mode ({stratum})": runs(born[own.cohorts.shown]),
                f"smoothing in age and cohort ({stratum})": f"{by_age:.4g}, {by_cohort:.4g}",
                f"correlation of changes in s and bU ({stratum})": own.changes.correlation,
            }
        return items

    def _model_tables(self) -> TableMakers:
        return {name: partial(make, self) for name, make in cohort_tables.TABLES.items()}
