"""The scheduler that Run study uses. It is the user's own setting, and no workbook holds it."""

from pathlib import Path

from xlmort.files import read_bytes, write_atomically
from xlmort.sheet.folders import user_folder
from xlmort.workers.scheduler import checked_address


def _file() -> Path:
    return user_folder("settings") / "scheduler.txt"


def chosen_scheduler() -> str | None:
    """The scheduler's address, if the user has given one."""
    return read_bytes(_file()).decode("ascii", "replace").strip() if _file().is_file() else None


def choose_scheduler(address: str | None) -> None:
    """Keep an address, or forget it."""
    if address is None:
        _file().unlink(missing_ok=True)
        return
    text = checked_address(address)
    _file().parent.mkdir(parents=True, exist_ok=True)
    write_atomically(_file(), text.encode("ascii"), replace=True)
