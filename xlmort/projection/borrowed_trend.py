"""A base table that improves as another projection does."""

from dataclasses import dataclass, replace
from typing import TypeGuard, overload

import numpy as np

from xlmort.arguments import whole_number
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note, worst_first
from xlmort.names import choose, runs
from xlmort.parallel import Chunk
from xlmort.projection.basis import Basis, RateSource
from xlmort.projection.extent import Extent
from xlmort.projection.plausibility import IMPLAUSIBLE
from xlmort.projection.process import Cells, RateProcess, surface
from xlmort.projection.simulation import Simulation
from xlmort.projection.source import Forecastable, as_source
from xlmort.strata import ULTIMATE, Stratum, labels, only
from xlmort.types import BasisLike, FitLike

# The ages at which a projection's changes from year to year are judged.
_JUDGED_AGES = (60, 90)
# A base year stands out if its mortality is this far from that of the years around it.
_ODD_YEAR = 0.05
# No trend moves the rate at one age by this much in a year.
_LARGEST_STEP = 0.25


def is_projection(improvements: object) -> TypeGuard[RateSource | Forecastable]:
    """Whether improvements are given as a Basis, a Simulation or a Fit, and not as a scale."""
    return isinstance(improvements, RateSource | Forecastable)


@overload
def improved_by(
    table: Basis, projection: Simulation, year: int, in_q: bool = ..., group: str | None = ...
) -> Simulation: ...
@overload
def improved_by(
    table: Basis,
    projection: BasisLike | FitLike,
    year: int,
    in_q: bool = ...,
    group: str | None = ...,
) -> Basis: ...
@overload
def improved_by(
    table: Basis, projection: object, year: int, in_q: bool = ..., group: str | None = ...
) -> Basis | Simulation: ...
def improved_by(
    table: Basis, projection: object, year: int, in_q: bool = True, group: str | None = None
) -> Basis | Simulation:
    """A table by age alone, taken backwards and forwards from its ``year`` by a projection.

    q(x, t) = table(x) q_projection(x, t) / q_projection(x, year), or the same in mu unless
    ``in_q``. The result has the table's ages and strata, and the projection's years. ``group``
    chooses among the projection's groups. A Simulation gives a Simulation, on every path of which
    the table holds in its own year.
    """
    year = whole_number(year, "year", 1600, 2300)
    source = as_source(projection, year)
    covered = source.extent
    _check_years(table, source, year)
    central = source.central()
    strata = tuple(_stratum_for(stratum, source, group) for stratum in table.extent.strata)
    extent = replace(
        table.extent,
        first_year=covered.first_year,
        horizon_year=covered.horizon_year,
        last_data_year=covered.last_data_year,
    )
    warnings = [*table.warnings, *_carried(source), *_about_cover(table.extent, covered)]
    for stratum in dict.fromkeys(strata):
        warnings += _about_steps(central, stratum, year)
    name = f"{table.name}, improving from {year} as {source.name}"
    process = _Borrowed(table, central, None, strata, year, in_q)
    if isinstance(source, Simulation):
        process = replace(process, paths=source.process)
        return Simulation(extent, process, source.paths, source.seed, name, worst_first(warnings))
    return Basis(extent, surface(process, extent), name, worst_first(warnings))


def _check_years(table: Basis, source: RateSource, year: int) -> None:
    covered = source.extent
    if not table.extent.by_age_alone:
        raise InputError(
            "improvements go with a table by age alone; this one has years of its own."
        )
    if covered.by_age_alone or covered.first_year == covered.horizon_year:
        raise InputError(
            f"{source.name} has the same rates in every year, so it has no improvements to give. "
            "Give a forecast, or a fit."
        )
    if year < covered.first_year:
        raise InputError(
            f"the table is for {year}, but {source.name} starts in {covered.first_year}, so the "
            "improvements between them are not known. Fit earlier years, or use a later table."
        )
    if year > covered.horizon_year:
        raise InputError(
            f"the table is for {year}, but {source.name} ends in {covered.horizon_year}. Give a "
            "projection with a longer horizon."
        )


def _stratum_for(stratum: Stratum, source: RateSource, group: str | None) -> int:
    """The position of the projection's stratum whose improvements serve one of the table's."""
    strata = source.extent.strata
    sexes, groups = labels(strata, "sex"), labels(strata, "group")
    if sexes and stratum.sex not in sexes:
        wanted = f"has {stratum.sex} rates" if stratum.sex else "does not say which sex it is for"
        raise InputError(
            f"the table {wanted}, and the improvements of {source.name} are for "
            f"{' and '.join(sexes)} lives. Give the table's sex, or a projection that has it."
        )
    if causes := labels(strata, "cause"):
        raise InputError(
            f"{source.name} is by cause ({', '.join(causes)}), and a table's improvements must be "
            "those of all causes together."
        )
    if group is not None and not groups:
        raise InputError(f"{source.name} has no groups, so leave improvements_group out.")
    if group is not None:
        group = choose(group, groups, "improvements_group")
    elif len(groups) > 1 and groups[0] != ULTIMATE:
        raise InputError(
            f"{source.name} has several groups. Set the option improvements_group to one of "
            f"{', '.join(groups)}."
        )
    return only(strata, stratum.sex, group, None)


