"""Export report: a workbook's result sheets as a PDF.

A sheet's tab says what it is, in every version of the templates and on the sheets that buttons add:
dark blue for results, amber for inputs, and grey for details.
"""

import re
from pathlib import Path, PureWindowsPath

from xlmort.errors import InputError
from xlmort.files import check_new, write_atomically
from xlmort.sheet.buttons.outcome import Outcome, Session
from xlmort.sheet.buttons.questions import Dialogue, ask_new_file, confirm
from xlmort.sheet.drawing import LiveWorkbook, live
from xlmort.sheet.layout import look
from xlmort.sheet.port import Workbook

# The sheets of rates by age that the templates colour as results, and any copies of them.
RATE_TABLES = re.compile(r"(mu|q)( .*)?|(Base table|Table|Rates)( \(?\d+\)?)?")
_WARNINGS = re.compile(r"Warnings( \d+)?")


def result_sheets(book: LiveWorkbook) -> list[str]:
    """The sheets of a report. The warnings go with the results that they qualify."""
    # A template's Start sheet holds instructions, but that of a study holds its answer.
    instructions = None if book.area("report_title") else "Start"
    tabs = [tab for tab in book.tabs() if tab.visible and tab.name != instructions]
    results = {
        tab.name
        for tab in tabs
        if tab.colour == look.TAB_COLOURS["result"] and not RATE_TABLES.fullmatch(tab.name)
    }
    if not results:
        raise InputError(
            f"{book.name} has no result sheets. Those are the sheets with dark blue tabs that a "
            "template, New analysis, Insert table and Insert chart make."
        )
    return [
        tab.name
        for tab in tabs
        if tab.name in results
        or (tab.colour == look.TAB_COLOURS["detail"] and _WARNINGS.fullmatch(tab.name))
    ]


def report_dialogue(session: Session, workbook: Workbook) -> Dialogue:
    """Say which sheets the report will have, and ask for its name."""
    book = live(workbook, "Export report")
    sheets = result_sheets(book)
    prompt = f"The report will hold these sheets: {', '.join(sheets)}."
    if others := [tab.name for tab in book.tabs() if tab.visible and tab.name not in sheets]:
        prompt += f"\n\nIt leaves out: {', '.join(others)}."
    yield from confirm(prompt)
    name = f"{PureWindowsPath(book.name).stem} report.pdf"
    return [(yield from ask_new_file("Name the PDF", name))]


def export_report(session: Session, workbook: Workbook, target: str | Path) -> Outcome:
    """Write the result sheets, without inputs or tables of rates, to a PDF."""
    book = live(workbook, "Export report")
    path = Path(target)
    path = path if path.suffix.lower() == ".pdf" else path.with_name(f"{path.name}.pdf")
    check_new(path)
    sheets = result_sheets(book)
    write_atomically(path, book.pdf(sheets))
    return Outcome(f"Wrote {path}. It holds {', '.join(sheets)}.")
