"""Buttons that run as jobs on the host's workbook when they have much to read."""

import json

import pytest

from tests.support import excel
from tests.support.dialogues import finished
from tests.support.workbooks import QUICK, edited
from xlmort.errors import InputError
from xlmort.hosts.excel.workbook import ExcelWorkbook
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.hosts.session import new_panel
from xlmort.sheet.annual_update import buttons as annual
from xlmort.sheet.annual_update.inputs import read_records
from xlmort.sheet.buttons import remote, sizes
from xlmort.sheet.memory import MemoryWorkbook
from xlmort.sheet.port import MAX_ROWS, Area, CellError, from_plain, to_plain

CELLS = Area("Data", 0, 0, 3, 2)


def connected():
    book, server = MemoryWorkbook("book", {"input_data": CELLS}), remote.WorkbookServer()
    book.write(CELLS, [[1.0, "a"], [CellError("#N/A"), None]])

    def ask(request):
        sent = json.loads(json.dumps(request, default=to_plain), object_hook=from_plain)
        return json.loads(server.reply(book, sent), object_hook=from_plain)

    return book, remote.RemoteWorkbook(ask, **remote.described(book))


def test_a_job_reads_and_writes_the_hosts_workbook():
    book, far = connected()
    assert far.read(far.area("input_data")) == book.read(CELLS)
    book.write(Area("Data", 9, 9), [["a note that the job did not read"]])
    far.write(CELLS.part(0, 0, 1, 1), [["=1"]])
    far.repoint("input_data", added := Area(far.add_sheet("data"), 0, 0))
    assert far.read(CELLS)[0] == book.read(CELLS)[0] == ["=1", "a"]
    assert far.area("input_data") == added == Area("data 2", 0, 0)


@pytest.mark.parametrize(
    "edit",
    [
        lambda book: book.write(Area("Data", 0, 0), [[1 + 1e-15]]),
        lambda book: book.write(Area("Data", 0, 0), [[True]]),
        lambda book: book.write(Area("Data", 1, 0), [[None]]),
        lambda book: book.write(Area("Data", 2, 1), [["a new row"]]),
        lambda book: book.repoint("input_data", CELLS.part(0, 0, 2, 2)),
        lambda book: book.repoint("absent", CELLS),
        lambda book: setattr(book, "obstacle", lambda area: "the sheet is protected"),
    ],
)
def test_nothing_is_written_once_anything_that_was_read_has_changed(edit):
    book, far = connected()
    far.read(far.area("input_data")), far.area("absent"), far.obstacle(CELLS)
    edit(book)
    before = book.to_data()
    with pytest.raises(InputError, match="changed while the job ran"):
        far.write(Area("Data", 5, 5), [["signed"]])
    assert book.to_data() == before


def test_only_much_to_read_makes_a_job(tmp_path):
    book = MemoryWorkbook("book", {"input_members": Area("Members", 3, 0, MAX_ROWS - 3, 5)})
    (file := tmp_path / "a.csv").write_bytes(b" " * sizes.MANY_BYTES)
    book.write(Area("Members", 3, 0), [[1.0]] * sizes.MANY_ROWS)
    assert not sizes.long_check(book) and not sizes.long_sign_off(book)
    assert not sizes.long_import(book, "data", f"{file}\tabsent.csv")
    assert sizes.long_import(book, "data", f"{file}\t{file}")
    book.write(Area("Members", 3 + sizes.MANY_ROWS, 0), [[1.0]])
    assert sizes.long_check(book) and sizes.long_sign_off(book)


@pytest.fixture(scope="module")
def draft(templates, tmp_path_factory):
    path = tmp_path_factory.mktemp("draft") / "book.xlsx"
    book = FileWorkbook.open(edited(templates("annual-update"), path, **QUICK))
    annual.update(book)
    path.write_bytes(book.to_bytes())
    return path


@pytest.fixture
def jobs(monkeypatch, tmp_path):
    """Makes even the sample long enough for a job."""
    monkeypatch.setenv("XLMORT_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(sizes, "MANY_ROWS", 100)


def as_job(book, name, *answers):
    panel = new_panel()
    reply = panel.press(name, book, [str(answer) for answer in answers])
    assert reply.state == "running"
    return finished(panel, book, reply)


@pytest.mark.slow
def test_jobs_check_sign_review_and_report_in_excel(draft, jobs, tmp_path, monkeypatch):
    excel.start_server()
    cells = FileWorkbook.open(draft)
    book = ExcelWorkbook(excel.excel_book(cells), str(draft))
    checked = as_job(book, "check_data")
    assert "Signed off by Åse" in as_job(book, "sign_off", "Åse").message
    assert "Bob" in as_job(book, "review", "Bob").message
    report = as_job(book, "board_report", tmp_path / "board")
    assert FileWorkbook.open(report.opens).used_areas()
    assert annual.verify(cells).signed_by == "Åse"
    assert len(list((tmp_path / "home" / "backups").iterdir())) == 2
    monkeypatch.setattr(sizes, "MANY_ROWS", 100_000)
    assert new_panel().press("check_data", book) == checked


@pytest.mark.slow
def test_a_sign_off_can_be_cancelled_and_never_covers_an_edit(draft, jobs, tmp_path):
    book, panel = FileWorkbook.open(draft), new_panel()
    assert panel.press("sign_off", book, ["Ann"]).state == "running"
    panel.cancel()
    assert "Cancelled" in panel.poll(book).message

    # The edit comes after the last check of a cell, when the job asks where it may write.
    def obstacle(area):
        book.write(book.area("input_members").part(5, 3, 1, 1), [[1e6]])

    book.obstacle = obstacle
    reply = as_job(book, "sign_off", "Ann")
    assert reply.state == "failed" and "changed while the job ran" in reply.message
    assert read_records(book)[0].signed_by is None
    assert not list((tmp_path / "home").glob("backups/*"))


@pytest.mark.slow
def test_a_large_import_is_a_job_that_does_what_the_button_does_at_once(
    templates, tmp_path, monkeypatch
):
    monkeypatch.setenv("XLMORT_HOME", str(tmp_path / "home"))
    lives = (f"{i},{'MF'[i % 2]},{60 + i % 30},{1000 + i}" for i in range(18_000))
    (file := tmp_path / "many.csv").write_text("\n".join(["id,sex,age,pension", *lives]))
    book, other = (FileWorkbook.open(templates("annual-update")) for _ in range(2))
    assert not sizes.long_sign_off(book)
    assert "Members now holds" in as_job(book, "import_data", "members", file).message
    assert sizes.long_sign_off(book)
    monkeypatch.setattr(sizes, "MANY_BYTES", 10**9)
    assert new_panel().press("import_data", other, ["members", str(file)]).state == "done"
    members = book.area("input_members")
    assert book.read(members) == other.read(members)
