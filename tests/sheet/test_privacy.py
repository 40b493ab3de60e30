"""Members are written nowhere but in the user's own workbook and its backups."""

import gzip
import logging
import tempfile

import pytest

from tests.sheet.buttons.test_buttons import press
from xlmort.hosts.session import log_file, new_panel, start_log
from xlmort.sheet.buttons import checking
from xlmort.sheet.functions import handles
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.registry import FUNCTIONS
from xlmort.sheet.functions.signature import expose
from xlmort.sheet.memory import MemoryWorkbook

SECRETS = ID, BORN, PENSION = "ZQ-778899", "1947-03-19", "31415.92"
MEMBERS = [
    ["id", "sex", "birth_date", "pension"],
    [ID, "male", BORN, float(PENSION)],
    ["B", "female", "1950-01-01", 1000.0],
]
HISTORIES = [
    ["id", "sex", "birth_date", "entry_date", "death_date", "pension"],
    [ID, "male", BORN, "2015-01-01", "2020-06-01", float(PENSION)],
    ["B", "female", "1950-01-01", "2015-01-01", None, 1000.0],
]
TABLE = [[float(age), 0.01 * 1.08 ** (age - 60)] for age in range(60, 111)]


@pytest.fixture
def written(tmp_path, monkeypatch):
    """Gives all that has been written to xlmort's own folders and to the temporary one."""
    monkeypatch.setenv("XLMORT_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def contents():
        files = (path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
        return b"".join(gzip.decompress(f) if f[:2] == b"\x1f\x8b" else f for f in files).decode()

    return contents


def handle(dispatcher, name, *arguments):
    (text, *reason), *_ = dispatcher(name, arguments)
    assert isinstance(text, str), reason
    return text


def test_no_recipe_with_members_is_written_but_their_handles_work(written, tmp_path):
    # With no room for objects, every handle has to be made again from its recipe.
    cells = Dispatcher(most_bytes=1)
    basis = handle(cells, "MORT_BASIS", TABLE)
    members = handle(cells, "MORT_MEMBERS", MEMBERS)
    values = [handle(cells, "MORT_VALUE", basis, m, 2025.0, 0.03) for m in (members, MEMBERS)]
    handle(cells, "MORT_EXPOSURES", HISTORIES, "2016-2020")
    handle(cells, "MORT_RECORDS", HISTORIES)
    for valuation in values:
        assert cells("MORT_TABLE", [valuation, "members"])[1][0] == ID
    assert len(cells.recipes.lineage(handles.digests_in(values[0])[0])) == 3
    assert len(list((tmp_path / "home" / "recipes").iterdir())) == 1
    assert "MORT_BASIS" in written() and not any(secret in written() for secret in SECRETS)

    restarted = Dispatcher()
    assert restarted("MORT_TABLE", [basis, "q"])[1][0] == 60
    reason = restarted("MORT_TABLE", [values[0], "totals"])[0][1]
    assert "members" in reason and "Recalculate" in reason and len(reason) <= 255
    assert handle(restarted, "MORT_VALUE", basis, MEMBERS, 2025.0, 0.03) == values[1]


def test_a_study_that_is_too_long_for_a_cell_is_not_written_either(written, monkeypatch):
    from xlmort.errors import Cancelled

    def slow(self, recipe, digest):
        raise Cancelled("99")

    cells = Dispatcher()
    monkeypatch.setattr(Dispatcher, "_make", slow)
    assert (
        "Run study" in cells("MORT_VALUE", ["Basis #0123456789abcdef", MEMBERS, 2025, 0.03])[0][1]
    )
    assert ID in cells.recipes.lineage(cells.refused)[-1]
    assert written() == ""


def test_members_that_an_earlier_release_stored_are_deleted(written):
    recipes = handles.Recipes()
    recipes.remember(handles.recipe_of("MORT_MEMBERS", [MEMBERS, None]))
    recipes.remember(handles.recipe_of("MORT_BASIS", [TABLE]))
    assert ID in written()
    new_panel()
    assert ID not in written() and "MORT_BASIS" in written()


def test_the_log_has_each_fault_but_not_its_message(written, monkeypatch):
    def faulty(group: str = "") -> float:
        """Fail."""
        try:
            return {}[ID]
        except KeyError as error:
            raise RuntimeError(BORN) from error

    monkeypatch.setattr(logging.root, "handlers", [])
    start_log()
    monkeypatch.setitem(FUNCTIONS, "MORT_FAULTY", expose(faulty, ""))
    monkeypatch.setattr(checking, "check_workbook", lambda book: faulty())
    panel = new_panel()
    assert "a fault in xlmort" in panel.session.dispatcher("MORT_FAULTY", [])[0][1]
    press(panel, "check_data", MemoryWorkbook(ID), state="failed")
    logging.getLogger("library").error("bad %s", PENSION, exc_info=ValueError(ID))
    logging.root.handlers[0].close()
    log = log_file().read_text()
    assert log.count("KeyError\n") == 2 and log.count("in faulty") == 4 and "library ERROR" in log
    assert not any(secret in written() for secret in SECRETS)
