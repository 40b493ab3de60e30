"""Deaths and exposures on an input sheet: reading them, and merging a file's years in."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlmort.data.columns import as_number
from xlmort.data.experience import Experience, age_label
from xlmort.data.intake.labels import dimension_of, heading_of
from xlmort.data.intake.options import Options
from xlmort.data.intake.sheets import Sheet, filled
from xlmort.data.reading import read
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, Finding, doubtful, note
from xlmort.names import runs
from xlmort.sheet.changes import Changes, check_fits
from xlmort.sheet.input_grid import InputGrid
from xlmort.sheet.port import Area, Cell, Workbook
from xlmort.strata import Stratum, sex_of

COLUMNS = ("year", "age", "sex", "deaths", "exposure")
EARLIER_YEARS_KEPT = "earlier-years-kept"
Row = tuple[Cell, ...]
_MOST_ROWS_ABOVE = 20
# A revision seldom moves a year's exposure by this much, and another population nearly always does.
_LARGEST_REVISION = 0.1


def _column_names(row: Sequence[Cell], mapped: Mapping[str, str]) -> list[str | None]:
    def name(heading: Cell) -> str | None:
        heading = mapped.get(str(heading).strip().casefold(), heading)
        meaning = heading_of(heading) or {}
        return dimension_of(heading) or (meaning.get("measure") if len(meaning) == 1 else None)

    return list(map(name, row))


def rows_of(data: Experience) -> list[Row]:
    """A row for each cell that is not wholly missing, year by year."""
    if not data.sexes:
        raise InputError(f"{data.name} has no sex column. Add one, or say which sex it is.")
    if len(data.strata) > len(data.sexes):
        raise InputError(f"{data.name} is split into groups or causes; the update takes one total.")
    ages: list[Cell] = [
        float(age) if width == 1 else age_label(age, width)
        for age, width in zip(data.ages, data.widths, strict=True)
    ]

    def amount(value: float) -> Cell:
        # Spreadsheets keep 15 digits, and what is fitted should be what the sheet holds.
        return None if math.isnan(value) else float(f"{value:.15g}")

    known = ~(np.isnan(data.deaths) & np.isnan(data.exposure))
    years, deaths, exposure = (a.tolist() for a in (data.years, data.deaths, data.exposure))
    sexes = [stratum.sex for stratum in data.strata]
    return [
        (float(years[t]), ages[x], sexes[s], amount(deaths[s][t][x]), amount(exposure[s][t][x]))
        for t, s, x in np.argwhere(known.transpose(1, 0, 2)).tolist()
    ]


def cell_key(row: Row) -> tuple[object, ...]:
    """A row's year, age and sex, however they were typed."""
    year, age, sex = row[:3]
    number = as_number(age)
    return (
        as_number(year),
        age if number is None else number,
        sex_of(sex),
    )


def _as_one_population(data: Experience) -> Experience:
    """The data without the label of their only group, such as a country that every row names."""
    if len(data.strata) > max(len(data.sexes), 1):
        return data
    return replace(data, strata=tuple(Stratum(stratum.sex) for stratum in data.strata))


