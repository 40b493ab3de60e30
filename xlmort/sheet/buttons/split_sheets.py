"""The input sheets for deaths by group or by cause, each of which a file replaces whole."""

from dataclasses import dataclass

import pandas as pd

from xlmort.data.experience import Experience, age_label
from xlmort.data.intake.labels import dimension_of
from xlmort.data.intake.sheets import Sheet
from xlmort.data.reading import read
from xlmort.errors import InputError
from xlmort.names import runs
from xlmort.sheet.changes import Changes, check_fits, to_grid
from xlmort.sheet.input_grid import InputGrid
from xlmort.sheet.port import Area, Grid, Workbook
from xlmort.strata import labels
from xlmort.studies.scenarios.mortality import deaths_by_cause

# What each sheet's data are split by, and its columns. Without a width, ages are written as 60-64.
_LAYOUTS = {
    "groups": ("group", ("year", "age", "width", "sex", "group", "deaths", "exposure")),
    "deaths": ("cause", ("year", "age", "sex", "cause", "deaths", "exposure", "group")),
    "causes": ("cause", ("year", "age", "sex", "cause", "deaths", "exposure")),
}
# The sheet with a column for each cause.
_WIDE = "causes"
_REMEDIES = {
    "sex": "Add one, or give the option sex=male or sex=female.",
    "group": "Head it group, or give its heading as an option, such as group=decile.",
    "cause": "Give a row for each cause, in a column headed cause.",
}


@dataclass(frozen=True)
class SplitSheet:
    """A template's "groups", "deaths" or "causes" sheet."""

    kind: str
    area: Area
    grid: Grid
    caption: Area | None
    sheet: InputGrid

    @classmethod
    def find(cls, book: Workbook) -> "SplitSheet | None":
        """The workbook's sheet of this kind, if it has one. No template has more than one."""
        for kind in _LAYOUTS:
            if area := book.area(f"input_{kind}"):
                sheet = InputGrid.read(book, kind)
                grid = [row[area.column :] for row in sheet.grid]
                return cls(kind, area, grid, sheet.caption, sheet)
        return None

    def suits(self, data: Experience) -> bool:
        """Whether data are split as this sheet's are."""
        return len(labels(data.strata, _LAYOUTS[self.kind][0])) > 1

    def experience(self) -> Experience | None:
        """What it holds, checked; None if that is nothing, or only rates."""
        if sum(any(cell is not None for cell in row[1:]) for row in self.grid) < 2:
            return None
        name = f"the {self.area.sheet} sheet"
        if self.kind == _WIDE:
            return deaths_by_cause(Sheet(name, lambda: self.sheet.pasted, self.sheet.area.cell))
        return self.sheet.read_with(read, name, -1 if self.top is None else self.top)

    @property
    def top(self) -> int | None:
        """The row of its headings, if it has any."""
        return next((i for i, row in enumerate(self.grid) if "age" in map(dimension_of, row)), None)

    def replaced_by(self, data: Experience) -> Changes:
        """The writes that put ``data``, under its headings, in place of all that it holds."""
        cells = self._laid_out(data)
        if cells.shape[1] > self.area.columns:
            raise InputError(
                f"{data.name} needs {cells.shape[1]} columns, and the {self.area.sheet} sheet has "
                f"{self.area.columns}. Add the smaller causes together first."
            )
        check_fits(self.area, (self.top or 0) + 1 + len(cells))
        rows = to_grid([cells.columns, *cells.to_numpy(dtype=object).tolist()])
        changes, top = Changes(), self._under_caption() if self.top is None else self.top
        length = max(len(rows), len(self.grid) - top)
        # A sheet's spare columns are many, and slow to fill with nothing.
        used = (j + 1 for row in self.grid for j, cell in enumerate(row) if cell is not None)
        changes.write(self.area.part(top, 0, length, max(cells.shape[1], *used, 0)), rows)
        if top >= self._under_caption() > 0 and self.caption:
            changes.write(self.caption, [[f"Imported: {runs(data.years)} from {data.name}."]])
        if self.sheet.options_cell and self.sheet.cell_options:
            changes.write(self.sheet.options_cell, [[None]])
        return changes

    def _laid_out(self, data: Experience) -> pd.DataFrame:
        split, columns = _LAYOUTS[self.kind]
        cells = data.to_frame().dropna(subset=["deaths", "exposure"], how="all")
        if absent := [column for column in ("sex", split) if column not in cells]:
            raise InputError(
                f"{data.name} has no {absent[0]} column, which the {self.area.sheet} sheet needs. "
                f"{_REMEDIES[absent[0]]}"
            )
        for other in (c for c in ("cause", "group") if c not in columns):
            if len(labels(data.strata, other)) > 1:
                raise InputError(
                    f"{data.name} is split into {other}s, and the {self.area.sheet} sheet has no "
                    "column for them. Keep one, or add them up first."
                )
        widths = cells.pop("width") if "width" in cells else [1.0] * len(cells)
        if "width" in columns and self.area.columns >= len(columns):
            cells["width"] = widths
        else:
            ages = zip(cells["age"], widths, strict=True)
            cells["age"] = [age if width == 1 else age_label(age, width) for age, width in ages]
        cells = cells[[column for column in columns if column in cells]]
        return self._wide(cells, data.name) if self.kind == _WIDE else cells

    def _wide(self, cells: pd.DataFrame, name: str) -> pd.DataFrame:
        place = ["year", "age", "sex"]
        exposure = cells.groupby(place, sort=False)["exposure"]
        if (differs := exposure.nunique() > 1).any():
            year, age, sex = differs.index[differs][0]
            raise InputError(
                f"the exposure in {name} differs between the causes at age {age}, {year}, {sex}. "
                "Repeat the whole exposure for each cause."
            )
        deaths = cells.set_index([*place, "cause"])["deaths"].unstack()
        return exposure.first().to_frame().join(deaths[cells["cause"].unique()]).reset_index()

    def _under_caption(self) -> int:
        return self.caption.row - self.area.row + 1 if self.caption else 0
