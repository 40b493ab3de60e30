"""The method of the Danish FSA's benchmark, on made-up rates and against the published ones."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from tests.support.given_tables import in_cells
from xlmort.findings import serious
from xlmort.strata import Stratum

SEXES = ("female", "male")
AGES, YEARS = np.arange(111), np.arange(1985, 2020)


def force(age, year):
    """Kannisto's law at an exact age, with odds that fall by 2% a year."""
    return 1 / (1 + np.exp(-0.1 * (age - 103) + 0.02 * (year - 2019)))


def population(rates, size=1e6, name="nation"):
    exposure = np.full((1, YEARS.size, AGES.size), size)
    return xm.Experience(
        (Stratum("male"),), YEARS, AGES, np.ones(111), exposure * rates, exposure, name
    )


RATES = force(AGES + 0.5, YEARS[:, None])
NATION = population(RATES)


def parameters(data=NATION, **options):
    return xm.fit("fsa-benchmark", data, **options).table("parameters").set_index("exact_age")


def test_known_rates_come_back_at_exact_ages_and_over_each_year_of_age():
    fit, ages = xm.fit("fsa-benchmark", NATION), np.arange(5, 108)
    table = fit.table("parameters").set_index("exact_age").loc[ages]
    # Averaging a convex curve over eight ages raises it by half its variance, 3.25, times 0.1^2.
    assert_allclose(table["mu"], force(ages, 2019), rtol=0.018)
    assert table["mu"][50] == pytest.approx(force(50, 2019) * 1.016, rel=1e-3)
    assert_allclose(table["improvement"], 1 - force(ages, 2010) / force(ages, 2009), atol=1e-4)
    level, fall = table.loc[65:66, ["mu", "improvement"]].mean()
    assert fit.rate(65, 2049) == pytest.approx(level * (1 - fall) ** 30)
    assert fit.window.years[[0, -1]].tolist() == [2000, 2019] and not serious(fit.warnings)


def test_the_lines_are_unweighted_and_the_smoother_has_its_published_weights(denmark):
    men = denmark.select(sex="male")
    logs = np.log(np.maximum(men.deaths[0], 0.5) / men.exposure[0])
    table = parameters(men, years="1983-2012", level_years="2006-2010", floor="none")
    falls = 1 - np.exp(np.polyfit(np.arange(30), logs[-30:], 1)[0])
    levels = np.exp(np.polyfit(np.arange(-4, 1), logs[-7:-2], 1)[1])
    for age, weights in {
        1: [0, 1],
        2: [0, 1, 1],
        3: [0, 1, 2, 2, 1],
        60: [0] * 56 + [1, 2, 3, 4, 4, 3, 2, 1],
    }.items():
        for column, raw in (("mu", levels), ("improvement", falls)):
            assert table[column][age] == pytest.approx(
                np.average(raw[: len(weights)], weights=weights)
            )


def test_the_oldest_ages_come_from_the_law_even_if_the_data_stop_early():
    whole = parameters()
    for last_age, doubted in ((98, False), (89, False), (84, True)):
        fit = xm.fit("fsa-benchmark", NATION.select(ages=(0, last_age)))
        assert_allclose(fit.table("parameters")["mu"], whole["mu"], rtol=1e-7)
        assert any(f"end at {last_age}" in warning for warning in fit.warnings)
        assert bool(serious(fit.warnings)) == doubted
    assert (
        parameters(population(RATES * np.where(AGES == 105, 1.5, 1)))["mu"][105]
        < 1.1 * whole["mu"][105]
    )


def test_the_floor_applies_after_smoothing():
    rising = population(RATES * np.where(AGES == 40, 1.2, 1) ** (YEARS - 2019)[:, None])
    free = parameters(rising, floor="none")["improvement"]
    assert free[40] < 0 < free[37]
    assert_array_equal(parameters(rising)["improvement"], free.clip(0))
    assert_array_equal(parameters(rising, floor=0.01)["improvement"], free.clip(0.01))


def test_the_years_can_be_chosen_or_excluded():
    shocked = population(RATES * np.where(YEARS == 2018, 1.3, 1)[:, None])
    assert_array_equal(
        parameters(shocked, exclude_years=2018)["mu"], parameters(exclude_years=2018)["mu"]
    )
    assert parameters(shocked)["mu"][70] > 1.05 * parameters()["mu"][70]
    pd.testing.assert_frame_equal(
        parameters(shocked, lookback=30), parameters(shocked, years="1990-2019")
    )
    pd.testing.assert_frame_equal(
        parameters(shocked, years="1985-2019", lookback=20), parameters(shocked)
    )
    pd.testing.assert_frame_equal(
        parameters(shocked, level_years=7), parameters(shocked, level_years="2013-19")
    )
    fit = xm.fit("fsa-benchmark", shocked, years="1985-2014", level_years="2015-2019")
    assert_array_equal(fit.refit(fit.window.data).forecast(1).rates, fit.forecast(1).rates)


def test_the_level_may_come_from_other_lives():
    insured = population(0.8 * RATES, 1e5, "insured").select((30, 98), (2013, 2019))
    both, nation = parameters(level_data=insured), parameters()
    assert_array_equal(both["improvement"], nation["improvement"])
    assert_allclose(both["mu"].loc[34:95], 0.8 * nation["mu"].loc[34:95])
    assert_allclose(both["mu"].loc[:26], nation["mu"].loc[:26])


