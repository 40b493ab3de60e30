"""What the tables of any warped curve of deaths have in common."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from xlmort.actuarial import lifespan_measures
from xlmort.actuarial.columns import dying
from xlmort.arrays import Floats, inclusive
from xlmort.models.distributions.warping import SHIFT, Standard, plain_warps
from xlmort.models.window import Window
from xlmort.projection.extent import LAST_AGE
from xlmort.strata import by_stratum


def measures(standard: Standard, warps: Floats) -> dict[str, Floats]:
    """Of each warp's lives, from the first age."""
    rates = standard.rates(warps)
    return {
        "life_expectancy": lifespan_measures.mean_lifetime(rates),
        "modal_age": standard.mode + warps[:, SHIFT],
        "gini": lifespan_measures.gini(rates),
        "disparity": lifespan_measures.disparity(rates),
        "sd": lifespan_measures.standard_deviation(rates),
    }


def deaths_by_age(standard: Standard, warps: Mapping[str, Floats]) -> pd.DataFrame:
    """For each warp, the share of those alive at the first age who die at each age."""
    rates = standard.rates(np.array(list(warps.values())))
    shares = dict(zip(warps, dying(rates), strict=True))
    return pd.DataFrame({"age": inclusive(standard.first_age, LAST_AGE), **shares})


def standard_table(window: Window, standards: Sequence[Standard]) -> pd.DataFrame:
    """Each stratum's standard, as a life table's deaths and as rates."""
    same = plain_warps(np.zeros(()))
    frames = (deaths_by_age(own, {"deaths": same}).assign(mu=own.rates(same)) for own in standards)
    return by_stratum(window.data.strata, frames)
