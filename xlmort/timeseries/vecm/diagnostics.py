"""Tests of an estimated VECM's residuals and restrictions, and criteria for its number of lags."""

import numpy as np
import pandas as pd

from xlmort.timeseries.vecm.cases import CASES
from xlmort.timeseries.vecm.estimation import VecmEstimate
from xlmort.timeseries.vecm.rank import ChiSquared
from xlmort.timeseries.vecm.regression import regressors, residuals_on, usable_rows
from xlmort.timeseries.vecm.series import Series

_REACHES = (15, 25, 35)
_MOST_LAGS = 3


def residual_tests(estimate: VecmEstimate) -> dict[str, ChiSquared]:
    """The adjusted portmanteau tests, then skewness, kurtosis and both (Lutkepohl, 2005)."""
    model, years = estimate.model, estimate.regression.years
    rows, size, lags = years.size, model.size, len(model.gamma)
    whitened = np.linalg.solve(np.linalg.cholesky(model.sigma), estimate.residuals.T).T
    tests = {}
    for reach in [reach for reach in _REACHES if reach < rows] or [rows // 2]:
        statistic = 0.0
        for lag in range(1, reach + 1):
            _, now, before = np.intersect1d(years, years + lag, return_indices=True)
            statistic += ((whitened[now].T @ whitened[before]) ** 2).sum() / max(now.size, 1)
        if (df := size**2 * (reach - lags) - size * model.rank) > 0:
            tests[f"autocorrelation to lag {reach}"] = ChiSquared.of(statistic, df)
    centred = estimate.residuals - estimate.residuals.mean(axis=0)
    whitened = np.linalg.solve(np.linalg.cholesky(centred.T @ centred / rows), centred.T)
    skewness = rows * ((whitened**3).mean(axis=1) ** 2).sum() / 6
    kurtosis = rows * (((whitened**4).mean(axis=1) - 3) ** 2).sum() / 24
    return tests | {
        "skewness": ChiSquared.of(skewness, size),
        "kurtosis": ChiSquared.of(kurtosis, size),
        "normality": ChiSquared.of(skewness + kurtosis, 2 * size),
    }


def restriction_test(estimate: VecmEstimate) -> ChiSquared:
    """The likelihood-ratio test of all the estimate's restrictions together."""
    df = estimate.restriction.degrees_of_freedom(estimate.model.rank)
    return ChiSquared.of(estimate.likelihood_ratio, df)


def lag_criteria(series: Series) -> pd.DataFrame:
    """The information criteria for each number of lags.

    They are those of the autoregression in levels with a constant and a trend, fitted to the same
    years whatever the lags.
    """
    size = len(series.names)
    most = max(
        (
            lags
            for lags in range(_MOST_LAGS + 1)
            if usable_rows(series.years, lags).size > size * (lags + 2) + 2
        ),
        default=0,
    )
    changes, levels, others = regressors(series.years, series.values, most, CASES["QT"])
    rows, table = len(changes), []
    for lags in range(most + 1):
        used = np.hstack([levels, others[:, : size * lags], others[:, -2:]])
        errors, count = residuals_on(changes, used), used.shape[1]
        misfit, share = np.linalg.slogdet(errors.T @ errors / rows)[1], size * count / rows
        table.append(
            {
                "lags": lags,
                "aic": misfit + 2 * share,
                "hq": misfit + 2 * np.log(np.log(rows)) * share,
                "sc": misfit + np.log(rows) * share,
                "log_fpe": misfit + size * np.log((rows + count) / (rows - count)),
            }
        )
    frame = pd.DataFrame(table)
    best = frame.drop(columns="lags").idxmin()
    return frame.assign(lowest=[", ".join(best.index[best == lags]) for lags in frame["lags"]])
