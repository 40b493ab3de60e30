"""A base table that improves as another projection does."""

import json

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from xlmort.findings import serious

AGES = np.arange(40, 111)
TABLE = pd.Series(np.minimum(0.0008 * 1.1 ** (AGES - 40), 1), AGES).where(AGES < 110, 1.0)
BOTH = pd.DataFrame({"female": 0.7 * TABLE.iloc[:-1], "male": TABLE.iloc[:-1]})


@pytest.fixture(scope="module")
def trend():
    return xm.fit("lc", xm.sample("denmark"), "55-95")


def test_the_table_moves_in_step_with_the_projection_before_and_after_its_year(trend):
    improving = xm.basis(q=BOTH, improvements=trend, year=2005)
    ages, years = np.arange(55, 105)[:, None], np.array([1974, 1999, 2005, 2012, 2060])
    for sex in BOTH:
        ratio = trend.q(ages, years, sex) / trend.q(ages, 2005, sex)
        expected = BOTH[sex][ages.ravel()].to_numpy()[:, None] * ratio
        np.testing.assert_allclose(improving.q(ages, years, sex), expected, rtol=1e-12)
    assert improving.extent.last_data_year == 2012
    assert {f"Improvements: {warning}" for warning in trend.warnings} <= set(improving.warnings)


def test_a_projection_with_a_constant_fall_is_that_scale():
    falling = xm.basis(q=TABLE[60:] / 2, improvements=0.015, year=2000)
    by_scale = xm.basis(q=TABLE, improvements=0.015, year=2010)
    by_projection = xm.basis(q=TABLE, improvements=falling, year=2010)
    ages = np.arange(40, 121)
    # The last of these years lies past all that the projection holds.
    for year in (2010, 2050, 2175):
        np.testing.assert_allclose(by_projection.q(ages, year), by_scale.q(ages, year), rtol=1e-9)
    assert by_projection.q(110, 2050) == 1
    assert any("Ages 40-99 improve as age 100" in w for w in serious(by_projection.warnings))


def test_the_ratio_may_be_of_mu(trend):
    improving = xm.basis(mu=TABLE, sex="male", improvements=trend, year=2005, improvements_of="mu")
    ratio = trend.rate(90, 2040, "male") / trend.rate(90, 2005, "male")
    assert improving.rate(90, 2040) == pytest.approx(TABLE[90] * ratio, rel=1e-12)


def test_each_path_of_a_simulation_improves_the_table(trend):
    futures = trend.simulate(300, seed=3)
    improving = xm.basis(q=BOTH, improvements=futures, year=2015)
    for age, read_at in ((70, 70), (45, 55)):
        ratio = futures.q(read_at, 2040, "male") / futures.q(read_at, 2015, "male")
        np.testing.assert_allclose(improving.q(age, 2040, "male"), TABLE[age] * ratio, rtol=1e-10)
    central = xm.basis(q=BOTH, improvements=trend, year=2015)
    np.testing.assert_allclose(improving.central().rates, central.rates, rtol=1e-12)


def test_files_for_each_sex_take_one_projection(trend, tmp_path):
    paths = [tmp_path / f"{sex}.csv" for sex in BOTH]
    for sex, path in zip(BOTH, paths, strict=True):
        pd.DataFrame({"age": BOTH.index, "sex": sex, "q": BOTH[sex]}).to_csv(path, index=False)
    expected = xm.basis(q=BOTH, improvements=trend, year=2005)
    np.testing.assert_allclose(xm.read_basis(paths, trend, 2005).rates, expected.rates)
    np.testing.assert_allclose(xm.read_basis(paths[1], trend, 2005).rates, expected.rates[1:])


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"year": None}, "together with the year"),
        ({"year": 1960}, "starts in 1974"),
        ({"q": TABLE}, "does not say which sex"),
        ({"improvements": xm.basis(q=TABLE)}, "same rates in every year"),
        ({"improvements_sign": "negative"}, "is for reading a scale"),
        ({"improvements_group": "Q1"}, "has no groups"),
        ({"improvements": xm.basis(q=TABLE, improvements=0.01, year=1900)}, "ends in 2000"),
        ({"improvements": xm.basis(TABLE, None, "male", "hold", 0.01, 2000)}, "has female rates"),
    ],
)
def test_what_a_projection_cannot_improve_is_refused(trend, arguments, reason):
    with pytest.raises(xm.InputError, match=reason):
        xm.basis(**{"q": BOTH, "improvements": trend, "year": 2005} | arguments)


def test_a_shock_in_the_projection_is_doubted():
    q = pd.DataFrame({year: TABLE * 0.99 ** (year - 2010) for year in range(2010, 2060)})
    q.loc[:100, 2020] *= 1.3
    shocked = xm.basis(q=q)
    doubts = {
        year: " ".join(serious(xm.basis(q=TABLE, improvements=shocked, year=year).warnings))
        for year in (2015, 2020, 2025)
    }
    assert "30% above that of the years around it" in doubts[2020]
    assert "by over 25% in 2020-2021" in doubts[2015]
    assert not doubts[2025]


@pytest.mark.parametrize("years", [[2015], [2021], range(2011, 2040)])
@pytest.mark.parametrize("ages", [[70], range(60, 80), AGES])
def test_a_mistyped_scale_is_refused_or_doubted(years, ages):
    scale = pd.DataFrame(0.005, AGES, range(2011, 2040))
    scale.loc[list(ages), list(years)] = 0.5
    try:
        warnings = serious(xm.basis(q=TABLE, improvements=scale, year=2010).warnings)
    except xm.InputError as refusal:
        warnings = [str(refusal)]
    assert any("a fraction" in warning or "25% or more" in warning for warning in warnings)


def test_the_published_annuities_on_pri2012(shared):
    folder = shared / "reference" / "standards"
    published = json.loads((folder / "published.json").read_text())["mp_annuities"]
    table = folder / "pri2012-male.csv"

    def factors(basis, name):
        ages = np.array(list(published[name]), dtype=int)
        terms = {"frequency": 12, "deferred": np.maximum(62 - ages, 0), "woolhouse": True}
        interest = float(name.split()[-1])
        return xm.annuity(basis, ages, 2021, interest=interest, **terms)

    for name, expected in published.items():
        basis = xm.read_basis(table, folder / f"{name[:6]}-male.csv", 2012, "male")
        np.testing.assert_allclose(factors(basis, name), list(expected.values()), atol=1e-4)
    nation = xm.read(shared / "data" / "hmd" / "USA.csv.gz").select(sex="male")
    refit = xm.fit("rpec", nation, (15, 97), (1950, 2019), version=2021)
    ours = factors(xm.read_basis(table, refit, 2012, "male"), "mp2021 at 0.04")
    np.testing.assert_allclose(ours[:5], list(published["mp2021 at 0.04"].values())[:5], rtol=0.003)
