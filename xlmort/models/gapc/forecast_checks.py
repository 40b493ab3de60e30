"""The warnings about the forecast of an age-period-cohort model."""

from collections.abc import Sequence

import numpy as np

from xlmort.arrays import inclusive
from xlmort.findings import Finding, doubtful, note
from xlmort.models.forecasting.checks import SHORT_HISTORY, age_findings, shock_findings
from xlmort.models.forecasting.linear_rates import LinearRates
from xlmort.models.forecasting.period_series import PeriodOptions
from xlmort.models.gapc.dynamics import Dynamics, mean_betas
from xlmort.models.gapc.grid import Grid
from xlmort.models.warning_codes import MODEL_FAULT, SIMULATION_ONLY
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.projection.closing import STEADY
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.plausibility import Fault, expectancies
from xlmort.projection.process import Cells
from xlmort.projection.simulation import DEFAULT_HORIZON

_UNIT_ROOT = 0.995
# The yearly jumps in life expectancy at 100 that earn a note, and that are doubtful. It is about
# 2 years, and in a large nation's forecast it moves by up to 0.15.
_CLOSED_AGE, _NOTABLE_JUMP, _DOUBTFUL_JUMP = 100, 0.2, 0.45
_YEARS_WATCHED = 40


def series_findings(
    window: Window,
    grids: Sequence[Grid],
    dynamics: Dynamics,
    options: PeriodOptions,
    filtered: bool,
) -> list[Finding]:
    """The warnings about the time series, the ages fitted and the jump-off year."""
    name, years = window.data.name, window.weighted_years[options.recent(window.weighted_years)]
    notes = []
    if years.size < SHORT_HISTORY:
        allowed = "" if options.drift_uncertainty else "; drift_uncertainty=yes allows for that"
        notes.append(
            doubtful(
                f"The forecast rests on only {years.size} years of {name}, so its drift is "
                f"uncertain{allowed}."
            )
        )
    if len(dynamics.period.arimas) > 1:
        notes.append(
            note(
                "Each period index has an ARIMA of its own, so the simulation and the intervals "
                "lose the correlation between indices and between sexes.",
                SIMULATION_ONLY,
            )
        )
    if filtered and options.orders:
        notes.append(
            note(
                "The filtered jump-off is for the random walk; the ARIMA starts from its own state."
            )
        )
    notes += age_findings(window, min(grid.labels[-1] for grid in grids))
    for i, (grid, p) in enumerate(zip(grids, dynamics.parameters, strict=True)):
        whose = f"{name} ({window.data.strata[i]})"
        if grid.years.size >= SHORT_HISTORY and p.kappa.size:
            level = mean_betas(window, grid, p) @ p.kappa
            notes += shock_findings(grid.years, level[:, None], [whose], filtered)
        notes += [
            note(
                f"The {arima} of gamma in {whose} has an inverse root of {arima.largest_root:.4f}, "
                "so near 1 that its constant is barely determined. Try another cohort_order."
            )
            for arima in dynamics.arimas[i : i + 1]
            if arima.largest_root > _UNIT_ROOT
        ]
    return notes


def modulation_findings(window: Window, grids: Sequence[Grid], dynamics: Dynamics) -> list[Finding]:
    """A warning for cohort effects that grow in the forecast.

    A gamma seen only where beta0 is near zero can be huge, and switch on as its cohort ages.
    """
    data, notes = window.data, []
    for i, (grid, p) in enumerate(zip(grids, dynamics.parameters, strict=True)):
        series = dynamics.cohorts[i]
        born = grid.years[-1] + np.arange(1, DEFAULT_HORIZON + 1)[:, None] - grid.labels
        effects = np.abs(p.beta0 * series.central(born.max())[born - series.first_year, 0, 0])
        largest = np.abs(p.beta0 * p.gamma[grid.cohort_index]).max(where=grid.cells, initial=0.0)
        if (large := effects > 2 * largest).any():
            notes.append(
                doubtful(
                    f"In {data.name} ({data.strata[i]}), the effect of the cohorts born "
                    f"{runs(born[large])} grows in the forecast to over twice the largest that was "
                    "fitted. Do not rely on it; the cohort term without modulation is safer."
                )
            )
    return notes


def unsteady_closing(window: Window, paths: LinearRates) -> list[Fault]:
    """Warnings of a closing that swings as noisy cohorts pass through the oldest fitted ages."""
    data, year, faults = window.data, int(window.data.years[-1]), []
    for i in range(len(paths.cohorts)):
        last_age = paths.first_age + len(paths.functions[i].static) - 1
        if (age := max(_CLOSED_AGE, last_age + 1)) > LAST_AGE - 10:
            continue
        years, ages = inclusive(year, year + _YEARS_WATCHED), inclusive(age, LAST_AGE)
        rates = paths.rates(i, Cells.grid(years, ages - paths.first_age), None)
        changes = np.diff(expectancies(rates.reshape(years.size, -1)))
        jumps = np.abs(changes - np.median(changes))
        if not jumps.max() > _NOTABLE_JUMP:
            continue
        grade, row = doubtful if jumps.max() > _DOUBTFUL_JUMP else note, jumps.argmax()
        advice = "Use the option closing=steady, or a model with no cohort term."
        if paths.closing == STEADY:
            advice = "Use a model with no cohort term, or a large population as the reference."
        text = (
            f"In {data.name} ({data.strata[i]}), noise in the cohort effects tilts the closing of "
            f"the table above age {last_age}: life expectancy at {age} jumps by "
            f"{abs(changes[row]):.1f} years from {years[row]} to {years[row + 1]}. {advice}"
        )
        faults.append(Fault(i, "unsteady closing", grade(text, MODEL_FAULT)))
    return faults
