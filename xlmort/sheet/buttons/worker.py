"""Long work, in a process of its own: a line of JSON in, and lines of progress and a result out.

A task that has a workbook also sends requests for it, and reads a line in reply to each.
Each task imports what it needs when it runs, since the user waits for every import.
"""

import base64
import json
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from xlmort.compile_progress import COMPILING, counting_compiles
from xlmort.errors import ClusterError, InputError
from xlmort.files import explanation
from xlmort.findings import serious
from xlmort.gc_tuning import collect_rarely
from xlmort.parallel import report_progress, watching
from xlmort.sheet.buttons.remote import RemoteWorkbook
from xlmort.sheet.port import Workbook, from_plain, to_plain


def annual_update(workbook: dict[str, Any]) -> dict[str, Any]:
    """The changes that an update makes to a workbook with these inputs, and what to say of it."""
    from xlmort.sheet.annual_update import wording
    from xlmort.sheet.annual_update.buttons import plan_update
    from xlmort.sheet.layout.marks import labelled
    from xlmort.sheet.memory import MemoryWorkbook

    update, changes = plan_update(MemoryWorkbook.from_data(workbook))
    lines = [wording.answer(update.record), *labelled(serious(update.warnings))]
    lines.append(wording.standing(update.record))
    return {"steps": changes.steps, "message": "\n\n".join(lines)}


def study(recipes: list[str], scheduler: str | None) -> str:
    """A study's workbook in base64."""
    from xlmort.sheet.buttons.studying import study_workbook

    try:
        return base64.b64encode(study_workbook(recipes, scheduler)).decode("ascii")
    except ClusterError as error:
        raise InputError(
            f"{error} To run studies on this machine, press Mortality > Cluster and answer none."
        ) from None


def template(name: str) -> str:
    """A template's workbook in base64."""
    from xlmort.sheet import templates

    report_progress("Calculating the template with its sample data", 0, 1)
    return base64.b64encode(templates.template(name)).decode("ascii")


def analysis(
    inputs: dict[str, Any], data: dict[str, Any], reference: dict[str, Any] | None
) -> dict[str, Any]:
    """The shape of a new analysis that has been tried."""
    from xlmort.sheet.buttons.analysis.trial import Inputs, try_analysis

    return asdict(try_analysis(Inputs(**inputs), data, reference))


def exported_basis(
    source: dict[str, Any], path: str, form: str, options: dict[str, Any]
) -> dict[str, str]:
    """The file of a basis in base64, and what to say of it."""
    from xlmort.sheet.buttons.exporting import exported
    from xlmort.sheet.buttons.outcome import with_severities

    data, lines = exported(source, Path(path), form, options)
    message = "\n\n".join(with_severities(lines))
    return {"file": base64.b64encode(data).decode("ascii"), "message": message}


def board_report(book: Workbook) -> str:
    """The board report's workbook in base64."""
    from xlmort.sheet.annual_update import buttons

    return base64.b64encode(buttons.board_report(book)).decode("ascii")


def button(book: Workbook, name: str, answers: list[str]) -> str:
    """The message of a button's whole action, which must need nothing of its session."""
    from xlmort.sheet.buttons import actions

    report_progress("Reading", 0, 1)
    return getattr(actions, name)(None, book, *answers).message


TASKS: dict[str, Callable[..., Any]] = {
    task.__name__: task
    for task in (annual_update, study, template, analysis, exported_basis, board_report, button)
}


def _progress(task: str, done: int, total: int) -> str:
    """A task of one step has no share to show."""
    return task if total == 1 else f"{task}: {done / total:.0%}"


def main() -> None:
    """Serve one job."""

    def send(**message: Any) -> None:
        # In one piece, since a thread that compiles sends messages too.
        sys.stdout.write(json.dumps(message, default=to_plain) + "\n")
        sys.stdout.flush()

    def receive() -> Any:
        if not (line := sys.stdin.readline()):
            raise SystemExit("The host has ended.")
        return json.loads(line, object_hook=from_plain)

    def ask(request: list[Any]) -> Any:
        send(request=request)
        return receive()

    collect_rarely()
    job = receive()
    if job.get("book"):
        job["given"]["book"] = RemoteWorkbook(ask, **job["book"])
    try:
        with (
            watching(lambda *step: send(progress=_progress(*step))),
            counting_compiles(lambda count: send(progress=f"{COMPILING}: step {count}")),
        ):
            result = TASKS[job["task"]](**job["given"])
        send(result=result)
    except InputError as error:
        send(failure=str(error))
    except (MemoryError, OSError) as error:
        send(failure=explanation(error))
    except Exception as error:
        send(failure=f"a fault in xlmort ({type(error).__name__}: {error}). Please report it.")


if __name__ == "__main__":
    main()
