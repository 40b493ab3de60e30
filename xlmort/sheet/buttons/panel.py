"""The buttons as every host shows them, and pressing them."""

import inspect
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from xlmort.errors import InputError
from xlmort.files import explanation
from xlmort.sheet.buttons import actions, inserting, remote, report_pdf, sizes
from xlmort.sheet.buttons.analysis import button as analysis
from xlmort.sheet.buttons.exporting import FORMATS
from xlmort.sheet.buttons.import_dialogue import import_dialogue
from xlmort.sheet.buttons.importing import ADD_YEARS, IMPORT_KINDS, PREVIEW, REPLACE
from xlmort.sheet.buttons.outcome import Job, Outcome, Session
from xlmort.sheet.buttons.process import JobProcess
from xlmort.sheet.buttons.questions import NONE, Choice, Dialogue, Question, in_turn, listed
from xlmort.sheet.fault_log import log_fault
from xlmort.sheet.port import Workbook
from xlmort.sheet.templates import CATALOGUE


@dataclass(frozen=True)
class Button:
    """A button of the ribbon or the menu.

    ``book`` says what it needs: no workbook, one to read, one to copy, or one to change.
    ``questions`` are put in turn, unless there is a ``dialogue``, which is given the session and
    the workbook. Excel for Mac asks before Python starts, and so always puts the questions.
    If ``is_long`` holds for the workbook and the answers, the whole action is run as a job.
    """

    label: str
    action: Callable[..., Outcome | Job]
    group: str
    icon: str
    book: Literal["none", "read", "copy", "change"]
    questions: tuple[Question, ...] = ()
    dialogue: Callable[[Session, Any], Dialogue] | None = None
    is_long: Callable[..., bool] | None = None

    @property
    def asks(self) -> bool:
        """Whether it may have something to ask."""
        return bool(self.questions or self.dialogue)

    @property
    def tip(self) -> str:
        """What it does, in a sentence."""
        return inspect.getdoc(self.action) or ""


