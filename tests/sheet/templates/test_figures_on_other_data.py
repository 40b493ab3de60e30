"""On a user's data, the templates give what Python does, and say what to change if they cannot."""

from dataclasses import replace
from functools import partial

import pytest

import xlmort as xm
from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet, Filled, data_sets
from tests.support.pasting import inputs_of
from xlmort.sheet.buttons.clearing import clear_sample
from xlmort.sheet.input_grid import InputGrid

VALUATION = "valuation-and-capital"


def changed(name, number, **inputs):
    data_set = data_sets(name)[number]
    return Filled(name, replace(data_set, inputs=data_set.inputs | inputs))


def test_the_quick_start_values_after_the_data_and_lets_the_pandemic_fade():
    book = changed("quick-start", 0, population="Utopia")
    fit = xm.fit("saint", xm.read(shapes.old_ages()), shock_years="2020-22")
    wanted = xm.annuity(fit.forecast(50, "filtered"), 65, 2023, "female", 0.02)
    assert book["annuity"] == pytest.approx(wanted)
    assert book["answer"].startswith("On 1 January 2023") and "of Utopia" in book["answer"]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "spread"), [("fund", "fund"), ("country", "national")])
def test_the_valuation_uses_the_spread_that_suits_the_data(kind, spread):
    book = changed(VALUATION, 0, population_kind=kind, trials=0, currency="EUR")
    members, data, reference = (make() for make in book.data_set.sheets.values())
    fit = xm.fit(
        "saint", xm.read(data), reference=xm.read(reference), spread=spread, shock_years="2020-22"
    )
    wanted = xm.value(fit.forecast(50, "filtered"), members, 2024, 0.02, frequency=12).liability
    assert f"best-estimate liability is EUR {wanted:,.0f}." in book["answer"]


@pytest.mark.slow
@pytest.mark.parametrize(("date", "early"), [(38352, True), (38353, False), (2004, True)])
def test_a_valuation_date_before_the_last_year_of_data_is_doubtful(date, early):
    check = changed(VALUATION, 1, valuation_date=date, trials=0)["date_check"]
    assert check.startswith("Doubtful") == early == ("last year of data, 2005" in check)


def test_a_woman_on_a_table_for_men_is_named_as_the_cause():
    sheets = {"members": shapes.members, "table": partial(shapes.table_of_q, sexes=["male"])}
    answer = Filled(VALUATION, DataSet("", sheets, {"source": "table"}))["answer"]
    assert "no female data" in answer and "every member's sex" in answer


@pytest.mark.slow
def test_the_misestimation_risk_is_that_of_the_calibration():
    book = changed("experience-study", 0, paths=1000)
    records = xm.read_records(shapes.records(), date="2023-12-31", dead_amounts="revalued")
    standard = xm.basis(q=shapes.table_of_q().set_index("age"), improvements=0.0125, year=2020)
    terms = {"interest": 0.04, "frequency": 12, "married": 0.8, "age_gap": 3}
    study = xm.calibrate(records, standard, "2016-2023", "2020-21", "pension")
    risk = xm.run_off_var(study.simulate(1000, risk="misestimation"), members=records, **terms)
    capital = risk.headlines["capital"]
    assert f" is {capital:,.0f}, or " in book["misestimation_answer"]


@pytest.mark.slow
def test_clearing_the_what_if_sample_takes_its_moves_and_scenarios_too(templates):
    book = inputs_of(templates("what-if-scenarios"))
    cleared = {line.partition(":")[0] for line in clear_sample(book)}
    assert {"Causes", "Prevalence", "Risks", "Moves", "Scenarios"} <= cleared
    for kind, last in (("causes", "exposure"), ("prevalence", "share")):
        rows = InputGrid.read(book, kind).pasted
        assert [cell for cell in [row for row in rows if any(row)][-1] if cell] == [
            "year",
            "age",
            "sex",
            last,
        ]
    assert "Causes is empty" in Filled("what-if-scenarios", DataSet("", {}))["answer"]


@pytest.mark.slow
def test_the_default_factors_are_found_under_an_administrators_headings():
    data_set = data_sets("experience-study")[0]
    records = partial(shapes.records, 400, **{"Postcode Group": list("ABC")})
    sheets, inputs = data_set.sheets | {"records": records}, data_set.inputs | {"paths": 0}
    book = Filled("experience-study", replace(data_set, sheets=sheets, inputs=inputs))
    assert book["rating_factors"] == "pension, postcode_group"
