"""The ages and years that a model is fitted to, and which cells have weight."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import Span, year_set
from xlmort.arrays import Flags, Floats, Ints, freeze_arrays
from xlmort.data.checks import missing_cells, refuse_impossible
from xlmort.data.experience import Experience, age_label
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import counted, runs
from xlmort.projection.extent import LAST_AGE


@dataclass(frozen=True, eq=False)
class Window:
    """The cells that a model is fitted to, from the first year with weight to the last.

    ``deaths`` and ``exposure`` are zero in cells that have no weight, and ``weights`` multiplies
    each other cell's log-likelihood. ``data`` is what was observed, and runs on through any
    excluded years at the end.
    """

    data: Experience
    weighted: Flags
    deaths: Floats
    exposure: Floats
    excluded: tuple[int, ...]
    warnings: tuple[Finding, ...]
    weights: Floats | float = 1.0
    clip: int = 0
    cohorts_left_out: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def ages(self) -> Ints:
        """The ages fitted."""
        return self.data.ages

    @property
    def banded(self) -> bool:
        """Whether any of the ages fitted is a band of several ages."""
        return bool((self.data.widths != 1).any())

    @property
    def years(self) -> Ints:
        """The years of ``weighted``, ``deaths`` and ``exposure``."""
        return self.data.years[: self.weighted.size]

    @property
    def weighted_years(self) -> Ints:
        """The years that the time series are estimated from."""
        return self.years[self.weighted]

    @property
    def weight_table(self) -> pd.DataFrame | None:
        """Any weights that were given, with ages down and years across."""
        return (
            pd.DataFrame(np.transpose(self.weights), self.ages, self.years)
            if np.ndim(self.weights)
            else None
        )

    @property
    def pension_ages(self) -> Flags:
        """Ages 65-95, by which a level of mortality is judged; all ages if there are none."""
        chosen = (self.ages >= 65) & (self.ages <= 95)
        return chosen if chosen.any() else ~chosen


def checked_data(data: Any, what: str = "data") -> Experience:
    """Return an argument that must be deaths and exposures, or refuse it."""
    if not isinstance(data, Experience):
        raise InputError(f"{what} must come from read, not be a {type(data).__name__}.")
    return data


def excluded_years(value: Any, what: str = "exclude_years") -> tuple[int, ...]:
    """The years to leave out, refusing a pair that might be meant as a range."""
    years = year_set(value, what)
    if isinstance(value, tuple) and len(value) == 2 and years[-1] - years[0] > 1:
        first, last = years
        raise InputError(
            f"{what}={value} could be a range or two years. Write '{first}-{last}' for the "
            f"range, or the list [{first}, {last}] for the two years."
        )
    return years


def closed_ages(data: Experience, bands: bool = False) -> Span:
    """The first and last age, leaving aside an open top group. Bands are refused unless allowed."""
    closed = data.ages + data.widths <= LAST_AGE + 1
    if not bands and (banded := closed & (data.widths != 1)).any():
        x = banded.argmax()
        raise InputError(
            f"{data.name} has age bands such as {age_label(data.ages[x], data.widths[x])}, and "
            "this model needs single ages. Read it with the option ungroup=yes."
        )
    if not closed.any():
        raise InputError(f"{data.name} has no single ages, only {data.age_range}.")
    return int(data.ages[0]), int(data.ages[closed][-1])


def coverage_notes(what: str, asked: Span, held: Span) -> list[Finding]:
    """A warning if the ages or years that were asked for reach past the data."""
    if asked[0] >= held[0] and asked[1] <= held[1]:
        return []
    used = f"{max(asked[0], held[0])}-{min(asked[1], held[1])}"
    return [note(f"Of the {what} asked for, {asked[0]}-{asked[1]}, the data cover {used}.")]


def _partial_years(data: Experience, has_data: Flags, left_out: Flags) -> Flags:
    """Flag the years that lack much of what the year before had (or, for the first, the next).

    Such a year's parameters would be guessed from its other ages, and then move the whole basis.
    A fund whose ages widen or narrow gradually is not affected.
    """
    partial = np.zeros_like(has_data)
    if not data.missing.any():
        return partial
    # Deaths go roughly as exposure times this, which is steadier than a small fund's own deaths.
    deaths = np.where(data.observed, data.exposure, 0) * np.exp(0.1 * np.minimum(data.ages, 100))

    def lacks(year: int, other: int) -> bool:
        gone = data.missing[:, year] & data.observed[:, other]
        share = deaths[:, other].sum(axis=1, where=gone) / deaths[:, other].sum(axis=1)
        return bool(((share > 1 / 3) & (gone.sum(axis=1) >= 5)).any())

    years = np.flatnonzero(has_data).tolist()
    while len(years) > 1 and lacks(years[0], years[1]):
        partial[years.pop(0)] = True
    for year in years[1:]:
        partial[year] = lacks(year, years[0])
        years[0] = years[0] if partial[year] or left_out[year] else year
    return partial


def subtracted_years(excluded: tuple[int, ...], fitted: Ints, what: str) -> list[Finding]:
    """A warning if the one year listed is what 2020-21 or 2020-22 comes to as a subtraction."""
    if excluded not in ((1998,), (1999,)) or 2020 not in fitted:
        return []
    meant = f"2020-{2020 - excluded[0]}"
    return [
        doubtful(
            f"Only {excluded[0]} is {what}, and 2020 is fitted. If you meant {meant}, put it in "
            "quotes: without them it is a subtraction."
        )
    ]


def make_window(
    data: Experience,
    ages: Span,
    years: Span,
    excluded: tuple[int, ...],
    fewest_years: int,
    bands: bool = False,
) -> Window:
    """Cut the data to the ages and years given, as far as they reach, and weigh the cells."""
    data = data.select(ages, years)
    data = data.select(closed_ages(data, bands))
    observed = data.observed
    if (unexposed := ~observed.any(axis=(1, 2))).any():
        stratum = data.strata[unexposed.argmax()]
        raise InputError(
            f"{data.name} has no exposure ({stratum}) at ages {data.age_range} in "
            f"{runs(data.years)}."
        )
    left_out = (data.years[:, None] == np.array(excluded)).any(axis=1)
    has_data = np.asarray(observed.any(axis=2).all(axis=0))
    partial = _partial_years(data, has_data, left_out)
    weighted = has_data & ~partial & ~left_out
    if weighted.sum() < fewest_years:
        raise InputError(
            f"too few years: {data.name} has {counted(int(weighted.sum()), 'year')} to fit "
            f"({runs(data.years[weighted])}), and needs {fewest_years}. Add data, widen the years "
            "or exclude fewer."
        )

    warnings = [*data.warnings, *missing_cells(data, weighted[None, :, None])]
    if (empty := ~has_data & ~left_out).any():
        whose = "" if len(data.strata) == 1 else ", for one or more of its sexes or groups"
        warnings.append(
            doubtful(
                f"In {data.name}, data are missing in {runs(data.years[empty])}{whose}. Those "
                "years get no weight."
            )
        )
    if (partial & ~left_out).any():
        warnings.append(
            doubtful(
                f"In {data.name}, the ages of over a third of the deaths are missing in "
                f"{runs(data.years[partial & ~left_out])}. Those years get no weight at any age."
            )
        )
    warnings += subtracted_years(excluded, data.years[weighted], "excluded")
    first, last = np.flatnonzero(weighted)[[0, -1]]
    end = np.flatnonzero(has_data & ~partial)[-1]
    kept = slice(first, last + 1)
    counts = (observed & weighted[:, None])[:, kept]
    refuse_impossible(data.select(years=(int(data.years[first]), int(data.years[last]))))
    return Window(
        data.select(years=(int(data.years[first]), int(data.years[end]))),
        weighted[kept],
        np.where(counts, data.deaths[:, kept], 0.0),
        np.where(counts, data.exposure[:, kept], 0.0),
        tuple(data.years[left_out].tolist()),
        tuple(warnings),
    )
