"""Installing the add-in, and run.py. tests/windows repeats the main paths on Windows Python."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xlmort as xm
from tests.conftest import ROOT
from tests.support.workbooks import xlmort
from xlmort.hosts import doctor
from xlmort.hosts.excel import install, probe, sources


def places(home, system="win32"):
    return install.places(system, dict.fromkeys(("APPDATA", "USERPROFILE", "HOME"), str(home)))


def files_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(autouse=True)
def plain_python(monkeypatch):
    """These tests choose the interpreter's path, wherever the real one is."""
    monkeypatch.setattr(install, "interpreter", lambda: Path("/Søren/venv/python"))
    monkeypatch.setattr(install, "_short_path", lambda folder: folder)


@pytest.mark.parametrize("system", ["win32", "darwin"])
def test_installing_examining_and_uninstalling(tmp_path, system):
    where = places(tmp_path / "Łukasz 死亡", system)
    assert not any(finding.fine for finding in doctor.examine_excel(where))
    written = install.install(where)
    assert len(written) == 2 + (system == "darwin")
    assert where.conf.read_bytes().startswith(
        f'"INTERPRETER","{install.interpreter()}"\r\n'.encode(where.encoding)
    )
    assert all(finding.fine for finding in doctor.examine_excel(where))
    where.add_in.write_bytes(b"last year's")
    assert [finding.fine for finding in doctor.examine_excel(where)] == [True, False, True]
    assert install.uninstall(where) == [where.add_in, where.conf]


@pytest.mark.parametrize("user", ["Łukasz", "Dvořák", "死亡"])
def test_a_folder_that_vba_cannot_spell_goes_by_its_short_name(tmp_path, monkeypatch, user):
    monkeypatch.setattr(install, "interpreter", lambda: Path("/", user, "pythonw.exe"))
    with pytest.raises(xm.InputError, match="plain name, such as C:"):
        install.install(places(tmp_path))
    assert files_in(tmp_path) == {}
    assert "plain name" in list(doctor.examine_excel(places(tmp_path)))[-1].line
    monkeypatch.setattr(install, "_short_path", lambda folder: Path("/USER~1"))
    assert install.settings(places(tmp_path))["INTERPRETER"] == Path("/USER~1/pythonw.exe")


def test_the_add_in_uses_no_ansi_file_function_on_windows():
    for name, code in sources.modules().items():
        on_mac = False
        for line in code.splitlines():
            on_mac = line == "#If Mac Then" if line.startswith("#") else on_mac
            uses = any(word in line for word in ("Environ(", "Dir(", " Kill ", " For Input "))
            assert on_mac or not uses or line.startswith("'"), (name, line)


def test_doctor_starts_the_server_with_the_add_ins_own_words():
    assert f' {probe.SERVER_ARGUMENTS}"' in sources.modules()["MortServer.cls"]


@pytest.mark.parametrize("earlier", [None, b"last year's"])
def test_a_file_that_cannot_be_written_leaves_the_others_as_they_were(tmp_path, earlier):
    where = places(tmp_path)
    if earlier:
        install.write_file(where.add_in, earlier)
    where.conf.parent.write_bytes(b"a file where the folder should be")
    before = files_in(tmp_path)
    with pytest.raises(xm.InputError, match="Nothing was changed"):
        install.install(where)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize(
    ("dll_folder", "base_prefix", "answer", "advice"),
    [
        (None, "C:/Python", xm.__version__, "only for x64 Python"),
        (Path("/venv"), "C:/Program Files/WindowsApps/Python", xm.__version__, "Microsoft Store"),
        (Path("/venv"), "C:/Python", "ImportError: no pythoncom", "no pythoncom. If security"),
    ],
)
def test_a_python_that_excel_cannot_use_is_refused_and_found_by_doctor(
    tmp_path, monkeypatch, dll_folder, base_prefix, answer, advice
):
    where = places(tmp_path)
    monkeypatch.setattr(install, "places", lambda: where)
    monkeypatch.setattr(install, "dll_folder", lambda: dll_folder)
    monkeypatch.setattr(sys, "base_prefix", base_prefix)
    monkeypatch.setattr(doctor, "starts_isolated", lambda: doctor.Diagnosis("It starts", True, ""))
    monkeypatch.setattr(doctor, "_output", lambda command: answer)
    assert advice in xlmort("install", code=2)
    assert files_in(tmp_path) == {}
    assert advice in xlmort("doctor", code=1)


def test_run_py_writes_its_path_so_that_any_code_page_reads_it(tmp_path):
    specification = importlib.util.spec_from_file_location("run", ROOT / "run.py")
    specification.loader.exec_module(run := importlib.util.module_from_spec(specification))
    packages, source = tmp_path / "Lib" / "site-packages", tmp_path / "Søren's Łódź"
    for folder in (packages, source):
        folder.mkdir(parents=True)
    (source / "found_here.py").touch()
    (path_file := packages / "_editable_impl_xlmort.pth").write_text(f"{source}\n", "utf-8")
    run.spell_paths_in_ascii(tmp_path)
    assert path_file.read_bytes().isascii()
    code = "import site, sys; site.addsitedir(sys.argv[1]); import found_here"
    subprocess.run([sys.executable, "-I", "-c", code, packages], check=True)


@pytest.mark.slow
def test_an_offline_installation_that_fails_leaves_nothing_and_says_what_to_do(tmp_path):
    for name in ("run.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "wheels").mkdir()
    before = files_in(tmp_path)
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("XLMORT_VENV", "PIP_"))}
    command = [sys.executable, tmp_path / "run.py", "install"]
    result = subprocess.run(command, capture_output=True, input=b"", env=environment)
    assert result.returncode == 1
    assert b"must be made by `run.py wheels`" in result.stderr
    assert files_in(tmp_path) == before
