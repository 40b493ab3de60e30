"""Checking the inputs that a workbook holds."""

from collections.abc import Iterable, Mapping
from typing import Any

from xlmort.data.checks import check
from xlmort.data.experience import Experience
from xlmort.data.extracts.records import Records
from xlmort.data.intake.sheets import Sheet
from xlmort.data.samples.mixing import own_data
from xlmort.errors import InputError
from xlmort.findings import Finding, note, worst_first
from xlmort.names import counted
from xlmort.report import Report
from xlmort.sheet.annual_update import inputs
from xlmort.sheet.annual_update.lists import ListSheet
from xlmort.sheet.annual_update.scheme_inputs import SchemeSheets, takes_records
from xlmort.sheet.buttons.split_sheets import SplitSheet
from xlmort.sheet.changes import read_value
from xlmort.sheet.files import AUDIT, check_source, records_report, summary_report
from xlmort.sheet.pasted import Pasted
from xlmort.sheet.port import Workbook
from xlmort.sheet.reading_options import with_advice
from xlmort.studies.annual_update.scheme_inputs import SchemeInputs
from xlmort.studies.annual_update.setting_checks import checked_settings

_SHEETS_OF_DEATHS = ("data", "reference", "groups", "deaths", "causes")


def is_template(book: Workbook) -> bool:
    """Whether it has an input sheet for deaths or records, as each template for files has."""
    return takes_records(book) or any(book.area(f"input_{kind}") for kind in _SHEETS_OF_DEATHS)


def check_workbook(book: Workbook) -> Report:
    """Check a template's input sheets or, in any other workbook, the selected table."""
    if book.area("xlmort_template"):
        return _check_annual_update(book)
    if is_template(book):
        return _check_live_template(book)
    if (selected := book.selection()) is None or selected.rows < 2:
        raise InputError(
            f"{book.name} is not an xlmort template. In a spreadsheet, select a table of deaths "
            "and exposures, or of members, with its headings, and check again."
        )
    rows = book.read(selected)
    table = Sheet(f"the table at {selected.cell()}", lambda: rows, selected.cell)
    try:
        return check_source(table, None, None, {})
    except InputError as error:
        advice = "Options go in the last argument of MORT_DATA, MORT_MEMBERS or MORT_BASIS."
        raise with_advice(error, advice) from None


def _check_annual_update(book: Workbook) -> Report:
    inputs.check_ours(book)
    populations = inputs.read_populations(book)
    inputs.read_settings(book, bool(populations.curve))
    sheets = {
        kind: getattr(populations, kind) for kind in ("data", "reference", "members", "curve")
    }
    return _combined(book, sheets | _scheme_contents(populations.scheme), populations.warnings)


def _scheme_contents(scheme: SchemeInputs) -> dict[str, Any]:
    return {"records": scheme.records, "table": scheme.standard, "inflation": scheme.inflation}


def _check_live_template(book: Workbook) -> Report:
    populations: dict[str, Experience | None] = {}
    if split := SplitSheet.find(book):
        populations[split.area.sheet] = split.experience()
    for kind in ("data", "reference"):
        if book.area(f"input_{kind}"):
            pasted = Pasted.read(book, kind)
            populations[pasted.area.sheet] = pasted.experience(f"the {pasted.area.sheet} sheet")
    sheets: dict[str, Any] = {name: data and own_data(data) for name, data in populations.items()}
    warnings = []
    for kind in ("members", "curve"):
        if book.area(f"input_{kind}"):
            sheet = ListSheet.read(book, kind)
            name = f"the {sheet.area.sheet} sheet"
            users_rows = sheet.contents_without_sample(name)
            sheets[sheet.area.sheet] = users_rows or sheet.contents(name)
            if sheet.sample_rows:
                count = counted(len(sheet.sample_rows), "row")
                warnings.append(note(f"The {sheet.area.sheet} sheet holds {count} of sample data."))
    if scheme_sheets := SchemeSheets.read(book):
        names = ("dead_amounts", "dead_revaluation")
        stated = {name: read_value(book, f"setting_{name}") for name in names}
        scheme, about_sheets = scheme_sheets.contents(checked_settings(stated, has_curve=True))
        sheets |= _scheme_contents(scheme)
        warnings += about_sheets
    if not any(sheets.values()):
        what = "records" if scheme_sheets else "deaths and exposures"
        raise InputError(f"{book.name} holds no {what} to check.")
    return _combined(book, sheets, warnings)


def _combined(book: Workbook, sheets: Mapping[str, Any], warnings: Iterable[Finding]) -> Report:
    """The checks of a workbook's sheets as one report."""
    checks = {sheet: _check_of(contents, sheet) for sheet, contents in sheets.items() if contents}
    headlines = {
        f"{sheet}: {item}": value
        for sheet, report in checks.items()
        for item, value in report.headlines.items()
    }
    totals = {
        f"{sheet.lower()}_totals": report.table("totals")
        for sheet, report in checks.items()
        if "totals" in report.frames
    }
    for report in checks.values():
        if AUDIT in report.frames:
            totals[AUDIT] = report.table(AUDIT)
    every = [*warnings, *(warning for report in checks.values() for warning in report.warnings)]
    return Report(f"Check of {book.name}", headlines, totals, worst_first(every))


def _check_of(contents: Any, sheet: str) -> Report:
    if isinstance(contents, Experience):
        return check(contents)
    if isinstance(contents, Records):
        return records_report(contents)
    return summary_report(contents, sheet)


def audit_in_words(report: Report) -> list[str]:
    """The audit of any member records in a check, as one paragraph for a dialog."""
    if AUDIT not in report.frames:
        return []
    audit = report.table(AUDIT)
    passed = audit["severity"] == "passed"
    lines = [f"The audit of the records: {passed.sum()} of {len(audit)} checks found nothing."]
    for name, count, severity in audit[~passed].itertuples(index=False):
        lines.append(f"{name}: {count:,} ({severity})" if count else f"{name}: {severity}")
    return ["\n".join(lines)]
