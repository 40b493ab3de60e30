"""Sensitivities, disclosures, the risk margin and capital for records, against plain arithmetic."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import xlmort as xm
from tests.support import monthly_valuation as plain
from tests.support.monthly_valuation import TERMS, force
from xlmort.actuarial.portfolio import paths
from xlmort.findings import serious
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate

BASIS, RECORDS, CURVE = plain.basis(), plain.records(), plain.spots(plain.INTEREST)
MONTHLY = {"frequency": 12, **TERMS}


@pytest.fixture(scope="module")
def report():
    return xm.sensitivities(BASIS, RECORDS, 2025, CURVE, **MONTHLY)


def row(report, name):
    return report.table("sensitivities").set_index("sensitivity").loc[name]


def expectancy(sex, years_ahead=0, multiplier=1.0):
    forces = multiplier * np.array([force(sex, 65 + t, 2025 + years_ahead + t) for t in range(56)])
    alive = np.exp(forces - forces.cumsum())
    return alive[:-1] @ (-np.expm1(-forces) / forces)[:-1] + alive[-1] / forces[-1]


def faster(sex, age, year):
    ways = np.minimum(np.arange(1, year - 2023) / 20, 1)
    rate = 0.0025 * min(max((110 - age) / 25, 0), 1)
    return force(sex, age, year) * np.prod(1 - rate * (3 * ways**2 - 2 * ways**3))


def shocked(sex, age, year):
    return -np.log(1 - 0.8 * (1 - np.exp(-force(sex, age, year))))


@pytest.mark.parametrize(
    ("name", "mortality"),
    [
        ("Age rating -1 year", lambda sex, age, year: force(sex, age - 1, year)),
        ("Mortality -10%", lambda *cell: 0.9 * force(*cell)),
        ("Long-term rate +0.25%", faster),
    ],
)
def test_changes_of_mortality(report, name, mortality):
    before, after = (
        np.array([life.value for life in plain.lives(mortality=m)]) for m in (force, mortality)
    )
    figures = row(report, name)
    assert figures.liability == pytest.approx(after.sum(), rel=1e-9)
    assert figures.share == pytest.approx(after.sum() / before.sum() - 1, rel=1e-6)
    by_status = pd.Series(after - before).groupby(plain.extract().status).sum()
    assert_allclose(figures[by_status.index], by_status, 1e-6)


def test_a_year_of_life_expectancy_is_solved_for_each_sex(report):
    multipliers = {
        sex: brentq(lambda m, sex=sex: expectancy(sex, 0, m) - expectancy(sex) - 1, 0.5, 1)
        for sex in ("female", "male")
    }
    expected = plain.liability(mortality=lambda sex, *cell: multipliers[sex] * force(sex, *cell))
    assert row(report, "Life expectancy +1 year").liability == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("step", [0.005, -0.005])
def test_shifts_of_the_curves(report, step):
    def shifted(forwards):
        grown = [1] + [(1 + spot + step) ** term for term, spot in plain.spots(forwards).items()]
        return list(np.divide(grown[1:], grown[:-1]) - 1)

    for name, curves in (
        ("Discount rate", (shifted(plain.INTEREST), plain.INFLATION)),
        ("Inflation", (plain.INTEREST, shifted(plain.INFLATION))),
    ):
        expected = plain.liability(shifted=curves)
        assert row(report, f"{name} {step:+.1%}").liability == pytest.approx(expected, rel=1e-9)


def test_life_expectancies_are_weighted_by_the_members_pensions():
    frame = plain.extract().assign(mortality_factor=[1, 1, 2, 0.8, 3, 1])
    table = xm.sensitivities(BASIS, plain.records(frame), 2025, 0.03, **TERMS).table(
        "life_expectancies"
    )
    # The dependant does not count.
    weights = {"male": {1: 4000, 2: 6000}, "female": {1: 4000, 0.8: 3000}}
    assert list(table.age_now) == [65, 45, 65, 45]
    for sex, age_now, _, years in table.itertuples(index=False):
        each = [expectancy(sex, 65 - age_now, factor) for factor in weights[sex]]
        assert years == pytest.approx(np.average(each, weights=list(weights[sex].values())))


def test_a_table_by_age_alone_for_both_sexes():
    table = xm.basis(mu={age: force("male", age, 2025) for age in range(20, 121)})
    members = pd.DataFrame({"id": [1], "sex": "male", "age": 65, "pension": 1.0})
    report = xm.sensitivities(table, members, None, 0, "continuous")
    assert row(report, "Life expectancy +1 year").change == pytest.approx(1)
    assert row(report, "Inflation +0.5%").change == 0
    level, converged = (xm.adjust(table, long_term_rate=rate, year=2024) for rate in (0, 0.0025))
    gain = np.diff([xm.life_expectancy(b, 65, 2025, kind="cohort") for b in (level, converged)])
    assert row(report, "Long-term rate +0.25%").change == pytest.approx(gain[0])


def test_a_change_that_cannot_be_made_is_left_out_with_its_reason():
    members = pd.DataFrame({"id": [1], "sex": "male", "age": 60, "pension": 1.0})
    report = xm.sensitivities(xm.basis(q={60: 0.3, 61: 0.6, 62: 1}), members, None, 0.02)
    assert len(report.table("sensitivities")) == 7
    assert any("no figure for Life expectancy" in warning for warning in report.warnings)


@pytest.mark.slow
def test_a_standard_projection_has_its_own_long_term_rate_raised():
    fits = [xm.fit("apci", xm.sample("denmark"), long_term_rate=rate) for rate in (0.01, 0.0125)]
    report = xm.sensitivities(fits[0], RECORDS, 2025, 0.03, **TERMS)
    expected = xm.value(fits[1], RECORDS, 2025, 0.03, **TERMS).liability
    assert row(report, "Long-term rate +0.25%").liability == pytest.approx(expected, rel=1e-9)


def test_the_risk_margin_of_an_annuitant_by_hand():
    q, v = [0.1, 0.3, 0.6], 1 / 1.03

    def annuity(t, scale):
        return 1.0 if t == 3 else 1 + v * (1 - scale * q[t]) * annuity(t + 1, scale)

    # At 63 death is certain, but under the stress a fifth live on, every year.
    tail = 1 / (1 - 0.2 * v)
    stressed = [
        annuity(t, 0.8) + (tail - 1) * v ** (3 - t) * np.prod(1 - 0.8 * np.array(q[t:]))
        for t in range(4)
    ]
    scr = [np.prod(1 - np.array(q[:t])) * (stressed[t] - annuity(t, 1)) for t in range(4)]
    table = xm.basis(q={60: 0.1, 61: 0.3, 62: 0.6, 63: 1})
    members = pd.DataFrame({"id": [1], "sex": "male", "age": 60, "pension": 1.0})
    for options, cost, weights in (
        ({}, 0.06, [1, 1, 1, 1]),
        ({"cost_of_capital": 0.04, "taper": 0.8, "taper_floor": 0.6}, 0.04, [1, 0.8, 0.64, 0.6]),
    ):
        margin = xm.risk_margin(table, members, None, 0.03, **options)
        expected = cost * sum(weights[t] * scr[t] * v ** (t + 1) for t in range(4))
        assert margin.amount == pytest.approx(expected, rel=1e-9)
        assert margin.share == pytest.approx(expected / annuity(0, 1), rel=1e-9)


@pytest.mark.slow
def test_the_risk_margin_of_a_scheme_stresses_the_survivors_of_each_year():
    frame = plain.extract().assign(guarantee=0)
    margin = xm.risk_margin(BASIS, plain.records(frame), 2025, CURVE, **MONTHLY)
    central = plain.liability(frame)

    def scr(t):
        def from_then(sex, age, year):
            return (shocked if year >= 2025 + t else force)(sex, age, year)

        rise = plain.liability(frame, mortality=from_then) - central
        return rise * plain.compounded(plain.INTEREST, t)

    run_off = margin.table("run_off")
    standard = xm.standard_formula(BASIS, members=plain.records(frame), interest=CURVE, **MONTHLY)
    assert standard == pytest.approx(
        plain.liability(frame, mortality=shocked) / run_off.liability[0] - 1
    )
    assert run_off.scr[0] == pytest.approx(standard * plain.liability(frame))
    assert_allclose(run_off.scr[[1, 10, 30]], [scr(t) for t in (1, 10, 30)], 5e-3)
    assert margin.table("statuses").risk_margin.sum() == pytest.approx(margin.amount)


@pytest.mark.parametrize("options", [{"cost_of_capital": 6}, {"taper": 1.1}, {"taper_floor": 0.5}])
def test_faulty_terms_of_a_risk_margin_are_refused(options):
    with pytest.raises(xm.InputError, match=next(iter(options))):
        xm.risk_margin(BASIS, RECORDS, 2025, 0.03, **TERMS, **options)


def test_cells_give_the_same_figures():
    def cells(frame):
        rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        return [list(frame), *([float(c) if type(c) is int else c for c in row] for row in rows)]

    rates = {age: force("male", age, 2025) for age in range(20, 121)}
    names = {
        "rates": cells(
            pd.DataFrame({"age": list(rates), "q": -np.expm1(-np.array([*rates.values()]))})
        ),
        "extract": cells(plain.extract()),
        "tranches": cells(plain.TRANCHES),
        "prices": [[float(term), spot] for term, spot in TERMS["inflation"].items()],
    }
    dispatch, table = Dispatcher(on_disk=False), xm.basis(mu=rates)
    common = 'MORT_BASIS(rates), MORT_RECORDS(extract, , "2024-12-31"), , 0.03, , 12'
    terms = 'tranches, "70%", 2.5, prices'
    for formula, name, expected in (
        (f"MORT_VALUE({common}, , , , {terms})", "statuses", xm.value),
        (f"MORT_SENSITIVITIES({common}, {terms})", "sensitivities", xm.sensitivities),
        (
            f"MORT_RISK_MARGIN({common}, {terms}, , , 0.9)",
            "run_off",
            partial(xm.risk_margin, taper=0.9),
        ),
    ):
        spilt = evaluate(f'=MORT_TABLE({formula}, "{name}")', names, dispatch)
        wanted = expected(table, RECORDS, interest=0.03, **MONTHLY).table(name)
        got = pd.DataFrame(spilt[1:], columns=spilt[0])
        numbers = list(wanted.select_dtypes("number"))
        assert_allclose(got[numbers].to_numpy(float), wanted[numbers], 1e-6)


def test_benefit_terms_are_refused_for_one_annuity():
    with pytest.raises(xm.InputError, match="not for one annuity"):
        xm.standard_formula(BASIS, 65, 2025, "male", 0.02, married=0.8)


@pytest.mark.slow
def test_capital_takes_records_with_their_terms():
    fit = xm.fit("lc", xm.sample("denmark"), "30-98")
    futures, terms = fit.simulate(256), {"interest": 0.03, "death_before_retirement": True} | TERMS
    run_off = xm.run_off_var(futures, members=RECORDS, **terms)
    exact = [xm.value(futures.path(j), RECORDS, **terms).liability for j in range(3)]
    assert_allclose(run_off.values[:3], exact, 3e-4)
    assert_allclose(xm.value(futures, RECORDS, **terms).liability, run_off.values)
    central = xm.value(fit, RECORDS, **terms).liability
    assert (
        xm.percentile(fit, futures, members=RECORDS, **terms) == (run_off.values < central).mean()
    )
    one_year = xm.one_year_var(fit, members=RECORDS, trials=20, **terms)
    assert one_year.values.mean() == pytest.approx(central, rel=0.01)


@pytest.fixture(scope="module")
def rated():
    """Simulated records in which the postcode and the pension matter, and their calibration."""
    random, count = np.random.default_rng(3), 3000
    born = pd.Timestamp(1925, 1, 1) + pd.to_timedelta(random.integers(0, 16000, count), "D")
    area, pension = random.integers(0, 4, count), random.lognormal(8, 0.7, count).round(2)
    rates = 3e-5 * np.exp(0.1 * (2020 - born.year.to_numpy()) + 0.25 * (area - 1.5))
    days = random.exponential(365.25 / rates).clip(max=4000).astype(int)
    died = (pd.Timestamp(2015, 1, 1) + pd.to_timedelta(days, "D")).where(days < 3652)
    frame = pd.DataFrame(
        {"id": range(count), "sex": random.choice(["male", "female"], count), "birth_date": born}
    ).assign(death_date=died, pension=pension, area=np.array(list("ABCD"))[area], spouse_share=0.5)
    frame["status"] = np.where(died.isna(), "pensioner", "deceased")
    records = xm.read_records(frame, date="2024-12-31", dead_amounts="revalued")
    standard = xm.fit("lc", xm.sample("denmark"), "40-98")
    factors = {"factors": "pension, area", "spouse_factors": "area"}
    return records, xm.calibrate(records, standard, "2015-2024", **factors)


RATED_TERMS = {
    "interest": 0.03,
    "tranches": pd.DataFrame({"tranche": ["all"], "increase": [0.02]}),
    "married": 0.8,
    "age_gap": 3,
}


@pytest.mark.slow
def test_a_member_and_a_spouse_each_have_their_own_group(rated):
    records, fit = rated
    basis, valued = fit.forecast(), xm.value(fit, records, **RATED_TERMS).table("members")
    groups = basis.extent.rating.groups_of(records)
    for life in valued[:3].itertuples():
        i = list(records.columns["id"]).index(life.id)
        other, gap = ("female", -3) if life.sex == "male" else ("male", 3)
        times = np.arange(70)
        member, spouse = (
            xm.survival(basis, age, 2025, sex, times, group=groups.groups[place])
            for age, sex, place in (
                (life.age, life.sex, groups.members[i]),
                (life.age + gap, other, groups.spouses[i]),
            )
        )
        annuity = (1.02 / 1.03) ** times @ (member + 0.4 * spouse * (1 - member))
        assert life.liability == pytest.approx(life.pension * annuity, rel=1e-8)
    plain_list = xm.value(fit, records.members(), 2025, 0.03)
    assert any("average member" in warning for warning in serious(plain_list.warnings))


@pytest.mark.slow
@pytest.mark.parametrize("risk", ["both", "misestimation"])
def test_blending_many_groups_keeps_each_paths_liability(rated, risk, monkeypatch):
    records, fit = rated
    futures = xm.adjust(fit.simulate(256, risk=risk), 0.95, long_term_rate=0.01, year=2024)
    quick = xm.run_off_var(futures, members=records, **RATED_TERMS).values
    monkeypatch.setattr(paths, "MOST_STRATA", 1000)
    full = xm.value(futures, records, **RATED_TERMS).liability
    assert 0 < (quick - full).std() < 0.05 * full.std()
    assert quick.std() == pytest.approx(full.std(), rel=0.02)
    assert quick.mean() == pytest.approx(full.mean(), rel=5e-4)
