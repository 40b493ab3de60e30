"""Finding every table with a row per person in a source, and accounting for the rest of it."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.data.intake.account import Account, examples
from xlmort.data.intake.member_lists.headings import Pairs, is_called
from xlmort.data.intake.member_lists.layout import (
    Layout,
    frame_layout,
    heading_row,
    looks_like_a_person,
    names_in,
    notes_about_lists,
    sheet_layout,
)
from xlmort.data.intake.member_lists.money import rough_amounts
from xlmort.data.intake.member_lists.options import ListOptions
from xlmort.data.intake.member_lists.status_words import names_a_part
from xlmort.data.intake.member_lists.tables import Table, has_values
from xlmort.data.intake.member_lists.totals import Total, without_totals
from xlmort.data.intake.sheets import Sheet, filled
from xlmort.data.intake.sources import opened
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.names import words

__all__ = ["Roster", "heading_row", "lists_people"]

_ROWS_SEARCHED = 200
# A sheet with such a name may list the same lives at another date, or lives that are not real.
_ANOTHER_VERSION = re.compile(
    r"\b(old|new|prior|previous|last|backup|copy|archived?|draft|example|sample|test|template"
    r"|(19|20)\d\d)\b"
)


@dataclass(frozen=True, eq=False)
class Roster:
    """The tables of people in one source, which together make one list.

    ``notes`` are the lines of text on its other sheets. ``points`` is as for a Sheet, and
    ``decimal`` is a mark that has been seen already.
    """

    name: str
    tables: tuple[Table, ...]
    account: Account
    notes: tuple[str, ...] = ()
    points: bool = True
    decimal: str | None = None
    warnings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, source: Any, known: Collection[str], options: ListOptions) -> "Roster":
        """Read a DataFrame, a Sheet or a file. ``known`` names the columns that are wanted."""
        if isinstance(source, pd.DataFrame):
            roster = _joined("the table", [frame_layout(source, known, options)])
        else:
            roster = _from_sheets(source, known, options)
        for heading, _ in options.columns:
            texts = [(j, text) for table in roster.tables for j, text in enumerate(table.texts)]
            if not any(is_called(text, j, heading) for j, text in texts):
                listed = examples(dict.fromkeys(text for _, text in texts if text), 20)
                raise InputError(
                    f"the option columns names {heading!r}, but the headings of {roster.name} are "
                    f"{listed}."
                )
        return roster

    @property
    def rows(self) -> Any:
        """Each person's row, with its sheet if the list is on several."""
        if len(self.tables) == 1:
            return self.tables[0].rows
        if len({table.sheet for table in self.tables}) == 1:
            return np.concatenate([table.rows for table in self.tables])
        labels = [f"{row} of {table.sheet}" for table in self.tables for row in table.rows]
        return np.array(labels, dtype=object)


def lists_people(sheet: Sheet, mapped: Pairs = ()) -> bool:
    """Whether a sheet is a list of people, as against deaths or rates."""
    top = heading_row(rows := sheet.head or sheet.rows, mapped)
    return top is not None and bool({"pension", "birth_date"} & {*names_in(rows[top], mapped)})


def _from_sheets(source: Any, known: Collection[str], options: ListOptions) -> Roster:
    sheets = chosen = opened(source, options, "members").sheets
    if options.sheet is not None:
        sheets = opened(source, replace(options, sheet=None), "members").sheets
    if not sheets:
        raise InputError(f"{source} has no sheets.")
    name, mapped = sheets[0].name, options.columns
    tops = {sheet: heading_row(sheet.head or sheet.rows, mapped) for sheet in chosen}
    lists = {sheet: top for sheet, top in tops.items() if top is not None}
    if len(lists) > 1:
        lists = {s: top for s, top in lists.items() if _lists_members(s, top, mapped)} or lists
    if not lists:
        raise InputError(
            f"{name} has no row of headings with a sex column. If another heading stands for it, "
            "say so with an option such as columns=Your heading: sex."
        )
    for sheet in chosen:
        if sheet not in lists and (options.sheet is not None or _may_list_people(sheet, mapped)):
            raise InputError(
                f"the sheet {sheet.names[0]} of {name} may list members too, but it has no row of "
                "headings with an id and a sex. Add those, or name them with an option such as "
                "columns=Your heading: sex. If it lists no further members, set the option "
                f"sheet={', '.join(other.names[0] for other in lists)}."
            )
    if len(lists) > 1 and options.sheet is None:
        _refuse_versions(list(lists))
    layouts = [sheet_layout(sheet, top, known, options) for sheet, top in lists.items()]
    roster = _joined(name, layouts)
    doubts = _other_lists(roster) if len(lists) > 1 and options.sheet is None else ()
    hidden = [warning for sheet in lists for warning in sheet.about_hidden_parts()]
    read = {sheet.names for sheet in lists}
    others = [s for s in sheets if s.names not in read and any(map(filled, s.rows))]
    return replace(
        roster,
        account=roster.account.leaving("sheet", *(sheet.names[0] for sheet in others)),
        notes=tuple(line for sheet in others for line in notes_about_lists(sheet)),
        points=all(sheet.points for sheet in lists),
        warnings=(*roster.warnings, *doubts, *hidden),
    )


