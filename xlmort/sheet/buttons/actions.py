"""What each button does. Its arguments after the workbook are the answers to its questions."""

import base64
import platform
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from xlmort.arguments import parse_options
from xlmort.errors import InputError
from xlmort.files import check_new, free_name, write_atomically
from xlmort.names import choose, counted
from xlmort.projection.export.files import form_named
from xlmort.sheet import templates
from xlmort.sheet.annual_update import buttons as annual
from xlmort.sheet.annual_update.inputs import check_ours, read_settings
from xlmort.sheet.buttons import checking, clearing, exporting, importing, remote, sizes
from xlmort.sheet.buttons.backups import Backup
from xlmort.sheet.buttons.cluster_choice import choose_scheduler, chosen_scheduler
from xlmort.sheet.buttons.importing import ADD_YEARS, PREVIEW, REPLACE
from xlmort.sheet.buttons.outcome import Job, Outcome, Session, with_severities
from xlmort.sheet.buttons.questions import NONE, unless_none
from xlmort.sheet.changes import Changes
from xlmort.sheet.folders import prune, user_folder
from xlmort.sheet.functions.handles import digests_in
from xlmort.sheet.functions.range_warnings import UNSHOWN_WARNINGS
from xlmort.sheet.functions.reference import help_workbook
from xlmort.sheet.functions.registry import FAILURES
from xlmort.sheet.memory import MemoryWorkbook
from xlmort.sheet.port import Workbook
from xlmort.sheet.reading_options import typed_options, with_advice
from xlmort.version import __version__

# Answers to the buttons' questions.
SHOW, ACCEPT = "show", "accept"


def _new_workbook_path(answer: str | Path) -> Path:
    path = Path(answer)
    path = path if path.suffix.lower() == ".xlsx" else path.with_name(f"{path.name}.xlsx")
    check_new(path)
    return path


def _writing(path: Path, message: str) -> Callable[[object, str], Outcome]:
    """The end of a job whose result is a new workbook in base64."""

    def finish(book: object, result: str) -> Outcome:
        write_atomically(path, base64.b64decode(result))
        return Outcome(f"Wrote {path}. {message}".rstrip(), path)

    return finish


def new_from_template(session: Session, book: object, template: str, target: str | Path) -> Job:
    """Make a workbook from a template, filled with sample data to overwrite."""
    name, path = templates.template_name(template), _new_workbook_path(target)
    return Job("template", {"name": name}, _writing(path, "Its Start sheet says what to do."))


def import_data(
    session: Session,
    book: Workbook,
    sheet: str,
    files: str,
    years: str = ADD_YEARS,
    options: str = "none",
) -> Outcome:
    """Preview a file of deaths, members, records, rates or improvements, and bring it in."""
    backup = Backup(book)
    answer = choose(years, (ADD_YEARS, REPLACE, PREVIEW), "answer", {"add": ADD_YEARS})
    try:
        chosen = typed_options(options) or importing.selected_options(book)
        lines = importing.import_files(
            book, sheet, files.split("\t"), chosen, backup, answer == REPLACE, answer == PREVIEW
        )
    except InputError as error:
        advice = (
            "To give an option, import again and choose to type reading options. Or type "
            "it in a spare cell, and select that cell before you import."
        )
        raise with_advice(error, advice) from None
    return Outcome("\n\n".join(with_severities([*lines, str(backup)] if backup.path else lines)))


def clear_sample(session: Session, book: Workbook) -> Outcome:
    """Remove what is left of the sample data from the input sheets, and keep your own."""
    backup = Backup(book)
    lines = clearing.clear_sample(book, backup)
    return Outcome("\n\n".join([*lines, str(backup)] if backup.path else lines))


def check_data(session: Session, book: Workbook) -> Outcome:
    """Say how the input sheets, or the selected table, are read, and what looks wrong."""
    report = checking.check_workbook(book)
    facts = (
        f"{item}: {value:,.0f}" if isinstance(value, float) else f"{item}: {value}"
        for item, value in report.headlines.items()
    )
    warnings = with_severities(report.warnings) or ["Nothing looks wrong."]
    return Outcome("\n\n".join([*warnings, *checking.audit_in_words(report), "\n".join(facts)]))


def annual_update(session: Session, book: Workbook) -> Job:
    """Check the data, fit, forecast and simulate, and replace this workbook's results."""
    check_ours(book)
    read_settings(book)
    inputs = MemoryWorkbook.copy_of(book, annual.INPUT_NAMES).to_data()

    def finish(book: Workbook, result: Any) -> Outcome:
        if MemoryWorkbook.copy_of(book, annual.INPUT_NAMES).to_data() != inputs:
            raise InputError("the workbook changed while the update ran. Run it again.")
        backup = Backup(book)
        Changes(result["steps"]).apply(book, backup)
        return Outcome(f"{result['message']}\n\nSave it under a new name. {backup}")

    return Job("annual_update", {"workbook": inputs}, finish)


