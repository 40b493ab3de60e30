"""An age-period-cohort fit's own lines of the summary."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from xlmort.errors import InputError
from xlmort.models.gapc.checks import cohort_slopes
from xlmort.models.gapc.estimation import GapcEstimate
from xlmort.models.gapc.forecaster import GapcForecaster
from xlmort.models.gapc.structure import GapcStructure
from xlmort.models.likelihood import DESCRIPTIONS
from xlmort.strata import Stratum


def fit_lines(
    structure: GapcStructure, estimates: Sequence[GapcEstimate], strata: Sequence[Stratum]
) -> dict[str, object]:
    """The formula, the likelihood, the constraints, and what was estimated beyond the terms."""
    grid = estimates[0].scorer.grid
    target = "logit q" if grid.link == "logit" else "log mu"
    offset = "offset + " if grid.offset.any() else ""
    constraints = dict.fromkeys(rule for e in estimates for rule in e.identified.constraints)
    method = "singular value decomposition" if structure.by_svd else "maximum likelihood"
    again = "to match each year's total deaths" if structure.match_deaths else "no"
    lines: dict[str, object] = {
        "formula": f"{target} = {offset}{structure.formula}",
        "likelihood": DESCRIPTIONS[grid.link],
        "estimated by": method,
        "constraints": "; ".join(constraints) or "none needed",
        "kappa re-estimated": again,
    }
    for stratum, estimate in zip(strata, estimates, strict=True):
        estimated = estimate.scorer.structure
        if estimated.estimates_pivot and estimated.cohort:
            lines[f"xc, {stratum}"] = estimated.cohort.age
        if estimated.has_valley and estimated.free_trend:
            lines[f"yearly trend of the cohort effect, {stratum}"] = cohort_slopes(estimate)[0]
    return lines


def forecast_lines(forecaster: GapcForecaster) -> dict[str, object]:
    """The lines on the time series, and on the yearly improvement that the drift gives.

    If years are missing, the improvement is shown for both ways of treating the gap.
    """
    dynamics = forecaster.series("fitted")
    options, window, terms = forecaster.options, forecaster.window, len(dynamics.parameters[0].beta)
    lines: dict[str, object] = {}
    drifts = {"": dynamics.period.drift} if terms else {}
    if terms:
        models = dict.fromkeys(map(str, dynamics.period.arimas))
        lines["period indices"] = "; ".join(models) or "multivariate random walk with drift"
        lines["drift uncertainty"] = "included" if options.drift_uncertainty else "left out"
    if terms and not (window.weighted.all() or options.orders or options.drift):
        other = replace(options, gaps="skip" if options.gaps == "bridge" else "bridge")
        drifts = {f" (gaps={options.gaps}, as used)": dynamics.period.drift}
        with suppress(InputError):
            series = replace(forecaster, options=other).fit_series(
                forecaster.estimate, False, dynamics
            )
            drifts[f" (gaps={other.gaps})"] = series.period.drift
    for i, stratum in enumerate(window.data.strata):
        for label, drift in drifts.items():
            fall = -100 * dynamics.parameters[i].beta.mean(axis=1) @ drift.reshape(-1, terms)[i]
            if np.isfinite(fall):
                lines[f"period improvement, % a year{label}, {stratum}"] = float(fall)
        for arima in dynamics.arimas[i : i + 1]:
            rest = ", less its smooth curve" if forecaster.curve_moved(i) else ""
            lines[f"cohort index{rest}, {stratum}"] = (
                f"{arima}; largest inverse root {arima.largest_root:.3f}"
            )
    return lines | {"closing rule": forecaster.closing}
