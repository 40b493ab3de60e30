"""The Export basis button and command."""

import numpy as np
import pytest
from typer.testing import CliRunner

import xlmort as xm
from tests.sheet.buttons.test_buttons import press
from tests.support.workbooks import QUICK, edited
from xlmort.cli import app
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.hosts.session import new_panel
from xlmort.sheet.annual_update import buttons
from xlmort.sheet.memory import MemoryWorkbook
from xlmort.sheet.port import Area


def run(*arguments):
    return CliRunner().invoke(app, ["export-basis", *map(str, arguments)])


def test_the_button_exports_the_selected_handle(tmp_path):
    panel, book = new_panel(), MemoryWorkbook("mine", {"cell": Area("Sheet", 0, 0)})
    answers = "generational q", "CSV", "none", tmp_path / "table.xlsx"
    assert "Select a cell" in press(panel, "export_basis", book, *answers, state="failed").message
    book.selected = book.area("cell")
    book.write(book.selected, panel.session.dispatcher("MORT_BASIS", [[[119, 0.5], [120, 0.6]]]))
    assert "q by age" in press(panel, "export_basis", book, *answers).message
    assert xm.read_basis(tmp_path / "table.csv").q(119) == pytest.approx(0.5)
    for changed, reason in [
        (answers, "never overwritten"),
        (("base table and scale", "XTbML", *answers[2:]), "no scale of improvements"),
        ((answers[0], "xlsx", "overwrite=yes", answers[3]), "Unknown option"),
    ]:
        assert reason in press(panel, "export_basis", book, *changed, state="failed").message
    assert [path.name for path in tmp_path.glob("table*")] == ["table.csv"]


def test_the_command_exports_a_saved_basis(tmp_path):
    basis = xm.basis(mu={118: 0.4, 119: 0.5, 120: 0.6}, improvements=0.01, year=2020)
    xm.save(basis, saved := tmp_path / "basis.json")
    arguments = saved, "--out", tmp_path / "b.xml", "--form", "scale", "--measure", "mu"
    assert "base table of mu for 2020" in run(*arguments).output
    np.testing.assert_allclose(xm.read_basis(tmp_path / "b.xml").rates, basis.rates, rtol=1e-12)
    assert run(*arguments).exit_code == 2
    assert run(saved, "--out", tmp_path / "b.csv").exit_code == 0
    assert "a table of mortality" in CliRunner().invoke(app, ["check", f"{tmp_path}/b.csv"]).output
    assert "for 2030" in run(*arguments, "--year", 2030, "--overwrite").output
    xm.save(xm.sample("members"), members := tmp_path / "members.json")
    assert "not Members" in run(members, "--out", tmp_path / "m.csv").output


@pytest.mark.slow
def test_a_workbook_exports_its_draft_and_then_its_signed_basis(templates, tmp_path):
    path = edited(templates("annual-update"), tmp_path / "book.xlsx", **QUICK)
    assert "Run the annual update first" in run(path, "--out", tmp_path / "none.csv").output
    assert "read from" in run(path, "--out", path, "--overwrite").output
    basis = buttons.update(book := FileWorkbook.open(path)).record.basis
    answers = "base table and scale", "xlsx", "none", tmp_path / "draft"
    message = press(new_panel(), "export_basis", book, *answers).message
    assert "base table of q for 2013" in message and "not been signed off" in message
    draft = xm.read_basis(tmp_path / "draft.xlsx")
    np.testing.assert_allclose(draft.rates, basis.rates, rtol=1e-11)
    assert "from a draft" in draft.warnings[1] and "sample data" in draft.warnings[0]

    buttons.sign_off(book, "A Signer")
    book.save_copy(tmp_path / "signed.xlsx")
    assert run(tmp_path / "signed.xlsx", "--out", tmp_path / "signed.csv").exit_code == 0
    signed = xm.read_basis(tmp_path / "signed.csv")
    assert "Signed off by A Signer" in signed.name
    assert not any("draft" in warning for warning in signed.warnings)
