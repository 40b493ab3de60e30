"""apci and rpec against published tables, an independent implementation, and real populations."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from xlmort.findings import has, serious
from xlmort.projection.plausibility import IMPLAUSIBLE


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "reference" / "standards"


@pytest.fixture(scope="module")
def independent(folder):
    return json.loads((folder / "prototype.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def annuities(folder):
    return json.loads((folder / "published.json").read_text(encoding="utf-8"))["mp_annuities"]


def wide(folder, name):
    return pd.read_csv(folder / f"{name}-male.csv", index_col=0).rename(columns=int)


def monthly_annuity(basis, age, interest):
    """In 2021, deferred to 62: the yearly annuity less 11/24 of the endowment to its start."""
    life = {"interest": interest, "deferred": max(62 - int(age), 0), "sex": "male"}
    yearly, first = (xm.annuity(basis, int(age), 2021, term=term, **life) for term in (None, 1))
    return yearly - 11 / 24 * first


@pytest.mark.parametrize(
    ("version", "tolerance"), [(2014, 0.0004), (2019, 0.0001), (2020, 0.0001), (2021, 0.0001)]
)
def test_a_published_scales_projected_years(folder, version, tolerance):
    published = wide(folder, f"mp{version}")
    recognised = xm.project_scale(folder / f"mp{version}-male.csv")
    assert_allclose(recognised[published.columns], published, atol=tolerance, rtol=0)
    history = published.loc[:, : 2007 if version == 2014 else version - 4]
    projected = xm.project_scale(history, version=version).set_index("age")
    assert_allclose(projected, published, atol=tolerance, rtol=0)


def test_the_reports_example_of_a_load():
    scale = pd.DataFrame(0.0099, range(20, 121), [2016, 2017])
    loaded = xm.project_scale(scale, {20: 0.0099}, {2020: 0.15}, 2021).set_index("age")
    assert loaded.loc[65, 2020] == pytest.approx(-0.1386, abs=5e-5)


def test_mp2019_from_the_social_security_rates(folder, hmd):
    q, published = wide(folder, "ssa-q"), wide(folder, "mp2019")
    usa = hmd("USA").select((15, 97), (1950, 2017), "male")
    deaths = -np.log1p(-q.to_numpy().T) * usa.exposure
    data = replace(usa, deaths=deaths)
    scale = xm.fit("rpec", data, version=2019).table("scale").set_index("age")
    gaps = (scale.loc[20:, published.columns] - published).abs()
    assert gaps.loc[:, :2005].max(axis=None) < 0.0001 and gaps.max(axis=None) < 0.0004


@pytest.mark.parametrize(("version", "interest"), [(2020, 0.04), (2021, 0.04), (2021, 0.07)])
def test_the_published_annuities_on_pri2012(folder, annuities, version, interest):
    scale = folder / f"mp{version}-male.csv"
    basis = xm.read_basis(folder / "pri2012-male.csv", scale, 2012, "male")
    for age, value in annuities[f"mp{version} at {interest}"].items():
        assert monthly_annuity(basis, age, interest) == pytest.approx(value, abs=0.0001)


@pytest.mark.parametrize("order", [3, 2])
def test_rpec_on_the_usa(folder, independent, annuities, hmd, order):
    expected = independent[f"mp USA male ages 15-97 1950-2019 order {order}"]
    base = {"base": xm.read_basis(folder / "pri2012-male.csv"), "base_year": 2012}
    data = hmd("USA").select(sex="male")
    fit = xm.fit("rpec", data, (15, 97), (1950, 2019), version=2021, order=order, **base)
    scale = fit.table("scale").set_index("age")
    for age, by_year in expected["improvement"].items():
        ours = scale.loc[int(age), list(map(int, by_year))].astype(float)
        assert_allclose(ours, list(by_year.values()), atol=1e-8)
    for age, value in expected["annuity_2021"].items():
        ours = monthly_annuity(fit, age, 0.04)
        assert ours == pytest.approx(value, rel=1e-5)
        if order == 3 and int(age) <= 65:
            assert ours == pytest.approx(annuities["mp2021 at 0.04"][age], rel=0.003)
    assert not serious(fit.warnings)


@pytest.mark.parametrize(
    ("code", "sex", "version", "suffix", "options"),
    [
        ("GBRTENW", "male", 2016, "", {}),
        ("GBRTENW", "male", 2016, ", clean=True", {"clean": True}),
        ("GBR_NP", "female", 2019, "", {}),
        ("GBR_NP", "male", 2022, "", {}),
        ("GBR_NP", "male", 2022, ", weights={}, half_life=1", {"weights": {}, "half_life": 1}),
    ],
)
def test_apci_beside_the_independent_values(independent, hmd, code, sex, version, suffix, options):
    years = version - 40, version
    name = f"apci {code} {sex} ages 20-100 {years[0]}-{version}, settings of {version}{suffix}"
    expected, data = independent[name], hmd(code).select(sex=sex)
    options = {"version": version, "clean": False, "long_term_rate": 0.015, **options}
    fit = xm.fit("apci", data, (20, 100), years, **options)
    assert fit.deviance == pytest.approx(expected["deviance"], rel=1e-6)
    assert fit.describe()["penalty"] == pytest.approx(expected["penalty"], rel=1e-6)
    initial = fit.table("initial_improvements").set_index("age")
    for part in ("age_period", "cohort"):
        ours = initial.loc[list(map(int, expected[part])), part]
        assert_allclose(ours, list(expected[part].values()), atol=1e-8)
    for age, by_year in expected["q"].items():
        assert_allclose(fit.q(int(age), list(map(int, by_year))), list(by_year.values()), 1e-6)
    lower = fit.refit(data, long_term_rate=0.01, addition=0.005)
    for case, value in expected["cohort_e_next_year"].items():
        source = lower if case.endswith("0.005") else fit
        ours = xm.life_expectancy(source, int(case[:2]), version + 1, kind="cohort")
        assert ours == pytest.approx(value, rel=1e-5)


def uk_expectancy(hmd, sex, version, year, **options):
    data = hmd("GBR_NP").select(years=(1900, version), sex=sex)
    fit = xm.fit("apci", data, version=version, long_term_rate=0.015, **options)
    return xm.life_expectancy(fit, 65, year, kind="cohort")


@pytest.mark.parametrize(("sex", "in_the_press"), [("male", 19.8), ("female", 22.4)])
def test_the_change_from_each_version_to_the_next(independent, hmd, sex, in_the_press):
    name = "clean=True: cohort e65 in the next year, and months since the last version"
    for version, (value, months) in independent[f"apci GBR_NP {sex}, {name}"].items():
        year = int(version)
        new, old = (uk_expectancy(hmd, sex, v, year + 1) for v in (year, year - 1))
        assert new == pytest.approx(value, rel=1e-5)
        assert 12 * (new - old) == pytest.approx(months, abs=1e-4)
        if year == 2018:
            assert new == pytest.approx(in_the_press, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("code", ["GBR_NP", "USA", "NLD", "JPN", "FRATNP", "DNK", "ISL"])
def test_real_populations_raise_no_false_alarm(hmd, code):
    apci = xm.fit("apci", hmd(code), long_term_rate=0.015)
    assert apci.converged and not has(apci.warnings, IMPLAUSIBLE)
    if code == "ISL":
        assert ["size_ratio" in warning for warning in serious(apci.warnings)] == [True]
        with pytest.raises(xm.InputError, match="too few deaths"):
            xm.fit("rpec", hmd(code))
        return
    assert not serious(apci.warnings)
    for options in ({"years": (1950, 2019)}, {"years": (1950, 2019), "version": 2014}):
        assert not serious(xm.fit("rpec", hmd(code), **options).warnings)
