"""Mortality by cause: deaths and exposures to fit, or rates to take as they are."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort import limits
from xlmort.arrays import Flags, Floats, Ints, inclusive
from xlmort.data.experience import Experience, age_label
from xlmort.data.ungrouping import ungrouped
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import counted, key
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.source import Forecastable, as_source
from xlmort.strata import Stratum, labels, sex_name
from xlmort.studies.cause_totals import ALL_CAUSES, check_totals, is_total, shared_exposure
from xlmort.studies.input_tables import Rows, distinct_bands, overlapping
from xlmort.types import Ages, Sex, Years

_HEADINGS = {
    "cause": "cause of death",
    "deaths": "",
    "exposure": "exposures, person-years",
    "rate": "mu, rates",
}
_NOT_CAUSES = ("population", "width", "group", "q", "id", "country", "region", "note", "source")
# What a table of rates or of deaths is called, as it has no name of its own.
RATES_NAME, DEATHS_NAME = "the rates by cause", "the deaths by cause"


@dataclass(frozen=True, eq=False)
class Mortality:
    """The mortality of each cause of death, as a risk model reads it.

    ``values`` are deaths, or rates if there is no exposure: sexes by ages by years by causes.

    Rates by age alone have the one year 0.
    """

    name: str
    sexes: tuple[Sex | None, ...]
    ages: Ints
    years: Ints
    causes: tuple[str, ...]
    values: Floats
    exposure: Floats | None
    warnings: tuple[Finding, ...]
    last_data_year: int | None = None
    bands: Ints | None = None

    @property
    def widths(self) -> Ints:
        """How many ages each of the given rates serves."""
        return np.ones_like(self.ages) if self.bands is None else np.bincount(self.bands)

    def first_of(self, cells: Flags) -> tuple[tuple[Any, ...], str]:
        """The index of the first marked cell (by sex, age and year), and its place in words."""
        s, x, t = np.argwhere(cells)[0]
        parts = (f"age {self.ages[x]}", self.years[t], self.sexes[s])
        return (s, x, t), ", ".join(str(part) for part in parts if part)


def read_mortality(
    source: Any, ages: Ages | None, years: Years | None, sex: Sex | None
) -> Mortality:
    """Read an Experience, a Basis or a Fit by cause, or a table in either layout."""
    fitted_to = None
    if isinstance(source, Basis | Forecastable):
        basis = as_source(source, None).central()
        data, are_rates, fitted_to = _of_basis(basis), True, basis.extent.last_data_year
    elif isinstance(source, Experience):
        data, are_rates = source, False
    elif rows := Rows.of(source, "mortality", _HEADINGS):
        data, are_rates = _of_table(rows)
    else:
        raise InputError("mortality is empty. Give deaths and exposures, or rates, by cause.")
    if sex is not None and not data.sexes:
        data = replace(data, strata=tuple(s._replace(sex=sex_name(sex)) for s in data.strata))
    if len(groups := labels(data.strata, "group")) > 1:
        raise InputError(f"{data.name} has several groups: {', '.join(groups)}. Select one.")
    if not labels(data.strata, "cause"):
        raise InputError(f"{data.name} is not split by cause of death. Give it a column for cause.")
    starts = data.ages
    data = _by_single_age(data.select(None, years, sex), are_rates).select(ages)
    mortality = _without_total(_arranged(data.select((0, LAST_AGE)), are_rates))
    if are_rates:
        _check_rates(mortality)
        bands = starts.searchsorted(mortality.ages, side="right")
        mortality = replace(mortality, bands=bands - bands[0])
    return replace(mortality, last_data_year=fitted_to)


def deaths_by_cause(source: Any) -> Experience | None:
    """Read a table in either layout as it stands, or give None if it is empty or holds rates."""
    if not (rows := Rows.of(source, "mortality", _HEADINGS)):
        return None
    data, are_rates = _of_table(rows)
    return None if are_rates else data


def _of_basis(basis: Basis) -> Experience:
    extent, ones = basis.extent, np.ones_like(basis.rates)
    if extent.banded:
        raise InputError("these rates are by age band. Read the data with ungroup=yes, and refit.")
    grid = extent.years, extent.ages, ones[0, 0], basis.rates, ones
    return Experience(extent.strata, *grid, basis.name, basis.warnings)


def _of_table(rows: Rows) -> tuple[Experience, bool]:
    """Read a table, and tell whether it holds rates.

    Rates are kept as deaths on an exposure of 1.
    """
    are_rates = "exposure" not in rows and "deaths" not in rows
    measure = "rate" if are_rates else "deaths"
    if "cause" not in rows:
        if misleading := [h for h in rows.others if key(h) in _NOT_CAUSES]:
            heading = misleading[0]
            raise InputError(
                f"mortality has a column {heading}, which would be taken for a cause. Its columns "
                "are year, age, sex, exposure and one for each cause."
            )
        if not rows.others or "deaths" in rows or "rate" in rows:
            raise InputError(
                "mortality needs a column headed cause, or else a column for each cause and none "
                f"headed deaths or rate. Head a total '{ALL_CAUSES}'."
            )
        rows = rows.stacked(rows.others, "cause", measure)
    rows.need(measure, *() if are_rates else ("exposure", "year"))
    rows.allow("year", "age", "age_from", "age_to", "sex", "cause", measure, "exposure")
    cause, causes = rows.labels("cause")
    sexes, sex = np.unique(rows.each("sex", sex_name, None if "sex" in rows else ""), False, True)
    year = rows.years(blank=None if "year" in rows else 0)
    band, starts, ends = distinct_bands(*rows.bands(required=True))
    if (age := overlapping(starts, ends)) is not None:
        raise InputError(f"mortality has age {age:g} in two bands. Use one set of ages throughout.")
    if len(before_gaps := ends[:-1][starts[1:] > ends[:-1] + 1]):
        age = before_gaps[0]
        raise InputError(f"mortality has no age {age + 1:g}. Give every age, or bands as 65-69.")
    rows.refuse_repeats(sex, cause, year, band)
    values = rows.numbers(measure, np.nan)
    exposure = np.ones(len(rows)) if are_rates else rows.numbers("exposure", np.nan)
    rows.refuse((values < 0) | (exposure < 0), "a number is negative", "Correct it.")
    rows.refuse((values > 0) & (exposure == 0), "there are deaths but no exposure", "Correct it.")
    years = inclusive(year.min(), year.max())
    shape = sexes.size * len(causes), years.size, starts.size
    limits.check_limit(math.prod(shape), limits.MOST_CELLS_READ, "mortality", "cells")
    grids = np.full((2, *shape), np.nan)
    grids[:, sex * len(causes) + cause, year - years[0], band] = values, exposure
    strata = tuple(Stratum(sex_name(s) if s else None, None, c) for s in sexes for c in causes)
    name = RATES_NAME if are_rates else DEATHS_NAME
    axes = years, starts.astype(np.int64), ends - starts + 1
    return Experience(strata, *axes, grids[0], grids[1], name), are_rates


def _by_single_age(data: Experience, are_rates: bool) -> Experience:
    if np.isinf(data.widths[-1]):
        if data.ages.size == 1:
            raise InputError(f"{data.name} has one open age group. Give it by age.")
        left_out = note(f"The open age group {age_label(data.ages[-1], np.inf)} is left out.")
        data = replace(data.select((0, int(data.ages[-2]))), warnings=(*data.warnings, left_out))
    if not are_rates or (data.widths == 1).all():
        return ungrouped(data)
    band = np.repeat(np.arange(data.ages.size), data.widths.astype(np.int64))
    return replace(
        data,
        ages=data.ages[0] + np.arange(band.size),
        widths=np.ones(band.size),
        deaths=data.deaths[..., band],
        exposure=data.exposure[..., band],
        warnings=(*data.warnings, note("Each age has the rates of its age band.")),
    )


def _arranged(data: Experience, are_rates: bool) -> Mortality:
    sexes, causes = data.sexes or (None,), tuple(labels(data.strata, "cause"))
    places = {(s.sex, s.cause): i for i, s in enumerate(data.strata)}
    for sex in sexes:
        for cause in causes:
            if (sex, cause) not in places or data.missing[places[sex, cause]].all():
                raise InputError(
                    f"{data.name} has nothing for {Stratum(sex, None, cause)}, so the causes do "
                    "not add up to all deaths. Where a cause kills nobody, give zeros."
                )
    order = np.array([[places[sex, cause] for cause in causes] for sex in sexes])
    values, exposure = (a[order].transpose(0, 3, 2, 1) for a in (data.deaths, data.exposure))
    values = np.where(np.isnan(exposure), np.nan, values)
    mortality = Mortality(
        data.name, sexes, data.ages, data.years, causes, values, None, data.warnings
    )
    if are_rates:
        return mortality
    shared = shared_exposure(exposure, causes, mortality.first_of)
    notes = []
    if holes := int((np.isnan(values) & ~np.isnan(values).all(axis=3, keepdims=True)).sum()):
        notes.append(
            doubtful(
                f"In {counted(holes, 'cell')} one cause's deaths are missing, and are left out of "
                "its fit. If they are zeros or suppressed small counts, its rates are too high."
            )
        )
    return replace(
        mortality, exposure=np.nan_to_num(shared), warnings=(*mortality.warnings, *notes)
    )


def _without_total(mortality: Mortality) -> Mortality:
    """Drop any total of all causes, after checking that the other causes add up to it."""
    if not (kept := [k for k, cause in enumerate(mortality.causes) if not is_total(cause)]):
        return mortality
    check_totals(mortality.values, mortality.causes, mortality.first_of)
    causes = tuple(mortality.causes[k] for k in kept)
    return replace(mortality, causes=causes, values=mortality.values.take(kept, axis=3))


def _check_rates(mortality: Mortality) -> None:
    if (unknown := ~np.isfinite(mortality.values)).any():
        cell, place = mortality.first_of(np.asarray(unknown.any(axis=3)))
        raise InputError(
            f"{mortality.name} has no rate for {mortality.causes[np.argmax(unknown[cell])]} at "
            f"{place}. Give every cause at every age and year, with zeros where it kills nobody."
        )
    total = mortality.values.sum(axis=3)
    if (absurd := total > np.where(mortality.ages < 90, 1, 100)[:, None]).any():
        cell, place = mortality.first_of(absurd)
        raise InputError(
            f"the rates add up to {total[cell]:,.4g} at {place}. Give forces of mortality, not "
            "rates per 1,000; or, if these are deaths, add a column headed exposure."
        )
