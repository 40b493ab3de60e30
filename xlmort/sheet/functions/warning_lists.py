"""MORT_WARNINGS: the warnings of one handle, or of all the handles behind an answer."""

import functools
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

import xlmort as xm
from xlmort.arguments import whole_number
from xlmort.findings import Finding, Severity, doubtful, graded, has, worst, worst_first
from xlmort.names import choose, counted
from xlmort.sheet.functions.arguments import Handles
from xlmort.sheet.functions.results import LONGEST_LINE, names_no_sex
from xlmort.sheet.layout.marks import severity_label
from xlmort.strata import sex_name
from xlmort.types import Sex

NO_SEX = "no-sex"
# The characters in a line of a list that has a fixed number of rows.
LINE_WIDTH = 110
_FEWEST_ROWS, _MOST_ROWS = 2, 10_000
_SAME_FOR_EITHER_SEX = doubtful(
    "These rates name no sex, so women and men get the same figures. Add a column for the sex, or "
    "say which it is with the reading option sex=female or sex=male.",
    NO_SEX,
)


def warnings(
    handle: Handles, severity: str | None = None, sex: Sex | None = None, rows: int | None = None
) -> list[str] | pd.DataFrame:
    """What to know about any data, fit, basis, simulation or report, a warning to a row.

    handle: A handle; or a range of several, with a label to the left of each if you wish.
    severity: "note" lists every warning beside its severity, the worst first. "doubtful" leaves
        out the notes, and "unusable" lists only those.
    sex: The sex that is being valued. Data and bases that name no sex are then doubtful.
    rows: Fit the list, with its severities, into this many short rows under its headings. The last
        row says how many warnings do not fit.
    """
    handles = handle if isinstance(handle, Mapping) else {"": [handle]}
    findings = _gathered(handles, None if sex is None else sex_name(sex))
    if severity is None and rows is None:
        return list(findings) or ["No warnings."]
    least = Severity(choose(severity or Severity.NOTE, map(str, Severity), "severity"))
    kept = [finding for finding in worst_first(findings) if finding.severity >= least]
    if rows is None:
        lines = [
            (severity_label(finding.severity), line)
            for finding in kept
            for line in textwrap.wrap(finding, LONGEST_LINE)
        ]
    else:
        lines = _fitted_into(kept, whole_number(rows, "rows", _FEWEST_ROWS, _MOST_ROWS))
    return pd.DataFrame(lines, columns=["severity", "warning"], dtype=object)


def _gathered(handles: Mapping[str, Sequence[Any]], sex: Sex | None) -> list[Finding]:
    """Each warning once, under the label of the first handle that has it."""
    labelled: dict[str, Finding] = {}
    for label, results in handles.items():
        for result in results:
            findings = list(graded(result.warnings))
            already_doubted = has([*labelled.values(), *findings], NO_SEX)
            if sex is not None and names_no_sex(result) and not already_doubted:
                findings.append(_SAME_FOR_EITHER_SEX)
            for finding in findings:
                earlier = labelled.get(finding)
                # The same words can be a note on a basis and doubtful on its simulation.
                if earlier is None or finding.severity > earlier.severity:
                    labelled[finding] = finding.prefixed(f"{label}: " if label else "")
    return list(labelled.values())


def _fitted_into(findings: Sequence[Finding], rows: int) -> list[tuple[str, str]]:
    """Exactly so many rows. The last is kept for saying what the others have no room for."""
    lines: list[tuple[str, str]] = []
    last_row = ("", "")
    for shown, finding in enumerate(findings):
        first, *rest = textwrap.wrap(finding, LINE_WIDTH) or [""]
        wrapped = [(severity_label(finding.severity), first), *(("", line) for line in rest)]
        if len(lines) + len(wrapped) < rows:
            lines += wrapped
            continue
        if lines:
            unshown, words = findings[shown:], ""
        else:
            # The worst warning is shown as far as it goes, however long it is.
            lines, unshown, words = wrapped[: rows - 1], findings[1:], "... (This is cut short.) "
        if unshown:
            words += f"No room for {counted(len(unshown), 'more warning')}."
        last_row = (severity_label(worst(unshown)) if unshown else "", words.strip())
        break
    return [*lines, *[("", "")] * (rows - 1 - len(lines)), last_row]


@functools.wraps(xm.own_data)
def own_data(*arguments: Any, **keywords: Any) -> Any:
    """The Python function, which here also doubts data that name no sex.

    Every live template reads its data through this, and then values a stated sex on them. The
    warning reaches the answer even in a workbook whose formulas read only its first five columns.
    """
    data = xm.own_data(*arguments, **keywords)
    if not isinstance(data, xm.Experience) or data.sexes or has(data.warnings, NO_SEX):
        return data
    finding = doubtful(
        "The data name no sex, so women and men get the same figures. Add a column headed sex. "
        "If there is one already, move it to the left, into the columns that are read.",
        NO_SEX,
    )
    return replace(data, warnings=(finding, *data.warnings))
