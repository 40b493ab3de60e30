"""Warnings about the unused columns of a list of members that may hold benefits."""

import re
from typing import Any

import numpy as np
import pandas as pd

from xlmort.data.intake.member_lists.headings import heading_of
from xlmort.data.intake.member_lists.money import rough_amounts
from xlmort.data.intake.member_lists.options import PERIODS_IN_A_YEAR, YEAR
from xlmort.data.intake.member_lists.tables import (
    FEW_LABELS,
    NEGATIVE,
    POSITIVE,
    SAMPLE,
    Table,
    labels_in,
    texts_in,
)
from xlmort.findings import LEFT_OUT, Finding, doubtful
from xlmort.names import key, words

# Headings, as plain words between spaces.
_MARRIED = re.compile(r"(proportion|prob\w*|percent\w*) married")
_OF_BENEFITS = {
    "escalation": r"\b(increases?|escalat\w*|esc|index\w*|revalu\w*|cpi|rpi|lpi|cola)\b",
    "guarantee": r"\b(guarantee\w*|gtee|years certain|certain period)\b",
    "spouse_share": r"\b(spouses?|widow\w*|depend[ae]nts?|reversion\w*|survivors?|joint|partner)\b",
    "start_age": r"\b(retire\w*|ret age|nrd|commenc\w+|start\w*|vesting|defer\w*|in payment)\b",
    "mortality_factor": r"\b(mortality|age rating|loading)\b",
}
_OF_PENSIONS = re.compile(r"\b(pensions?|annuity|rente|pensioen|gmp|tranche|bridging)\b")
_NOT_OF_AMOUNTS = re.compile(
    r"\b(date|age|no|number|id|ref|type|code|year|scheme|fund|service|factor|at retirement)\b"
)
_NOT_A_BENEFIT = re.compile(
    r"name|salary|address|pension at|reason|\b(id|ref|no|number|last)\b|^index$"
)

# Text in cells.
_JOINT_LIFE = re.compile(r"(?i)\bj ?& ?s\b|\bjoint[ -](and |& )?(life|survivor)")
_CERTAIN = re.compile(r"(?i)\bc ?& ?[lc]\b|\bcertain (and|&) (life|continuous)|\byears? certain")
_PAST_RETIREMENT = re.compile(r"(?i)normal|early|late|ill|health|disab|redundan")


def unused_benefits(table: Table, places: list[int]) -> list[Finding]:
    """A warning for each of these unused columns that may be a pension or one of its terms."""
    warnings, amounts = [], []
    for j in places:
        heading, column, label = " ".join(words(table.texts[j])), table.cells[j], table.label(j)
        if _is_an_amount(table.texts[j], heading, column):
            amounts.append(j)
            continue
        if table.has_spouses and _MARRIED.search(heading):
            advice = "so every spouse is taken to exist. Multiply the spouses' shares by it, and"
        elif name := _benefit(table, heading, column):
            advice = f"but may bear on the benefits. If it does, give that as {name}; if not,"
        else:
            continue
        text = f"In {table.where}, the column {label!r} is not used, {advice}"
        warnings.append(doubtful(f"{text} set the option columns={label}: ignore.", LEFT_OUT))
    return warnings + _other_amounts(table, amounts)


def _is_an_amount(text: str, heading: str, column: pd.Series) -> bool:
    known = heading_of(text)
    if known:
        return known.name == "pension"
    if not _OF_PENSIONS.search(heading) or _NOT_OF_AMOUNTS.search(heading):
        return False
    if any(re.search(pattern, heading) for pattern in _OF_BENEFITS.values()):
        return False
    return bool(np.nansum(rough_amounts(column.iloc[:SAMPLE])) > 0)


def _benefit(table: Table, heading: str, column: pd.Series) -> str | None:
    """The column of ours that an unused one may stand for, if the table lacks it."""
    if _NOT_A_BENEFIT.search(heading) or all(key(cell) in NEGATIVE for cell in labels_in(column)):
        return None
    texts = " ".join(texts_in(column)[:FEW_LABELS])
    names = [name for name, pattern in _OF_BENEFITS.items() if re.search(pattern, heading)]
    names += ["spouse_share"] if _JOINT_LIFE.search(texts) else []
    names += ["guarantee"] if _CERTAIN.search(texts) else []
    if not names:
        return None
    if (name := names[0]) == "start_age":
        given = name in table or "normal_retirement_age" in table
        return None if given or not _may_defer(table, heading, column) else name
    return None if name in table or (name == "spouse_share" and table.has_spouses) else name


def _may_defer(table: Table, heading: str, column: pd.Series) -> bool:
    """Whether it may hold a retirement that is still to come, as a date, an age or a yes or no."""
    labels, this_year = labels_in(column), pd.Timestamp.today().year
    if all(years := [_year_in(cell) for cell in labels]):
        return max(years) >= this_year
    if (answers := set(map(key, labels))) <= POSITIVE | NEGATIVE:
        return "defer" in heading or bool(answers & NEGATIVE)
    starts = rough_amounts(column.iloc[:SAMPLE])
    if np.isnan(starts).all():
        return not all(_PAST_RETIREMENT.search(str(cell)) for cell in labels)
    if (ages := table.column("age")) is not None:
        reached = rough_amounts(ages.iloc[:SAMPLE])
    elif (born := table.column("birth_date")) is not None:
        reached = np.array([this_year - 1 - (_year_in(c) or this_year) for c in born[:SAMPLE]])
    else:
        return True
    return bool((starts > reached).any())


def _year_in(cell: Any) -> int:
    """The year in a date, or 0."""
    year = re.search(r"\b(?:19|20)\d\d", str(cell))
    return int(year[0]) if year else 0


def _other_amounts(table: Table, places: list[int]) -> list[Finding]:
    """A warning of further amounts of pension, unless they only restate the pension."""
    column, pension_heading = table.column("pension"), table.heading("pension")
    # The reader of an extract with tranches looks for further amounts itself.
    if not places or column is None or pension_heading is None or "+" in pension_heading.name:
        return []
    pension = np.nan_to_num(rough_amounts(column.iloc[:SAMPLE]))
    amounts = {j: np.nan_to_num(rough_amounts(table.cells[j].iloc[:SAMPLE])) for j in places}

    def restates(j: int) -> bool:
        other = heading_of(table.texts[j])
        times = [PERIODS_IN_A_YEAR[(h and h.period) or YEAR] for h in (pension_heading, other)]
        ratio = times[0] / times[1]
        return bool(np.allclose(amounts[j], pension * ratio, rtol=1e-3, atol=1))

    if not (others := [j for j in places if not restates(j)]):
        return []
    listed = ", ".join(repr(table.label(j)) for j in others)
    ignored = ", ".join(f"{table.label(j)}: ignore" for j in others)
    if np.allclose(sum(amounts[j] for j in others), pension, rtol=1e-3, atol=len(others)):
        text = (
            f"the parts {listed} add up to the pension, which is valued as one amount. If the "
            "parts rise at different rates, give each a row and an escalation of its own; if not"
        )
    else:
        text = (
            f"only {pension_heading.text!r} is valued, and not {listed}. To add a column to the "
            "pension, map both to pension with the option columns; to leave it out"
        )
    return [doubtful(f"In {table.where}, {text}, set the option columns={ignored}.", LEFT_OUT)]
