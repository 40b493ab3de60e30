"""Workbooks of the first edition still verify, sign off and update, and edits are still caught.

The first release made the two "corrected" workbooks, from simulated data. They hold a second update
whose four members are paid yearly in arrears. One has a guarantee of 6.5 years, and one is marked
as dead in a column that the release passed over. The spread's gain went from 0.4 to 0.3.
"""

import re
from dataclasses import replace

import pytest

import xlmort as xm
from benchmarks.populations import POOL
from tests.conftest import ROOT
from tests.support.workbooks import edited, load, named, xlmort
from xlmort.actuarial.interest import as_curve
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.annual_update import buttons, first_edition_inputs, inputs, results
from xlmort.sheet.annual_update.template import layout_of
from xlmort.sheet.annual_update.verification import check_unedited, verification
from xlmort.sheet.changes import Changes
from xlmort.sheet.memory import MemoryWorkbook
from xlmort.sheet.port import Area

RELEASED = ROOT / "tests" / "stored" / "format-1"
SIGNED = RELEASED / "annual-update-corrected.xlsx"
DRAFT = RELEASED / "annual-update-corrected-draft.xlsx"
DEMO = RELEASED / "annual-update-signed-off.xlsx"


def in_memory(path):
    return MemoryWorkbook.copy_of(FileWorkbook.open(path), load(path).defined_names)


@pytest.fixture(scope="module")
def stored():
    return in_memory(SIGNED).to_data()


@pytest.fixture
def book(stored):
    return MemoryWorkbook.from_data(stored)


@pytest.fixture(scope="module")
def records(stored):
    return inputs.read_records(MemoryWorkbook.from_data(stored))


def write(book, cell, grid):
    book.write(Area.parse(cell).part(0, 0, len(grid), len(grid[0])), grid)


def values_named(corrections, cause, figure):
    (correction,) = (text for text in corrections if cause in text)
    match = re.search(rf"{re.escape(figure)} was ([\d,.]*\d)%? and is now ([\d,.]*\d)", correction)
    return [float(number.replace(",", "")) for number in match.groups()]


def test_a_released_workbook_verifies_with_each_correction_named(book, records):
    record, corrections = records[0], verification(book).corrections
    old, new = values_named(corrections, "a guarantee", "the liability")
    assert old == round(record.tables["liability"][0]["liability"], 2)
    # The seventh payment is no longer certain, so it is lost if she has died by then.
    dead_by_then = 1 - xm.survival(record.basis, 75, 2010, "female", 7)
    assert old - new == pytest.approx(12000 * dead_by_then / 1.02**7, abs=0.01)

    old, new = values_named(corrections, "in its trials", "filtered jump-off)")
    assert old == round(100 * record.tables["capital"][3]["share"], 4) != new

    old, new = values_named(corrections, "the Members sheet", "the liability")
    the_dead = 8400 * xm.annuity(record.basis, 70, 2010, "male", 0.02, "immediate")
    assert old - new == pytest.approx(the_dead, abs=0.01)
    assert any("the step 'New own data' was" in text for text in corrections)


@pytest.mark.parametrize(
    ("cell", "grid", "what"),
    [
        ("Members!D5", [[12001.0]], "the Members sheet"),
        ("Members!D7", [[1.0]], "the Members sheet"),
        ("Members!B6", [["M"]], "the Members sheet"),
        ("Members!A9", [[5.0, "F", 70.0, 100.0, None, "pensioner"]], "the Members sheet"),
        ("Members!A8", [[None] * 6], "the Members sheet"),
        ("Members!G4", [["frequency"], ["monthly"]], "the Members sheet"),
        ("Members!G4", [["escalation"], [0.02]], "the Members sheet"),
        ("Data!D9", [[99.0]], "the Data sheet"),
        ("Data!D9", [["none"]], "the Data sheet"),
        ("Reference!D4", [["exposure", "deaths"]], "the Reference sheet"),
        ("Curve!A5", [[1.0, 0.02]], "the Curve sheet"),
        ("Liability!C5", [[1.0]], "the result at Liability!C5"),
        ("Checks!B4", [["All is well."]], "the result at Checks!B4"),
        ("Summary!A2", [["Signed off."]], "the result at Summary!A2"),
        ("Audit!B5", [["Signed off by another"]], "the result at Audit!B5"),
    ],
)
def test_an_edit_to_a_released_workbook_is_still_caught(book, cell, grid, what):
    write(book, cell, grid)
    with pytest.raises(xm.InputError, match=f"^{what} in .* has changed"):
        verification(book)


def test_a_record_that_its_inputs_do_not_give_is_caught(book, records):
    record, opening = records
    capital = tuple(row | {"share": row["share"] / 2} for row in record.tables["capital"])
    forged = replace(record, tables={**record.tables, "capital": capital})
    changes = Changes()
    for name in ("capital", "liability_answer", "summary_answer"):
        changes.fill(name, results.recorded_grids(forged, opening, layout_of(book))[name])
    results.write_status(changes, forged, opening, 1)
    changes.apply(book)
    with pytest.raises(xm.InputError, match=r"the table of capital .* is not what its inputs give"):
        verification(book)


