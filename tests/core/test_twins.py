"""Each kernel beside the same formula in plain NumPy.

The scoring engine's and ARIMA's twins are statsmodels, and each member's value has the annuities.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, xlogy

from benchmarks import numpy_lee_carter, numpy_saint
from tests.support.known_truth import AGES, both_sexes, experience
from xlmort_core import em, filtering, frailty, gapc, lee_carter, paths, portfolio, scoring, sweep
from xlmort_core.residuals import invert_residuals
from xlmort_core.valuation import WHOLE_LIFE, annuity_values

PATHS = 37
DATA = experience(both_sexes(), 1e6, seed=1)
DEATHS, EXPOSURE = DATA.deaths[1, :8].copy(), DATA.exposure[1, :8].copy()
DESIGN = numpy_saint.design(AGES).T.copy()


@pytest.fixture
def random():
    return np.random.default_rng(1)


def fixed(array):
    """Read-only, as the models pass it, so that the kernel need not be compiled again."""
    array.flags.writeable = False
    return array


def cells(random, years, ages, share=0.4):
    return (axis.copy() for axis in np.nonzero(random.random((years, ages)) < share))


@pytest.mark.parametrize("series", [1, 6])
def test_linear_paths(random, series):
    transition, root = random.normal(0, 0.4, (2, series, series))
    constant, (shocks, indices) = (
        random.normal(size=series),
        random.normal(size=(2, 5, series, PATHS)),
    )
    paths.linear_paths(
        fixed(transition), fixed(constant), root, np.ones(series, bool), shocks, indices
    )
    assert_allclose(indices[1:], constant[:, None] + transition @ indices[:-1] + root @ shocks[:-1])


@pytest.mark.parametrize(("index", "starts"), [(0.0, 1), (0.5, PATHS)])
def test_frailty_rates(random, index, starts):
    theta = np.array([-3, 0.1, -0.01])[:, None] * random.uniform(0.9, 1.1, (9, 3, PATHS))
    background, start = random.uniform(0, 1e-3, (9, PATHS)), random.random((AGES.size, starts))
    start[0] = 0
    baseline = np.exp(DESIGN.T @ theta)
    cumulated = np.zeros_like(baseline)
    cumulated[1] = start
    for t in range(2, 9):
        cumulated[t, 1:] = (cumulated + baseline)[t - 1, :-1]
    expected = (1 + 0.2 * cumulated / (1 - index)) ** (index - 1) * baseline + background[:, None]
    steps, ages = cells(random, 8, AGES.size)
    rates = np.empty((ages.size, PATHS))
    paths.frailty_rates(
        theta, 0, fixed(DESIGN.copy()), background, fixed(start), 0.2, index, steps + 1, ages, rates
    )
    assert_allclose(rates, expected[steps + 1, ages], rtol=1e-12)


@pytest.mark.parametrize(
    ("logit", "terms", "count", "share"),
    [(False, 1, 20, 1), (False, 1, 7, 0.3), (True, 2, 10, 0.9), (False, 2, 0, 0.5)],
)
def test_gapc_rates(random, logit, terms, count, share):
    static, loadings = np.linspace(-3.5, -0.8, 25)[:, None], random.normal(0, 0.05, (terms, 25, 1))
    period, cohort = (
        random.normal(size=(6, terms, PATHS)),
        random.normal(0, 0.02, (30 * (terms - 1), PATHS)),
    )
    shift, factor = random.normal(0, 0.01, (6, 25)), random.uniform(0.95, 1.05, (6, 25))
    shift[5] -= np.linspace(0, 4, 25)
    eta = shift[..., None] + static + loadings[..., 0].T @ period
    eta += cohort[np.arange(6)[:, None] + np.arange(25)[::-1]] if terms > 1 else 0
    mu = -np.log1p(-factor[..., None] * expit(eta)) if logit else factor[..., None] * np.exp(eta)
    odds, centred = mu / (1 - 0.9 * mu), np.arange(count) - (count - 1) / 2
    slope = (centred / max(centred @ centred, 1) @ np.log(odds[:, 25 - count :]))[:, None]
    older = odds[:, -1:] * np.exp(slope * np.arange(1, 16)[:, None])
    expected = np.hstack([mu, np.where(slope > 0, older / (1 + 0.9 * older), mu[:, -1:])])
    years, ages = cells(random, 6, 40, share)
    rates = np.empty((ages.size, PATHS))
    gapc.gapc_rates(
        logit,
        shift,
        factor,
        static,
        loadings,
        period,
        np.ones((25, 1)),
        cohort,
        count,
        0.9,
        years,
        ages,
        rates,
    )
    assert_allclose(rates, expected[years, ages], rtol=1e-12)


@pytest.mark.parametrize(("frequency", "late"), [(1, False), (12, True)])
def test_annuity_values(random, frequency, late):
    mu = np.geomspace(0.01, 0.9, 12)[:, None] * random.uniform(0.8, 1.2, (12, PATHS))
    z = np.vstack([mu, np.tile(mu[-1], (80, 1))])[2:] + 0.02
    within = np.exp(-z[..., None] * (np.arange(frequency) + late) / frequency).mean(axis=2)
    values, one = np.empty((1, PATHS)), np.ones(1, dtype=np.int64)
    annuity_values(
        mu,
        np.arange(12)[None],
        0 * one,
        2 * one,
        one,
        WHOLE_LIFE * one,
        0,
        0.02,
        frequency,
        late,
        values,
    )
    assert_allclose(values[0], (np.exp(z - z.cumsum(axis=0)) * within)[1:].sum(axis=0), rtol=1e-13)


def test_path_liabilities(random):
    rates, rows = random.uniform(0, 0.2, (9, PATHS)), random.integers(0, 9, (5, 3, 2))
    factors, central, singles, pairs = (
        np.array([1, 0.8, 1]),
        *random.random((2, 5, 3)),
        random.random((5, 1)),
    )
    steps = factors[:, None] * (
        central[..., None] - 0.75 * rates[rows[..., 0]] - 0.25 * rates[rows[..., 1]]
    )
    ratios, (found, doubts) = np.exp(steps.cumsum(axis=0) - steps), np.empty((2, PATHS))
    portfolio.path_liabilities(
        rates,
        rows,
        0.25,
        factors,
        central,
        singles,
        pairs,
        np.array([[0, 2]]),
        np.full(3, 4),
        found,
        doubts,
    )
    weighed = singles[..., None] * ratios
    assert_allclose(doubts, (steps[:-1] ** 2 * (weighed[:-1] + weighed[1:])).sum(axis=(0, 1)) / 12)
    assert_allclose(
        found, np.einsum("kn,knp->p", singles, ratios) + pairs[:, 0] @ (ratios[:, 0] * ratios[:, 2])
    )


def test_the_sweep_and_its_last_year_alone():
    expected, rates = numpy_saint.sweep(DEATHS, EXPOSURE, AGES, 0.15)
    parameters = np.tile([-2.5, 0.1, 0.0, 0.0], (8, 1))
    baseline, cumulated, means = np.ones((3, *DEATHS.shape))
    arrays = parameters, baseline, cumulated, means
    assert sweep.sweep(
        DESIGN, DEATHS, EXPOSURE, np.ones(8, bool), 0.15, 0.0, True, False, 0, *arrays
    )
    assert_allclose(means * baseline + parameters[:, 3:], rates, rtol=1e-6)
    deviance = 2 * np.sum(xlogy(DEATHS, DEATHS / (EXPOSURE * rates)) - DEATHS + EXPOSURE * rates)
    assert scoring.poisson_deviance(DEATHS, EXPOSURE, rates) == pytest.approx(deviance)

    resumed, converged = [np.repeat(a[None, 6:7], 2, axis=1) for a in arrays], np.zeros(1, bool)
    data = DESIGN, np.repeat(DEATHS[6:7], 2, axis=0), EXPOSURE[6:].copy(), np.ones(2, bool)
    sweep.sweeps_of_last_year(*data, 0.15, 0.0, True, DEATHS[7:], *resumed, converged)
    assert converged[0]
    assert_allclose(resumed[0][0, 1], expected[7], rtol=1e-5)


def test_the_steps_of_em_and_the_oldest_ages(random):
    baseline, level = (
        np.exp(np.tile([-2.6, 0.1, -0.01], (8, 1)) @ DESIGN),
        random.uniform(4e-4, 6e-4, 8),
    )
    cumulated, means, share = np.empty((3, *DEATHS.shape))
    em.split_deaths(DEATHS, EXPOSURE, baseline, level, 0.15, 0.0, cumulated, means, share)
    selective = DEATHS / EXPOSURE - level[:, None]
    assert_allclose(cumulated[0, 1:], selective[0, :-1].cumsum())
    assert_allclose(cumulated[1:, 1:], (cumulated + selective)[:-1, :-1])
    rates = np.exp(-0.15 * cumulated) * baseline + level[:, None]
    assert_allclose(share, DEATHS * (1 - level[:, None] / rates))
    step = (DEATHS / rates - EXPOSURE).sum(axis=1) / (DEATHS / rates**2).sum(axis=1)
    em.refit_background(DEATHS, EXPOSURE, baseline, means, moved := level.copy())
    assert_allclose(moved, level + step)

    totals, extended = np.empty((2, *DEATHS.shape))
    frailty.extend_to_old_ages(cumulated[:, :70].copy(), baseline, 0.15, 0.0, totals, extended)
    assert_allclose(extended, 1 / (1 + 0.15 * totals))
    assert_allclose(extended[:, :70], means[:, :70])
    assert_allclose(np.diff(totals)[:, 69:], baseline[:, 69:-1])


def test_lee_carter_for_replicates_and_for_trials(random):
    start = np.log(DEATHS.sum(0) / EXPOSURE.sum(0)), np.ones(AGES.size), np.linspace(0.07, -0.07, 8)
    base = numpy_lee_carter.refit(DEATHS, EXPOSURE, *start)
    deaths = np.tile(DEATHS, (PATHS, 1, 1))
    deaths[:, -1] = random.poisson(deaths[:, -1])
    expected = [
        a + np.outer(k, b)
        for a, b, k in (numpy_lee_carter.refit(d, EXPOSURE, *base) for d in deaths)
    ]

    (a, b, k), converged = (np.tile(part, (PATHS, 1)) for part in base), np.zeros(PATHS, bool)
    lee_carter.refit_each(deaths, EXPOSURE, a, b, k, converged)
    assert converged.all()
    assert_allclose(a[:, None] + k[..., None] * b[:, None], expected, atol=1e-6)
    a, b, k = (np.repeat(part[:, None], PATHS, 1) for part in base)
    earlier = (DEATHS * (np.arange(8) < 7)[:, None]).T.copy()
    last = deaths[:, -1].T.copy()
    assert lee_carter.refit_with_year(earlier, EXPOSURE.T.copy(), last, a, b, k).all()
    assert_allclose((a + k[:, None] * b).transpose(2, 0, 1), expected, atol=1e-5)


@pytest.mark.parametrize("warm_up", [0.0, 1.0])
def test_the_level_filters(random, warm_up):
    spans, values, drift = (
        np.array([1, 3, 1, 1]),
        random.normal(size=(5, PATHS)),
        random.normal(size=PATHS),
    )
    used, level, errors = 0.3 / (1 - warm_up * 0.7 ** np.arange(2, 6)), values[0], []
    for span, gain, observed in zip(spans, used, values[1:], strict=True):
        level = 0.9**span * level + drift * (1 - 0.9**span) / 0.1
        errors.append((observed - level) / np.sqrt(1 + (span - 1) * 0.09))
        level = level + gain * (observed - level)
    levels, found = np.empty((1, PATHS)), np.empty((4, 1, PATHS))
    filtering.filter_levels(
        spans, values, 0.9 * np.eye(PATHS), drift, np.array([0.3]), used[:, None], levels, found
    )
    assert_allclose([levels[0], *found[:, 0]], [level, *errors])
    each = np.full(PATHS, 0.3), np.full(PATHS, warm_up)
    filtering.filter_many(spans, values, 0.9, drift, *each, *(found := np.empty((2, PATHS))))
    assert_allclose(found, [level, np.square(errors).sum(axis=0)])


def test_residuals_are_inverted(random):
    expected, residuals = random.uniform(20, 900, PATHS), random.normal(size=PATHS)
    invert_residuals(False, residuals, 10 * expected, expected, deaths := np.empty(PATHS))
    sizes = np.sqrt(2 * (xlogy(deaths, deaths / expected) - deaths + expected))
    assert_allclose(np.sign(deaths - expected) * sizes, residuals, atol=1e-7)
