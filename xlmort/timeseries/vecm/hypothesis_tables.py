"""The tables of tests: unit roots, rank, case and restrictions."""

import itertools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.timeseries import unit_roots as roots
from xlmort.timeseries.vecm import rank
from xlmort.timeseries.vecm.choices import Choices
from xlmort.timeseries.vecm.diagnostics import restriction_test
from xlmort.timeseries.vecm.estimation import VecmEstimate, estimate
from xlmort.timeseries.vecm.regression import Regression
from xlmort.timeseries.vecm.restrictions import Hypothesis
from xlmort.timeseries.vecm.series import Series

_UNIT_ROOT_TESTS = {
    "ADF": roots.dickey_fuller,
    "Phillips-Perron": roots.phillips_perron,
    "KPSS": roots.kpss,
}


def chi_squared(tests: Mapping[str, rank.ChiSquared], label: str) -> pd.DataFrame:
    """A table with a row for each test, whose names are in the column ``label``."""
    rows = [(name, *test) for name, test in tests.items()]
    return pd.DataFrame(rows, columns=[label, *rank.ChiSquared._fields])


def unit_roots(series: Series, significance: float) -> pd.DataFrame:
    """Test each series' level about a trend, and its change about a constant, for a unit root.

    The tests use the longest run of years that has no gap.
    """
    values = max(np.split(series.values, np.flatnonzero(np.diff(series.years) > 1) + 1), key=len)
    rows = []
    for (name, column), test in itertools.product(
        zip(series.names, values.T, strict=True), _UNIT_ROOT_TESTS
    ):
        if column.size < roots.FEWEST_VALUES:
            rows.append((name, test, *[np.nan] * 4, "too few years"))
            continue
        *level, level_returns = _unit_root(test, column, True, significance)
        *change, change_returns = _unit_root(test, np.diff(column), False, significance)
        verdict = "I(0) about a trend" if level_returns else "I(1)" if change_returns else "unclear"
        rows.append((name, test, *level, *change, verdict))
    columns = ["series", "test", "level", "level_p_value", "change", "change_p_value", "verdict"]
    return pd.DataFrame(rows, columns=columns)


def _unit_root(
    test: str, values: Floats, trend: bool, significance: float
) -> tuple[float, float, bool]:
    """The statistic, its p-value, and whether the series is taken to return to its line."""
    statistic = _UNIT_ROOT_TESTS[test](values, trend)
    if test == "KPSS":
        rejected = roots.kpss_rejects(statistic, trend, significance)
        return statistic, roots.kpss_p_value(statistic, trend), not rejected
    p_value = roots.unit_root_p_value(statistic, trend)
    return statistic, p_value, p_value < significance


def rank_tests(
    regressions: Sequence[Regression],
    fitted: VecmEstimate,
    choices: Choices,
    bootstrapped: Sequence[Mapping[str, float]],
) -> pd.DataFrame:
    """The rank tests, with a row for each case and rank.

    The test that decides the rank has the plain column names, and the other test follows.
    """
    test, frames = choices.test, []
    (other,) = set(rank.TESTS) - {test}
    for regression in regressions:
        is_fitted_case, ranks = regression.case == fitted.model.case, np.arange(regression.size)
        statistic = regression.statistics[test]
        critical = rank.critical_values(regression, test, choices.significance)
        columns = {
            "case": regression.case.name,
            "rank": ranks,
            "eigenvalue": regression.canonical.eigenvalues,
            test: statistic,
            "scaled": statistic * rank.small_sample_factor(regression),
            "critical_value": critical,
            "p_value": rank.p_values(regression, test),
            "rejected": np.where(statistic > critical, "yes", "no"),
            "used": np.where(is_fitted_case & (ranks == fitted.model.rank), "yes", ""),
            other: regression.statistics[other],
            f"{other}_critical_value": rank.critical_values(
                regression, other, choices.significance
            ),
            f"{other}_p_value": rank.p_values(regression, other),
        }
        if bootstrapped:
            columns["bootstrap_p_value"] = [
                p[test] if is_fitted_case else np.nan for p in bootstrapped
            ]
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def case_tests(regressions: Sequence[Regression], held_rank: int) -> pd.DataFrame:
    """Likelihood-ratio tests of each case within the next, and of NT within QT."""
    named = {regression.case.name: regression for regression in regressions}
    pairs = list(itertools.pairwise(named))
    if "NT" in named and "QT" in named:
        pairs.append(("NT", "QT"))
    tests = {f"{a} within {b}": rank.case_test(named[a], named[b], held_rank) for a, b in pairs}
    return chi_squared({name: test for name, test in tests.items() if test.df}, "hypothesis")


def restriction_tests(fitted: VecmEstimate) -> pd.DataFrame:
    """Likelihood-ratio tests of restrictions, each against the model with none.

    First come those imposed, together and then on beta and on alpha alone. Then each series is
    tested for being out of the relations, and for being weakly exogenous.
    """
    regression, fitted_rank, imposed = fitted.regression, fitted.model.rank, fitted.restriction
    free, tests = Hypothesis().restriction(regression, 0), {}
    if imposed.words:
        tests[f"imposed: {'; '.join(imposed.words)}"] = restriction_test(fitted)
        parts = {
            "beta": replace(free, beta=imposed.beta),
            "alpha": replace(free, alpha=imposed.alpha),
        }
        if all(part.degrees_of_freedom(fitted_rank) for part in parts.values()):
            for name, part in parts.items():
                tests[f"imposed on {name} alone"] = restriction_test(
                    estimate(regression, fitted_rank, part)
                )
    singles = [Hypothesis(exclude=[term]) for term in regression.terms]
    singles += [Hypothesis(exogenous=[name]) for name in regression.series.names]
    for hypothesis in singles:
        # One that the rank or the series' origin cannot support has no row.
        with suppress(InputError):
            single = hypothesis.restriction(regression, fitted_rank)
            tests[single.words[0]] = restriction_test(estimate(regression, fitted_rank, single))
    return chi_squared(tests, "hypothesis")
