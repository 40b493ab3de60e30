"""One table of people: its cells, and which of its columns has which meaning."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from xlmort.arrays import Flags
from xlmort.data.columns import is_blank
from xlmort.data.intake.member_lists.headings import (
    Heading,
    Pairs,
    heading_of,
    is_called,
    stated_heading,
)
from xlmort.data.intake.options import IGNORE
from xlmort.data.intake.sheets import is_empty
from xlmort.errors import InputError
from xlmort.names import key, plain

# So many rows show what a long column holds, and so many distinct texts are labels, not remarks.
SAMPLE, FEW_LABELS = 2000, 30
POSITIVE = {"y", "yes", "true", "1", "1.0", "j", "ja", "oui", "si"}
NEGATIVE = {"n", "no", "false", "0", "0.0", "nej", "nein", "nee", "non"}
# What databases write for no value, beyond the marks that any table may have.
_NOTHING = re.compile(r"(?i)null|\(null\)|none|nil|nat|\\n|[-\u2013\u2014]+")
_MARITAL = re.compile(r"(un|not ?)?married|single|divorced|widowed|separated|civil partner\w*")
# A column under an unusual heading gives way to one that says the same thing in another way.
_ALTERNATIVES = {
    "age": "birth_date",
    "birth_date": "age",
    "spouse_age": "spouse_birth_date",
    "spouse_birth_date": "spouse_age",
    "spouse_pension": "spouse_share",
    "leaving_date": "exit_date",
}
_PREFERRED = ("birth_date", "spouse_birth_date")


@dataclass(frozen=True, eq=False)
class Table:
    """One table of people: raw cells in numbered columns, under the headings ``texts``.

    ``rows`` numbers the rows as the source does.

    ``where`` names the table in a message. ``used`` gives the meaning of each column that has one,
    and ``waived`` the columns that the user chose to leave out. ``lines`` are the titles and notes
    of its sheet, and ``captions`` gives each row the title that states its status, if any does.
    """

    where: str
    texts: tuple[str, ...]
    cells: pd.DataFrame
    rows: Any
    used: Mapping[int, Heading]
    waived: frozenset[int] = frozenset()
    lines: tuple[str, ...] = ()
    captions: Any = None
    sheet: str = ""

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, name: str) -> bool:
        return self.heading(name) is not None

    @property
    def has_spouses(self) -> bool:
        """Whether a column gives the spouses' pensions."""
        return "spouse_share" in self or "spouse_pension" in self

    def heading(self, name: str) -> Heading | None:
        """The heading of the first column with this meaning."""
        return next((self.used[j] for j in self._places(name)), None)

    def column(self, name: str) -> pd.Series | None:
        """The first column with this meaning."""
        return next((self.cells[j] for j in self._places(name)), None)

    def _places(self, name: str) -> Iterator[int]:
        """The columns with this meaning or a part of it, as "pension+total" is of "pension"."""
        for j, heading in self.used.items():
            if name in (heading.name, heading.name.partition("+")[0]):
                yield j

    def label(self, place: int) -> str:
        """What the option columns calls a column: its heading, unless that does not pick it out."""
        text = self.texts[place].strip()
        return text if text and self.texts.count(self.texts[place]) == 1 else f"column {place + 1}"

    def unused(self) -> Iterator[int]:
        """The places of the columns that are left out."""
        return (j for j in range(len(self.texts)) if j not in self.used)

    def keeping(self, kept: Flags) -> "Table":
        """The table with only the marked rows."""
        captions = None if self.captions is None else self.captions[kept]
        return replace(self, cells=self.cells[kept], rows=self.rows[kept], captions=captions)


def is_nothing(cell: Any) -> bool:
    """Whether a cell is blank, or holds a mark for no value such as NULL or a dash."""
    if isinstance(cell, str):
        return is_blank(cell) or bool(_NOTHING.fullmatch(cell.strip()))
    return is_empty(cell)


def has_values(column: pd.Series) -> bool:
    """Whether any cell holds anything."""
    if not all(map(is_nothing, column.iloc[:20])):
        return True
    return not all(map(is_nothing, column.dropna().tolist()))


def labels_in(column: pd.Series) -> list[Any]:
    """Its distinct cells; or those of its first rows, if it is a long column of names or codes."""
    first = column.iloc[:SAMPLE].dropna().unique()
    cells = first if 2 * len(first) > SAMPLE else column.dropna().unique()
    return [cell for cell in cells.tolist() if not is_nothing(cell)]


