"""A copy of the open workbook, kept before a button changes it."""

import datetime
import re
from pathlib import Path, PureWindowsPath

from xlmort.errors import InputError
from xlmort.files import free_name, reason_for
from xlmort.sheet.folders import prune, user_folder
from xlmort.sheet.port import Workbook

_MOST_FILES, _MOST_BYTES = 50, 1_000_000_000


class Backup:
    """Saves a copy of a workbook when it is first called.

    Call it just before writing, so that a button that is refused leaves no backup.
    """

    def __init__(self, book: Workbook) -> None:
        self._book = book
        self.path: Path | None = None

    def __call__(self) -> None:
        if self.path is not None:
            return
        folder = user_folder("backups")
        name = PureWindowsPath(self._book.name)
        stem = re.sub(r"[^\w .-]", "_", name.stem)[:80]
        now = datetime.datetime.now()
        self.path = free_name(folder / f"{stem} {now:%Y-%m-%d %H%M%S}{self._book.copy_suffix}")
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._book.save_copy(self.path)
        except (OSError, InputError) as error:
            reason = reason_for(error) if isinstance(error, OSError) else error
            raise InputError(
                f"cannot keep a backup in {folder}, so nothing was changed: {reason} XLMORT_HOME "
                "moves that folder."
            ) from None
        prune(folder, _MOST_BYTES, _MOST_FILES)

    def __str__(self) -> str:
        return f"The workbook as it was is kept in {self.path}."
