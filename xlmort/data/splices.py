"""Finding the year at which data pass from one population to another.

Deaths are no guide, as wars and epidemics make them jump. Exposures are: those alive at one age
are, for the most part, those who were a year younger the year before.
"""

import math

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.data.experience import Experience
from xlmort.findings import Finding, doubtful

SPLICE = "splice"
_AGES = (20, 85)
_LEAST_EXPOSURE = 50
_FEWEST_AGES = 6
# Changes of territory and of census move a country's size by a fifth at most.
_SIZE_JUMP, _GROWTH_A_YEAR = math.log(1.5), 0.03
# From one year to the next, a country's cohorts seldom move against each other by 2%. Between two
# countries, they differ by 3% or more. Roughly estimated exposures can move by that much too, but
# then they do so for several years running.
_SHAPE_JUMP, _CERTAIN_SHAPE_JUMP = 0.03, 0.08
_TIMES_THE_USUAL = 6
_FEWEST_STEPS = 4
# A splice shows in every group, so among very many it is enough to look at the largest.
_MOST_STRATA = 12


def splices(data: Experience) -> list[Finding]:
    """A warning if, in every sex and group, the exposures break off between two years."""
    ages = (data.ages >= _AGES[0]) & (data.ages <= _AGES[1])
    largest = np.argsort(-np.nansum(data.exposure, axis=(1, 2)), kind="stable")[:_MOST_STRATA]
    exposure = data.exposure[largest][:, :, ages]
    has_exposure = (exposure >= _LEAST_EXPOSURE).any(axis=(0, 2))
    years, exposure = data.years[has_exposure], exposure[:, has_exposure]
    if years.size < 2 or ages.sum() < _FEWEST_AGES:
        return []
    logs = np.log(np.where(exposure >= _LEAST_EXPOSURE, exposure, np.nan))
    gaps = np.diff(years)

    size = _median(logs[:, 1:] - logs[:, :-1], _FEWEST_AGES)
    resized = _stands_out(np.abs(size), _SIZE_JUMP + _GROWTH_A_YEAR * (gaps - 1))
    reshaped = np.zeros_like(resized)
    if gaps.size >= _FEWEST_STEPS and (data.widths[ages] == 1).all():
        steps = logs[:, 1:, 1:] - logs[:, :-1, :-1]
        steps[:, gaps > 1] = np.nan
        # Deaths, retirements and new members thin or swell the same ages in every year.
        steps -= _median(steps.swapaxes(1, 2), _FEWEST_STEPS)[:, None]
        shape = _median(np.abs(steps - _median(steps, 1)[..., None]), _FEWEST_AGES)
        padded = np.pad(np.nan_to_num(shape), ((0, 0), (1, 1)))
        neighbours = np.maximum(padded[:, :-2], padded[:, 2:])
        reshaped = _stands_out(shape, np.clip(2 * neighbours, _SHAPE_JUMP, _CERTAIN_SHAPE_JUMP))
    # An investigation often begins and ends in the middle of a year.
    overall = _median(size.T, 1)
    resized[0] &= not (gaps[0] == 1 and overall[0] > 0)
    resized[-1] &= not (gaps[-1] == 1 and overall[-1] < 0)

    jumps = np.flatnonzero(resized | reshaped)
    if not jumps.size:
        return []
    places = " and ".join(f"between {years[t]} and {years[t + 1]}" for t in jumps[:3])
    factor = math.exp(overall[jumps[0]])
    how = f"to {factor:.2g} times their size" if resized[jumps[0]] else "in their pattern by age"
    return [
        doubtful(
            f"In {data.name}, the exposures jump {how} {places}, as if two populations had been "
            "spliced together. If they have, delete the years that do not belong, or import the "
            "file again and replace all the years.",
            SPLICE,
        )
    ]


def _stands_out(changes: Floats, least: Floats | float) -> Flags:
    """The steps at which every stratum that has data changes by much, and far more than usual."""
    usual = np.nan_to_num(_median(changes, _FEWEST_STEPS))[:, None]
    known = ~np.isnan(changes)
    large = changes > np.maximum(least, _TIMES_THE_USUAL * usual)
    return np.asarray((large | ~known).all(axis=0) & known.any(axis=0))


def _median(values: Floats, fewest: int) -> Floats:
    """The median along the last axis, or NaN where too few values are known."""
    ordered, count = np.sort(values), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, i, -1) for i in ((count - 1) // 2, count // 2))
    return np.where(count >= fewest, (lower + upper) / 2, np.nan)[..., 0]
