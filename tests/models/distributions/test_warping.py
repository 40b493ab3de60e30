import numpy as np
import pytest
from scipy.optimize import minimize

from xlmort.actuarial.peaks import peak_ages
from xlmort.models.distributions.curves import DeathCurve, aligned_mean, fine_ages, log_densities
from xlmort.models.distributions.scoring import differenced, fit_rows
from xlmort.models.distributions.warping import Standard, plain_warps, rates_of
from xlmort.models.likelihood import deviances

FINE = fine_ages(30)
WARP = np.array([[1.7, 1.1, 0.004, 0.0001, 1.2]])


def gompertz(ages, mode, scale=10.0):
    return (ages - mode) / scale - np.log(scale)


@pytest.fixture(scope="module")
def standard():
    return Standard(DeathCurve(FINE, log_densities(gompertz(FINE, 85))), 85.0, 30)


def test_the_mode_of_a_gompertz_law_is_found_between_the_points_of_the_grid():
    modes = np.array([71.234, 85.0, 93.871, 20.0, 130.0])
    peaks = peak_ages(FINE, log_densities(gompertz(FINE, modes[:, None])))
    assert peaks[:3] == pytest.approx(modes[:3], abs=1e-3)
    assert np.isnan(peaks[3:]).all()


def test_a_curve_interpolates_and_goes_straight_on():
    curve, at = DeathCurve(FINE, np.sin(FINE / 9)), np.array([31.234, 77.777, 120.49])
    assert curve(at) == pytest.approx(np.sin(at / 9), abs=1e-6)
    assert curve.slope(at) == pytest.approx(np.cos(at / 9) / 9, abs=1e-5)
    ends, beyond = FINE[[0, -1]], np.array([-20.0, 25.0])
    straight = np.sin(ends / 9) + beyond * np.cos(ends / 9) / 9
    assert curve(ends + beyond) == pytest.approx(straight, abs=2e-4)


def test_the_standard_is_the_mean_of_the_aligned_curves():
    modes = np.array([80.0, 83.0])
    curves = -np.array([[0.01], [0.02]]) * (FINE - modes[:, None]) ** 2
    squares, inside = (FINE - 80) ** 2, FINE < 117
    geometric, arithmetic = (aligned_mean(FINE, curves, modes, g)[inside] for g in (True, False))
    assert geometric == pytest.approx(-0.015 * squares[inside])
    both = (np.exp(-0.01 * squares) + np.exp(-0.02 * squares)) / 2
    assert np.exp(arithmetic) == pytest.approx(both[inside])
    partly = aligned_mean(FINE, curves, modes, True, np.array([FINE < 100, FINE < 63]))
    assert np.interp([50, 70], FINE, partly) == pytest.approx([-13.5, -1.0])
    assert np.isnan(partly[FINE > 100.1]).all()


@pytest.mark.parametrize(("shift", "slope"), [(0.0, 1.0), (3.3, 1.0), (-2.0, 1.25)])
def test_a_straight_warp_of_gompertz_is_gompertz(standard, shift, slope):
    rates = standard.rates(plain_warps(np.array(shift), slope, slope))
    z = (np.arange(30, 151) + 0.5 - 85 - shift) * slope / 10
    alive = np.cumsum(np.exp(z - np.exp(z))[::-1])[::-1]
    assert rates[15:70] == pytest.approx(np.log(alive[15:70] / alive[16:71]), rel=1e-4)


def test_rates_do_not_depend_on_the_scale_of_deaths_or_on_younger_ages(standard):
    logs = standard.curve(standard.warped(WARP))
    assert rates_of(logs - 5000) == pytest.approx(rates_of(logs), rel=1e-9)
    assert (standard.rates(WARP, 70) == standard.rates(WARP)[:, 40:]).all()


def test_wild_warps_still_give_finite_positive_rates(standard):
    random = np.random.default_rng(1)
    warps = plain_warps(random.normal(0, 30, 200), *np.exp(random.normal(0, 2, (2, 200))))
    rates = standard.rates(warps)
    assert (np.isfinite(rates) & (rates > 0)).all()


def test_the_gradient_is_that_of_the_rates(standard):
    scale = np.array([1, 1, 1e-2, 1e-4, 1])
    numerical = differenced(lambda v, rows: standard.rates(v * scale))(WARP / scale, None)[1]
    exact = standard.gradients(WARP, range(5))[1] * scale[:, None]
    assert exact == pytest.approx(numerical, abs=1e-5)


def test_a_known_warp_is_recovered(standard):
    exposure = np.full((1, 75), 1e4)
    deaths = exposure * standard.rates(WARP)[:, :75]
    warp, converged = standard.fit(plain_warps(np.zeros(1)), range(5), deaths, exposure)
    assert converged.all()
    assert warp == pytest.approx(WARP, rel=1e-3)


def test_the_penalised_fit_is_scipys_minimum():
    x, exposure = np.linspace(-1, 1, 9), np.full((1, 9), 50.0)
    deaths = np.random.default_rng(2).poisson(exposure * np.exp(x - 2)).astype(float)
    centre, precision = np.array([[-1.0, 0.0]]), np.array([[9.0, 2.0], [2.0, 4.0]])

    def rates(v, rows=None):
        return np.exp(v[:, :1] + v[:, 1:] * x)

    def loss(v):
        penalty = (v - centre[0]) @ precision @ (v - centre[0])
        return deviances("log", deaths, exposure, exposure * rates(v[None])).sum() + penalty

    start = np.array([[-9.0, 3.0]])
    estimates, converged = fit_rows(
        differenced(rates), start, deaths, exposure, (centre, precision)
    )
    assert converged.all()
    assert estimates[0] == pytest.approx(minimize(loss, centre[0]).x, abs=1e-4)
