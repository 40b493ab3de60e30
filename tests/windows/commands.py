"""The commands as the manual gives them, typed in the folder that install.cmd has installed."""

import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import win32file

from tests.windows import run_checks
from xlmort.hosts.excel import install

RUN = Path("run.py").resolve()
FOLDER = Path(tempfile.mkdtemp(prefix="Søren's årsrapport "))
PLACES = install.places()


def xlmort(*arguments, status=0):
    command = [Path(sys.base_prefix, "python.exe"), RUN, *arguments]
    # Not a pipe, which Wine's explorer.exe would inherit and hold open.
    with tempfile.TemporaryFile("w+", encoding="mbcs") as output:
        streams = {"input": b"", "stdout": output, "stderr": subprocess.STDOUT}
        result = subprocess.run(command, cwd=FOLDER, timeout=600, **streams)
        output.seek(0)
        text = output.read()
    assert result.returncode == status and "Traceback" not in text, ascii(text)
    return text


@contextmanager
def without(path):
    aside = path.rename(path.with_suffix(".aside"))
    try:
        yield
    finally:
        aside.rename(path)


@contextmanager
def last_years_add_in():
    """Inside this block, the installed files must not change."""
    current, conf = PLACES.add_in.read_bytes(), PLACES.conf.read_bytes()
    PLACES.add_in.write_bytes(b"last year's add-in")
    PLACES.conf.write_bytes(b"last year's settings")
    try:
        yield
        assert PLACES.add_in.read_bytes() == b"last year's add-in"
        assert PLACES.conf.read_bytes() == b"last year's settings"
    finally:
        PLACES.add_in.write_bytes(current)
        PLACES.conf.write_bytes(conf)


def check_the_demo():
    assert "1 January 2013" in xlmort("demo")
    assert (FOLDER / "xlmort-demo.xlsx").stat().st_size > 100_000


def check_that_a_basis_is_exported_and_read_again():
    assert "base table" in xlmort(
        "export-basis", "xlmort-demo.xlsx", "--out", "dødelighed.csv", "--form", "scale"
    )
    assert "a table of mortality" in xlmort("check", "dødelighed.csv")


def check_that_brackets_in_a_file_name_are_no_pattern():
    for name, deaths in (("døde[1].csv", 777), ("døde1.csv", 555)):
        table = f"year,age,deaths,exposure\n2020,65,{deaths},90000\n"
        (FOLDER / name).write_text(table, encoding="ascii")
    assert "777" in xlmort("check", "døde[1].csv")


def check_that_doctor_finds_a_server_that_cannot_start():
    (library,) = Path(sys.prefix, "Lib/site-packages/pywin32_system32").glob("pythoncom*.dll")
    with without(library):
        assert "PROBLEM  xlwings's DLL starts the server" in xlmort("doctor", status=1)


def check_that_a_python_without_the_dll_is_refused():
    with last_years_add_in(), without(install.dll_folder() / install.dll_name()):
        assert "only for x64 Python" in xlmort("install", status=2)


def check_that_a_file_held_open_undoes_the_installation():
    access = win32file.GENERIC_READ, win32file.FILE_SHARE_READ, None, win32file.OPEN_EXISTING
    with last_years_add_in(), closing(win32file.CreateFile(str(PLACES.conf), *access, 0, None)):
        try:
            install.install(PLACES)
        except ValueError as error:
            assert "Nothing was changed" in str(error), ascii(error)


def check_that_the_self_test_says_when_there_is_no_excel():
    assert "Excel could not be started" in xlmort("selftest", "--excel", status=2)


if __name__ == "__main__":
    run_checks(globals())
