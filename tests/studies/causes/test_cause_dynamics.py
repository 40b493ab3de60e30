"""Linking, dynamics and partners of causes: against R, the published tables and known truths."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.studies.causes.partners import errors
from xlmort.timeseries.vecm import regression as rrr
from xlmort.timeseries.vecm.cases import CASES
from xlmort.timeseries.vecm.model import Model

FIVE = ["infectious", "cancer", "circulatory", "respiratory", "external"]
LAST_YEARS = {"USA": 2007, "JPN": 2013, "FRATNP": 2013, "GBRTENW": 2013}
COUNTRIES = list(LAST_YEARS)
# Glushko's groups. Stroke joined the circulatory diseases in 1968.
CHAPTERS = pd.DataFrame(
    [
        ("infectious", "infectious", None),
        ("malignant_neoplasm", "cancer", None),
        ("other_neoplasm", "cancer", None),
        ("heart", "circulatory", None),
        ("cerebrovascular", "circulatory", 1968),
        ("respiratory", "respiratory", None),
        ("external", "external", None),
    ],
    columns=["cause", "chapter", "from"],
)
HER_MODELS = [
    {"group": "JPN", "case": "TC", "rank": 2},
    {"group": "FRATNP", "sex": "male", "case": "NT"},
]


def near(found, expected, tolerance):
    assert_allclose(
        np.asarray(found, float).ravel(), np.ravel(expected).squeeze(), rtol=0, atol=tolerance
    )


def close(found, expected):
    near(found, expected, 1e-6 * np.abs(expected).max())


@pytest.fixture(scope="module")
def world(shared):
    """Four countries, each over its own years, linked as in the thesis."""
    folder = shared / "data" / "causes"
    wide = pd.read_csv(folder / "chapters.csv.gz")
    wide = wide[wide["year"] <= wide["country"].map(LAST_YEARS)]
    kept = ["country", "year", "age", "sex", "exposure"]
    # The source's other circulatory deaths are a remainder, which is negative in two cells.
    wide["heart"] += wide.pop("other_circulatory")
    named = [*kept, *CHAPTERS["cause"]]
    wide = wide[named].assign(rest=wide.drop(columns=named).sum(axis=1))
    long = wide.melt(kept, var_name="cause", value_name="deaths")
    long["width"] = long["age"].map({0: 1, 1: 4, 85: np.inf}).fillna(5)
    breaks = pd.read_csv(folder / "icd-changes.csv", index_col=0).loc[COUNTRIES].T.to_dict("list")
    standard = pd.read_csv(folder / "standard-populations.csv", index_col=0)["us_male_2007"]
    data = xm.read(long.rename(columns={"country": "group"}))
    return xm.link_causes(data, breaks, "by age", "oldest", standard, CHAPTERS)


@pytest.fixture(scope="module")
def hers(world):
    # Her French data end in 2011.
    later = np.outer([own.group == "FRATNP" for own in world.strata], world.years > 2011)
    blanked = np.where(later[..., None], np.nan, world.deaths)
    return xm.cause_dynamics(
        replace(world, deaths=blanked), rank=1, case="QT", overrides=HER_MODELS
    )


def of(report, table, group, sex="male", columns=None):
    return report.table(table, columns, sex, group)


@cache
def recorded():
    return xm.sample("causes")


@cache
def linked():
    return xm.link_causes(recorded(), 1994)


@cache
def dynamics():
    return xm.cause_dynamics(linked(), rank=1, case="TC", lags=2, undone_after=3)


@pytest.mark.parametrize(("name", "group"), [("ew", "GBRTENW"), ("jpn", "JPN")])
def test_it_gives_the_numbers_of_r(shared, world, name, group):
    path = shared / "reference" / "cointegration" / f"{name}-male-causes"
    data = world.select(years=(1950, 2013), sex="male", group=group)
    logs = np.log(data.table("standardised")["linked"][: 5 * 64])
    near(logs, pd.read_csv(f"{path}.csv", index_col=0).T, 1e-6)
    models = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))["models"]
    compared = [own for own in models if "common_factors" in own]
    assert len(compared) >= 3
    for expected in compared:
        report = xm.cause_dynamics(data, rank=expected["rank"], case=expected["case"])

        close(report.table("response_sizes")["response"], np.transpose(expected["irf"]["h20"]))
        factors, equations = expected["common_factors"], report.table("equations")
        close(report.table("factor_weights")["weight"], np.transpose(factors["alpha_perp"]))
        close(report.table("variance_shares")["share"], factors["pca_share"])
        close(report.table("common_trend")["trend"].iloc[[0, -1]], factors["pc1_first_last"])
        close(equations["long_run_correlation"], expected["long_short"]["corr_long"])
        close(equations["short_run_correlation"], expected["long_short"]["corr_short"])
        # R divides by the degrees of freedom.
        regressors = expected["rank"] + 5 + CASES[expected["case"]].free
        ratios = report.table("links")["t_ratio"] * np.sqrt(1 - regressors / 62)
        close(ratios[:25], expected["t_gamma1_ols"])
        if expected["rank"] == 1:
            close(ratios[25:].abs(), np.abs(expected["t_alpha_ols"]))
        if tests := [own for own in expected.get("restrictions", []) if own["A"] is None]:
            close(
                report.table("exclusion_tests").iloc[0][["statistic", "df"]],
                [tests[0]["LR"], tests[0]["df"]],
            )


def test_the_published_standardised_rates(world):
    """Table 1.7, per 1,000 in 1960, 1980 and 2000: women and then men."""
    printed = {
        ("cancer", 0.08): [
            (1.6269, 1.5857, 1.5786, 2.1394, 2.4409, 2.2483),
            (1.4299, 1.3156, 1.1361, 2.0147, 2.1748, 2.1092),
            (1.6852, 1.5080, 1.3868, 2.5972, 3.0608, 2.8610),
            (1.7114, 1.7764, 1.5838, 2.6498, 2.8131, 2.2807),
        ],
        ("circulatory", 0.06): [
            (4.3148, 2.9428, 1.9744, 6.8425, 5.2315, 3.2263),
            (1.6850, 1.3904, 0.6263, 2.2670, 1.8094, 0.8788),
            (2.1922, 1.6042, 0.9415, 3.3823, 2.7013, 1.6697),
            (3.7128, 2.7551, 1.4769, 5.7063, 4.9203, 2.5757),
        ],
        ("external", 0.1): [
            (0.4516, 0.3804, 0.3058, 1.1217, 1.0368, 0.7731),
            (0.4644, 0.3230, 0.2476, 1.0982, 0.7577, 0.7161),
            (0.5020, 0.5267, 0.3623, 1.1683, 1.1520, 0.8470),
            (0.3823, 0.3044, 0.1780, 0.6787, 0.5561, 0.4205),
        ],
        # Japan's respiratory deaths are grouped otherwise in these data.
        ("respiratory", 0.09): [
            (0.4595, 0.3292, 0.5124, 0.8670, 0.8205, 0.8512),
            None,
            (0.8405, 0.3023, 0.3385, 1.3661, 0.6451, 0.5930),
            (0.8536, 0.9398, 0.8048, 1.9318, 1.8931, 1.2785),
        ],
    }
    rates = world.table("standardised").query("year in [1960, 1980, 2000]")
    for (cause, tolerance), rows in printed.items():
        for group, row in zip(COUNTRIES, rows, strict=True):
            own = rates[(rates["cause"] == cause) & (rates["group"] == group)]
            if row:
                assert_allclose(1000 * own["linked"], row, rtol=tolerance)


def test_the_published_tests_and_shocks(hers):
    tests = hers.table("exclusion_tests").query("excluded == 'infectious and external'")
    found = tests.set_index(["group", "sex"])["p_value"].unstack().loc[COUNTRIES]
    printed = np.array([[0.0007, 0.066], [0.081, 0.488], [0.006, 0.195], [0.0015, 0.161]])
    # All but US women have the same verdict.
    assert ((found < 0.01) == (printed < 0.01)).to_numpy().ravel().tolist() == [False] + [True] * 7
    for group, sd in (("USA", 0.0235), ("JPN", 0.0501)):
        first = of(hers, "responses", group).query("shock == cause == 'circulatory'").iloc[0]
        assert (first["per_unit"], first["per_sd"]) == (1, pytest.approx(sd, rel=0.06))


def test_the_published_correlations_and_common_trends(hers):
    columns = "long_run_correlation, short_run_correlation"
    for group, causes, long, short in (
        ("JPN", [0, 1, 3], [0.570, 0.797, 0.530], [-0.177, -0.434, 0.325]),
        ("GBRTENW", [1, 3, 4], [-0.589, 0.069, 0.018], [0.023, 0.575, 0.155]),
    ):
        found = of(hers, "equations", group, columns=columns).to_numpy()[causes]
        near(found[:, 0], long, 0.07)
        near(found[:, 1], short, 0.16)
    women = of(hers, "equations", "JPN", "female")["long_run_correlation"]
    near(women[:4], [0.667, 0.511, 0.763, 0.744], 0.07)
    shares = hers.table("models").set_index(["group", "sex"])["trend_share"]
    near(shares[["JPN", "GBRTENW"]], [0.91, 0.64, 0.74, 0.71], 0.05)


def test_the_countries_trends_are_compared_over_the_years_that_they_share(hers):
    expected = [36.88, 16.80, 4.98, 0.07, 55.32, 25.43, 11.33, 0.52]
    near(hers.table("trend_rank_tests")["trace"], expected, 0.01)
    assert hers.table("shared_trends")["rank"].tolist() == [0, 1]


def test_the_printed_coefficients_give_the_printed_responses():
    """US men, and table 1.12, whose rows are the causes shocked."""
    gamma = [
        [-0.1212, -0.7074, -0.1879, 0.1743, 0.3232],
        [-0.0036, 0.0150, -0.1659, -0.0082, 0.1329],
        [-0.0429, -0.1211, 0.0337, -0.0892, 0.1963],
        [-0.1345, -0.2944, -0.0850, -0.3810, 1.1189],
        [0.0416, -0.3232, 0.1981, -0.1455, 0.2267],
    ]
    alpha = np.array([[-0.0331, -0.0020, -0.0030, -0.0257, 0.0019]]).T
    beta = np.array([[1.7716, -5.4985, -18.6015, 13.2167, 14.1321]]).T
    model = Model(CASES["QT"], alpha, beta, np.array([gamma]), *np.zeros((2, 5)), np.eye(5))
    printed = [
        [0.53, -0.01, -0.02, -0.2, 0.1],
        [2.05, 1.13, -0.15, 0.75, -0.78],
        [2.26, -0.04, 1.07, 1.14, 0.01],
        [-1.37, -0.08, -0.07, 0.01, 0.06],
        [-4.06, -0.08, 0.16, -1.01, 1.71],
    ]
    near(model.responses(20)[20].T, printed, 0.03)


def test_the_backtest_of_france_with_england_and_wales(world):
    report = xm.cause_partners(
        world.select(sex="male", group=COUNTRIES[2:]), origin=2004, screen_years="all"
    )
    table = report.table("partners")
    near(table["mape_lee_carter"], [0.0363, 0.0269, 0.0254, 0.0199, 0.0189], 0.001)
    near(table["mape_li_lee"], [0.0401, 0.0206, 0.0226, 0.0208, 0.0222], 0.001)
    winners = ["Lee-Carter", "Li-Lee", "Li-Lee", "Lee-Carter"]
    assert table["better"][[0, 1, 2, 4]].tolist() == winners
    ratios = report.table("explanation_ratios")
    near(ratios["both"], [0.92, 0.57, 0.92, 0.95, 0.96, 0.97, 0.94, 0.90, 0.93, 0.84], 0.01)
    assert (ratios["both"] >= ratios["common"]).all()
    assert "Only the years that all have are used, 1958-2013" in " ".join(report.warnings)
    # Forecasts are on the newest classification, whatever the data are on.
    chain = world.chains["male", "FRATNP", None].recorded.data
    shown = report.table("forecasts", cause="cancer").query("population == 'FRATNP'")
    close(shown.query("year == 2013")["observed"], (chain.deaths / chain.exposure)[1, -1, 5:])


def test_linking_levels_each_break_at_every_age():
    data = recorded().select((40, 85))
    newest, oldest = (
        xm.link_causes(data, "1985, 1994", classification=c) for c in ("newest", "oldest")
    )
    for own in (newest, oldest):
        rates = own.deaths / own.exposure
        for t in (11, 20):
            assert_allclose(rates[:, t : t + 2].sum(1), rates[:, t - 2 : t].sum(1), rtol=1e-12)
    men = data.select(sex="male")
    assert_allclose(newest.select(sex="male").deaths[:, 20:], men.deaths[:, 20:])
    assert_allclose(oldest.select(sex="male").deaths[:, :11], men.deaths[:, :11])
    assert "not today's levels" in oldest.warnings[-1]


def test_the_samples_break_and_relation_are_found():
    ratios = linked().table("ratios").groupby("cause")["ratio"].mean()
    near(ratios[FIVE], [1, 1, 1, 0.8, 1], 0.05)
    known = [{"year": 1994, "cause": c, "ratio": 0.8 if c == "respiratory" else 1} for c in FIVE]
    data = xm.link_causes(recorded(), 1994, ratios=known).select(sex="male")
    assert data.table("ratios")["source"].tolist() == ["given"] * 5 + ["estimated"]
    report = xm.cause_dynamics(data, "cancer, circulatory, respiratory", lags=0, case="NT")
    beta = report.table("coefficients").query("coefficient == 'beta'")["value"].to_numpy()
    near(beta / beta[2], [-0.5, -0.5, 1], 0.2)
    near(
        data.deaths[3, 0] / recorded().select(sex="male").deaths[3, 0].clip(1),
        0.8 * (data.deaths[3, 0] > 0),
        1e-12,
    )


def test_one_ratio_for_all_ages_changes_no_statistic():
    ends = [xm.link_causes(recorded(), 1994, "standardised", c) for c in ("newest", "oldest")]
    close(
        *(xm.cause_dynamics(own).table("rank_tests").query("case == 'NT'")["trace"] for own in ends)
    )
    rates = ends[0].table("standardised", sex="male", cause="cancer")["linked"]
    assert rates[20:22].sum() == pytest.approx(rates[18:20].sum())


def test_a_years_own_exposure_as_the_standard_gives_its_crude_rate():
    men = recorded().select(sex="male")
    standard = dict(zip(men.ages, men.exposure[0, 5], strict=True))
    table = xm.link_causes(men, standard=standard).table("standardised").query("year == 1979")
    close(table["linked"], men.deaths[:, 5].sum(axis=1) / men.exposure[0, 5].sum())
    close(table["share"], men.deaths[:, 5].sum(axis=1) / men.deaths[:, 5].sum())


def test_single_ages_are_standardised_in_the_standards_bands(denmark):
    frame = denmark.select((62, 99), sex="male").to_frame()
    halves = pd.concat([frame.assign(cause=c, deaths=frame["deaths"] / 2) for c in "ab"])
    starts = [62, *range(65, 100, 5)]
    single, banded = (xm.link_causes(xm.read(halves), bands=b) for b in (None, starts))
    weights = np.array([6000 * 3 / 5, 5500, 5000, 4000, 2500, 1500, 800, 200])
    expected = (banded.deaths / banded.exposure) @ weights / weights.sum()
    close(single.table("standardised")["linked"], expected)


def test_icd_10_codes_go_into_chapters_and_unknown_ages_can_be_spread():
    codes = {"C34": 4, "C50-C58": 2, "I21.9 heart attack": 3, "X60": 1, "G30": 5, "all causes": 15}
    rows = [(2000, a, c, d, 100.0) for a in (60, 61) for c, d in codes.items()]
    frame = pd.DataFrame(rows, columns=["year", "age", "cause", "deaths", "exposure"])
    totals = xm.link_causes(xm.read(frame)).table("totals").set_index("cause")["deaths"]
    assert totals.to_dict() == {"cancer": 12, "circulatory": 6, "external": 2, "other": 10}
    with pytest.raises(xm.InputError, match="D00-D89 lies partly in cancer"):
        xm.link_causes(xm.read(frame.replace("G30", "D00-D89")))
    frame = frame.astype({"age": object})
    frame.loc[0, "deaths"], frame.loc[12] = 12, (2000, "unknown", "C34", 8, np.nan)
    assert "8 of unknown age are left out" in xm.read(frame).warnings[0]
    spread = xm.read(frame, spread_unknown=True)
    assert (spread.deaths[:2, 0].tolist(), spread.warnings) == ([[18, 6], [2, 2]], ())


def test_a_break_without_two_years_on_each_side_is_skipped_with_a_note():
    data = xm.link_causes(recorded(), [1975, 1994, 2012])
    assert_allclose(data.deaths, linked().deaths)
    assert sum("lacks two years" in said for said in data.warnings) == 4


def test_the_parts_add_up():
    parts, split = dynamics().table("components"), dynamics().table("permanent_parts")
    near(parts.loc[:, "long_run":"residual"].sum(axis=1), parts["change"], 1e-12)
    coefficients = dynamics().table("coefficients", sex="male").set_index("coefficient")["value"]
    weights = dynamics().table("factor_weights", sex="male")["weight"].to_numpy().reshape(4, 5)
    near(weights @ coefficients["alpha"], 0, 1e-12)
    # The permanent part carries the factors and none of the relation.
    lasting = split.query("sex == 'male'")["permanent"].to_numpy().reshape(5, -1)
    close(weights @ lasting, dynamics().table("factors", sex="male")["value"].to_numpy())
    near(coefficients["beta"].to_numpy()[:5] @ lasting, 0, 1e-9)


def test_a_scenario_is_the_responses_to_a_shock_and_to_its_undoing():
    paths = (
        dynamics().table("responses", sex="male", cause="respiratory").query("shock == 'cancer'")
    )
    unit = paths["per_unit"].to_numpy()
    expected = 0.9 ** (unit - np.append(np.zeros(3), unit[:-3])) - 1
    close(dynamics().table("scenario", sex="male", cause="respiratory")["change"], expected)
    sizes = dynamics().table("response_sizes")["response"].abs().to_numpy().reshape(2, -1)
    matrix = dynamics().table("response_matrix", sex="male").set_index("shock")
    assert matrix.loc["cancer", "respiratory"] == unit[-1]
    close(dynamics().table("response_summary")["mean_absolute"], sizes.mean(axis=0))
    found = dynamics().table("links").query("run == 'long' and significant == 'yes'")
    assert dynamics().table("link_counts").query("run == 'long'")["significant"].sum() == len(found)


@pytest.mark.parametrize("options", [{"rank": 0, "lags": 0}, {"rank": 5}])
def test_every_table_is_there_at_either_end_of_the_ranks(options):
    report = xm.cause_dynamics(recorded().select(sex="male"), **options)
    assert sum(len(report.table(name)) > 0 for name in report.tables) > 14
    assert "link_causes takes it out" in report.warnings[-1]


@cache
def regions():
    """Three share one trend in the first cause, and the fourth has its own. None in the second."""
    random, years = np.random.default_rng(3), np.arange(1950, 2020)
    trends = random.normal(-0.015, 0.03, (2, 4, years.size)).cumsum(axis=2)
    trends[0, :3] = trends[0, 0] + random.normal(0, 0.01, (3, years.size))
    rates = np.exp(trends[..., None] - 5 + 0.4 * np.arange(4))
    c, g, t, x = np.indices(rates.shape).reshape(4, -1)
    cells = {"year": years[t], "age": 70 + x, "group": np.array(list("ABCD"))[g], "exposure": 1e7}
    deaths = random.poisson(1e7 * rates).ravel()
    return xm.read(pd.DataFrame(cells | {"cause": np.array(["x", "y"])[c], "deaths": deaths}))


def test_the_screen_finds_the_populations_that_share_a_trend():
    report = xm.cause_partners(regions(), significance=0.01)
    table = report.table("partners").query("screen == 'pass'")
    assert table["group"].tolist() == ["A & B", "A & C", "B & C", "A & B & C"]
    assert set(table["cause"]) == {"x"} and table["rank"].tolist() == [1, 1, 1, 2]
    assert len(report.table("screen_models")) == 6 * 13


def test_the_screen_sees_the_tested_years_only_if_asked():
    pair = regions().select(group=["A", "B"], cause="x")
    changed = replace(pair, deaths=pair.deaths * np.where(pair.years > 2009, 1.2, 1)[:, None])

    def traces(data, **options):
        return xm.cause_partners(data, **options).table("screen_models")["trace_0"]

    close(traces(changed), traces(pair))
    assert (traces(changed, screen_years="all") != traces(pair, screen_years="all")).all()
    future = xm.cause_partners(pair, origin=2019)
    assert future.table("partners")["better"].tolist() == ["not tested"]
    assert future.table("forecasts")["li_lee"].gt(0).all()


def test_the_error_is_a_share_of_the_log_rate():
    exposure = np.array([3e6, 1e6]).reshape(2, 1, 1)
    deaths, rates = 0.001 * exposure, np.full((2, 1, 1), 0.001)
    near(errors(deaths, exposure, rates), 0, 1e-15)
    rates[0] **= 0.98
    near(errors(deaths, exposure, rates), [0.75 * 0.02, 0.75 * 0.148], 2e-4)


def _with(cause, factor=1.0, column="deaths"):
    frame = recorded().select((60, 85), sex="male").to_frame()
    total = frame.groupby(["year", "age"]).transform("sum")["deaths"]
    extra = frame.assign(cause=cause, deaths=total)[frame["cause"] == "other"]
    extra.loc[extra["year"] == 1980, column] *= factor
    return xm.read(pd.concat([frame, extra]))


def _emptied(cells, value):
    deaths = recorded().deaths.copy()
    deaths[cells] = value
    return replace(recorded(), deaths=deaths)


def _link(*arguments, **options):
    return xm.link_causes(recorded(), *arguments, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: _link(1968), "break in 1968 is outside the data, which cover 1974-2012"),
        (lambda: _link({"DNK": 1994}), "by group, but the data are not"),
        (lambda: xm.link_causes(_with("all causes", 1.1)), "not add up at age 60-64 in 1980"),
        (lambda: xm.link_causes(_with("all causes", 0.9)), "Some overlap"),
        (lambda: xm.link_causes(_with("everything")), "everything is the sum of the others"),
        (lambda: xm.link_causes(_with("x", 2, "exposure")), "not add up to one population"),
        (lambda: xm.link_causes(_emptied((2, 3, 4), np.nan)), "cancer is missing at age 15-19"),
        (lambda: xm.link_causes(xm.sample("denmark")), "not split by cause"),
        (lambda: xm.link_causes(linked(), 2000), "linked already"),
        (lambda: xm.link_causes(_emptied((0, slice(20)), 0), 1994), "infectious .* has no ratio"),
        (lambda: _link(1994, ratios={"year": 1990, "cause": "other", "ratio": 1}), "not one of"),
        (lambda: _link(1994, ratios={"year": 1994, "cause": "other", "ratio": 0}), "not positive"),
        (lambda: _link(chapters={"cause": "canser", "chapter": "x"}), "Did you mean 'cancer'"),
        (lambda: _link(standard={50: 1, 60: 1}), "standard starts at age 50"),
        (lambda: _link(bands="0, 42"), "42, which is inside an age band"),
        (lambda: xm.cause_dynamics(_emptied((0, 3), 0)), "infectious has no deaths in 1977"),
        (lambda: xm.cause_dynamics(linked(), change=-10), "give -0.1"),
        (lambda: xm.cause_dynamics(linked().select(years="2000-2012")), "too few years"),
        (lambda: xm.cause_partners(linked(), origin=1994), "would have seen the years"),
        (lambda: xm.cause_partners(linked().select(sex="male")), "need two populations"),
    ],
)
def test_what_cannot_be_studied_is_refused(call, message):
    with pytest.raises(xm.InputError, match=message):
        call()


def test_breaks_standards_and_ratios_come_from_ranges():
    call = Dispatcher(on_disk=False)
    data = call("MORT_SAMPLE", ["causes"])
    standard = [["age", "weight"], ["0-64", 3.0], ["65+", 1.0]]
    ratios = [["year", "cause", "sex", "ratio"], [1994.0, "cancer", "male", 1.1], [None] * 4]
    own = {"year": 1994, "cause": "cancer", "sex": "male", "ratio": 1.1}
    expected = _link("1985, 1994", standard={0: 3, 65: 1}, ratios=own).table("standardised")
    for breaks in ([[1985.0], [1994.0]], [["year"], [1985.0], [1994.0]], "1985, 1994"):
        handle = call("MORT_LINK_CAUSES", [data, breaks, None, None, standard, None, ratios])
        close(call("MORT_TABLE", [handle, "standardised", "linked"])[1:], expected["linked"])


@pytest.mark.parametrize(("case", "point", "share"), [("NT", 69.75, 0.22), ("QT", 79.15, 0.38)])
def test_the_rank_test_finds_false_relations_as_often_as_the_manual_says(case, point, share):
    walks = np.random.default_rng(4).normal(-1, 1, (2000, 60, 5)).cumsum(axis=1)
    changes, levels, others = rrr.regressors(np.arange(60), walks, 1, CASES[case])
    found = rrr.canonical(rrr.residuals_on(changes, others), rrr.residuals_on(levels, others))
    near((rrr.rank_statistics(found.eigenvalues, 58)["trace"][:, 0] > point).mean(), share, 0.04)
