"""Finding the tables of people on one sheet, and the titles, units and notes around them."""

import re
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.data.intake.account import examples
from xlmort.data.intake.member_lists.headings import (
    Pairs,
    column_name,
    heading_of,
    is_a_spouse,
    is_a_unit,
    is_called,
)
from xlmort.data.intake.member_lists.money import split_currency
from xlmort.data.intake.member_lists.options import ListOptions
from xlmort.data.intake.member_lists.status_words import names_a_status
from xlmort.data.intake.member_lists.tables import Table, table_of
from xlmort.data.intake.member_lists.totals import is_total
from xlmort.data.intake.sheets import Rows, Sheet, filled, is_empty
from xlmort.data.intake.spelling import spelt
from xlmort.data.intake.suggestions import Hint, suggested
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.names import key, words
from xlmort.strata import sex_of

_MOST_ROWS_ABOVE, _MOST_NOTES = 50, 200
# A long sheet of text is about the table only if its name says so, or says nothing.
_MOST_LINES_UNNAMED = 12
_NOTES = re.compile(
    r"note|read ?me|about|cover|info|\bkey\b|legend|defin|descri|dictionary|gloss|intro|meta|spec"
    r"|explan|field|layout|hinweis|toelichting|^(sheet|ark|tabelle|feuil|blad|hoja|foglio) \d"
)
# A sheet with such a name has figures of its own, so only what it says of the list's counts.
_WORKINGS = re.compile(r"assumption|basis|reconcil|movement|summary|result|\blog\b")
_OF_THE_LIST = re.compile(r"(?i)\b(pensions?|amounts?|list|data|members?)\b.* (are|is|includes?)\b")
_SENTENCE = re.compile(r"[^\W\d]{2}(:| \w+ \w)|^\s*[*#\u2020]|^\s*\(?\d[.)] +\w+ \w")


@dataclass
class Layout:
    """What a sheet holds. ``lines`` gives the text of each title or note by its place."""

    tables: list[Table] = field(default_factory=list)
    lines: dict[int, str] = field(default_factory=dict)
    repeated: list[Any] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    decimal: str | None = None


def names_in(row: Sequence[Any], mapped: Pairs = (), by_place: bool = True) -> list[str | None]:
    """The standard name of each cell of a row, if it were a row of headings."""
    return [column_name(cell, mapped, j if by_place else None) for j, cell in enumerate(row)]


def heading_row(rows: Rows, mapped: Pairs = ()) -> int | None:
    """The first row that names a sex column among others."""
    candidates = [
        (i, {*names_in(row, mapped, by_place=False)} - {None})
        for i, row in enumerate(rows[:_MOST_ROWS_ABOVE])
        if len(filled(row)) > 2 and "sex" in names_in(row, mapped)
    ]
    # A title such as "By age, sex, and scheme" has fewer of our words than the headings have.
    best = [i for i, names in candidates if len(names) > 2] or [
        i for i, names in candidates if names
    ]
    best = best or [i for i, _ in candidates]
    return best[0] if best else None


def is_a_sex(cell: Any) -> bool:
    """Whether a cell is a word, a letter or a code for a sex."""
    return not is_empty(cell) and (bool(sex_of(cell)) or str(cell).strip() in _SEX_CODES)


_SEX_CODES = ("0", "1", "2", "0.0", "1.0", "2.0")


def is_a_number(cell: Any) -> bool:
    """Whether a cell holds a number, however it is written."""
    bare = split_currency(cell)[0]
    return any((number := spelt(bare, mark)) is not None and number == number for mark in ".,")


def looks_like_a_person(row: Sequence[Any]) -> bool:
    """Whether a row, under whatever headings, has a sex and at least two numbers or dates."""
    figures = sum(_is_a_figure(cell) for cell in row)
    return figures >= 2 and any(isinstance(cell, str) and sex_of(cell) for cell in row)


def _is_a_figure(cell: Any) -> bool:
    if isinstance(cell, str):
        return is_a_number(cell) or bool(re.fullmatch(r"\s*\d+[-/. ]\w+[-/. ]\d+.{0,12}", cell))
    return not is_empty(cell)


