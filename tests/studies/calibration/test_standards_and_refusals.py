"""The standards that a calibration takes, and what it refuses or doubts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from benchmarks import calibration as baseline
from benchmarks import simulated_schemes as schemes
from tests.studies.calibration.conftest import STUDY


def doubts(fit):
    return " ".join(warning for warning in fit.warnings if warning.severity != "note")


def test_a_table_is_rolled_back_with_its_scales_own_past(records, table, tmp_path):
    falls = pd.DataFrame(0.01, table.index, range(2014, 2030))
    falls[[2016, 2017, 2018]] = 0.05, 0.04, 0.03
    xm.save(xm.basis(mu=table, improvements=falls, year=2018), tmp_path / "standard.json")

    def expected(standard):
        return xm.calibrate(records, standard, "2015-2018").table("by_year")["expected"]

    rises = expected(xm.load(tmp_path / "standard.json")) / expected(xm.basis(mu=table))
    assert_allclose(1 / rises, [0.95 * 0.96 * 0.97, 0.96 * 0.97, 0.97, 1])
    falls[2019] = 0.03
    future_alone = xm.basis(mu=table, improvements=falls.loc[:, 2019:], year=2018)
    assert "approximation" in doubts(xm.calibrate(records, future_alone, "2015-2018"))


def test_a_table_by_age_alone_is_doubted(records, table):
    fit = xm.calibrate(records, xm.basis(mu=table["male"]), **STUDY)
    assert "no improvement" in doubts(fit)
    assert fit.rate(70, sex="female") < fit.rate(70, sex="male")


def test_a_standard_must_cover_the_members(records, table):
    with pytest.raises(xm.InputError, match="no female rates"):
        xm.calibrate(records, xm.basis(mu=table["male"], sex="male"), **STUDY)
    from_55 = schemes.standard_of(table.loc[55:])
    with pytest.raises(xm.InputError, match="starts at age 55, so it does not cover"):
        xm.calibrate(records, from_55, **STUDY)
    older = xm.calibrate(records, from_55, **STUDY, ages="55-120")
    assert older.table("by_age")["ages"][0] == "55-59"
    q = 1 - np.exp(-table.loc[:95])
    q.loc[95] = 1
    with pytest.raises(xm.InputError, match="q of 1 at age 95"):
        xm.calibrate(records, xm.basis(q=q), **STUDY)
    late = xm.basis(mu=pd.DataFrame(dict.fromkeys((2010, 2011), table["male"])))
    with pytest.raises(xm.InputError, match="ends in 2011"):
        xm.calibrate(records, late, **STUDY)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": None}, "no default"),
        ({"years": "2015-2025"}, "no deaths after its own date"),
        ({"years": "2020-06-01 to 2019-01-01"}, "backwards"),
        ({"years": "03/04/2015 to 2024"}, "two ways"),
        ({"years": 2020, "exclude_years": 2020}, "every year"),
        ({"factors": "postcode"}, "Did you mean 'postcode_group'"),
        ({"factors": "status"}, "cannot be a rating factor"),
        ({"factors": "pension", "spouse_factors": "ill_health"}, "not among the factors"),
        ({"factors": "pension", "bands": "50%, 20%"}, "rising order"),
        ({"factors": "pension", "bands": "pension=1e9"}, "would hold nobody"),
        ({"factors": "ill_health", "bands": "ill_health=1"}, "does not hold numbers"),
        ({"factors": "ill_health", "band_increase": 0.02}, "bands of money"),
        ({"factors": "pension", "priors": "slop=1"}, "Did you mean 'slope'"),
        ({"factors": "pension", "fade": "65"}, "two ages"),
        ({"factors": "pension", "percentage": 0.9}, "either factors"),
        ({"fade": "60-100"}, "option of the regression"),
        ({"percentage": 96}, "such as 0.96"),
        ({"percentage": "male=0.9"}, "for each sex"),
        ({"statuses": "pensioner"}, "does not say what status"),
        ({"married": 0.8}, "give interest too"),
        ({"ages": "10-90"}, "starts at 20"),
    ],
)
def test_bad_options_are_refused(records, standard, options, message):
    with pytest.raises(xm.InputError, match=message):
        xm.calibrate(records, standard, **{"years": "2023-2024", **options})


@pytest.mark.parametrize(
    ("strays", "message"), [(0, "no death before"), (1, "later years suggest")]
)
@pytest.mark.slow
def test_a_study_may_not_start_before_the_deaths_do(records, standard, strays, message):
    deaths = records.columns["death_date"]
    purged = deaths < np.datetime64("2017-01-01")
    purged[np.flatnonzero(deaths < np.datetime64("2015-01-01"))[:strays]] = False
    with pytest.raises(xm.InputError, match=message):
        xm.calibrate(records.subset(~purged), standard, "2015-2024")
    assert xm.calibrate(records.subset(~purged), standard, "2017-2024").headlines["deaths"] > 300
    with pytest.raises(xm.InputError, match="no death at all"):
        xm.calibrate(records.subset(np.isnat(deaths)), standard, "2015-2024")


@pytest.mark.slow
def test_what_is_wiped_at_death_is_refused_or_doubted(extract, standard):
    wiped = (extract["status"] == "deceased") & (extract["id"] % 2 == 0)
    records = schemes.records_of(
        extract.assign(
            pension=extract["pension"].mask(wiped, 0),
            postcode_group=extract["postcode_group"].mask(wiped, ""),
        )
    )
    for factors in (None, "pension"):
        with pytest.raises(xm.InputError, match="have no pension"):
            xm.calibrate(records, standard, **STUDY, factors=factors)
    fit = xm.calibrate(records, standard, **STUDY, factors="postcode_group")
    assert "postcode_group is blank for" in doubts(fit)


@pytest.mark.slow
def test_statuses_choose_who_is_studied(extract, table, standard):
    last = np.where(extract["birth_date"] < "1955-01-01", "pensioner", "deferred")
    gone = extract["status"].isin(["deceased", "exited"])
    labelled = extract.assign(
        status=extract["status"].where(gone, last), last_status=np.where(gone, last, "")
    )
    records = schemes.records_of(labelled)
    rows = baseline.life_years(extract[last == "pensioner"], table, range(2015, 2025))
    wanted = rows[["deaths", "expected"]].sum()
    by_status = xm.calibrate(records, standard, "2015-2024").table("by_status").set_index("status")
    assert_allclose(by_status.loc["pensioner", ["deaths", "expected"]].astype(float), wanted)
    fit = xm.calibrate(records, standard, "2015-2024", statuses="pensioners")
    assert_allclose(fit.table("totals", "deaths, expected").sum(), wanted)
    assert "the day that they retired" in " ".join(fit.warnings)


def test_a_year_of_unreported_deaths_is_doubted(records, standard):
    late = records.columns["death_date"] > np.datetime64("2024-04-01")
    assert "(2024: " in doubts(xm.calibrate(records.subset(~late), standard, **STUDY))


@pytest.mark.slow
def test_without_priors_a_level_with_no_deaths_is_refused(extract, standard):
    rare = np.where((extract["status"] == "pensioner") & (extract["id"] < 40), "Y", "N")
    records = schemes.records_of(extract.assign(rare=rare, copy=extract["ill_health"]))
    for factors in ("rare", "ill_health, copy"):
        with pytest.raises(xm.InputError, match="without priors"):
            xm.calibrate(records, standard, **STUDY, factors=factors, priors="none")
    assert "Y has 0" in " ".join(xm.calibrate(records, standard, **STUDY, factors="rare").warnings)


def test_an_adjusted_standard_keeps_its_scales_past_years(records):
    ages, years = np.arange(20, 121), np.arange(2010, 2031)
    mu = pd.Series(np.exp(0.1 * (ages - 110)), ages)
    scale = pd.DataFrame(np.tile(0.001 * (years - 2005), (ages.size, 1)), ages, years)

    def expected(standard):
        fit = xm.calibrate(records, standard, "2015-2024", ages="40-100")
        assert "with its scale" in " ".join(fit.warnings)
        return fit.table("by_year")["expected"].to_numpy()

    standard = xm.basis(mu=mu, improvements=scale, year=2018)
    adjusted = xm.adjust(standard, 0.9, age_rating=-1, long_term_rate=0.01, year=2025)
    assert expected(adjusted) == pytest.approx(0.9 * np.exp(-0.1) * expected(standard))
    older = xm.adjust(standard, age_rating=2)
    assert expected(older) == pytest.approx(np.exp(0.2) * expected(standard))