def _carried(source: RateSource) -> list[Finding]:
    """The projection's warnings. The new table's own plausibility check must not replace them."""
    return [
        Finding(
            f"Improvements: {warning}",
            warning.severity,
            "" if warning.code == IMPLAUSIBLE else warning.code,
        )
        for warning in source.warnings
    ]


def _about_cover(table: Extent, covered: Extent) -> list[Finding]:
    """Say how the ages and sexes that the projection lacks are treated."""
    warnings = []
    if table.first_age < covered.first_age:
        young = runs(range(table.first_age, covered.first_age))
        text = f"Ages {young} improve as age {covered.first_age}, the projection's youngest, does."
        # Pensioners' own ages would then rest on the trend of much older people.
        warnings.append(doubtful(text) if covered.first_age > 65 else note(text))
    if covered.banded:
        warnings.append(
            note("The projection is by age band, so each age has the improvements of its band.")
        )
    if labels(table.strata, "sex")[1:] and not labels(covered.strata, "sex"):
        warnings.append(note("The projection is not split by sex, so both sexes improve alike."))
    return warnings


def _about_steps(central: Basis, stratum: int, year: int) -> list[Finding]:
    """Doubt a projection whose noise or shocks would be taken for lasting improvements."""
    extent, rates = central.extent, central.rates[stratum]
    label = str(extent.strata[stratum])
    who = "" if label == "all" else f" ({label})"
    if (empty := np.argwhere(rates[year - extent.first_year] == 0)).size:
        raise InputError(
            f"{central.name}{who} has no mortality at age {extent.ages[empty[0, 0]]} in {year}, so "
            "it has no improvement there. Give a smooth projection."
        )
    judged = (extent.ages >= _JUDGED_AGES[0]) & (extent.ages <= _JUDGED_AGES[1])
    with np.errstate(divide="ignore"):
        log_q = np.log(-np.expm1(-rates[:, judged]))
    if not judged.any() or not np.isfinite(log_q).all():
        return []
    warnings, place = [], year - extent.first_year
    level = log_q.mean(axis=1)
    reach = min(2, place, level.size - 1 - place)
    gap = np.expm1(level[place] - (level[place - reach] + level[place + reach]) / 2)
    if abs(gap) > _ODD_YEAR:
        warnings.append(
            doubtful(
                f"The projection's mortality in {year}{who} is {abs(gap):.0%} "
                f"{'above' if gap > 0 else 'below'} that of the years around it, and the return "
                "from there counts as improvement. Unless the table has the same feature, use a "
                "projection that is smooth in that year."
            )
        )
    steps = np.abs(np.diff(log_q[place:], axis=0)).max(axis=1, initial=0) > _LARGEST_STEP
    if steps.any():
        warnings.append(
            doubtful(
                f"The projection{who} moves mortality at some ages by over {_LARGEST_STEP:.0%} in "
                f"{runs(extent.years[place + 1 :][steps])}, and the table moves with it. Check "
                "that this is not noise, as an observed jump-off has."
            )
        )
    return warnings


@dataclass(frozen=True, eq=False)
class _Borrowed:
    """A RateProcess. ``strata`` has the projection's stratum for each of the table's.

    ``paths`` gives the projection's random futures, if it has any. A table with younger ages than
    the projection needs later years than that holds, and the last year's improvement serves them.
    """

    table: Basis
    central: Basis
    paths: RateProcess | None
    strata: tuple[int, ...]
    year: int
    in_q: bool
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        covered, borrowed = self.central.extent, self.strata[stratum]
        ages = np.maximum(cells.ages + self.table.extent.first_age - covered.first_age, 0)
        years = np.minimum(cells.years, covered.years[-1])
        both = Cells(np.append(years, np.full_like(years, self.year)), np.tile(ages, 2))
        later, in_base_year = np.split(self._projected(borrowed, both, chunk), 2)
        last_years = self._measure(self.central.rates[borrowed, -2:][:, ages])
        beyond = _ratio(last_years[1], last_years[0]) ** (cells.years - years)
        factors = _ratio(self._measure(later), self._measure(in_base_year)) * beyond[:, None]
        base = self.table.rates[stratum, 0, cells.ages][:, None]
        if not self.in_q:
            return base * factors
        with np.errstate(divide="ignore"):
            improved = -np.log1p(-np.minimum(self._measure(base) * factors, 1.0))
        # A table that ends in certain death still does.
        return np.where(np.isinf(base), np.inf, improved)

    def _measure(self, rates: Floats) -> Floats:
        return -np.expm1(-rates) if self.in_q else rates

    def _projected(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The projection's rates in cells that may repeat, and may be in any order."""
        covered = self.central.extent
        if self.paths is None or chunk is None:
            return self.central.rates[stratum, cells.years - covered.first_year, cells.ages, None]
        count = covered.ages.size
        distinct, rows = np.unique(cells.years * count + cells.ages, return_inverse=True)
        return self.paths.rates(stratum, Cells(distinct // count, distinct % count), chunk)[rows]


def _ratio(later: Floats, earlier: Floats) -> Floats:
    """One rate over another. Where either is zero or infinite there is no improvement."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = later / earlier
    return np.where(np.isfinite(ratio) & (ratio > 0), ratio, 1.0)
