"""Finding out why the add-in does not start."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from xlmort.errors import InputError
from xlmort.hosts.calc import install as calc
from xlmort.hosts.excel import install as excel
from xlmort.hosts.excel.xlam import build
from xlmort.sheet.folders import user_folder
from xlmort.version import __version__

# The DLL itself waits two minutes for a server.
_SERVER_SECONDS = 180
WINDOWS_ADVICE = (
    "If all is fine here but the tab does not show: Excel from the Microsoft Store may not read "
    "the start-up folder. Add the file in File > Options > Add-ins > Go > Browse.",
    "If the tab shows but Python does not start: Microsoft Defender's rule that blocks Office "
    "from starting other programs may be on. That is IT's decision. Ask them to exempt the "
    "Python above.",
)


class Diagnosis(NamedTuple):
    """One thing checked, and what to do if it is not fine."""

    what: str
    fine: bool
    remedy: str

    @property
    def line(self) -> str:
        """The diagnosis as a line for a terminal or a message box."""
        return f"ok       {self.what}" if self.fine else f"PROBLEM  {self.what}: {self.remedy}"


def starts_isolated() -> Diagnosis:
    """Check that Python starts xlmort with -I, as the hosts do, which ignores user packages."""
    command = [sys.executable, "-I", "-c", "import xlmort, numba; print(xlmort.__version__)"]
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    result = subprocess.run(command, capture_output=True, input=b"", creationflags=flags)
    fine = result.stdout.strip() == __version__.encode("ascii")
    return Diagnosis(
        f"{sys.executable} starts xlmort", fine, "install xlmort in a venv, not with --user"
    )


def _writable() -> Diagnosis:
    folder = user_folder("recipes")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Diagnosis(
            f"{folder.parent} is writable", False, "set XLMORT_HOME to a folder that is"
        )
    return Diagnosis(f"{folder.parent} is writable", True, "")


def examine_excel(where: excel.Places) -> Iterator[Diagnosis]:
    """Check the add-in's files and what they depend on."""
    again = "close Excel and run xlmort install"
    installed = where.add_in.is_file()
    yield Diagnosis(f"{where.add_in} is there", installed, f"{again}, unless your team shares one")
    if installed:
        current = where.add_in.read_bytes() == build()
        yield Diagnosis("it is this version's", current, f"{again}, unless IT has signed it")
    what = f"{where.conf} names this Python"
    try:
        wanted = excel.conf_bytes(where)
        yield Diagnosis(what, where.conf.is_file() and where.conf.read_bytes() == wanted, again)
    except InputError as error:
        yield Diagnosis(what, False, str(error))


def starts_server(where: excel.Places) -> Diagnosis:
    """Take the path of a formula from xlwings's DLL on: start the server, and call a function."""
    what = "xlwings's DLL starts the server, and MORT_VERSION answers"
    try:
        excel.check_windows_python()
        paths = excel.settings(where)
    except InputError as error:
        return Diagnosis(what, False, str(error))
    dll, python = paths["DLL_FOLDER"] / excel.dll_name(), paths["INTERPRETER"]
    answer = _output([sys.executable, "-I", "-m", "xlmort.hosts.excel.probe", dll, python])
    remedy = (
        f"{answer[-300:].rstrip('.')}. If security software blocks {python}, ask IT to exempt it. "
        f"Otherwise delete the environment {sys.prefix}, and install again."
    )
    return Diagnosis(what, answer.endswith(__version__), remedy)


def _output(command: list[str | Path]) -> str:
    """What a command prints. It goes to a file, since a server could hold a pipe open."""
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    with tempfile.TemporaryFile("w+", encoding="locale", errors="replace") as output:
        try:
            subprocess.run(
                command,
                input=b"",
                stdout=output,
                stderr=subprocess.STDOUT,
                timeout=_SERVER_SECONDS,
                creationflags=flags,
            )
        except subprocess.TimeoutExpired:
            return f"there was no answer in {_SERVER_SECONDS} seconds"
        output.seek(0)
        return " ".join(output.read().split()) or "Python ended without an answer"


def examine(with_calc: bool = False, with_server: bool = False) -> list[Diagnosis]:
    """Everything that can be checked without starting a spreadsheet.

    A server that is itself asking has no need of ``with_server``, which starts one for Excel.
    """
    diagnoses = [starts_isolated(), _writable()]
    if with_calc:
        has_calc = calc.find_unopkg() is not None
        diagnoses.append(Diagnosis("LibreOffice is installed", has_calc, "install it"))
        if has_calc:
            diagnoses.append(
                Diagnosis("it has the extension", calc.is_installed(), "run xlmort install --calc")
            )
    elif where := excel.places():
        diagnoses += examine_excel(where)
        if with_server and not where.scripts:
            diagnoses.append(starts_server(where))
    return diagnoses
