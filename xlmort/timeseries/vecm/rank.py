"""The tests that choose a VECM's rank, which is its number of relations, and its case.

The limiting distributions in rank_distribution.csv are simulated: 86,750 paths of 1,000 steps,
with the bias from the step size extrapolated away.
"""

import csv
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from xlmort.arrays import Floats
from xlmort.parallel import Chunk, map_chunks
from xlmort.timeseries.vecm.estimation import estimate
from xlmort.timeseries.vecm.regression import (
    Regression,
    canonical,
    rank_statistics,
    regressors,
    residuals_on,
)

TESTS = ("trace", "maxeig")
SIGNIFICANCES = {0.1: "q90", 0.05: "q95", 0.025: "q975", 0.01: "q99"}
# Replicates per chunk. It is part of what a seed means.
_CHUNK = 250


class ChiSquared(NamedTuple):
    """A test whose statistic is chi-squared."""

    statistic: float
    df: int
    p_value: float

    @classmethod
    def of(cls, statistic: float, df: int) -> "ChiSquared":
        """The test of a statistic. With no degrees of freedom, nothing is rejected."""
        from scipy.special import chdtrc

        statistic = max(float(statistic), 0.0) if df else 0.0
        return cls(statistic, df, float(chdtrc(df, statistic)) if df else 1.0)


@cache
def _distributions() -> dict[tuple[str, str, int], dict[str, str]]:
    text = (files(__package__) / "rank_distribution.csv").read_text(encoding="ascii")
    return {(r["case"], r["test"], int(r["dim"])): r for r in csv.DictReader(text.splitlines())}


def _tabulated(regression: Regression, test: str, column: str) -> Floats:
    trends = range(regression.size, 0, -1)
    return np.array(
        [float(_distributions()[regression.case.name, test, n][column]) for n in trends]
    )


def critical_values(regression: Regression, test: str, significance: float) -> Floats:
    """The test's critical value for each rank from 0 to p - 1."""
    return _tabulated(regression, test, SIGNIFICANCES[significance])


def p_values(regression: Regression, test: str) -> Floats:
    """The p-value of each rank, by Doornik's (1998) gamma approximation."""
    from scipy.special import gammaincc

    mean, variance = (_tabulated(regression, test, column) for column in ("mean", "variance"))
    return gammaincc(mean**2 / variance, regression.statistics[test] * mean / variance)


def small_sample_factor(regression: Regression) -> float:
    """Reinsel and Ahn's (1992) multiplier of a statistic."""
    return 1 - regression.size * (regression.lags + 1) / regression.rows


def rank_found(regression: Regression, test: str, significance: float, factor: float = 1.0) -> int:
    """The first rank that is not rejected."""
    kept = factor * regression.statistics[test] <= critical_values(regression, test, significance)
    return int(np.append(kept, True).argmax())


def case_test(narrow: Regression, wide: Regression, rank: int) -> ChiSquared:
    """The likelihood ratio of one case within a wider one, at the same rank."""

    def terms(regression: Regression) -> int:
        return regression.size * regression.case.free + rank * bool(regression.case.inside)

    gain = wide.log_likelihood(rank) - narrow.log_likelihood(rank)
    return ChiSquared.of(2 * gain, terms(wide) - terms(narrow))


def select(
    candidates: Sequence[Regression], rank: int | None, test: str, significance: float
) -> tuple[Regression, int]:
    """Choose the case from candidates with the narrowest first, and the rank unless it is given.

    Together they follow Pantula: the lowest rank that some case does not reject, and the narrowest
    such case. Where that decides nothing, it is the narrowest case not rejected within the widest.
    """
    if rank is None:
        ranks = [rank_found(regression, test, significance) for regression in candidates]
        if (rank := min(ranks)) < candidates[0].size:
            return candidates[ranks.index(rank)], rank
    for regression in candidates[:-1]:
        if case_test(regression, candidates[-1], rank).p_value >= significance:
            return regression, rank
    return candidates[-1], rank


def bootstrap_p_values(
    regression: Regression, rank: int, replicates: int, seed: int
) -> dict[str, float]:
    """For each test, how often series simulated from the fit at a rank give as large a statistic.

    There are none if that fit explodes, as its paths would say nothing of the test.
    """
    fitted, years, lags = estimate(regression, rank), regression.series.years, regression.lags
    if fitted.model.long_run is None:
        return dict.fromkeys(TESTS, np.nan)
    start = fitted.history[: lags + 1]
    process = fitted.model.process(int(years[0]) + lags, start)

    def exceeded(chunk: Chunk) -> list[int]:
        later = process.simulate(int(years[-1]), _CHUNK, chunk.generator(rank))
        paths = np.concatenate(
            [np.repeat(start[:-1, :, None], _CHUNK, 2), later[:, : start.shape[1]]]
        )
        values = paths[years - years[0], :, : chunk.size].transpose(2, 0, 1)
        changes, levels, others = regressors(years, values, lags, regression.case)
        correlations = canonical(residuals_on(changes, others), residuals_on(levels, others))
        drawn = rank_statistics(correlations.eigenvalues, regression.rows)
        return [int((drawn[t][:, rank] >= regression.statistics[t][rank]).sum()) for t in TESTS]

    counts = np.sum(
        list(map_chunks(exceeded, replicates, _CHUNK, seed, "Testing the rank")), axis=0
    )
    return dict(zip(TESTS, ((counts + 1) / (replicates + 1)).tolist(), strict=True))
