"""A fund's model mortality: a benchmark, scaled by age as the Danish FSA's test finds."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from xlmort.arguments import yes_or_no
from xlmort.arrays import Floats, Ints
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note, worst_first
from xlmort.models.standards.fsa_benchmark import TOP_AGE, exact_age_table
from xlmort.models.window import checked_data
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.studies.actual_expected import actual_expected, stratum_in
from xlmort.studies.fsa_test import BETAS, regressors_at
from xlmort.studies.yearly_benchmarks import benchmark_for
from xlmort.tables import TableMakers
from xlmort.types import Benchmarks

_TESTED_YEARS = 5
# The scaling at each of these pension ages needs some deaths from ten years younger on.
_PENSION_KNOTS, _REACH, _FEWEST_DEATHS = (60, 80), 10, 10


@dataclass(frozen=True, eq=False, repr=False)
class _ModelMortality(Basis):
    """A Basis with tables of its betas, and of its rates in ``year`` at exact ages for filing."""

    year: int | None = field(default=None, kw_only=True)
    betas: pd.DataFrame = field(kw_only=True)

    def _table_makers(self) -> TableMakers:
        makers = {**super()._table_makers(), "fsa_result": self.betas.copy, "level": self._level}
        return makers if self.year is None else makers | {"improvements": self._improvements}

    def _level(self) -> pd.DataFrame:
        return self._at_exact_ages(self._rates_in(0), "mu")

    def _improvements(self) -> pd.DataFrame:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._at_exact_ages(1 - self._rates_in(1) / self._rates_in(0), "improvement")

    def _rates_in(self, years_later: int) -> Floats:
        return self.rates[:, (self.year or 0) - self.extent.first_year + years_later]

    def _at_exact_ages(self, values: Floats, measure: str) -> pd.DataFrame:
        """Exact age x takes the mean of ages x - 1 and x. The first age keeps its own value."""
        values = values[:, self.extent.ages <= TOP_AGE]
        averaged = np.hstack([values[:, :1], (values[:, :-1] + values[:, 1:]) / 2])
        return exact_age_table(self.extent.strata, self.extent.first_age, averaged, measure)


def model_mortality(data: Experience, basis: Benchmarks, project_backwards: bool = False) -> Basis:
    """A fund's model mortality: the benchmark, scaled by the betas of the Danish FSA's test.

    It improves as the latest benchmark does. If the test keeps no beta, it is the benchmark itself.
    Its tables "level" and "improvements" give it at exact ages, as it is filed.

    data: The fund's deaths and exposures by lives. The FSA tests the last five years.
    basis: The benchmark, as a Basis or a Fit; or several, as for actual_expected.
    project_backwards: Whether years before the first benchmark are tested against it, projected
        backwards. That is an approximation. By default those years are left out.
    """
    data, backwards = checked_data(data), yes_or_no(project_backwards, "project_backwards")
    benchmark, year = benchmark_for(data.years, basis, backwards)
    test = actual_expected(data, benchmark)
    result, extent = test.table("fsa_result"), benchmark.extent
    tested = data.select(years=(extent.first_year, int(data.years[-1])))
    deaths_by_age = np.where(tested.observed, tested.deaths, 0.0).sum(axis=1)
    rates, notes = [], []
    for stratum, betas, deaths in zip(
        data.strata, result[list(BETAS)].to_numpy(), deaths_by_age, strict=True
    ):
        if np.isnan(betas).any():
            raise InputError(
                f"{data.name} ({stratum}) has no deaths at the ages of "
                f"{BETAS[np.isnan(betas).argmax()]}, so its model mortality there would be zero. "
                "Select older ages, or more years."
            )
        factors = np.exp(betas @ regressors_at(extent.ages))
        rates.append(benchmark.rates[stratum_in(benchmark, stratum)] * factors)
        listed = ", ".join(f"{name} = {beta:.4g}" for name, beta in zip(BETAS, betas, strict=True))
        outcome = f"scales the benchmark by {listed}" if betas.any() else "keeps the benchmark"
        notes.append(note(f"The FSA's test of {data.name} ({stratum}) {outcome}."))
        notes += _extrapolation_warnings(f"{data.name} ({stratum})", betas, data.ages, deaths)
    if tested.years.size > _TESTED_YEARS:
        notes.append(
            note(f"The test takes {runs(tested.years)}, where the FSA takes {_TESTED_YEARS} years.")
        )
    return _ModelMortality(
        replace(extent, strata=data.strata),
        np.array(rates),
        f"model mortality of {data.name}, on {benchmark.name}",
        worst_first([*notes, *test.warnings]),
        year=year,
        betas=result,
    )


def _extrapolation_warnings(whose: str, betas: Floats, ages: Ints, deaths: Floats) -> list[Finding]:
    """Doubt betas that scale pension ages which the fund's deaths hardly reach."""
    factors = np.exp(betas @ regressors_at(np.array(_PENSION_KNOTS)))
    return [
        doubtful(
            f"The model mortality of {whose} is {factor:.2f} times the benchmark at age {knot}, "
            f"but it has only {count:.0f} deaths from age {knot - _REACH}. That factor is "
            "extrapolated from younger ages, so do not value pensions on it."
        )
        for knot, factor in zip(_PENSION_KNOTS, factors, strict=True)
        if factor != 1 and (count := deaths[ages >= knot - _REACH].sum()) < _FEWEST_DEATHS
    ]
