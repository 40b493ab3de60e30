"""Severities in the annual update: what is doubtful, what is shown, and what can be signed off."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import xlmort as xm
from tests.conftest import ROOT
from tests.support.known_truth import both_sexes, experience, with_deaths
from xlmort.data.splices import SPLICE
from xlmort.findings import (
    CLOSING_RULE,
    NOT_CREDIBLE,
    UNGRADED,
    Severity,
    doubtful,
    has,
    note,
    serious,
    unusable,
)
from xlmort.sheet.annual_update import results, wording
from xlmort.studies.annual_update import data_checks
from xlmort.studies.annual_update.editions import EDITION
from xlmort.studies.annual_update.record import Record
from xlmort.studies.serialisation import sealed

STORED = ROOT / "tests" / "stored"
OWN = experience(np.array(both_sexes()) * 0.8, 3000, seed=9).select((60, 95), (1995, 2009))
LARGE = experience(both_sexes(), 1e6, seed=2).select((60, 95), (1985, 2009))
MEMBERS = pd.DataFrame(
    {
        "id": [1, 2],
        "sex": ["female", "male"],
        "birth_date": ["1935-01-01", "1940-01-01"],
        "pension": [12000.0, 8400.0],
        "escalation": 0.03,
    }
)
CURVE = {1: 0.01, 100: 0.03}
QUICK = {"paths": 100, "horizon": 5, "trials": 0, "random_lifetimes": "no"}
DOUBT, REMARK = doubtful("The deaths look short.", "short"), note("Ages 96-120 are filled.")


@pytest.fixture(scope="module")
def first():
    return xm.annual_update(OWN, LARGE, MEMBERS, CURVE, last_year=2008, **QUICK)


@pytest.fixture(scope="module")
def second(first):
    """A year on, with the same members and the same curve."""
    return xm.annual_update(OWN, LARGE, MEMBERS, CURVE, first.sign_off("A"))


@pytest.fixture(scope="module")
def warned(first):
    def record(*warnings):
        return replace(first.record, basis=replace(first.basis, warnings=warnings, checked=True))

    return record


def grades(warnings):
    return [(str(warning), warning.severity, warning.code) for warning in warnings]


def with_words(warnings, words):
    (warning,) = (warning for warning in warnings if words in warning)
    return warning


def liability_steps(update):
    return update.table("changes").query("measure == 'Liability'").set_index("step")["value"]


def test_every_warning_is_graded_and_the_worst_come_first(second):
    assert not has(second.warnings, UNGRADED)
    ranks = [warning.severity.rank for warning in second.warnings]
    assert ranks == sorted(ranks, reverse=True)
    assert set(ranks) == {0, 1}
    assert grades(second.record.warnings) == grades(second.warnings)


def test_a_doubtful_draft_is_signed_off_only_with_its_warnings_accepted(warned):
    draft = warned(DOUBT, REMARK)
    with pytest.raises(xm.InputError, match=r"1 doubtful warning.* The deaths look short\.$"):
        draft.sign_off("A", accept=False)
    signed = Record.from_text(draft.sign_off("A").to_text(), "a test")
    assert grades(signed.accepted) == grades([DOUBT])
    assert ["Warning accepted", DOUBT] in results.signing_grids(signed, 2)["audit"]
    assert warned(REMARK).sign_off("A", accept=False).accepted == ()


def test_the_severity_and_not_the_wording_stops_a_sign_off(warned):
    with pytest.raises(xm.InputError, match=r"cannot be signed off\. All is well"):
        warned(unusable("All is well."), DOUBT).sign_off("A")
    assert warned(note("The file NOT CREDIBLE.csv was read.")).sign_off("A").signed_by == "A"


@pytest.mark.parametrize("layout", [1, 2])
def test_the_status_gives_the_reason_and_no_notes(warned, layout):
    def shown(record, name="status_summary"):
        return results.signing_grids(record, layout)[name][0][0]

    assert shown(warned(REMARK)) == "DRAFT, not signed off."
    for name in ("status_start", "status_summary", "label_liability"):
        assert shown(warned(REMARK, DOUBT), name).startswith(f"Doubtful: {DOUBT} D")
        assert shown(warned(DOUBT).sign_off("A"), name).startswith(f"Doubtful: {DOUBT}")
    assert shown(warned(DOUBT), "label_change").startswith("Doubtful: see Checks.")
    red = shown(warned(DOUBT, unusable("Nobody dies.")))
    assert red.startswith("Unusable: Nobody dies.")
    assert "NOT CREDIBLE" in red


def test_a_status_of_any_length_fits_its_room_and_counts_what_it_leaves_out(warned):
    random = np.random.default_rng(1)
    for _ in range(50):
        sizes = random.integers(1, 120, random.integers(1, 6))
        warnings = [doubtful(f"Reason{i} " + "word " * n + "end.") for i, n in enumerate(sizes)]
        room = int(random.choice([200, 400]))
        line = wording.status(warned(*warnings).sign_off("A. Tester"), room)
        others = len(warnings) - line.count("Reason")
        assert len(line) <= room
        assert line.startswith("Doubtful: Reason0")
        assert (f"See {others} more" in line) == (others > 0)


def test_checks_has_each_severity_and_what_was_read(warned):
    record = replace(warned(DOUBT, REMARK), reading=("Members. Columns not used: salary.",))
    assert results.recorded_grids(record, None, 2)["checks"][1:] == [
        ["Doubtful", DOUBT],
        ["Note", REMARK],
        ["Read", "Members. Columns not used: salary."],
    ]


def test_last_years_curve_must_be_accepted(first, second):
    assert with_words(second.warnings, "The curve is the one").severity is Severity.DOUBTFUL
    assert with_words(second.sign_off("B").accepted, "Give the curve for 1 January 2010")
    rerun = xm.annual_update(OWN, LARGE, None, CURVE, first.sign_off("A"), last_year=2008)
    assert not any("The curve is the one" in warning for warning in rerun.warnings)


def test_unchanged_members_are_not_called_a_release_for_deaths(first, second):
    risen, same = (
        xm.value(second.basis, MEMBERS.assign(pension=MEMBERS["pension"] * k), 2010, CURVE)
        for k in (1.03, 1)
    )
    taken_back = same.liability - risen.liability
    assert liability_steps(second)["Membership"] == pytest.approx(taken_back)
    warning = with_words(serious(second.warnings), "nobody has died")
    assert f"{taken_back:+,.0f}, is no release for deaths" in warning
    assert "only takes back the increases" in wording.moved(second.record, second.opening)


def test_a_change_in_an_automatic_gain_is_a_step_of_its_own(first, second):
    old, new = first.record.automatic_gain, second.record.automatic_gain
    assert old != new
    members = MEMBERS.assign(pension=MEMBERS["pension"] * 1.03)
    held, chosen = (
        xm.value(fit.forecast(jump_off="filtered"), members, 2010, CURVE).liability
        for fit in (xm.fit("saint", OWN, reference=LARGE, spread_gain=g) for g in (old, None))
    )
    steps = liability_steps(second)
    assert steps["Changed settings"] == pytest.approx(chosen - held)
    assert steps.loc[:"New own data"].sum() == pytest.approx(held)
    assert f"{chosen - held:+,.0f}" in with_words(second.warnings, f"from {old:g} to {new:g}")
    rows = results.recorded_grids(second.record, second.opening, 2)["changes"]
    assert rows[8][:2] == ["Changed spread gain", steps["Changed settings"]]


@pytest.mark.parametrize(("factor", "severity"), [(1.01, Severity.NOTE), (1.2, Severity.DOUBTFUL)])
@pytest.mark.parametrize("amount", ["deaths", "exposure"])
def test_only_a_large_revision_is_doubtful(amount, factor, severity):
    values = getattr(LARGE, amount).copy()
    values[:, -2] *= factor
    cells = data_checks.revised_cells(LARGE, replace(LARGE, **{amount: values}))
    assert data_checks.revision_warning(LARGE, "the pool", cells).severity is severity


def test_a_splice_behind_excluded_years_is_doubtful():
    def another_population(deaths, exposure):
        deaths[:, -4:] *= 3
        exposure[:, -4:] *= 3

    spliced = with_deaths(OWN, another_population)
    update = xm.annual_update(spliced, LARGE, interest=0.02, exclude_years="2005-06", **QUICK)
    assert has(serious(update.warnings), SPLICE)


def test_severities_and_codes_survive_saving(first, tmp_path):
    warnings = (unusable("A.", "a"), doubtful("B."), note("C is NOT CREDIBLE.", "c"))
    things = [first.basis, OWN, first.record.members, first.record.curve]
    for i, thing in enumerate(replace(thing, warnings=warnings) for thing in things):
        xm.save(thing, tmp_path / f"{i}.json")
        assert grades(xm.load(tmp_path / f"{i}.json").warnings) == grades(warnings)


def test_saved_exposures_keep_their_amounts(first, tmp_path):
    records = MEMBERS.assign(entry_date="2000-01-01", death_date=[None, "2007-07-01"])
    data = xm.exposures(records.drop(columns="escalation"), "2005-2008")
    xm.save(data, tmp_path / "exposures.json")
    again = xm.load(tmp_path / "exposures.json")
    assert again.amounts.deaths.sum() == 8400
    assert_array_equal(again.squares.exposure, data.squares.exposure)
    assert_array_equal(again.amounts.exposure, data.amounts.exposure)


def test_a_stored_record_that_is_not_credible_still_cannot_be_signed_off():
    record = xm.load(STORED / "format-1" / "record-not-credible.json")
    assert "grades" not in (STORED / "format-1" / "record-not-credible.json").read_text("ascii")
    assert grades(record.warnings)[0][1:] == (Severity.UNUSABLE, NOT_CREDIBLE)
    closing = with_words(record.warnings, "Kannisto")
    assert (closing.severity, closing.code) == (Severity.NOTE, CLOSING_RULE)
    assert with_words(record.warnings, "the year is complete").severity is Severity.DOUBTFUL
    for stored in (record, Record.from_text(record.to_text(), "a test")):
        with pytest.raises(xm.InputError, match="not credible, so this update cannot be signed"):
            stored.sign_off("A")


def test_an_earlier_draft_meets_todays_check_of_its_basis(first):
    immortal = replace(first.basis, rates=first.basis.rates / 1000, warnings=(), checked=True)
    with pytest.raises(xm.InputError, match="cannot be signed off"):
        replace(first.record, basis=immortal, edition=1).sign_off("A")


def test_a_record_of_a_later_edition_is_refused(first):
    content = json.loads(first.record.to_text())["content"] | {"edition": EDITION + 1}
    with pytest.raises(xm.InputError, match="later xlmort"):
        Record.from_text(sealed(content), "a test")


@pytest.mark.slow
def test_the_original_saint_on_the_usa_cannot_be_signed_off(hmd):
    update = xm.annual_update(hmd("USA"), model="saint-original", interest=0.02, **QUICK)
    assert wording.status(update.record).startswith("Unusable: ")
    with pytest.raises(xm.InputError, match="cannot be signed off"):
        update.sign_off("A")


def test_saved_members_keep_those_who_have_since_died(tmp_path):
    members = xm.read_members(MEMBERS.assign(death_date=[None, "2009-06-01"], salary=1))
    xm.save(members, tmp_path / "members.json")
    again = xm.load(tmp_path / "members.json")
    assert (len(again), len(again.at(2009.0))) == (1, 2)
    assert (again.fingerprint(), again.reading) == (members.fingerprint(), members.reading)
