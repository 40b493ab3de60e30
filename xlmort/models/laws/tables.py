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


def parameters(found: Estimates, scaled: bool) -> pd.DataFrame:
    """u, c and the others, each beside its standard error. One at a bound has none."""
    return _with_errors(found, scaled, found.law.names, found.law.natural)


def classic_parameters(found: Estimates, scaled: bool) -> pd.DataFrame:
    """Likewise the textbook's."""
    return _with_errors(found, scaled, found.law.classic.names, found.law.in_classic_form)


def fit_by_year(found: Estimates) -> pd.DataFrame:
    """How well each fit follows its data."""
    columns = {
        "deaths": found.deaths.sum(axis=2),
        "observations": np.count_nonzero(found.exposure, axis=2),
        "deviance": found.deviances.sum(axis=2),
        "dispersion": found.dispersions,
        "log_likelihood": found.log_likelihoods,
        "converged": found.converged,
    }
    return _by_fit(found, columns)


def bands(found: Estimates, scaled: bool) -> dict[str, Floats]:
    """The 95% band of every cell of the window; none in a year between two fits."""
    window, reach = found.window, np.full(found.fitted.shape, np.nan)
    reach[:, slice(None) if found.pooled else window.weighted] = _reach(found, scaled, window.ages)
    return {"low_95": (found.fitted / reach).ravel(), "high_95": (found.fitted * reach).ravel()}


def graduation(found: Estimates, scaled: bool, paths: LawPaths) -> pd.DataFrame:
    """The last fit's closed table, with its band, beside the data that it was fitted to."""
    window = found.window
    ages, beyond = inclusive(window.ages[0], LAST_AGE), LAST_AGE - int(window.ages[-1])
    reach, residuals = _reach(found, scaled, ages)[:, -1], np.sqrt(found.deviances[:, -1])
    if paths.closing != OWN_CLOSING:
        reach[:, window.ages.size :] = np.nan

    def table(i: int) -> pd.DataFrame:
        deaths, exposure = found.deaths[i, -1], found.exposure[i, -1]
        fitted = paths.rates_from(i, found.values[i, -1, :, None, None], 0 * ages, ages)[:, 0]
        signed = np.sign(deaths - found.expected[i, -1]) * residuals[i]
        data = deaths, exposure, ratio(deaths, exposure), np.where(exposure > 0, signed, np.nan)
        padded = np.pad(np.array(data), ((0, 0), (0, beyond)), constant_values=np.nan)
        band = np.where(fitted < HIGHEST_RATE, reach[i], np.nan)
        columns = dict(zip(("deaths", "exposure", "observed"), padded, strict=False))
        columns |= {"fitted": fitted, "low_95": fitted / band, "high_95": fitted * band}
        return pd.DataFrame({"age": ages, **columns, "deviance_residual": padded[-1]})

    return by_stratum(window.data.strata, map(table, range(len(reach))))


def _roots(found: Estimates, scaled: bool) -> Floats:
    """Scaling never narrows the errors: a dispersion below 1 is chance."""
    return found.roots * np.sqrt(np.maximum(found.dispersions * scaled, 1))[..., None, None]


def _reach(found: Estimates, scaled: bool, ages: Ints) -> Floats:
    """The factor from each fit's rates to the ends of their band."""
    slopes = found.law.slopes(ages, found.values.reshape(-1, len(found.law.names)))
    by_age = slopes.reshape(*found.values.shape, -1).swapaxes(2, 3)
    errors = np.linalg.norm(by_age @ _roots(found, scaled), axis=3)
    return np.exp(np.minimum(NORMAL_975 * errors, 100))


def _with_errors(
    found: Estimates, scaled: bool, names: Sequence[str], shown: Callable[[Any], Any]
) -> pd.DataFrame:
    stepped = found.values[..., None, :] + 1j * _STEP * np.eye(len(names))
    slopes = (shown(stepped).imag / _STEP).swapaxes(2, 3)
    values, errors = shown(found.values), np.linalg.norm(slopes @ _roots(found, scaled), axis=3)
    columns = {}
    for j, name in enumerate(names):
        columns[name] = values[..., j]
        columns[f"{name}_se"] = np.where(errors[..., j] > 0, errors[..., j], np.nan)
    return _by_fit(found, columns)


def _by_fit(found: Estimates, columns: dict[str, Any]) -> pd.DataFrame:
    strata = found.window.data.strata
    frames = (
        pd.DataFrame({"year": found.years, **{name: own[i] for name, own in columns.items()}})
        for i in range(len(strata))
    )
    return by_stratum(strata, frames)
