"""C-STAD's estimates for one population: its standard curve, and the warps of its older cohorts.

A smooth surface gives each cohort a curve of deaths, and their aligned mean is the standard. A
cohort that is seen on both sides of its modal age then has all five parameters fitted. One that is
first seen too late for that has only s and bU fitted.
"""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.actuarial.peaks import peak_ages
from xlmort.arrays import Flags, Floats, Ints, inclusive
from xlmort.errors import InputError
from xlmort.models.distributions.curves import DeathCurve, aligned_mean, fine_ages, log_densities
from xlmort.models.distributions.smoothing import age_axis, smoothed
from xlmort.models.distributions.warping import (
    CUBE,
    LOWER,
    SHIFT,
    SQUARE,
    UPPER,
    Standard,
    plain_warps,
)
from xlmort.models.splines.axes import Axis, differences
from xlmort.models.splines.surfaces import Part, smooth_surface
from xlmort.models.window import Window
from xlmort.names import counted, runs

BELOW = [LOWER, SQUARE, CUBE]
FEWEST_AGES, FEWEST_COHORTS = 6, 10
_SEGMENTS, _STANDARD_SEGMENTS, _COHORTS_A_SEGMENT = 16, 20, 5
_SURFACE_SMOOTHINGS = (10 ** np.linspace(0, 6, 13)).tolist()
_FIRST_TRIED = 10**2.5, 10**3.0
_COHORT_SMOOTHINGS = 10 ** np.linspace(1, 4, 16)
# A cohort's mode is known if it is seen from this many years before it, until this many after.
_BEFORE, _AFTER = 10, 2
# Standard deviations of a weak prior on (s, bL, cL, dL, bU), for cohorts not seen from the start.
_WIDE = np.array([2.0, 0.3, 0.02, 5e-4, 0.2])


@dataclass(frozen=True, eq=False)
class Diagonals:
    """Deaths and exposure by year of birth and age, and the first and last age seen of each."""

    born: Ints
    ages: Ints
    deaths: Floats
    exposure: Floats
    first: Ints
    last: Ints

    @classmethod
    def of(cls, window: Window, stratum: int) -> "Diagonals":
        """Arrange a stratum by cohort, the year less the age, keeping those seen at six ages."""
        ages, years = window.ages, window.years
        born = inclusive(years[0] - ages[-1], years[-1] - ages[0])
        deaths, exposure = np.zeros((2, born.size, ages.size))
        cells = years[:, None] - ages - born[0], np.arange(ages.size)
        deaths[cells], exposure[cells] = window.deaths[stratum], window.exposure[stratum]
        seen = exposure > 0
        first, last = ages[seen.argmax(axis=1)], ages[-1 - seen[:, ::-1].argmax(axis=1)]
        return cls(born, ages, deaths, exposure, first, last)[seen.sum(axis=1) >= FEWEST_AGES]

    def __getitem__(self, rows: slice | Flags) -> "Diagonals":
        by_cohort = ("born", "deaths", "exposure", "first", "last")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_cohort})

    @property
    def middles(self) -> Floats:
        """The exact age of each column."""
        return self.ages.astype(np.float64) + 0.5


@dataclass(frozen=True, eq=False)
class Cohorts:
    """The fitted cohorts of one population, up to the last that is past its modal age.

    ``cells`` holds the data of all cohorts, and ``with_mode`` picks out the rows of those seen on
    both sides of their mode. ``warps`` and ``converged`` have a row for those and for any older.
    """

    cells: Diagonals
    standard: Standard
    smoothing: tuple[float, float]
    with_mode: slice
    warps: Floats
    converged: Flags

    @property
    def n_parameters(self) -> int:
        """The standard's parameters, five for a cohort with a mode, and two or three for others."""
        older, younger = self.with_mode.start, self.cells.born.size - self.with_mode.stop
        return _STANDARD_SEGMENTS + 3 + 2 * older + 5 * (self.with_mode.stop - older) + 3 * younger


def estimate_cohorts(
    window: Window, stratum: int, smoothing: tuple[float, float] | None
) -> Cohorts:
    """Fit one stratum's standard and its older cohorts.

    ``smoothing`` is that of the surface, in age and in cohort. If it is None, BIC chooses it.
    """
    cells, first_age = Diagonals.of(window, stratum), int(window.ages[0])
    whose = f"{window.data.name} ({window.data.strata[stratum]})"
    if ((cells.deaths > 0).sum(axis=1) >= FEWEST_AGES).sum() < FEWEST_COHORTS:
        raise _too_few_cohorts(whose, cells.born[:0])
    curves, smoothing = _surface(cells, smoothing)
    rough = peak_ages(fine_ages(first_age), curves)
    start, modes = _cohort_modes(cells, rough)
    with_mode = slice(start, start + modes.size)
    if (np.diff(cells.born[with_mode]) == 1).sum() < FEWEST_COHORTS - 1:
        raise _too_few_cohorts(whose, cells.born[with_mode])
    finished = cells.born + window.ages[-1] <= window.years[-1]
    standard = _standard(cells[start:], curves[start:], rough[start:], finished[start:], whose)
    warps, converged = _full_warps(standard, cells[with_mode], modes)
    if start:
        older, older_converged = _older_warps(standard, cells[:start], warps[:FEWEST_COHORTS])
        warps, converged = np.vstack([older, warps]), np.append(older_converged, converged)
    return Cohorts(cells, standard, smoothing, with_mode, warps, converged)