def refusing(*arguments):
    raise xm.InputError("say whether the amounts are monthly.")


def test_sheets_that_are_now_refused_pass_only_if_untouched(book, records, monkeypatch):
    monkeypatch.setattr(inputs, "read_populations", refusing)
    assert "amounts are monthly" in check_unedited(book, *records).refusal
    write(book, "Reference!E20", [[5.0]])
    with pytest.raises(xm.InputError, match="the Reference sheet"):
        check_unedited(book, *records)


@pytest.mark.parametrize(
    ("rows", "held"),
    [
        ([["Term (mths)", "Fwd"], [1.0, 0.01], [3.0, 0.01]], True),
        ([["Term", "Par swap %"], ["1y", 1.0], ["3 years", 1.0]], True),
        ([["Term", "Spot"], [1.0, 1.0], [3.0, 1.0]], False),
        ([["Term", "Spot"], [1.0, 0.01], [3.0, 0.011]], False),
        ([["Term", "Spot"], [1.0, 0.01], [4.0, 0.01]], False),
    ],
)
def test_a_curve_is_compared_as_the_first_edition_read_it(book, records, rows, held):
    curve = as_curve({1: 0.01, 3: 0.01})
    write(book, "Curve!A4", rows)
    record = replace(records[0], curve=curve)
    assert first_edition_inputs.holds_recorded(book, "curve", record) == held


@pytest.mark.slow
def test_a_released_draft_is_signed_off_with_its_corrections_accepted(monkeypatch):
    book = in_memory(DRAFT)
    with pytest.raises(xm.InputError, match="a guarantee covers only"):
        buttons.sign_off(book, "A", accept=False)
    record = buttons.sign_off(book, "A")
    assert any("the Members sheet" in warning for warning in record.accepted)
    assert book.read(book.area("status_summary"))[0][0].startswith("Doubtful: ")
    assert "Warning accepted" in [row[0] for row in book.read(book.area("audit"))]
    assert verification(book).record.accepted == record.accepted

    # From now on, its sheets are known by their cells, whatever a later reader makes of them.
    monkeypatch.setattr(inputs, "read_populations", refusing)
    assert "now refuses them" in verification(book).corrections[-1]
    write(book, "Members!F7", [["pensioner"]])
    with pytest.raises(xm.InputError, match="the Members sheet"):
        verification(book)


@pytest.mark.slow
def test_a_released_workbook_opens_the_next_update_at_its_signed_figure(tmp_path):
    book = edited(SIGNED, tmp_path / "in.xlsx", setting_valuation_date="2010-07-01")
    xlmort("update", book, "--out", out := tmp_path / "out.xlsx")
    steps = {row[0]: row[1] for row in named(out, "changes")[1:]}
    assert steps["Opening"] == pytest.approx(named(SIGNED, "liability")[1][2], rel=1e-12)
    assert steps["Changed settings"] < 0
    (status,) = named(out, "status_summary")[0]
    assert status.startswith("Doubtful: ") and len(status) <= 200
    assert {"Doubtful", "Note", "Read"} <= {row[0] for row in named(out, "checks")}
    xlmort("sign-off", out, "--by", "A")
    assert verification(FileWorkbook.open(out)).corrections == ()


@pytest.mark.slow
def test_denmark_against_the_pool_from_the_released_demo(shared, hmd, pool, tmp_path):
    files = {code: shared / "data/hmd" / f"{code}.csv.gz" for code in POOL.split()}
    references = [part for path in files.values() for part in ("--reference", path)]
    out = tmp_path / "denmark.xlsx"
    xlmort("update", DEMO, "--data", files["DNK"], *references, "--out", out)
    assert buttons.warnings_to_accept(FileWorkbook.open(out)) == ()
    xlmort("sign-off", out, "--by", "A")
    fit = xm.fit("saint", hmd("DNK"), reference=pool, exclude_years=[2020, 2021])
    expected = xm.annuity(fit.forecast(jump_off="filtered"), 65, 2025, "male", 0.02, frequency=12)
    assert named(out, "headlines")[-1][2] == pytest.approx(expected, rel=1e-7)
    assert named(out, "status_summary")[0][0].startswith("Signed off by A")


@pytest.mark.slow
def test_a_changed_retirement_age_stops_a_sign_off(book):
    rows = [["nra"], [None], [None], [None], [80.0]]
    write(book, "Members!G4", rows)
    write(book, "Members!F8", [["deferred"]])
    buttons.update(book)
    assert buttons.warnings_to_accept(book)
    write(book, "Members!G8", [[81.0]])
    with pytest.raises(xm.InputError, match="the Members sheet"):
        buttons.sign_off(book, "A")
