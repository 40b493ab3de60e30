"""Logging faults without the user's data.

The message of an exception can quote any value, such as a member's id or date of birth. So the log
gets the kind of each exception and the lines of code that it came through, and never its message.
"""

import logging
import traceback

_LOGGER = "xlmort"


def log_fault(what: str, error: BaseException) -> None:
    """Log a fault. ``what`` says what failed, and must hold nothing of the user's."""
    logging.getLogger(_LOGGER).error("%s\n%s", what, _without_messages(error))


def _without_messages(error: BaseException | None) -> str:
    """The traceback of an exception, and of those that led to it."""
    chain: list[BaseException] = []
    while error is not None and not any(error is later for later in chain):
        chain.append(error)
        error = error.__cause__ or error.__context__
    return "\n".join(
        f"Traceback:\n{''.join(traceback.format_tb(link.__traceback__))}{type(link).__name__}"
        for link in reversed(chain)
    )


class FaultFormatter(logging.Formatter):
    """Writes our own lines as they are. Of another library's, it writes only where they arose."""

    def format(self, record: logging.LogRecord) -> str:
        if record.name == _LOGGER:
            text = record.getMessage()
        else:
            text = f"{record.levelname} at {record.pathname}, line {record.lineno}"
        if record.exc_info:
            text += f"\n{_without_messages(record.exc_info[1])}"
        return f"{self.formatTime(record)} {record.name} {text}"
