"""The time series of the spread: y(t) = persistence y(t-1) + noise, for all strata jointly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arguments import number
from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.forecasting.checks import SHOCK
from xlmort.models.spread.estimates import SpreadEstimates
from xlmort.models.spread.shock_years import NO_SHOCKS
from xlmort.models.spread.surprises import level_surprises
from xlmort.models.warning_codes import MODEL_FAULT, SIMULATION_ONLY
from xlmort.models.window import Window
from xlmort.names import choose
from xlmort.timeseries import var
from xlmort.timeseries.level_filter import LevelFilter
from xlmort.timeseries.process import LinearProcess
from xlmort.timeseries.random_walk import innovations, last_surprise, mean_square

_SHORT_HISTORY = 10
# The share of the variance of the annual changes above which they are mostly Poisson noise, and
# the gain from which a filter then follows that noise.
_MOSTLY_NOISE, _HIGH_GAIN = 0.5, 0.5


@dataclass(frozen=True, eq=False)
class SpreadDynamics:
    """The estimated time series of the spread's coefficients.

    ``gain`` is the gain that its starting level was filtered with, or 1 if it was not filtered.
    ``best_gain`` is the gain that predicts best.
    """

    process: LinearProcess
    gain: float
    best_gain: float
    warnings: tuple[Finding, ...]


def chosen_persistence(persistence: Any) -> float | str:
    """Check the option persistence: a number from 0 to 1, or the shape of matrix to estimate."""
    if isinstance(persistence, str):
        return choose(persistence, ("diagonal", "full"), "persistence")
    return number(persistence, "persistence", 0, 1)


def spread_dynamics(
    window: Window,
    estimates: Sequence[SpreadEstimates],
    persistence: float | str,
    filtered: bool,
    gain: float | None,
    reference_year: int,
) -> SpreadDynamics:
    """Estimate the time series, to start from the last year's spread or from its filtered level."""
    from scipy.linalg import block_diag

    years = window.weighted_years
    series = [estimate.yearly[window.weighted] for estimate in estimates]
    values = np.hstack(series)
    transition = block_diag(
        *(_transition(years, coefficients, persistence) for coefficients in series)
    )
    no_drift = np.zeros(len(transition))
    mean_regressors = estimates[0].regressors[:, window.pension_ages].mean(axis=1)
    measures = np.kron(np.eye(len(series)), mean_regressors).T

    thin = any(estimate.thin for estimate in estimates)
    level_filter = LevelFilter(years, values, transition, no_drift, warm_up=thin)
    # With a gain of 1 these are the autoregression's own errors, with any gaps bridged.
    errors = level_filter.errors(1.0)
    # A change holds two years' sampling errors.
    sampling = 2 * np.mean(
        [mean_regressors @ estimate.sampling_covariance @ mean_regressors for estimate in estimates]
    )
    noise_share = sampling / max(
        float(np.mean((innovations(years, values) @ measures) ** 2)), 1e-300
    )
    warnings = _warnings(window, errors @ measures, noise_share, filtered)
    if years[-1] > reference_year:
        warnings += _shocks_past_reference(window, estimates, reference_year)
    # How much of today's spread at pension ages is left after a decade.
    now, later = (
        values[-1] @ measures,
        np.linalg.matrix_power(transition, 10) @ values[-1] @ measures,
    )
    if isinstance(persistence, str) and (
        noise_share > _MOSTLY_NOISE or (np.abs(later) < np.abs(now) / 2).any()
    ):
        warnings.append(
            doubtful(
                f"Poisson noise in {window.data.name} biases an estimated persistence downwards, "
                "so the spread probably fades too fast. Give the persistence as a number."
            )
        )

    level, best_gain, uncertainty = values[-1], 1.0, 0.0
    if filtered:
        best_gain = level_filter.best_gain(measures)
        if gain is None and best_gain >= _HIGH_GAIN and noise_share > _MOSTLY_NOISE:
            warnings.append(
                doubtful(
                    f"The gain chosen for the spread of {window.data.name} is {best_gain:g}, "
                    "though most of its annual changes are Poisson noise. Values and capital then "
                    "follow that noise. Give spread_gain as a number, such as 0.2.",
                    MODEL_FAULT,
                )
            )
        gain = best_gain if gain is None else gain
        errors = level_filter.errors(best_gain)
        uncertainty = level_filter.level_uncertainty(gain, best_gain)
        # Averaging the logs of small counts would bias the level down; pooling the counts does not.
        if thin:
            level = np.concatenate([estimate.discounted(gain) for estimate in estimates])
        else:
            level = level_filter.level(gain)
    covariance = mean_square(errors)
    noise = best_gain**2 * covariance
    level_covariance = uncertainty * covariance
    if thin:
        # Years that are all shrunk to one estimate agree, however little is known about it.
        level_covariance = level_covariance + block_diag(
            *(estimate.pooled_covariance for estimate in estimates)
        )
    process = LinearProcess(int(years[-1]), level, transition, no_drift, noise, level_covariance)
    return SpreadDynamics(process, gain if filtered and gain else 1.0, best_gain, tuple(warnings))


def _transition(years: Ints, values: Floats, persistence: float | str) -> Floats:
    """One stratum's transition matrix, as given or as estimated from its annual coefficients."""
    terms = values.shape[1]
    if not isinstance(persistence, str):
        return persistence * np.eye(terms)
    needed = 2 * terms + 1 if persistence == "full" else 5
    if (np.diff(years) == 1).sum() < needed - 1:
        raise InputError(
            f"too few years: estimating a {persistence} persistence needs {needed} in a row. Give "
            "it as a number, such as 0.99."
        )
    if persistence == "full":
        return var.full_transition(years, values)
    return var.diagonal_transition(years, values)


def _shocks_past_reference(
    window: Window, estimates: Sequence[SpreadEstimates], reference_year: int
) -> list[Finding]:
    """A warning of shocks in the years after the reference's data, which its trend cannot show."""
    deaths = window.deaths.sum(axis=(0, 2))[window.weighted]
    expected = np.sum([estimate.expected for estimate in estimates], axis=(0, 2))[window.weighted]
    levels = np.log(np.maximum(deaths, 0.5) / expected)
    surprises = level_surprises(window, levels, NO_SHOCKS, False, reference_year)
    return surprises.findings(window.data.name, NO_SHOCKS)


def _warnings(window: Window, errors: Floats, noise_share: float, filtered: bool) -> list[Finding]:
    """Warnings of a short history, a shock in the last year, and changes that are mostly noise."""
    name, years = window.data.name, window.weighted_years
    warnings = []
    if years.size < _SHORT_HISTORY:
        warnings.append(
            note(
                f"The spread rests on only {years.size} years of {name}, so the simulated "
                "intervals are themselves uncertain.",
                SIMULATION_ONLY,
            )
        )
    elif years[-1] - years[-2] == 1 and (surprise := last_surprise(errors).max()) > SHOCK:
        warnings.append(
            doubtful(
                f"The jump-off year {years[-1]} is a shock in the spread of {name}: its change is "
                f"{surprise:.1f} standard deviations. Check that year's data, or exclude it."
            )
        )
    if noise_share > _MOSTLY_NOISE and not filtered:
        warnings.append(
            note(
                f"Over half the variance of the annual changes in the spread of {name} is Poisson "
                "noise. The fitted jump-off starts from that noise and takes it for trend risk, so "
                "its intervals are too wide. Use the filtered jump-off.",
                SIMULATION_ONLY,
            )
        )
    return warnings
