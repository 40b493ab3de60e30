"""The host's workbook as a job's process uses it, without ever acting on cells that have changed.

The job asks for what it reads, and keeps a copy. The host keeps a hash of each answer. Before the
first write, and before a result is shown, the host reads all of it again, and refuses to go on
unless every answer is the same. So the outcome is that of the workbook as it then stands.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import astuple
from pathlib import Path
from typing import Any

from xlmort.errors import InputError
from xlmort.files import explanation
from xlmort.parallel import report_progress
from xlmort.sheet.port import Area, Cell, Grid, Workbook, to_plain

_READING = ("area", "read", "obstacle")


def described(book: Workbook) -> dict[str, Any]:
    """What a RemoteWorkbook starts with. The selection is that when the button was pressed."""
    selected = book.selection()
    return {
        "name": book.name,
        "copy_suffix": book.copy_suffix,
        "selected": selected and astuple(selected),
    }


class RemoteWorkbook:
    """A Workbook in a job's process. ``ask`` sends a request to the host, and gives its reply."""

    def __init__(
        self, ask: Callable[[list[Any]], Any], name: str, copy_suffix: str, selected: Any
    ) -> None:
        self.name, self.copy_suffix = name, copy_suffix
        self._ask, self._selected = ask, selected
        self._copy: dict[tuple[Any, ...], Any] = {}

    def _call(self, *request: Any) -> Any:
        reply = self._ask([astuple(part) if isinstance(part, Area) else part for part in request])
        if "refusal" in reply:
            raise InputError(reply["refusal"])
        return reply["answer"]

    def _copied(self, *request: Any) -> Any:
        if request not in self._copy:
            self._copy[request] = self._call(*request)
        return self._copy[request]

    def _change(self, *request: Any) -> Any:
        self._copy.clear()
        return self._call(*request)

    def area(self, name: str) -> Area | None:
        place = self._copied("area", name)
        return Area(*place) if place else None

    def read(self, area: Area) -> list[list[Cell]]:
        if area.rows > 1:
            report_progress(f"Checking the {area.sheet} sheet", 0, 1)
        return list(map(list, self._copied("read", area)))

    def obstacle(self, area: Area) -> str | None:
        return self._copied("obstacle", area)

    def selection(self) -> Area | None:
        return Area(*self._selected) if self._selected else None

    def repoint(self, name: str, area: Area) -> None:
        self._change("repoint", area, name)

    def write(self, area: Area, grid: Grid) -> None:
        self._change("write", area, grid)

    def add_sheet(self, name: str) -> str:
        return self._change("add_sheet", name)

    def recalculate(self) -> None:
        self._change("recalculate")

    def save_copy(self, path: Path) -> None:
        self._change("save_copy", str(path))

    def save_values(self, path: Path) -> None:
        self._change("save_values", str(path))


class WorkbookServer:
    """Answers one job's requests in the host.

    Once it is ``writing``, the job must be served to its end before the user can edit again.
    """

    def __init__(self) -> None:
        self.writing = False
        self._hashes: list[tuple[list[Any], bytes]] = []

    def reply(self, book: Workbook, request: list[Any]) -> str:
        """Carry out a request, and give the reply as a line of JSON."""
        if request[0] not in _READING:
            self.check_unchanged(book)
            self.writing = True
        reply = _reply(book, request)
        if not self.writing:
            self._hashes.append((request, _hash(reply)))
        return reply

    def check_unchanged(self, book: Workbook) -> None:
        """Refuse a workbook that no longer holds all that the job has read from it."""
        hashes, self._hashes = self._hashes, []
        if any(_hash(_reply(book, request)) != then for request, then in hashes):
            raise InputError(
                "the workbook changed while the job ran, so nothing was written. Press the button "
                "again."
            )


def _hash(reply: str) -> bytes:
    return hashlib.sha256(reply.encode("ascii")).digest()


def _reply(book: Workbook, request: list[Any]) -> str:
    try:
        return json.dumps({"answer": _carried_out(book, request)}, default=to_plain)
    except InputError as error:
        return json.dumps({"refusal": str(error)})
    except OSError as error:
        return json.dumps({"refusal": explanation(error)})


def _carried_out(book: Workbook, request: list[Any]) -> Any:
    match request:
        case ["area", name]:
            return (area := book.area(name)) and astuple(area)
        case ["read", place]:
            return book.read(Area(*place))
        case ["obstacle", place]:
            return book.obstacle(Area(*place))
        case ["add_sheet", name]:
            return book.add_sheet(name)
        case ["repoint", place, name]:
            book.repoint(name, Area(*place))
        case ["write", place, grid]:
            book.write(Area(*place), grid)
        case ["recalculate"]:
            book.recalculate()
        case ["save_copy", path]:
            book.save_copy(Path(path))
        case ["save_values", path]:
            book.save_values(Path(path))
    return None
