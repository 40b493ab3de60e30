"""The state of a process that serves a spreadsheet."""

import logging
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from xlmort.sheet.buttons.outcome import Session
from xlmort.sheet.buttons.panel import Panel
from xlmort.sheet.fault_log import FaultFormatter
from xlmort.sheet.folders import user_folder
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.personal_data import delete_stored_people


def log_file() -> Path:
    """Where a server writes its faults, since it has no terminal."""
    return user_folder("logs") / "xlmort.log"


def start_log() -> None:
    """Send logging to that file, if it can be written."""
    with suppress(OSError):
        log_file().parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(
            log_file(), maxBytes=1_000_000, backupCount=1, encoding="utf-8"
        )
        handler.setFormatter(FaultFormatter())
        logging.basicConfig(handlers=[handler])


def new_panel(blank_is_zero: bool = False) -> Panel:
    """Buttons, and through them the cells' dispatcher, which they share."""

    def diagnose() -> list[str]:
        from xlmort.hosts.doctor import examine

        return [*(check.line for check in examine() if not check.fine), f"Log: {log_file()}"]

    delete_stored_people()
    return Panel(Session(Dispatcher(blank_is_zero), diagnose))
