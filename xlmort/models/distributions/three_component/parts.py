"""The three parts of mortality, and a first guess at each from a population's pooled rates."""

import numpy as np

from xlmort.arrays import Floats

PARTS = ("childhood", "hump", "senescence")
CHILDHOOD, HUMP, SENESCENCE = range(3)


def first_guess(deaths: Floats, exposure: Floats, at: Floats) -> Floats:
    """Each part's log rate ``at`` some ages, from cells that are years by ages from 0.

    Childhood falls from the rate of ages 1-4, the hump is a bell with half the rate of ages 18-26,
    and senescence is Gompertz's line through ages 50-90.
    """
    deaths, exposure = deaths.sum(axis=0), exposure.sum(axis=0)
    adult = 50 + np.flatnonzero(deaths[50:91] > 0)
    line = np.polyfit(adult, np.log(deaths[adult] / exposure[adult]), 1)
    return np.array(
        [
            log_level(deaths, exposure, 1, 4) - 0.25 * (at - 2.5),
            log_level(deaths, exposure, 18, 26) - np.log(2) - ((at - 23) / 8) ** 2 / 2,
            np.polyval(line, at),
        ]
    )


def log_level(deaths: Floats, exposure: Floats, first: int, last: int) -> Floats:
    """The log of the pooled rate of some ages, which run along the last axis."""
    died, lived = (cells[..., first : last + 1].sum(axis=-1) for cells in (deaths, exposure))
    return np.log(np.maximum(died, 0.5) / lived)
