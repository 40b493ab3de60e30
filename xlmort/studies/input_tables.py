"""The tables that users type for a study: named columns, and refusals that point at a row."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Floats, Ints
from xlmort.data import columns
from xlmort.data.intake.keys import name as as_text
from xlmort.data.intake.sheets import Sheet, filled, is_empty, title_rows
from xlmort.errors import InputError
from xlmort.names import choose, key
from xlmort.strata import sex_name
from xlmort.types import Sex, Table

# What ``Rows.of`` reads: a table with headings, a list of dicts, a dict of columns, or one row.
# Type checkers see dicts whose values differ in type as a list of objects.
InputTable: TypeAlias = Table | Sequence[Mapping[str, object]] | list[object] | Mapping[str, object]

_AXES = {"year": "", "age": "ages, age band", "age_from": "", "age_to": "", "sex": ""}


@dataclass(frozen=True, eq=False)
class Rows:
    """A table that a user gave, with its columns under their standard headings.

    The frame's index numbers the rows as the user sees them. ``others`` lists the headings that
    were not recognised.
    """

    name: str
    frame: pd.DataFrame
    others: tuple[str, ...]

    @classmethod
    def of(cls, table: Any, name: str, headings: Mapping[str, str]) -> "Rows | None":
        """Read a table, or return None if it has no rows.

        ``headings`` maps each standard heading to its other spellings, with commas between them.
        """
        if table is None:
            return None
        frame = _frame(table, name)
        frame = frame.loc[:, frame.notna().any().to_numpy()]
        frame = frame[frame.notna().any(axis=1)]
        if frame.empty:
            return None
        known = {
            key(word): heading
            for heading, words in {**_AXES, **headings}.items()
            for word in (heading, *filter(None, words.split(",")))
        }
        if any(map(is_empty, frame.columns)):
            raise InputError(f"a column of {name} has no heading. Give it one, or clear it.")
        names = [known.get(key(heading), as_text(heading)) for heading in frame.columns]
        keys = [key(heading) for heading in names]
        if repeated := [heading for heading in names if keys.count(key(heading)) > 1]:
            raise InputError(f"{name} has two columns for {repeated[0]}. Keep one.")
        others = tuple(heading for heading in names if key(heading) not in known)
        return cls(name, frame.set_axis(names, axis=1), others)

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, column: str) -> bool:
        return column in self.frame

    def where(self, row: int) -> str:
        """The place of a row, in words for a message."""
        return f"row {self.frame.index[row]} of {self.name}"

    def need(self, *wanted: str) -> None:
        """Refuse a table that lacks one of these columns."""
        if missing := [column for column in wanted if column not in self]:
            raise InputError(
                f"{self.name} needs a column headed {missing[0]}, with something in it. Its "
                f"columns are: {', '.join(self.frame.columns)}."
            )

    def allow(self, *allowed: str) -> None:
        """Refuse any other column, as passing over it could change the meaning of a row."""
        for column in self.frame.columns:
            if column not in (*allowed, "note", "source"):
                choose(column, allowed, f"column of {self.name},")

    def refuse(self, faulty: Flags, fault: str, advice: str = "") -> None:
        """Refuse the table if any row is marked as faulty, and name the first such row."""
        if np.any(faulty):
            raise InputError(f"{fault} ({self.where(int(np.argmax(faulty)))}). {advice}".strip())

    def refuse_repeats(self, *codes: Ints) -> None:
        """Refuse the table if two rows agree in all of these codes."""
        repeated = pd.DataFrame(dict(enumerate(codes)), copy=False).duplicated().to_numpy()
        self.refuse(repeated, "a row repeats or overlaps an earlier one", "Keep one of them.")

    def only(self, kept: Flags) -> "Rows":
        """The table with only the marked rows."""
        return self if kept.all() else replace(self, frame=self.frame[kept])

    def stacked(self, wide: Sequence[str], label: str, value: str) -> "Rows":
        """A row for each cell of the ``wide`` columns, whose headings go in a new column."""
        rest = [column for column in self.frame.columns if column not in wide]
        frame = self.frame.melt(rest, list(wide), label, value, ignore_index=False)
        return Rows(
            self.name, frame, tuple(heading for heading in self.others if heading not in wide)
        )

    def each(self, column: str, read: Callable[[Any], Any], blank: Any = None) -> Any:
        """Apply ``read`` to each cell of a column, and return an array.

        A blank cell takes the value ``blank``, and is refused if that is None.
        """
        if column not in self and blank is not None:
            return np.full((len(self), *np.shape(blank)), blank)
        self.need(column)
        codes, cells = pd.factorize(self.frame[column])
        if blank is None:
            self.refuse(codes < 0, f"{column} is blank", "Fill it in, or delete the row.")
        distinct_values = []
        for code, cell in enumerate(cells):
            try:
                distinct_values.append(read(cell))
            except InputError as error:
                place = self.where(int(np.argmax(codes == code)))
                raise InputError(f"{place}: {error}") from None
        if blank is not None:
            # A blank cell has the code -1, which picks the last value.
            distinct_values.append(blank)
        return np.array(distinct_values)[codes]

    def labels(self, column: str) -> tuple[Ints, tuple[str, ...]]:
        """Each row's position among the column's distinct labels, and those labels as first met."""
        met: dict[str, tuple[int, str]] = {}
        codes = self.each(column, lambda c: met.setdefault(key(t := as_text(c)), (len(met), t))[0])
        return codes, tuple(text for _, text in met.values())

    def among(self, column: str, choices: Sequence[str], what: str) -> Ints:
        """Each row's position among labels that are already known."""
        places = {key(choice): i for i, choice in enumerate(choices)}

        def place(cell: Any) -> int:
            text = as_text(cell)
            return places[key(text if key(text) in places else choose(text, choices, what))]

        return self.each(column, place)

    def numbers(self, column: str, blank: float | None = None) -> Floats:
        """A column as numbers. Text such as 50% is accepted."""
        if column in self and self.frame[column].dtype.kind in "iuf":
            values = self.frame[column].to_numpy(dtype=np.float64, na_value=np.nan)
            if np.isfinite(values).all():
                return values
        return self.each(column, lambda cell: number_in(cell, column), blank).astype(np.float64)

    def years(self, column: str = "year", blank: int | None = None) -> Ints:
        """A column as calendar years."""
        return self.each(column, lambda c: columns.calendar_years([c], lambda _: column)[0], blank)

    def bands(self, required: bool = False) -> tuple[Ints, Floats]:
        """Each row's first age and width. Where no age is given they are 0 and infinity."""
        if "age_from" in self or "age_to" in self:
            self.need("age_from")
            first = self.each("age_from", _band)[:, 0]
            widths = self.numbers("age_to", np.inf) - first + 1
            self.refuse(widths < 1, "age_to is below age_from")
        else:
            first, widths = self.each("age", _band, None if required else (0, np.inf)).T
        return first.astype(np.int64), widths

    def sexes(self) -> Any:
        """Each row's sex, or empty text for both."""
        return self.each("sex", lambda cell: "" if key(cell) == "both" else sex_name(cell), "")

    def for_sex(self, sex: Sex | None) -> "Rows":
        """The rows that apply to a sex. One with no sex applies to both."""
        sexes = self.sexes()
        if sex is None and (sexes != "").any():
            raise InputError(
                f"{self.name} is by sex, but the mortality is not. Give the mortality a column for "
                "sex, or say which sex it is for."
            )
        return self.only((sexes == "") | (sexes == sex))


