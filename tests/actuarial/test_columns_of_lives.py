import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from xlmort.sheet.functions.dispatcher import Dispatcher

AGES, SEXES, RATES = [65, 70.5, 80], ["male", "female", "male"], [0.01, 0.03, 0.02]


@pytest.fixture(scope="module")
def fit():
    return xm.fit("lc", xm.sample("denmark"), "55-95", "1995-2012")


@pytest.fixture(scope="module")
def in_a_cell():
    dispatch = Dispatcher(on_disk=False)
    fit = dispatch("MORT_FIT", ["lc", dispatch("MORT_SAMPLE", ["denmark"]), "55-95", "1995-2012"])
    return lambda name, *arguments: dispatch(f"MORT_{name}", [fit, *arguments])


def down(values):
    return [[value] for value in values]


@pytest.mark.parametrize("value", [xm.annuity, xm.assurance])
def test_shuffled_lives_have_the_values_that_they_have_one_by_one(fit, value):
    rng = np.random.default_rng(4)
    ages, terms = rng.uniform(60, 90, 12), rng.integers(1, 30, 12)
    sexes, rates = rng.choice(["female", "M"], 12), rng.choice([0.0, 0.02, 0.05], 12)
    lives = zip(ages, sexes, rates, terms, strict=True)
    expected = [value(fit, age, 2015, str(sex), rate, term=term) for age, sex, rate, term in lives]
    assert_allclose(value(fit, ages, 2015, sexes, rates, term=terms), expected, rtol=1e-12)


def test_flat_rates_give_the_annuities_of_a_constant_force():
    table, rates = xm.basis(mu={60: 0.05}), np.array([0.01, 0.04])
    values = xm.annuity(table, 60, interest=list(rates), timing="continuous")
    assert_allclose(values, 1 / (0.05 + np.log1p(rates)), rtol=1e-10)


def test_every_value_takes_a_column_of_sexes(fit):
    basis, dates = fit.forecast(40), [datetime.date(2015, 7, 1), datetime.date(2020, 1, 1)]
    for value in (basis.rate, basis.q, fit.rate, fit.q):
        each = [value(70, 2020, sex) for sex in SEXES]
        assert_allclose(value(70, 2020, pd.Series(SEXES, dtype="category")), each)
    for value in (xm.survival, xm.life_expectancy):
        each = [value(basis, 70, date, sex) for date, sex in zip(dates, SEXES, strict=False)]
        assert_allclose(value(basis, 70, dates, SEXES[:2]), each)
    couples = [("male", "female"), ("female", "female")]
    each = [xm.joint_annuity(basis, 70, 2015, first, 0.02, 67, second) for first, second in couples]
    first, second = zip(*couples, strict=True)
    assert_allclose(xm.joint_annuity(basis, 70, 2015, first, 0.02, 67, second), each)
    assert xm.survival(basis, 70, 2015, ["male"]) == xm.survival(basis, 70, 2015, "male")


def test_a_simulation_keeps_its_paths_first(fit):
    paths = fit.simulate(5, 60)
    values = xm.annuity(paths, down([65, 75]), 2013, down(SEXES[:2]), RATES)
    assert values.shape == (5, 2, 3)
    assert_allclose(values[:, 1, 2], xm.annuity(paths, 75, 2013, "female", RATES[2]))


def test_a_series_is_a_curve_unless_it_lines_up_with_the_lives(fit):
    curve = {1: 0.01, 2: 0.03, 3: 0.02}
    expected = xm.annuity(fit, AGES, 2015, "male", curve)
    assert_allclose(xm.annuity(fit, AGES, 2015, "male", pd.Series(curve)), expected)
    lives = pd.DataFrame({"age": AGES, "rate": RATES})
    for ages, rates in ((AGES, lives["rate"]), (lives["age"][1:], lives["rate"][1:])):
        with pytest.raises(xm.InputError, match="a curve by term or a rate for each life"):
            xm.annuity(fit, ages, 2015, "male", rates)


@pytest.mark.parametrize(
    ("sex", "interest", "reason"),
    [
        (["male", None, "male"], 0.02, "entry 2 of sex"),
        (["male", "female"], 0.02, "age has 3, sex has 2"),
        ("male", [0.01, np.nan, 0.02], "interest must be a number"),
        ("male", [1, 2, 3], "For 1%, write 0.01"),
        ("male", [(1, 0.01), (10, 0.02), (30, 0.03)], "terms beside their spot rates"),
    ],
)
def test_a_faulty_column_is_refused(fit, sex, interest, reason):
    with pytest.raises(xm.InputError, match=reason):
        xm.annuity(fit, AGES, 2015, sex, interest)


def test_in_cells_one_column_is_flat_rates_and_two_are_a_curve(fit, in_a_cell):
    flat = in_a_cell("ANNUITY", down(AGES), 2015, down(SEXES), down(RATES))
    assert_allclose(flat, down(xm.annuity(fit, AGES, 2015, SEXES, RATES)))
    curve = {1: 0.01, 2: 0.03, 3: 0.02}
    on_curve = in_a_cell("ANNUITY", down(AGES), 2015, "male", [[*pair] for pair in curve.items()])
    assert_allclose(on_curve, down(xm.annuity(fit, AGES, 2015, "male", curve)))
    for one_term in ([1, 0.02], [1, 0.02, None], [None, 1, 0.02]):
        value = in_a_cell("ANNUITY", 65, 2015, "male", [one_term])
        assert_allclose(value, [[xm.annuity(fit, 65, 2015, "male", 0.02)]])


@pytest.mark.parametrize(
    ("function", "arguments", "reason"),
    [
        ("ANNUITY", (65, 2015, "male", [[0.25, 0.02]]), "several rates and no terms"),
        ("ANNUITY", (65, 2015, "male", down([0.01, None, 0.02])), "a blank in row 2"),
        ("ANNUITY", (65, 2015, "male", down([2, 3, 4])), "For 2%, write 0.02"),
        ("ANNUITY", (65, 2015, down(["male", None]), 0.02), "sex is blank in row 2"),
        ("ANNUITY", (65, 2015, "male", 0.02, None, "montly"), "Did you mean 'monthly'"),
        ("STANDARD_FORMULA", (65, 2015, "male", down(RATES)), "several rates and no terms"),
    ],
)
def test_cells_refuse_what_could_be_misread(in_a_cell, function, arguments, reason):
    assert reason in in_a_cell(function, *arguments)[0][1]


@pytest.mark.parametrize(("word", "number"), [("Monthly", 12), ("semi-annual", 2), ("yearly", 1)])
def test_a_frequency_may_be_a_word(fit, in_a_cell, word, number):
    expected = xm.annuity(fit, 65, 2015, "male", 0.02, frequency=number)
    assert xm.annuity(fit, 65, 2015, "male", 0.02, frequency=word) == expected
    assert in_a_cell("ANNUITY", 65, 2015, "male", 0.02, None, word) == [[expected]]
    members = pd.DataFrame({"id": [1], "sex": ["male"], "age": [65], "pension": [1.0]})
    assert xm.value(fit, members, 2015, 0.02, frequency=word).liability == pytest.approx(expected)
