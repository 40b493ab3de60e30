"""What scenarios refuse, and keeping their samples out of real results."""

import re

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from tests.studies.scenarios.test_scenarios import MOVES, RATES, RISKS, SHARES, act, quick

TOTAL = RATES[["a", "b", "c"]].sum(axis=1)
DEATHS = RATES.melt("age", var_name="cause", value_name="deaths").assign(year=2020, exposure=1.0)


def refused(message):
    return pytest.raises(xm.InputError, match=re.escape(message))


@pytest.fixture(scope="module")
def model():
    return quick()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"rates": RATES.assign(total=TOTAL * 1.1)},
            "do not add up at age 80: a, b, c come to 0.05",
        ),
        ({"rates": RATES.assign(all=TOTAL * 0.9)}, "Some overlap"),
        ({"rates": RATES.assign(everything=TOTAL)}, "everything is the sum of the others"),
        (
            {"rates": RATES.assign(b=RATES["b"].where(RATES["age"] != 90))},
            "no rate for b at age 90",
        ),
        ({"rates": RATES.assign(b=1000 * RATES["b"])}, "not rates per 1,000"),
        ({"rates": RATES.drop(3)}, "has no age 83"),
        ({"rates": RATES[:5]}, "give at least that many"),
        ({"rates": RATES.assign(c=-1)}, "negative (row 1 of mortality)"),
        ({"rates": RATES.assign(population=9)}, "population, which would be taken for a cause"),
        ({"rates": "rates.csv"}, "must be a table"),
        ({"shares": SHARES[1:]}, "shares of smoking and weight sum to 0.7, not 1"),
        ({"shares": SHARES.assign(share=100 * SHARES["share"])}, "not per cent"),
        ({"shares": pd.concat([SHARES, SHARES[:1]])}, "repeats or overlaps an earlier one (row 7"),
        ({"shares": SHARES.assign(sex="male")}, "prevalence is by sex, but the mortality is not"),
        ({"shares": None}, "give both prevalence and risks"),
        ({"risks": RISKS.assign(a=0)}, "must be above 0"),
        ({"risks": RISKS.assign(a="high")}, "row 1 of risks: relative_risk is 'high'"),
        ({"risks": RISKS.rename(columns={"a": "aa"})}, "Did you mean 'a'?"),
        ({"risks": RISKS.replace("former", "formr")}, "row 3 of risks: unknown level of smoking"),
        ({"risks": RISKS.assign(year=2020)}, "cannot change with the year"),
        ({"risks": pd.concat([RISKS, RISKS.assign(age="90-99")])}, "age 90 is in two bands"),
        ({"moves": MOVES | {"probability": 3}}, "from 0 to 1"),
        ({"moves": MOVES | {"probability": "estimate"}}, "can be estimated only from deaths"),
        ({"moves": MOVES | {"sex": "male"}}, "moves is by sex, but the mortality is not"),
        ({"moves": MOVES | {"age": 80}}, "unknown column of moves, 'age'"),
        ({"moves": MOVES | {"to": ["current", "slim"]}}, "do not sum to 1"),
        (
            {
                "moves": MOVES
                | {
                    "factor": "smoking",
                    "from": "current",
                    "to": ["former", "never"],
                    "probability": 0.6,
                }
            },
            "the moves out of smoking: current sum to 1.2",
        ),
    ],
)
def test_bad_tables(changes, message):
    with refused(message):
        quick(**changes)


def test_shares_within_rounding_of_1_are_rescaled(model):
    near = quick(SHARES.assign(share=SHARES["share"] * 1.0009))
    pd.testing.assert_frame_equal(near.table("attributable"), model.table("attributable"))


