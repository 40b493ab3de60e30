"""Text that stands above some of a table's columns, and tells columns with one heading apart."""

from collections.abc import Mapping, Sequence
from typing import Any

from xlmort.data.intake.labels import TOTAL, dimension_of, is_total, subjects_of
from xlmort.data.intake.mapping import is_ignored
from xlmort.data.intake.sheets import Rows, is_empty
from xlmort.data.intake.suggestions import Hint, suggested

# For each column of numbers, what its headings mean, such as {"measure": "deaths", "sex": "male"}.
Values = dict[int, dict[str, Any]]


def spread(row: Sequence[Any], columns: Sequence[int]) -> dict[int, str]:
    """The text that stands over each column: that in its own place, or the nearest to its left."""
    placed = {j: cell for j, cell in enumerate(row) if not is_empty(cell)}
    nearest = {j: max((i for i in placed if i <= j), default=None) for j in columns}
    return {
        j: f"{cell:g}" if isinstance(cell, float) else str(cell)
        for j, i in nearest.items()
        if i is not None and not dimension_of(cell := placed[i]) and not is_ignored(cell)
    }


def repeated(values: Mapping[int, Mapping[str, Any]]) -> list[int]:
    """The columns whose headings mean the same as another column's."""
    identities = {j: frozenset(meaning.items()) for j, meaning in values.items()}
    listed = list(identities.values())
    if len(set(listed)) == len(listed):
        return []
    return [j for j, identity in identities.items() if listed.count(identity) > 1]


def not_observed(values: Values, rows: Rows) -> list[int]:
    """The columns of deaths that stand under a word such as Expected."""
    deaths = [j for j, meaning in values.items() if meaning.get("measure") == "deaths"]
    return [
        j
        for row in rows
        for j in deaths
        if 0 < j < len(row)
        and suggested(row[j], Hint.EXPECTED)
        and (is_empty(row[0]) or len(str(row[j]).split()) == 1)
        and "actual" not in str(row[j]).lower()
    ]


def told_apart_by(rows: Rows, values: Values) -> Values:
    """The columns, with the sex, year or group that the rows above give them.

    A title that commas have split may also stand over the columns. So a row counts only if the
    headings need it, or if it has a blank corner and names both sexes.
    """
    for what, label_in in (("sex", _sex_in), ("year", _year_in), ("group", str.strip)):
        for row in reversed(rows):
            lacking = [j for j, meaning in values.items() if what not in meaning]
            needed = [j for j in repeated(values) if j in lacking]
            if not needed and not (what == "sex" and len(row) and is_empty(row[0])):
                continue
            labels = {j: label_in(text) for j, text in spread(row, lacking).items()}
            given = {labels.get(j) for j in needed or lacking}
            if len(given) > 1 and None not in given:
                values = {
                    j: meaning | {what: labels[j]} if labels.get(j) else meaning
                    for j, meaning in values.items()
                }
    return values


def _sex_in(text: str) -> str | None:
    sexes = {hint.meaning for hint in suggested(text, Hint.SEX)}
    if suggested(text, Hint.DEPENDANTS):
        return None
    if len(sexes) > 1 or sexes == {"both"} or (not sexes and is_total(text)):
        return TOTAL
    return next(iter(sexes), None)


def _year_in(text: str) -> Any:
    years = subjects_of(text).get("year", set())
    return next(iter(years)) if len(years) == 1 else None
