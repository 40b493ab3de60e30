"""A scheme's analysis of change: each step is nil when the assumptions hold, and has one cause."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import xlmort as xm

# q is 1% at 50 and 5% at 80, so that whole numbers of these members are expected to die.
AGES = np.arange(20, 121)
MU_50, MU_80 = -np.log(0.99), -np.log(0.95)
TABLE = xm.basis(
    mu={sex: pd.Series(MU_50 * (MU_80 / MU_50) ** ((AGES - 50) / 30), AGES) for sex in "FM"}
)
PENSIONERS, DEFERREDS = 200, 100
TRANCHES = pd.DataFrame(
    {"tranche": ["old", "new"], "increase": [0.0, "CPI 0-5%"], "revaluation": [0.02, 0.01]}
)
SETTINGS = {
    "standard": TABLE,
    "base": "table",
    "improvements": 0.0,
    "table_year": 2015,
    "tranches": TRANCHES,
    "inflation": 0.03,
    "interest": 0.04,
    "frequency": 12,
}
EXPECTED = {"Opening", "Interest on the opening liability", "Benefits paid", "Closing"}
OTHER = "Other movements and data corrections"


def extract(later=False, deaths=10, increase=0.03, spouse_share=0.0):
    """The members at the end of 2020 or, as the assumptions would have them, a year later."""
    retired = np.arange(PENSIONERS + DEFERREDS) < PENSIONERS
    frame = pd.DataFrame(
        {
            "id": [f"P{number}" for number in range(retired.size)],
            "status": np.where(retired, "pensioner", "deferred"),
            "sex": "M",
            "birth_date": np.where(retired, "1941-01-01", "1971-01-01"),
            "death_date": None,
            "exit_date": None,
            "start_age": np.where(retired, np.nan, 65),
            "pension_old": 4000.0,
            "pension_new": 6000.0,
            "spouse_share": np.where(retired, spouse_share, 0.0),
            "extract_date": "2021-12-31" if later else "2020-12-31",
            "dead_amounts": "revalued",
        }
    )
    if later:
        frame["pension_old"] *= np.where(retired, 1.0, 1.02)
        frame["pension_new"] *= np.where(retired, 1 + increase, 1.01)
        frame.loc[[*range(deaths), PENSIONERS], ["status", "death_date"]] = "deceased", "2021-07-01"
    return frame


@cache
def signed(**changes):
    frame = extract(spouse_share=0.5 if "married" in changes else 0.0)
    return xm.annual_update(records=frame, **SETTINGS | changes).sign_off("a tester")


def liability_steps(update):
    return update.table("changes").query("measure == 'Liability'").set_index("step")["value"]


def moved(steps):
    return set(steps.index[steps.abs() > 1e-8 * steps["Opening"]]) - EXPECTED


def one_life(row, frame=None, **changes):
    """The value of one of this year's members, from a valuation that knows of no update."""
    terms = {"frequency": 12, "tranches": TRANCHES, "inflation": 0.03} | changes
    records = xm.read_records((extract(True) if frame is None else frame)[row : row + 1])
    return xm.value(TABLE, records, 2022, 0.04, **terms).liability


def test_when_the_assumptions_hold_only_interest_and_benefits_move_the_liability():
    update = xm.annual_update(records=extract(True), opening=signed())
    steps = liability_steps(update)
    assert list(steps.index) == [
        *("Opening", "Interest on the opening liability", "Benefits paid", "Pension increases"),
        *("Mortality profit", OTHER, "Base table", "Improvements", "Method", "Inflation"),
        *("Discount rate", "Closing"),
    ]
    assert moved(steps) == set()
    assert steps["Opening"] == signed().tables["liability"][0]["liability"]
    assert steps["Closing"] == update.headlines["liability"]
    assert steps["Interest on the opening liability"] == pytest.approx(0.04 * steps["Opening"])
    months = np.arange(12) / 12
    paid = PENSIONERS * 10_000 / 12 * (0.95**months * 1.04 ** (1 - months)).sum()
    assert steps["Benefits paid"] == pytest.approx(-paid)
    profit = update.table("mortality_profit").set_index("status")
    assert profit["expected_deaths"].to_dict() == pytest.approx(
        {"deferred": 1, "pensioner": 10, "all": 11}
    )


