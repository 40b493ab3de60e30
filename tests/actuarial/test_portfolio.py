"""Member lists, their value, and their experience."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import poisson

import xlmort as xm
from tests.actuarial.test_contingent import CURVE, TEXTBOOK

OTHER = {"female": "male", "male": "female"}


def members(count, seed=1, whole=False):
    random = np.random.default_rng(seed)
    age = random.uniform(30, 104, count)
    columns = {
        "id": np.arange(count),
        "sex": random.choice(list(OTHER), count),
        "age": age,
        "pension": random.lognormal(9, 0.7, count),
        "start_age": 67,
        "escalation": random.choice([0, 0.02], count),
        "guarantee": random.choice([0, 10], count),
        "spouse_share": random.choice([0, 0.6], count),
        "spouse_age": age + random.uniform(-9, 9, count),
        "mortality_factor": random.choice([0.8, 1], count),
    }
    return pd.DataFrame(columns).round({"age": 0, "spouse_age": 0} if whole else 9)


@pytest.mark.parametrize(
    ("timing", "frequency"), [("due", 1), ("immediate", 12), ("continuous", 1)]
)
@pytest.mark.parametrize("date", [2013, "2014-09-17"])
def test_each_member_is_worth_their_annuities(fund_fit, date, timing, frequency):
    basis, listed = fund_fit.forecast(), members(24)
    listed.loc[listed["spouse_share"] > 0, ["guarantee", "mortality_factor"]] = 0, 1.0
    valuation = xm.value(basis, listed, date, CURVE, timing, frequency)
    for m, found in zip(listed.itertuples(), valuation.table("members")["liability"], strict=True):
        terms = {
            "timing": timing,
            "frequency": frequency,
            "escalation": m.escalation,
            "deferred": max(67 - m.age, 0),
        }
        certain = max(m.guarantee - max(m.age - 67, 0), 0)
        own = xm.annuity(
            xm.adjust(basis, m.mortality_factor),
            m.age,
            date,
            m.sex,
            CURVE,
            guarantee=certain,
            **terms,
        )
        spouse = m.spouse_age, OTHER[m.sex], "reversionary"
        widowed = xm.joint_annuity(basis, m.age, date, m.sex, CURVE, *spouse, **terms)
        assert found == pytest.approx(m.pension * (own + m.spouse_share * widowed), rel=1e-8)


def test_the_tables_add_up_and_duration_is_the_slope(fund_fit):
    def value(force):
        return xm.value(fund_fit, members(50), 2013, np.expm1(force), frequency=12)

    valuation = value(0.02)
    flows = valuation.table("cash_flows")
    assert flows["present_value"].sum() == pytest.approx(valuation.liability)
    assert flows["payments"].sum() == pytest.approx(value(0).liability, rel=1e-6)
    assert valuation.table("split")[["members", "liability"]].sum().tolist() == pytest.approx(
        [50, valuation.liability]
    )
    slope = np.log(value(0.01999).liability / value(0.02001).liability) / 0.00002
    assert valuation.duration == pytest.approx(slope, rel=1e-6)


def test_a_birth_date_is_an_exact_age():
    dated = pd.DataFrame(
        {"id": [1, 2], "sex": "f", "birth_date": ["1950-07-02", "29 Feb 1952"], "pension": 1}
    )
    ages = xm.value(TEXTBOOK, dated, 2016, 0.02).table("members")["age"]
    assert_allclose(ages, [65 + 183 / 366, 63 + 306 / 365])


@pytest.mark.parametrize("whole", [True, False])
def test_a_simulated_liability_is_that_on_each_path(fund_fit, whole):
    paths, listed = fund_fit.simulate(300), members(400, whole=whole)
    if whole:
        listed.loc[listed["age"] < 67, "guarantee"] *= listed["spouse_share"] == 0
    valuation = xm.value(paths, listed, 2013, 0.02)
    exact = [xm.value(paths.path(j), listed, 2013, 0.02).liability for j in (0, 7, 299)]
    # Only a path's difference from the central one is ever approximated.
    allowed = valuation.liability.std() * (1e-8 if whole else 0.005)
    assert_allclose(valuation.liability[[0, 7, 299]], exact, rtol=0, atol=allowed)
    assert valuation.table("distribution")["mean"][0] == pytest.approx(valuation.liability.mean())


@pytest.mark.parametrize(
    ("model", "count"),
    [
        ("max-gev", 60),
        ("makeham", 60),
        ("frailty", 60),
        pytest.param("max-gev", 4000, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_a_path_far_from_the_centre_is_still_valued_rightly(fund, model, count):
    """Where the centre's rates are extreme and a path's are not, interpolating gives nonsense."""
    paths, listed = xm.fit(model, fund).simulate(64), members(count, whole=False)
    listed = listed[(listed["age"] >= 40) & ~(listed["spouse_age"] < 40)]
    found = xm.value(paths, listed, 2013.3, 0.05).liability
    chosen = np.argsort(found)[[0, 1, 20, 40, -3, -2, -1]]
    exact = [xm.value(paths.path(int(j)), listed, 2013.3, 0.05).liability for j in chosen]
    assert_allclose(found[chosen], exact, rtol=0.004)
    # At this rate of interest, a few paths have no finite value.
    assert (xm.value(paths, listed[:60], 2013.3, 0.02).liability > 0).all()


@pytest.mark.parametrize("count", [40, 2500])
@pytest.mark.slow
def test_random_lifetimes_have_the_textbook_mean_and_variance(count):
    listed = members(count, whole=True)[["id", "sex", "age", "pension"]]
    drawn = xm.value(TEXTBOOK, listed, interest=0.05, random_lifetimes=True).liability
    first, second = (xm.assurance(TEXTBOOK, listed["age"], interest=i) for i in (0.05, 1.05**2 - 1))
    deviation = np.sqrt(np.sum(listed["pension"] ** 2 * (second - first**2))) / (0.05 / 1.05)
    mean = xm.value(TEXTBOOK, listed, interest=0.05).liability
    assert abs(drawn.mean() - mean) < 4 * deviation / 100
    assert drawn.std() == pytest.approx(deviation, rel=0.03)


def test_random_lifetimes_allow_for_every_term_of_a_pension(fund_fit):
    terms = fund_fit, members(60), "2013-05-01", CURVE, "immediate", 4
    drawn = xm.value(*terms, random_lifetimes=True).liability
    assert abs(drawn.mean() - xm.value(*terms).liability) < 4 * drawn.std() / 100


def test_every_bad_row_is_reported_at_once(tmp_path):
    rows = [
        "1,m,1950-01-31,100",
        "2,x,1950-01-31,100",
        "3,f,2150-01-31,100",
        "4,f,03/04/1950,100",
        "5,f,1950-01-31,-1",
        "1,f,1950-01-31,",
        ",f,31/02/1950,1",
    ]
    (path := tmp_path / "m.csv").write_text(
        "\n".join(["id,sex,birth_date,pension", *rows]), encoding="utf-8"
    )
    with pytest.raises(xm.InputError, match="faults in 7 rows") as caught:
        xm.value(TEXTBOOK, path, 2020, 0.02)
    for words in (
        "Rows 2, 7: the id 1 is repeated",
        "Row 3: sex is 'x'",
        "Row 4: birth_date is in the future",
        "Row 5: birth_date 03/04/1950 could be read two ways",
        "Row 6: pension is -1",
        "Row 7: pension is blank",
        "Row 8: id is blank",
        "Row 8: birth_date '31/02/1950' is not a date",
    ):
        assert words in str(caught.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"age": 10.0}, "below the basis"),
        ({"spouse_share": 50}, "from 0 to 1"),
        ({"escalation": 2}, "escalation is 2"),
        ({"spouse_age": None, "spouse_share": 1}, "needs a spouse"),
        ({"birth_date": "1950-01-01"}, "not both"),
    ],
)
def test_no_member_is_valued_on_a_guess(change, message):
    with pytest.raises(xm.InputError, match=message):
        xm.value(TEXTBOOK, members(3).assign(**change), 2020, 0.02)


def test_one_fault_in_many_rows_is_said_once():
    with pytest.raises(
        xm.InputError, match=r"3 rows of the table. Rows \d, \d, \d: age is below[^.]*\.$"
    ):
        xm.value(TEXTBOOK, members(3).assign(age=10.0), 2020, 0.02)


def test_exposures_are_the_days_lived_at_each_age():
    records = xm.sample("records").head(150)
    records.loc[::7, "exit_date"] = "2012-12-20"
    data = xm.exposures(records, "2009-2012")
    days, expected = pd.date_range("2009-01-01", "2012-12-31"), np.zeros((2, *data.deaths.shape))
    year, share = days.year - 2009, 1 / (365 + days.is_leap_year)
    for r in records.itertuples():
        born, entry, died, left = pd.to_datetime(
            [r.birth_date, r.entry_date, r.death_date, r.exit_date]
        )
        age = days.year - born.year - (100 * days.month + days.day < 100 * born.month + born.day)
        dying = (days == died) & ~(days > left)
        lived = ((days >= entry) & ~(days >= died) & ~(days >= left)) + dying / 2
        at = int(r.sex == "male"), year[lived > 0], age[lived > 0] - data.ages[0]
        for total, amounts in zip(expected, (dying, lived * share), strict=True):
            np.add.at(total, at, amounts[lived > 0])
    assert_array_equal(data.deaths, expected[0])
    assert_allclose(data.exposure, expected[1], atol=1e-12)


def test_actual_against_expected_by_lives_and_amounts():
    records = xm.sample("records")
    data = xm.exposures(records, "2008-2012")
    report = xm.actual_expected(data, TEXTBOOK, band=10)
    men = report.table("totals", sex="male").iloc[0]
    assert men["expected"] == pytest.approx((data.exposure[1] * TEXTBOOK.rate(data.ages)).sum())
    assert (
        men["amounts"]
        == records.query("sex == 'male'").dropna(subset="death_date")["pension"].sum()
    )
    assert poisson.cdf(men["deaths"], men["high_95"] * men["expected"]) == pytest.approx(0.025)
    assert poisson.sf(men["deaths"] - 1, men["low_95"] * men["expected"]) == pytest.approx(0.025)
    for name in ("by_age", "by_year"):
        assert report.table(name, sex="male")["expected"].sum() == pytest.approx(men["expected"])


@pytest.mark.parametrize(
    ("betas", "verdict"),
    [
        ((0, 0, 0), "use the benchmark"),
        ((-0.5, 0, 0), "use beta1"),
        ((0.3, 0.1, -0.2), "use beta1, beta2, beta3"),
    ],
)
def test_the_danish_test_is_a_poisson_regression(betas, verdict):
    ages = np.arange(30, 106)
    r = np.clip((np.array([60, 80, 100]) - ages[:, None]) / 20, 0, 1)
    expected = 2e4 * TEXTBOOK.rate(ages)
    deaths = np.round(expected * np.exp(r @ betas) + np.sqrt(expected) * (-1) ** ages)
    data = xm.read(pd.DataFrame({"year": 2020, "age": ages, "deaths": deaths, "exposure": 2e4}))
    report = xm.actual_expected(data, TEXTBOOK)
    fits = [
        sm.GLM(deaths, r[:, :k], sm.families.Poisson(), exposure=expected).fit() for k in (1, 2, 3)
    ]
    drops = -np.diff([fit.deviance for fit in fits])
    assert_allclose(report.table("fsa_test")["statistic"][[2, 1]], drops, rtol=1e-6, atol=1e-9)
    result, kept = report.table("fsa_result").iloc[0], verdict.count("beta")
    assert result["verdict"] == verdict
    found = result[["beta1", "beta2", "beta3"]].astype(float)
    assert_allclose(found, [*(fits[kept - 1].params if kept else ()), *[0] * (3 - kept)], atol=1e-7)


def test_a_blank_start_age_that_looks_like_a_slip_is_warned_of():
    listed = members(4).assign(
        age=[40, 41, 90, 90], start_age=[65, None, None, 65], guarantee=[0, 0, 10, 10]
    )
    guarantee, start = xm.value(TEXTBOOK, listed, interest=0.02).warnings[:2]
    assert guarantee.endswith("valuation date: row 2.") and start.endswith("before 65: row 1.")


def test_ages_of_certain_death_are_left_out_of_the_expected_deaths(denmark):
    table = xm.basis(q=dict.fromkeys(range(60, 95), 0.05) | {95: 1})
    report, within = (xm.actual_expected(denmark.select((60, last)), table) for last in (98, 94))
    pd.testing.assert_frame_equal(report.table("totals"), within.table("totals"))
    assert "where its q is 1" in report.warnings[0]
