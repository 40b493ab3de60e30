"""Levels, bands and groups, for the records that were calibrated to and for later ones."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from benchmarks import simulated_schemes as schemes
from tests.studies.calibration.conftest import STUDY
from xlmort.studies.calibration.adjustment import Adjustment


def next_year(extract, rise=1.1):
    later = extract.assign(pension=extract["pension"] * rise)
    return xm.read_records(later, date="2025-12-31", dead_amounts="revalued")


def test_bands_hold_their_shares_of_the_pensions(fit, records):
    pensions, edges = records.columns["pension"], fit.adjustment.rating.factors[0].edges
    shares = [pensions[pensions < edge].sum() / pensions.sum() for edge in edges]
    assert_allclose(shares, [0.05, 0.2, 0.45, 0.7], atol=0.015)


def test_each_life_is_in_the_group_that_names_its_levels(fit, records, extract):
    rated = fit.forecast().extent.rating.groups_of(records)
    for row in extract.head(50).itertuples():
        ending = f"postcode_group {row.postcode_group} / ill_health {row.ill_health}"
        assert rated.groups[rated.members[row.Index]].endswith(ending)
        assert (
            rated.groups[rated.spouses[row.Index]]
            == f"spouse / postcode_group {row.postcode_group}"
        )
    assert "and over" in rated.groups[rated.members[extract["pension"].argmax()]]


def test_bands_follow_next_years_pensions(fit, records, extract, standard):
    rating = fit.adjustment.rating
    later = rating.groups_of(next_year(extract))
    assert_array_equal(later.members, rating.groups_of(records).members)
    assert "+10.0%" in later.warnings[0]
    others = next_year(extract.head(500))
    assert rating.groups_of(others).warnings[0].severity == "doubtful"
    stated = xm.calibrate(records, standard, **STUDY, factors="pension", band_increase=0.1)
    now, later = (stated.adjustment.rating.groups_of(r) for r in (records, others))
    assert_array_equal(later.members, now.members[:500])


def test_an_unseen_level_is_average_and_a_missing_factor_is_refused(fit, extract):
    rating, some = fit.adjustment.rating, extract.head(200)
    rated = rating.groups_of(schemes.records_of(some.assign(postcode_group="F")))
    assert all("postcode_group C" in rated.groups[place] for place in rated.members)
    assert rated.warnings[0].severity == "doubtful"
    with pytest.raises(xm.InputError, match="rated by ill_health"):
        rating.groups_of(schemes.records_of(some.drop(columns="ill_health")))


@pytest.mark.slow
def test_the_kinds_of_factor(extract, standard):
    random = np.random.default_rng(1)
    columns = {
        "decile": [str(n) for n in range(1, 11)],
        "plant": ["Leeds", "York", "Hull"],
        "marital": ["M", "S", "W"],
        "size": ["high", "low", "medium", ""],
        "smoker": ["yes", "no", ""],
    }
    drawn = {name: random.choice(values, len(extract)) for name, values in columns.items()}
    records = schemes.records_of(extract.assign(**drawn, score=random.normal(size=len(extract))))

    def levels_and_priors(name, **options):
        fit = xm.calibrate(records, standard, "2022-2024", factors=name, **options)
        return list(fit.table("effects")["level"][2:]), list(fit.table("coefficients")["prior"][2:])

    assert levels_and_priors("decile") == (columns["decile"], [0.5] + [0.05] * 10)
    assert levels_and_priors("decile", unordered="decile")[1] == [0.2] * 10
    assert levels_and_priors("marital", priors="unordered=0.3")[1] == [0.3] * 3
    assert levels_and_priors("size") == (
        ["low", "medium", "high", "blank"],
        [0.5, *[0.05] * 3, 0.2],
    )
    assert levels_and_priors("smoker") == (["N", "Y", "blank"], [1, 0.2])
    assert levels_and_priors("plant", ordered="plant: York < Hull < Leeds")[0][0] == "York"
    assert len(levels_and_priors("score")[0]) == 5
    assert levels_and_priors("score", bands="score=0.5")[0] == ["under 0.5", "0.5 and over"]


def test_the_rating_survives_adjusting_and_storing(fit, standard):
    basis = fit.forecast()
    assert xm.adjust(basis, shock=-0.2).extent.rating == basis.extent.rating
    stored = Adjustment.from_plain(json.loads(json.dumps(fit.adjustment.to_plain())))
    again = stored.apply(standard)
    assert_array_equal(again.rates, basis.rates)
    assert (again.extent, again.warnings) == (basis.extent, basis.warnings)


def test_a_rated_basis_is_saved_and_loaded(records, table, tmp_path):
    basis = xm.calibrate(records, xm.basis(mu=table), **STUDY, factors="pension").forecast()
    xm.save(basis, tmp_path / "basis.json")
    assert xm.load(tmp_path / "basis.json").extent == basis.extent