def sign_off(
    session: Session, book: Workbook, by: str, warnings: str = ACCEPT, comment: str = NONE
) -> Outcome:
    """Sign off the draft, which makes it the next update's opening position."""
    backup = Backup(book)
    accept = choose(warnings, (SHOW, ACCEPT), "answer") == ACCEPT
    if not accept and (doubts := annual.warnings_to_accept(book)):
        opening = f"Not signed off: this draft has {counted(len(doubts), 'doubtful warning')}."
        closing = (
            "Put right what they point to, and run the update again. Or, to sign off with them as "
            f"they stand, press Sign off again and answer {ACCEPT}. Audit will record that."
        )
        return Outcome("\n\n".join([opening, *with_severities(doubts), closing]))
    record = annual.sign_off(book, by, backup, accept, comment=unless_none(comment))
    lines = [f"{record.status}. Save the workbook."]
    if record.accepted:
        lines += ["Audit records that you accepted these:", *with_severities(record.accepted)]
    return Outcome("\n\n".join([*lines, str(backup)]))


def review(session: Session, book: Workbook, by: str, comment: str = NONE) -> Outcome:
    """Add a second person's signature to a signed-off update."""
    backup = Backup(book)
    record = annual.review(book, by, unless_none(comment), backup)
    return Outcome(f"{record.status}. Save the workbook.\n\n{backup}")


def run_study(session: Session, book: Workbook, target: str | Path) -> Job:
    """Write the selected handle, or a formula too long for a cell, in full to a new workbook."""
    selected = book.selection()
    # A refused formula's study is named in the cell beside it, in a host that spills.
    cells = (
        [cell for row in book.read(selected.part(0, 0, 1, 2)) for cell in row] if selected else []
    )
    digests = [digest for cell in cells if isinstance(cell, str) for digest in digests_in(cell)]
    if not (digest := digests[0] if digests else session.dispatcher.refused):
        raise InputError(
            "select a cell that holds a handle, or a formula that was too long to run."
        )
    path = _new_workbook_path(target)
    if not (recipes := session.dispatcher.recipes.lineage(digest)):
        raise InputError(f"#{digest} is not known here. Press Mortality > Recalculate first.")
    scheduler = chosen_scheduler()
    finish = _writing(path, _cluster_line(scheduler) if scheduler else "")
    return Job("study", {"recipes": recipes, "scheduler": scheduler}, finish)


def choose_cluster(session: Session, book: object, address: str) -> Outcome:
    """Give the address of a Dask scheduler that you trust, for Run study to use from now on."""
    choose_scheduler(unless_none(address))
    return Outcome(_cluster_line(chosen_scheduler()))


def _cluster_line(scheduler: str | None) -> str:
    if scheduler is None:
        return "Studies run on this machine."
    return f"Studies go, with their data, to the cluster at {scheduler}."


def recalculate(session: Session, book: Workbook) -> Outcome:
    """Bind this workbook's MORT_ formulas to this machine's add-in, and calculate them all."""
    FAILURES.clear()
    UNSHOWN_WARNINGS.clear()
    book.recalculate()
    return Outcome("")


def share_values(session: Session, book: Workbook, target: str | Path) -> Outcome:
    """Save a copy that holds values in place of formulas, for a reader without the add-in."""
    path = _new_workbook_path(target)
    book.save_values(path)
    return Outcome(f"Wrote {path}. It holds values only, and needs no add-in.")


def board_report(session: Session, book: Workbook, target: str | Path) -> Outcome | Job:
    """Write the annual update's board report to a workbook of its own, with no member's data."""
    path = _new_workbook_path(target)
    message = "It holds the board report, and no member's data."
    if sizes.has_long_inputs(book):
        return Job("board_report", {}, _writing(path, message), remote.described(book))
    write_atomically(path, annual.board_report(book))
    return Outcome(f"Wrote {path}. {message}", path)


def export_basis(
    session: Session,
    book: Workbook,
    form: str,
    file_format: str,
    options: str,
    target: str | Path,
) -> Job:
    """Write the annual update's basis, or the selected handle's, to a file for another system."""
    path = exporting.file_name(target, file_format)
    check_new(path)
    chosen = parse_options(unless_none(options) or "")
    form_named(form)
    source = exporting.chosen_source(book, session.dispatcher)

    def finish(book: object, result: dict[str, str]) -> Outcome:
        write_atomically(path, base64.b64decode(result["file"]))
        return Outcome(result["message"])

    given = {"source": source, "path": str(path), "form": form, "options": chosen}
    return Job("exported_basis", given, finish)


def show_help(session: Session, book: object) -> Outcome:
    """Open a list of the functions, with their arguments and examples."""
    folder = user_folder("help")
    folder.mkdir(parents=True, exist_ok=True)
    path = free_name(folder / "xlmort help.xlsx")
    write_atomically(path, help_workbook())
    prune(folder, 10_000_000, 3)
    return Outcome("", path)


def diagnostics(session: Session, book: object) -> Outcome:
    """Show the version, the state of the installation, and the latest failures."""
    lines = [f"xlmort {__version__}, Python {platform.python_version()} at {sys.executable}"]
    lines += [f"Recipes: {session.dispatcher.recipes.folder or 'not kept on disk'}"]
    lines += [_cluster_line(scheduler)] if (scheduler := chosen_scheduler()) else []
    failures = [f"Failed: {failure}" for failure in list(FAILURES)[:3]] or [
        "No formula has failed."
    ]
    return Outcome("\n".join([*lines, *session.diagnose(), *failures]))
