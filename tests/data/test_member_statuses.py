"""Who in a list is still owed a pension, and from when; and the same columns in member records."""

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from tests.support.member_files import (
    FORMS,
    HEADINGS,
    LIVES,
    advised,
    annuity,
    table,
    with_column,
    worth,
    written,
)
from xlmort.data.intake.sheets import Sheet
from xlmort.findings import LEFT_OUT, serious

BASIS, FIFTH = table(), [5, "M", 60, 7000]
FIVE = [HEADINGS, *LIVES, FIFTH]


def valued(source, date="2025-01-01", **options):
    return xm.value(BASIS, xm.read_members(source, **options), date, 0.02)


def refusal(source, match, date="2025-01-01", **options):
    with pytest.raises(xm.InputError, match=match) as caught:
        valued(source, date, **options)
    return caught.value


def fifth(**cells):
    """Five lives, where each column has one cell for the first four and another for the fifth."""
    rows = FIVE
    for heading, (usual, last) in cells.items():
        rows = with_column(heading.replace("_", " "), [usual] * 4 + [last], rows)
    return rows


@pytest.mark.parametrize("form", [*FORMS, "frame"])
@pytest.mark.parametrize(
    "cells",
    [
        *({"death_date": (none, "2024-03-01")} for none in ("", "NULL", 0, "-", "9999-12-31")),
        {"Status": ("Active", "Deceased")},
        {"Member_status": ("Pensioner", "Transferred Out")},
        {"status": ("in payment", "Trivial commutation")},
        {"Deceased": ("N", "Y")},
        {"Died": ("", "01/03/2024"), "DOB_of_entry": ("x", "x"), "exit_date": ("", "25/02/2024")},
        {"alive": (1, 0)},
        {"exit_date": ("", "2024-03-01"), "Reason_for_exit": ("", "Transfer")},
        {"Date_of_leaving": ("2001-05-05", "2024-03-01"), "status": ("retired", "refund")},
    ],
)
def test_those_whose_liability_has_ended_are_left_out_and_counted(tmp_path, form, cells):
    result = valued(written(tmp_path, fifth(**cells), form))
    assert result.liability == pytest.approx(worth()) and not serious(result.warnings)
    assert any(w.code == LEFT_OUT and "1 member " in w for w in result.warnings)


@pytest.mark.parametrize("heading", ["exit_date", "Date_of_leaving", "Termination_date"])
def test_a_date_of_leaving_alone_is_refused(tmp_path, heading):
    source = written(tmp_path, fifth(**{heading: ("", "2024-03-01")}))
    ended = advised(refusal(source, "Row 6: .*left service"), "columns")
    assert valued(source, **ended).liability == pytest.approx(worth())
    kept = valued(source, columns={heading.replace("_", " "): "ignore"})
    assert kept.liability == pytest.approx(worth([*LIVES, FIFTH]))


@pytest.mark.parametrize("label", ["D", "Leaver", "Suspended", "Transferred in", "Not deceased", 3])
def test_a_status_that_is_not_clear_is_refused(tmp_path, label):
    source = written(tmp_path, fifth(status=("Pensioner", label)))
    refusal(source, f"statuses={label}: ")
    assert valued(source, statuses=f"{label}: dead").liability == pytest.approx(worth())
    assert valued(source, statuses={label: "pensioner"}).liability > worth()


def test_sheets_and_sections_give_a_status(tmp_path):
    sheets = {"Pensioners": [HEADINGS, *LIVES], "Deaths": [HEADINGS, FIFTH]}
    sections = [HEADINGS, ["Pensioners"], *LIVES, ["Deceased members"], FIFTH]
    for source in (written(tmp_path, sheets, "xlsx"), written(tmp_path, sections)):
        assert valued(source).liability == pytest.approx(worth())
    leavers = written(tmp_path, {"A": [HEADINGS, *LIVES], "Leavers": [HEADINGS, FIFTH]}, "xlsx")
    refusal(leavers, "statuses=Leavers: ended")
    assert valued(leavers, statuses="Leavers: ended").liability == pytest.approx(worth())


def test_a_note_of_deaths_that_no_column_marks_is_refused(tmp_path):
    source = written(tmp_path, [*FIVE, ["Member 5 died in March"]])
    refusal(source, "died in March.*notes=ignore")
    assert len(xm.read_members(source, notes="ignore")) == 5


