"""The annual update on a standard table and member records: its bases, tables and record."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import xlmort as xm
from tests.conftest import ROOT
from tests.studies.annual_update.test_scheme_change import (
    SETTINGS,
    TABLE,
    extract,
    liability_steps,
    moved,
    signed,
)
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.studies.annual_update.reproduction import first_other_table
from xlmort.studies.annual_update.study import run_update

STORED = ROOT / "tests" / "stored"
EARLIER, RECORDS = xm.sample("earlier extract"), xm.sample("extract")
BENEFITS = {"tranches": xm.sample("tranches"), "married": 0.8, "age_gap": 3}
QUICK = {"interest": 0.03, "paths": 256, "random_lifetimes": "no", "horizon": 30}
CALIBRATED = {
    "standard": xm.sample("standard table"),
    "improvements": xm.sample("improvement scale"),
    "table_year": 2010,
    "study_period": "2003-2011",
    "factors": "pension",
}


def doubts(update):
    return [warning for warning in update.warnings if warning.severity != "note"]


def rerun(record, opening=None):
    return run_update(record.inputs, record.members, record.curve, opening).record


@pytest.fixture(scope="module")
def first():
    return xm.annual_update(records=EARLIER, **CALIBRATED, **BENEFITS, **QUICK)


@pytest.mark.slow
def test_the_update_gives_the_figures_of_the_functions_that_it_stands_for(first):
    standard = xm.basis(
        mu=CALIBRATED["standard"], improvements=CALIBRATED["improvements"], year=2010
    )
    fit = xm.calibrate(EARLIER, standard, "2003-2011", None, "pension")
    terms = {"year": 2012, "interest": 0.03, **BENEFITS}
    liability = xm.value(fit, EARLIER, **terms).liability
    assert first.headlines["liability"] == pytest.approx(liability, rel=1e-10)
    assert first.headlines["valuation date"] == "31 December 2011"
    margin = xm.risk_margin(fit, EARLIER, **terms).amount
    assert first.table("risk_margin")["risk_margin"][0] == pytest.approx(margin)
    assert first.table("by_status")["liability"].sum() == pytest.approx(liability)
    men = first.table("equivalent_percentages").set_index("sex")["percentage"]["male"]
    assert f"{men:.0%} of the standard table for men" in first.table("basis_in_words")["text"][0]


@pytest.mark.slow
def test_trend_risk_that_is_not_modelled_has_no_figure_and_one_figure_is_recommended(first):
    advice = first.table("capital_advice").set_index("measure")
    assert list(advice["recommended"]) == ["yes", *["no"] * (len(advice) - 1)]
    assert advice.index[0].startswith("Standard formula")
    assert advice["amount"]["Mis-estimation VaR, 99.5%"] > 0
    assert np.isnan(advice["amount"]["Trend VaR in run-off, 99.5%"])
    assert "Run-off VaR, 99.5% (no trend risk)" in advice.index
    assert (first.table("capital")["amount"] > 0).all()


@pytest.mark.slow
def test_no_table_or_warning_of_the_record_names_a_member(first):
    text = json.dumps([first.record.tables, first.record.figures, first.record.model_summary])
    assert "SAMPLE-" not in text + " ".join(first.warnings)
    assert first.record.member_values()["liability"].sum() == pytest.approx(
        first.headlines["liability"]
    )


@pytest.mark.slow
def test_a_rated_record_is_small_and_comes_back_to_the_last_bit(first, tmp_path):
    record = first.sign_off("Ann", reviewer="Bo", comment="Agreed  with\nthe sponsor.")
    xm.save(record, tmp_path / "record.json")
    assert (tmp_path / "record.json").stat().st_size < record.basis.rates.nbytes / 2
    again = xm.load(tmp_path / "record.json")
    assert_array_equal(again.basis.rates, record.basis.rates)
    assert again.to_text() == record.to_text()
    assert again.scheme.fingerprints().items() <= record.fingerprints.items()
    assert (again.reviewed_by, again.comment) == ("Bo", "Agreed with the sponsor.")


@pytest.mark.slow
def test_records_and_a_rated_basis_are_saved_in_format_2(first, tmp_path):
    for name, thing in {"records": EARLIER, "basis": first.basis, "table": TABLE}.items():
        xm.save(thing, tmp_path / name)
        assert json.loads((tmp_path / name).read_text())["format"] == (1 if thing is TABLE else 2)
    basis, records = xm.load(tmp_path / "basis"), xm.load(tmp_path / "records")
    assert records.fingerprint() == EARLIER.fingerprint()
    assert (
        xm.value(basis, records, 2012, 0.03, **BENEFITS).liability == first.headlines["liability"]
    )


def test_a_reviewer_is_a_second_person_who_signs_once_after_the_preparer():
    first = xm.annual_update(records=extract(), **SETTINGS)
    with pytest.raises(xm.InputError, match="is a draft"):
        first.record.review("Bo")
    with pytest.raises(xm.InputError, match="someone else must review"):
        first.sign_off("Ann", reviewer=" ann ")
    reviewed = first.sign_off("Ann").review("Bo", "Checked.")
    assert "by Ann" in reviewed.status
    assert "reviewed by Bo" in reviewed.status
    assert reviewed.review_comment == "Checked."
    with pytest.raises(xm.InputError, match="already reviewed by Bo"):
        reviewed.review("Cy")


@pytest.mark.slow
def test_a_calibrated_basis_does_not_become_the_plain_table_for_want_of_records(first):
    members, opening = xm.sample("members"), first.sign_off("a tester")
    with pytest.raises(xm.InputError, match="give the member records"):
        xm.annual_update(members=members, opening=opening, valuation_date=2013)


def test_dates_roll_forward_and_the_last_day_of_a_month_is_its_end():
    dates = {"valuation_date": "2020-12-31", "extract_date": "2020-12-31"}
    frames = [extract(later).drop(columns="extract_date") for later in (False, True)]
    opening = xm.annual_update(records=frames[0], **SETTINGS, **dates).sign_off("a tester")
    update = xm.annual_update(records=frames[1], opening=opening)
    assert (opening.time, update.record.time) == (2021, 2022)
    assert update.record.valuation_date == "31 December 2021"
    assert moved(liability_steps(update)) == set()


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        ({"base": "calibrated"}, "Study period is not given"),
        ({"table_year": None}, "Year of the table is not given"),
        ({"improvements": None}, "needs improvements"),
        ({"improvements": "scale"}, "give a scale"),
        ({"improvements": "table"}, "years of its own"),
        ({"improvements": "apci"}, "give a large population"),
        ({"standard": None}, "give a standard table"),
        ({"male_percentage": 96}, "Write 96% as"),
        ({"members": xm.sample("members")}, "Give only one"),
        ({"tranches": xm.sample("tranches")}, "still the sample's"),
        ({"study_period": "since 2015"}, "Write it as 2015-2024"),
        ({"taper_floor": 0.25}, "Floor of the taper"),
    ],
)
def test_what_a_basis_lacks_is_refused_by_name(change, refusal):
    with pytest.raises(xm.InputError, match=refusal):
        xm.annual_update(records=extract(), **SETTINGS | change)


def test_a_setting_or_an_input_that_has_no_effect_is_named():
    idle = {"factors": "pension", "trend_gain": 0.5, "reference": xm.sample("denmark")}
    update = xm.annual_update(records=extract(), **SETTINGS, **idle)
    named = [text.split(" is ")[0] for text in doubts(update) if text.code == "not-used"]
    assert named == ["Trend gain", "Rating factors", "The reference"]
    assert update.headlines["liability"] == signed().tables["liability"][0]["liability"]


def test_a_cell_takes_a_scheme_after_the_settings():
    def cells(frame):
        return [
            list(frame.columns),
            *frame.astype(object).where(frame.notna(), None).values.tolist(),
        ]

    sheet = Dispatcher()
    rates = cells(TABLE.table("mu"))
    settings = "base=table; table_year=2015; interest=0.04; frequency=12"
    for table in (rates, sheet("MORT_BASIS", [None, rates])[0][0]):
        scheme = [cells(extract()), table, 0.0, cells(SETTINGS["tranches"]), 0.03]
        handle = sheet("MORT_ANNUAL_UPDATE", [None, None, None, None, settings, *scheme])[0][0]
        totals = dict(zip(*sheet("MORT_TABLE", [handle, "liability"]), strict=True))
        assert totals["liability"] == pytest.approx(signed().tables["liability"][0]["liability"])


def test_a_stated_percentage_values_a_plain_list_of_members():
    members = pd.DataFrame({"id": [1], "sex": "male", "age": 70, "pension": 1000})
    table = {"standard": TABLE, "improvements": "none", "male_percentage": "90%", "interest": 0.02}
    update = xm.annual_update(members=members, valuation_date=2025, **table)
    expected = 1000 * xm.annuity(xm.adjust(TABLE, 0.9), 70, sex="male", interest=0.02)
    assert update.headlines["liability"] == pytest.approx(expected)
    assert list(update.table("capital")["measure"]) == ["Standard formula: every q falls by 20%"]


@pytest.mark.slow
def test_a_stored_record_of_format_2_gives_its_figures_and_opens_an_update():
    record = xm.load(STORED / "format-2" / "scheme-record.json")
    assert (record.signed_by, record.reviewed_by) == ("A preparer", "A reviewer")
    assert first_other_table(record, rerun(record)) is None
    update = xm.annual_update(records=record.records, opening=record, interest=0.035)
    steps = liability_steps(update)
    assert steps["Opening"] == pytest.approx(record.tables["liability"][0]["liability"])
    assert moved(steps) == {"Discount rate"}


def test_a_stored_record_of_format_2_opens_whole():
    record = xm.load(STORED / "format-2" / "scheme-record.json")
    assert record.scheme.fingerprints().items() <= record.fingerprints.items()
    liability = record.tables["liability"][0]["liability"]
    assert record.member_values()["liability"].sum() == pytest.approx(liability, rel=1e-10)


@pytest.mark.slow
def test_a_calibrated_update_follows_on_and_is_reproduced_from_its_record(first):
    opening = first.sign_off("a tester")
    update = xm.annual_update(records=RECORDS, opening=opening)
    assert update.record.settings["study_period"] == "2004-2012"
    steps = liability_steps(update)
    assert {"Base table", "Mortality profit"} <= moved(steps)
    assert not moved(steps) & {"Improvements", "Method", "Inflation", "Discount rate"}
    assert "reconciliation" in update.record.tables
    stored = type(opening).from_text(update.record.to_text(), "a test")
    assert first_other_table(stored, rerun(stored, opening)) is None

    for change, step in (
        ({"factors": "ill_health"}, "Method"),
        ({"improvements": 0.02}, "Improvements"),
    ):
        changed = liability_steps(xm.annual_update(records=RECORDS, opening=opening, **change))
        assert moved(pd.concat([steps[:1], (changed - steps)[1:]])) == {step}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("choice", "model", "options"),
    [
        ({"improvements": "model", "model": "lc"}, "lc", {"trend_gain": 0.35}),
        ({"improvements": "apci", "long_term_rate": 0.015}, "apci", {"long_term_rate": 0.015}),
    ],
)
def test_improvements_are_fitted_to_the_reference(denmark, choice, model, options):
    ages = {"first_age": 20, "last_age": 98}
    settings = CALIBRATED | BENEFITS | QUICK | ages | choice
    update = xm.annual_update(reference=denmark, records=EARLIER, **settings)
    fit = xm.fit(model, denmark, (20, 98), **options)
    trend = fit.forecast(jump_off="filtered" if model == "lc" else "fitted")
    standard = update.record.standard.basis
    assert standard.q(70, 2030, "male") / standard.q(70, 2010, "male") == pytest.approx(
        trend.q(70, 2030, "male") / trend.q(70, 2010, "male")
    )
    risks = update.table("capital_advice").set_index("measure")["share"]
    assert (risks["Trend VaR in run-off, 99.5%"] > 0) == (model == "lc")
    assert not [text for text in update.warnings if text.code == "not-used"]


@pytest.mark.slow
def test_an_update_moves_from_the_model_to_a_calibrated_table_and_back(denmark, fund):
    terms = QUICK | {"trials": 0}
    members = EARLIER.members(2012)
    released = xm.annual_update(fund, denmark, members, last_year=2011, **terms)
    assert any(warning.code == "by-lives" for warning in released.warnings)
    settings = CALIBRATED | BENEFITS | {"study_period": "last 10 years"}
    scheme = xm.annual_update(records=RECORDS, opening=released.sign_off("a tester"), **settings)
    steps = liability_steps(scheme)
    assert list(steps.index[-5:]) == [
        "Changed settings",
        "Interest",
        "Membership",
        "Method",
        "Closing",
    ]
    assert steps.drop("Closing").sum() == pytest.approx(scheme.headlines["liability"], rel=1e-13)

    model = {"base": "model", "improvements": "model", "trials": 0}
    back = xm.annual_update(
        fund, denmark, records=RECORDS, opening=scheme.sign_off("a tester"), **model
    )
    assert moved(liability_steps(back)) == {"Method"}
    assert liability_steps(back)["Method"] == pytest.approx(-steps["Method"], rel=0.3)


@pytest.mark.slow
def test_the_model_is_fitted_to_the_deaths_in_member_records(denmark):
    settings = BENEFITS | QUICK | {"trials": 0, "study_period": "2003-2012"}
    update = xm.annual_update(reference=denmark, records=RECORDS, **settings)
    expected = xm.annual_update(
        xm.exposures(RECORDS, "2003-2012").select(ages=(0, 98)), denmark, **QUICK
    )
    assert_array_equal(update.basis.rates, expected.basis.rates)
    assert any("about 3% short" in warning for warning in update.warnings)


@pytest.mark.slow
def test_an_administrators_extracts_give_a_signed_off_basis_and_the_next(shared):
    folder = shared / "data" / "scheme"
    headings = {"Pre 97": "pre97", "Post 97": "post97", "Post 05": "post05"}
    columns = {f"{heading} Pension": f"pension_{name}" for heading, name in headings.items()}
    earlier, records = (
        xm.read_records(folder / f"administrator-{year}.csv", columns) for year in (2024, 2025)
    )
    terms = {"increase": [0, 0.03, 0.025], "revaluation": [0.025, 0.025, 0.02]}
    first = xm.annual_update(
        records=earlier,
        standard=folder / "standard-2018.csv",
        improvements=folder / "improvements.csv",
        tranches=pd.DataFrame({"tranche": headings.values(), **terms}),
        table_year=2018,
        study_period="2015-2024",
        factors="pension, postcode_group, ill_health",
        spouse_factors="postcode_group",
        married=0.8,
        age_gap=3,
        frequency=12,
        **QUICK | {"interest": 0.04, "paths": 512},
    )
    assert first.headlines["liability"] == pytest.approx(2_050_391_104, rel=0.01)
    update = xm.annual_update(records=records, opening=first.sign_off("a tester", accept=False))
    steps = liability_steps(update)
    assert steps.drop("Closing").sum() == pytest.approx(update.headlines["liability"], rel=1e-13)
    # The increases were those assumed, and the deaths were drawn from rates near the basis's.
    assert steps[["Pension increases", "Mortality profit"]].abs().max() < 1e-3 * steps["Opening"]
    assert not doubts(update)