def test_causes_must_share_one_population():
    with refused("at age 80, 2020, a has an exposure of 1 and b of 2"):
        xm.risk_model(DEATHS.assign(exposure=np.where(DEATHS["cause"] == "b", 2, 1)))
    with refused("has nothing for male, c, so the causes do not add up"):
        xm.risk_model(pd.concat([DEATHS.assign(sex="f"), DEATHS.assign(sex="m")[:82]]))
    with refused("nothing to fit for a at age 81"):
        xm.risk_model(DEATHS.drop(1))
    with refused("not split by cause"):
        xm.risk_model(xm.sample("denmark"))
    with refused("Give the year"):
        xm.risk_model(RATES)


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ([act("reduce cause", "a", 0.1), act("reduse cause", "a", 1)], "row 2 of actions: unknown"),
        (act("reduce cause", "a, d", 0.5), "unknown cause 'd'"),
        (act("reduce cause", "a", 50), "must be 0 to 1, not 50"),
        (act("reduce cause", "a"), "size is blank"),
        (act("eliminate cause", "a", 0.5), "leave size blank"),
        (act("reduce cause", "a", 1, start=2019), "starts in 2019, outside the forecast"),
        (act("reduce cause", "a", 1, phase_in=5, until=2022), "before it is in full force in 2024"),
        (act("reduce cause", "a", 1, ages="20-64"), "outside the model's, 80-120"),
        (act("reduce cause", "a", 1, sex="male"), "no rates just for them"),
        (act("reduce cause", "a", 1, strat=2030), "Did you mean 'start'?"),
        (act("move people", "current", 0.5), "as in 'smoking: current to never'"),
        (act("move people", "current to slim", 0.5), "two levels of one factor"),
        (act("move people", "curent to never", 0.5), "Did you mean 'current'?"),
        (act("move people", ["current to never", "current to former"], 0.6), "more than all"),
        (act("set share", ["current", "never"], 0.6), "shares sum to 1.2, not 1"),
        (act("set share", ["slim", "25 to 30"], 0.4), "shares sum to 0.8, not 1"),
        (act("set share", ["slim", "slim"], 0.4), "row 1 of actions sets the same"),
        (act("set yearly move", "current to never", 0.97), "sum to more than 1"),
        (act("reduce cause", "a", 1, scenario=["x", "y"]), "say which scenario you mean: x, y"),
        (act("reduce cause", "a", 1, scenario=["x", None]), "scenario is blank (row 2"),
    ],
)
def test_bad_actions(model, actions, message):
    with refused(message):
        xm.scenario(model, actions)


def test_bad_doses():
    published = {"measure": "packs", "cause": "a", "kind": "rr at dose", "dose": [0, 10, 20, 30]}
    doses = {"factor": "smoking", "level": "heavy", "measure": "packs", "dose": 15}
    with refused("It must be above 0"):
        xm.relative_risks(published | {"value": [9, 0.1, 0.1, 9]}, doses)
    published = pd.DataFrame(published | {"value": [1, 2, 3, 5]})
    assert xm.relative_risks(published, doses | {"dose": 99})["relative_risk"][0] == 5
    with refused("below the published ones"):
        xm.relative_risks(published[2:], doses)
    with refused("count it twice"):
        both = pd.concat([published, published.assign(measure="daily")])
        xm.relative_risks(both, doses | {"measure": ["packs", "daily"]})
    per_step = published[1:2].assign(kind="rr per step")
    with refused("must give its base"):
        xm.relative_risks(per_step, doses)
    found = xm.relative_risks(per_step, doses | {"level": [1, 2], "dose": [5, 40], "base": 20})
    assert found["relative_risk"].tolist() == pytest.approx([1, 4])


def test_samples_stay_out_of_real_results():
    deaths, shares, risks = (xm.sample(f"what-if {p}") for p in ("deaths", "prevalence", "risks"))
    deaths, options = deaths.query("age >= 78"), {"horizon": 2, "own_data": True}
    own_deaths = deaths.assign(exposure=deaths["exposure"] + 1, stroke=deaths["stroke"] + 1)
    own_shares = shares.assign(share=1 / 9)
    own_risks = risks.assign(relative_risk=2)
    for tables, left in (
        ((own_deaths, shares, risks), "prevalence and risks"),
        ((own_deaths, own_shares, pd.concat([risks[:1], own_risks[1:]])), "risks"),
        ((own_deaths.assign(exposure=deaths["exposure"]), own_shares, own_risks), "mortality"),
        ((deaths, shares, own_risks), "mortality and prevalence"),
    ):
        with refused(f"sample data are still in {left}, beside"):
            xm.risk_model(*tables, **options)
    assert "(simulated)" in xm.risk_model(own_deaths, shares, risks, horizon=2).name

    tried = xm.risk_model(deaths, shares, pd.concat([own_risks[:2], risks[2:]]), **options)
    own = xm.risk_model(own_deaths, own_shares, own_risks, **options)
    assert "(simulated)" in tried.name and "simulated" not in own.name
    mine = pd.DataFrame({"id": [1], "sex": "male", "age": 80, "pension": 100})
    for model, members, words in (
        (own, xm.sample("members"), "members are"),
        (tried, mine, "mortality is"),
        (own, mine, None),
    ):
        cure = act("eliminate cause", "stroke")
        report = xm.what_if(model, cure, 80, 2013, "male", 0.02, members=members)
        assert ("liability" in report.tables) == (words is None)
        assert words is None or f"{words} still the simulated sample" in report.warnings[-1]


def test_a_blank_does_not_hide_a_total_under_another_name():
    deaths = RATES.assign(everything=TOTAL, year=2020, exposure=1.0)
    deaths.loc[3, "b"] = np.nan
    with refused("everything is the sum of the others"):
        xm.risk_model(deaths)