@pytest.mark.slow
@pytest.mark.parametrize("level_years", [None, "2011-2015"])
def test_a_backtest_never_sees_later_years_of_the_level(level_years):
    def scores(factor):
        insured = population(RATES * np.where(YEARS > 2015, factor, 1)[:, None])
        fit = xm.fit("fsa-benchmark", NATION, level_data=insured, level_years=level_years)
        return xm.backtest([fit], interest=0.02, origins=2015, horizon=2).table("scores")

    pd.testing.assert_frame_equal(scores(1.0), scores(1.3))
    fit = xm.fit("fsa-benchmark", NATION, level_data=NATION, level_years="2015-2019")
    with pytest.raises(xm.InputError, match="level_years is 2015-2019"):
        xm.backtest([fit], interest=0.02, origins=2015)


def test_an_age_that_lacks_the_latest_years_takes_its_level_from_the_longer_line():
    exposed = ~((AGES == 50) & (YEARS[:, None] > 2016))
    data = replace(NATION, deaths=NATION.deaths * exposed, exposure=NATION.exposure * exposed)
    fit = xm.fit("fsa-benchmark", data)
    assert_allclose(fit.table("parameters")["mu"], parameters()["mu"], rtol=1e-4)
    assert any("Ages 50 have exposure in under 3" in warning for warning in fit.warnings)
    with pytest.raises(xm.InputError, match="at ages 50, so no line"):
        parameters(
            replace(
                NATION, deaths=NATION.deaths * (AGES != 50), exposure=NATION.exposure * (AGES != 50)
            )
        )


def test_an_empty_cell_is_given_half_a_death():
    def with_cell(age, deaths):
        counts = NATION.deaths.copy()
        counts[0, -2, age] = deaths
        return xm.fit("fsa-benchmark", replace(NATION, deaths=counts))

    assert_array_equal(with_cell(8, 0).levels, with_cell(8, 0.5).levels)
    assert any("half a death" in warning for warning in with_cell(8, 0).warnings)
    assert any("age 70 in 2018" in warning for warning in serious(with_cell(70, 0).warnings))


def test_its_tables_are_read_back_as_the_same_basis_from_files_and_in_cells(denmark, tmp_path):
    fit, paths = xm.fit("fsa-benchmark", denmark), [tmp_path / "a.csv", tmp_path / "b.csv"]
    for name, path in zip(("level", "improvements"), paths, strict=True):
        fit.table(name).to_csv(path, index=False)
    ages, years = np.arange(121)[:, None], np.arange(2012, 2100)
    basis = xm.read_basis(*paths, 2012)
    for sex in SEXES:
        assert_allclose(basis.rate(ages, years, sex), fit.rate(ages, years, sex), rtol=1e-12)
    refit = 'MORT_FIT("fsa-benchmark", MORT_SAMPLE("denmark"))'
    tables = (
        f'MORT_BASIS(, MORT_TABLE({refit}, "level"), , , MORT_TABLE({refit}, "improvements"), 2012)'
    )
    shown = in_cells(f'MORT_RATE({tables}, 70, 2030, "male")')
    assert np.ravel(shown)[0] == pytest.approx(fit.rate(70, 2030, "male"))


def test_it_compares_with_other_models_and_claims_no_risk(denmark):
    data = denmark.select((60, 98), sex="male")
    league = xm.compare("fsa-benchmark; lookback=20", data, interest=0.02, origins=2010).table(
        "league"
    )
    fit = xm.fit("fsa-benchmark", data)
    assert league["annuity"][0] == pytest.approx(xm.annuity(fit, 65, 2013, interest=0.02))
    for risk in (fit.simulate, lambda: xm.one_year_var(fit, 70, interest=0.02)):
        with pytest.raises(xm.InputError, match="no random part"):
            risk()


BANDED = replace(NATION.select((0, 19)), ages=np.arange(0, 100, 5), widths=np.full(20, 5.0))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (BANDED, {}, "age bands"),
        (population(RATES, 20), {}, "too small for fsa-benchmark"),
        (population(RATES * (AGES < 91)), {}, "Kannisto's law cannot be fitted"),
        (NATION, {"years": "2012-2019"}, "too few years"),
        (NATION, {"ages": "20-70"}, "too few ages"),
        (NATION, {"lookback": 5}, "lookback must be at least 10"),
        (NATION, {"level_years": 2}, "level_years must be at least 3"),
        (NATION, {"level_years": "2016-2020"}, "but nation has 1985-2019"),
        (NATION, {"level_data": replace(NATION, strata=(Stratum("female"),))}, "same sexes"),
        (NATION, {"level_data": 0.8}, "level_data must come from read"),
        (NATION, {"floor": 1.5}, "floor must be"),
        (NATION, {"reference": NATION}, "takes no reference"),
    ],
)
def test_what_is_refused(data, options, message):
    with pytest.raises(xm.InputError, match=message):
        xm.fit("fsa-benchmark", data, **options)


@pytest.mark.parametrize("sex", SEXES)
def test_the_published_benchmark_and_the_prototypes_values(shared, hmd, sex):
    folder = shared / "reference" / "standards"
    table = parameters(hmd("DNK").select(years=(1970, 2019), sex=sex))
    published = pd.read_csv(folder / "dk2019.csv", index_col=0)
    assert_allclose(
        table["improvement"].loc[20:], published[f"improvement_{sex}"].loc[20:], atol=5e-4
    )
    assert_allclose(table["mu"].loc[19:22], published[f"mu_{sex}"].loc[19:22], rtol=1e-3)
    prototype = json.loads((folder / "prototype.json").read_text())
    for column, values in prototype[
        f"fsa DNK {sex}: improvement 2000-2019, level 2015-2019"
    ].items():
        assert_allclose(table[column][list(map(int, values))], list(values.values()), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("code", ["DNK", "NLD", "BEL", "GBR_NP", "USA", "ISL"])
def test_only_a_small_nation_is_doubted(hmd, code):
    fit = xm.fit("fsa-benchmark", hmd(code).select(years=(1990, 2019)))
    assert bool(serious(fit.warnings)) == (code == "ISL")
