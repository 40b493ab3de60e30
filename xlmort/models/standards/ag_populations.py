"""The ages and years that the AG model takes from a country and its pool, and the pool's fit."""

import numpy as np

from xlmort.arguments import Span, span
from xlmort.arrays import inclusive
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models import registry
from xlmort.models.gapc.fitted import GapcFit
from xlmort.models.standards.ag_closing import (
    CLOSING_AGES,
)
from xlmort.models.standards.ag_dynamics import FEWEST_CHANGES
from xlmort.models.standards.ag_settings import Settings
from xlmort.models.window import Window, closed_ages, coverage_notes, make_window
from xlmort.names import counted, runs
from xlmort.strata import labels
from xlmort.types import Ages

_AGES, _YOUNGEST_LAST_AGE = (0, 90), 80
_FEWEST_YEARS = FEWEST_CHANGES + 1
# A sex's deaths in a mean year, below which a loading for every age would be fitted to noise.
_FEWEST_DEATHS = 500


def matching_pool(data: Experience, reference: Experience | None) -> Experience:
    """The reference with just the data's sexes. Each must be a single population."""
    if reference is None:
        raise InputError(
            "ag models a country's deviation from a pool of countries, so it needs that pool as "
            "its reference. For one population alone, use lc."
        )
    for population in (data, reference):
        for field in ("group", "cause"):
            if len(parts := labels(population.strata, field)) > 1:
                raise InputError(
                    f"ag takes one population and one pool, but {population.name} is split by "
                    f"{field} ({', '.join(parts)}). Select one, or add them up."
                )
    if bool(data.sexes) != bool(reference.sexes) or set(data.sexes) - set(reference.sexes):
        wanted, held = (" and ".join(p.sexes) or "no sexes" for p in (data, reference))
        raise InputError(
            f"{data.name} has {wanted}, but {reference.name} has {held}. Give the reference the "
            "same sexes as the data."
        )
    return reference.select(sex=data.sexes[0]) if len(data.sexes) == 1 else reference


def common_ages(
    data: Experience, pool: Experience, ages: Ages | None
) -> tuple[Span, list[Finding]]:
    """The ages asked for that both populations have, and a note if those are fewer."""
    asked = _AGES if ages is None else span(ages, "ages")
    limits = [closed_ages(population.select(asked)) for population in (data, pool)]
    first, last = max(low for low, _ in limits), min(high for _, high in limits)
    if last < _YOUNGEST_LAST_AGE or last - first + 1 < CLOSING_AGES:
        held = " and ".join(f"{low}-{high}" for low, high in limits)
        raise InputError(
            f"too few ages: ag closes its table from its {CLOSING_AGES} oldest ages, which must "
            f"reach {_YOUNGEST_LAST_AGE} in both the data and the reference. They have ages {held}."
        )
    return (first, last), [] if ages is None else coverage_notes("ages", asked, (first, last))


def first_stage(
    data: Experience, pool: Experience, ages: Span, settings: Settings, excluded: tuple[int, ...]
) -> tuple[Window, GapcFit, list[Finding]]:
    """The country's window, the pool's Lee-Carter fit, and what to say of their years."""
    country_years, pool_years = settings.country_years, settings.pool_years
    window = make_window(data, ages, country_years, excluded, _FEWEST_YEARS)
    last_year = int(window.years[-1])
    shared = max(pool_years[0], int(pool.years[0])), min(pool_years[1], last_year)
    overlap = np.intersect1d(window.weighted_years, pool.years)
    overlap = overlap[(overlap >= shared[0]) & (overlap <= shared[1])]
    if overlap.size < _FEWEST_YEARS:
        raise InputError(
            f"too few years: {data.name} and {pool.name} have {counted(overlap.size, 'year')} to "
            f"fit in common, and ag needs {_FEWEST_YEARS}. Add data, or widen the years."
        )
    pool_fit = registry.fit("lc", pool.select(years=shared), ages, exclude_years=excluded)
    assert isinstance(pool_fit, GapcFit)
    first_year = int(pool_fit.window.years[0])

    notes = []
    if window.years[0] < first_year:
        notes.append(
            note(
                f"The years of {data.name} before {first_year} are left out: the trend starts then."
            )
        )
        window = make_window(data, ages, (first_year, country_years[1]), excluded, _FEWEST_YEARS)
    if min(pool_years[1], pool.years[-1]) > window.data.years[-1]:
        notes.append(
            note(f"The years of {pool.name} after {last_year} are left out: the fit ends then.")
        )
    for population, asked in ((data, country_years), (pool, pool_years)):
        held = int(population.years[0]), int(population.years[-1])
        if asked[0] and (asked[0] < held[0] or asked[1] > held[1]):
            grade = doubtful if settings.version else note
            whose = (
                f"{settings.version}'s settings take" if settings.version else "The fit asks for"
            )
            notes.append(
                grade(
                    f"{whose} {asked[0]}-{asked[1]}, but {population.name} has "
                    f"{runs(population.years)}."
                )
            )
    for fitted in (window, pool_fit.window):
        _refuse_thin_data(fitted, ages)
    return window, pool_fit, notes


def _refuse_thin_data(window: Window, ages: Span) -> None:
    """Refuse a population that lacks an age, or has too few deaths for a trend at every age."""
    data = window.data
    for stratum, deaths, exposure in zip(data.strata, window.deaths, window.exposure, strict=True):
        exposed = window.ages[(exposure > 0).sum(axis=0) > 1]
        if (lacking := np.setdiff1d(inclusive(*ages), exposed)).size:
            raise InputError(
                f"ag needs exposure at every age fitted, and {data.name} ({stratum}) lacks it at "
                f"ages {runs(lacking)}. Fit a narrower range of ages."
            )
        if (yearly := deaths.sum() / window.weighted.sum()) < _FEWEST_DEATHS:
            raise InputError(
                f"{data.name} ({stratum}) is too small for ag: it has {yearly:,.0f} deaths a year, "
                f"and a trend at every age needs {_FEWEST_DEATHS}. For a fund, use saint with a "
                "reference."
            )
