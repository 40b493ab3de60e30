import datetime
import io
import re
import zipfile
from contextlib import nullcontext
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from tests.support.workbooks import parts
from xlmort import InputError
from xlmort.files import write_atomically
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.changes import Changes
from xlmort.sheet.port import Area, CellError


def made(fill, patch=None):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        fill(book, book.add_worksheet("Ours"), book.add_worksheet("Their's"))
    if patch:
        contents, buffer = parts(buffer), io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, data in contents.items():
                archive.writestr(
                    name, patch(data.decode()) if name.endswith("sheet1.xml") else data
                )
    return FileWorkbook(buffer.getvalue(), "book.xlsx")


def reopened(book, values=True):
    return openpyxl.load_workbook(io.BytesIO(book.to_bytes()), data_only=values)


cells = (
    st.none()
    | st.booleans()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(min_size=1)
)


@given(st.lists(st.lists(cells, min_size=3, max_size=3), min_size=1, max_size=4))
def test_what_is_written_reads_back(grid):
    grid = [*grid, [1.0, "_x0041_ <&> \r\n", CellError("#N/A")]]
    book, area = made(lambda *_: None), Area("Ours", 2, 25, len(grid), 3)
    book.write(area, grid)
    assert FileWorkbook(book.to_bytes(), "again").read(area) == grid


def test_text_stays_text_and_formats_stay():
    def fill(book, ours, _):
        ours.set_column(1, 1, 20, book.add_format({"num_format": "0.0%"}))
        ours.write(0, 0, "old", book.add_format({"bold": True}))

    book = made(fill)
    book.write(Area("Ours", 0, 0, 2, 2), [["=1+1", 0.5], ["007", 0.25]])
    sheet = reopened(book, values=False)["Ours"]
    assert (sheet["A1"].value, sheet["A1"].data_type, sheet["A1"].font.b) == ("=1+1", "s", True)
    assert (sheet["A2"].value, sheet["B2"].number_format) == ("007", "0.0%")


def test_the_users_formulas_and_charts_never_show_old_numbers():
    def fill(book, ours, theirs):
        ours.write_column(0, 0, [1, 2])
        theirs.write_formula("A1", "=SUM(Ours!A1:A2)", None, 3)
        theirs.write_formula("A2", "=CUBEVALUE(Ours!A1)", None, 111)
        theirs.write_formula("A3", "=A2+1", None, 112)
        theirs.write_array_formula("B1:B2", "{=MORT_Q(Ours!A1:A2)}", None, 111)
        theirs.write_datetime(
            "C1", datetime.date(2020, 2, 1), book.add_format({"num_format": "d-m"})
        )
        theirs.insert_textbox("E1", "A note")
        theirs.add_sparkline("D1", {"range": "Ours!A1:A2"})
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Ours!$A$1:$A$2"})
        theirs.insert_chart("E9", chart)

    book = made(fill)
    before = parts(io.BytesIO(book.to_bytes()))
    book.write(Area("Ours", 0, 0, 2, 1), [[10.0], [20.5]])
    book.recalculate()
    theirs, after = reopened(book)["Their's"], parts(io.BytesIO(book.to_bytes()))
    assert [theirs[cell].value for cell in ("A1", "A2", "A3", "B1", "B2")] == [30.5, *[None] * 4]
    assert reopened(book, values=False)["Their's"]["A2"].value == "=CUBEVALUE(Ours!A1)"
    assert re.findall(rb"<c:v>(.*?)<", after["xl/charts/chart1.xml"]) == [b"10", b"20.5"]
    assert after["xl/drawings/drawing1.xml"] == before["xl/drawings/drawing1.xml"]
    assert b"sparkline" in after["xl/worksheets/sheet2.xml"]


