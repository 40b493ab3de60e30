"""The method of the Society of Actuaries' Scale MP, which its committee RPEC publishes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from xlmort.arguments import number, whole_number
from xlmort.arrays import Flags, Floats, Ints, inclusive
from xlmort.data.checks import name_cells
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.description import mortality_model
from xlmort.models.options import LoadsLike
from xlmort.models.standards.improvement_fit import (
    PANDEMIC_YEARS,
    BaseLike,
    ImprovementFit,
    base_table,
    force_of,
    smoothing_window,
)
from xlmort.models.standards.rpec_graduation import Graduation
from xlmort.models.standards.rpec_projection import (
    FADED_AGE,
    OLDEST_AGE,
    YOUNGEST_AGE,
    ScaleProjection,
    scale_frame,
)
from xlmort.models.window import Window
from xlmort.names import choose, counted, runs
from xlmort.projection.closing import CLOSING_RULES, close
from xlmort.projection.extent import LAST_AGE
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.types import Ages, ByAge, ClosingRule, YearList, Years

_USUAL_AGES, _FIRST_YEAR = (15, 97), 1950
# The graduation is least sure at its edges, so the scale leaves out this many of the oldest ages.
_EDGE_AGES = 2
_MOST_STEP_BACK = 5
# The default ages may start as late as this, to leave out young ages that have no deaths.
_LATEST_FIRST_AGE = 25
# With fewer deaths than this in a typical cell at ages 65-95, the improvements are mostly noise.
_FEW_DEATHS = 100
# The pandemic bends the graduation's last years if it is at most this many years before the end.
_PANDEMIC_REACH = 8


@mortality_model()
def rpec(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    version: int = 2021,
    long_term_rate: ByAge | None = None,
    loads: LoadsLike | None = None,
    order: int = 3,
    year_smoothing: float = 100.0,
    age_smoothing: float = 400.0,
    step_back: int = 2,
    age_convergence: int | None = None,
    cohort_convergence: int = 20,
    blend: float = 0.5,
    slope_cap: float | None = None,
    base: BaseLike | None = None,
    base_year: int | None = None,
    closing: ClosingRule = "kannisto",
) -> "RpecFit":
    """Fit the method of the US Scale MP: graduate log q, and converge its improvements.

    It needs a nation's data by single ages, with deaths in every cell. The result is a refit by the
    method, and not the published scale; project_scale starts from that instead.

    The improvements f of the jump-off year converge to the long-term rate along two cubics, one by
    age and one by cohort, which are blended. Ages under 20 take age 20's improvement, and above 95
    it falls to 0 at 115. The forecast is the jump-off year's graduated q, taken backwards and
    forwards by that scale. There is no random part, so it cannot be simulated.

    Formula:
        s minimises sum w (log q - s)^2 + 100 sum (third differences of s along years)^2
                                        + 400 sum (third differences of s along ages)^2
        f(x, t) = 1 - exp(s(x, t) - s(x, t - 1))
        q(x, t) = q(x, t - 1) (1 - f(x, t))

    Constraints: There are none. The weights w are the exposures, scaled to a mean of 1.

    Source: Society of Actuaries, Mortality Improvement Scale MP-2018 and Scale MP-2021.

    ages: The ages to fit. By default 15-97, as far as the data have single ages, and starting above
        any age under 25 that has a year with no deaths. Other ages change the mean weight, and so
        the strength of the smoothing.
    years: The years to fit. By default all from 1950.
    version: The year, from 2014 to 2021, whose settings are used for the projection. It does not
        choose the years of data.
    long_term_rate: The annual fall in q in the long term. One number is the rate at the younger
        ages, and scales the version's rates at all ages. Values by age, as a dict or as
        "62: 0.0135, 95: 0.004, 115: 0", are joined by straight lines. By default the version's own:
        1% to age 85 until 2019, and then 1.35% to age 62.
    loads: Loads on q in projected years, 0.15 for 15%: text such as
        "2020: 0.15, 2025+: 0.02", or a table with ages down and years across. A year that is not
        listed has none, and one with a plus holds for ever. In a sheet, give such a table as the
        options, with "loads" in its corner, and put other options after the model's name. In
        Python, also a dict by year.
    order: The order of the differences: 3, or 2 for the smoother "O2" scale.
    year_smoothing: What multiplies the squared differences along years.
    age_smoothing: What multiplies the squared differences along ages.
    step_back: How many years the jump-off lies before the last year that has weight.
    age_convergence: The years that the projection along each age takes to converge. By default 20
        to version 2015, and then 10.
    cohort_convergence: The years that the projection along each cohort takes to converge.
    blend: The weight of the projection along cohorts, from 0 to 1.
    slope_cap: The steepest annual change with which an improvement sets out. By default 0.003 to
        version 2015, and then 0.
    base: A table to apply the improvements to, in place of the graduated rates: a Basis, a Fit, or
        q by age.
    base_year: The year that the base table is for.
    closing: The rule that continues the jump-off year's rates from the last fitted age to 120:
        "kannisto", "gompertz", "beard" or "hold". It does not apply to a base table.
    """
    projection = ScaleProjection.from_options(
        version, long_term_rate, loads, age_convergence, cohort_convergence, blend, slope_cap
    )
    graduation = Graduation(
        whole_number(order, "order", 2, 3),
        number(year_smoothing, "year_smoothing", 1e-3, 1e8),
        number(age_smoothing, "age_smoothing", 1e-3, 1e8),
    )
    step_back = whole_number(step_back, "step_back", 0, _MOST_STEP_BACK)
    closing = choose(closing, CLOSING_RULES, "extension to high ages")
    if base is not None and closing != "kannisto":
        raise InputError("a base table is extended to high ages already, so leave closing out.")
    last_year = int(data.years[-1])
    usual_years = (_FIRST_YEAR if last_year > _FIRST_YEAR else 0), last_year
    window = smoothing_window("rpec", data, ages, years, exclude_years, _USUAL_AGES, usual_years)
    empty_ages = window.ages[_without_deaths(window).any(axis=(0, 1))]
    if ages is None and empty_ages.size and empty_ages[-1] < _LATEST_FIRST_AGE:
        older = int(empty_ages[-1]) + 1, int(window.ages[-1])
        window = smoothing_window("rpec", data, None, years, exclude_years, older, usual_years)
        reason = f"The fit starts at age {older[0]}, since some younger cells have no deaths."
        window = replace(window, warnings=(*window.warnings, note(reason)))
    _refuse_no_deaths(window)
    jump_off_year = int(window.years[-1]) - step_back
    projection.check_loads(jump_off_year)
    table = base_table(base, base_year, window)

    log_q, dimensions = _graduated(window, graduation)
    fitted = force_of(np.exp(log_q))
    warnings = [*window.warnings, *_data_warnings(window), *_gap_warnings(window, jump_off_year)]
    closed = [
        close(rates[jump_off_year - window.years[0], None], int(window.ages[0]), closing)
        for rates in fitted
    ]
    warnings += table.warnings if table else [w for _, notes in closed for w in notes]
    warnings.append(
        note(
            f"The projection starts from {jump_off_year}. The fit is measured on the graduation, "
            "whereas the forecast follows the scale in every year and at every age."
        )
    )
    return RpecFit(
        model=f"RPEC-style ({projection.version} settings{', order 2' if order == 2 else ''})",
        window=window,
        fitted=fitted,
        parameter_counts=dimensions,
        converged=True,
        notes=tuple(warnings),
        reference=None,
        base=table,
        log_q=log_q,
        jump_off_year=jump_off_year,
        jump_off_q=-np.expm1(-np.concatenate([rates for rates, _ in closed])),
        graduation=graduation,
        projection=projection,
    )


@dataclass(frozen=True, eq=False, repr=False)
class RpecFit(ImprovementFit):
    """The fit of rpec.

    ``log_q`` is the graduation, as strata by years by ages. ``jump_off_q`` is its q in the jump-off
    year, closed to 120.
    """

    log_q: Floats
    jump_off_year: int
    jump_off_q: Floats
    graduation: Graduation
    projection: ScaleProjection

    @property
    def _ages(self) -> Ints:
        return inclusive(self.window.ages[0], LAST_AGE)

    def scale(self, stratum: int, last_year: int) -> Floats:
        """The falls in q from the second fitted year to at least ``last_year``, by age to 120."""
        ages, fitted_ages = self._ages, self.window.ages
        oldest = min(OLDEST_AGE, fitted_ages[-1] - _EDGE_AGES)
        graduated = self.log_q[stratum, : self.jump_off_year - self.window.years[0] + 1]
        falls = -np.expm1(np.diff(graduated, axis=0))
        history = falls[:, ages.clip(YOUNGEST_AGE, oldest) - ages[0]]
        history *= np.interp(ages, (oldest, FADED_AGE), (1, 0))
        return self.projection.continued(history, ages, self.jump_off_year, last_year)

    def model_q(self, stratum: int, last_year: int) -> Floats:
        left = np.cumprod(1 - self.scale(stratum, last_year), axis=0)
        left = np.concatenate([np.ones_like(left[:1]), left])
        return self.jump_off_q[stratum] * left / left[self.jump_off_year - self.window.years[0]]

    @property
    def long_term_rate(self) -> float:
        return self.projection.long_term_rate.values[0]

    def _converging_to(self, long_term_rate: ByAge) -> Self:
        return replace(self, projection=self.projection.converging_to(long_term_rate))

    def describe(self) -> Mapping[str, object]:
        graduation, projection = self.graduation, self.projection
        return {
            "jump-off year": self.jump_off_year,
            "long-term rate": projection.long_term_rate.in_words(per_cent=True),
            "years to converge, by age": projection.age_period,
            "years to converge, by cohort": projection.cohort_period,
            "weight of the projection by cohort": projection.blend,
            "cap on the initial slope": projection.slope_cap,
            "loads": projection.loads.in_words(),
            "order of differences": graduation.order,
            "smoothing along years": graduation.year_smoothing,
            "smoothing along ages": graduation.age_smoothing,
            **self._base_lines(),
        }

    def _model_tables(self) -> TableMakers:
        return {"parameters": self._parameters, "scale": self._scale_table}

    def _parameters(self) -> pd.DataFrame:
        """All that the projection starts from and ends at, by age."""
        frames = (
            pd.DataFrame(
                {
                    "age": self._ages,
                    "jump_off_q": q,
                    "jump_off_improvement": self.scale(stratum, self.jump_off_year)[-1],
                    "long_term_rate": self.projection.long_term_rate.at(self._ages),
                }
            )
            for stratum, q in enumerate(self.jump_off_q)
        )
        return by_stratum(self.window.data.strata, frames)

    def _scale_table(self) -> pd.DataFrame:
        """The scale, to the year whose improvements hold from then on."""
        strata, first_year = self.window.data.strata, int(self.window.years[1])
        last_year = self.projection.settled_year(self.jump_off_year)
        frames = (
            scale_frame(self.scale(stratum, last_year), self._ages, first_year)
            for stratum in range(len(strata))
        )
        return by_stratum(strata, frames)


def _without_deaths(window: Window) -> Flags:
    """The cells that have exposure and no deaths, and so no log q."""
    return (window.exposure > 0) & (window.deaths == 0)


def _refuse_no_deaths(window: Window) -> None:
    if not (empty := _without_deaths(window)).any():
        return
    ages = window.ages[empty.any(axis=(0, 1))]
    advice = "Fit it to a nation and give your own table as base, or use apci or saint."
    if ages[-1] < 50:
        advice = f"Fit the ages from {ages[-1] + 1}, or a larger population."
    elif ages[0] > 90:
        advice = f"Fit the ages to {ages[0] - 1}, or a larger population."
    raise InputError(
        f"too few deaths: rpec graduates log q, so it needs deaths in every cell, and "
        f"{window.data.name} has none in {counted(int(empty.sum()), 'cell')}: "
        f"{name_cells(window.data, empty)}. {advice}"
    )


def _graduated(window: Window, graduation: Graduation) -> tuple[Floats, tuple[int, ...]]:
    """Each stratum's graduated log q, and its effective number of parameters."""
    surfaces, dimensions = [], []
    for stratum, deaths, exposure in zip(
        window.data.strata, window.deaths, window.exposure, strict=True
    ):
        counts = exposure > 0
        crude = np.divide(deaths, exposure, out=np.ones_like(deaths), where=counts)
        weights = exposure / exposure[counts].mean()
        try:
            surfaces.append(graduation.smooth(np.log(-np.expm1(-crude)), weights))
        except np.linalg.LinAlgError:
            raise InputError(
                f"{window.data.name} ({stratum}) has too few cells to determine the graduation."
            ) from None
        dimensions.append(round(graduation.dimension(weights)))
    return np.array(surfaces), tuple(dimensions)


