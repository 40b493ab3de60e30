"""The Danish FSA's test of whether a fund's mortality differs from a benchmark.

    log(own rate / benchmark) = beta1 r1 + beta2 r2 + beta3 r3

r1 falls from 1 to 0 over ages 40-60, r2 over 60-80, and r3 over 80-100.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.models.engine import Design, Term
from xlmort.models.likelihood import deviances
from xlmort.models.spread.regressors import Regressors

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
    """A row for each likelihood-ratio test, and one for the betas that they lead to."""

    steps: pd.DataFrame
    result: pd.DataFrame


def fsa_test(ages: Ints, deaths: Floats, expected: Floats) -> FsaTest:
    """If any beta differs from 0, drop them from the oldest ages down until one is needed."""
    from scipy.stats import chi2

    used = expected > 0
    regressors = Regressors(_KNOTS).matrix(ages, np.array([0]))[:, used]
    fits = [_regress(regressors[:count], deaths[used], expected[used]) for count in range(4)]
    rows = []
    for name, fewer, more in _TESTS:
        statistic, freedom = (
            max(fits[fewer][1] - fits[more][1], 0.0),
            fits[more][2] - fits[fewer][2],
        )
        p = float(chi2.sf(statistic, freedom)) if freedom else 1.0
        rows.append((name, statistic, freedom, p, p < _SIGNIFICANCE))
    steps = pd.DataFrame(rows, columns=["hypothesis", "statistic", "df", "p_value", "rejected"])
    rejected = steps["rejected"].tolist()
    kept = (
        next((more for (*_, more), no in zip(_TESTS[1:], rejected[1:], strict=True) if no), 0)
        * rejected[0]
    )
    verdict = (
        f"use {', '.join(f'beta{i + 1}' for i in range(kept))}" if kept else "use the benchmark"
    )
    betas = dict(
        zip(("beta1", "beta2", "beta3"), np.append(fits[kept][0], [0.0] * 3), strict=False)
    )
    return FsaTest(steps, pd.DataFrame([{"verdict": verdict, **betas}]))


def _regress(regressors: Floats, deaths: Floats, expected: Floats) -> tuple[Floats, float, int]:
    """The betas, the deviance and the rank. A beta that the ages cannot tell from the next is 0."""
    kept: list[int] = []
    for i in reversed(range(len(regressors))):
        if deaths.size and np.linalg.matrix_rank(regressors[[i, *kept]]) > len(kept):
            kept.insert(0, i)
    betas = np.zeros(len(regressors))
    if kept:
        terms = [Term({"beta": np.full(deaths.size, j)}, regressors[i]) for j, i in enumerate(kept)]
        betas[kept] = Design({"beta": len(kept)}, terms).fit(deaths, expected, {}).blocks["beta"]
    fitted = expected * np.exp(betas @ regressors)
    # With no deaths at a beta's ages it runs to minus infinity, and is shown as missing.
    return (
        np.where(betas < -10, np.nan, betas),
        float(deviances("log", deaths, expected, fitted).sum()),
        len(kept),
    )
