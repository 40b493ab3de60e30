"""Putting the add-in where Excel loads it, with a note of which Python it is to start."""

import ctypes
import os
import sys
import sysconfig
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from importlib.metadata import distribution, version
from pathlib import Path

from xlmort.errors import InputError
from xlmort.files import read_bytes, write_atomically
from xlmort.hosts.excel.xlam import FILE_NAME, build

_GET_PYTHON = (
    'Get "Windows installer (64-bit)" from python.org, which runs on ARM computers too, and '
    "install xlmort with that Python."
)


@dataclass(frozen=True)
class Places:
    """Where one user's Excel looks. ``scripts`` is the Mac's folder of AppleScripts."""

    startup: Path
    conf: Path
    encoding: str
    scripts: Path | None = None

    @property
    def add_in(self) -> Path:
        """The installed add-in."""
        return self.startup / FILE_NAME


def places(
    system: str = sys.platform, environment: Mapping[str, str] = os.environ
) -> Places | None:
    """Where this user's Excel looks, or None on a system that has no Excel."""
    if system == "win32":
        startup = Path(environment["APPDATA"]) / "Microsoft" / "Excel" / "XLSTART"
        # VBA reads files in the ANSI code page, which Python calls mbcs, on Windows alone.
        encoding = "mbcs" if os.name == "nt" else "cp1252"
        return Places(
            startup, Path(environment["USERPROFILE"]) / ".xlmort" / "xlmort.conf", encoding
        )
    if system == "darwin":
        library = Path(environment["HOME"]) / "Library"
        content = library / "Group Containers" / "UBF8T346G9.Office" / "User Content.localized"
        conf = library / "Containers" / "com.microsoft.Excel" / "Data" / "xlmort.conf"
        scripts = library / "Application Scripts" / "com.microsoft.Excel"
        return Places(content / "Startup.localized" / "Excel", conf, "mac_roman", scripts)
    return None


def interpreter() -> Path:
    """This Python, in the form that opens no console window."""
    windowless = Path(sys.executable).with_name("pythonw.exe")
    return windowless if windowless.exists() else Path(sys.executable)


def dll_name() -> str:
    """xlwings's DLL for a 64-bit program."""
    return f"xlwings64-{version('xlwings')}.dll"


def dll_folder() -> Path | None:
    """Where pip put xlwings's DLLs: beside python.exe, or one folder up."""
    folders = interpreter().parents[:2]
    return next((folder for folder in folders if (folder / dll_name()).exists()), None)


def check_windows_python() -> None:
    """Refuse a Python with which Excel for Windows cannot work."""
    if "WindowsApps" in sys.base_prefix:
        raise InputError(
            "this Python is from the Microsoft Store, which hides the files that it writes from "
            f"Excel. {_GET_PYTHON}"
        )
    if dll_folder() is None:
        raise InputError(
            f"this Python ({sysconfig.get_platform()}) has no {dll_name()}, through which Excel "
            f"starts it. xlwings supplies that only for x64 Python. {_GET_PYTHON} If this is x64 "
            "Python already, a virus scanner may have removed the file."
        )


def _can_spell(text: str, encoding: str) -> bool:
    """Whether text survives an encoding. Windows would quietly swap a letter for a similar one."""
    return text.encode(encoding, "replace").decode(encoding) == text


def _short_path(folder: Path) -> Path:
    """A folder's 8.3 name, on a disk that keeps such names."""
    if sys.platform == "win32":
        buffer = ctypes.create_unicode_buffer(32_768)
        if ctypes.windll.kernel32.GetShortPathNameW(str(folder), buffer, len(buffer)):
            return Path(buffer.value)
    return folder


def settings(where: Places) -> dict[str, Path]:
    """The Python to start and the folder of the DLL, which VBA passes on in the ANSI code page."""

    def spelt(folder: Path) -> Path:
        for candidate in (folder, _short_path(folder)):
            # On a Mac, the path goes into a shell command.
            quotable = not (where.scripts and set(str(candidate)) & set("'|"))
            if quotable and _can_spell(str(candidate), where.encoding):
                return candidate
        raise InputError(
            f"Excel cannot start {interpreter()}: its path holds a character that VBA cannot pass "
            "on. Install xlmort in a folder with a plain name"
            + ("." if where.scripts else r", such as C:\xlmort.")
        )

    python = interpreter()
    return {
        "INTERPRETER": spelt(python.parent) / python.name,
        "DLL_FOLDER": spelt(dll_folder() or python.parent),
    }


def conf_bytes(where: Places) -> bytes:
    """The user's xlmort.conf."""
    lines = (f'"{key}","{path}"\r\n' for key, path in settings(where).items())
    return "".join(lines).encode(where.encoding)


def write_file(path: Path, data: bytes) -> Path:
    """Write or replace one of our own files, making its folder."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and path.read_bytes() == data:
            return path
    except OSError as error:
        raise InputError(f"cannot write to {path.parent}: {error.strerror}.") from None
    write_atomically(path, data, replace=True)
    return path


def write_all(files: Mapping[Path, bytes]) -> list[Path]:
    """Write all of these files or, putting back what was there, none of them."""

    def put_back(path: Path, earlier: bytes | None) -> None:
        with suppress(OSError, InputError):
            if earlier is None:
                path.unlink()
            else:
                write_file(path, earlier)

    def remove_if_empty(folder: Path) -> None:
        with suppress(OSError):
            folder.rmdir()

    try:
        with ExitStack() as undo:
            for path, data in files.items():
                for folder in reversed(path.parents):
                    if not os.path.lexists(folder):
                        undo.callback(remove_if_empty, folder)
                undo.callback(put_back, path, read_bytes(path) if path.is_file() else None)
                write_file(path, data)
            undo.pop_all()
    except InputError as error:
        raise InputError(
            f"{error} Nothing was changed. If Excel is open, close it and install again."
        ) from None
    return list(files)


def install(where: Places | None, folder: Path | None = None) -> list[Path]:
    """Write the add-in, into ``folder`` if given, and this user's settings. Returns the files."""
    return write_all(planned_files(where, folder))


def planned_files(where: Places | None, folder: Path | None = None) -> dict[Path, bytes]:
    """What ``install`` would write."""
    if where is None and folder is None:
        raise InputError(
            "there is no Excel on this system. Use --calc for LibreOffice, or --dir to write the "
            "add-in into a folder."
        )
    if (Path(sys.prefix) / "conda-meta").is_dir() and where:
        raise InputError("Excel cannot activate a conda environment. Install xlmort in a venv.")
    files = {folder / FILE_NAME: build()} if folder else {}
    if where:
        files = (files or {where.add_in: build()}) | {where.conf: conf_bytes(where)}
        if where.scripts:
            script = f"xlwings-{version('xlwings')}.applescript"
            source = Path(str(distribution("xlwings").locate_file(f"xlwings/{script}")))
            files[where.scripts / script] = source.read_bytes()
    return files


def uninstall(where: Places | None, folder: Path | None = None) -> list[Path]:
    """Remove the add-in, from ``folder`` if given. Returns the files that were there."""
    paths = [folder / FILE_NAME] if folder else [where.add_in, where.conf] if where else []
    present = [path for path in paths if path.exists()]
    for path in present:
        try:
            path.unlink()
        except OSError as error:
            raise InputError(
                f"cannot remove {path}: {error.strerror}. Close Excel first."
            ) from None
    return present
