"""One population's rates in some years, from a starting age up to omega, whatever their source."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arguments import whole_number
from xlmort.arrays import Floats, Ints
from xlmort.data.checks import refuse_impossible
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding
from xlmort.limits import OLDEST_AGE
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.projection.crude import crude_rates
from xlmort.projection.simulation import Simulation
from xlmort.projection.source import as_source
from xlmort.strata import Stratum
from xlmort.types import Years

OMEGA = 110
# Raw rates from here on are too noisy to stand alone.
_POOLED_FROM = 100

Source = Experience | Basis


def checked_omega(omega: Any, age: int) -> int:
    """The age at which the counting of years stops."""
    if (omega := whole_number(omega, "omega", 1, OLDEST_AGE)) <= age:
        raise InputError(
            f"the age, {age}, must be below omega, {omega}, where years stop counting."
        )
    return int(omega)


def one_table(basis: Any, years: Years | None = None) -> Source:
    """Data or a Basis as it is, and a Fit as its fitted rates and a forecast to these years."""
    if isinstance(basis, Experience):
        return basis
    if isinstance(source := as_source(basis, years), Simulation):
        raise InputError("this needs one table, not a Simulation. Give its forecast, or one path.")
    return source.central()


def strata_of(source: Source) -> tuple[Stratum, ...]:
    """The sexes, groups and causes that a source of rates has."""
    return source.strata if isinstance(source, Experience) else source.extent.strata


def first_age(source: Source) -> int:
    """The youngest age that it has."""
    return int(source.ages[0]) if isinstance(source, Experience) else source.extent.first_age


def years_of(source: Source) -> tuple[int, int, int] | None:
    """The first year, the last that is not forecast, and the last; None for a table by age."""
    if isinstance(source, Experience):
        return int(source.years[0]), int(source.years[-1]), int(source.years[-1])
    if (extent := source.extent).by_age_alone:
        return None
    return extent.first_year, extent.last_data_year or extent.horizon_year, extent.horizon_year


def pooled_crude_rates(data: Experience, age: int) -> Basis:
    """Crude rates from the band that holds an age on, with one rate for ages 100 and over."""
    oldest = data.ages[data.ages >= _POOLED_FROM]
    start = data.ages[data.ages <= min(age, _POOLED_FROM)].max(initial=data.ages[0])
    data = data.select((int(start), int(data.ages[-1])))
    refuse_impossible(data)
    return crude_rates(data, int(oldest[0]) if oldest.size else None)


@dataclass(frozen=True, eq=False)
class PeriodRates:
    """One population's forces of mortality in a run of calendar years.

    ``mu`` is years by ages. ``filled`` is the same, with half a death where data have none.
    """

    label: str
    years: Ints
    ages: Ints
    mu: Floats
    filled: Floats
    warnings: tuple[Finding, ...]

    @classmethod
    def of(
        cls, source: Source, stratum: int, age: int, years: Years | None, omega: int
    ) -> "PeriodRates":
        """A stratum's rates. A table by age alone has the same in any year."""
        ages, years = np.arange(age, omega), np.array(years, dtype=np.int64)
        whose = strata_of(source)[stratum]
        label = source.name if str(whose) == "all" else f"{source.name} ({whose})"
        if isinstance(source, Basis):
            columns, rows = source.extent.locate(ages, years[:, None], valuing=True)
            mu = source.rates[stratum, rows, columns]
            return cls(label, years, ages, mu, mu, source.warnings)

        if (absent := np.setdiff1d(years, source.years)).size:
            raise InputError(
                f"{source.name} has no data for {runs(absent)}; it covers {runs(source.years)}."
            )
        mu, filled = np.empty((2, years.size, ages.size))
        bands, notes = source.ages.searchsorted(ages, "right") - 1, list(source.warnings)
        # Run by run, so that a hole in a year that is not wanted does no harm.
        for run in np.split(np.arange(years.size), np.flatnonzero(np.diff(years) != 1) + 1):
            data = source.select(None, (years[run[0]], years[run[-1]]), *whose)
            crude = pooled_crude_rates(data, age)
            mu[run] = filled[run] = crude.rate(ages, years[run, None])
            t, x = np.nonzero(mu[run] == 0)
            filled[run[t], x] = 0.5 / data.exposure[0, t, bands[x]]
            notes += crude.warnings
        return cls(label, years, ages, mu, filled, tuple(dict.fromkeys(notes)))

    def positive(self, rows: Any) -> Floats:
        """The rates in the chosen rows of years, refused unless they all have logarithms."""
        if (zeros := np.argwhere(self.filled[rows] <= 0)).size:
            t, x = zeros[0]
            raise InputError(
                f"the rate of {self.label} is zero at age {self.ages[x]} in {self.years[rows][t]}, "
                "so it has no rate of improvement. Start from a later age."
            )
        return self.filled[rows]
