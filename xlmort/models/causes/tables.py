"""The tables of Lee-Carter with coding adjustments."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlmort.models.causes.regimes import Regimes
from xlmort.models.factor_model.fit import FactorFit
from xlmort.strata import by_stratum
from xlmort.timeseries.arima import Arima


def break_lines(regimes: Regimes) -> dict[str, str]:
    """The lines of the summary that list the breaks."""
    lines = {"breaks": ", ".join(map(str, regimes.breaks)) or "none"}
    known = ", ".join(map(str, regimes.bridges))
    return lines | ({"breaks with known multipliers": known} if known else {})


def jump_table(fit: FactorFit, regimes: Regimes) -> pd.DataFrame:
    """The rate on the new coding over that on the old, by age, with a column for each break."""
    years = np.sort(np.append(regimes.breaks, regimes.bridges))
    steps = regimes.indicators(years) - regimes.indicators(years - 1)
    frames = (
        pd.DataFrame(
            np.exp(steps @ loadings[1:]).T, pd.Index(fit.window.ages, name="age"), years.tolist()
        )
        for loadings in fit.factors.loadings
    )
    return by_stratum(fit.window.data.strata, (frame.reset_index() for frame in frames))


def average_improvement(fit: FactorFit) -> pd.DataFrame:
    """The yearly fall in the adjusted log rate from each year to the last, averaged over ages."""
    factors, years = fit.factors, fit.factors.years
    falls = factors.indices[:-1] / (years[-1] - years[:-1, None])
    frames = (
        pd.DataFrame({"since": years[:-1], "improvement": loadings[0].mean() * falls[:, i]})
        for i, loadings in enumerate(factors.loadings)
    )
    return by_stratum(fit.window.data.strata, frames)


def orders(fit: FactorFit, ranked: Sequence[Sequence[Arima]]) -> pd.DataFrame:
    """The time series that were tried, best first."""
    frames = (
        pd.DataFrame(
            [(str(arima), arima.log_likelihood, arima.bic) for arima in arimas],
            columns=["model", "log_likelihood", "bic"],
        )
        for arimas in ranked
    )
    return by_stratum(fit.window.data.strata, frames)
