"""How groups differ, in level and in improvement: from their unweighted mean, or a reference."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.models.factor_model.populations import set_means
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.timeseries.random_walk import mean_drift

if TYPE_CHECKING:
    from xlmort.models.groups.fitted import GroupFit


def group_tables(fit: "GroupFit") -> TableMakers:
    """The tables that a group model adds to those of any tied one."""
    makers = {"levels": _levels, "improvements": _improvements}
    if "lambda" in fit.groups.structure.moving:
        makers["group_parameters"] = _lambdas
    return {name: partial(maker, fit) for name, maker in makers.items()}


def _differentials(fit: "GroupFit", values: Floats) -> Floats:
    """A model with a reference has nothing but differentials among its own terms."""
    return values if fit.reference else values - set_means(fit.groups.ties, values)


def _by_age(fit: "GroupFit", **columns: Floats) -> pd.DataFrame:
    strata = fit.window.data.strata
    frames = (
        pd.DataFrame({"age": fit.window.ages, **{name: own[i] for name, own in columns.items()}})
        for i in range(len(strata))
    )
    return by_stratum(strata, frames)


def _levels(fit: "GroupFit") -> pd.DataFrame:
    """exp(alpha[x,g]), which is the ratio over all the years; and the ratio in the last."""
    factors = fit.terms.factors
    level, last = (_differentials(fit, own) for own in (factors.static, factors.predictor()[:, -1]))
    return _by_age(fit, level=np.exp(level), last_year=np.exp(last))


def _improvements(fit: "GroupFit") -> pd.DataFrame:
    """The mean yearly fall in the fitted log rate, and how much faster that is."""
    years = fit.window.years
    whole, own = (
        -mean_drift(years, logs.transpose(1, 0, 2))
        for logs in (np.log(fit.fitted), fit.terms.factors.predictor())
    )
    return _by_age(fit, improvement=whole, differential=_differentials(fit, own))


def _lambdas(fit: "GroupFit") -> pd.DataFrame:
    """Each group's beta is lambda times the mean of them all."""
    betas = fit.terms.factors.loadings[:, 0]
    common = set_means(fit.groups.ties, betas)
    lambdas = (betas * common).sum(axis=1) / (common**2).sum(axis=1)
    return by_stratum(fit.window.data.strata, (pd.DataFrame({"lambda": [own]}) for own in lambdas))