CANCEL_LABEL = "Cancel job"
_ABANDONED_SECONDS = 10
_GO_BACK = "If it had begun to write, close the workbook without saving, or go back to its backup."
_TEMPLATE = listed(
    "Which template? Each comes with sample data to overwrite.",
    [Choice(name, entry.title, entry.description) for name, entry in CATALOGUE.items()],
)
_SHEET = Question("choice", "What is in the file? data is your own population.", IMPORT_KINDS)
_FILES = Question("open", "The file, or several deaths files to be pooled")
_YEARS = Question(
    "choice",
    "Add years of deaths, replace the sheet, or only preview the file?",
    (ADD_YEARS, REPLACE, PREVIEW),
)
_OPTIONS = Question("text", "Reading options, such as columns=Died: deaths; or none", ("none",))
_SAVE = Question("save", "Name the new workbook")
_NAME = Question("text", "Who is signing off the update?")
_WARNINGS = listed(
    "What should happen if the update has doubtful warnings?",
    [
        Choice(actions.SHOW, "Show them", "List the warnings, and do not sign off."),
        Choice(actions.ACCEPT, "Accept them", "Sign off, and record that you accepted them."),
    ],
)
_COMMENT = Question("text", "A comment for the record, or none:", (NONE,))
_REVIEWER = Question("text", "Who has reviewed the update?")
_ADDRESS = Question("text", "The scheduler, as tcp://HOST:PORT, or none to use this machine:")
_FORMS = (
    Choice(
        "base table and scale",
        "Base table and scale",
        "One year's rates, and annual improvements by age and year.",
    ),
    Choice("generational q", "Generational q", "The rate at every age in every year."),
)
_FORMATS = {
    "CSV": "Plain text, which most systems read.",
    "xlsx": "An Excel workbook.",
    "XTbML": "The XML format of the Society of Actuaries' tables.",
}
_EXPORT = (
    listed("In which form should the basis be written?", _FORMS),
    listed("In which format?", [Choice(name, name, _FORMATS[name]) for name in FORMATS]),
    Question("text", "Any options, such as year=2025; group=scheme average, or none:", (NONE,)),
    Question("save", "Name the new file, which gets the format's ending", ("basis.xlsx",)),
)
BUTTONS = {
    button.action.__name__: button
    for button in (
        Button(
            "New from template",
            actions.new_from_template,
            "Start",
            "FileNew",
            "none",
            (_TEMPLATE, _SAVE),
        ),
        Button("Clear sample", actions.clear_sample, "Start", "ClearAll", "change"),
        Button(
            "Import data",
            actions.import_data,
            "Start",
            "ImportTextFile",
            "change",
            (_SHEET, _FILES, _YEARS, _OPTIONS),
            import_dialogue,
            sizes.long_import,
        ),
        Button(
            "Check data",
            actions.check_data,
            "Start",
            "DataValidation",
            "read",
            is_long=sizes.long_check,
        ),
        Button(
            "New analysis",
            analysis.new_analysis,
            "Build",
            "FunctionWizard",
            "change",
            dialogue=analysis.analysis_dialogue,
        ),
        Button(
            "Insert table",
            inserting.insert_table,
            "Build",
            "TableInsertExcel",
            "change",
            dialogue=inserting.table_dialogue,
        ),
        Button(
            "Insert chart",
            inserting.insert_chart,
            "Build",
            "ChartInsert",
            "change",
            dialogue=inserting.chart_dialogue,
        ),
        Button("Annual update", actions.annual_update, "Run", "RefreshAll", "change"),
        Button(
            "Sign off",
            actions.sign_off,
            "Run",
            "SignatureLineInsert",
            "change",
            (_NAME, _WARNINGS, _COMMENT),
            is_long=sizes.long_sign_off,
        ),
        Button(
            "Review",
            actions.review,
            "Run",
            "ReviewAcceptChange",
            "change",
            (_REVIEWER, _COMMENT),
            is_long=sizes.has_long_inputs,
        ),
        Button("Run study", actions.run_study, "Run", "MacroPlay", "read", (_SAVE,)),
        Button("Cluster", actions.choose_cluster, "Run", "ServerConnection", "none", (_ADDRESS,)),
        Button("Recalculate", actions.recalculate, "Run", "CalculateNow", "read"),
        Button("Share values", actions.share_values, "Share", "FileSaveAs", "copy", (_SAVE,)),
        Button(
            "Export report",
            report_pdf.export_report,
            "Share",
            "FileSaveAsPdfOrXps",
            "copy",
            dialogue=report_pdf.report_dialogue,
        ),
        Button("Board report", actions.board_report, "Share", "FilePrintPreview", "read", (_SAVE,)),
        Button("Export basis", actions.export_basis, "Share", "ExportTextFile", "read", _EXPORT),
        Button("Help", actions.show_help, "About", "Help", "none"),
        Button("Diagnostics", actions.diagnostics, "About", "Info", "none"),
    )
}


class Reply(NamedTuple):
    """What a host is told of a button's work.

    While it is "running", the message is the progress, and the host calls ``poll`` again. While it
    is "asking", the host puts the panel's ``question``. Once it is "ready", the host presses.
    """

    state: Literal["done", "failed", "running", "asking", "ready"]
    message: str
    opens: str = ""


