"""The modal age at death and the measures of spread, on any basis or on raw data."""

from collections.abc import Callable
from functools import partial
from typing import Any, overload

import numpy as np

from xlmort.actuarial import lifespan_measures
from xlmort.actuarial.lives import Lives, period_data
from xlmort.actuarial.period_rates import pooled_crude_rates
from xlmort.arguments import whole_numbers
from xlmort.arrays import Floats, Ints
from xlmort.data.checks import refuse_impossible
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.models.contract import Fit
from xlmort.models.distributions.smoothing import yearly_smooths
from xlmort.models.window import closed_ages
from xlmort.names import choose, runs
from xlmort.projection.basis import Basis, shaped
from xlmort.projection.extent import LAST_AGE
from xlmort.types import Kind, Number, Numbers, RateSourceLike, Sex

MODE = "modal age"
_SPREADS = {
    "gini": lifespan_measures.gini,
    "disparity": lifespan_measures.disparity,
    "sd": lifespan_measures.standard_deviation,
}
_ALIASES = {"mode": MODE, "standard deviation": "sd", "life disparity": "disparity"}
# Raw data are smoothed from here, as STAD smooths them.
_SMOOTHED_FROM = 30


@overload
def lifespan(  # type: ignore[overload-overlap]
    basis: Basis | Fit | Experience,
    age: Number,
    year: Number | None = None,
    sex: Sex | None = None,
    measure: str = MODE,
    kind: Kind = "period",
    group: str | None = None,
    cause: str | None = None,
) -> float: ...
@overload
def lifespan(
    basis: RateSourceLike | Experience,
    age: Numbers,
    year: Numbers | None = None,
    sex: Sex | None = None,
    measure: str = MODE,
    kind: Kind = "period",
    group: str | None = None,
    cause: str | None = None,
) -> Floats: ...
def lifespan(
    basis: RateSourceLike | Experience,
    age: Numbers,
    year: Numbers | None = None,
    sex: Sex | None = None,
    measure: str = MODE,
    kind: Kind = "period",
    group: str | None = None,
    cause: str | None = None,
) -> float | Floats:
    """The modal age at death, or how widely the remaining lifetimes are spread.

    basis: A Basis, a Fit, raw data, or a Simulation, which gives a value for each simulation.
    age: The whole age at which the lives start. A column of ages with a row of years gives a grid.
    year: A calendar year. Leave it out for a table by age alone.
    measure: "modal age", where deaths peak after 40; "gini", from 0 to 1; "disparity", the years
        lost per death; or "sd", the standard deviation in years.
    kind: "period" stays in that year's rates; "cohort" follows the lives through later years.

    >>> import xlmort as xm
    >>> round(xm.lifespan(xm.basis(mu={60: 0.05}), 60, measure="gini"), 9)
    0.5
    """
    measure = choose(measure, [MODE, *_SPREADS], "measure", _ALIASES)
    ages = whole_numbers(age, "age")
    if ages.max(initial=0) > LAST_AGE:
        raise InputError(f"age {ages.max()} is past {LAST_AGE}. The age comes before the year.")
    if measure == MODE and isinstance(basis, Experience):
        years = None if year is None else whole_numbers(year, "year")
        cohort = choose(kind, ("period", "cohort"), "kind") == "cohort"
        return _raw_modes(period_data(basis, years, cohort, sex, group, cause), ages, years)
    of = partial(_of_rates, measure)
    return _measured(of, basis, ages, year, sex, kind, group, cause)


def _measured(
    measure: Callable[[Floats, int], Floats],
    basis: Any,
    ages: Ints,
    year: Any,
    sex: Sex | None,
    kind: Kind,
    group: str | None,
    cause: str | None,
) -> Any:
    """Apply a measure to each life.

    It takes the life's rates up to the last age, as paths by ages, and the starting age.
    """
    years = None if year is None else whole_numbers(year, "year")
    if isinstance(basis, Experience):
        cohort = choose(kind, ("period", "cohort"), "kind") == "cohort"
        data = period_data(basis, years, cohort, sex, group, cause)
        basis = pooled_crude_rates(data, int(ages.min(initial=LAST_AGE)))
    lives = Lives.on(basis, ages, years, sex, kind, group, cause)
    extent = lives.source.extent
    lives.source.check_room(lives.ages.size)
    starts, times = np.broadcast_to(ages, lives.ages.shape).ravel(), lives.years.ravel()

    def compute(rates: Floats, rows: Ints) -> Floats:
        values = np.empty((starts.size, rates.shape[1]))
        for start in np.unique(starts):
            reached = np.minimum(np.arange(start, LAST_AGE + 1), extent.ages[-1]) - extent.first_age
            for time in np.unique(times[starts == start]):
                mu = rates[rows[time + lives.year_step * (reached - reached[0]), reached]]
                values[(starts == start) & (times == time)] = measure(mu.T, int(start))
        return values

    return shaped(lives.source.evaluate(lives.stratum, lives.cells(), compute), lives.ages.shape)


def _of_rates(measure: str, mu: Floats, age: int) -> Floats:
    if measure != MODE:
        if (mu[..., -1] == 0).any():
            raise InputError("the rate at age 120 is zero, so no table ends. End it with q = 1.")
        return _SPREADS[measure](mu)
    if (none := np.isnan(modes := lifespan_measures.modal_age(mu, age))).any():
        raise _no_mode(age, (f" on {none.mean():.0%} of a block of paths" if none.size > 1 else ""))
    return modes


def _no_mode(age: int, where: str) -> InputError:
    return InputError(
        f"deaths have no peak after age {max(age, lifespan_measures.ADULT_AGE)}{where}, "
        "so there is no modal age. Start from a younger age, with rates that rise to the oldest."
    )


def _raw_modes(data: Experience, ages: Ints, years: Ints | None) -> Any:
    """The modal ages of raw data.

    Each year is smoothed first, since crude deaths peak wherever chance puts them.
    """
    if years is None and data.years.size > 1:
        raise InputError("give the year: these rates change from year to year.")
    years = data.years[0] if years is None else years
    if (absent := np.setdiff1d(years, data.years)).size:
        raise InputError(f"{data.name} has no data for {runs(absent)}.")
    try:
        ages, years = np.broadcast_arrays(ages, years)
    except ValueError:
        raise InputError("give equally many ages and years, or a column and a row.") from None
    if ages.min() < data.ages[0]:
        raise InputError(f"age {ages.min()} is below these data, which start at {data.ages[0]}.")
    data = data.select((_SMOOTHED_FROM, closed_ages(data, bands=True)[1]))
    refuse_impossible(data)
    wanted, places = np.unique(years.ravel(), return_inverse=True)
    deaths, exposure = (
        np.where(data.observed, a, 0.0)[0, wanted - data.years[0]]
        for a in (data.deaths, data.exposure)
    )
    middles, first = data.ages + data.widths / 2, int(data.ages[0])
    modes = yearly_smooths(deaths, exposure, middles, first, wanted, data.name).modes[places]
    if len(
        without_peak := np.flatnonzero(
            modes <= np.maximum(ages.ravel(), lifespan_measures.ADULT_AGE)
        )
    ):
        i = without_peak[0]
        raise _no_mode(ages.flat[i], f" in {years.flat[i]}")
    return shaped(modes, ages.shape)
