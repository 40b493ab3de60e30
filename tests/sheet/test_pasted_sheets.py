"""An input sheet is read whole, and accounted for as a file is."""

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from tests.support.pasting import FIVE_COLUMNS, FOUR_LIVES, OWN, inputs_of, paste, with_own_data
from xlmort.findings import LEFT_OUT, has, serious
from xlmort.hosts.session import new_panel
from xlmort.sheet.annual_update.buttons import INPUT_NAMES
from xlmort.sheet.annual_update.inputs import read_populations
from xlmort.sheet.annual_update.lists import ListSheet
from xlmort.sheet.buttons.checking import check_workbook
from xlmort.sheet.buttons.importing import import_files, import_into
from xlmort.sheet.changes import Changes
from xlmort.sheet.memory import MemoryWorkbook
from xlmort.sheet.pasted import Pasted
from xlmort.sheet.port import MAX_ROWS, Area

HEADINGS = ["id", "sex", "age", "pension"]
PENSIONS = [row[3] for row in FOUR_LIVES]


@pytest.fixture(scope="module")
def cleared(templates):
    return with_own_data(inputs_of(templates("annual-update"))).to_data()


@pytest.fixture
def book(cleared):
    book = MemoryWorkbook.from_data(cleared)
    return paste(book, "Members!A4", [[None] * 14])


def as_the_job_reads(book):
    return read_populations(MemoryWorkbook.copy_of(book, INPUT_NAMES))


def written_back(book, **files):
    changes, populations = Changes(), read_populations(book, **files)
    populations.write_back(changes)
    changes.apply(book)
    return populations


def test_column_41_of_members_is_read(book):
    paste(book, "Members!A4", [HEADINGS, *FOUR_LIVES])
    paste(book, "Members!AO4", [["escalation"], *[[0.03]] * 4])
    assert as_the_job_reads(book).members.columns["escalation"].tolist() == [0.03] * 4


def test_a_curve_is_read_by_its_headings_past_the_second_column(book):
    paste(book, "Curve!A4", [["term", "fwd", "spot"], *([t, 0.05, 0.01 * t] for t in (1, 2, 3))])
    assert as_the_job_reads(book).curve.spots[:3] == pytest.approx([0.01, 0.02, 0.03])


def test_a_curve_that_runs_across_is_read(book):
    paste(book, "Curve!A4", [["term", 1, 2, 3], ["spot rate", 0.01, 0.02, 0.03]])
    assert as_the_job_reads(book).curve.spots[:3] == pytest.approx([0.01, 0.02, 0.03])


def test_a_third_column_with_no_heading_is_doubtful(book):
    paste(book, "Curve!A5", [[t, 0.05, 0.01 * t] for t in (1, 2, 3)])
    assert "more columns than headings" in serious(as_the_job_reads(book).curve.warnings)[0]


def test_data_with_the_sex_in_the_sixth_column_are_read_and_take_a_further_year(book):
    frame = OWN.select(years=(1995, 2008)).to_frame().assign(country="UK")
    paste(book, "Data!A4", [[None] * 5] * 1000)
    paste(book, "Data!A4", frame[["country", "year", "age", "deaths", "exposure", "sex"]])
    assert as_the_job_reads(book).data.fingerprint() == OWN.select(years=(0, 2008)).fingerprint()
    assert written_back(book, data=OWN.select(years=2009)).data.fingerprint() == OWN.fingerprint()
    assert as_the_job_reads(book).data.fingerprint() == OWN.fingerprint()


def test_the_users_workings_beside_the_data_are_named_and_survive_an_import(book):
    paste(book, "Data!H6", [["checked against the accounts"], [3.5]])
    data = as_the_job_reads(book).data
    assert data.fingerprint() == OWN.fingerprint()
    assert any("Data!H6" in w and w.code == LEFT_OUT for w in data.warnings)
    import_into(book, "data", OWN.select(years=2009))
    assert book.read(Area.parse("Data!H6:H7")) == [["checked against the accounts"], [3.5]]


@pytest.mark.parametrize("cell", ["A3", "A10", "AR7"])
def test_a_title_or_a_note_that_says_monthly_is_heeded_and_never_applied_to_a_file(book, cell):
    paste(book, "Members!A4", [HEADINGS, *([*row[:3], row[3] / 12] for row in FOUR_LIVES)])
    paste(book, f"Members!{cell}", [["All amounts are monthly"]])
    try:
        members = as_the_job_reads(book).members
    except xm.InputError as error:
        assert 'type "options:"' in str(error)
        members = as_the_job_reads(
            paste(book, "Members!P1", [["options: pension_per=month"]])
        ).members
    assert members.columns["pension"] == pytest.approx(PENSIONS)
    written_back(book, members=xm.read_members(pd.DataFrame(FOUR_LIVES, columns=HEADINGS)))
    assert as_the_job_reads(book).members.columns["pension"].tolist() == PENSIONS


