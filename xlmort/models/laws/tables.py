"""A fitted law's tables. Errors of anything but the working parameters are by the delta method."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, inclusive, ratio
from xlmort.models.laws.estimates import Estimates
from xlmort.models.laws.law import HIGHEST_RATE
from xlmort.models.laws.paths import OWN_CLOSING, LawPaths
from xlmort.projection.extent import LAST_AGE
from xlmort.quantiles import NORMAL_975
from xlmort.strata import by_stratum

# An imaginary step gives a derivative with no rounding error.
_STEP = 1e-30


def parameters(estimates: Estimates, scaled: bool) -> pd.DataFrame:
    """The law's u, c and other parameters, each with its standard error unless at a bound."""
    return _with_errors(estimates, scaled, estimates.law.names, estimates.law.natural)


def classic_parameters(estimates: Estimates, scaled: bool) -> pd.DataFrame:
    """The parameters of the law's textbook form, each with its standard error."""
    return _with_errors(
        estimates, scaled, estimates.law.classic.names, estimates.law.in_classic_form
    )


def fit_by_year(estimates: Estimates) -> pd.DataFrame:
    """How well each fit follows its data."""
    columns = {
        "deaths": estimates.deaths.sum(axis=2),
        "observations": np.count_nonzero(estimates.exposure, axis=2),
        "deviance": estimates.deviances.sum(axis=2),
        "dispersion": estimates.dispersions,
        "log_likelihood": estimates.log_likelihoods,
        "converged": estimates.converged,
    }
    return _by_fit(estimates, columns)


def bands(estimates: Estimates, scaled: bool) -> dict[str, Floats]:
    """The 95% band of every cell of the window; none in a year between two fits."""
    window, reach = estimates.window, np.full(estimates.fitted.shape, np.nan)
    reach[:, slice(None) if estimates.pooled else window.weighted] = _reach(
        estimates, scaled, window.ages
    )
    return {
        "low_95": (estimates.fitted / reach).ravel(),
        "high_95": (estimates.fitted * reach).ravel(),
    }


def graduation(estimates: Estimates, scaled: bool, paths: LawPaths) -> pd.DataFrame:
    """The last fit's forces of mortality to age 120, with their band, beside its data.

    The probabilities of death, q, and their band come last.
    """
    window = estimates.window
    ages, beyond = inclusive(window.ages[0], LAST_AGE), LAST_AGE - int(window.ages[-1])
    reach, residuals = _reach(estimates, scaled, ages)[:, -1], np.sqrt(estimates.deviances[:, -1])
    if paths.closing != OWN_CLOSING:
        reach[:, window.ages.size :] = np.nan

    def table(i: int) -> pd.DataFrame:
        deaths, exposure = estimates.deaths[i, -1], estimates.exposure[i, -1]
        fitted = paths.rates_from(i, estimates.values[i, -1, :, None, None], 0 * ages, ages)[:, 0]
        signed = np.sign(deaths - estimates.expected[i, -1]) * residuals[i]
        data = deaths, exposure, ratio(deaths, exposure), np.where(exposure > 0, signed, np.nan)
        padded = np.pad(np.array(data), ((0, 0), (0, beyond)), constant_values=np.nan)
        band = np.where(fitted < HIGHEST_RATE, reach[i], np.nan)
        columns = dict(zip(("deaths", "exposure", "observed"), padded, strict=False))
        columns |= {"fitted": fitted, "low_95": fitted / band, "high_95": fitted * band}
        columns["deviance_residual"] = padded[-1]
        for name, force in (("q", "fitted"), ("q_low_95", "low_95"), ("q_high_95", "high_95")):
            columns[name] = -np.expm1(-columns[force])
        return pd.DataFrame({"age": ages, **columns})

    return by_stratum(window.data.strata, map(table, range(len(reach))))


def _roots(estimates: Estimates, scaled: bool) -> Floats:
    """The roots of the fits' covariances, widened by any dispersion above 1 if ``scaled``."""
    return estimates.roots * np.sqrt(np.maximum(estimates.dispersions * scaled, 1))[..., None, None]


def _reach(estimates: Estimates, scaled: bool, ages: Ints) -> Floats:
    """The factor from each fit's rates to the ends of their band."""
    slopes = estimates.law.slopes(ages, estimates.values.reshape(-1, len(estimates.law.names)))
    by_age = slopes.reshape(*estimates.values.shape, -1).swapaxes(2, 3)
    errors = np.linalg.norm(by_age @ _roots(estimates, scaled), axis=3)
    return np.exp(np.minimum(NORMAL_975 * errors, 100))


def _with_errors(
    estimates: Estimates, scaled: bool, names: Sequence[str], shown: Callable[[Any], Any]
) -> pd.DataFrame:
    stepped = estimates.values[..., None, :] + 1j * _STEP * np.eye(len(names))
    slopes = (shown(stepped).imag / _STEP).swapaxes(2, 3)
    values, errors = (
        shown(estimates.values),
        np.linalg.norm(slopes @ _roots(estimates, scaled), axis=3),
    )
    columns = {}
    for j, name in enumerate(names):
        columns[name] = values[..., j]
        columns[f"{name}_se"] = np.where(errors[..., j] > 0, errors[..., j], np.nan)
    return _by_fit(estimates, columns)


def _by_fit(estimates: Estimates, columns: dict[str, Any]) -> pd.DataFrame:
    strata = estimates.window.data.strata
    frames = (
        pd.DataFrame(
            {"year": estimates.years, **{name: values[i] for name, values in columns.items()}}
        )
        for i in range(len(strata))
    )
    return by_stratum(strata, frames)
