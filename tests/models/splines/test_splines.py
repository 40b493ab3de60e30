"""P-splines against SciPy, statsmodels and dense algebra; and graduation by them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xlmort as xm
from tests.support.known_truth import with_deaths
from xlmort.models.splines.axes import Axis, Shape, differences
from xlmort.models.splines.curves import smooth_curves
from xlmort.models.splines.graduated import Settings, graduated
from xlmort.models.splines.surfaces import Part, Smoother, smooth_surface
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate

AGES, YEARS = np.arange(40.0, 91), np.arange(2001.0, 2013)
AXIS, ACROSS = Axis(40, 90, 8), Axis(2001, 2012, 3)


@pytest.fixture(scope="module")
def cells(denmark):
    men = denmark.select("40-90", "2001-12", "male")
    return men.deaths[0], men.exposure[0]


def test_the_basis_is_scipys_and_spans_the_ages_widened_by_one_per_cent():
    from scipy.interpolate import BSpline

    knots = 39.5 + 51 / 8 * np.arange(-3, 12)
    wanted = BSpline.design_matrix(AGES, knots, 3).toarray()
    assert AXIS.design(AGES) == pytest.approx(wanted, abs=1e-12)


def test_no_smoothing_is_a_glm_on_the_basis_and_endless_smoothing_is_gompertz(cells):
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    deaths, exposure = (array[-1:] for array in cells)
    for smoothing, design in ((1e-9, AXIS.design(AGES)), (1e12, np.vander(AGES, 2))):
        glm = GLM(deaths[0], design, Poisson(), exposure=exposure[0]).fit()
        curves = smooth_curves(deaths, exposure, AGES, AXIS, [smoothing])
        assert curves.log_rates(AGES)[0] == pytest.approx(design @ glm.params, abs=1e-6)
        assert curves.dimension[0] == pytest.approx(design.shape[1], abs=1e-4)
        assert curves.deviance[0] == pytest.approx(glm.deviance, abs=1e-3)
        errors = np.sqrt(np.diag(design @ glm.cov_params() @ design.T))
        assert curves.standard_errors(AGES)[0] == pytest.approx(errors, rel=1e-4)


def test_a_firm_shape_is_the_constrained_optimum(cells):
    from scipy.optimize import LinearConstraint, minimize

    deaths, exposure = (array[-1] for array in cells)
    design, bends = AXIS.design(AGES), differences(AXIS.size, 2)

    def loss(a):
        expected = exposure * np.exp(design @ a)
        value = expected.sum() - deaths @ design @ a + 5 * ((bends @ a) ** 2).sum()
        return value / 1e3, ((expected - deaths) @ design + 10 * bends.T @ bends @ a) / 1e3

    concave = LinearConstraint(bends, ub=0)
    start = -10 + 0.09 * AXIS.centres
    best = minimize(loss, start, jac=True, constraints=concave, tol=1e-14)
    free, held = (
        smooth_curves(deaths[None], exposure[None], AGES, AXIS, [10], shapes).log_rates(AGES)[0]
        for shapes in ([], [Shape(2, -1, weight=1e10)])
    )
    assert held == pytest.approx(design @ best.x, abs=1e-4)
    assert np.abs(held - free).max() > 0.05


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.floats(-2, 5), st.sampled_from([(1, 1), (2, 1), (2, -1)]))
def test_a_curve_keeps_the_deaths_and_any_shape(seed, power, shape):
    random = np.random.default_rng(seed)
    exposure = random.uniform(100, 900, (3, AGES.size))
    deaths = random.poisson(exposure * np.exp(-5 + np.sin(AGES / 6))) * 1.0
    firm = Shape(*shape, weight=1e10, first=60)
    curves = smooth_curves(deaths, exposure, AGES, AXIS, [10**power], [firm])
    logs = curves.log_rates(AGES)
    assert curves.converged.all()
    assert (exposure * np.exp(logs)).sum(axis=1) == pytest.approx(deaths.sum(axis=1), rel=1e-6)
    assert (firm.sign * np.diff(logs[:, AGES >= 60], firm.order) > -1e-6).all()


def test_each_year_takes_its_own_best_smoothing_and_goes_straight_on(cells):
    grid, wide = 10.0 ** np.arange(-1, 6), Axis(40, 120, 16)
    together = smooth_curves(*cells, AGES, wide, grid)
    each = [smooth_curves(*cells, AGES, wide, [smoothing]) for smoothing in grid]
    scores = [curve.deviance + np.log(AGES.size) * curve.dimension for curve in each]
    assert together.smoothing.tolist() == grid[np.argmin(scores, axis=0)].tolist()
    assert len(set(together.smoothing)) > 1
    assert np.abs(np.diff(together.log_rates(np.arange(101.0, 121)), 2)).max() < 1e-8


def test_a_surface_solves_the_equations_of_the_dense_kronecker_product(cells):
    deaths, exposure = cells[0].copy(), cells[1]
    deaths[4] = np.nan
    fitted = smooth_surface(deaths, exposure, YEARS, AGES, Part(AXIS, ACROSS, 10, 100))
    design, a = np.kron(ACROSS.design(YEARS), AXIS.design(AGES)), fitted.surfaces[0].coefficients
    by_age = np.kron(np.eye(ACROSS.size), differences(AXIS.size, 2))
    by_year = np.kron(differences(ACROSS.size, 2), np.eye(AXIS.size))
    penalty = 10 * by_age.T @ by_age + 100 * by_year.T @ by_year
    expected = (exposure * np.isfinite(deaths)).ravel() * np.exp(design @ a.ravel())
    score = (np.nan_to_num(deaths).ravel() - expected) @ design
    assert score == pytest.approx(penalty @ a.ravel(), abs=1e-5)
    gram = design.T @ (design * expected[:, None])
    inverse = np.linalg.inv(gram + penalty)
    assert fitted.dimension() == pytest.approx(np.trace(inverse @ gram))
    shown = graduated(deaths, exposure, YEARS, AGES, Settings(10, 100, 6, ()))
    kronecker = np.kron(Axis(2001, 2012, 2).design(YEARS), AXIS.design(AGES))
    coarse = smooth_surface(deaths, exposure, YEARS, AGES, Part(AXIS, Axis(2001, 2012, 2), 10, 100))
    assert shown.errors.ravel() ** 2 == pytest.approx(
        np.diag(kronecker @ coarse.covariance() @ kronecker.T)
    )


def test_the_search_for_a_surfaces_smoothings_finds_the_best_of_the_grid(cells):
    grid, part = (0.1, 10.0, 1e3, 1e5), Part(AXIS, ACROSS, 1e5, 0.1)

    def bic(pair):
        fitted = smooth_surface(*cells, YEARS, AGES, Part(AXIS, ACROSS, *pair))
        return fitted.deviance + np.log(cells[0].size) * fitted.dimension()

    chosen = smooth_surface(*cells, YEARS, AGES, part, grid, grid).parts[0]
    best = min(((a, b) for a in grid for b in grid), key=bic)
    assert (chosen.age_smoothing, chosen.year_smoothing) == best


def test_a_sum_of_surfaces_gives_back_two_planes():
    trend = -0.02 * (YEARS[:, None] - 2001)
    true = np.exp([4 - 0.2 * AGES + 3 * trend, -10 + 0.09 * AGES + trend]) * [
        [AGES <= 70],
        [AGES > 0],
    ]
    parts = [Part(AXIS, ACROSS, 1e4, 1e4, last_age=70), Part(AXIS, Axis(2001, 2012, 5), 1e4, 1e4)]
    exposure = np.full(true[0].shape, 1e5)
    smoother = Smoother(true.sum(axis=0) * exposure, exposure, YEARS, AGES, parts)
    smoother.fit([-0.1 * AXIS.centres, -9 + 0.08 * AXIS.centres])
    assert smoother.converged and smoother.rates == pytest.approx(true, rel=1e-4)


def test_smoothings_are_those_of_an_independent_program(hmd, shared):
    wanted = pd.read_csv(shared / "reference" / "distributions" / "stad-parameters.csv")
    data = hmd("JPN").select("30-110", "1980-2014", "female")
    arrays, rising = (data.deaths[0], data.exposure[0], data.ages + 0.5), Shape(1, 1, 0.1, 1e4)
    curves = smooth_curves(*arrays, Axis(30.5, 120.5, 30), np.logspace(-1, 6, 15), [rising])
    powers = wanted.query("population == 'JPN'")["log10_lambda"]
    assert np.log10(curves.smoothing) == pytest.approx(powers.to_numpy())


def test_a_graduation_pools_its_years_and_is_a_basis(fund, tmp_path):
    table = xm.graduate(fund, "55-98", "2008-12", exclude_years=2010)
    rows, raw = table.table("rates", sex="male"), fund.select("55-98", "2008-12", "male")
    assert rows["deaths"].tolist() == raw.deaths[0, [0, 1, 3, 4]].sum(axis=0).tolist()
    assert rows["fitted"] @ rows["exposure"] == pytest.approx(rows["deaths"].sum())
    assert table.rate(rows["age"], sex="male").tolist() == rows["fitted"].tolist()
    assert table.name.endswith("2008-2009, 2011-2012") and "Ages 99-120" in table.warnings[-1]
    xm.save(table, tmp_path / "table")
    assert (xm.load(tmp_path / "table").rates == table.rates).all()
    handle = 'MORT_GRADUATE(MORT_SAMPLE("fund"), "55-98", "2008-12", , , , , , 2010)'
    in_cell = evaluate(f'=MORT_RATE({handle}, 70, , "male")', {}, Dispatcher())
    assert in_cell == [[table.rate(70, sex="male")]]


def test_the_band_holds_the_true_rates_about_as_often_as_it_says(fund):
    men = fund.select("55-98", 2012, "male")
    true = np.exp(-10.5 + 0.1 * men.ages)
    deaths = np.random.default_rng(1).poisson(true * men.exposure[0], (60, 1, true.size)) * 1.0
    strata = tuple(men.strata[0]._replace(group=str(i)) for i in range(60))
    many = replace(men, strata=strata, deaths=deaths, exposure=men.exposure.repeat(60, axis=0))
    rows, true = xm.graduate(many, smoothing=1e4).table("rates"), np.tile(true, 60)
    assert 0.93 < ((rows["low_95"] < true) & (true < rows["high_95"])).mean() < 0.99


def test_infants_keep_their_own_rate(denmark):
    rows = xm.graduate(denmark, "0-40").table("rates", sex="female")
    assert rows["fitted"][0] == pytest.approx(rows["observed"][0])
    assert rows["fitted"][1] < rows["fitted"][0] / 5


def test_a_surface_fills_an_excluded_year_and_then_stands_still(denmark):
    women = denmark.select("0-50", "1995-2012", "female")
    spoilt = with_deaths(women, lambda deaths, _: deaths[:, 10].fill(500))
    table, clean = (xm.graduate(d, by_year=True, exclude_years=2005) for d in (spoilt, women))
    assert (table.rates == clean.rates).all()
    assert (table.rate([0, 45], 2000) > table.rate([0, 45], 2005)).all()
    assert table.rate(45, 2030) == table.rate(45, 2012) and "ends in 2012" in table.warnings[-1]


def test_doubts_are_said_and_a_shape_mends_a_fall(denmark):
    men = denmark.select("60-98", 2012, "male")
    dented = with_deaths(men, lambda deaths, _: deaths[..., -5:].fill(3))
    assert "falls with age at" in " ".join(xm.graduate(dented).warnings)
    mended = xm.graduate(dented, shape="rising")
    assert (np.diff(np.log(mended.rates)) > -1e-6).all()
    assert "falls" not in (warnings := " ".join(mended.warnings)) and "has dispersion" in warnings
    children = xm.graduate(denmark, "1-20", smoothing=0.01, spacing=1)
    assert "factor of two" in " ".join(children.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ages": "60-62"}, "deaths at 3 of the ages"),
        ({"shape": "risng"}, "Did you mean 'rising'"),
        ({"shape": "rising 60"}, "first and last age"),
        ({"shape": "rising 0-30", "ages": "60-90"}, "outside the ages"),
        ({"year_smoothing": 10}, "set by_year"),
        ({"by_year": True, "years": "2011-12"}, "too few years"),
        ({"by_year": True, "spacing": 1}, "Widen the spacing"),
        ({"smoothing": 0}, "smoothing must be"),
        ({"method": "kannisto-blend", "years": "2010-12"}, "one year"),
    ],
)
def test_refusals(denmark, options, message):
    with pytest.raises(xm.InputError, match=message):
        xm.graduate(denmark, **options)