@pytest.mark.parametrize(
    ("date", "alive"), [("2025-01-01", True), ("2025-02-10", True), ("2025-02-11", False)]
)
def test_a_member_who_died_after_the_valuation_date_is_valued(tmp_path, date, alive):
    source = written(tmp_path, fifth(death_date=("", "2025-02-10")))
    expected = worth([*LIVES, FIFTH] if alive else LIVES)
    for members in (source, xm.read_members(source)):
        result = xm.value(BASIS, members, date, 0.02)
        assert result.liability == pytest.approx(expected) and not serious(result.warnings)
    assert "joined later" in serious(valued(source, "2020-01-01").warnings)[0]
    assert len(xm.read_members(source).aged(2025.0, 1.0)) == 5


@pytest.mark.parametrize("row", [[5, "M", 60, 0], [5, "", "", ""], [5, "M", 600, 7000]])
def test_a_faulty_row_of_the_dead_matters_only_if_they_were_alive(tmp_path, row):
    source = written(
        tmp_path, with_column("death_date", [""] * 4 + ["2024-03-01"], [*FIVE[:5], row])
    )
    assert valued(source).liability == pytest.approx(worth())
    refusal(source, "Row 6: the member was still in force", "2024-01-01")


def test_the_spouse_of_a_dead_member_is_asked_after(tmp_path):
    rows = fifth(status=("pensioner", "dead"), spouse_share=("", 0.5), spouse_age=("", 58))
    assert "surviving spouse" in serious(valued(written(tmp_path, rows)).warnings)[0]
    result = valued(written(tmp_path, [*rows, [6, "F", 58, 3500, "Widow", "", ""]]))
    assert result.liability == pytest.approx(worth() + 3500 * annuity("F", 58))
    assert not serious(result.warnings)


@pytest.mark.parametrize("heading", ["NRA", "Normal_pension_age", "start_age"])
@pytest.mark.parametrize(("status", "wait"), [("Deferred", 5), ("Active", 5), ("Pensioner", 0)])
def test_a_retirement_age_defers_only_a_pension_that_has_not_started(
    tmp_path, heading, status, wait
):
    result = valued(written(tmp_path, fifth(status=("Pensioner", status), **{heading: (65, 65)})))
    assert result.liability == pytest.approx(worth() + 7000 * annuity("M", 60, wait))
    assert not serious(result.warnings)


def test_a_normal_retirement_age_without_a_status_is_refused_only_where_it_matters(tmp_path):
    source = written(tmp_path, fifth(NRA=(65, 65)))
    deferred = valued(source, **advised(refusal(source, "Row 6: .*normal retirement"), "columns"))
    assert deferred.liability == pytest.approx(worth() + 7000 * annuity("M", 60, 5))
    dated = pd.DataFrame({"id": [1], "sex": "M", "dob": "1955-01-01", "pension": 1, "NRA": 65})
    assert valued(dated).liability == pytest.approx(annuity("M", 70))
    assert xm.read_members(dated).fingerprint() == xm.read_members(dated.iloc[:, :4]).fingerprint()
    refusal(dated, "normal retirement", "2015-01-01")


def test_a_deferred_pension_needs_a_start_age(tmp_path):
    source = written(tmp_path, fifth(status=("pensioner", "deferred")))
    result = valued(source, **advised(refusal(source, "not yet in payment"), "start_age"))
    assert result.liability == pytest.approx(worth() + 7000 * annuity("M", 60, 5))


@pytest.mark.parametrize(
    "cells",
    [
        {},
        {"death_date": ("", "2025-02-10"), "group": ("a", "b")},
        {"status": ("Pensioner", "Transferred out"), "exit_date": ("", "2025-02-10")},
        {"death_date": ("", "2024-02-10"), "spouse_share": ("", 0.5), "spouse_age": ("", 58)},
        {"status": ("Widow", "Pensioner"), "start_age": (65, 65)},
        {"status": ("Pensioner", "Deferred"), "NRA": (65, 65)},
    ],
)
def test_a_listing_reads_back_as_the_same_members(tmp_path, cells):
    members = xm.read_members(written(tmp_path, fifth(**cells)))
    listing = members.listing()
    again = xm.read_members(Sheet.of_range([list(listing), *listing.to_numpy(object).tolist()]))
    assert again.fingerprint() == members.fingerprint()
    assert len(serious(again.warnings)) == len(serious(members.warnings))
    for date in ("2025-01-01", "2026-01-01"):
        assert valued(again, date).liability == valued(members, date).liability