def test_more_deaths_are_a_profit_of_their_amounts_at_risk():
    update = xm.annual_update(records=extract(True, deaths=13), opening=signed())
    steps = liability_steps(update)
    assert moved(steps) == {"Mortality profit"}
    assert steps["Mortality profit"] == pytest.approx(-3 * one_life(50))
    assert update.table("mortality_profit")["profit"].iloc[-1] == pytest.approx(3 * one_life(50))


def test_a_higher_increase_is_no_correction_and_a_correction_is_no_increase():
    steps = liability_steps(
        xm.annual_update(records=extract(True, increase=0.045), opening=signed())
    )
    assert moved(steps) == {"Pension increases"}
    assert steps["Pension increases"] > 0

    frame = extract(True)
    frame.loc[50, ["pension_old", "pension_new"]] *= 2
    frame.loc[60, ["status", "death_date"]] = "deceased", "2020-11-15"
    frame.loc[250, ["status", "exit_date"]] = "exited", "2021-03-01"
    update = xm.annual_update(records=frame, opening=signed())
    steps, causes = liability_steps(update), update.table("other_movements").set_index("cause")
    assert moved(steps) == {OTHER}
    assert causes["value"].sum() == pytest.approx(steps[OTHER])
    assert causes["value"][causes["value"].abs() > 1].to_dict() == pytest.approx(
        {
            "Transfers out and other exits": -one_life(250),
            "Deaths reported late": -one_life(60),
            "Accrual, retirements and corrections": one_life(50),
        }
    )


@pytest.mark.parametrize(
    ("change", "step", "sign"),
    [
        ({"male_percentage": 0.9}, "Base table", 1),
        ({"standard": xm.adjust(TABLE, 1.1)}, "Base table", -1),
        ({"improvements": 0.01}, "Improvements", 1),
        ({"long_term_rate": 0.015}, "Improvements", 1),
        ({"timing": "immediate"}, "Method", -1),
        ({"tranches": TRANCHES.assign(revaluation=0.0)}, "Benefit terms", -1),
        ({"inflation": 0.035}, "Inflation", 1),
        ({"interest": 0.05}, "Discount rate", -1),
    ],
)
def test_a_change_of_assumption_moves_its_own_step_alone(change, step, sign):
    steps = liability_steps(xm.annual_update(records=extract(True), opening=signed(), **change))
    assert moved(steps) == {step}
    assert np.sign(steps[step]) == sign
    assert steps.drop("Closing").sum() == pytest.approx(steps["Closing"], rel=1e-13)


def test_curves_that_move_along_their_forward_rates_are_no_change():
    def later(spots):
        totals = (1 + spots) ** np.arange(1, spots.size + 1)
        return (totals[1:] / totals[0]) ** (1 / np.arange(1, spots.size)) - 1

    def curve(spots):
        return dict(enumerate(spots, 1))

    interest, inflation = np.linspace(0.01, 0.04, 20), np.linspace(0.03, 0.02, 20)
    terms = SETTINGS | {"inflation": curve(inflation), "curve": curve(interest)}
    opening = xm.annual_update(records=extract(), **terms).sign_off("a tester")
    update = xm.annual_update(
        records=extract(True),
        curve=curve(later(interest)),
        inflation=curve(later(inflation)),
        opening=opening,
    )
    assert moved(liability_steps(update)) == set()
    with pytest.raises(xm.InputError, match="used an inflation curve"):
        xm.annual_update(records=extract(True), interest=0.04, opening=opening)


