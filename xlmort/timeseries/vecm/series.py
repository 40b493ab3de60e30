"""The series to be modelled, and where they came from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import whole_numbers
from xlmort.arrays import Floats, Ints, freeze_arrays, inclusive
from xlmort.errors import InputError
from xlmort.names import key, runs
from xlmort.timeseries.bridging import bridged

MOST_SERIES = 12
# How much of a series is arbitrary: nothing; its zero and a scale shared with the others; or its
# zero and a scale of its own.
IDENTIFIED, SHARED_SCALE, OWN_SCALE = "identified", "common-age-effect", "lee-carter"
ORIGINS = (IDENTIFIED, SHARED_SCALE, OWN_SCALE)


@dataclass(frozen=True, eq=False)
class Series:
    """The series of a VECM. ``values`` is years by series.

    ``origin`` says what is arbitrary in them, which decides the hypotheses that have a meaning.
    """

    years: Ints
    values: Floats
    names: tuple[str, ...]
    origin: str = IDENTIFIED

    def __post_init__(self) -> None:
        freeze_arrays(self)
        if not 2 <= len(self.names) <= MOST_SERIES:
            raise InputError(
                f"a VECM takes 2 to {MOST_SERIES} series, and there "
                f"{'is' if len(self.names) == 1 else 'are'} {len(self.names)}. Give a column for "
                "each series and a row for each year."
            )
        if len(set(map(key, self.names))) < len(self.names):
            raise InputError(f"two series have the same name: {', '.join(self.names)}. Rename one.")

    @property
    def span(self) -> Ints:
        """Every year from the first to the last."""
        return inclusive(self.years[0], self.years[-1])

    @property
    def gaps(self) -> Ints:
        """The years in that span that have no values."""
        return np.setdiff1d(self.span, self.years)

    def interpolated(self) -> Floats:
        """The values over the whole span, with straight lines across any gaps."""
        return bridged(self.years, self.values, self.span)


def series_of(frame: Any, origin: str = IDENTIFIED) -> Series:
    """Read series from a table whose years are a column of that name, or else its index."""
    if isinstance(frame, np.ndarray) and frame.ndim == 2:
        names = [f"y{j + 1}" for j in range(frame.shape[1])]
        frame = pd.DataFrame(frame, inclusive(1, len(frame)), names)
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError(
            "a VECM needs a table with a row for each year and a column for each series."
        )
    labels = frame.index
    if year_columns := [j for j, name in enumerate(frame) if key(name) in ("year", "years")]:
        j = year_columns[0]
        labels, frame = pd.Index(frame.iloc[:, j]), frame.iloc[:, np.arange(frame.shape[1]) != j]
    years = whole_numbers(list(getattr(labels, "year", labels)), "a year")
    if years.ndim != 1:
        raise InputError("the table needs one column of years, not an index of several levels.")
    order = np.argsort(years, kind="stable")
    years, frame = years[order], frame.iloc[order]
    steps = np.diff(years)
    if (steps == 0).any():
        raise InputError(
            f"the year {years[1:][steps == 0][0]} has more than one row. Give each series a "
            "column of its own."
        )
    if (steps > 1).any():
        t = (steps > 1).argmax()
        raise InputError(
            f"there is a gap between {years[t]} and {years[t + 1]}, and a VECM needs every year. "
            "Fill it, or use the years on one side of it."
        )
    values = np.empty(frame.shape)
    for j, (name, column) in enumerate(frame.items()):
        values[:, j] = pd.to_numeric(column.astype(object), errors="coerce")
        if (bad := ~np.isfinite(values[:, j])).any():
            raise InputError(
                f"{name} is blank or not a number in {runs(years[bad])}, and a VECM needs every "
                "year. Fill it in, or use fewer years."
            )
    return Series(years, values, tuple(map(str, frame.columns)), origin)