def test_the_sample_records_give_the_sample_members():
    listed = xm.read_members(xm.sample("records"))
    assert listed.at(2013.0).fingerprint() == xm.sample("members").fingerprint()


def records(**columns):
    lives = {"id": [1, 2, 3], "sex": "M", "DOB": "1940-01-01", "Date joined": "2010-01-01"}
    return pd.DataFrame(lives | columns)


@pytest.mark.parametrize(
    "columns",
    [
        {"Date of death": ["NULL", "-", "2021-01-01"], "Date of leaving": [0, "2022-01-01", 0]},
        {"exit_date": ["", "2022-01-01", "2021-01-01"], "Cause of exit": ["", "Lapse", "Death"]},
        {"Date left": ["", "2022-01-01", "2021-01-01"], "Status": ["Alive", "Leaver", "Dead"]},
    ],
)
def test_records_end_at_an_exit_or_a_death_however_it_is_given(columns):
    data = xm.exposures(records(**columns), "2020-2023")
    assert data.deaths.sum() == 1 and not serious(data.warnings)
    assert data.exposure.sum() == pytest.approx(4 + 2 + 1 + 0.5 / 365)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Status": ["Alive", "Dead", "Alive"]}, "death_date is blank"),
        ({"Status": ["Alive", "Transferred out", "Alive"]}, "exit_date is blank"),
        ({"Date left": ["", "2021-01-01", ""], "Status": "Deferred"}, "columns=Date left: ignore"),
        ({"Cover ceased": ["", "2021-01-01", ""]}, "Cover ceased"),
    ],
)
def test_records_that_leave_an_exit_in_doubt_are_refused(columns, message):
    with pytest.raises(xm.InputError, match=message):
        xm.exposures(records(death_date="", **columns), "2020-2023")


def test_records_account_for_what_they_leave_out():
    listed = records(Salary=5, End=["", "", "2021-01-01"], **{"Monthly pension": 10})
    data = xm.exposures(listed, "2020-2023", columns="End: death_date")
    assert dict(data.reading)["columns not used"] == "Salary"
    assert data.warnings[-1].code == LEFT_OUT and data.amounts.deaths.sum() == 120


@pytest.mark.parametrize("share", [1, 0.3])
def test_amounts_that_were_zeroed_at_death_are_refused(share):
    listed = xm.sample("records")
    dead = listed.index[listed["death_date"].notna()]
    listed.loc[dead[: int(share * len(dead))], "pension"] = 0
    data = xm.exposures(listed, "2008-2012")
    assert not serious(data.warnings)
    with pytest.raises(xm.InputError, match="pension of zero") as caught:
        xm.actual_expected(data, BASIS)
    lives = xm.exposures(listed, "2008-2012", columns="pension: ignore")
    assert "columns=pension: ignore" in str(caught.value)
    assert "amounts" not in xm.actual_expected(lives, BASIS).table("totals")


def test_amounts_given_apart_with_no_deaths_are_refused():
    frame = pd.DataFrame({"year": 2020, "age": [70, 71], "sex": "m", "deaths": 5, "exposure": 100})
    with pytest.raises(xm.InputError, match="amount of zero"):
        xm.actual_expected(xm.read(frame), BASIS, amounts=xm.read(frame.assign(deaths=0)))


@pytest.mark.slow
def test_an_administrators_extract(shared):
    folder = shared / "data" / "scheme"
    extract = folder / "administrator-2024.csv"
    with pytest.raises(xm.InputError, match=r"16,848 rows, such as .*spouse_age"):
        xm.read_members(extract)
    members = xm.read_members(extract, columns="Spouse %: ignore")
    tidy = pd.read_csv(folder / "records-2024.csv.gz")
    in_force = tidy[~tidy["status"].isin(["deceased", "exited"])]
    assert members.columns["id"].tolist() == in_force["id"].tolist()
    totals = in_force.filter(like="pension_").sum(axis=1)
    np.testing.assert_allclose(members.columns["pension"], totals, atol=0.02)
    np.testing.assert_array_equal(members.columns["start_age"], in_force["start_age"])
    assert "'Pre 97 Pension'" in serious(members.warnings)[0]
    theirs, ours = (xm.exposures(source, "2012-2024") for source in (extract, tidy))
    assert theirs.deaths.sum() == 5991
    np.testing.assert_array_equal(theirs.exposure, ours.exposure)
