"""Keeping the warnings of ranges that are read on the way to another result.

A curve or a list of members can be given to a function as a range. It then has
no handle of its own to show its warnings.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xlmort as xm
from xlmort.actuarial.interest import Curve
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, Finding, Severity, worst_first
from xlmort.tables import Tabular

# The latest warnings of ranges behind results that are plain numbers, newest first.
UNSHOWN_WARNINGS: deque[str] = deque(maxlen=50)


def range_warnings(ranges: Mapping[str, Any]) -> list[Finding]:
    """The warnings of the curves and members among some arguments that were given as ranges."""
    findings: list[Finding] = []
    for name, value in ranges.items():
        if isinstance(value, Curve):
            findings += value.warnings
        elif name == "members":
            findings += xm.read_members(value).warnings
    return findings


def with_range_warnings(function: str, result: Any, ranges: Mapping[str, Any]) -> Any:
    """The result of a function, holding the warnings of the ranges that it was given.

    A number cannot hold a warning. It is refused if a range is unusable. MORT_ERRORS lists what is
    doubtful in a range, and any part of one that was left out.
    """
    if isinstance(result, xm.Report):
        # A study has read any members itself, and a long list should not be read twice.
        curves = {name: value for name, value in ranges.items() if name != "members"}
        lost = [finding for finding in range_warnings(curves) if finding not in result.warnings]
        return replace(result, warnings=(*result.warnings, *lost)) if lost else result
    if isinstance(result, Tabular):
        return result
    for finding in worst_first(range_warnings(ranges)):
        if finding.severity is Severity.UNUSABLE:
            raise InputError(f"a range is unusable. {finding}")
        if finding.severity is Severity.NOTE and finding.code != LEFT_OUT:
            continue
        line = f"{function} gave a result, with a warning ({finding.severity}): {finding}"
        if line not in UNSHOWN_WARNINGS:
            UNSHOWN_WARNINGS.appendleft(line)
    return result