def test_options_on_the_sheet_settle_a_refusal_and_go_when_a_file_comes(book):
    frame = OWN.select(years=(1995, 2008)).to_frame()[FIVE_COLUMNS]
    frame["sex"] = frame["sex"].map({"male": 2, "female": 1})
    paste(book, "Data!A4", [[None] * 5] * 1000)
    paste(book, "Data!A4", frame.rename(columns={"deaths": "Gone"}))
    with pytest.raises(xm.InputError, match=r'type "options:".*Data!G1'):
        as_the_job_reads(book)
    paste(book, "Data!G1", [["Options: columns=Gone: deaths; male_code=2"]])
    data = as_the_job_reads(book).data
    assert data.fingerprint() == OWN.select(years=(0, 2008)).fingerprint()
    assert ("reading options", "columns=Gone: deaths; male_code=2") in data.reading
    assert has(written_back(book, data=OWN.select(years=2009)).warnings, LEFT_OUT)
    assert book.read(Area.parse("Data!G1")) == []
    assert as_the_job_reads(book).data.fingerprint() == OWN.fingerprint()


def test_options_that_lack_their_label_are_not_passed_over(book):
    paste(book, "Members!A4", [HEADINGS, *FOUR_LIVES])
    paste(book, "Members!P1", [["pension_per=month"]])
    assert "Members!P1" in serious(as_the_job_reads(book).members.warnings)[0]


def test_a_files_account_stays_until_its_sheet_is_edited(book, tmp_path):
    frame = pd.DataFrame(FOUR_LIVES, columns=HEADINGS).assign(salary=50_000)
    frame.to_csv(tmp_path / "monthly.csv", index=False)
    assert "salary" in import_files(book, "members", [tmp_path / "monthly.csv"], {})[-1]
    for _ in range(2):
        populations = as_the_job_reads(book)
        assert populations.members.columns["pension"].tolist() == PENSIONS
        assert "salary" in str(populations.members.reading)
        assert has(populations.warnings, LEFT_OUT)
        written_back(book)
    assert "salary" not in str(as_the_job_reads(paste(book, "Members!E5", [[1]])).members.reading)


def test_the_import_dialog_takes_options_and_check_data_shows_the_account(book, tmp_path):
    rows = [[*row[:3], row[3] / 12, "north"] for row in FOUR_LIVES]
    pd.DataFrame(rows, columns=[*HEADINGS[:3], "Paid", "office"]).to_csv(
        tmp_path / "m.csv", index=False
    )
    panel, answers = new_panel(), ["members", str(tmp_path / "m.csv"), "add years"]
    refusal = panel.press("import_data", book, [*answers, "none"])
    assert refusal.state == "failed"
    assert "choose to type reading options" in refusal.message
    options = "columns=Paid: pension; pension_per=month"
    assert "How it was read" in panel.press("import_data", book, [*answers, options]).message
    message = panel.press("check_data", book).message
    assert "office" in message
    assert f"yearly pensions: {sum(PENSIONS):,}" in message
    assert "Nothing looks wrong" not in message


@pytest.mark.slow
def test_a_live_template_is_checked_past_its_named_range(templates):
    book = with_own_data(inputs_of(templates("quick-start")))
    frame = OWN.to_frame().assign(country="UK")
    paste(book, "Data!A4", frame[["country", "year", "age", "deaths", "exposure", "sex"]])
    assert check_workbook(book).table("data_totals")["sex"].nunique() == 2
    assert Pasted.read(book, "data").experience("").fingerprint() == OWN.fingerprint()


def test_more_members_than_a_sheet_has_rows_are_refused_before_any_is_laid_out(book, monkeypatch):
    members = xm.read_members(pd.DataFrame(FOUR_LIVES, columns=HEADINGS))
    too_many = members.subset(np.zeros(MAX_ROWS, dtype=np.int64))
    monkeypatch.setattr(type(members), "listing", None)
    with pytest.raises(xm.InputError, match=r"would need 1,048,5\d\d rows, and a sheet has"):
        read_populations(book, members=too_many)


def test_a_live_templates_options_go_even_if_a_file_has_the_same_cells(tmp_path):
    names = {"input_members": Area("Members", 0, 0, MAX_ROWS, 40)}
    book = MemoryWorkbook("book", names | {"members_options": Area("Inputs", 0, 0)})
    pd.DataFrame(FOUR_LIVES, columns=HEADINGS).to_csv(path := tmp_path / "m.csv", index=False)
    import_files(book, "members", [path], {})
    paste(book, "Inputs!A1", [["pension_per=month"]])
    assert ListSheet.read(book, "members").members("").columns["pension"][0] == 12 * PENSIONS[0]
    import_files(book, "members", [path], {})
    assert ListSheet.read(book, "members").members("").columns["pension"].tolist() == PENSIONS