def texts_in(column: pd.Series) -> list[str]:
    """Those of its labels that are text."""
    if column.dtype.kind != "O":
        return []
    return [cell for cell in labels_in(column) if isinstance(cell, str)]


def table_of(
    where: str,
    texts: list[str],
    cells: pd.DataFrame,
    rows: Any,
    known: Collection[str],
    mapped: Pairs,
) -> Table:
    """Give each column its meaning, by the option columns or else by its heading."""
    table = Table(where, tuple(texts), cells, rows, {})
    stated, waived = {}, set()
    for j, text in enumerate(texts):
        if ours := next((ours for named, ours in mapped if is_called(text, j, named)), None):
            if key(ours) == IGNORE:
                waived.add(j)
            else:
                stated[j] = stated_heading(text, ours, known)
    recognised = {
        j: heading
        for j, text in enumerate(texts)
        if j not in stated and j not in waived
        if (heading := _meaning(text, cells[j])) and heading.name in known
    }
    claimed = {heading.name for heading in stated.values()}
    waived |= {j for j, heading in recognised.items() if heading.name in claimed}
    used = stated | {j: heading for j, heading in recognised.items() if j not in waived}
    _refuse_a_table_beside(table, used)
    for name in sorted({heading.name for heading in used.values()}):
        places = [j for j, heading in used.items() if heading.name == name]
        if name == "pension" and name in claimed:
            continue
        chosen = _chosen(table, name, {j: used[j] for j in places})
        other = next((h for h in used.values() if h.name == _ALTERNATIVES.get(name)), None)
        if other and not used[chosen].usual and (other.usual or name not in _PREFERRED):
            chosen = -1
        used = {j: heading for j, heading in used.items() if j == chosen or j not in places}
    return replace(table, used=dict(sorted(used.items())), waived=frozenset(waived))


def _meaning(text: str, column: pd.Series) -> Heading | None:
    """What a heading means. The cells decide for a heading that has two meanings."""
    heading = heading_of(text)
    if heading is None or heading.name not in ("deceased", "death_date", "status"):
        return heading
    cells = [plain(cell) for cell in column.dropna().iloc[:SAMPLE].tolist() if not is_nothing(cell)]
    if heading.name == "status":
        return None if are_marital(cells) else heading
    if heading.name == "death_date":
        flags = set(cells) <= POSITIVE | NEGATIVE and set(cells) & POSITIVE
        return heading._replace(name="deceased") if flags else heading
    dated = any(re.search(r"\d{4}|\d[-/.]\d+[-/.]\d", cell) for cell in set(cells))
    return heading._replace(name="death_date") if dated else heading


def are_marital(labels: Collection[str]) -> bool:
    """Whether these are marital statuses, which say nothing of a pension."""
    return bool(labels) and all(_MARITAL.fullmatch(plain(text).strip()) for text in set(labels))


def _refuse_a_table_beside(table: Table, used: Mapping[int, Heading]) -> None:
    names = [heading.name for heading in used.values()]
    if names.count("id") > 1 and names.count("pension") > 1 and names.count("sex") > 1:
        second = [j for j, heading in sorted(used.items()) if heading.name == "id"][1]
        raise InputError(
            f"{table.where} has a second table beside the first, from column {second + 1}. Put it "
            "under the first or on a sheet of its own, and both will be read."
        )


def _chosen(table: Table, name: str, rivals: Mapping[int, Heading]) -> int:
    """The one of several columns with one meaning that is used."""
    places = [j for j, heading in rivals.items() if heading.usual] or list(rivals)
    if len(places) > 1 and not rivals[places[0]].usual:
        if name == "id":
            return max(places, key=lambda j: table.cells[j].nunique())
        if name == "pension":
            places = [j for j in places if rivals[j].period == "year"] or places
    if len(places) > 1:
        first, second = (table.label(j) for j in places[:2])
        summed = ", or map both to pension to add them up" if name == "pension" else ""
        raise InputError(
            f"{table.where} has two {name} columns, {first!r} and {second!r}. Remove one, or say "
            f"what it holds with an option such as columns={second}: ignore{summed}."
        )
    return places[0]
