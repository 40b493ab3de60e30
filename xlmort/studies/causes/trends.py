"""The common trends in a population's causes, and whether populations share theirs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from xlmort.arguments import Span
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.models.cointegrated.indices import population_names
from xlmort.names import runs
from xlmort.strata import Stratum, by_stratum, labels
from xlmort.studies.causes.systems import System
from xlmort.timeseries.vecm.cases import CASES
from xlmort.timeseries.vecm.choices import Choices
from xlmort.timeseries.vecm.diagnostics import residual_tests
from xlmort.timeseries.vecm.hypothesis_tables import chi_squared, rank_tests
from xlmort.timeseries.vecm.series import Series


@dataclass(frozen=True, eq=False)
class Trends:
    """The common trends in a population's causes: Gonzalo and Granger's (1995) factors.

    ``first`` is their first principal component. It depends on the basis of the ``weights``, so
    these must be the canonical ones, and no other columns at right angles to alpha.
    """

    system: System
    weights: Floats
    factors: Floats
    shares: Floats
    first: Floats

    @classmethod
    def of(cls, system: System) -> "Trends":
        """The common trends of a fitted system. At full rank there are none."""
        regression = system.fitted.regression
        weights = regression.canonical.of_changes[:, system.fitted.model.rank :]
        weights = weights * np.sign(np.diag(weights[np.abs(weights).argmax(axis=0)]))
        factors = regression.series.values @ weights
        if not weights.size:
            return cls(system, weights, factors, np.zeros(0), np.full(len(factors), np.nan))
        scores = (factors - factors.mean(axis=0)) / factors.std(axis=0, ddof=1)
        left, sizes, _ = np.linalg.svd(scores, full_matrices=False)
        # It is signed to fall, as mortality does.
        first = left[:, 0] * sizes[0] * (1 if left[0, 0] > left[-1, 0] else -1)
        return cls(system, weights, factors, sizes**2 / (sizes**2).sum(), first)

    @property
    def years(self) -> Ints:
        """All the years that the population has."""
        return self.system.fitted.regression.series.years

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of the common trends, by name."""
        system, numbers = self.system, np.arange(1, self.shares.size + 1)

        def by_factor(name: str, rows: Sequence[object], column: str, of: Floats) -> pd.DataFrame:
            lead = {"factor": np.repeat(numbers, len(rows)), name: list(rows) * numbers.size}
            return pd.DataFrame(lead | {column: of.T.ravel()})

        model, values = system.fitted.model, system.fitted.regression.series.values
        beta = model.beta[: model.size]
        passing = values @ beta @ np.linalg.solve(model.alpha.T @ beta, model.alpha.T)
        split = {"log_rate": values, "permanent": values - passing, "transitory": passing}
        return {
            "common_trend": pd.DataFrame({"year": self.years, "trend": self.first}),
            "variance_shares": pd.DataFrame({"component": numbers, "share": self.shares}),
            "factors": by_factor("year", self.years.tolist(), "value", self.factors),
            "factor_weights": by_factor("cause", system.causes, "weight", self.weights),
            "permanent_parts": system.by_year(self.years, split),
        }


def joined(strata: Sequence[Stratum], frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Join tables as ``by_stratum`` does, but skip those with no rows.

    A rank may leave a population's table empty, and so without the columns' types.
    """
    pairs = list(zip(strata, frames, strict=True))
    pairs = [pair for pair in pairs if len(pair[1])] or pairs[:1]
    return by_stratum([stratum for stratum, _ in pairs], (frame for _, frame in pairs))


def side_by_side(trends: Sequence[Trends]) -> pd.DataFrame:
    """Each population's first component in a column of its own."""
    columns = {
        str(population.system.stratum): pd.Series(population.first, population.years)
        for population in trends
    }
    return pd.DataFrame(columns).rename_axis("year").reset_index()


def peers(strata: Sequence[Stratum]) -> dict[Stratum, list[int]]:
    """The sets of populations to compare: the groups within each sex, or else the two sexes.

    Each set is keyed by the stratum that its members share.
    """
    field = "group" if len(labels(strata, "group")) > 1 else "sex"
    sets: dict[Stratum, list[int]] = {}
    for i, stratum in enumerate(strata):
        sets.setdefault(Stratum(stratum.sex if field == "group" else None), []).append(i)
    return {shared: members for shared, members in sets.items() if len(members) > 1}


def compared(
    trends: Sequence[Trends], within: Span, lags: int, significance: float
) -> tuple[dict[str, pd.DataFrame], list[Finding]]:
    """Test whether populations share their first components, over the years that they all have.

    Returns the tables, and notes on any sets that could not be tested.
    """
    choices, notes = Choices(None, lags, (CASES["NT"],), significance=significance), []
    trends = [each for each in trends if each.shares.size]
    tables_by_set: dict[Stratum, dict[str, pd.DataFrame]] = {}
    for shared, members in peers([each.system.stratum for each in trends]).items():
        in_set = [trends[i] for i in members]
        names = tuple(population_names([each.system.stratum for each in in_set]))
        years = reduce(np.intersect1d, (each.years for each in in_set), inclusive(*within))
        values = np.column_stack([each.first[np.isin(each.years, years)] for each in in_set])
        try:
            fitted = choices.estimate(Series(years, values, names))
        except InputError as error:
            notes.append(note(f"The common trends of {', '.join(names)} are not compared: {error}"))
            continue
        verdict = {"populations": ", ".join(names), "years": runs(years), "rank": fitted.model.rank}
        tables_by_set[shared] = {
            "shared_trends": pd.DataFrame([verdict]),
            "trend_rank_tests": rank_tests([fitted.regression], fitted, choices, ()),
            "trend_residual_tests": chi_squared(residual_tests(fitted), "test"),
        }
    return {
        name: by_stratum(list(tables_by_set), (tables[name] for tables in tables_by_set.values()))
        for name in next(iter(tables_by_set.values()), ())
    }, notes
