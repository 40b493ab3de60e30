"""The diagnostic of whether two forecasts keep together."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm


@pytest.fixture(scope="module")
def danes(denmark):
    return denmark.select((60, 89))


@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
@pytest.mark.parametrize(
    ("model", "verdict"),
    [
        ("lc", "not coherent"),
        ("cbd", "not coherent"),
        ("li-lee", "coherent"),
        ("product-ratio", "coherent"),
        ("dynamic-gompertz", "strongly coherent"),
    ],
)
def test_each_model_gets_its_verdict(model, verdict, jump_off, danes):
    report = xm.coherence(xm.fit(model, danes).forecast(30, jump_off))
    assert report.headlines["verdict"] == verdict
    assert ("not coherent" in report.warnings[0]) == (verdict == "not coherent")


def test_separate_lee_carters_part_at_the_difference_of_their_trends(danes):
    women, men = (xm.fit("lc", danes.select(sex=sex)) for sex in danes.sexes)
    trends = [
        f.table("age_parameters")["beta1"] * f.table("dynamics")["drift"][0] for f in (women, men)
    ]
    report, apart = xm.coherence(women, other=men), trends[1] - trends[0]
    assert_allclose(report.table("by_age")["change"], apart, atol=1e-12)
    assert report.headlines["largest yearly change"] == pytest.approx(apart.abs().max())
    assert report.headlines["at age"] == 60 + apart.abs().argmax()
    grid = report.table("log_ratio").set_index("age")
    assert grid.loc[70, 2030] == pytest.approx(np.log(men.rate(70, 2030) / women.rate(70, 2030)))


def test_a_table_that_holds_its_last_year_is_judged_on_its_own_years():
    ages, years = np.arange(60, 100), np.arange(2020, 2061)
    low, high = (
        xm.basis(
            mu=pd.DataFrame(
                np.exp(level + 0.09 * ages[:, None] - fall * (years - 2020)), ages, years
            )
        )
        for level, fall in ((-10.2, 0.01), (-10.0, 0.02))
    )
    found = xm.coherence(low, other=high).headlines
    assert (found["verdict"], found["ages that change order"]) == ("not coherent", "60-89")
    assert found["largest yearly change"] == pytest.approx(0.01)


def test_a_simulated_ratio_spreads_like_a_walk_only_if_it_is_one(danes):
    growth = {}
    for model in ("li-lee", "dynamic-gompertz"):
        paths = xm.fit(model, danes).simulate(2000)
        report = xm.coherence(paths, (70, 71))
        ratios = np.log(paths.rate(71, 2062, "male") / paths.rate(71, 2062, "female"))
        assert report.table("spread")["sd"].iloc[-1] == pytest.approx(ratios.std(ddof=1))
        sds = [report.headlines[f"largest sd, {when}"] for when in ("half way", "at the horizon")]
        growth[model] = sds[1] / sds[0]
    assert growth["li-lee"] < 1.15
    assert growth["dynamic-gompertz"] == pytest.approx(2**0.5, rel=0.06)


def test_what_has_no_ratio_is_refused(danes):
    fit = xm.fit("lc", danes)
    for arguments, options, message in [
        ([xm.fit("lc", danes.select(sex="male"))], {}, "two populations"),
        ([fit.forecast(1)], {}, "longer horizon"),
        ([fit, "20-70"], {}, "within 60-120"),
        ([danes], {}, "Fit a model"),
        ([fit.simulate(10)], {"other": fit, "sex": "male"}, "share no shocks"),
    ]:
        with pytest.raises(xm.InputError, match=message):
            xm.coherence(*arguments, **options)
