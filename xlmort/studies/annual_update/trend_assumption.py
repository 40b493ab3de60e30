"""What an update's trend assumes, beside recent experience and other views of the future."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from xlmort.arguments import year_set
from xlmort.data.experience import Experience
from xlmort.findings import Finding
from xlmort.models.contract import Fit
from xlmort.projection.basis import Basis
from xlmort.studies.annual_update.composition import Composition, with_other_trend
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.studies.annual_update.liabilities import unless_refused
from xlmort.studies.annual_update.position import Position
from xlmort.studies.annual_update.record import by_sex_alone
from xlmort.studies.annual_update.settings import NONE, PROJECTIONS, complete, stated
from xlmort.types import Sex

ASSUMED, REFERENCE, OWN = "basis", "reference", "data"
THIS_BASIS, LONG_TERM = "This basis", "Long-term rate of 1.5%"
EXCESS_KEPT = {"None of the excess kept": 0.0, "A quarter of the excess kept": 0.25}
_LONG_TERM_RATE = 0.015
_AGE, _AGES_EITHER_SIDE = 75, 5
_YEARS_TO_FADE = 10
_FUTURE_YEARS, _PAST_YEARS, _FEWEST_YEARS = 20, 10, 5
# An observed rate of improvement with a larger standard error than this is mostly chance.
_LARGEST_ERROR = 0.005


def improvement_table(inputs: Inputs, fit: Fit | None, position: Position) -> pd.DataFrame:
    """The annual fall in mortality at 75: as assumed for 20 years, and as seen in the last ten.

    After a shock, the 20 years start once its excess has faded, which is no part of the trend. A
    population is listed if it has enough deaths for its figure to mean something.
    """
    basis, settings = by_sex_alone(position.basis), complete(inputs.settings)
    age, first = max(_AGE, basis.extent.first_age), int(position.time)
    if fit and (shocks := shock_years_in(fit, inputs)):
        first = max(first, shocks[-1] + _YEARS_TO_FADE)
    # A basis holds years past its horizon, for the lives that start within it.
    rows: list[tuple[str, Sex | None, int, int, int, float]] = []
    for stratum, rates in zip(basis.extent.strata, basis.rates, strict=True):
        future = rates[first - basis.extent.first_year :, age - basis.extent.first_age]
        if (years := min(_FUTURE_YEARS, future.size - 1)) > 0 and 0 < future[0] < np.inf:
            fall = 1 - (future[years] / future[0]) ** (1 / years)
            rows.append((ASSUMED, stratum.sex, age, first, first + years, fall))
    unusual = {
        year for name in ("exclude_years", "shock_years") for year in year_set(settings[name], name)
    }
    for source, data in ((REFERENCE, inputs.reference), (OWN, inputs.data)):
        sexes = [sex for sex in position.sexes if data and sex in data.sexes]
        seen = [_observed(data.select(sex=sex), age, unusual) for sex in sexes if data]
        if all(seen):
            rows += [(source, sex, age, *s) for sex, s in zip(sexes, seen, strict=True) if s]
    columns = ["source", "sex", "age", "first_year", "last_year", "improvement"]
    return pd.DataFrame(rows, columns=columns)


def _observed(data: Experience, age: int, unusual: set[int]) -> tuple[int, int, float] | None:
    """The first and last of the latest ten years, and the annual fall in mortality around an age.

    It is the slope of the log of a rate that is standardised for age, without the unusual years.
    """
    ages = np.abs(data.ages - age) <= _AGES_EITHER_SIDE
    deaths, exposure = data.deaths[0][:, ages], data.exposure[0][:, ages]
    usable = data.observed[0][:, ages].all(axis=1) & ~np.isin(data.years, list(unusual))
    usable &= np.nansum(deaths, axis=1) > 0
    if usable.any():
        usable &= data.years > data.years[usable][-1] - _PAST_YEARS
    if usable.sum() < _FEWEST_YEARS:
        return None
    years, deaths, exposure = data.years[usable], deaths[usable], exposure[usable]
    error = 1 / np.sqrt(((years - years.mean()) ** 2 * deaths.sum(axis=1)).sum())
    if error > _LARGEST_ERROR:
        return None
    slope = np.polyfit(years, np.log((deaths / exposure) @ exposure.sum(axis=0)), 1)[0]
    return int(years[0]), int(years[-1]), -float(np.expm1(slope))


def alternatives_table(
    inputs: Inputs, composition: Composition, position: Position, warnings: list[Finding]
) -> pd.DataFrame:
    """The headline figures and the liability under other assumptions about the trend."""
    headline = position.headlines()
    figures = {THIS_BASIS: headline}
    for name, make in _alternatives(inputs, composition, position.time):
        with unless_refused(f"the alternative {name!r}", warnings):
            basis = make()
            same = basis is position.basis
            figures[name] = headline if same else replace(position, basis=basis).headlines()
    rows = [
        (name, *figure, value, value / headline[figure] - 1)
        for name, values in figures.items()
        for figure, value in values.items()
        if headline.get(figure)
    ]
    return pd.DataFrame(rows, columns=["assumption", "measure", "sex", "value", "change"])


def _alternatives(
    inputs: Inputs, composition: Composition, time: float
) -> Iterator[tuple[str, Callable[[], Basis]]]:
    """Yield each alternative's name, and a function that makes its basis."""

    def other(name: str, value: float, fit: Fit | None) -> Basis:
        if complete(inputs.settings)[name] == value:
            return composition.basis
        changed = replace(inputs, settings={**inputs.settings, name: value})
        return with_other_trend(changed, time, composition, fit)

    # A standard projection may have its long-term rate among its own options.
    has_rate = stated(inputs.settings, "long_term_rate") is not None
    if has_rate or inputs.improvements not in (*PROJECTIONS, NONE):
        yield LONG_TERM, partial(other, "long_term_rate", _LONG_TERM_RATE, composition.fit)
    if composition.fit and shock_years_in(composition.fit, inputs):
        for name, share in EXCESS_KEPT.items():
            yield name, partial(other, "excess_kept", share, None)


def shock_years_in(fit: Fit, inputs: Inputs) -> list[int]:
    """The shock years that fade, and that the fit's data or its reference reach."""
    years = {int(year) for part in (fit, fit.reference) if part for year in part.window.years}
    return sorted(years.intersection(inputs.method.fading))