def text_of(row: Sequence[Any], delimited: bool = False) -> str:
    """A row as a line of text. Commas may have split a note in a text file."""
    cells = [
        f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
        for cell in row
        if not is_empty(cell)
    ]
    return re.sub(r"(?<=\d), (?=000)", ",", ", ".join(cells)) if delimited else " ".join(cells)


def notes_on(sheet: Sheet) -> list[str]:
    """The text of a sheet of notes. The titles of another table are about that table."""
    rows = [cells for row in sheet.rows[:_MOST_NOTES] if (cells := filled(row))]
    figures = sum(sum(isinstance(cell, int | float) for cell in row) > 1 for row in rows)
    named = _NOTES.search(" ".join(words(sheet.names[0])))
    if sheet.hidden or figures > 1 or heading_row(rows) is not None:
        return []
    return [text_of(row) for row in rows] if named or len(rows) <= _MOST_LINES_UNNAMED else []


def notes_about_lists(sheet: Sheet) -> list[str]:
    """The lines on another sheet that may be about a list of members."""
    name = " ".join(words(sheet.names[0]))
    workings = _WORKINGS.search(name) and not _NOTES.search(name)
    return [line for line in notes_on(sheet) if not workings or _OF_THE_LIST.search(line)]


def frame_layout(frame: pd.DataFrame, known: Collection[str], options: ListOptions) -> Layout:
    """The layout of a DataFrame, which may have notes among its rows as a sheet may."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    cells = frame.reset_index(named) if named else frame
    texts = [
        " ".join(re.sub(r"^Unnamed: \d.*", "", str(part)) for part in parts).strip()
        for parts in (column if isinstance(column, tuple) else (column,) for column in cells)
    ]
    cells = cells.set_axis(range(len(texts)), axis=1)
    for j in (j for j in cells if cells[j].dtype == object):
        if not all(isinstance(cell, Hashable) for cell in cells[j].iloc[:1000]):
            cells[j] = cells[j].map(str, na_action="ignore")
    table = table_of("the table", texts, cells, frame.index, known, options.columns)
    if "sex" not in table or _is_plain(table):
        return Layout([table])
    rows = [texts, *cells.to_numpy(dtype=object).tolist()]
    sheet = replace(Sheet.of_range(rows, "the table"), points=True)
    return _row_by_row(sheet, 0, known, options, np.array([None, *frame.index], dtype=object))


def sheet_layout(sheet: Sheet, top: int, known: Collection[str], options: ListOptions) -> Layout:
    """The layout of a sheet whose first headings are in the row ``top``."""
    layout = _quickly(sheet, top, known, options)
    return layout or _row_by_row(sheet, top, known, options, np.arange(1, len(sheet.rows) + 1))


def _is_plain(table: Table) -> bool:
    """Whether every row has a sex, so that none is a note or a further row of headings."""
    sexes = table.column("sex")
    return sexes is not None and all(map(is_a_sex, sexes.unique()))


def _where(sheet: Sheet) -> str:
    return f"the sheet {sheet.names[0]} of {sheet.name}" if len(sheet.names) > 1 else sheet.name


def _quickly(sheet: Sheet, top: int, known: Collection[str], options: ListOptions) -> Layout | None:
    if sheet.quickly is None or (frame := sheet.quickly(top + 1)) is None:
        return None
    layout = Layout(decimal=frame.attrs["decimal"])
    texts, taken = _headings(sheet.head, top, len(sheet.head[top]), options.columns)
    rows = np.arange(len(frame)) + top + 2
    table = table_of(_where(sheet), texts, frame, rows, known, options.columns)
    if not _is_plain(table):
        return None
    _add_titles(layout, sheet, sheet.head, top, taken)
    layout.tables = [_captioned(table, rows - 1, layout.lines, sheet, options)]
    return layout


def _add_titles(
    layout: Layout, sheet: Sheet, rows: Rows, top: int, taken: Collection[tuple[int, int]]
) -> None:
    for i in range(top):
        if looks_like_a_person(rows[i]) and not any(map(is_total, rows[i])):
            raise InputError(
                f"{sheet.where(i, 0)} looks like a member, but is above the headings. Give its "
                "table a row of headings that names its sex column, or delete it."
            )
        _add_line(layout, sheet, rows[i], i, taken)


def _add_line(
    layout: Layout, sheet: Sheet, row: Sequence[Any], i: int, taken: Collection[tuple[int, int]]
) -> None:
    if text := text_of([c for j, c in enumerate(row) if (i, j) not in taken], sheet.delimited):
        layout.lines[i] = text


def _headings(
    rows: Rows, top: int, width: int, mapped: Pairs
) -> tuple[list[str], set[tuple[int, int]]]:
    """The headings, joined to units above or below them; and the places of the cells joined."""

    def texts_of(i: int) -> list[str]:
        cells = list(rows[i][:width]) if 0 <= i < len(rows) else []
        return [text_of([cell]) for cell in cells] + [""] * (width - len(cells))

    texts, above, below = texts_of(top), texts_of(top - 1), texts_of(top + 1)
    if any(map(_is_a_figure, filter(None, below))):
        below = [""] * width
    names, taken, spouse = names_in(texts, mapped), set(), False
    for j, text in enumerate(texts):
        spouse = is_a_spouse(above[j]) if above[j] else spouse
        if any(is_called(text, j, heading) for heading, _ in mapped):
            continue
        # An upper heading spreads to the right only as far as it tells like headings apart.
        repeats = names[j] in names[:j] or names[j] in ("share", "birth_date", "age")
        if spouse and text and (above[j] or (names[j] and repeats)):
            texts[j] = f"Spouse {text}"
        for i, unit in ((top - 1, above[j]), (top + 1, below[j])):
            if not (text and unit and is_a_unit(unit)):
                continue
            spread = i < top and j + 1 < width and not above[j + 1] and "pension" in names[j + 1 :]
            joined = f"{texts[j]} ({unit.strip('()')})"
            if heading_of(joined) or not (names[j] or spread):
                texts[j] = joined
                taken.add((i, j))
    return texts, taken


def _row_by_row(
    sheet: Sheet, top: int, known: Collection[str], options: ListOptions, labels: Any
) -> Layout:
    layout, rows, mapped = Layout(), sheet.rows, options.columns
    tables: list[tuple[Table, Any]] = []
    start: int | None = top
    while start is not None:
        kept, others, following = _rows_under(rows, start, mapped)
        width = len(filled(rows[start]))
        if not sheet.delimited:
            width = max(width, *(len(rows[i]) for i in kept)) if kept else width
        texts, taken = _headings(rows, start, width, mapped)
        if start == top:
            _add_titles(layout, sheet, rows, top, taken)
        elif layout.lines.pop(start - 1, None):
            _add_line(layout, sheet, rows[start - 1], start - 1, taken)
        for i in others:
            if filled(rows[i]) == filled(rows[start]):
                layout.repeated.append(labels[i])
            else:
                _add_line(layout, sheet, rows[i], i, taken)
        if sheet.delimited:
            layout.warnings += _check_lengths(sheet, kept, width)
        places = np.array(kept, dtype=np.int64)
        cells = pd.DataFrame(sheet.cells[places, :width], dtype=object)
        where = _where(sheet)
        if start != top:
            where = f"the table at row {labels[start]} of {where}"
        if kept or (following is None and not tables):
            tables.append((table_of(where, texts, cells, labels[places], known, mapped), places))
        else:
            _add_line(layout, sheet, rows[start], start, ())
        start = following
    layout.tables = [_captioned(t, places, layout.lines, sheet, options) for t, places in tables]
    return layout


def _rows_under(rows: Rows, top: int, mapped: Pairs) -> tuple[list[int], list[int], int | None]:
    """The rows of people and totals, the rows of text, and the next row of other headings."""
    headings = filled(rows[top])
    names = names_in(headings, mapped)
    sex = names.index("sex") if "sex" in names else len(headings)
    sexes: set[Any] = set()
    kept: list[int] = []
    others: list[int] = []
    for i in range(top + 1, len(rows)):
        row = rows[i]
        cell = row[sex] if len(row) > sex else None
        if len(row) >= len(headings) and (cell in sexes or is_a_sex(cell)) and row[0] != "":
            sexes.add(cell)
            kept.append(i)
        elif not (cells := filled(row)):
            continue
        elif cells != headings and _are_headings(cells, names, mapped, bool(kept)):
            return kept, others, i
        else:
            (others if cells == headings or _is_text(cells, names) else kept).append(i)
    return kept, others, None


def _are_headings(cells: list[Any], names: list[str | None], mapped: Pairs, later: bool) -> bool:
    given = [cell for cell in cells if not is_empty(cell)]
    if len(given) < 3 or any(map(_is_a_figure, given)):
        return False
    known = {*names_in(cells, mapped, by_place=False)} - {None}
    as_wide = later and len(given) >= len(names) and not _SENTENCE.search(given[0])
    return len(known) > 2 or ("sex" in known and len(known) > 1) or as_wide


def _is_text(cells: list[Any], names: list[str | None]) -> bool:
    """Whether a row is a title or a note, and not a member with some cells missing."""
    given = [cell for cell in cells if not is_empty(cell)]
    if not isinstance(given[0], str) or looks_like_a_person(cells):
        return False
    under = dict(zip(names, cells, strict=False))
    figures = {name for name, cell in under.items() if name and _is_a_figure(cell)}
    if is_total(given[0]) and "pension" in figures:
        return False
    if _SENTENCE.search(given[0]) or is_total(given[0]):
        return len(figures & {"pension", "age", "birth_date"}) < 2
    has_id = re.fullmatch(r"\s*\S*\d\S*\s*", str(under.get("id") or ""))
    has_sex = len(given) > 1 and is_a_sex(under.get("sex"))
    return not (figures or has_sex or (has_id and not is_a_unit(has_id[0])))


def _check_lengths(sheet: Sheet, kept: list[int], width: int) -> list[Finding]:
    rows = sheet.rows
    if long := [i + 1 for i in kept if len(rows[i]) > width and len(filled(rows[i])) > width]:
        raise InputError(
            f"in {sheet.name}, rows {examples(long)} have more fields than the headings. Look for "
            "a decimal comma or a thousands separator."
        )
    short = [i + 1 for i in kept if len(rows[i]) < width and not any(map(is_total, rows[i]))]
    text = f"In {sheet.name}, rows {examples(short)} end before the headings do"
    return [doubtful(f"{text}; the rest is taken as blank.")] if short else []


def _captioned(
    table: Table, places: Any, lines: dict[int, str], sheet: Sheet, options: ListOptions
) -> Table:
    """The table with its sheet's lines, and any status that a title or the sheet's name gives."""

    def gives_status(text: str) -> bool:
        return names_a_status(text) or key(text) in dict(options.statuses)

    name = sheet.names[0] if len(sheet.names) > 1 else ""
    titles = {-1: name, **dict(sorted(lines.items()))}
    table = replace(table, lines=tuple(text for text in titles.values() if text), sheet=name)
    last = places[-1] if len(places) else -1
    starts = [i for i, text in titles.items() if i < last and gives_status(text)]
    if not starts or "status" in table:
        return table
    inner = [i for i in starts if i > places[0]]
    for i, text in titles.items():
        if inner and inner[0] < i < last and i not in starts and not suggested(text, Hint.SEX):
            raise InputError(
                f"{table.where} is split by status, but {text!r} ({sheet.where(i, 0)}) gives "
                f"none. Add a status column, or set an option such as statuses={text}: pensioner."
            )
    texts = np.array([None, *(titles[i] for i in starts)], dtype=object)
    return replace(table, captions=texts[np.searchsorted(starts, places)])
