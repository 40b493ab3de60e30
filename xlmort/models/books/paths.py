"""A book's rates: the reference's own paths, with the spread's on top."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlmort.arrays import Floats
from xlmort.findings import Finding
from xlmort.models.books.dynamics import SpreadDynamics
from xlmort.models.books.spread import Spread
from xlmort.models.forecasting.linear_rates import AgeFunctions, LinearRates
from xlmort.parallel import Chunk
from xlmort.timeseries.projected import Ensemble, ProjectedSeries, side_by_side

# Far from the reference's streams, which count up from zero with its strata.
_STREAM = 2**30


@dataclass(frozen=True, eq=False)
class BookPaths(LinearRates):
    """A book's rates. Each path holds the reference's same path, so their gap is right.

    ``matches`` has the reference's stratum for each of the book's. ``rescaled`` counts the
    replicates in which a spread had to be made to revert. A spread that never ``moves`` needs no
    draws.
    """

    reference: LinearRates = field(kw_only=True)
    spread: LinearRates = field(kw_only=True)
    matches: Sequence[int] = field(kw_only=True)
    rescaled: int = field(kw_only=True)
    moves: bool = field(kw_only=True)

    def indices(self, stratum: int, last_year: int, chunk: Chunk | None) -> tuple[Floats, Floats]:
        skipped, years = (
            self.first_year - self.reference.first_year,
            last_year - self.first_year + 1,
        )
        period, cohort = self.reference.indices(self.matches[stratum], last_year, chunk)
        if self.moves:
            own_period, own_cohort = self.spread.indices(stratum, last_year, chunk)
        else:
            own_period = own_cohort = np.zeros((years, 1, period.shape[-1]))
        born = years + len(self.functions[stratum].static) - 1
        cohort = cohort[skipped : skipped + born]
        return (
            np.concatenate([period[skipped : skipped + years], own_period[:years]], axis=1),
            cohort + own_cohort[:born] if self.cohorts else cohort,
        )

    def _variances(self, stratum: int, years: int) -> Floats:
        skipped = self.first_year - self.reference.first_year
        shared = self.reference._variances(self.matches[stratum], skipped + years)
        return shared[skipped:] + self.spread._variances(stratum, years)


@dataclass(frozen=True, eq=False)
class _Drawn(LinearRates):
    """One block of one stratum's paths, whose indices are already drawn."""

    drawn: tuple[Floats, Floats] = field(kw_only=True)

    def indices(self, stratum: int, last_year: int, chunk: Chunk | None) -> tuple[Floats, Floats]:
        return self.drawn


def with_reference(books: Sequence[BookPaths], last_year: int, chunk: Chunk) -> list[LinearRates]:
    """The reference's rates and then each book's, for one stratum and this chunk alone.

    The reference's indices, which cost the most, are drawn once for them all.
    """
    large = books[0].reference
    drawn = _Drawn(**vars(large), drawn=large.indices(0, last_year, chunk))
    return [drawn, *(replace(book, reference=drawn) for book in books)]


def book_paths(
    reference: LinearRates,
    matches: Sequence[int],
    spreads: Sequence[Spread],
    replicates: Sequence[Sequence[SpreadDynamics]],
    warnings: tuple[Finding, ...],
) -> BookPaths:
    """A book's rates, from each replicate's dynamics by stratum. A fit has one replicate."""
    by_stratum = list(zip(*replicates, strict=True))
    functions = list(map(_age_functions, spreads, by_stratum))
    cohorts = [[d.cohorts for d in dynamics if d.cohorts] for dynamics in by_stratum]
    spread = LinearRates(
        link=reference.link,
        first_year=int(spreads[0].grid.years[0]),
        first_age=reference.first_age,
        functions=functions,
        period=Ensemble([_period(replicate) for replicate in replicates]),
        cohorts=[Ensemble(series) for series in cohorts if series],
        offsets=np.zeros((len(spreads), *reference.offsets.shape[1:])),
        closing=reference.closing,
        curvatures=[reference.curvatures[j] for j in matches],
        warnings=warnings,
        stream=_STREAM,
    )
    both = [
        _added(reference.functions[j], of_spread)
        for j, of_spread in zip(matches, functions, strict=True)
    ]
    return BookPaths(
        **vars(replace(spread, functions=both)),
        reference=reference,
        spread=spread,
        matches=matches,
        moves=bool(spreads[0].model.indices),
        rescaled=sum(any(d.radius >= 1 for d in replicate) for replicate in replicates),
    )


def _period(strata: Sequence[SpreadDynamics]) -> ProjectedSeries:
    history, process = strata[0].history, strata[0].process
    if strata[1:]:
        history = np.hstack([d.history for d in strata])
        process, _ = side_by_side([d.process for d in strata])
    return ProjectedSeries(history, process, np.arange(process.state.size))


def _age_functions(spread: Spread, replicates: Sequence[SpreadDynamics]) -> AgeFunctions:
    static = spread.filling @ np.array([d.parameters.alpha for d in replicates]).T
    loadings = (
        spread.filling @ np.moveaxis(np.array([d.parameters.beta for d in replicates]), 0, -1)
        if spread.model.free
        else spread.fixed_betas[..., None].repeat(len(replicates), axis=-1)
    )
    loadings = loadings if len(loadings) else np.zeros_like(static)[None]
    return AgeFunctions(static, loadings, np.ones_like(static))


def _added(reference: AgeFunctions, spread: AgeFunctions) -> AgeFunctions:
    """The age functions of the reference and the spread together.

    They share one modulation, as a book has a cohort effect only if its reference has a plain one.
    """
    count = spread.static.shape[-1]
    loadings = np.concatenate([reference.loadings.repeat(count, axis=-1), spread.loadings])
    modulation = reference.modulation.repeat(count, axis=-1)
    return AgeFunctions(reference.static + spread.static, loadings, modulation)
