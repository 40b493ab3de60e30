"""Whether the residuals are white and normal, and how many lags the data ask for."""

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
    """The adjusted portmanteau, then skewness, kurtosis and both (Lutkepohl, 2005)."""
    model, years = estimate.model, estimate.regression.years
    rows, size, lags = years.size, model.size, len(model.gamma)
    white = np.linalg.solve(np.linalg.cholesky(model.sigma), estimate.residuals.T).T
    tests = {}
    for reach in [reach for reach in _REACHES if reach < rows] or [rows // 2]:
        statistic = 0.0
        for lag in range(1, reach + 1):
            _, now, before = np.intersect1d(years, years + lag, return_indices=True)
            statistic += ((white[now].T @ white[before]) ** 2).sum() / max(now.size, 1)
        if (df := size**2 * (reach - lags) - size * model.rank) > 0:
            tests[f"autocorrelation to lag {reach}"] = ChiSquared.of(statistic, df)
    centred = estimate.residuals - estimate.residuals.mean(axis=0)
    white = np.linalg.solve(np.linalg.cholesky(centred.T @ centred / rows), centred.T)
    skewness = rows * ((white**3).mean(axis=1) ** 2).sum() / 6
    kurtosis = rows * (((white**4).mean(axis=1) - 3) ** 2).sum() / 24
    return tests | {
        "skewness": ChiSquared.of(skewness, size),
        "kurtosis": ChiSquared.of(kurtosis, size),
        "normality": ChiSquared.of(skewness + kurtosis, 2 * size),
    }


def lag_criteria(series: Series) -> pd.DataFrame:
    """Of the autoregression in levels with a constant and trend, on the same years for each."""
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