def test_overwriting_the_first_of_a_filled_formula_keeps_the_rest():
    def fill(_, ours, __):
        ours.write_column(0, 0, [1, 2, 3])
        for row in range(3):
            ours.write_formula(row, 1, f"=A{row + 1}*2")

    def share(xml):
        xml = xml.replace("<f>A1*2", '<f t="shared" ref="B1:B3" si="0">A1*2')
        return re.sub(r"<f>A[23]\*2</f>", '<f t="shared" si="0"/>', xml)

    book = made(fill, share)
    book.write(Area("Ours", 0, 1), [[9.0]])
    assert [cell.value for cell in reopened(book, False)["Ours"]["B"]] == [9, "=A2*2", "=A3*2"]


def test_an_array_formula_is_not_cut_in_two():
    book = made(lambda _, ours, __: ours.write_array_formula("A1:A3", "{=ROW(1:3)}"))
    changes = Changes()
    changes.write(Area("Ours", 1, 0), [[9.0]])
    with pytest.raises(InputError, match="array formula at Ours!A1"):
        changes.apply(book)


def test_a_formula_saved_without_its_result_is_never_read_as_blank():
    source, buffer = openpyxl.Workbook(), io.BytesIO()
    source.active.append(["=6*7", "=CUBEVALUE(1)", "=1/0"])
    source.save(buffer)
    ((known, unknown, error),) = FileWorkbook(buffer.getvalue(), "b").read(
        Area("Sheet", 0, 0, 1, 3)
    )
    assert (known, error) == (42, CellError("#DIV/0!"))
    assert isinstance(unknown, CellError)


def test_a_table_grows_and_shrinks_but_not_over_the_users_cells():
    def fill(book, ours, _):
        book.define_name("result", "=Ours!$A$1:$B$2")
        ours.write_row(0, 0, [1, 2])
        ours.write_row(1, 0, [3, 4])
        ours.write("A4", "mine")

    book = made(fill)
    with pytest.raises(InputError, match="Ours!A4"):
        Changes([("table", "result", [[5.0]] * 4)]).apply(book)
    Changes([("table", "result", [[5.0]] * 3)]).apply(book)
    assert book.read(Area("Ours", 0, 0, 9, 2)) == [[5, None]] * 3 + [["mine", None]]
    assert book.area("result").reference == "Ours!$A$1:$A$3"


def test_the_headings_of_a_users_table_stay_its_columns_names():
    columns = [{"header": "Age"}, {"header": "2013"}]
    book = made(lambda _, ours, __: ours.add_table("B2:C4", {"columns": columns}))
    book.write(Area("Ours", 1, 0, 2, 3), [[1.0, "Age", 2013.0], [1.0, 65.0, 0.01]])
    assert book.read(Area("Ours", 1, 0, 2, 3)) == [[1, "Age", "2013"], [1, 65, 0.01]]
    for heading in (2014.0, None):
        with pytest.raises(InputError, match=r"Ours!C2 .* Convert to Range"):
            book.write(Area("Ours", 1, 2), [[heading]])


def test_dates_counted_from_1904_are_never_read():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "date_1904": True}) as book:
        book.add_worksheet("Members").write_datetime("A1", datetime.date(1950, 1, 31))
    with pytest.raises(InputError, match="1904 date system"):
        FileWorkbook(buffer.getvalue(), "old.xlsx").read(Area("Members", 0, 0))


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_a_scanner_holds_is_waited_for_briefly(tmp_path, monkeypatch, refusals):
    replace, pauses = Path.replace, []

    def held(source, target):
        if len(pauses) < refusals:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    (path := tmp_path / "book.xlsx").write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr("time.sleep", pauses.append)
    with pytest.raises(InputError, match="another program") if refusals > 9 else nullcontext():
        write_atomically(path, b"new", replace=True)
    assert [p.read_bytes() for p in tmp_path.iterdir()] == [b"old" if refusals > 9 else b"new"]
    assert sum(pauses) < 2


def test_a_failed_write_leaves_nothing_behind(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "old.xlsx").write_bytes(b"old")
    monkeypatch.setattr("os.fsync", full)
    for name in ("old.xlsx", "new.xlsx"):
        with pytest.raises(InputError, match="No space left"):
            write_atomically(tmp_path / name, b"new", replace=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"old.xlsx": b"old"}
