"""The sentences and tables that the first edition worded differently from today's.

They are kept to verify the workbooks that it made, and must not be changed.
"""

from xlmort.findings import NOT_CREDIBLE, Severity
from xlmort.names import counted
from xlmort.sheet.changes import wrapped
from xlmort.sheet.port import Grid
from xlmort.studies.annual_update.record import Record


def checks_grid(record: Record) -> Grid:
    """The top of Checks. The rows that follow, on what was read, were not recorded."""
    warnings = [["Warning", text] for text in record.basis.warnings]
    return wrapped([["Kind", "Finding"], *(warnings or [["Passed", "No warnings."]])], 205)


def status(record: Record) -> str:
    """The line at the top of Start and Summary."""
    parts, warnings = [f"{record.status}."], record.basis.warnings
    if not record.converged:
        parts.append("The fit DID NOT CONVERGE: do not use these figures.")
    if any((w.severity, w.code) == (Severity.UNUSABLE, NOT_CREDIBLE) for w in warnings):
        parts.append("The forecast is NOT CREDIBLE: do not use these figures.")
    if record.sample:
        parts.append("SAMPLE DATA: the fund is simulated, and this is not a real result.")
    if warnings:
        parts.append(f"See {counted(len(warnings), 'warning')} on the Checks sheet.")
    return " ".join(parts)


def label(record: Record) -> str:
    """The line that heads every other sheet of results."""
    failed = "" if record.converged else " DID NOT CONVERGE."
    return f"Data to {record.year} for {record.population}. {record.status}.{failed}"
