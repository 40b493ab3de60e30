"""Importing and checking an administrator's extract."""

from collections import defaultdict

import pytest
from typer.testing import CliRunner

import xlmort as xm
from tests.sheet.buttons.test_buttons import backups, press
from tests.support.extracts import OWN_HEADINGS, scheme_files, write_extract
from tests.support.workbooks import load
from xlmort.cli import app
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.hosts.session import new_panel
from xlmort.sheet.annual_update import inputs
from xlmort.sheet.changes import read_value
from xlmort.sheet.layout.book import Sheet, render
from xlmort.sheet.memory import MemoryWorkbook
from xlmort.sheet.port import Area
from xlmort.sheet.templates.experience_study import inputs as study


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("XLMORT_HOME", str(tmp_path / "home"))


@pytest.fixture(scope="module")
def template(templates):
    path = templates("scheme-update")
    return MemoryWorkbook.copy_of(FileWorkbook.open(path), load(path).defined_names).to_data()


@pytest.fixture
def book(template):
    return MemoryWorkbook.from_data(template)


def mapping_on(book):
    return {row[0]: row[1] for row in book.read(book.area("input_columns")) if row[0]}


def put_meaning(book, heading, meaning):
    area = book.area("input_columns")
    row = [cells[0] for cells in book.read(area)].index(heading)
    book.write(area.part(row, 1, 1, 1), [[meaning]])


@pytest.mark.slow
def test_a_mapping_is_previewed_corrected_and_kept_for_next_year(book, tmp_path):
    panel, headings = new_panel(), OWN_HEADINGS | {"id": "Key", "sex": "Q7"}
    first = write_extract(tmp_path / "2011.csv", "earlier extract", headings, 300)
    before = book.to_data()
    refusal = press(panel, "import_data", book, "records", first, state="failed").message
    assert "Q7: not recognised (" in refusal and "answer preview" in refusal
    assert book.to_data() == before and not backups(tmp_path)

    assert (
        "cannot be read" in press(panel, "import_data", book, "records", first, "preview").message
    )
    assert book.read(book.area("input_records")) == MemoryWorkbook.from_data(before).read(
        book.area("input_records")
    )
    assert (mapping_on(book)["DOB"], mapping_on(book)["Q7"]) == ("birth_date", None)
    put_meaning(book, "Q7", "sex")
    message = press(panel, "import_data", book, "records", first, "add", "columns=Key: id").message
    assert "Of its 300 lives" in message and "Q7: sex (" in message
    assert mapping_on(book)["Key"] == "id" and len(backups(tmp_path)) == 2

    put_meaning(book, "Area", "region")
    second = write_extract(tmp_path / "2012.csv", "extract", headings, 300)
    press(panel, "import_data", book, "records", second)
    expected = xm.read_records(second, {"Key": "id", "Q7": "sex", "Area": "region"})
    assert "region" in expected.factors
    assert inputs.read_populations(book).scheme.records.fingerprint() == expected.fingerprint()
    checked = press(panel, "check_data", book).message
    assert "The audit of the records" in checked and "records: lives: 300" in checked


@pytest.mark.slow
def test_cells_that_the_user_changed_are_replaced_only_when_asked(book, tmp_path):
    panel, extract = new_panel(), write_extract(tmp_path / "mine.csv", "extract", lives=50)
    press(panel, "import_data", book, "records", extract)
    book.write(book.area("input_records").part(10, 0, 1, 1), [["corrected id"]])
    edited = book.to_data()
    refusal = press(panel, "import_data", book, "records", extract, state="failed").message
    assert "50 rows that you pasted or edited" in refusal and book.to_data() == edited
    press(panel, "import_data", book, "records", extract, "replace")
    assert "corrected id" not in str(book.to_data())
    assert "corrected id" in backups(tmp_path)[0].read_text() + backups(tmp_path)[1].read_text()


@pytest.mark.slow
def test_a_table_a_scale_and_tranches_go_to_their_sheets(book, tmp_path):
    panel, files = new_panel(), scheme_files(tmp_path)
    assert "Records: " in press(panel, "clear_sample", book).message
    files["records"] = write_extract(tmp_path / "mine.csv", "extract", lives=50)
    for kind, file in files.items():
        assert f"now holds {file.name}" in press(panel, "import_data", book, kind, file).message
    scheme = inputs.read_populations(book).scheme
    assert scheme.standard.rate(70, sex="male") == xm.read_basis(files["table"]).rate(
        70, sex="male"
    )
    assert (scheme.scale.table == 0.0125).all() and len(scheme.tranches) == 3
    reply = press(panel, "import_data", book, "table", files["table"], "preview")
    assert reply.message.startswith("Nothing was imported.") and "Ages: " in reply.message


def test_any_other_workbook_gets_a_sheet_that_reads_as_the_file_does(tmp_path):
    panel, book = new_panel(), MemoryWorkbook("mine")
    extract = write_extract(tmp_path / "mine.csv", "extract", lives=50)
    assert (
        "DOB: birth_date"
        in press(panel, "import_data", book, "records", extract, "preview").message
    )
    assert not backups(tmp_path)
    assert "=MORT_RECORDS(Records!" in press(panel, "import_data", book, "records", extract).message
    book.selected = Area("Records", 0, 0, 51, 30)
    text = panel.session.dispatcher("MORT_RECORDS", [book.read(book.selected)])[0][0]
    records = panel.session.dispatcher.result(text[-16:])[0]
    assert records.fingerprint() == xm.read_records(extract).fingerprint()
    assert "The audit of the records" in press(panel, "check_data", book).message


def test_the_command_tells_records_from_members(tmp_path):
    def checked(*arguments):
        return CliRunner().invoke(app, ["check", *map(str, arguments)]).output

    extract = write_extract(tmp_path / "mine.csv", "extract", lives=50)
    assert "Read as member records" in (output := checked(extract)) and "Its audit" in output
    (members := tmp_path / "members.csv").write_text(
        "id,sex,birth_date,pension\n1,M,1950-01-01,9\n"
    )
    assert "Read as a list of members" in checked(members)
    assert "Read as member records" in checked(members, "--reading", "date=2024-12-31")
    members.write_text("id,sex,birth_date,death_date,pension\n1,M,1950-01-01,1940-01-01,9\n")
    assert "before" in checked(members)


@pytest.mark.slow
def test_the_experience_study_gets_its_options_where_its_formulas_read_them(tmp_path):
    # Its input sheets alone, since the whole template takes long to calculate.
    sheets = [Sheet("Inputs", [30] * 6, study.SETTINGS), *study.INPUT_SHEETS]
    blanks = defaultdict(lambda: [[""]])
    (path := tmp_path / "study.xlsx").write_bytes(render("Study", sheets, blanks))
    panel, book = new_panel(), FileWorkbook.open(path)
    extract = write_extract(tmp_path / "mine.csv", "extract", lives=50)
    press(panel, "import_data", book, "records", extract, "add", "day_first=yes")
    assert read_value(book, "records_options") == "day_first=yes"
    assert "options:" not in str(book.read(book.area("input_records")))
    assert mapping_on(book)["DOB"] == "birth_date"
    assert "records: lives: 50" in press(panel, "check_data", book).message
