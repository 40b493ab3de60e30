"""Killed processes, full disks, read-only folders, open files and damaged caches."""

import errno
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numba
import pytest

import xlmort as xm
from tests.conftest import ROOT
from tests.support.workbooks import xlmort
from xlmort import InputError, files
from xlmort.commands.terminal import progress_bars
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.hosts.session import new_panel
from xlmort.parallel import map_chunks
from xlmort.sheet.buttons import worker
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort_core.compiling import inlined

TABLE = xm.basis(q={60: 0.5, 61: 1.0})
ROWS = [["year", "age", "deaths", "exposure"], [2000.0, 60.0, 5.0, 100.0]]


def failing(code):
    def fail(*arguments, **options):
        raise OSError(code, os.strerror(code), str(arguments[0]) if arguments else None)

    return fail


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture
def book():
    return ROOT / "workbooks" / "quick-start.xlsx"


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("XLMORT_HOME", str(tmp_path / "Søren's hjem"))
    return tmp_path / "Søren's hjem"


def test_a_killed_write_leaves_the_old_file_and_is_cleared_up_later(tmp_path):
    path = tmp_path / "book.xlsx"
    path.write_bytes(b"old")
    code = (
        "import os, pathlib, sys; from xlmort.files import write_atomically\n"
        "os.fsync = lambda _: os._exit(9)\n"
        "write_atomically(pathlib.Path(sys.argv[1]), b'new', replace=True)"
    )
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == 9
    assert path.read_bytes() == b"old"
    (stale,) = set(tmp_path.iterdir()) - {path}
    under_way, theirs = ".0123456789ab.xlmort-partial", ".mine.xlmort-partial"
    for name in (under_way, theirs):
        (tmp_path / name).touch()
    for old in (stale, path, tmp_path / theirs):
        os.utime(old, (0, time.time() - 7200))
    xm.save(TABLE, tmp_path / "table.json")
    assert names(tmp_path) == [under_way, theirs, "book.xlsx", "table.json"]


@pytest.mark.parametrize(
    ("fault", "words"), [("full", "Free some space"), ("read-only", "read-only"), ("open", "Excel")]
)
def test_every_way_of_writing_says_why_it_cannot(fault, words, book, tmp_path, monkeypatch):
    out = tmp_path / "out.xlsx"
    if fault == "full":
        monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    elif fault == "read-only":
        monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    else:
        (tmp_path / "~$out.xlsx").touch()
    before = names(tmp_path)
    with pytest.raises(InputError, match=words):
        xm.save(TABLE, out)
    assert words in xlmort("share", book, "--out", out, code=2)
    reply = new_panel().press("share_values", FileWorkbook.open(book), [str(out)])
    assert reply.state == "failed"
    assert words in reply.message
    assert names(tmp_path) == before


def test_a_file_that_windows_holds_open_is_left_whole(tmp_path, monkeypatch):
    (path := tmp_path / "book.xlsx").write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", failing(errno.EACCES))
    with pytest.raises(InputError, match="open in another program"):
        files.write_atomically(path, b"new", replace=True)
    assert (names(tmp_path), path.read_bytes()) == (["book.xlsx"], b"old")


def test_a_name_taken_at_the_last_moment_is_not_overwritten(tmp_path, monkeypatch):
    (path := tmp_path / "table.json").write_bytes(b"theirs")
    monkeypatch.setattr(files, "check_new", lambda _: None)
    with pytest.raises(InputError, match="already there"):
        xm.save(TABLE, path)
    assert (names(tmp_path), path.read_bytes()) == (["table.json"], b"theirs")


def test_a_disk_with_no_links_is_written_to(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "link", failing(errno.EPERM))
    xm.save(TABLE, tmp_path / "table.json")
    assert xm.load(tmp_path / "table.json").q(60) == TABLE.q(60)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes, and Wine no links")
def test_replacing_keeps_a_link_and_a_private_mode(tmp_path):
    (path := tmp_path / "book.xlsx").touch(0o600)
    (link := tmp_path / "link.xlsx").symlink_to(path)
    files.write_atomically(link, b"new", replace=True)
    assert (link.is_symlink(), path.read_bytes()) == (True, b"new")
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_command_explains_a_full_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "mkdtemp", failing(errno.ENOSPC))
    assert "Free some space" in xlmort("install", "--dir", tmp_path, code=2)


def test_with_a_read_only_home_cells_work_and_buttons_change_nothing(
    home, book, fund, tmp_path, monkeypatch
):
    fund.select((60, 62)).to_frame().to_csv(own := tmp_path / "own.csv", index=False)
    monkeypatch.setattr(Path, "mkdir", failing(errno.EROFS))
    panel, workbook = new_panel(), FileWorkbook.open(book)
    [[handle]] = panel.session.dispatcher("MORT_DATA", [ROWS])
    assert "summary" in [row[0] for row in panel.session.dispatcher("MORT_TABLE", [handle])]
    before = workbook.to_bytes()
    reply = panel.press("import_data", workbook, ["data", str(own)])
    assert (reply.state, workbook.to_bytes()) == ("failed", before)
    assert "XLMORT_HOME" in reply.message
    assert "read-only" in panel.press("show_help", None).message


