"""Keeping the warnings of ranges that are read on the way to another result.

A curve or a list of members can be given to a function as a range. It then has
no handle of its own to show its warnings.
"""

import dataclasses
from collections import deque
from collections.abc import Mapping
from typing import Any

import xlmort as xm
from xlmort.actuarial.interest import Curve
from xlmort.errors import InputError
from xlmort.findings import Finding, Severity, graded, worst_first
from xlmort.tables import Tabular

# The latest warnings of ranges behind results that are plain numbers, newest first.
UNSHOWN_WARNINGS: deque[str] = deque(maxlen=50)


def with_range_warnings(function: str, result: Any, ranges: Mapping[str, Any]) -> Any:
    """The result of a function, holding the warnings of the ranges that it was given.

    A number cannot hold a warning. It is refused if a range is unusable, and lesser warnings are
    kept for MORT_ERRORS.
    """
    is_handle = isinstance(result, Tabular)
    findings: list[Finding] = []
    for name, value in ranges.items():
        if isinstance(value, Curve):
            findings += graded(value.warnings)
        elif name == "members" and not is_handle:
            # A study reads the members itself, and has their warnings already.
            findings += graded(xm.read_members(value).warnings)
    if is_handle:
        missing = [finding for finding in worst_first(findings) if finding not in result.warnings]
        return _with_warnings(result, missing) if missing else result
    for finding in worst_first(findings):
        if finding.severity is Severity.UNUSABLE:
            raise InputError(f"a range is unusable. {finding}")
        line = f"{function} gave a result, with a warning ({finding.severity}): {finding}"
        if line not in UNSHOWN_WARNINGS:
            UNSHOWN_WARNINGS.appendleft(line)
    return result


def _with_warnings(result: Any, findings: list[Finding]) -> Any:
    return dataclasses.replace(result, warnings=(*result.warnings, *findings))
