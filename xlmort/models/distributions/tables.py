"""The parts of tables that STAD and C-STAD share."""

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
    """The life expectancy, modal age and measures of spread of each warp, from the first age."""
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
    no_warp = plain_warps(np.zeros(()))
    frames = (
        deaths_by_age(standard, {"deaths": no_warp}).assign(mu=standard.rates(no_warp))
        for standard in standards
    )
    return by_stratum(window.data.strata, frames)