def _too_few_cohorts(whose: str, born: Ints) -> InputError:
    listed = f" ({runs(born)})" if born.size else ""
    return InputError(
        f"too few cohorts: C-STAD needs {FEWEST_COHORTS} in a row that are seen from {_BEFORE} "
        f"years before their modal age until {_AFTER} after, and {whose} has "
        f"{counted(born.size, 'cohort')}{listed}. It needs a population of national size, 25 years "
        "or more, and ages from 60 or less to 95 or more."
    )


def _surface(
    cells: Diagonals, smoothing: tuple[float, float] | None
) -> tuple[Floats, tuple[float, float]]:
    """Each cohort's log density at the fine ages, from one smooth surface, and its smoothing."""
    born, first_age = cells.born.astype(np.float64), int(cells.ages[0])
    axis = Axis(born[0], born[-1], int(born[-1] - born[0] + 1) // _COHORTS_A_SEGMENT)
    part = Part(age_axis(first_age, _SEGMENTS), axis, *(smoothing or _FIRST_TRIED))
    grid = [] if smoothing else _SURFACE_SMOOTHINGS
    smoother = smooth_surface(cells.deaths, cells.exposure, born, cells.middles, part, grid, grid)
    surface = smoother.surfaces[0]
    curves = log_densities(np.minimum(surface.log_rates(born, fine_ages(first_age)), 20.0))
    return curves, (surface.part.age_smoothing, surface.part.year_smoothing)


def _cohort_modes(cells: Diagonals, rough: Floats) -> tuple[int, Floats]:
    """The row of the first cohort whose mode is seen, and the modes of the run that it starts.

    ``rough`` holds the modes of the smooth surface. Each cohort is smoothed again by itself.
    """
    early = (cells.first <= rough - _BEFORE) & (cells.last >= rough)
    start = int(early.argmax())
    # No cohort that is this far from the surface's mode could be past its own.
    near = (cells.last[start:] > rough[start:] - _BEFORE) & early.any()
    near &= (cells.deaths[start:] > 0).sum(axis=1) >= FEWEST_AGES
    rows = slice(start, start + int(np.append(near, False).argmin()))
    candidates, rough = cells[rows], rough[rows]
    if not candidates.born.size:
        return start, np.empty(0)
    arrays = candidates.deaths, candidates.exposure, candidates.middles
    modes = smoothed(*arrays, int(candidates.ages[0]), _SEGMENTS, _COHORT_SMOOTHINGS).modes
    # A war or an epidemic can put the peak of a finished cohort's own curve at its first age.
    stray = ~((modes > candidates.first) & (modes < candidates.last)) & (
        candidates.last >= rough + _BEFORE
    )
    modes = np.where(stray, rough, modes)
    past = candidates.last >= np.floor(modes) + _AFTER
    return start, modes[: np.append(past, False).argmin()]


def _standard(
    cells: Diagonals, curves: Floats, modes: Floats, finished: Flags, whose: str
) -> Standard:
    """The geometric mean of the aligned curves, each at the ages that it has been seen at."""
    first_age, peaked = int(cells.ages[0]), np.isfinite(modes)
    fine = fine_ages(first_age)
    seen = (fine >= cells.first[:, None]) & (finished[:, None] | (fine <= cells.last[:, None] + 1))
    mean = aligned_mean(fine, curves[peaked], modes[peaked], True, seen[peaked])
    axis, known = age_axis(first_age, _STANDARD_SEGMENTS), np.isfinite(mean)
    design, bends = axis.design(fine), differences(axis.size, 2)
    normal = design[known].T @ design[known] + bends.T @ bends
    values = design @ np.linalg.solve(normal, mean[known] @ design[known])
    if np.isnan(mode := float(peak_ages(fine, values))):
        raise InputError(
            f"the deaths of {whose} have no mode within ages {runs(cells.ages)}. Widen the ages, "
            "or give a large population as the reference."
        )
    return Standard(DeathCurve(fine, values), mode, first_age)


def _full_warps(standard: Standard, cells: Diagonals, modes: Floats) -> tuple[Floats, Flags]:
    """Fit the slopes of the cohorts whose modes are known, and say which fits converged."""
    warps, converged = plain_warps(modes - standard.mode), np.ones(modes.size, dtype=np.bool_)
    free, late = [*BELOW, UPPER], cells.first > cells.ages[0]
    for rows, doubt in ((~late, np.inf), (late, 1.0)):
        if rows.any():
            prior = warps[rows][:, free], np.diag((doubt * _WIDE[free]) ** -2.0)
            arrays = cells.deaths[rows], cells.exposure[rows]
            warps[rows], converged[rows] = standard.fit(warps[rows], free, *arrays, prior)
    return warps, converged


def _older_warps(standard: Standard, cells: Diagonals, next_born: Floats) -> tuple[Floats, Flags]:
    """Fit s and bU for cohorts seen only near or past their mode, pulled towards the next born."""
    free = [SHIFT, UPPER]
    start = np.tile(next_born.mean(axis=0), (cells.born.size, 1))
    prior = start[:, free], np.diag(_WIDE[free] ** -2.0)
    return standard.fit(start, free, cells.deaths, cells.exposure, prior)
