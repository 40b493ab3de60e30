"""A basis straight from deaths and exposures, with no model."""

import math

import numpy as np

from xlmort.arguments import number, whole_number
from xlmort.arrays import Floats
from xlmort.data.checks import name_cells
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.projection.closing import close
from xlmort.projection.endings import THIN_AGE
from xlmort.projection.extent import LAST_AGE, Extent

# An open group that has to start below this age has one rate for lives that differ widely.
_YOUNGEST_OPEN_AGE = 80


def crude_rates(data: Experience, open_age: int | None = None, a0: float | None = None) -> Basis:
    """Deaths over exposure, constant over each band and for ever in the open group.

    The open group starts earlier where it would have no deaths, or follow an age with no exposure.
    With ``a0``, q at age 0 is m / (1 + (1 - a0) m).
    """
    first, count = int(data.ages[0]), data.ages.size
    is_open = math.isinf(data.widths[-1]) or open_age is not None
    top = count - 1
    if open_age is not None:
        if (open_age := whole_number(open_age, "open_age")) not in data.ages:
            raise InputError(f"no age group of {data.name} starts at the open_age, {open_age}.")
        top = int(data.ages.searchsorted(open_age))
    holes = ~data.observed & (data.ages < THIN_AGE) & (np.arange(count) < top + (not is_open))
    if (holes := holes | (data.missing & (data.deaths > 0))).any():
        raise InputError(
            f"{data.name} has no exposure at {name_cells(data, holes)}, "
            "so it has no life table. Select other ages or years, or fit a model."
        )

    deaths, exposure = (
        np.where(data.observed, array, 0.0) for array in (data.deaths, data.exposure)
    )
    widths = np.diff(np.minimum(data.ages, LAST_AGE), append=LAST_AGE + 1)
    rates, lowered = np.empty((*deaths.shape[:2], LAST_AGE - first + 1)), set()
    notes: list[Finding] = []
    for s, t in np.ndindex(deaths.shape[:2]):
        by_band, start = _with_open_group(deaths[s, t], exposure[s, t], top)
        rates[s, t] = np.repeat(by_band, widths)
        if start < top:
            lowered.add(int(data.ages[start]))
        elif not is_open:
            last = int(data.ages[-1] + data.widths[-1]) - first
            closed, closing_notes = close(rates[s, t, None, :last], first, "kannisto")
            rates[s, t], notes = closed[0], notes + closing_notes
    if lowered:
        grade = note if min(lowered) >= _YOUNGEST_OPEN_AGE else doubtful
        notes.append(
            grade(f"For lack of deaths or exposure, the open group starts at {runs(lowered)}.")
        )
    if a0 is not None:
        if first != 0 or data.widths[0] != 1:
            raise InputError("a0 is for age 0, which these data do not have as a single age.")
        infants = rates[..., 0]
        rates[..., 0] = -np.log1p(
            -np.minimum(infants / (1 + (1 - number(a0, "a0", 0, 1)) * infants), 1 - 1e-16)
        )
    extent = Extent(data.strata, first, int(data.years[0]), int(data.years[-1]))
    rates = np.pad(rates, ((0, 0), (0, extent.years.size - data.years.size), (0, 0)), mode="edge")
    return Basis(extent, rates, f"crude rates of {data.name}", tuple(dict.fromkeys(notes)))


def _with_open_group(deaths: Floats, exposure: Floats, top: int) -> tuple[Floats, int]:
    """One year's rates by band, and the band that its open group starts at."""
    if not deaths.any():
        raise InputError(
            "a year with no deaths at all has no life table. Pool years, or fit a model."
        )
    start = min(top, int(np.append(exposure > 0, False).argmin()), int(np.flatnonzero(deaths)[-1]))
    rates = np.full_like(deaths, deaths[start:].sum() / exposure[start:].sum())
    rates[:start] = deaths[:start] / exposure[:start]
    return rates, start
