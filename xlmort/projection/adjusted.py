"""Any basis scaled, age-rated, shocked, or with its improvements converging to a long-term rate."""

from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np

from xlmort.arguments import number, span, whole_number
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding
from xlmort.limits import FIRST_YEAR, LAST_YEAR
from xlmort.parallel import Chunk
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.projection.improvements import GIVEN_HORIZON
from xlmort.projection.process import Cells, RateProcess, blended, surface
from xlmort.projection.simulation import Simulation
from xlmort.projection.source import as_source
from xlmort.strata import ULTIMATE
from xlmort.types import Ages, BasisLike, FitLike, RateSourceLike


@overload
def adjust(
    basis: Simulation,
    multiplier: float = 1,
    age_rating: int = 0,
    shock: float = 0,
    long_term_rate: float | None = None,
    convergence: int = 20,
    taper: Ages = "85-110",
    year: int | None = None,
) -> Simulation: ...
@overload
def adjust(
    basis: BasisLike | FitLike,
    multiplier: float = 1,
    age_rating: int = 0,
    shock: float = 0,
    long_term_rate: float | None = None,
    convergence: int = 20,
    taper: Ages = "85-110",
    year: int | None = None,
) -> Basis: ...
@overload
def adjust(
    basis: RateSourceLike,
    multiplier: float = 1,
    age_rating: int = 0,
    shock: float = 0,
    long_term_rate: float | None = None,
    convergence: int = 20,
    taper: Ages = "85-110",
    year: int | None = None,
) -> Basis | Simulation: ...
def adjust(
    basis: RateSourceLike,
    multiplier: float = 1,
    age_rating: int = 0,
    shock: float = 0,
    long_term_rate: float | None = None,
    convergence: int = 20,
    taper: Ages = "85-110",
    year: int | None = None,
) -> Basis | Simulation:
    """A basis or simulation with its improvements converged, then age-rated, scaled and shocked.

    multiplier: A multiple of the force of mortality, such as 0.9.
    age_rating: Whole years added to each age; -2 treats lives as two years younger.
    shock: A relative change in every q, such as -0.2.
    long_term_rate: The annual fall in mortality that improvements converge to, such as 0.015.
    convergence: The years that they take to get there.
    taper: The ages over which the long-term rate falls to zero, or "none".
    year: The last year before convergence starts. By default, the last of the data; a given
        table needs it.

    >>> import xlmort as xm
    >>> round(xm.adjust(xm.basis(q={60: 0.1}), shock=-0.2).q(60), 9)
    0.08
    """
    source = as_source(basis, None)
    scale, shock = number(multiplier, "multiplier", 0.01, 20), number(shock, "shock", -0.99, 10)
    rating = whole_number(age_rating, "age_rating", -30, 30)
    extent, central = source.extent, source.central()
    words = []
    if rating:
        words.append(f"{rating:+d} years of age")
    if scale != 1:
        words.append(f"times {scale:g}")
    if shock:
        words.append(f"q {shock:+.1%}")
    factors = np.ones((len(extent.strata), 1, extent.ages.size))
    if long_term_rate is not None:
        rate = number(long_term_rate, "long_term_rate", -0.05, 0.1)
        extent, start = _with_years(extent, year)
        central_rates = np.broadcast_to(central.rates, (len(extent.strata), *extent.shape))
        factors = _converging(
            extent,
            central_rates,
            rate,
            start,
            whole_number(convergence, "convergence", 0, 100),
            taper,
        )
        words.insert(0, f"converging after {start} to {rate:.2%} a year")
    elif year is not None:
        raise InputError("year says when convergence starts, so give long_term_rate too.")

    if extent.first_age - rating >= LAST_AGE:
        raise InputError(f"age_rating leaves no ages below {LAST_AGE}.")
    inner = source.process if isinstance(source, Simulation) else FixedRates(central)
    process = _Adjusted(inner, extent, scale * factors, max(rating, 0), shock)
    extent = _rated(extent, rating)
    name = ", ".join([source.name, *words])
    if isinstance(source, Simulation):
        return replace(source, extent=extent, process=process, name=name)
    earlier = _earlier_rates(central, scale, rating, shock)
    return Basis(extent, surface(process, extent), name, source.warnings, earlier_rates=earlier)


def _earlier_rates(table: Basis, multiplier: float, rating: int, shock: float) -> Floats | None:
    """The adjusted rates of the years before a table's base year, if its scale covers any."""
    if table.earlier_rates is None:
        return None
    count = table.extent.ages.size
    places = np.minimum(np.arange(count + min(rating, 0)) + max(rating, 0), count - 1)
    return _shocked(multiplier * table.earlier_rates[..., places], shock)