def _lists_members(sheet: Sheet, top: int, mapped: Pairs) -> bool:
    return lists_people(sheet, mapped) and "id" in names_in(sheet.rows[top], mapped)


def _may_list_people(sheet: Sheet, mapped: Pairs) -> bool:
    """Whether a sheet that cannot be read as a list of people still looks like one."""
    rows = sheet.rows[:_ROWS_SEARCHED]
    for i, row in enumerate(rows):
        names = {*names_in(row, mapped, by_place=False)} - {None}
        if len(filled(row)) > 1 and len(names) > 1 and any(map(filled, rows[i + 1 :])):
            if names & {"id", "birth_date"} or {"age", "pension"} <= names:
                return True
            if "sex" in names:
                return False
    return any(looks_like_a_person(row) and len(filled(row)) > 3 for row in rows[:20])


def _refuse_versions(sheets: list[Sheet]) -> None:
    """Refuse lists on several sheets if one may be another version of the rest."""
    titles = [sheet.names[0] for sheet in sheets]
    marks = {tuple(_ANOTHER_VERSION.findall(" ".join(words(title)))) for title in titles}
    if len(marks) > 1 or any(sheet.hidden for sheet in sheets):
        listed = ", ".join(f"{s.names[0]} (hidden)" if s.hidden else s.names[0] for s in sheets)
        raise InputError(
            f"{sheets[0].name} has several lists: {listed}. Choose one with the option sheet, or "
            "name several with commas between them if they list different members."
        )


def _other_lists(roster: Roster) -> tuple[Finding, ...]:
    """A warning if sheets are read as one list though nothing shows that they are parts of one."""
    titles = list(dict.fromkeys(table.sheet for table in roster.tables))
    columns = (table.column("sex") for table in roster.tables)
    sexes = [sex for column in columns if column is not None for sex in column.unique()]
    split_by_sex = len(sexes) == len(set(sexes)) == len(titles) == 2
    if split_by_sex or len(titles) < 2 or all(map(names_a_part, titles)):
        return ()
    listed = ", ".join(titles)
    return (
        doubtful(
            f"In {roster.name}, the sheets {listed} are read as one list. If all of them belong in "
            f"it, set the option sheet={listed}; if not, name only those that do."
        ),
    )


def _joined(name: str, layouts: list[Layout]) -> Roster:
    account, tables = Account(name), []
    warnings = [warning for layout in layouts for warning in layout.warnings]
    for layout in layouts:
        sheet = f" of {layout.tables[0].sheet}" if len(layouts) > 1 else ""
        totals: list[Total] = []
        for whole in layout.tables:
            table, table_totals = without_totals(whole)
            tables.append(table)
            totals += table_totals
            unused = (j for j in table.unused() if has_values(table.cells[j]))
            account = account.leaving("column", *map(table.label, unused))
        rows = [f"{total.row}{sheet} ({total.label})" for total in totals]
        rows += [f"{row}{sheet} (the headings again)" for row in layout.repeated]
        account = account.leaving("row", *rows).leaving("line", *layout.lines.values())
        warnings += _missing_members(name, totals, tables) if len(layouts) == 1 else []
    tables = [table for table in tables if len(table)] or tables[:1]
    return Roster(name, tuple(tables), account, (), True, layouts[0].decimal, tuple(warnings))


def _missing_members(name: str, totals: list[Total], tables: list[Table]) -> list[Finding]:
    """A warning if a total exceeds all the pensions, which suggests that rows were lost."""
    if not (stated := [total for total in totals if total.pension > 0]):
        return []
    columns = (table.column("pension") for table in tables)
    listed = sum(np.nansum(rough_amounts(column)) for column in columns if column is not None)
    largest = max(stated, key=lambda total: total.pension)
    if largest.pension <= 1.001 * listed + 1:
        return []
    return [
        doubtful(
            f"In {name}, row {largest.row} gives a total of {largest.pension:,.0f}, but the "
            f"pensions listed add up to {listed:,.0f}. Check that no members are missing."
        )
    ]
