"""The Danish FSA's test of whether a fund's mortality differs from a benchmark.

    log(the fund's rate / the benchmark's) = beta1 r1 + beta2 r2 + beta3 r3

r1 falls from 1 to 0 over ages 40-60, r2 over 60-80, and r3 over 80-100. The benchmark times the
exponential of that sum, with the betas that the test keeps, is the fund's model mortality.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.models.engine import Design, Term
from xlmort.models.likelihood import deviances
from xlmort.models.spread.regressors import Regressors

BETAS = ("beta1", "beta2", "beta3")
_KNOTS = (40, 60, 80, 100)
_SIGNIFICANCE = 0.05
# Each test's name, and how many betas are free with its hypothesis and without it.
_TESTS = (
    ("all betas are 0", 0, 3),
    ("beta3 = 0", 2, 3),
    ("beta2 = 0, given that", 1, 2),
    ("beta1 = 0, given both", 0, 1),
)


@dataclass(frozen=True, eq=False)
class FsaTest:
    """The test's outcome: a row for each likelihood ratio, and one for the betas that it keeps."""

    steps: pd.DataFrame
    result: pd.DataFrame


class _Regression(NamedTuple):
    """A Poisson regression on the first few regressors. ``rank`` counts the betas it can tell."""

    betas: Floats
    deviance: float
    rank: int


def regressors_at(ages: Ints) -> Floats:
    """r1, r2 and r3, with a row for each and a column for each age."""
    return Regressors(_KNOTS).matrix(ages, np.array([0]))


def fsa_test(ages: Ints, deaths: Floats, expected: Floats) -> FsaTest:
    """Test deaths by age against those that a benchmark expects.

    If the three betas are not all 0, they are dropped from the oldest ages down until one is
    needed.
    """
    from scipy.special import chdtrc

    used = expected > 0
    regressors = regressors_at(ages)[:, used]
    fits = [_regress(regressors[:count], deaths[used], expected[used]) for count in range(4)]
    rows = []
    for hypothesis, fewer, more in _TESTS:
        statistic = max(fits[fewer].deviance - fits[more].deviance, 0.0)
        freedom = fits[more].rank - fits[fewer].rank
        p_value = float(chdtrc(freedom, max(statistic, 0.0))) if freedom else 1.0
        rows.append((hypothesis, statistic, freedom, p_value, p_value < _SIGNIFICANCE))
    steps = pd.DataFrame(rows, columns=["hypothesis", "statistic", "df", "p_value", "rejected"])
    kept = _betas_needed(steps["rejected"].tolist())
    verdict = f"use {', '.join(BETAS[:kept])}" if kept else "use the benchmark"
    betas = dict(zip(BETAS, np.pad(fits[kept].betas, (0, len(BETAS) - kept)), strict=True))
    return FsaTest(steps, pd.DataFrame([{"verdict": verdict, **betas}]))


def _betas_needed(rejected: list[bool]) -> int:
    """How many betas are kept, given whether each hypothesis in turn is rejected."""
    if rejected[0]:
        for (_, _, count), is_rejected in zip(_TESTS[1:], rejected[1:], strict=True):
            if is_rejected:
                return count
    return 0


def _regress(regressors: Floats, deaths: Floats, expected: Floats) -> _Regression:
    """Fit the betas of these regressors. A beta that the ages cannot tell from the next is 0."""
    kept: list[int] = []
    for i in reversed(range(len(regressors))):
        if deaths.size and np.linalg.matrix_rank(regressors[[i, *kept]]) > len(kept):
            kept.insert(0, i)
    betas = np.zeros(len(regressors))
    if kept:
        terms = [Term({"beta": np.full(deaths.size, j)}, regressors[i]) for j, i in enumerate(kept)]
        betas[kept] = Design({"beta": len(kept)}, terms).fit(deaths, expected, {}).blocks["beta"]
    fitted = expected * np.exp(betas @ regressors)
    deviance = float(deviances("log", deaths, expected, fitted).sum())
    # With no deaths at a beta's ages it runs to minus infinity, and is shown as missing.
    return _Regression(np.where(betas < -10, np.nan, betas), deviance, len(kept))
