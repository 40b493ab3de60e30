"""The tables that show the state of a national or fund spread's filter."""

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, inclusive
from xlmort.models.spread.filtered_paths import FilteredSpread
from xlmort.models.spread.state_space import NationalSpread
from xlmort.projection.extent import LAST_AGE
from xlmort.strata import by_stratum

# The 97.5% point of the normal distribution.
_UPPER = 1.959963984540054


def _levels(spread: FilteredSpread) -> Floats:
    """The lasting level z, as strata by years by terms."""
    return spread.by_stratum([run.means[0] for run in spread.runs])


def _excesses(spread: FilteredSpread) -> Floats:
    """The excess x, as strata by years by terms."""
    both = spread.by_stratum([run.means[0] @ run.space.observation.T for run in spread.runs])
    return both - _levels(spread)


def parameters(spread: FilteredSpread) -> pd.DataFrame:
    """The lasting level of each term, as it stood after each year's deaths."""
    window = spread.window
    frames = (
        pd.DataFrame(
            {
                "year": window.years,
                **dict(zip(spread.model.terms, levels.T, strict=True)),
                "interpolated": ~window.weighted,
            }
        )
        for levels in _levels(spread)
    )
    return by_stratum(window.data.strata, frames)


def by_age(fitted: FilteredSpread, filtered: FilteredSpread) -> pd.DataFrame:
    """The population's mortality over the reference's in the last year, by age.

    "fitted" is that year's whole ratio, and "filtered" is the part that lasts, with its 95%
    interval. "excess" is the further ratio that shock years have left, which fades.
    """
    loadings, frames = filtered.loadings, []
    ages = inclusive(LAST_AGE + 1 - loadings.shape[1], LAST_AGE)
    levels, excesses = (part(filtered)[:, -1] @ loadings for part in (_levels, _excesses))
    for stratum, (level, excess) in enumerate(zip(levels, excesses, strict=True)):
        population, terms = filtered.place(stratum)
        covariance = filtered.processes[population].uncertainty[terms, terms]
        variances = np.einsum("ix,ij,jx->x", loadings, covariance, loadings)
        margin = _UPPER * np.sqrt(np.maximum(variances, 0.0))
        logs = {
            "fitted": fitted.coefficients[stratum, -1] @ loadings,
            "filtered": level,
            "lower": level - margin,
            "upper": level + margin,
            "excess": excess,
        }
        frames.append(pd.DataFrame({"age": ages} | {k: np.exp(v) for k, v in logs.items()}))
    return by_stratum(filtered.window.data.strata, frames)


def state(spread: FilteredSpread) -> pd.DataFrame:
    """Every part of the log spread after each year's deaths, with a row for each term."""
    runs, years, terms = spread.runs, spread.window.years, spread.model.terms
    levels, excesses = _levels(spread), _excesses(spread)
    variances = spread.by_stratum([np.einsum("tii->ti", run.covariances) for run in runs])
    columns = {"level": levels, "level_sd": np.sqrt(np.maximum(variances, 0.0))}
    if isinstance(spread.model, NationalSpread):
        columns["slope"] = spread.by_stratum([run.means[0, :, run.space.size :] for run in runs])
    # Rounded, so that a part which the model does not have is shown as zero.
    columns |= {"excess": excesses, "passing": (spread.coefficients - levels - excesses).round(12)}
    labels = {"year": years.repeat(len(terms)), "term": np.tile(terms, years.size)}
    frames = (
        pd.DataFrame(labels | {name: values[stratum].ravel() for name, values in columns.items()})
        for stratum in range(len(levels))
    )
    return by_stratum(spread.window.data.strata, frames)
