"""One basis from a benchmark for each year, as the Danish FSA's test needs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlmort.arguments import whole_number
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.errors import InputError
from xlmort.findings import Finding, note, worst_first
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.projection.improvements import GIVEN_HORIZON
from xlmort.projection.source import as_source
from xlmort.types import Benchmarks


class Benchmark(NamedTuple):
    """The rates to test against, and the year that the latest of their tables is for.

    That year is None for one table by age alone.
    """

    basis: Basis
    year: int | None


def benchmark_for(years: Ints, benchmarks: Benchmarks, project_backwards: bool) -> Benchmark:
    """The basis that the data's years are set against, from one benchmark or from several."""
    if isinstance(benchmarks, Mapping | list | tuple):
        benchmark = _spliced(_by_year(benchmarks, int(years[-1])), years)
    else:
        basis = _one_basis(benchmarks, int(years[-1]))
        benchmark = Benchmark(basis, _year_of(basis))
    if not project_backwards:
        return benchmark
    return benchmark._replace(basis=_projected_backwards(benchmark.basis, int(years[0])))


def _one_basis(benchmark: object, last_year: int) -> Basis:
    source = as_source(benchmark, last_year)
    if not isinstance(source, Basis):
        raise InputError("expected deaths need one basis, not a Simulation.")
    return source


def _year_of(basis: Basis) -> int | None:
    """A forecast's last year of data, or the first year of a given table."""
    return basis.extent.last_data_year or basis.extent.first_year or None


def _by_year(
    benchmarks: Mapping[int, object] | list[object] | tuple[object, ...], last_year: int
) -> dict[int, Basis]:
    """Each benchmark under the year that it is for, in the order of those years."""
    if not benchmarks:
        raise InputError("the list of benchmarks is empty.")
    pairs = []
    if isinstance(benchmarks, Mapping):
        for label, benchmark in benchmarks.items():
            year = whole_number(label, "a benchmark's year", 1600, 2300)
            pairs.append((year, _one_basis(benchmark, max(year, last_year))))
    else:
        for benchmark in benchmarks:
            basis = _one_basis(benchmark, last_year)
            if (stated_year := _year_of(basis)) is None:
                raise InputError(
                    f"{basis.name} is by age alone, so its year is not known. Read it with its "
                    "improvements and year, or give each benchmark under its year."
                )
            pairs.append((stated_year, basis))
    by_year: dict[int, Basis] = {}
    for year, basis in sorted(pairs, key=lambda pair: pair[0]):
        extent = basis.extent
        if year in by_year:
            raise InputError(f"two of the benchmarks are for {year}. Give one for each year.")
        if not extent.by_age_alone and not extent.first_year <= year <= extent.horizon_year:
            raise InputError(f"{basis.name} is given for {year}, but has no rates in that year.")
        if extent.strata != pairs[0][1].extent.strata or extent.banded:
            raise InputError(
                "the benchmarks must all be by single age, and have the same sexes and groups."
            )
        by_year[year] = basis
    return by_year


def _spliced(by_year: Mapping[int, Basis], data_years: Ints) -> Benchmark:
    """Each year takes the latest benchmark that is not after it, projected forward if need be."""
    starts, bases = np.array(list(by_year)), list(by_year.values())
    first, latest = bases[0].extent, bases[-1].extent
    extent = replace(
        latest,
        first_age=max(basis.extent.first_age for basis in bases),
        first_year=first.first_year or int(starts[0]),
        horizon_year=latest.horizon_year or int(starts[-1]) + GIVEN_HORIZON,
    )
    chosen = np.maximum(starts.searchsorted(extent.years, side="right") - 1, 0)
    rates = np.empty((len(extent.strata), *extent.shape))
    for i, basis in enumerate(bases):
        rows = extent.years[chosen == i] - basis.extent.first_year
        rates[:, chosen == i] = basis.rates.take(rows, axis=1, mode="clip")[
            ..., -extent.ages.size :
        ]

    warnings: list[Finding] = [warning for basis in bases for warning in basis.warnings]
    if lacking := [year for year in data_years if year > starts[0] and year not in by_year]:
        warnings.append(
            note(f"There is no benchmark for {runs(lacking)}, so the last one before is used.")
        )
    if later := [year for year in by_year if year > data_years[-1]]:
        warnings.append(
            note(f"The benchmarks of {runs(later)} are after the data, and not tested.")
        )
    name = bases[0].name if len(bases) == 1 else f"the benchmarks of {runs(by_year)}"
    return Benchmark(Basis(extent, rates, name, worst_first(warnings)), int(starts[-1]))


def _projected_backwards(basis: Basis, first_year: int) -> Basis:
    """The basis from ``first_year``, reached by undoing its own first year of improvement."""
    extent = basis.extent
    if extent.by_age_alone:
        raise InputError(
            f"{basis.name} is by age alone, so it has no improvements to project backwards with. "
            "Give it its improvements and year, or leave project_backwards out."
        )
    if first_year >= extent.first_year:
        return basis
    start, following = basis.rates[:, :1], basis.rates[:, 1:2]
    usable = np.isfinite(start) & np.isfinite(following) & (following > 0)
    rise: Floats = np.divide(start, following, out=np.ones_like(start), where=usable)
    years = inclusive(first_year, extent.first_year - 1)
    earlier = start * rise ** (extent.first_year - years)[:, None]
    warning = note(
        f"The rates of {runs(years)} are those of {extent.first_year}, projected backwards. That "
        "is an approximation: the FSA's test sets each year against its own benchmark."
    )
    rates = np.concatenate([earlier, basis.rates], axis=1)
    return Basis(
        replace(extent, first_year=first_year), rates, basis.name, (*basis.warnings, warning)
    )
