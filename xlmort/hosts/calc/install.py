"""Adding the extension to LibreOffice, with its own tool."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from xlmort.errors import InputError
from xlmort.hosts.calc.oxt import FILE_NAME, IDENTIFIER, build


def find_unopkg() -> str | None:
    """LibreOffice's extension tool, which is not on the path on Windows or a Mac."""
    windows = Path(os.environ.get("PROGRAMFILES", "")) / "LibreOffice" / "program" / "unopkg.com"
    usual = (windows, Path("/Applications/LibreOffice.app/Contents/MacOS/unopkg"))
    return shutil.which("unopkg") or next((str(path) for path in usual if path.is_file()), None)


def office_environment() -> dict[str, str]:
    """The environment in which to run LibreOffice.

    On Linux, LibreOffice's Python takes its library from the first python3 on the path. That must
    be the system's, not an active virtual environment's.
    """
    if sys.platform != "linux":
        return dict(os.environ)
    return os.environ | {"PATH": os.pathsep.join(["/usr/bin", os.environ.get("PATH", "")])}


def _unopkg(action: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    if (tool := find_unopkg()) is None:
        raise InputError(
            "LibreOffice was not found. Install it (on Debian: libreoffice-calc and python3-uno), "
            "or write the extension with --dir and add it in Tools > Extension Manager."
        )
    # LibreOffice has no extensions of root's own: an administrator installs for every user.
    shared = ["--shared"] if getattr(os, "geteuid", lambda: 1)() == 0 else []
    command = [tool, action, *shared, *arguments]
    return subprocess.run(
        command,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        input="",
        env=office_environment(),
    )


def _checked(result: subprocess.CompletedProcess[str]) -> None:
    if result.returncode:
        output = " ".join((result.stderr or result.stdout).split())
        raise InputError(
            f"LibreOffice's unopkg failed. Close LibreOffice and try again. It said: {output}"
        )


def install() -> None:
    """Add the extension, or replace an earlier one."""
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / FILE_NAME).write_bytes(build())
        _checked(_unopkg("add", "--force", str(Path(folder) / FILE_NAME)))


def is_installed() -> bool:
    """Whether LibreOffice has the extension."""
    return IDENTIFIER in _unopkg("list").stdout


def uninstall() -> bool:
    """Remove the extension. Returns whether it was there."""
    if present := is_installed():
        _checked(_unopkg("remove", IDENTIFIER))
    return present