def test_assuming_the_same_proportion_married_again_costs_the_spouses_expected_deaths():
    frame = extract(True, spouse_share=0.5)
    widows = frame[100:108].assign(sex="F", birth_date="1944-01-01", status="dependant")
    widows = widows.assign(id="W" + widows["id"], spouse_share=0.0, entry_date="2021-07-01")
    widows[["pension_old", "pension_new"]] *= 0.5
    opening = signed(married=0.8, age_gap=3)
    update = xm.annual_update(records=pd.concat([frame, widows]), opening=opening)
    steps = liability_steps(update)
    assert moved(steps) == {"Proportion married restated"}
    # The members who live, and those who die, each leave a wife who was expected to be alive.
    with_wife = one_life(50, frame, married=0.8, age_gap=3) - one_life(50)
    widow = one_life(0, widows)
    spouses = (PENSIONERS - 10) * with_wife + 8 * widow
    assert steps["Proportion married restated"] == pytest.approx(TABLE.q(77, sex="F") * spouses)


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda frame: frame.assign(id="Q" + frame["id"]), "not in this extract under the same id"),
        (lambda frame: frame.query("status != 'deceased'"), "no row for 11 members"),
        (lambda frame: frame.assign(pension_new=frame["pension_new"] / 12), "8.3% of what"),
    ],
)
def test_an_extract_that_does_not_follow_on_is_doubted_and_still_adds_up(spoil, warning):
    update = xm.annual_update(records=spoil(extract(True)), opening=signed())
    assert any(warning in text and text.severity == "doubtful" for text in update.warnings)
    steps = liability_steps(update)
    assert steps.drop("Closing").sum() == pytest.approx(update.headlines["liability"], rel=1e-13)
    assert abs(steps.get("Pension increases", 0)) < 1


@pytest.mark.parametrize("date", ["auto", "2021-12-31"])
def test_last_years_extract_is_doubted_whether_or_not_the_date_has_moved(date):
    update = xm.annual_update(records=extract(), opening=signed(), valuation_date=date)
    [warning] = (w for w in update.warnings if w.code == "unchanged-members")
    assert warning.severity == "doubtful"
    assert ("restate the valuation at 31 December 2020" in warning) == (date == "auto")


def test_a_stale_curve_is_named_by_the_dates_that_the_report_shows():
    curve = xm.read_curve(pd.DataFrame({"term": [1, 2], "rate": [0.03, 0.04]}))
    opening = xm.annual_update(records=extract(), curve=curve, **SETTINGS).sign_off("a tester")
    update = xm.annual_update(records=extract(True), curve=curve, opening=opening)
    expected = "signed off for 31 December 2020. Give the curve for 31 December 2021."
    assert any(expected in warning for warning in update.warnings)


def test_a_table_for_a_year_after_the_valuation_is_refused_by_name():
    with pytest.raises(xm.InputError, match="Year of the table is 2051, which is after"):
        xm.annual_update(records=extract(), **SETTINGS | {"table_year": 2051})


@pytest.mark.parametrize(
    ("status", "words"),
    [
        ("deferred", "deferred pensions that were assumed to rise, 99 out of 99"),
        ("pensioner", "pensions in payment that were assumed to rise, 190 out of 190"),
        ("nobody", None),
    ],
)
def test_pensions_that_were_assumed_to_rise_and_have_not_moved_are_doubted(status, words):
    frame = extract(True)
    frame.loc[frame["status"] == status, ["pension_old", "pension_new"]] = 4000.0, 6000.0
    update = xm.annual_update(records=frame, opening=signed())
    doubts = [w for w in update.warnings if "assumed to rise" in w and w.severity == "doubtful"]
    assert [words in doubt for doubt in doubts] == ([True] if words else [])


@pytest.mark.parametrize(("last_year", "this_year"), [(0.02, "none"), ("none", 0.02)])
@pytest.mark.slow
def test_dropping_or_adding_improvements_leaves_the_base_table_alone(last_year, this_year):
    opening = signed(improvements=last_year)
    kept, changed = (
        liability_steps(xm.annual_update(records=extract(True), opening=opening, improvements=kind))
        for kind in (last_year, this_year)
    )
    assert changed["Base table"] == pytest.approx(0, abs=1e-3)
    assert changed["Improvements"] == pytest.approx(changed["Closing"] - kept["Closing"])
