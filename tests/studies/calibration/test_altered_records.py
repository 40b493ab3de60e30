"""Records that were changed by a death or an exit must not lower mortality in silence."""

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from benchmarks import simulated_schemes as schemes
from tests.studies.calibration.conftest import FACTORS, STUDY
from xlmort.findings import serious

CHANGED = "If it was filled in, wiped or changed because members died"


def doubts(extract, standard, **options):
    fit = xm.calibrate(schemes.records_of(extract), standard, **STUDY, **options)
    return " ".join(serious(fit.warnings))


def test_sound_records_raise_no_such_doubt(extract, standard):
    blank = extract["postcode_group"].mask(extract["id"] % 5 == 0, "")
    text = doubts(extract.assign(postcode_group=blank), standard, factors=FACTORS)
    assert CHANGED not in text and "died in the last" not in text


@pytest.mark.parametrize(
    ("dead", "every", "level"), [(False, 3, ""), (True, 2, "Not known"), (False, 4, "Z")]
)
def test_a_level_that_only_the_living_or_the_dead_have(extract, standard, dead, every, level):
    marked = ((extract["status"] == "deceased") == dead) & (extract["id"] % every == 0)
    altered = extract.assign(postcode_group=extract["postcode_group"].mask(marked, level))
    text = doubts(altered, standard, factors="postcode_group")
    assert f"postcode_group is {level or 'blank'} for" in text and CHANGED in text


@pytest.mark.parametrize("dead", [True, False])
def test_a_flag_that_is_set_or_cleared_at_death(extract, standard, dead):
    flagged = ((extract["status"] == "deceased") == dead) & (extract["id"] % 5 == 0)
    altered = extract.assign(ill_health=np.where(flagged, "Y", ""))
    assert "ill_health is Y for" in doubts(altered, standard, factors="ill_health")


@pytest.mark.parametrize("multiple", [1 / 12, 0.4, 12])
def test_pensions_of_the_dead_in_another_unit(extract, standard, multiple):
    dead = extract["status"] == "deceased"
    altered = extract.assign(pension=extract["pension"] * np.where(dead, multiple, 1))
    assert "of those of the living of the same sex and age" in doubts(altered, standard)


def test_a_tranche_that_is_wiped_at_death_is_restored_from_a_total(extract, standard):
    dead, pension = extract["status"] == "deceased", extract["pension"]
    parts = {"Pre 97 Pension": 0.8 * pension, "Post 97 Pension": 0.2 * pension * ~dead}
    split = extract.drop(columns="pension").assign(**parts)
    assert "have any post97 pension" in doubts(split, standard)
    records = schemes.records_of(split.assign(**{"Total Pension": pension}))
    assert records.tranches["post97"] == pytest.approx(0.2 * pension.to_numpy())


def test_leavers_whose_pensions_were_wiped(extract, standard):
    left = (extract["status"] != "deceased") & (extract["id"] % 4 == 0)
    left &= pd.to_datetime(extract["entry_date"]) < "2022-06-30"
    altered = extract.assign(
        status=extract["status"].mask(left, "exited"),
        exit_date=pd.to_datetime(extract["exit_date"]).mask(left, pd.Timestamp("2022-06-30")),
        pension=extract["pension"].mask(left),
    )
    assert "of those who left have no pension" in doubts(altered, standard)
    assert "who left" not in doubts(altered, standard, weights="lives")


def test_pensioners_alone_are_not_at_risk_from_the_day_that_they_joined(extract, standard):
    born = pd.to_datetime(extract["birth_date"])
    retired, died = born + pd.DateOffset(years=65), pd.to_datetime(extract["death_date"])
    pensioners = extract.assign(
        status=np.where(died.isna(), "pensioner", "deceased"),
        entry_date=born + pd.DateOffset(years=30),
    )[(retired < "2024-12-31") & ~(died < retired)]
    advice = "the day that they retired"
    assert advice in doubts(pensioners, standard)
    assert advice not in doubts(pensioners, standard, ages="65-120")
    assert advice not in doubts(pensioners.assign(entry_date=retired), standard)


def test_a_scheme_of_one_sex_is_told_of_the_other_only_if_it_has_spouses(extract, standard):
    men = extract[extract["sex"] == "male"]
    assert "of women" not in doubts(men.assign(spouse_share=0), standard)
    assert "of women" in doubts(men.assign(spouse_share=0.5), standard)


def test_codes_are_not_taken_for_sizes_in_silence(extract, standard):
    zone, stray = extract["id"] % 7 + 1, extract["id"] % 20 == 0
    coded = extract.assign(zone=zone.mask(stray, 99))
    assert "99 is taken as the highest level" in doubts(coded, standard, factors="zone")
    mixed = extract.assign(zone=zone.astype(str).mask(stray, "Abroad"), firm=extract["id"] % 15)
    records = schemes.records_of(mixed)
    fit = xm.calibrate(records, standard, **STUDY, factors="zone, firm", unordered="firm")
    assert "no order, because of Abroad" in " ".join(fit.warnings)
    assert (fit.table("effects")["factor"] == "firm").sum() == 15


def test_an_age_that_stops_at_death_is_doubted_as_a_factor(extract, standard):
    end = extract["death_date"].fillna(pd.Timestamp("2024-12-31"))
    aged = extract.assign(attained=(end - extract["birth_date"]).dt.days // 365.25)
    assert "attained is the age at death" in doubts(aged, standard, factors="attained")


def test_a_valuation_doubts_the_pensions_of_the_dead_only_if_it_rests_on_them(extract, standard):
    dead = extract["status"] == "deceased"
    records = schemes.records_of(extract.assign(pension=extract["pension"] / (1 + 11 * dead)))

    def doubted(basis, date):
        return "who died in the last" in " ".join(xm.value(basis, records, date, 0.04).warnings)

    assert not doubted(standard, "2025-01-01")
    assert doubted(standard, "2024-01-01")
    assert doubted(xm.calibrate(records, standard, **STUDY), "2025-01-01")


def test_a_regression_by_lives_alone_is_doubted(extract, standard):
    assert "no account of the size" in doubts(extract, standard, factors="sex")
    assert "no account of the size" not in doubts(extract, standard, factors="pension")
    alike = extract.assign(pension=5000.0)
    assert "no account of the size" not in doubts(alike, standard, factors="postcode_group")