def _shocked(rates: Floats, shock: float) -> Floats:
    """The forces of mortality once every q has changed by a proportion."""
    if not shock:
        return rates
    with np.errstate(divide="ignore"):
        return -np.log1p(np.maximum((1 + shock) * np.expm1(-rates), -1.0))


def _rated(extent: Extent, rating: int) -> Extent:
    """A life that is rated older was selected older too, so a select table's groups move."""
    strata = extent.strata
    if strata[0].group == ULTIMATE:
        strata = tuple(
            s._replace(group=str(int(s.group) - rating)) if s.group and s.group != ULTIMATE else s
            for s in strata
        )
    return replace(extent, strata=strata, first_age=extent.first_age - min(rating, 0))


def _with_years(extent: Extent, year: Any) -> tuple[Extent, int]:
    if year is None and not extent.last_data_year:
        raise InputError("a given table has no last year of data: give the year to converge from.")
    if extent.by_age_alone:
        start = whole_number(year, "year", FIRST_YEAR, LAST_YEAR)
        return replace(extent, first_year=start, horizon_year=start + GIVEN_HORIZON), start
    chosen = extent.last_data_year if year is None else year
    return extent, whole_number(chosen, "year", extent.first_year, extent.horizon_year)


def _converging(
    extent: Extent, rates: Floats, rate: float, start: int, years: int, taper: Any
) -> Floats:
    """New rates over old. The basis's own improvement keeps a weight that falls as a cubic."""
    target, weights = _tapered(extent, rate, taper), _phased_in(extent, start, years)[1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        yearly_ratios = rates[:, 1:] / rates[:, :-1]
        steps = 1 + weights * ((1 - target) / yearly_ratios - 1)
    factors = np.ones_like(rates)
    # A rate of zero or infinity stays so.
    factors[:, 1:] = np.cumprod(np.where(np.isfinite(steps) & (steps > 0), steps, 1.0), axis=1)
    return factors


def faster_improvement(extent: Extent, rate: float, start: int, years: int, taper: Any) -> Floats:
    """New rates over old, years by ages, if mortality is to fall by ``rate`` a year more.

    The extra fall is phased in and tapered as a long-term rate is by ``adjust``.
    """
    falls = _phased_in(extent, start, years) * _tapered(extent, rate, taper)
    return np.cumprod(1 - falls, axis=0, dtype=np.float64)


def _tapered(extent: Extent, rate: float, taper: Any) -> Floats:
    """The long-term rate at each age."""
    target = np.full(extent.ages.size, rate)
    if str(taper).strip().lower() != "none":
        first, last = span(taper, "taper")
        target *= np.clip((last - extent.ages) / max(last - first, 1), 0, 1)
    return target


def _phased_in(extent: Extent, start: int, years: int) -> Floats:
    """The weight of the long-term rate in each year, as a column."""
    way = np.clip((extent.years[:, None] - start) / max(years, 1), 0, 1)
    return way**2 * (3 - 2 * way)


@dataclass(frozen=True, eq=False)
class FixedRates:
    """A Basis as a RateProcess. One by age alone serves any year."""

    basis: Basis
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        extent = self.basis.extent
        rows = (cells.years - extent.first_year) * (not extent.by_age_alone)
        return self.basis.rates[stratum, rows, cells.ages][:, None]


@dataclass(frozen=True, eq=False)
class _Adjusted:
    """A RateProcess. ``factors`` is on ``extent``, and a cell is ``older`` ages further up it."""

    process: RateProcess
    extent: Extent
    factors: Floats
    older: int
    shock: float
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        count = self.extent.ages.size
        places = cells.years * count + np.minimum(cells.ages + self.older, count - 1)
        distinct, rows = np.unique(places, return_inverse=True)
        rated_cells = Cells(distinct // count, distinct % count)
        years = np.minimum(rated_cells.years - self.extent.first_year, self.factors.shape[1] - 1)
        rates = (
            self.process.rates(stratum, rated_cells, chunk)
            * self.factors[stratum, years, rated_cells.ages, None]
        )
        return _shocked(rates, self.shock)[rows]

    def blended(self, weights: Floats) -> RateProcess | None:
        """The same adjustment of the blended process, if that can be blended."""
        if (process := blended(self.process, weights)) is None:
            return None
        factors = np.exp(np.tensordot(weights, np.log(self.factors), axes=1))
        return replace(self, process=process, factors=factors)
