"""Scenarios against the thesis's example, statsmodels, and a separate implementation's values."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from xlmort.studies.scenarios.baseline import fit_baseline
from xlmort.studies.scenarios.factors import Factors
from xlmort.studies.scenarios.incidence import years_lived
from xlmort.studies.scenarios.selection import Population, opened

RUNS = ("reference", "direct_only", "with_feedback")
RISKS = np.array([[1, 5], [1, 2.5]])
BMI = ["under25", "25to30", "30to35", "35plus"]
STEPS = list(pairwise(BMI))


def two_baselines(ages):
    return np.exp(np.array([-11.69, -10.58]) + np.array([0.074, 0.088]) * ages[:, None])


def runs_of(report, measure, row=0):
    found = report.table(measure).iloc[row]
    return [found["reference"], found["reference"] + found["direct"], found["result"]]


def test_the_two_cause_example_in_yearly_steps():
    """The rates that are given come from the closed form of the exposed share, (5.3.9)."""
    ages = np.arange(20, 120)
    baseline = two_baselines(ages + 0.5)
    excess = baseline @ (RISKS[:, 1] - 1)
    exposed = 1 / (1 + 2 * np.exp(np.cumsum(excess) - excess))
    rates = baseline * (1 + exposed[:, None] * (RISKS[:, 1] - 1))
    model = xm.risk_model(
        {"age": ages, "first": rates[:, 0], "second": rates[:, 1]},
        {"z": ["no", "yes"], "share": [2 / 3, 1 / 3]},
        {"z": "yes", "first": 5, "second": 2.5},
        year=2000,
        horizon=60,
    )
    cure = {"action": "eliminate cause", "target": "first"}
    report = xm.what_if(model, cure, 20)
    assert_allclose(runs_of(report, "years_lived"), [60.95325, 62.98258, 62.71685], 0, 5e-6)
    assert report.table("years_lived")["indirect"][0] == pytest.approx(-0.26573879, abs=1e-8)
    shares = report.table("prevalence", group="z: yes").set_index("age").loc[80]
    assert_allclose(shares[["reference", "with_feedback"]].tolist(), [0.205605, 0.234152], 0, 5e-7)
    effects = xm.scenario(model, cure).table("effects").set_index(["year", "age"]).loc[2060, 80]
    assert_allclose(effects[["direct", "indirect"]], [0.005899813094, -0.001298230183], 1e-6)


def test_short_steps_give_the_continuous_example():
    step = 0.01
    baseline = step * two_baselines(np.arange(20 + step / 2, 120, step))
    factors = Factors(("z",), (("no", "yes"),))

    def shares(rates):
        start = np.array([[2 / 3, 1 / 3]])
        return opened(
            Population(factors, rates[:, None], RISKS[None], start, (None,)), False
        ).opening

    cured, usual = baseline * [0, 1], shares(baseline)
    worlds = (baseline, usual), (cured, usual), (cured, shares(cured))
    lived = [step * years_lived(rates * (own @ RISKS.T)).sum() for rates, own in worlds]
    assert_allclose(lived, [61.00287, 63.02905, 62.75949], 0, 0.002)


def test_the_baseline_is_statsmodels_poisson_regression():
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    random, times = np.random.default_rng(1), np.arange(-14.0, 1)
    exposure = random.lognormal(8, 1, (3, 15, 4))
    slopes = np.array([-0.02, 0.0, 0.6, -0.9])
    deaths = exposure * 0.01 * np.exp(slopes * times[:, None]) * random.gamma(4, 0.25, (3, 15, 4))
    exposure[0, 3:6] = 0
    fit = fit_baseline(deaths, exposure, times)
    for x, k in np.ndindex(3, 4):
        used = exposure[x, :, k] > 0
        design = np.column_stack([np.ones(15), times])[used]
        glm = GLM(deaths[x, used, k], design, families.Poisson(), exposure=exposure[x, used, k])
        theirs = glm.fit(tol=1e-12)
        assert_allclose([np.log(fit.rate[x, k]), fit.slope[x, k]], theirs.params, 1e-7)
        assert fit.information[x, k] ** -0.5 == pytest.approx(theirs.bse[1], rel=1e-5)


@pytest.fixture(scope="module")
def reference(shared):
    folder = shared / "reference" / "scenarios"
    return {path.stem: json.loads(path.read_text("utf-8")) for path in folder.glob("*.json")}


@pytest.fixture(scope="module")
def us(shared):
    folder = shared / "data" / "risk-factors" / "us-example"
    names = ("deaths", "prevalence", "group-relative-risks")
    return [pd.read_csv(folder / f"{name}.csv.gz") for name in names]


def moves(*rows):
    return pd.DataFrame(rows, columns=["factor", "from", "to", "probability"])


@pytest.fixture(scope="module")
def women(us):
    yearly = moves(("smoking", "current", "former", 0.03), *(("bmi", *s, 0.01) for s in STEPS))
    return xm.risk_model(*us, yearly, ages="60-84", sex="female", horizon=24)


ACTIONS = pd.DataFrame(
    [
        (
            "eliminate_lung_and_colorectal",
            "eliminate cause",
            "lung cancer and colorectal cancer",
            None,
        ),
        ("eliminate_all_cancer", "reduce cause", "lung_cancer, colorectal_cancer, other_cancer", 1),
        ("halve_ihd", "reduce cause", "ihd", "50%"),
        ("half_of_smokers_quit", "move people", "current to former", 0.5),
        *(("bmi_shift", "move people", f"bmi: {low} to {high}", 0.5) for low, high in STEPS),
    ],
    columns=["scenario", "action", "target", "size"],
)


def test_the_us_baseline(women, reference):
    wanted = reference["us-female-60"]["at_cohort_age"]
    fit, risks = (women.table(name).query("age == 60") for name in ("baseline", "attributable"))
    for ours, name in (
        (np.log(fit["baseline"]), "theta0"),
        (fit["slope"], "theta1"),
        (fit["slope_without_risks"], "theta1_without_risk_factors"),
        (risks["mean_relative_risk"], "mean_relative_risk_last_year"),
        (risks["attributable_fraction"], "paf_last_year"),
    ):
        assert_allclose(ours, wanted[name], 1e-6, 1e-12)


@pytest.mark.parametrize("name", ACTIONS["scenario"].unique())
def test_the_us_scenarios(women, reference, name):
    wanted = reference["us-female-60"][name]
    report = xm.what_if(women, ACTIONS[ACTIONS["scenario"] == name], 60)
    for ours, theirs in (("years_lived", "life_expectancy"), ("death_probability",) * 2):
        assert_allclose(runs_of(report, ours), [wanted[run][theirs] for run in RUNS], 1e-8)
    incidence = report.table("incidence").set_index("cause")
    for run in RUNS:
        assert_allclose(incidence[run][:-1], wanted[run]["cumulative_incidence"], 1e-6, 1e-12)
    if "multipliers" in wanted:
        table = xm.scenario(women, ACTIONS, name).table("effects").set_index(["year", "age"])
        effects = table.loc[(2042, 84), ["direct", "indirect"]].tolist()
        assert_allclose(effects, [wanted["DE_age_84"], wanted["IE_age_84"]], 1e-6)
        shares = report.table("prevalence", group="smoking: current").set_index("age").loc[84]
        theirs = list(wanted["current_smoker_share_84"].values())
        assert_allclose(shares[["reference", "with_feedback"]].tolist(), theirs, 1e-6)
    if name == "eliminate_all_cancer":
        assert incidence["selection_share"]["all causes"] == pytest.approx(0.024, abs=5e-4)
        assert incidence["selection_share"]["chronic_respiratory"] == pytest.approx(0.12, abs=5e-3)
    if name == "bmi_shift":
        # False protection: weight has no effect on lung cancer, yet takes smokers away.
        assert incidence["selection"]["lung_cancer"] < 0


def test_the_us_moves(us, reference):
    wanted = reference["us-female-60"]["estimated_transitions_from_cohort_age_up"]
    rows = [("bmi", BMI[i], BMI[j], "estimate") for i, j in wanted["bmi"]["moves_from_to"]]
    allowed = moves(("smoking", "current", "former", "estimate"), *rows)
    model = xm.risk_model(*us, allowed, ages="60-84", sex="female", horizon=1)
    theirs = wanted["smoking"]["probability"] + wanted["bmi"]["probability"]
    assert_allclose(model.table("moves")["probability"], theirs, 1e-6, 1e-9)


def test_risks_between_doses_and_between_ages(reference):
    spline, line = (reference["interpolation"][name] for name in ("dose_spline", "age_line"))
    published = {"measure": "packs", "cause": "a", "kind": "rr at dose"}
    doses = {"factor": "smoking", "level": spline["at"], "measure": "packs", "dose": spline["at"]}
    found = xm.relative_risks(published | {"dose": spline["knots"], "value": spline["rr"]}, doses)
    assert_allclose(found["relative_risk"], spline["natural_spline"], 1e-9)

    bands = [f"{middle - 2}-{middle + 2}" for middle in line["centres"]]
    model = xm.risk_model(
        {"age": range(20, 85), "a": 0.01},
        {"z": ["no", "yes"], "share": [0, 1]},
        {"z": "yes", "age": bands, "a": line["rr"]},
        year=2000,
        horizon=1,
    )
    found = model.table("attributable").set_index("age")["mean_relative_risk"]
    assert_allclose(found[line["at"]], line["linear"], 1e-9)


def test_published_risks_give_those_of_the_us_groups(shared, us):
    published = pd.read_csv(shared / "data" / "risk-factors" / "relative-risks.csv")
    published = published.query("sex == 'female' and cause in ('lung_cancer', 'ihd', 'stroke')")
    smoked = [("cigarettes_per_day", 10), ("years smoked", 60)]
    doses = [("smoking", level, *dose, None) for level in ("current", "former") for dose in smoked]
    doses += [("smoking", "former", "years_since_quitting", 10, None)]
    doses += [("bmi", level, "bmi", 22.5 + 5 * i, 22.5) for i, level in enumerate(BMI)]
    risks = xm.relative_risks(
        published, pd.DataFrame(doses, columns=["factor", "level", "measure", "dose", "base"])
    )
    ours, theirs = (
        xm.risk_model(*us[:2], own, sex="female", years="2016-18", horizon=1)
        .table("attributable")
        .query("cause in ('lung_cancer', 'ihd', 'stroke') and age % 5 == 2")["mean_relative_risk"]
        for own in (risks, us[2])
    )
    assert len(ours) == 39
    assert_allclose(ours, theirs, 1e-5)
