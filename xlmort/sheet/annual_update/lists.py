"""The Members and Curve sheets, each of which a file replaces whole."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from xlmort.actuarial.curve_files import read_curve
from xlmort.actuarial.interest import Curve
from xlmort.data.intake.member_lists.layout import heading_row
from xlmort.data.intake.options import Options
from xlmort.data.members import Members, read_members
from xlmort.data.samples import SAMPLE_YEARS, sample_curve, sample_spots
from xlmort.data.samples.leftovers import (
    PartSample,
    refuse_part_sample_members,
    sample_members_among,
)
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, Finding, note
from xlmort.sheet.changes import Changes, check_fits
from xlmort.sheet.input_grid import InputGrid
from xlmort.sheet.input_sheets import LIST_HEADINGS, list_table
from xlmort.sheet.port import Area, Cell, Grid, Workbook

CLEAR_FIRST = (
    "The sheet still holds sample data, which may have mixed with yours: press Mortality > Clear "
    "sample, or run xlmort clear-sample."
)
# The sample curve has every term up to this one, and then every tenth.
_LAST_YEARLY_TERM = 30


def _is_term_or_rate(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(re.fullmatch(r"\s*-?\d[\d.,]*\s*\S{0,7}\s*", str(cell)))


@dataclass(frozen=True)
class ListSheet:
    """The "members" or the "curve" sheet. ``top`` is the row of its headings, or -1.

    ``laid_out_anew`` is whether what stood around the table had to go, to make way for a file.
    """

    kind: str
    sheet: InputGrid
    top: int
    laid_out_anew: bool = False

    @classmethod
    def read(cls, book: Workbook, kind: str) -> "ListSheet":
        """Read the sheet.

        Without headings, a curve starts at its first number, and members are refused later.
        """
        sheet = InputGrid.read(book, kind)
        if kind == "members":
            mapped = Options.from_options({"columns": sheet.options.get("columns")}, "").columns
            top = heading_row(sheet.pasted, mapped)
            return cls(kind, sheet, -1 if top is None else top)
        table = [row[sheet.columns.start : sheet.columns.stop] for row in sheet.pasted]
        numbers = (i for i, row in enumerate(table) if any(map(_is_term_or_rate, row)))
        headings = [i for i, row in enumerate(table) if any(row)][:1] or [-1]
        return cls(kind, sheet, next(numbers, headings[0] + 1) - 1)

    @property
    def area(self) -> Area:
        """The sheet's columns."""
        return self.sheet.area

    @cached_property
    def rows(self) -> list[int]:
        """The rows under the headings that hold anything."""
        return self.sheet.rows_below(self.top)

    @cached_property
    def sample_rows(self) -> list[int]:
        """The rows that are still wholly the sample's."""
        if self.kind == "members":
            return sample_members_among({i: self.sheet.grid[i] for i in self.rows})
        return [i for i in self.rows if self._term_and_rate(i) in sample_spots()]

    def _term_and_rate(self, row: int) -> tuple[Cell, ...]:
        return (*self.sheet.grid[row][self.sheet.columns.start :], None, None)[:2]

    def without(self, rows: list[int]) -> "ListSheet":
        """The sheet with some rows emptied."""
        return replace(self, sheet=self.sheet.without(rows)) if rows else self

    def emptied(self) -> "ListSheet":
        """The sheet with the template's headings, and nothing else."""
        return ListSheet(self.kind, *self.sheet.with_table_alone([LIST_HEADINGS[self.kind]]))

    def contents_without_sample(self, name: str) -> Members | Curve | None:
        """What it holds besides the sample's rows. Rows that are part sample are refused."""
        title, users_rows = f"the {self.area.sheet} sheet", self.without(self.sample_rows)
        if self.kind == "curve":
            self._refuse_part_sample_curve(title)
        try:
            contents = users_rows.contents(name)
        except InputError as error:
            if self.sample_rows:
                raise InputError(f"{error} {CLEAR_FIRST}") from None
            raise
        if isinstance(contents, Members):
            refuse_part_sample_members(contents, title, bool(self.sample_rows))
        return contents

    def _refuse_part_sample_curve(self, name: str) -> None:
        samples = set(self.sample_rows)
        users_points = [self._term_and_rate(i) for i in self.rows if i not in samples]
        rates = {rate for _, rate in sample_spots()}
        if any(rate in rates for _, rate in users_points):
            raise PartSample(name, "beside your terms, the rates are still the sample's")
        terms = list(sample_curve(SAMPLE_YEARS[0]))[: len(users_points)]
        if (
            samples
            and len(users_points) > _LAST_YEARLY_TERM
            and [term for term, _ in users_points] == terms
        ):
            raise PartSample(name, "beside your rates, the terms are still the sample's")

    def holding(self, thing: Members | Curve) -> "ListSheet":
        """The sheet with these members or this curve.

        Titles and notes stay, unless they would alter it.
        """
        top = max(self.top, *(line + 1 for line in self.sheet.template_lines), 0)
        if isinstance(thing, Members):
            check_fits(self.area, top + 1 + len(thing))
        table = list_table(thing)
        kept = ListSheet(self.kind, self.sheet.with_table(top, table), top)
        if kept.sheet.holds_only(top, table[0]) or kept._reads_as(table):
            return kept
        return ListSheet(self.kind, *self.sheet.with_table_alone(table), laid_out_anew=True)

    def _reads_as(self, table: Grid) -> bool:
        """Whether the whole sheet gives what the table would by itself."""
        alone = ListSheet(self.kind, *self.sheet.with_table_alone(table)).contents("the sheet")
        try:
            whole = self.contents("the sheet")
        except InputError:
            return False
        return bool(whole and alone and whole.fingerprint() == alone.fingerprint())

    def warnings_on_replacing(self, name: str) -> list[Finding]:
        """What to say once the sheet holds the file with this name."""
        if not self.laid_out_anew:
            return []
        text = (
            f"The titles, notes and other columns of the {self.area.sheet} sheet were removed, as "
            f"they would have changed how {name} is read."
        )
        return [note(text, LEFT_OUT)]

    def contents(self, name: str) -> Members | Curve | None:
        """The members or the curve, checked; None if there are no rows."""
        return self.members(name) if self.kind == "members" else self.curve(name)

    def members(self, name: str) -> Members | None:
        """The members, checked; None if there are none."""
        if not self.rows:
            return None
        members = self.sheet.read_with(read_members, f"the {self.area.sheet} sheet", self.top)
        return replace(members, name=name)

    def curve(self, name: str) -> Curve | None:
        """The curve, checked; None if there is none."""
        return self.sheet.read_with(read_curve, name, self.top) if self.rows else None

    def write_back(self, changes: Changes, caption: str) -> None:
        """Write the sheet if it has changed, and say above its headings what it holds."""
        self.sheet.write_back(changes, in_one_block=True)
        self.sheet.label(changes, self.top, caption)
