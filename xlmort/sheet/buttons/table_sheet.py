"""A template's Table sheet: q by age, with a column for each sex."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from xlmort.data.intake.labels import dimension_of
from xlmort.sheet.changes import Changes, named_area, to_grid
from xlmort.sheet.port import Workbook
from xlmort.strata import SEXES, sex_of


def takes(book: Workbook, table: pd.DataFrame) -> bool:
    """Whether there is such a sheet, and the table is by sex and age alone."""
    return bool(book.area("input_table")) and list(table) == ["sex", "age", "q"]


def _as_numbers(ages: pd.Index) -> pd.Index:
    return pd.Index(pd.to_numeric(ages.to_series(), errors="coerce"))


def holding(book: Workbook, table: pd.DataFrame, name: str) -> tuple[Changes, list[str]]:
    """The writes that replace the table's sexes, and any sex that is kept.

    Tables are often published with a file for each sex.
    """
    area, caption = named_area(book, "input_table"), book.area("source_table")
    grid, below = book.read(area), caption.row - area.row + 1 if caption else 0
    top = next((i for i, row in enumerate(grid) if "age" in map(dimension_of, row)), below)
    new = table.pivot(index="age", columns="sex", values="q")
    rates: dict[Hashable, dict[Any, Any]] = {sex: new[sex].to_dict() for sex in new}
    kept: list[str] = []
    for headings in grid[top : top + 1]:
        ages = next((j for j, cell in enumerate(headings) if dimension_of(cell) == "age"), 0)
        for j, sex in enumerate(map(sex_of, headings)):
            on_sheet = {row[ages]: row[j] for row in grid[top + 1 :] if row[j] is not None}
            if sex and on_sheet and sex not in rates:
                rates[sex] = on_sheet
                kept.append(sex)
    both = pd.DataFrame(rates).sort_index(key=_as_numbers)
    both = both[[sex for sex in SEXES if sex in both]]
    rows = to_grid([["age", *both], *both.reset_index().to_numpy(dtype=object).tolist()])
    changes = Changes()
    changes.write(area.part(top, 0, max(len(rows), len(grid) - top), area.columns), rows)
    if caption and top >= below:
        changes.write(caption, [[f"Last imported: {name}."]])
    if options := book.area("table_options"):
        changes.write(options, [[None]])
    return changes, kept
