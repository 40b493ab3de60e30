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
from xlmort.timeseries.vecm.checks import residual_tests
from xlmort.timeseries.vecm.choices import Choices
from xlmort.timeseries.vecm.hypothesis_tables import chi_squared, rank_tests
from xlmort.timeseries.vecm.series import Series


@dataclass(frozen=True, eq=False)
class Trends:
    """Gonzalo and Granger's (1995) factors. ``first`` is their first principal component.

    It depends on the basis of the ``weights``, so they must be the canonical ones, and no other
    columns at right angles to alpha.
    """

    system: System
    weights: Floats
    factors: Floats
    shares: Floats
    first: Floats

    @classmethod
    def of(cls, system: System) -> "Trends":
        """There are none at full rank."""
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
        """All that the population has."""
        return self.system.fitted.regression.series.years

    def tables(self) -> dict[str, pd.DataFrame]:
        """By name."""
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
    """As by_stratum, where a rank may leave a population with no rows, and so no column types."""
    pairs = list(zip(strata, frames, strict=True))
    pairs = [pair for pair in pairs if len(pair[1])] or pairs[:1]
    return by_stratum([stratum for stratum, _ in pairs], (frame for _, frame in pairs))


def side_by_side(trends: Sequence[Trends]) -> pd.DataFrame:
    """Each population's first component in a column of its own."""
    columns = {str(own.system.stratum): pd.Series(own.first, own.years) for own in trends}
    return pd.DataFrame(columns).rename_axis("year").reset_index()


def peers(strata: Sequence[Stratum]) -> dict[Stratum, list[int]]:
    """The groups, sex by sex; or, with no groups, the sexes. Each set is under what it shares."""
    field = "group" if len(labels(strata, "group")) > 1 else "sex"
    sets: dict[Stratum, list[int]] = {}
    for i, stratum in enumerate(strata):
        sets.setdefault(Stratum(stratum.sex if field == "group" else None), []).append(i)
    return {shared: members for shared, members in sets.items() if len(members) > 1}


def compared(
    trends: Sequence[Trends], within: Span, lags: int, significance: float
) -> tuple[dict[str, pd.DataFrame], list[Finding]]:
    """Tests of the first components, cut to the years that they share; and why any are missing."""
    choices, notes = Choices(None, lags, (CASES["NT"],), significance=significance), []
    trends = [own for own in trends if own.shares.size]
    found: dict[Stratum, dict[str, pd.DataFrame]] = {}
    for shared, members in peers([own.system.stratum for own in trends]).items():
        own = [trends[i] for i in members]
        names = tuple(population_names([each.system.stratum for each in own]))
        years = reduce(np.intersect1d, (each.years for each in own), inclusive(*within))
        values = np.column_stack([each.first[np.isin(each.years, years)] for each in own])
        try:
            fitted = choices.estimate(Series(years, values, names))
        except InputError as error:
            notes.append(note(f"The common trends of {', '.join(names)} are not compared: {error}"))
            continue
        verdict = {"populations": ", ".join(names), "years": runs(years), "rank": fitted.model.rank}
        found[shared] = {
            "shared_trends": pd.DataFrame([verdict]),
            "trend_rank_tests": rank_tests([fitted.regression], fitted, choices, ()),
            "trend_residual_tests": chi_squared(residual_tests(fitted), "test"),
        }
    return {
        name: by_stratum(list(found), (own[name] for own in found.values()))
        for name in next(iter(found.values()), ())
    }, notes
