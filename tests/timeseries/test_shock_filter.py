import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from xlmort.timeseries.level_filter import LevelFilter
from xlmort.timeseries.shock_filter import ShockFilter, Shocks

YEARS = np.arange(2000, 2016)
VALUES = np.random.default_rng(1).normal(size=(YEARS.size, 2)).cumsum(axis=0)
DRIFT = np.array([0.1, -0.2])


def covariances(shocks, gain):
    """Of the level, the excess and the observations, as sums of independent unit draws."""
    since = YEARS[:, None] - YEARS
    after, size = since >= 0, 6**0.5 * shocks.among(YEARS)
    steps = after * np.where(YEARS[0] < YEARS, gain, 0.0)
    none = np.zeros_like(steps)
    # The first observation fixes the level but for that year's passing noise.
    start = np.full((YEARS.size, 1), (gain * (1 - gain)) ** 0.5)
    level = np.hstack([start, steps, shocks.kept * after * size, none])
    fading = (1 - shocks.kept) * after * size * shocks.decay ** np.abs(since)
    excess = np.hstack([0 * start, none, fading, none])
    passing = np.hstack([0 * start, none, none, (1 - gain) ** 0.5 * np.eye(YEARS.size)])
    return level, excess, level + excess + passing


@given(
    st.sets(st.integers(2001, 2015), max_size=4),
    st.sets(st.integers(1, 14), max_size=3),
    *[st.floats(0.05, 0.95)] * 3,
)
def test_it_is_the_conditional_mean_given_all_the_years(listed, gaps, gain, decay, kept):
    shocks, seen = Shocks(tuple(sorted(listed)), decay, kept), np.delete(np.arange(16), list(gaps))
    level, excess, observed = covariances(shocks, gain)
    states, observed = np.array([level[-1], excess[-1]]), observed[seen[1:]]
    weights = np.linalg.solve(observed @ observed.T, observed @ states.T).T
    line = VALUES[0] + (YEARS - YEARS[0])[:, None] * DRIFT
    expected = weights @ (VALUES - line)[seen[1:]] + [line[-1], 0 * DRIFT]
    found = ShockFilter(YEARS[seen], VALUES[seen], DRIFT, shocks).level_and_excess(gain)
    assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("gain", [0.25, 1.0])
def test_without_shocks_it_is_the_level_filter(gain):
    ours = ShockFilter(YEARS, VALUES, DRIFT, Shocks((), 0.75, 0.0))
    plain = LevelFilter(YEARS, VALUES, np.eye(2), DRIFT)
    assert_allclose(ours.level_and_excess(gain), [plain.level(gain), [0, 0]], atol=1e-12)
    assert_allclose(ours.errors(gain), plain.errors(gain))
    assert ours.best_gain(np.ones((2, 1))) == plain.best_gain(np.ones((2, 1)))
    assert ours.uncertainty(gain, 0.6)[0, 0] == pytest.approx(plain.level_uncertainty(gain, 0.6))


def test_its_uncertainty_is_that_of_its_errors_under_another_gain():
    shocks = Shocks((2012, 2013), 0.75, 0.2)
    level, excess, observed = covariances(shocks, 0.6)
    found = ShockFilter(YEARS, observed, np.zeros(1), shocks)
    errors = np.array(found.level_and_excess(0.25)) - [level[-1], excess[-1]]
    assert_allclose(found.uncertainty(0.25, 0.6), errors @ errors.T)


@pytest.mark.parametrize(
    ("listed", "last"), [((2012, 2013), 2011), ((2008, 2015), 2007), ((2002, 2015), 2014)]
)
def test_the_drift_ends_before_the_first_shock_unless_that_is_too_early(listed, last):
    assert YEARS[Shocks(listed, 0.75, 0.0).drift_rows(YEARS)].tolist() == [2000, last]
