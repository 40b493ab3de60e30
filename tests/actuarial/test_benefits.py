"""Tranches, inflation and spouses, against a plain calculation of every payment."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from tests.support import monthly_valuation as plain
from tests.support.monthly_valuation import TERMS, TRANCHES
from xlmort.actuarial.portfolio.benefits import Benefits
from xlmort.actuarial.portfolio.central import value_centrally
from xlmort.actuarial.portfolio.lifetimes import _laid_out, _Pensions
from xlmort.actuarial.portfolio.tranches import Indexation
from xlmort.findings import serious
from xlmort_core.lifetimes import add_lifetimes

BASIS, RECORDS, CURVE = plain.basis(), plain.records(), plain.spots(plain.INTEREST)


def valued(records=RECORDS, **options):
    return xm.value(BASIS, records, 2025, CURVE, **({"frequency": 12} | TERMS | options))


def doubts(valuation):
    return " ".join(serious(valuation.warnings))


@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize(("timing", "frequency"), [("due", 12), ("immediate", 12), ("due", 1)])
def test_each_life_matches_a_plain_calculation(timing, frequency, early):
    valuation = valued(timing=timing, frequency=frequency, death_before_retirement=early)
    lives = plain.lives(frequency=frequency, late=timing == "immediate", early=early)
    assert_allclose(valuation.table("members").liability, [life.value for life in lives], 1e-9)
    assert not doubts(valuation)


def test_splits_and_cash_flows_match_a_plain_calculation():
    valuation, lives = valued(death_before_retirement=True), plain.lives(early=True)
    status, flows = plain.extract().status, valuation.table("cash_flows")
    tranches = valuation.table("tranches").set_index(["status", "tranche"]).liability
    for row in valuation.table("statuses").itertuples():
        chosen = [life for life, held in zip(lives, status, strict=True) if held == row.status]
        times = np.concatenate([life.times for life in chosen])
        paid = np.hstack([life.expected for life in chosen])
        worth = paid * np.concatenate([life.discounts for life in chosen])
        assert (row.members, row.liability) == (len(chosen), pytest.approx(worth.sum()))
        assert row.duration == pytest.approx(worth.sum(axis=0) @ times / worth.sum())
        assert_allclose(tranches[row.status][["old", "new"]], worth.sum(axis=1), 1e-9)
        by_year = np.bincount(times.astype(int), paid.sum(axis=0))
        assert_allclose(flows[row.status][:40], by_year[:40], 1e-9, 1e-9)
    assert_allclose(flows[list(set(status))].sum(axis=1), flows.payments)


@pytest.mark.parametrize("early", [False, True])
def test_the_amount_at_risk_leaves_out_the_spouse_and_the_guarantee(early):
    at_risk = []
    for life, row in zip(plain.lives(early=early), plain.extract().itertuples(), strict=True):
        certain = (row.status == "pensioner") & (life.times < row.guarantee)
        at_risk.append(life.value - replace(life, member=1.0 * certain).value)
    assert_allclose(valued(death_before_retirement=early).table("members").at_risk, at_risk, 1e-8)


@pytest.mark.slow
def test_continuous_payment_is_the_limit_of_daily_payment():
    ends = [
        valued(timing=timing, frequency=365, death_before_retirement=True).liability
        for timing in ("due", "immediate")
    ]
    continuous = valued(timing="continuous", death_before_retirement=True).liability
    assert continuous == pytest.approx(np.mean(ends), rel=2e-5)


@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize("timing", ["due", "immediate", "continuous"])
@pytest.mark.slow
def test_a_random_lifetime_has_the_right_mean_and_variance(timing, early):
    valuation = valued(timing=timing, death_before_retirement=early)
    holdings, grid = valuation.holdings, (np.arange(500) + 0.5) / 500
    chances = np.array(np.meshgrid(grid, grid)).reshape(2, -1)
    for i, expected in enumerate(valuation.central.values[:4]):
        pension = _Pensions(holdings).of(i)
        drawn = np.zeros(chances.shape[1])
        add_lifetimes(*_laid_out([pension]), chances[None], drawn)
        assert drawn.mean() == pytest.approx(expected, rel=1e-3)
        assert drawn.var() == pytest.approx(pension.variance, rel=1e-2)


def test_tranches_share_one_lifetime_and_a_member_is_married_or_not():
    frame = plain.extract().iloc[[0]]
    life = plain.lives(frame)[0]
    totals = np.append(0, (life.amounts.sum(axis=0) * life.discounts).cumsum())
    member, spouse = (-np.diff([1, *chances, 0]) for chances in (life.member, life.spouse))
    outcomes = totals[:, None] + life.share * np.maximum(totals - totals[:, None], 0)
    deviation = np.sqrt(member @ outcomes**2 @ spouse - life.value**2)
    drawn = valued(plain.records(frame), random_lifetimes=True).liability
    assert drawn.mean() == pytest.approx(life.value, abs=4 * deviation / 100)
    assert drawn.std() == pytest.approx(deviation, rel=0.03)


@pytest.mark.parametrize("early", [False, True])
def test_a_year_on_the_liability_is_what_was_expected(early):
    frame = plain.extract().assign(guarantee=0)
    valuation = valued(plain.records(frame), death_before_retirement=early)
    dying = valuation.holdings.death_probabilities()
    ages = [plain.age_of(born) for born in frame.birth_date]
    living = [plain.survival(*life, 1.0, plain.force) for life in zip(frame.sex, ages, strict=True)]
    assert_allclose(1 - dying, living, 1e-12)
    later = value_centrally(valuation.holdings.aged(1, spouses_die=True))
    expected = (later.liability - dying @ later.at_risk) / (1 + plain.INTEREST[0])
    first_year = valuation.table("cash_flows").present_value[0]
    # An early spouse's pension follows the anniversaries of the start, which ageing cuts short.
    assert first_year + expected == pytest.approx(valuation.liability, rel=1e-5 if early else 1e-10)


def test_a_list_of_members_takes_the_same_terms():
    members = pd.DataFrame(
        {"id": [1, 2], "sex": ["male", "female"], "age": [50.5, 70], "start_age": [65, None]}
    ).assign(pension=100.0, spouse_share=0.5)
    one_row = {"tranche": ["all"], "increase": [0.03], "revaluation": [0.02]}
    terms = {"tranches": pd.DataFrame(one_row), "married": 0.8, "age_gap": 3}
    by_hand = members.assign(
        pension=[100 * 1.02**14.5, 100], escalation=0.03, spouse_share=0.4, spouse_age=[47.5, 73]
    )
    expected = xm.value(BASIS, by_hand, 2025, 0.03)
    assert xm.value(BASIS, members, 2025, 0.03, **terms).liability == pytest.approx(
        expected.liability, rel=1e-12
    )
    assert "statuses" not in expected.tables


def test_a_blank_increase_takes_the_records_own():
    frame = plain.extract().assign(escalation_old=0.01)
    blank = TRANCHES.assign(increase=[None, "CPI 0-3%"])
    assert valued(plain.records(frame), tranches=blank).liability == pytest.approx(
        valued().liability, rel=1e-12
    )
    with pytest.raises(xm.InputError, match="and so does tranches"):
        valued(plain.records(frame))


def test_the_dead_are_valued_only_before_they_died():
    frame = plain.extract().assign(death_date=[None, None, "2025-03-01", None, None, None])
    frame.loc[2, "status"] = "deceased"
    records = xm.read_records(frame, date="2025-12-31", dead_amounts="revalued")
    before = valued(records)
    assert before.liability == pytest.approx(valued().liability)
    assert "Check both dates" in doubts(before)
    assert "c" not in set(xm.value(BASIS, records, None, 0.03, **TERMS).table("members").id)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tranches": TRANCHES[:1]}, "no row for new"),
        ({"tranches": TRANCHES.assign(tranche=["old", "gmp"])}, "a row for gmp"),
        ({"tranches": TRANCHES.assign(tranche=["old", "OLD"])}, "two rows"),
        ({"tranches": TRANCHES.assign(increase=[3, 0])}, "300% a year"),
        ({"tranches": TRANCHES.assign(increase=[None, 0])}, "write 0"),
        ({"tranches": TRANCHES.assign(increase=["CPI 5-0%", 0])}, "floor is above"),
        ({"tranches": TRANCHES.assign(increase=["CPI 0-5", 0])}, "500% a year"),
        ({"tranches": TRANCHES.assign(increase=["CPI 5%", 0])}, "Give a rate"),
        ({"tranches": TRANCHES.assign(increase=["RPI", 0])}, "one inflation curve"),
        ({"tranches": TRANCHES.assign(cap=0.05)}, "unknown column"),
        ({"tranches": TRANCHES[:0]}, "a row for each"),
        ({"inflation": None}, "give inflation"),
        ({"inflation": 2.5}, "inflation is 2.5"),
        ({"married": 80}, "married"),
    ],
)
def test_faulty_terms_are_refused(options, words):
    with pytest.raises(xm.InputError, match=words):
        valued(**options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tranches": None}, "(old, new) are valued as level"),
        ({"tranches": TRANCHES.assign(revaluation=[None, 0])}, "no revaluation of old until"),
        ({"married": None}, "valued as married"),
        ({"age_gap": None}, "Give age_gap"),
    ],
)
def test_terms_that_are_left_out_are_doubted(options, words):
    assert words in doubts(valued(**options))


def test_no_spouse_is_assumed_for_a_dependant():
    frame = plain.extract()
    frame.loc[frame.status == "dependant", "spouse_share"] = 0.5
    valuation = valued(plain.records(frame))
    assert valuation.liability == valued().liability
    assert any("dependant who has a spouse_share" in warning for warning in valuation.warnings)


def test_ageing_and_deaths_from_the_middle_of_a_year():
    valuation = xm.value(BASIS, RECORDS, "2025-05-20", CURVE, frequency=12, **TERMS)
    holdings, lives = valuation.holdings, valuation.table("members")
    living = [
        xm.survival(BASIS, life.age, "2025-05-20", life.sex, 1.75) for life in lives.itertuples()
    ]
    assert_allclose(1 - holdings.death_probabilities(1.75), living, 1e-12)
    first, second = holdings.death_probabilities(1), holdings.aged(1).death_probabilities(0.75)
    assert_allclose((1 - first) * (1 - second), living, 1e-12)


def test_terms_for_spouses_need_a_spouses_share():
    frame = plain.extract().drop(columns=["spouse_share", "spouse_birth_date"])
    assert "nobody in" in doubts(valued(plain.records(frame)))


@pytest.mark.parametrize(
    ("cell", "rises"),
    [
        ("2.5%", [0.025] * 3),
        ("cpi", [0.05, -0.01, 0.02]),
        ("CPI 0%-2.5%", [0.025, 0, 0.02]),
        ("CPI (1 to 3%)", [0.03, 0.01, 0.02]),
        ("CPI 0-0.03", [0.03, 0, 0.02]),
        ("RPI min 3%", [0.05, 0.03, 0.03]),
        ("CPI+1% 0-5%", [0.05, 0, 0.03]),
        ("CPI-1%", [0.04, -0.02, 0.01]),
        ("CPI -0.5-4%", [0.04, -0.005, 0.02]),
        ("inflation max 2.5%", [0.025, -0.01, 0.02]),
    ],
)
def test_rules_apply_to_forward_rates_and_read_back(cell, rises):
    rule = Indexation.of(cell, "it")
    assert_allclose(rule.yearly_rises(Benefits.from_options(**TERMS).inflation, 3), rises, 0, 1e-12)
    assert Indexation.of(rule.as_cell(), "it") == rule


def test_terms_survive_storage_and_a_file(tmp_path):
    benefits = Benefits.from_options(**TERMS, death_before_retirement=True)
    restored = Benefits.from_data(json.loads(json.dumps(benefits.to_data())))
    expected = valued(death_before_retirement=True).liability
    assert valued(**restored.options()).liability == expected
    benefits.to_frame().to_csv(path := tmp_path / "tranches.csv", index=False)
    assert valued(tranches=path, death_before_retirement=True).liability == expected


def test_the_simulated_scheme_has_its_known_values(shared):
    folder = shared / "data" / "scheme"
    table = pd.read_csv(folder / "standard-2018.csv").pivot(index="age", columns="sex", values="mu")
    scale = pd.read_csv(folder / "improvements.csv", index_col="age").improvement
    tranches = {"tranche": ["pre97", "post97", "post05"], "increase": [0, 0.03, 0.025]}
    valuation = xm.value(
        xm.basis(mu=table, improvements=scale, year=2018),
        xm.read_records(folder / "records-2024.csv.gz"),
        "2025-01-01",
        0.04,
        frequency=12,
        tranches=pd.DataFrame(tranches | {"revaluation": [0.025, 0.025, 0.02]}),
        married=0.8,
        age_gap=3,
    )
    statuses = valuation.table("statuses")
    assert list(statuses.members) == [2755, 4993, 9100, 1300]
    assert_allclose(statuses.liability, [360_760_030, 654_857_161, 909_390_242, 54_056_066], 3e-4)
    assert_allclose(valuation.table("members").liability[:3], [52871.15, 85853.6, 113576.8], 3e-4)
