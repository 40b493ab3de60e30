"""Install xlmort into .venv, beside this file, and run it. This needs only Python 3.11 or later.

python run.py demo     or any other xlmort command
python run.py test     the tests; further arguments go to pytest
python run.py wheels   download all that is needed into wheels/, to install on a machine offline
"""

from __future__ import annotations

import hashlib
import io
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
WHEELS = ROOT / "wheels"
# Building these from source needs compilers, and fails only after many minutes.
READY_MADE = "--only-binary=numpy,scipy,pandas,numba,llvmlite,python-calamine"


def environment(extras: str) -> Path:
    """The Python of an environment that has xlmort and these extras, installed if need be."""
    folder = Path(os.environ.get("XLMORT_VENV") or ROOT / ".venv").resolve()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    project = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = folder / f"xlmort-{project[:12]}{extras}"
    usable = starts(python)
    if usable and stamp.exists():
        return python
    if not usable and any(folder.glob("*")):
        sys.exit(
            f"The Python in {folder} does not start. It may have been removed or upgraded. "
            "Delete that folder, and try again."
        )
    print(
        f"Installing xlmort into {folder}. This happens once, and takes a few minutes.", flush=True
    )
    try:
        if usable:
            spell_paths_in_ascii(folder)
        else:
            # Linked as `python -m venv` links.
            venv.create(folder, with_pip=True, symlinks=os.name != "nt")
        install(python, extras)
        spell_paths_in_ascii(folder)
        stamp.touch()
    except (OSError, subprocess.CalledProcessError) as error:
        leftover = f" If an earlier installation was interrupted, delete {folder} first."
        sys.exit(failure(error) + (leftover if usable else ""))
    finally:
        if not usable and not stamp.exists():
            shutil.rmtree(folder, ignore_errors=True)
    return python


def starts(python: Path) -> bool:
    """Whether an environment's Python runs."""
    return python.exists() and not subprocess.run([python, "-ISc", ""], input=b"").returncode


def install(python: Path, extras: str) -> None:
    """Install this folder's xlmort in place. Its dependencies come from wheels/ if that exists."""
    source = ["--no-index", "--find-links", WHEELS.name] if WHEELS.is_dir() else []
    pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", READY_MADE]
    subprocess.check_call([*pip, *source, "--editable", f".{extras}"], cwd=ROOT)


def spell_paths_in_ascii(folder: Path) -> None:
    """Rewrite the file that puts this folder on an environment's path, with escapes.

    pip writes it in UTF-8, but before version 3.13 Python on Windows may read it as ANSI.
    """
    for pattern in ("Lib/site-packages", "lib/*/site-packages"):
        for file in folder.glob(f"{pattern}/*xlmort*.pth"):
            if not (text := file.read_text(encoding="utf-8")).isascii():
                line = f"import sys; sys.path.extend({text.splitlines()!a})\n"
                file.write_text(line, encoding="ascii")


def failure(error: Exception) -> str:
    """What to tell a user whose installation has failed."""
    if isinstance(error, OSError):
        advice = f"{error}. Unpack xlmort into a folder of your own, on a disk with 1 GB free."
    elif WHEELS.is_dir():
        advice = (
            f"The reason is above. The folder {WHEELS} must be made by `run.py wheels`, with this "
            f"version of xlmort and Python {sysconfig.get_python_version()} on this kind of system."
        )
    else:
        advice = (
            "The reason is above. If this machine cannot reach a package index, see Installing "
            "offline in docs/installing.md. If no version of numba was found, this Python is too "
            "new for it: install the one before."
        )
    return f"The installation failed, and the add-in was not changed. {advice}"


def download_wheels(options: list[str]) -> int:
    """Fill wheels/ for this system and Python. ``options`` go to pip."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    # The build system asks for `editables` when it installs a folder in place.
    needed = [
        *project["project"]["dependencies"],
        *project["build-system"]["requires"],
        "editables",
    ]
    pip = [sys.executable, "-m", "pip", "download", "--only-binary=:all:", "--dest", str(WHEELS)]
    existed = WHEELS.exists()
    if (status := subprocess.call([*pip, *options, *needed])) and not existed:
        shutil.rmtree(WHEELS, ignore_errors=True)
    return status


def main(arguments: list[str]) -> int:
    # Redirected output on Windows is in a code page that may lack letters of the folder's name.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("xlmort needs Python 3.11 or later.")
    if os.name == "nt" and sysconfig.get_platform() != "win-amd64":
        sys.exit('xlmort needs x64 Python: get "Windows installer (64-bit)" from python.org.')
    if arguments[:1] == ["wheels"]:
        return download_wheels(arguments[1:])
    if arguments[:1] == ["test"]:
        pytest = [environment("[test]"), "-m", "pytest", "-n", "2", "--dist", "loadfile"]
        if not str(pytest[0]).isascii():
            # The workers are sent a path in UTF-8, which Windows would read in its code page.
            os.environ.setdefault("PYTHONIOENCODING", "utf-8")
        # A later -m takes the place of this one.
        return subprocess.call([*pytest, "-m", "not slow", *arguments[1:]], cwd=ROOT)
    return subprocess.call([environment(""), "-m", "xlmort", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
