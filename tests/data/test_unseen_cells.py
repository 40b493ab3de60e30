"""Errors and hidden cells, in each format of workbook."""

import shutil
import struct
import subprocess

import olefile
import pytest
import xlsxwriter

import xlmort as xm
from tests.data.test_reading_account import HEADINGS, ROWS
from xlmort.data.intake.compound_files import stream_in
from xlmort.data.intake.unseen_cells import Unseen, in_ods, in_xls


def written(folder):
    """One sheet has an error, and the other hides some cells."""
    with xlsxwriter.Workbook(folder / "book.xlsx") as book:
        broken, filtered = book.add_worksheet("Broken"), book.add_worksheet("Filtered")
        for i, row in enumerate([HEADINGS, *ROWS]):
            broken.write_row(i, 0, row)
            filtered.write_row(i, 0, row)
        broken.write_formula("C5", "=NA()", None, "#N/A")
        for row in (3, 4, 40):
            filtered.set_row(row, options={"hidden": True})
        filtered.set_column("D:F", options={"hidden": True})
    return folder / "book.xlsx"


def check(path):
    with pytest.raises(xm.InputError, match=r"#N/A.*Broken!C5"):
        xm.read(path, sheet="Broken")
    data = xm.read(path, sheet="Filtered")
    assert data.deaths.sum() == 145
    assert any("hides 2 rows (4-5) and 1 column (D)" in warning for warning in data.warnings)


def test_an_xlsx(tmp_path):
    check(written(tmp_path))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_the_formats_that_libreoffice_writes(tmp_path, suffix):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", suffix, written(tmp_path)]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    check(tmp_path / f"book.{suffix}")


def test_repeated_rows_and_cells_of_an_ods():
    xml = b"""<table:table table:name="A &amp; B">
    <table:table-column table:number-columns-repeated="2"/>
    <table:table-column table:visibility="collapse"/>
    <table:table-row table:number-rows-repeated="3" table:visibility="filter"/>
    <table:table-row><table:table-cell table:number-columns-repeated="4"/>
    <table:table-cell calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>
    </table:table-row></table:table>"""
    assert in_ods(xml, "") == {"A & B": Unseen({(3, 4): "#DIV/0!"}, [range(3)], [range(2, 3)])}


def test_an_xls_stores_an_error_and_a_truth_value_in_one_kind_of_record():
    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    cells = (record(0x205, struct.pack("<HHHBB", 4, j, 0, j, j == 7)) for j in (1, 7))
    start, end = record(0x809), record(0xA)
    stream = b"".join([start, record(0x85, struct.pack("<I", 16)), end, start, *cells, end])
    assert in_xls(stream) == [Unseen({(4, 7): "#DIV/0!"})]


def test_the_stream_of_an_xls_is_that_which_olefile_finds(shared):
    paths = sorted(shared.glob("**/formats/*.xls"))
    assert paths
    for path in paths:
        with olefile.OleFileIO(path.read_bytes()) as file:
            assert stream_in(path.read_bytes(), ["Workbook"]) == file.openstream("Workbook").read()


def test_members_that_a_filter_hides_are_named(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "members.xlsx") as book:
        sheet = book.add_worksheet("Members")
        for i, row in enumerate(
            [["id", "sex", "age", "pension"], [1, "F", 70, 9], [2, "M", 75, 8]]
        ):
            sheet.write_row(i, 0, row)
        sheet.set_row(2, options={"hidden": True})
    members = xm.read_members(tmp_path / "members.xlsx")
    assert len(members) == 2 and any("hides 1 row" in warning for warning in members.warnings)