class Panel:
    """One host's buttons. It runs one job at a time, and never raises."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._running: JobProcess | None = None
        self._watched = 0.0
        self._dialogue: Dialogue | None = None
        self._answers: list[str] = []
        self.question: Question | None = None
        # The name of the button that was pressed last, whose job is the one that may be running.
        self.pressed = ""

    def ask(
        self,
        name: str,
        book: Workbook | None,
        adapted: Callable[[Dialogue], Dialogue] | None = None,
    ) -> Reply:
        """Begin a button's dialogue, which a host may adapt to what it can show."""
        if refusal := self._refusal(name, book):
            return refusal
        button = BUTTONS[name]
        dialogue = (
            button.dialogue(self.session, book) if button.dialogue else in_turn(button.questions)
        )
        self._dialogue = adapted(dialogue) if adapted else dialogue
        return self.answer(None)

    def answer(self, answer: str | None) -> Reply:
        """Take the answer to the question that was put."""
        dialogue, self._dialogue, self.question = self._dialogue, None, None
        if dialogue is None:
            return Reply("failed", "No question is waiting for an answer. Press the button again.")

        def resumed() -> Reply:
            try:
                self.question = next(dialogue) if answer is None else dialogue.send(answer)
            except StopIteration as finished:
                self._answers = finished.value
                return Reply("ready", "")
            self._dialogue = dialogue
            return Reply("asking", self.question.prompt)

        return self._guarded(resumed)

    def press(self, name: str, book: Workbook | None, answers: Sequence[str] | None = ()) -> Reply:
        """Do a button's work, or start it. None stands for the answers of its dialogue."""
        if refusal := self._refusal(name, book):
            return refusal
        given, self._answers = self._answers if answers is None else answers, []
        action, self.pressed = BUTTONS[name].action, name
        try:
            inspect.signature(action).bind(self.session, book, *given)
        except TypeError:
            wanted = ", ".join(list(inspect.signature(action).parameters)[2:]) or "none"
            return Reply("failed", f"The answers that {BUTTONS[name].label} takes are: {wanted}.")
        return self._guarded(lambda: self._begun(name, book, given))

    def _begun(self, name: str, book: Workbook | None, answers: Sequence[str]) -> Outcome | Job:
        button = BUTTONS[name]
        if book and button.is_long and button.is_long(book, *answers):
            given = {"name": name, "answers": list(map(str, answers))}
            return Job("button", given, lambda _, said: Outcome(said), remote.described(book))
        return button.action(self.session, book, *answers)

    def _refusal(self, name: str, book: Workbook | None) -> Reply | None:
        if name not in BUTTONS:
            return Reply("failed", f"There is no button {name!r}. They are: {', '.join(BUTTONS)}.")
        # A macro that the user interrupted has stopped asking after its job, and never will again.
        if time.monotonic() - self._watched > _ABANDONED_SECONDS:
            self.cancel()
        if self._running:
            return Reply("failed", "A job is still running. Wait for it, or press Cancel job.")
        if book is None and BUTTONS[name].book != "none":
            return Reply("failed", "Open a workbook first.")
        return None

    def progress(self, wait: float = 0.2) -> Reply | None:
        """How far the job has come, or None if there is none or it is time to poll."""
        self._watched = time.monotonic()
        if self._running is None or self._running.wants_host(wait):
            return None
        return _under_way(self._running)

    def poll(self, book: Workbook | None, wait: float = 0.2) -> Reply:
        """The running job's progress or, once it has ended, its outcome in ``book``."""
        if reply := self.progress(wait):
            return reply
        if (running := self._running) is None:
            return Reply("done", "Cancelled. Nothing was changed.")
        # While the workbook is in use the job cannot be cancelled, as it may have begun to write.
        self._running = None
        reply = self._guarded(lambda: _served(running, book))
        if reply.state == "running":
            self._running, self._watched = running, time.monotonic()
        else:
            running.stop()
        return reply

    def cancel(self) -> None:
        """Stop the running job, if there is one."""
        running, self._running = self._running, None
        if running:
            running.stop()

    def _guarded(self, work: Callable[[], Outcome | Job | Reply]) -> Reply:
        try:
            outcome = work()
            if isinstance(outcome, Reply):
                return outcome
            if isinstance(outcome, Job):
                self._running, self._watched = JobProcess(outcome), time.monotonic()
                return _under_way(self._running)
        except InputError as error:
            return Reply("failed", _sentence(str(error)))
        except Exception as error:
            # Files are dealt with before any cell is written, so there is nothing to go back from.
            if isinstance(error, OSError) and error.filename:
                return Reply("failed", _sentence(explanation(error)))
            log_fault("A button failed", error)
            return Reply(
                "failed",
                f"The button could not finish ({type(error).__name__}: {error}). {_GO_BACK}",
            )
        return Reply("done", outcome.message, str(outcome.opens or ""))


def _served(process: JobProcess, book: Workbook | None) -> Outcome | Reply:
    """Give a job what it needs of the workbook, and finish it if it has ended."""
    if book:
        process.serve(book)
    if not process.ended:
        return _under_way(process)
    if failure := process.last.get("failure"):
        raise InputError(f"{failure} {_GO_BACK}" if process.server.writing else failure)
    if book:
        process.server.check_unchanged(book)
    return process.job.finish(book, process.last["result"])


def _under_way(process: JobProcess) -> Reply:
    return Reply("running", process.last.get("progress", "Finishing"))


def _sentence(message: str) -> str:
    """A message with a capital first letter, unless it starts with a file's name."""
    first = message.partition(" ")[0]
    return message[0].upper() + message[1:] if first.isalpha() else message