def _data_warnings(window: Window) -> list[Finding]:
    """Doubt a small population, and a pandemic near the end of the data."""
    warnings = []
    for stratum, deaths in zip(window.data.strata, window.deaths, strict=True):
        at_pension_ages = deaths[:, window.pension_ages]
        if (typical := np.median(at_pension_ages[at_pension_ages > 0])) < _FEW_DEATHS:
            warnings.append(
                doubtful(
                    f"{window.data.name} ({stratum}) has about {typical:.0f} deaths in a cell at "
                    "pension ages. The smoothing was chosen for the US population, so these "
                    "improvements are largely noise. Fit a larger population, or smooth more."
                )
            )
    pandemic = [year for year in PANDEMIC_YEARS if year in window.weighted_years]
    if pandemic and window.years[-1] - pandemic[-1] <= _PANDEMIC_REACH:
        warnings.append(
            doubtful(
                f"The pandemic in {runs(pandemic)} is graduated with the other years, so it is "
                "projected as trend. No version was fitted to such years. End the years in 2019 "
                "and use loads."
            )
        )
    return warnings


def _gap_warnings(window: Window, jump_off_year: int) -> list[Finding]:
    """Doubt improvements that the graduation can only reach across years with no weight."""
    if not (gap := window.years[~window.weighted & (window.years >= jump_off_year)]).size:
        return []
    later = window.weighted_years[window.weighted_years > gap[-1]]
    return [
        doubtful(
            f"The projection starts from {jump_off_year}, but there is no weight on {runs(gap)}, "
            f"so its first improvements rest heavily on {runs(later)}. If those years are unusual, "
            "as after a pandemic, end the years before the gap."
        )
    ]
