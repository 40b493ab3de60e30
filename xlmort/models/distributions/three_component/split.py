"""Rates at ages 1-110 as a sum of three smooth surfaces (Camarda, Eilers and Gampe, 2016).

The knots, smoothings and shapes are those of Basellini and Camarda's program for 3C-STAD.
"""

from collections.abc import Sequence

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.distributions.three_component.starts import first_guess
from xlmort.models.splines.axes import Axis, Shape
from xlmort.models.splines.surfaces import Part, Smoother, Surface

LAST_AGES = (50, 80, 110)
AGE_AXES = (Axis(1, 110, 16), Axis(1, 80, 26), Axis(1, 110, 36))
_RIDGE, _HALF_STEPS = 1e-4, 25


def split(deaths: Floats, exposure: Floats, years: Ints, near: Sequence[Surface] = ()) -> Smoother:
    """From cells that are years by ages from 0. It starts from ``near`` if the knots agree."""
    slow, quick = (Axis(years[0], years[-1], years.size // each) for each in (3, 2))
    falling, concave, rising = Shape(1, -1), Shape(2, -1), Shape(1, 1)
    parts = [
        Part(AGE_AXES[0], slow, 1e3, 1e2, (falling,), 2, _RIDGE, LAST_AGES[0]),
        Part(AGE_AXES[1], slow, 10**3.5, 10**2.5, (concave,), 3, _RIDGE, LAST_AGES[1]),
        Part(AGE_AXES[2], quick, 10**3.5, 1e-5, (rising,), 2, _RIDGE, LAST_AGES[2]),
    ]
    ages = np.arange(1.0, deaths.shape[1])
    smoother = Smoother(deaths[:, 1:], exposure[:, 1:], years.astype(np.float64), ages, parts)
    if [old.part for old in near] == parts:
        return smoother.fit([old.coefficients for old in near])
    starts = [first_guess(deaths, exposure, axis.centres)[k] for k, axis in enumerate(AGE_AXES)]
    return smoother.fit(starts, _HALF_STEPS)
