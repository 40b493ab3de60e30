"""Reading and writing users' files so that a failure is explained and loses nothing."""

import errno
import hashlib
import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from xlmort import limits
from xlmort.errors import InputError

PathLike = str | os.PathLike[str]

_PARTIAL, _LOCK = ".xlmort-partial", ".xlmort-lock"
# No write takes this long, so an older partial file was left by a process that was killed.
_STALE_SECONDS = 3600
_PAUSES = (0.02, 0.1, 0.3, 0.6)
_swept: dict[Path, float] = {}


def as_path(path: PathLike) -> Path:
    """Refuse what cannot be the name of a file."""
    try:
        if b"\0" not in os.fsencode(path):
            return Path(path)
    except (TypeError, UnicodeError):
        pass
    raise InputError(f"{path!r:.200} is not the name of a file.")


def reason_for(error: OSError) -> str:
    """Why the system refused, and what to do, to follow a colon."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"{error.strerror}. Free some space, or use another disk."
    if isinstance(error, PermissionError) or error.errno == errno.EROFS:
        return "it is open in another program, or it or its folder is read-only or closed to you."
    return f"{error.strerror or error}."


def explanation(error: OSError | MemoryError) -> str:
    """A whole message for a failure of the machine, wherever it came from."""
    if isinstance(error, MemoryError):
        return "there is not enough memory for this. Ask for less."
    return f"cannot {f'use {error.filename}' if error.filename else 'go on'}: {reason_for(error)}"


@contextmanager
def _explained(verb: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot {verb} {path}: {reason_for(error)}") from None


def read_bytes(path: PathLike) -> bytes:
    """A file's contents."""
    path, most = as_path(path), limits.MOST_FILE_BYTES
    with _explained("read", path):
        try:
            status = path.stat()
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"there is no file {path}.") from None
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder; name a file.")
        # Opening a pipe can wait for ever, and a device may never end.
        if not stat.S_ISREG(status.st_mode):
            raise InputError(
                f"{path} is a pipe or a device. Save its contents, and name that file."
            )
        limits.check_limit(status.st_size, most, str(path), "bytes")
        with path.open("rb") as file:
            data = file.read(status.st_size + 1)
            # It is growing, or its file system does not know sizes.
            if len(data) > status.st_size:
                data += file.read(most + 1 - len(data))
    limits.check_limit(len(data), most, str(path), "bytes")
    return data


def check_closed(path: Path) -> None:
    """Refuse a file that Excel or LibreOffice has open, going by the lock file beside it."""
    for lock in (f"~${path.name}", f".~lock.{path.name}#"):
        if os.path.lexists(path.parent / lock):
            raise InputError(
                f"{path} is open in Excel or LibreOffice. Close it and try again. If it is not "
                f"open, delete the lock file {lock} beside it."
            )


@contextmanager
def exclusively(path: Path) -> Iterator[None]:
    """Refuse to change a file while another xlmort process is changing it.

    The lock is held on a file beside it, by the system, which frees it however the process ends.
    """
    target = Path(os.path.realpath(as_path(path)))
    lock = target.with_name(f".{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:12]}{_LOCK}")
    if not target.is_file():
        # Reading it will say what is wrong.
        yield
        return
    with _explained("write", path):
        file = lock.open("ab")
    try:
        # Whoever held the lock deletes its file, so one that was opened before then is no lock.
        if not (_locked(file.fileno()) and _is_still_at(file.fileno(), lock)):
            raise InputError(
                f"{path} is being changed by another xlmort command. Wait for that to end."
            )
        try:
            yield
        finally:
            if sys.platform == "win32":
                # Windows deletes no file that is open, in this process or in any other.
                file.close()
            with suppress(OSError):
                lock.unlink()
    finally:
        file.close()


def _locked(descriptor: int) -> bool:
    """Take the lock, unless another process has it. A disk that has no locks is taken on trust."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
    return True


def _is_still_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError:
        return False


def check_new(path: Path) -> None:
    """Refuse an output file that is open, already there or out of reach, before any work."""
    with _explained("write", as_path(path)):
        check_closed(path)
        if path.exists() or path.is_symlink():
            raise _taken(path)
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}.")
        if not os.access(path.parent, os.W_OK):
            raise InputError(f"cannot write {path}: the folder is read-only. Use another.")


def _taken(path: Path) -> InputError:
    return InputError(f"{path} is already there, and is never overwritten. Use a new name.")


def free_name(path: Path) -> Path:
    """A path that is not taken: ``path`` itself, or else the first free name-2, name-3, ..."""
    candidate, number = path, 1
    while os.path.lexists(candidate):
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate


def write_atomically(path: Path, data: bytes, replace: bool = False) -> None:
    """Write a whole file or none of it."""
    check = _check_replaceable if replace else check_new
    with _explained("write", as_path(path)):
        check(path)
        # Replacing a link would leave the file that it stands for as it was.
        target = Path(os.path.realpath(path))
        _sweep(target.parent)
        partial = target.with_name(f".{secrets.token_hex(6)}{_PARTIAL}")
        try:
            with partial.open("xb") as file:
                # A private file stays private. Not every file system keeps modes.
                with suppress(OSError):
                    shutil.copymode(target, partial)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            check(path)
            _replace(partial, target) if replace else _claim(partial, target)
        finally:
            with suppress(OSError):
                partial.unlink()


def _check_replaceable(path: Path) -> None:
    check_closed(path)
    # Renaming over a file asks only the folder's permission.
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only.")


def _replace(partial: Path, path: Path) -> None:
    """Windows refuses while any program has either file open, as a virus scanner briefly does."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(pause)
    partial.replace(path)


def _claim(partial: Path, path: Path) -> None:
    """Unlike a rename, a link fails if another process has just taken the name."""
    try:
        os.link(partial, path)
    except FileExistsError:
        raise _taken(path) from None
    except OSError:
        # Memory sticks and some network drives have no links.
        partial.rename(path)


def _sweep(folder: Path) -> None:
    """Delete stale partial files. Listing a folder can cost more than a write, so it is rare."""
    now = time.time()
    if now - _swept.get(folder, 0) < _STALE_SECONDS:
        return
    _swept[folder] = now
    with suppress(OSError):
        for partial in folder.glob(f".{'[0-9a-f]' * 12}{_PARTIAL}"):
            with suppress(OSError):
                if now - partial.lstat().st_mtime > _STALE_SECONDS:
                    partial.unlink()
