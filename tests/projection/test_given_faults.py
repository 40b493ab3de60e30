"""Given tables that end badly, scales of the wrong sign or meaning, and generation tables."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from tests.support.given_tables import ULTIMATE, in_cells, written
from xlmort.findings import LEFT_OUT, UNGRADED, Severity, has, serious, worst
from xlmort.projection.crude import crude_rates

AGES = ULTIMATE.index.to_numpy()
ROWS = [["age", "qx"], *map(list, ULTIMATE.items())]


def test_luxembourgs_crude_rates_end_in_zero_and_are_closed(hmd):
    data = hmd("LUX").select(ages=(0, 99), years=(2012, 2012), sex="male")
    cells = data.to_frame().set_index("age")
    mu = cells["deaths"] / cells["exposure"]
    assert mu[99] == 0
    for last in (0, 1e-6):
        basis = xm.basis(mu=mu.mask(mu.index == 99, last))
        expected = xm.life_expectancy(hmd("LUX"), 0, 2012, "male")
        assert xm.life_expectancy(basis, 0) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_an_ending_of_zeros_is_as_if_it_were_not_there(seed):
    rng = np.random.default_rng(seed)
    sound = ULTIMATE.loc[: rng.integers(75, 100)]
    last = rng.choice([sound.index[-1] + 1, 105, 120, 125])
    table = sound.reindex(range(60, last + 1), fill_value=rng.choice([0, 1e-9, 1e-6, 1e-4]))
    measure, closing = rng.choice(["q", "mu"]), rng.choice(["kannisto", "gompertz", "hold"])
    basis = xm.basis(**{measure: table}, closing=closing)
    assert_allclose(basis.rates, xm.basis(**{measure: sound}, closing=closing).rates)
    [warning] = [warning for warning in basis.warnings if "ends in zeros" in warning]
    assert (warning.severity is Severity.NOTE) == (sound.index[-1] >= 84)


def test_only_the_years_that_end_in_zeros_are_changed():
    frame = pd.DataFrame({2020: ULTIMATE, 2021: ULTIMATE.mask(AGES > 97, 0)})
    basis, ages = xm.basis(q=frame), np.arange(60, 121)
    assert_allclose(basis.q(ages, 2020), xm.basis(q=ULTIMATE).q(ages))
    assert_allclose(basis.q(ages, 2021), xm.basis(q=ULTIMATE.loc[:97]).q(ages))


def test_an_age_with_no_deaths_does_not_make_a_low_last_rate_hold():
    table = ULTIMATE.loc[:75]
    basis = xm.basis(q=table.mask(table.index == 70, 0))
    assert basis.q(70) == 0
    assert basis.q(100) == pytest.approx(xm.basis(q=table).q(100), rel=1e-3)


@pytest.mark.parametrize("last_age", [10, 17, 30, 45])
def test_a_table_that_ends_young_keeps_its_rates_and_is_doubtful(last_age):
    ages = np.arange(last_age + 1)
    q = pd.Series(0.0001 + 0.00004 * 1.1**ages + 0.004 * (ages == 0))
    basis = xm.basis(q=q)
    assert_allclose(basis.q(ages), q)
    assert 60 < xm.life_expectancy(basis, 0) < 90
    assert worst(basis.warnings) is Severity.DOUBTFUL
    assert f"ends at age {last_age}" in " ".join(serious(basis.warnings))


def test_teaching_tables_keep_their_values():
    for mu in (0.02, 0.001):
        for table in ({0: mu}, dict.fromkeys(range(30), mu)):
            assert xm.life_expectancy(xm.basis(mu=table), 0) == pytest.approx(1 / mu)
    assert xm.annuity(xm.basis(q={0: 0.5, 1: 0.4, 2: 0.05}), 2, interest=0) == pytest.approx(20)
    held = xm.basis(q={30: 0.001, 31: 0.002}, closing="hold")
    assert held.q(100) == pytest.approx(0.002) and worst(held.warnings) is Severity.DOUBTFUL


@pytest.mark.parametrize("years", [["improvement"], [2021, 2022]])
def test_a_scale_that_makes_mortality_rise(tmp_path, years):
    rows = [["age", *years], *([x, *[-0.02 * (x < 95)] * len(years)] for x in range(60, 101))]
    table, scale = written(tmp_path, ROWS), written(tmp_path, rows, "scale.csv")
    with pytest.raises(xm.InputError, match=r"rise at 35 of 41 ages.*improvements_sign=negative"):
        xm.read_basis(table, scale, 2020)
    for sign, factor in (("negative", 0.98), ("positive", 1.02)):
        basis = xm.read_basis(table, scale, 2020, improvements_sign=sign)
        assert basis.q(65, 2030) == pytest.approx(ULTIMATE[65] * factor**10)
    for falls in (pd.DataFrame(rows[1:], columns=rows[0]), -0.02):
        given = xm.basis(q=ULTIMATE, improvements=falls, year=2020)
        assert given.q(65, 2030) == pytest.approx(ULTIMATE[65] * 1.02**10)
        assert worst(given.warnings) is Severity.DOUBTFUL
        assert "improvements_sign=negative" in " ".join(serious(given.warnings))


def test_a_scale_that_rises_at_some_ages_or_for_some_years_is_accepted(tmp_path):
    rows = [["age", 2021, 2022], *([x, -0.05, -0.005 if x > 90 else 0.01] for x in AGES)]
    basis = xm.read_basis(written(tmp_path, ROWS), written(tmp_path, rows, "scale.csv"), 2020)
    assert basis.q(65, 2022) == pytest.approx(ULTIMATE[65] * 1.05 * 0.99)
    assert not serious(basis.warnings)


def test_advice_on_a_scale_names_the_scales_own_option(tmp_path):
    scale = written(tmp_path, [["age", "improvement"], *([x, 1.5] for x in AGES)], "scale.csv")
    with pytest.raises(xm.InputError, match="improvements_per="):
        xm.read_basis(written(tmp_path, ROWS), scale, 2020)
    basis = xm.read_basis(written(tmp_path, ROWS), scale, 2020, improvements_per=100)
    assert basis.q(65, 2021) == pytest.approx(ULTIMATE[65] * 0.985)
    with pytest.raises(xm.InputError, match="none are given"):
        xm.basis(q=ULTIMATE, improvements_sign="negative")


@pytest.mark.parametrize("form", ["frame", "file", "cells"])
def test_a_basis_is_rebuilt_from_its_own_improvements(fund_fit, tmp_path, form):
    forecast = fund_fit.forecast(horizon=10)
    own, ages = forecast.table("improvement"), np.arange(60, 121)
    q = pd.Series(forecast.q(ages, 2012, "male"), ages)
    rows = [["age", "qx"], *map(list, q.items())]
    if form == "cells":
        formula = 'MORT_RATE(MORT_BASIS(table, , "male", , scale, 2012), "60-120", 2022)'
        scale = [list(own.columns), *own.astype(object).to_numpy().tolist()]
        rates = np.ravel(in_cells(formula, table=rows, scale=scale))
    elif form == "file":
        own.to_csv(scale := tmp_path / "scale.csv", index=False)
        rates = xm.read_basis(written(tmp_path, rows), scale, 2012, "male").rate(ages, 2022)
    else:
        rates = xm.basis(q=q, sex="male", improvements=own, year=2012).rate(ages, 2022)
    assert_allclose(rates, forecast.rate(ages, 2022, "male"), rtol=1e-9)


def test_the_option_group_serves_a_scale_that_has_groups_too(tmp_path):
    kinds = {"staff": 0.01, "works": 0.02}
    rates = ([kind, x, q] for kind in kinds for x, q in ULTIMATE.items())
    falls = ([kind, x, fall] for kind, fall in kinds.items() for x in AGES)
    table = written(tmp_path, [["group", "age", "qx"], *rates])
    scale = written(tmp_path, [["group", "age", "improvement"], *falls], "scale.csv")
    for options, fall in (({}, 0.02), ({"improvements_group": "staff"}, 0.01)):
        basis = xm.read_basis(table, scale, 2020, group="works", **options)
        assert basis.q(65, 2021) == pytest.approx(ULTIMATE[65] * (1 - fall))


def test_a_published_scale_falls_in_q_unless_the_option_says_mu():
    scale = pd.DataFrame({"age": range(60, 121), 2021: 0.02})
    on_q = xm.basis(q=ULTIMATE, improvements=scale, year=2020)
    assert on_q.q(100, 2030) == pytest.approx(ULTIMATE[100] * 0.98**10)
    on_mu = xm.basis(q=ULTIMATE, improvements=scale, year=2020, improvements_of="mu")
    assert on_mu.rate(100, 2030) == pytest.approx(on_mu.rate(100, 2020) * 0.98**10)


BIRTHS = range(1940, 1971)
GENERATIONS = pd.DataFrame({born: ULTIMATE * 0.98 ** (born - 1940) for born in BIRTHS})
GENERATIONS.loc[100] = 1.0


def annuity_due(q, interest=0.02):
    alive = np.cumprod([1, *(1 - q[:-1])])
    return float(alive @ (1 + interest) ** -np.arange(alive.size))


@pytest.mark.parametrize("form", ["title", "option", "long", "frame", "named axis", "cells"])
def test_a_generation_table_follows_each_year_of_birth(tmp_path, form):
    grid = [["age", *BIRTHS], *([x, *rates] for x, rates in GENERATIONS.iterrows())]
    titled = [["qx by year of birth"], *grid]
    expected = annuity_due(GENERATIONS.loc[65:, 1955].to_numpy())
    if form == "cells":
        shown = in_cells("MORT_ANNUITY(MORT_BASIS(table), 65, 2020, , 0.02)", table=titled)
        assert np.ravel(shown)[0] == pytest.approx(expected)
        return
    long = GENERATIONS.rename_axis(index="age", columns="year of birth").stack().rename("qx")
    basis = {
        "title": lambda: xm.read_basis(written(tmp_path, titled)),
        "option": lambda: xm.read_basis(written(tmp_path, grid), measure="q", cohort=True),
        "long": lambda: xm.basis(long.reset_index()),
        "frame": lambda: xm.basis(GENERATIONS, cohort=True),
        "named axis": lambda: xm.basis(long.unstack()),
    }[form]()
    assert xm.annuity(basis, 65, 2020, interest=0.02) == pytest.approx(expected)
    assert_allclose(basis.q([60, 70], 2030), [GENERATIONS.loc[60, 1970], GENERATIONS.loc[70, 1960]])


def test_a_generation_table_may_skip_years_of_birth_or_start_late():
    expected = xm.basis(GENERATIONS, cohort=True).q(np.arange(60, 85), 2030)
    skipping = xm.basis(GENERATIONS.loc[:, ::10], cohort=True)
    assert_allclose(skipping.q(np.arange(60, 85), 2030), expected)
    reached = AGES[:, None] + np.array(BIRTHS) < 2010
    late = xm.basis(GENERATIONS.mask(reached), cohort=True)
    assert_allclose(late.q(np.arange(60, 85), 2030), expected)
    with pytest.raises(xm.InputError, match="starts in 2010"):
        late.q(60, 2009)


@pytest.mark.parametrize("form", ["file", "frame", "cells"])
def test_headings_can_be_mapped_and_what_is_left_out_is_named(tmp_path, form):
    rows = [["Yrs", "Chance", "Source"], *([x, q, "own"] for x, q in ULTIMATE.items())]
    columns = "Yrs: age, Chance: q"
    if form == "cells":
        basis = f'MORT_BASIS(table, , , , , , , , , "columns={columns}")'
        assert np.ravel(in_cells(f"MORT_Q({basis}, 65)", table=rows))[0] == pytest.approx(
            ULTIMATE[65]
        )
        assert "'Source'" in str(in_cells(f"MORT_WARNINGS({basis})", table=rows))
        return
    if form == "file":
        basis = xm.read_basis(written(tmp_path, rows), columns=columns)
    else:
        basis = xm.basis(pd.DataFrame(rows[1:], columns=rows[0]), columns=columns)
    assert_allclose(basis.q(AGES), ULTIMATE)
    [left_out] = [warning for warning in basis.warnings if warning.code == LEFT_OUT]
    assert "'Source'" in left_out and left_out.severity is Severity.NOTE
    assert not has(basis.warnings, UNGRADED)


def test_a_unit_may_be_given_for_any_table_in_memory():
    per_mille = 1000 * ULTIMATE
    for table in (per_mille, per_mille.to_dict(), {"male": per_mille, "female": per_mille / 2}):
        basis = xm.basis(table, improvements=1.5, year=2020, per=1000, improvements_per=100)
        assert basis.q(65, 2021, "male") == pytest.approx(ULTIMATE[65] * 0.985)


def test_the_row_numbers_of_a_frame_are_not_taken_for_ages():
    with pytest.raises(xm.InputError, match="age"):
        xm.basis(pd.DataFrame({"qx": ULTIMATE.to_numpy()}))


def test_a_basis_takes_its_own_tables_of_q_and_mu(fund_fit):
    forecast = fund_fit.forecast(horizon=5)
    for measure in ("q", "mu"):
        again = xm.basis(**{measure: forecast.table(measure)})
        assert again.rate(70, 2015, "male") == pytest.approx(forecast.rate(70, 2015, "male"))


def test_crude_rates_that_run_out_early_are_doubtful():
    for last_death, severity in ((90, Severity.NOTE), (70, Severity.DOUBTFUL)):
        deaths = 1000 * ULTIMATE.where(last_death >= AGES, 0)
        frame = pd.DataFrame({"year": 2020, "age": AGES, "deaths": deaths, "exposure": 1000})
        [warning] = [w for w in crude_rates(xm.read(frame)).warnings if "open group" in w]
        assert warning.severity is severity