def test_paths_may_have_spaces_and_accents(home, book, tmp_path):
    (folder := tmp_path / "Dødelighed [år] 2024 é 死").mkdir()
    xm.save(TABLE, folder / "mænd 1.json")
    assert xm.load(str(folder / "mænd 1.json")).q(60) == TABLE.q(60)
    xlmort("share", shutil.copy(book, folder / "bog ü.xlsx"), "--out", folder / "delt ß.xlsx")
    [[handle]] = Dispatcher()("MORT_DATA", [ROWS])
    xlmort("study", handle, "--out", folder / "studie ñ.xlsx")
    assert names(folder) == ["bog ü.xlsx", "delt ß.xlsx", "mænd 1.json", "studie ñ.xlsx"]


DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "garbage": lambda data: bytes(range(256)),
    "one bit": lambda data: bytes(b ^ (i == len(data) // 4) for i, b in enumerate(data)),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_recipe_is_refused_and_recalculating_mends_it(home, damage):
    [[handle]] = Dispatcher()("MORT_DATA", [ROWS])
    expected = Dispatcher()("MORT_TABLE", [handle, "summary"])
    (file,) = (home / "recipes").iterdir()
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert "Recalculate" in Dispatcher()("MORT_TABLE", [handle, "summary"])[0][1]
    assert Dispatcher()("MORT_DATA", [ROWS]) == [[handle]]
    assert Dispatcher()("MORT_TABLE", [handle, "summary"]) == expected


def tripled(x):
    return 3 * x


def afresh(x):
    """The result as a new process would find it, and whether its code came from the cache."""
    function = inlined(tripled)
    return function(x), bool(function.stats.cache_hits)


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "kerner på disk"))
    return lambda: sorted(tmp_path.rglob("*.nb*"))


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_kernel_is_compiled_again(kernels, damage):
    assert [afresh(0.5), afresh(0.5)] == [(1.5, False), (1.5, True)]
    (file,) = kernels()
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [afresh(0.5), afresh(0.5)] == [(1.5, False), (1.5, True)]


def test_a_command_and_a_job_say_when_they_compile(kernels, capsys, monkeypatch):
    for first in (True, False):
        with progress_bars():
            afresh(0.5)
        assert ("Compiling" in capsys.readouterr().err) == first

    def on_a_thread():
        return list(map_chunks(lambda chunk: afresh(2)[0], 2, 1, 0, "Tripling"))

    monkeypatch.setitem(worker.TASKS, "triple", on_a_thread)
    monkeypatch.setattr(sys, "stdin", io.StringIO('{"task": "triple", "given": {}}'))
    worker.main()
    messages = list(map(json.loads, capsys.readouterr().out.splitlines()))
    assert {"progress": "Compiling, on first use only: step 1"} in messages
    assert messages[-1] == {"result": [6, 6]}


def test_one_signatures_code_is_never_run_for_another(kernels):
    assert [afresh(0.5), afresh(2)] == [(1.5, False), (6, False)]
    contents = [file.read_bytes() for file in kernels()]
    for file, data in zip(kernels(), reversed(contents), strict=True):
        file.write_bytes(data)
    assert [afresh(0.5), afresh(2)] == [(1.5, False), (6, False)]


@pytest.mark.parametrize(("call", "code"), [("makedirs", errno.EROFS), ("replace", errno.ENOSPC)])
def test_kernels_run_where_they_cannot_be_stored(kernels, monkeypatch, call, code):
    monkeypatch.setattr(os, call, failing(code))
    assert [afresh(0.5), afresh(0.5)] == [(1.5, False), (1.5, False)]
    assert kernels() == []


@pytest.mark.slow
def test_two_processes_share_a_cache_that_notices_an_edit_in_another_file(tmp_path):
    (core := tmp_path / "xlmort_core").mkdir()
    for name in ("__init__.py", "caching.py", "compiling.py"):
        shutil.copy(ROOT / "core" / "xlmort_core" / name, core)

    def define(name, body):
        text = f"from xlmort_core.compiling import inlined, kernel\n{body}\n"
        (core / f"{name}.py").write_text(text, encoding="ascii")

    def run(*calls):
        start = "from xlmort_core.outer import f; print({}, len(f.stats.cache_hits))"
        commands = ([sys.executable, "-B", "-c", start.format(call)] for call in calls)
        started = [subprocess.Popen(c, cwd=tmp_path, stdout=subprocess.PIPE) for c in commands]
        return [process.communicate()[0].decode().strip() for process in started]

    define("outer", "from xlmort_core.inner import g\n@kernel\ndef f(x): return g(x)")
    define("inner", "@inlined\ndef g(x): return 2 * x")
    assert run("f(1)", "f(0.5)") == ["2 0", "1.0 0"]
    assert run("f(1), f(0.5)") == ["2 1.0 2"]
    define("inner", "@inlined\ndef g(x): return 3 * x")
    assert run("f(1)") == ["3 0"]


def test_a_closed_folder_does_not_hang_numba_on_windows(tmp_path):
    script = """
import os, sys, tempfile
sys.platform, tempfile.TMP_MAX, tries = "win32", 10_000, []
import xlmort

def denied(*_):
    tries.append(1)
    raise PermissionError

os.name, os.open = "nt", denied
try:
    tempfile.mkstemp(dir=sys.argv[1])
except OSError:
    print(len(tries))
"""
    assert 1 < int(subprocess.check_output([sys.executable, "-c", script, tmp_path])) < 100
