"""The aggregated regression, the trend in shares, and the mixture."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog, lsq_linear, minimize

import xlmort as xm
from xlmort.studies.causal.compositions import from_ilr, ilr
from xlmort.studies.causal.mixture import gaussian_mixture
from xlmort.studies.causal.simplex import on_simplex


@pytest.fixture(scope="module")
def cases(shared):
    return json.loads((shared / "reference/aggregated-causal/cases.json").read_text("utf-8"))


def matrix(report, column="probability"):
    table = report.table("conditionals")
    return table[column].to_numpy().reshape(table["given"].nunique(), -1)


def said(report, words):
    return any(words in warning for warning in report.warnings)


def noisy(seed, count=30, parents=3, levels=3, noise=0.1):
    random = np.random.default_rng(seed)
    p = random.dirichlet([4] * parents, count)
    b = random.dirichlet([0.7] * levels, parents)
    return p, (1 - noise) * p @ b + noise * random.dirichlet([1] * levels, count), b


def test_the_regression_matches_quadprog_and_warns_of_its_boundary(cases):
    case = cases["regression"]
    p = pd.DataFrame(case["P"], case["populations"], case["parent_levels"])
    y = pd.DataFrame(case["Y"], case["populations"], case["child_levels"])
    report = xm.aggregated_regression(p, y[::-1])
    assert_allclose(matrix(report), case["estimate"], rtol=0, atol=1e-6)
    assert said(report, "0 or 1") and said(report, "can be badly wrong")
    assert matrix(report, "goodman").min() < 0
    assert_allclose(matrix(report, "goodman").sum(axis=1), 1)
    logits = xm.aggregated_regression(p, y, "softmax")
    assert_allclose(matrix(logits), case["estimate"], atol=1e-4)
    assert matrix(logits).min() > 0 and said(logits, "0 or 1")


@pytest.mark.parametrize("method", ["constrained", "softmax", "goodman"])
def test_exact_shares_return_their_link(method):
    p, _, b = noisy(1)
    report = xm.aggregated_regression(p, p @ b, method)
    assert_allclose(matrix(report), b, rtol=0, atol=1e-9)
    assert (matrix(report, "lower_bound") <= b).all() and (b <= matrix(report, "upper_bound")).all()
    assert len(report.warnings) == 1 and report.headlines["rank"] == 3
    assert report.headlines["condition number"] == pytest.approx(np.linalg.cond(p))
    assert_allclose(report.table("parent_shares")["lowest"], p.min(axis=0))


@pytest.mark.parametrize("seed", range(12))
def test_the_solver_is_at_least_as_good_as_slsqp(seed):
    p, y, b = noisy(seed, 7, 4, 3, 0.5)
    low, high = (b * 0.4, 0.3 + 0.7 * b) if seed % 2 else (b * 0, b * 0 + 1)
    ours = on_simplex(p, y, low, high)
    other = minimize(
        lambda x: np.square(p @ x.reshape(b.shape) - y).sum(),
        b.ravel(),
        method="SLSQP",
        bounds=list(zip(low.flat, high.flat, strict=True)),
        constraints={"type": "eq", "fun": lambda x: x.reshape(b.shape).sum(axis=1) - 1},
        tol=1e-14,
    )
    assert np.square(p @ ours - y).sum() <= other.fun + 1e-12
    assert_allclose(ours.ravel(), other.x, atol=1e-4)
    assert_allclose(ours.sum(axis=1), 1, atol=1e-12)
    assert (low <= ours).all() and (ours <= high).all()


def test_two_levels_are_bounded_least_squares_with_weights_and_a_penalty():
    p, y, _ = noisy(3, 5, 6, 2, 0.6)
    weights = np.array([0.5, 1, 2, 0.5, 1])
    with pytest.raises(xm.InputError, match=r"not identified.*rank 5"):
        xm.aggregated_regression(p, y)
    report = xm.aggregated_regression(p, y, weights=1e6 * weights, penalty=1e-4)
    design = np.vstack([np.sqrt(weights)[:, None] * p, 0.01 * np.eye(6)])
    target = [*np.sqrt(weights) * y[:, 0], *[0.01 * np.average(y[:, 0], weights=weights)] * 6]
    assert_allclose(matrix(report)[:, 0], lsq_linear(design, target, (0, 1), "bvls").x, atol=1e-8)
    assert said(report, "the penalty decides")


def test_the_bounds_are_the_extremes_of_every_possible_cross_table():
    p, y = np.array([[0.7, 0.3], [0.2, 0.8]]), np.array([[0.6, 0.4], [0.35, 0.65]])
    report = xm.aggregated_regression(p, y)
    margins = np.vstack([np.kron(np.eye(2), [1, 1]), np.kron([1, 1], np.eye(2))])
    for k, row in report.table("conditionals").iterrows():
        ends = [
            [
                s * linprog(s * np.eye(4)[k], A_eq=margins, b_eq=[*a, *b]).fun / a[k // 2]
                for a, b in zip(p, y, strict=True)
            ]
            for s in (1, -1)
        ]
        assert [row.lower_bound, row.upper_bound] == pytest.approx([max(ends[0]), min(ends[1])])


def test_the_bounds_bind_when_asked_and_are_dropped_when_empty():
    p = np.array([[0.9, 0.1], [0.6, 0.4], [0.5, 0.5], [0.4, 0.6]])
    y = np.array([[0.95, 0.05], [0.6, 0.4], [0.6, 0.4], [0.6, 0.4]])
    free, bounded = (xm.aggregated_regression(p, y, bounded=flag) for flag in (False, True))
    assert matrix(free)[0, 1] > 0.05 / 0.9 or matrix(free)[1, 1] > 0.5
    assert matrix(bounded)[:, 1] == pytest.approx([0.05 / 0.9, 0.5])
    assert said(free, "outside its Duncan-Davis") and not said(bounded, "outside")
    p, y = [[0.9, 0.1], [0.8, 0.2], [0.1, 0.9]], [[0.9, 0.1], [0.1, 0.9], [0.5, 0.5]]
    dropped = xm.aggregated_regression(p, y, bounded=True)
    assert said(dropped, "bounds are dropped")
    assert_allclose(matrix(dropped), matrix(xm.aggregated_regression(p, y)))


def test_a_link_is_recovered_and_its_interval_is_as_wide_as_its_error():
    truth, found = np.array([0.1, 0.3, 0.6]), []
    for seed in range(20):
        random = np.random.default_rng(seed)
        p = random.dirichlet([2, 2, 2], 200)
        chance = (p * (truth + random.uniform(-0.05, 0.05, p.shape))).sum(axis=1)
        y = np.column_stack([chance, 1 - chance])
        found.append(matrix(xm.aggregated_regression(p, y))[:, 0])
    assert np.abs(found - truth).max() < 0.025
    one, again = (xm.aggregated_regression(p, y, replicates=150, seed=4) for _ in range(2))
    assert one.table("conditionals").equals(again.table("conditionals"))
    assert_allclose((matrix(one, "high_95") - matrix(one, "low_95")) / 3.92, 0.006, rtol=0.35)


def test_a_first_level_that_everybody_has_is_not_taken_for_labels():
    report = xm.aggregated_regression([[0.5, 0.5], [0.2, 0.8]], [[1.0, 0.0], [1.0, 0.0]])
    assert_allclose(matrix(report), [[1, 0], [1, 0]], atol=1e-12)


def test_separate_parents_are_multiplied_and_blank_populations_left_out():
    a, b = np.random.default_rng(2).uniform(0.1, 0.9, (2, 12))
    chance = 0.1 + 0.2 * a + 0.3 * a * b
    parents = pd.DataFrame({"a=0": 1 - a, "a=1": a, "b=0": 1 - b, "b=1": b})
    child = pd.DataFrame({"c=1": chance, "c=0": 1 - chance})
    child.iloc[3] = np.nan
    report = xm.aggregated_regression(parents, child)
    assert_allclose(matrix(report)[:, 0], [0.1, 0.1, 0.3, 0.6], atol=1e-9)
    assert said(report, "independent") and said(report, "left out: 4")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[2001, 0.5, 0.4]], "shares of a sum to 0.9, not 1, in population 2001"),
        ([[2001, 50, 50]], "Divide percentages"),
        ([[2001, 1.2, -0.2]], r"a=y is '-0.2' in population 2001"),
        ([[2001, 1.0, None]], "a=y is blank"),
        ([[2000, 0.5, 0.5]], "2000 has two rows"),
        ([[None, 0.5, 0.5]], "Name every row"),
        ([["late", 0.5, 0.5]], "to be years, unlike 'late'"),
        ([], "three years or more"),
    ],
)
def test_bad_shares_are_refused_by_name(rows, message):
    with pytest.raises(xm.InputError, match=message):
        xm.share_trend([["year", "a=x", "a=y"], [1999, 0.3, 0.7], [2000, 0.4, 0.6], *rows])


def test_the_components_match_prcomp(cases):
    case = cases["pca"]
    headings = ["bmi={}, smoking={}".format(*part.split(".")) for part in case["parts"]]
    shares = pd.DataFrame(case["X"], [*range(2000, 2017, 2), 2018.6], headings)
    report, fitted = xm.share_trend(shares), xm.share_trend(shares, components=2)
    for ours, name in (
        (report.table("components")["variance_share"], "variance_share"),
        (report.table("scores")["component_1"], "pc1_scores"),
        (report.headlines["score a year"], "pc1_slope_per_year"),
        (ilr(shares.to_numpy())[-1], "ilr_last_row"),
        (report.table("joint")["after"], "last_row_moved_10_years"),
        (fitted.table("joint")["after"], "two_component_fit_moved_10_years"),
    ):
        assert_allclose(
            ours,
            np.array(case[name])[: np.size(ours)] if np.ndim(ours) else case[name],
            rtol=0,
            atol=1e-8,
        )
    assert round(report.headlines["correlation with time"], 2) == 0.97
    margins = report.table("shares").set_index("level")[["before", "after"]]
    assert_allclose(margins.loc["current"], [0.169, 0.133], atol=5e-4)
    assert_allclose(margins.loc[["30to35", "35plus"]].sum(), [0.419, 0.485], atol=5e-4)
    assert_allclose(
        xm.intervention(shares, trend_years=10).table("tables")["after"].sort_values(),
        sorted(case["last_row_moved_10_years"]),
        rtol=0,
        atol=1e-8,
    )


def test_a_trend_ignores_the_order_of_parts_and_years():
    shares = pd.DataFrame(noisy(5, 9, 5)[0], range(2001, 2010), list("abcde"))
    assert_allclose(from_ilr(ilr(shares.to_numpy())), shares, atol=1e-15)
    one, other = xm.share_trend(shares), xm.share_trend(shares.iloc[::-1, [3, 0, 4, 2, 1]])
    assert_allclose(one.table("components"), other.table("components"), atol=1e-12)
    assert_allclose(
        one.table("joint")["after"], other.table("joint").sort_values("outcome")["after"]
    )
    assert_allclose(
        xm.share_trend(shares, 0, population=2003).table("joint")["after"], shares.loc[2003]
    )
    assert said(one, "not a trend") and said(one, "associations are not effects")


def test_a_straight_trend_is_continued_and_a_quadratic_one_filled():
    def shares(times, bend):
        t = np.array(times)[:, None] - 2000.0
        sizes = np.exp([0.05, -0.02, 0] * t + [bend, 0, -bend] * t**2 + [0, 1, 2])
        return pd.DataFrame(sizes / sizes.sum(axis=1, keepdims=True), times, list("abc"))

    years = [2000, 2001, 2004, 2005, 2008]
    report = xm.share_trend(shares(years, 0.0), 7)
    assert_allclose(report.table("joint")["after"], shares([2015], 0.0).iloc[0])
    path = report.table("path").set_index("year")
    assert_allclose(path, shares(path.index, 0.0))
    assert len(report.warnings) == 1
    filled = xm.share_trend(shares(years, 0.003)).table("filled").set_index("year")
    assert_allclose(filled, shares(list(range(2000, 2009)), 0.003))


def test_zeros_become_half_the_smallest_share():
    report = xm.share_trend(
        [["year", "a", "b", "c"], [1, 0.5, 0.4, 0.1], [2, 0.6, 0.36, 0.04], [3, 0.7, 0.3, 0]]
    )
    assert_allclose(report.table("joint")["before"], np.array([0.7, 0.3, 0.02]) / 1.02)
    assert said(report, "1 share of 0 became 0.02")


def test_the_mixture_is_recovered_from_simulated_people():
    random = np.random.default_rng(1)
    p = random.uniform(0.1, 0.9, (200, 1))
    x1 = random.random((200, 2000)) < p
    x2 = 1.5 * x1 + random.normal(0, 1, x1.shape) + random.normal(0, 0.3, p.shape)
    x3 = 0.8 * x1 + 0.5 * x2 + random.normal(0, 0.7, x1.shape) + random.normal(0, 0.1, p.shape)
    people = np.stack([x2, x3], axis=2)
    report = gaussian_mixture(x1.mean(axis=1), people.mean(axis=1), people.var(axis=1))
    links = report.table("links")
    assert (np.abs(links["estimate"] - [1.5, 0.8, 0.5]) < [0.16, 0.16, 0.12]).all()
    assert_allclose(links["standard_error"], [0.04, 0.04, 0.03], atol=0.008)
    assert_allclose(
        [report.headlines[k] for k in ("s2", "s3", "t2", "t3")], [1, 0.7, 0.3, 0.1], atol=0.04
    )
    with pytest.raises(xm.InputError, match="cannot be told apart"):
        gaussian_mixture(p[:, 0], p * [1.5, 1.55], people.var(axis=1))
