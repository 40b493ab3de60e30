"""A select table in a sheet, read one duration at a time.

The general reader is shown each duration's columns alone, under ordinary headings. So titles,
units, sexes and unused columns mean here what they mean in any other table.
"""

from dataclasses import replace
from typing import Any

import pandas as pd

from xlmort.data.intake.account import Account
from xlmort.data.intake.contents import Contents
from xlmort.data.intake.options import Options
from xlmort.data.intake.sheets import Sheet, is_empty
from xlmort.data.intake.sources import Source
from xlmort.errors import InputError
from xlmort.names import key
from xlmort.projection.rate_tables import by_sex
from xlmort.projection.select_headings import SelectHeadings, select_headings
from xlmort.projection.tabulated import Tabulated, tabulated

_MOST_TITLE_ROWS = 50


def select_table(source: Source, options: Options) -> Tabulated | None:
    """The ultimate table with its select rates, or None if no sheet has a select table."""
    sheets = [_renamed(sheet, options) for sheet in source.sheets]
    layouts = [_headings_in(sheet, options) for sheet in sheets]
    if not (present := [layout for layout in layouts if layout]):
        return None
    columns = [column for _, headings in present for column in headings.rates.values()]
    offsets = {column.duration: column.offset or 0 for column in columns}
    if any(offsets[column.duration] != column.offset for column in columns):
        raise InputError(
            f"the select tables of {sheets[0].name} are not laid out alike. Choose one with the "
            "option sheet."
        )
    measure = "q" if columns[0].letter == "q" else "survivors"
    mapped = tuple((theirs, ours) for theirs, ours in options.columns if not _is_symbol(ours))
    options = replace(options, columns=mapped)

    def table_of(duration: int | None) -> Tabulated:
        shown = [
            _showing(sheet, *layout, duration) if layout else sheet
            for sheet, layout in zip(sheets, layouts, strict=True)
        ]
        contents = Contents.of(replace(source, sheets=shown), options, measure)
        table = tabulated(contents, measure, whole=True)
        rates = by_sex(table.table).items()
        return replace(table, table={s: _by_age(of_sex, offsets[duration]) for s, of_sex in rates})

    ultimate = table_of(None)
    durations = [table_of(duration).table for duration in range(len(offsets) - 1)]
    if any(tables.keys() != ultimate.table.keys() for tables in durations):
        raise InputError(f"in {ultimate.name}, the sexes must have the same select period.")
    select = {
        sex: _select_q([tables[sex] for tables in durations], rates, measure)
        for sex, rates in ultimate.table.items()
    }
    spare = (row[j] for row, headings in present for j in headings.spare)
    return replace(
        ultimate,
        table=ultimate.table.get(None, ultimate.table),
        select=select.get(None, select),
        warnings=(*ultimate.warnings, *Account(ultimate.name).leaving("column", *spare).warnings()),
    )


def _renamed(sheet: Sheet, options: Options) -> Sheet:
    """The sheet with the headings that the option columns maps to those of a select table."""
    if not any("[" in ours for _, ours in options.columns):
        return sheet
    names = {key(theirs): ours for theirs, ours in options.columns if _is_symbol(ours)}
    rows = [[names.get(key(cell), cell) for cell in row] for row in sheet.rows]
    return replace(sheet, load=lambda: rows, head=(), quickly=None)


def _is_symbol(name: str) -> bool:
    return key(name).startswith(("q[", "qx", "l[", "lx"))


def _headings_in(sheet: Sheet, options: Options) -> tuple[list[Any], SelectHeadings] | None:
    for row in (sheet.head or sheet.rows)[:_MOST_TITLE_ROWS]:
        if headings := select_headings(row, options.select_by, sheet.name):
            return list(row), headings
    return None


def _showing(sheet: Sheet, top: list[Any], headings: SelectHeadings, duration: int | None) -> Sheet:
    """The sheet without the other durations' columns, and with ordinary headings."""
    shown = [j for j, column in headings.rates.items() if column.duration == duration]
    hidden = {*headings.rates, *headings.spare} - set(shown)
    kept = [j for j in range(max(map(len, sheet.rows))) if j not in hidden]
    rows = []
    for row in map(list, sheet.rows):
        if all(row[j : j + 1] == top[j : j + 1] for j in headings.rates):
            for j in shown:
                row[j] = headings.rates[j].heading
            for j in headings.ages:
                row[j] = "age"
        elif all(is_empty(cell) or _is_words(cell) for cell in row):
            row = _with_words_kept(row, sorted(hidden), shown)
        rows.append([row[j] for j in kept if j < len(row)])
    return replace(
        sheet,
        load=lambda: rows,
        where=lambda row, column: sheet.where(row, kept[column]),
        head=(),
        quickly=None,
    )


def _is_words(cell: Any) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell))


def _with_words_kept(row: list[Any], hidden: list[int], shown: list[int]) -> list[Any]:
    """A row whose words over hidden columns, such as a sex, move to the next column shown."""
    for j in hidden:
        if j < len(row) and not is_empty(row[j]):
            place = next((later for later in shown if later > j), shown[-1])
            row += [None] * (place + 1 - len(row))
            row[place] = row[j] if is_empty(row[place]) else row[place]
    return row


def _by_age(rates: Any, offset: int) -> pd.Series:
    """A column's rates by the age at which they apply, without blanks at either end."""
    if isinstance(rates, pd.DataFrame) and rates.shape[1] > 1:
        raise InputError("a select table must be for one year. Leave the others out.")
    column = pd.DataFrame(rates).iloc[:, 0]
    column = column.loc[column.first_valid_index() : column.last_valid_index()]
    return column.set_axis(column.index + offset)


def _select_q(durations: list[pd.Series], ultimate: pd.Series, measure: str) -> pd.DataFrame:
    """Select q by age at selection and duration, from each duration's column by age reached."""
    columns = [*durations, ultimate]
    frame = pd.DataFrame({t: column.set_axis(column.index - t) for t, column in enumerate(columns)})
    frame = frame.reindex(durations[0].index)
    if measure == "survivors":
        frame = 1 - frame.shift(-1, axis=1) / frame
    return frame.iloc[:, :-1]
