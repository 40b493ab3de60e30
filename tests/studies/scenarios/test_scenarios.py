"""Scenarios: identities, a plain loop over one cohort, and recovery of what was simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from xlmort.studies.scenarios.baseline import fit_baseline

AGES = np.arange(80, 121)
RATES = pd.DataFrame(
    {"age": AGES, "a": 0.01 * 1.05 ** (AGES - 80), "b": 0.03 * 1.09 ** (AGES - 80), "c": 0.01}
)
GROUPS = pd.MultiIndex.from_product(
    [["never", "former", "current"], ["slim", "25 to 30"]], names=["smoking", "weight"]
).to_frame(index=False)
SHARES = GROUPS.assign(share=[0.3, 0.15, 0.15, 0.1, 0.1, 0.2])
RISKS = GROUPS.assign(a=[1, 1.2, 3, 3.5, 8, 9], b=[1, 1.5, 1.2, 2, 2, 3])
MOVES = {
    "factor": ["smoking", "weight"],
    "from": ["current", "slim"],
    "to": ["former", "25 to 30"],
    "probability": [0.04, 0.02],
}


def quick(shares=SHARES, risks=RISKS, moves=MOVES, rates=RATES):
    return xm.risk_model(rates, shares, risks, moves, year=2020, horizon=10)


def act(action, target, size=None, **more):
    return {"action": action, "target": target, "size": size, **more}


@pytest.fixture(scope="module")
def model():
    return quick()


@pytest.fixture(scope="module")
def tables():
    return [xm.sample(f"what-if {part}") for part in ("deaths", "prevalence", "risks", "moves")]


@pytest.fixture(scope="module")
def fitted(tables):
    return xm.risk_model(*tables)


def margins(model, actions, group, column="with_feedback"):
    """Years by ages."""
    table = xm.scenario(model, actions).table("prevalence", group=group)
    return table.pivot(index="year", columns="age", values=column)


def test_a_cohort_is_what_a_loop_over_numbers_alive_gives(model):
    risks = np.array([RISKS["a"], RISKS["b"], np.ones(6)])

    def moving(quitting):
        smoking = [[1, 0, 0], [0, 1, 0], [0, quitting, 1 - quitting]]
        return np.kron(smoking, [[0.98, 0.02], [0, 1]])

    usual = changed = SHARES["share"].to_numpy()
    wanted = []
    for year, rates in enumerate(RATES[["a", "b", "c"]].to_numpy()[5:], 2020):
        baseline = rates / (risks @ usual / usual.sum())
        if year == 2023:
            changed = changed @ np.kron(np.eye(3), [[1, 0], [0.3, 0.7]])
        cure = 1 - 0.8 * np.clip((year - 2021) / 4, 0, 1)
        hazards = (baseline * [cure, 1.1 if year <= 2025 else 1, 1]) @ risks
        wanted.append(hazards @ changed / changed.sum())
        changed = changed * np.exp(-hazards) @ moving(0.2 if year >= 2024 else 0.04)
        usual = usual * np.exp(-baseline @ risks) @ moving(0.04)
    actions = [
        act("reduce cause", "a", 0.8, start=2022, phase_in=4),
        act("increase cause", "b", "10%", until=2025),
        act("move people", "25 to 30 to slim", 0.3, start=2023),
        act("set yearly move", "smoking: current to former", 0.2, start=2024),
    ]
    assert_allclose(xm.scenario(model, actions).rate(AGES[5:], AGES[5:] + 1935), wanted, 1e-12)


@settings(max_examples=8)
@given(*[st.floats(0, 1)] * 4, st.integers(2020, 2024), st.integers(0, 5))
def test_effects_add_up_and_shares_stay_shares(model, cure, moved, share, yearly, start, phase):
    when = {"start": start, "phase_in": phase}
    actions = [
        act("reduce cause", "a", cure, **when),
        act("move people", "current to never", moved, **when),
        act("set share", "weight: slim", share, ages="85-100", **when),
        act("set yearly move", "current to former", yearly, **when),
    ]
    basis = xm.scenario(model, actions)
    for table in (basis.table("effects"), basis.table("causes")):
        assert_allclose(table["direct"] + table["indirect"], table["total"], 0, 1e-12)
    shares = basis.table("prevalence").set_index(["group", "year", "age"])
    assert shares.min().min() >= 0
    assert_allclose(shares.groupby([lambda row: row[0][0], "year", "age"]).sum(), 1, 1e-12)


def test_direct_and_indirect_effects_are_the_published_sums():
    """(5.5.4) and (5.5.5), where the indirect effect is summed over the causes that remain."""
    model = quick({"z": ["no", "yes"], "share": [0.6, 0.4]}, {"z": "yes", "a": 5, "b": 2}, None)
    basis = xm.scenario(model, act("eliminate cause", "a"))
    effects, shares = basis.table("effects"), basis.table("prevalence", group="z: yes")
    rates = RATES.set_index("age").loc[effects["age"]].reset_index()
    gained = shares["with_feedback"] - shares["reference"]
    assert_allclose(effects["direct"], rates["a"], 1e-12)
    assert_allclose(effects["indirect"], -rates["b"] / (1 + shares["reference"]) * gained, 0, 1e-14)
    entering = (effects["year"] == 2020) | (effects["age"] == 80)
    assert (effects["indirect"][entering] == 0).all() and (gained[~entering] > 0).all()


@pytest.mark.parametrize(
    "action",
    [
        None,
        act("reduce cause", "all causes", 0),
        act("move people", "current to former", 0),
        act("set yearly move", "current to former", 0.04),
    ],
)
def test_a_null_action_gives_back_the_given_rates(model, action):
    for run in ("with feedback", "direct only"):
        rates = xm.scenario(model, action, run=run).rates[0]
        assert_allclose(rates / RATES[["a", "b", "c"]].sum(axis=1).to_numpy(), 1, 1e-13)


def test_with_no_difference_in_risk_it_is_the_cause_deleted_table(model):
    deleted = xm.basis(mu=RATES.set_index("age")[["b", "c"]].sum(axis=1))
    for own in (quick(risks=RISKS.assign(a=1, b=1)), quick(None, None, None)):
        found = xm.what_if(own, act("eliminate cause", "a"), 80, interest=0.02).table("annuity")
        assert found["result"][0] == pytest.approx(xm.annuity(deleted, 80, interest=0.02), 1e-12)
        assert abs(found["indirect"][0]) < 1e-12
    effects = xm.scenario(model, act("eliminate cause", "c")).table("effects")
    assert effects["indirect"].abs().max() < 1e-12


def test_splitting_groups_or_giving_factors_apart_changes_nothing(model):
    cure = act("eliminate cause", "a")
    halves = {"half": [1, 2]}
    shares, risks = (t.merge(pd.DataFrame(halves), how="cross") for t in (SHARES, RISKS))
    split = quick(shares.assign(share=shares["share"] / 2), risks)
    assert_allclose(xm.scenario(split, cure).rates, xm.scenario(model, cure).rates, 1e-12)

    levels = {"factor": ["smoking"] * 3 + ["weight"] * 2}
    levels["level"] = ["never", "former", "current", "slim", "25 to 30"]
    apart = quick(levels | {"share": [0.5, 0.3, 0.2, 0.6, 0.4]}, levels | {"a": [1, 2, 6, 1, 1.5]})
    joint = quick(
        GROUPS.assign(share=np.kron([0.5, 0.3, 0.2], [0.6, 0.4])),
        GROUPS.assign(cause="a", rr=np.kron([1, 2, 6], [1, 1.5])),
    )
    assert_allclose(xm.scenario(apart, cure).rates, xm.scenario(joint, cure).rates, 1e-12)
    assert "independent" in apart.warnings[0] and "independent" not in str(joint.warnings)


def test_scaling_a_causes_risks_and_refitting_changes_nothing(tables, fitted):
    deaths, shares, risks, moves = tables
    own = (risks["factor"] == "smoking") & (risks["cause"] == "lung cancer")
    base = risks[own].iloc[:1].assign(level="never", relative_risk=7)
    scaled = risks.assign(relative_risk=risks["relative_risk"] * np.where(own, 7, 1))
    other = xm.risk_model(deaths, shares, pd.concat([scaled, base]), moves)
    cure = act("eliminate cause", "lung cancer")
    assert_allclose(xm.scenario(other, cure).rates, xm.scenario(fitted, cure).rates, 1e-9)


def test_moving_people_once_in_steps_or_every_year():
    flat = quick(risks=RISKS.assign(a=1, b=1), moves=None)
    both = [act("move people", f"current to {to}", 0.4, phase_in=4) for to in ("former", "never")]
    shares = margins(flat, both, "smoking: current")
    assert_allclose(shares[100][:5], 0.3 * np.array([0.8, 0.6, 0.4, 0.2, 0.2]))
    assert shares.loc[2030, 80] == pytest.approx(0.3)
    repeated = act("move people", "current to never", 0.5, until=2022, ages="90+")
    shares = margins(flat, repeated, "smoking: current")
    assert_allclose(shares[100][:4], [0.15, 0.075, 0.0375, 0.0375])
    assert_allclose(shares[89], 0.3)


def test_setting_shares(model):
    halved = act("set share", "current", 0.15, start=2022, phase_in=3, until=2026)
    shares = margins(model, halved, "smoking: current")
    assert_allclose(shares.loc[2024:2026], 0.15)
    assert (shares.loc[2027, 81:] < 0.15).all() and shares.loc[2022, 80] == pytest.approx(0.25)
    at_once = [act("set share", "current", 0.1), act("set share", "never", 0.6)]
    assert_allclose(margins(model, at_once, "smoking: former").loc[2020], 0.3)
    assert_allclose(margins(model, at_once, "weight: slim").loc[2020], 0.55)


def test_the_floor_of_the_direct_path_is_flagged(model):
    emptied = act("move people", "current to former", 1)
    assert "held at 0" in xm.scenario(model, emptied).warnings[-2]
    assert "from age 91" in xm.what_if(model, emptied, 90).warnings[-1]
    assert "held at 0" not in str(xm.scenario(model, act("eliminate cause", "a")).warnings)


def test_incidence_adds_up_by_cause_by_part_and_by_chapter(model):
    actions = [act("reduce cause", "a", 0.5), act("move people", "current to former", 0.2)]
    report = xm.what_if(model, actions, 82, 2023, last_age=95)
    table = report.table("incidence").set_index("cause")
    assert_allclose(table[["own_rate", "competing_risk", "selection"]].sum(axis=1), table["change"])
    dying = 1 - xm.survival(xm.scenario(model, actions), 82, 2023, term=14)
    assert table["with_feedback"].iloc[[-1]].item() == pytest.approx(dying, 1e-12)
    assert report.table("death_probability")["result"][0] == pytest.approx(dying, 1e-12)
    chapters = {"cause": ["b", "c"], "chapter": "rest"}
    added = xm.what_if(model, actions, 82, 2023, last_age=95, chapters=chapters).table("incidence")
    assert added["cause"].tolist() == ["a", "rest", "all causes"]
    assert added["change"][1] == pytest.approx(table["change"][["b", "c"]].sum())


def test_a_scenario_is_a_basis(fitted, tmp_path):
    actions, members = xm.sample("what-if actions"), xm.sample("members")
    basis = xm.scenario(fitted, actions, "better heart care")
    report = xm.what_if(fitted, actions, 65, 2013, "male", 0.02, members=members)
    row = report.table("liability").set_index("scenario").loc["Better heart care"]
    assert row["result"] == pytest.approx(xm.value(basis, members, 2013, 0.02).liability)
    assert row["direct"] > row["total"] > 0 and "(simulated)" in basis.name
    xm.save(basis, tmp_path / "basis.json")
    assert_array_equal(xm.load(tmp_path / "basis.json").rates, basis.rates)
    assert_allclose(xm.adjust(basis, 0.9).rates, 0.9 * basis.rates)
    men = xm.scenario(fitted, act("reduce cause", "stroke", 1, sex="male")).table("effects")
    assert men.groupby("sex")["total"].apply(lambda own: own.any()).tolist() == [False, True]


def test_the_fit_recovers_the_sample(fitted, tables):
    """The true trends and moves are those of build/risk_samples.py."""
    cells = fitted.table("baseline")
    true = dict(zip(fitted.causes, [-0.008, -0.012, -0.03, -0.026, -0.01, -0.008], strict=True))
    errors = (cells["slope"] - cells["cause"].map(true)) / cells["standard_error"]
    assert abs(errors.mean()) < 0.3 and 0.9 < errors.std() < 1.2
    assert_allclose(fitted.table("moves")["probability"], [0.025, 0.006, 0.006], 0, 5e-4)
    assert len(fitted.table("rising")) == (cells["slope"] > 0).sum() > 0
    plain = xm.scenario(xm.risk_model(tables[0])).rates
    assert_allclose(xm.scenario(fitted, run="without risk factors").rates, plain, 1e-12)


def test_prevalence_from_the_model_returns_its_own_moves():
    yearly = pd.DataFrame(MOVES)
    years = np.arange(2000, 2006)
    deaths = RATES[:12].merge(pd.DataFrame({"year": years, "exposure": 1e5}), how="cross")
    risks = np.array([RISKS["a"], RISKS["b"], np.ones(6)])
    matrix = np.kron([[1, 0, 0], [0, 1, 0], [0, 0.04, 0.96]], [[0.98, 0.02], [0, 1]])
    shares = np.random.default_rng(2).dirichlet(np.ones(6), (12, 6))
    baseline = deaths[["a", "b", "c"]].to_numpy().reshape(12, 6, 3)
    for x in range(11):
        left = shares[x, :-1] * np.exp(-baseline[x, :-1] @ risks)
        shares[x + 1, 1:] = left / left.sum(axis=1, keepdims=True) @ matrix
    deaths[["a", "b", "c"]] = (1e5 * baseline * (shares @ risks.T)).reshape(-1, 3)
    table = deaths[["age", "year"]].merge(GROUPS, how="cross").assign(share=shares.ravel())
    model = xm.risk_model(deaths, table, RISKS, yearly.assign(probability="estimate"), horizon=1)
    assert_allclose(model.table("moves")["probability"], yearly["probability"], 1e-9)


@pytest.mark.parametrize("options", [{}, {"smoothing": 3}, {"slope_cap": 0}])
def test_fitted_deaths_add_up_and_rare_causes_have_no_trend(options):
    random, times = np.random.default_rng(3), np.arange(-19, 1)
    exposure = random.uniform(500, 1500, (30, 20, 4))
    deaths = random.poisson(exposure * [0, 5e-5, 1e-3, 0.1]).astype(float)
    deaths[0, :, 2] = [0] * 17 + [1, 1, 5000]
    fit = fit_baseline(deaths, exposure, times, **options)
    assert_allclose((fit.at(times) * exposure).sum(axis=1), deaths.sum(axis=1), 1e-10)
    assert_array_equal(fit.sparse, (deaths > 0).sum(axis=1) < 3)
    usual = fit_baseline(deaths, exposure, times).slope
    assert not fit.rate[:, 0].any() and not usual[fit.sparse].any()
    if "smoothing" in options:
        weights = fit.information[:, 3] * np.exp(-(((np.arange(30) - 14) / 3) ** 2) / 2)
        weights[[0, 1, 27, 28, 29]] = 0
        assert fit.slope[14, 3] == pytest.approx(np.average(usual[:, 3], weights=weights), 1e-9)
    else:
        assert_array_equal(fit.slope, np.minimum(usual, options.get("slope_cap", np.inf)))


def test_every_layout_of_mortality_gives_the_same(tables):
    wide = tables[0].query("sex == 'male' and age >= 75")
    long = wide.melt(["year", "age", "sex", "exposure"], var_name="cause", value_name="deaths")
    checked = wide.assign(total=wide.iloc[:, 4:].sum(axis=1))
    first, *others = (
        xm.scenario(xm.risk_model(own, *tables[1:3], horizon=5))
        for own in (wide, long[::-1], xm.read(long), checked)
    )
    for other in others:
        assert_allclose(other.rates, first.rates, 1e-12)
    shocked = wide.assign(stroke=wide["stroke"] * np.where(wide["year"] == 2012, 9, 1))
    left_out, without = (
        xm.risk_model(own, exclude_years=2012, horizon=1).table("baseline")
        for own in (shocked, wide)
    )
    pd.testing.assert_frame_equal(left_out, without)


def test_another_models_forecast_is_the_reference(tables):
    wide = tables[0].query("sex == 'male' and age >= 75")
    long = wide.melt(["year", "age", "sex", "exposure"], var_name="cause", value_name="deaths")
    forecast = xm.fit("cbd", xm.read(long)).forecast(10)
    basis = xm.scenario(xm.risk_model(forecast, *tables[1:3], horizon=10))
    summed = sum(forecast.rate(AGES, AGES + 1935, cause=cause) for cause in wide.columns[4:])
    assert_allclose(basis.rate(AGES, AGES + 1935), summed, 1e-12)


def test_older_ages_follow_each_causes_own_line():
    model = quick(rates=RATES[:12])
    assert_allclose(xm.scenario(model).rates[0, 3], RATES[["a", "b", "c"]].sum(axis=1), 1e-12)
    assert "Ages 92-120 are extrapolated" in model.warnings[0]


@pytest.mark.parametrize("width", [5, 10])
def test_banded_rates_are_extrapolated_from_their_middles(width):
    first = np.arange(60, 90, width)
    rates = {"age_from": first, "age_to": first + width - 1}
    rates["a"] = 0.01 * np.exp(0.1 * (first + (width - 1) / 2 - 60))
    basis = xm.scenario(quick(None, None, None, rates))
    assert_allclose(basis.rate([89, 90, 110], 2020), [rates["a"][-1], *0.01 * np.exp([3, 5])])
    flat = quick(None, None, None, rates | {"a": 0.05})
    assert "NOT CREDIBLE" in str(flat.warnings) and "NOT CREDIBLE" not in str(basis.warnings)


def test_a_missed_last_year_is_warned_of(tables, fitted):
    deaths = tables[0].query("sex == 'male' and age >= 80")
    deaths = deaths.assign(exposure=deaths["exposure"] * np.where(deaths["year"] == 2012, 1.2, 1))
    assert "miss the male deaths of 2012 by +1" in xm.risk_model(deaths, horizon=1).warnings[0]
    assert "miss" not in str(fitted.warnings)


def test_a_runaway_cause_is_not_credible(tables):
    deaths = tables[0].query("sex == 'male' and age >= 80")
    deaths = deaths.assign(stroke=deaths["stroke"] * 1.3 ** (deaths["year"] - 2012))
    model = xm.risk_model(deaths)
    assert any("NOT CREDIBLE" in note and "stroke" in note for note in model.warnings)
    assert np.isfinite(xm.scenario(model).rates).all()
    assert "NOT CREDIBLE" not in str(xm.risk_model(deaths, slope_cap=0).warnings)


def test_each_sex_has_its_own_moves():
    both = RATES.merge(pd.DataFrame({"sex": ["female", "male"]}), how="cross")
    moves = pd.DataFrame(MOVES).assign(sex=["male", None])
    model, cure = quick(rates=both, moves=moves), act("eliminate cause", "a")
    for s, own in enumerate((moves[1:], moves)):
        alone = xm.scenario(quick(moves=own.drop(columns="sex")), cure)
        assert_array_equal(xm.scenario(model, cure).rates[s], alone.rates[0])
    again = quick(rates=both, moves=model.table("moves"))
    assert_array_equal(xm.scenario(again, cure).rates, xm.scenario(model, cure).rates)
    with pytest.raises(xm.InputError, match="row 3 of moves"):
        quick(rates=both, moves=pd.concat([moves, moves[1:].assign(sex="male")], ignore_index=True))


def test_moves_are_estimated_for_each_sex_or_pooled(tables):
    *data, moves = tables
    by_sex = moves.merge(pd.DataFrame({"sex": ["female", "male"]}), how="cross")
    found = xm.risk_model(*data, by_sex, horizon=1).table("moves")
    women = xm.risk_model(*data, moves, sex="female", horizon=1).table("moves")
    assert_allclose(found.query("sex == 'female'")["probability"], women["probability"], 1e-9)
    assert found["probability"].nunique() == len(by_sex)


@pytest.mark.parametrize(("last", "alarmed", "warned"), [(74, 1, 1), (84, 0, 1), (89, 0, 0)])
def test_data_that_end_young_say_so_wherever_they_are_shown(last, alarmed, warned):
    ages = np.arange(60, last + 1)
    rates = {"age": ages, "a": 0.004 * 1.1 ** (ages - 60), "b": 0.004 * 1.1 ** (ages - 60)}
    model, cure = xm.risk_model(rates, year=2020, horizon=5), act("eliminate cause", "a")
    report = xm.what_if(model, cure, 65)
    assert sum(f"data end at age {last}" in said for said in report.warnings) == warned
    shown = report.headlines["answer"], report.headlines["what if"], xm.scenario(model, cure).name
    assert ["NOT CREDIBLE" in said for said in shown] == [alarmed] * 3


def test_an_answer_never_gives_a_change_of_zero(model):
    for terms, words in (
        ({"size": 0.5, "start": 2070}, "does not change the life expectancy"),
        ({"size": 1e-4}, "by under 0.01 years."),
    ):
        answer = xm.what_if(model, act("reduce cause", "a", **terms), 80).headlines["answer"]
        assert words in answer and "Ignoring" not in answer
    with pytest.raises(xm.InputError, match="Make the year 2020 or later"):
        xm.what_if(model, act("eliminate cause", "a"), 80, 2013)