def number_in(cell: Any, what: str) -> float:
    """The number in a cell."""
    per_cent = isinstance(cell, str) and cell.endswith("%")
    value = columns.as_number(cell[:-1] if per_cent else cell)
    if value is None or np.isnan(value):
        raise InputError(f"{what} is {cell!r}, which is not a number.")
    return value / 100 if per_cent else value


def _band(cell: Any) -> tuple[float, float]:
    first, width = columns.age_bands([cell], lambda _: "write it as 65, 65-69 or 85+")
    return first[0], width[0]


def _frame(table: Any, name: str) -> pd.DataFrame:
    """Any kind of table as a DataFrame, with blanks as missing values and text stripped."""
    if isinstance(table, Sheet):
        top = title_rows(table.rows)
        width = max((len(filled(row)) for row in table.rows[top:]), default=0)
        headings, *body = [row[:width] for row in table.rows[top:]] or [[]]
        frame, first = pd.DataFrame(body), top + 2
    elif isinstance(table, pd.DataFrame | Mapping | list | tuple):
        try:
            single = isinstance(table, Mapping) and not any(map(np.ndim, table.values()))
            frame, first = pd.DataFrame([table] if single else table), 1
        except (ValueError, TypeError) as error:
            raise InputError(f"{name} is not a table: {error}.") from None
        frame = frame.reset_index() if any(frame.index.names) else frame
        headings = list(frame.columns)
    else:
        raise InputError(
            f"{name} must be a table with headings, such as a DataFrame or a list of dicts, not "
            f"{type(table).__name__}."
        )
    cleaned = pd.DataFrame({j: _cleaned(frame.iloc[:, j], name) for j in range(frame.shape[1])})
    cleaned.index = pd.RangeIndex(first, first + len(cleaned))
    return cleaned.set_axis(list(headings[: cleaned.shape[1]]), axis=1)


def _cleaned(column: pd.Series, name: str) -> Any:
    if column.dtype.kind in "iuf":
        return column.array
    try:
        codes, cells = pd.factorize(column)
    except TypeError:
        raise InputError(f"each cell of {name} must be one number or piece of text.") from None
    stripped = [None if is_empty(c) else c.strip() if isinstance(c, str) else c for c in cells]
    places, distinct = pd.factorize(np.array([*stripped, None], dtype=object))
    return pd.Categorical.from_codes(places[codes], pd.Index(distinct, dtype=object))


def distinct_bands(first: Ints, widths: Floats) -> tuple[Ints, Floats, Floats]:
    """Each row's place among the distinct bands, and their first and last ages."""
    codes, bands = pd.factorize(first * 1000 + np.minimum(first + widths - 1, 999), sort=True)
    starts, ends = np.divmod(bands, 1000)
    return codes, starts, np.where(ends == 999, np.inf, ends)


def overlapping(starts: Floats, ends: Floats) -> float | None:
    """An age that lies in two of these ordered bands, or None if there is none."""
    shared = starts[1:][starts[1:] <= ends[:-1]]
    return float(shared[0]) if shared.size else None
