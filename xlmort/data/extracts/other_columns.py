"""The columns of an extract that have no standard meaning: rating factors, and what is not kept."""

from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.arrays import Flags
from xlmort.data.extracts.mapping import (
    FACTOR,
    FACTOR_PREFIX,
    MEANINGS,
    factor_name,
    kind_of_unused,
    may_be_a_benefit,
    meaning_of,
    tranche_name,
)
from xlmort.data.intake.account import Account, examples
from xlmort.data.intake.member_lists.headings import Heading
from xlmort.data.intake.member_lists.money import split_currency
from xlmort.data.intake.member_lists.tables import NEGATIVE, POSITIVE, has_values, is_nothing
from xlmort.data.intake.spelling import shown_by, spelt
from xlmort.data.people import Columns, label_of
from xlmort.findings import LEFT_OUT, doubtful, note
from xlmort.names import key


def read_factors(read: Columns, gone: Flags, left_service: Flags) -> dict[str, Any]:
    """The possible rating factors, once every column that may be something else is queried.

    ``gone`` marks those who have died or left, and ``left_service`` those who are not active.
    """
    read.check_unused(gone, left_service, valuing=True)
    tables, unused = [], {}
    benefits: dict[str, None] = {}
    for table in read.tables:
        used = dict(table.used)
        for j in (j for j in table.unused() if has_values(table.cells[j])):
            kind, name = kind_of_unused(table, j), factor_name(table.label(j))
            taken = {*MEANINGS, *(meaning_of(heading.name) for heading in used.values())}
            if kind in (FACTOR, "other") and may_be_a_benefit(table, j):
                benefits[table.label(j)] = None
            if kind == FACTOR and name not in taken:
                used[j] = Heading(FACTOR_PREFIX + name, table.texts[j])
            else:
                unused[table.label(j)] = "other" if j in table.waived else kind
        tables.append(replace(table, used=dict(sorted(used.items()))))
    others = tuple(part for part in read.roster.account.unused if part.kind != "column")
    personal = [label for label, kind in unused.items() if kind == "personal"]
    account = Account(read.name, others).mentioning("column", *personal)
    account = account.leaving("column", *(label for label in unused if label not in personal))
    read.use(replace(read.roster, tables=tuple(tables), account=account))
    if benefits:
        first = next(iter(benefits))
        read.warnings.append(
            doubtful(
                f"In {read.name}, amounts that may be benefits are not valued: "
                f"{examples(map(repr, benefits), 12)}. To count a column as a tranche, map it as "
                f"in columns={first}: pension_{tranche_name(first)}; otherwise map it to factor or "
                "to ignore.",
                LEFT_OUT,
            )
        )
    if personal:
        text = f"In {read.name}, what may identify a person is not kept"
        listed = examples(map(repr, personal), 12)
        advice = "To keep a column as a rating factor, map it to factor with the option columns."
        read.warnings.append(note(f"{text}: {listed}. {advice}", LEFT_OUT))
    _ask_for_entry_dates(read, [label for label, kind in unused.items() if kind == "date"], gone)
    names = (heading.name for table in tables for heading in table.used.values())
    return {
        meaning_of(name): _factor(read, name)
        for name in dict.fromkeys(names)
        if name.startswith(FACTOR_PREFIX) and read.given(name).any()
    }


def _ask_for_entry_dates(read: Columns, unused_dates: list[str], gone: Flags) -> None:
    """Warn that time before entry would count as survived, if the extract has any experience."""
    if "entry_date" in read or not gone.any():
        return
    advice = "Add a column of the dates from which a death would have been recorded"
    if unused_dates:
        advice = f"If {unused_dates[0]!r} gives it, set columns={unused_dates[0]}: entry_date"
    read.warnings.append(
        doubtful(
            f"In {read.name}, there is no entry_date, so everyone counts as observed from the "
            f"start of any study, which understates mortality if some joined later. {advice}."
        )
    )


def _factor(read: Columns, name: str) -> Any:
    """A column as "Y" and "N", or else as numbers if it holds nothing else, or else as text."""
    codes, cells = read.distinct(name)
    if read.is_numeric(name) and not set(cells) <= {0, 1}:
        return np.array([*cells, np.nan], dtype=np.float64)[codes]
    # A label such as "None" is a level of a factor, and not a mark for no value.
    labels = [
        "" if is_nothing(cell) and key(cell) not in ("none", "nil") else label_of(cell)
        for cell in cells
    ]
    if {key(label) for label in labels if label} <= POSITIVE | NEGATIVE:
        labels = [label and ("Y" if key(label) in POSITIVE else "N") for label in labels]
    elif (numbers := _numbers(read, cells, labels)) is not None:
        return np.array([*numbers, np.nan], dtype=np.float64)[codes]
    # Labels that differ only in case are one level, under the spelling that sorts first.
    spellings = {label.casefold(): label for label in sorted(labels, reverse=True)}
    return np.array([*(spellings[label.casefold()] for label in labels), ""], dtype=object)[codes]


def _numbers(read: Columns, cells: list[Any], labels: list[str]) -> list[float] | None:
    bare = [split_currency(cell)[0] for cell in cells]
    mark = read.options.decimal or read.roster.decimal or shown_by(bare) or "."
    numbers = []
    for cell, label in zip(bare, labels, strict=True):
        if (number := spelt(cell, mark) if label else np.nan) is None:
            return None
        numbers.append(number)
    return numbers