@dataclass(frozen=True)
class Pasted:
    """A Data or Reference sheet. ``top`` is the row of its headings, or -1 if none are known.

    ``positions`` are the places of COLUMNS, if the sheet has them all. The reader takes any layout,
    but only then can rows be changed where they stand. ``laid_out_anew`` is whether they could not.
    """

    sheet: InputGrid
    top: int
    positions: tuple[int, ...] | None
    laid_out_anew: bool = False

    @classmethod
    def read(cls, book: Workbook, kind: str) -> "Pasted":
        """The "data" or the "reference" sheet."""
        sheet = InputGrid.read(book, kind)
        pairs = Options.from_options({"columns": sheet.options.get("columns")}, "").columns
        mapped = {heading.casefold(): meaning for heading, meaning in pairs}
        named = [_column_names(row, mapped) for row in sheet.pasted[:_MOST_ROWS_ABOVE]]
        for top, names in enumerate(named):
            if set(COLUMNS) <= set(names):
                return cls(sheet, top, tuple(map(names.index, COLUMNS)))
        return cls(sheet, -1, None)

    @property
    def area(self) -> Area:
        """The sheet's columns."""
        return self.sheet.area

    @cached_property
    def rows(self) -> dict[int, Row]:
        """The five cells of each row, by its place on the sheet; none if the layout is another."""
        if self.positions is None:
            return {}
        grid = self.sheet.pasted
        return {
            i: tuple(grid[i][j] if j < len(grid[i]) else None for j in self.positions)
            for i in self.sheet.rows_below(self.top)
        }

    @property
    def row_count(self) -> int:
        """How many rows hold anything, the headings apart."""
        return len(self.sheet.rows_below(self.top))

    def label(self, changes: Changes, text: str) -> None:
        """Say above the headings what the sheet holds."""
        self.sheet.label(changes, self.top, text)

    def without(self, offsets: Iterable[int]) -> "Pasted":
        """The sheet with some rows emptied."""
        if not (offsets := list(offsets)):
            return self
        return replace(self, sheet=self.sheet.without(offsets))

    def emptied(self) -> "Pasted":
        """The sheet with its headings, and no rows."""
        if self.positions is not None and max(self.positions) < self.sheet.columns.stop:
            return self.without(self.sheet.rows_below(self.top))
        return self._holding([])

    def merged(self, data: Experience) -> "Pasted":
        """The sheet with the rows of ``data`` in place of any for the same years and sexes.

        Rows that stay do not move, so the user's formulas and notes beside them stay right. But if
        the sheet's headings, titles or options would change the meaning of the new rows, it is
        laid out anew in the standard way.
        """
        check_fits(self.area, self.top + 1 + int((~data.missing).sum()))
        pasted, incoming = replace(self, sheet=self.sheet.without_bare_options()), rows_of(data)
        if pasted.sheet.holds_only(self.top, COLUMNS):
            return pasted._with_rows(incoming)
        if (
            pasted._means_what_it_shows()
            and (kept := pasted._with_rows(incoming))._means_what_it_shows()
        ):
            return kept
        existing = pasted.experience(f"the {self.area.sheet} sheet")
        return pasted._holding(rows_of(existing) if existing else [])._with_rows(incoming)

    def _holding(self, rows: Sequence[Row]) -> "Pasted":
        sheet, top = self.sheet.with_table_alone([COLUMNS, *rows])
        return Pasted(sheet, top, tuple(range(sheet.columns.start, sheet.columns.start + 5)), True)

    def _with_rows(self, incoming: Sequence[Row]) -> "Pasted":
        assert self.positions is not None
        replaced = {(row[0], row[2]) for row in incoming}
        keys = {i: cell_key(row) for i, row in self.rows.items()}
        places = {cell: i for i, cell in keys.items() if (cell[0], cell[2]) in replaced}
        kept = {i for i, cell in keys.items() if (cell[0], cell[2]) not in replaced}
        rows = {places[row[:3]]: row for row in incoming if row[:3] in places}
        free = (i for i in itertools.count(self.top + 1) if i not in kept and i not in rows)
        rows |= {next(free): row for row in incoming if row[:3] not in places}
        emptied = dict.fromkeys(keys.keys() - kept, (None,) * len(COLUMNS))
        cells = {
            (i, j): value
            for i, row in (emptied | rows).items()
            for j, value in zip(self.positions, row, strict=True)
        }
        return replace(self, sheet=self.sheet.with_cells(cells))

    def _means_what_it_shows(self) -> bool:
        """Whether the whole sheet reads as its five columns would by themselves."""
        if self.positions is None or self.sheet.options:
            return False
        try:
            if (whole := self.experience("the sheet")) is None:
                return True
            alone = read(Sheet.of_range([COLUMNS, *self.rows.values()]))
        except InputError:
            return False
        return whole.fingerprint() == alone.fingerprint()

    def experience(self, name: str) -> Experience | None:
        """The whole sheet as the reader takes it; None if it has no rows."""
        if self.positions is None and sum(bool(filled(row)) for row in self.sheet.pasted) < 2:
            return None
        if self.positions is not None and not self.row_count:
            return None
        try:
            return _as_one_population(self.sheet.read_with(read, name, self.top))
        except InputError as error:
            if self.positions is not None:
                raise
            raise InputError(
                f"{error} If the {self.area.sheet} sheet has lost its headings, put year, age, "
                "sex, deaths and exposure in the row above the data."
            ) from None

    def warnings_on_merging(self, before: "Pasted", data: Experience) -> list[Finding]:
        """What to say of the rows that stayed, once ``data`` has been merged into ``before``."""
        title, warnings = f"the {self.area.sheet} sheet", []
        if self.laid_out_anew:
            warnings.append(
                note(
                    f"To take {data.name}, {title} was laid out anew as year, age, sex, deaths and "
                    "exposure. Its other columns, titles and reading options are gone.",
                    LEFT_OUT,
                )
            )
        incoming = {(row[0], row[2]) for row in rows_of(data)}
        kept = {(year, sex) for year, _, sex in map(cell_key, self.rows.values())} - incoming
        if not (years := sorted({int(year) for year, _ in kept if isinstance(year, float)})):
            return warnings
        advice = (
            "If they are for another population, import the file again and answer replace, or give "
            "a command --replace."
        )
        if later := [year for year in years if year > data.years[-1]]:
            warnings.append(
                doubtful(
                    f"{data.name} ends in {data.years[-1]}, but {title} also holds {runs(later)}, "
                    f"which are kept and used. {advice}"
                )
            )
        staying = f"Besides the rows of {data.name}, {title} keeps its own for {runs(years)}"
        if abs((ratio := before._exposure_ratio(data)) - 1) > _LARGEST_REVISION:
            text = f"{staying}. Where both had rows, the file has {ratio:.0%} of the exposure."
            warnings.append(doubtful(f"{text} {advice}", EARLIER_YEARS_KEPT))
        else:
            warnings.append(note(f"{staying}.", EARLIER_YEARS_KEPT))
        return warnings

    def _exposure_ratio(self, data: Experience) -> float:
        """The exposure of ``data`` over this sheet's where both have one, or 1 if there is none.

        The sheet's last year is left out, as it may have been a part of a year.
        """
        try:
            existing = self.experience("the sheet")
            rows = rows_of(existing) if existing else []
        except InputError:
            return 1.0
        here = {row[:3]: row[4] for row in rows if row[0] != rows[-1][0] and row[4]}
        pairs = [(row[4], here[row[:3]]) for row in rows_of(data) if row[4] and row[:3] in here]
        in_file, on_sheet = np.array(pairs, dtype=np.float64).sum(axis=0) if pairs else (1, 1)
        return float(in_file / on_sheet)

    def write_back(self, changes: Changes) -> None:
        """Write what differs from the sheet."""
        self.sheet.write_back(changes, in_one_block=self.laid_out_anew)
