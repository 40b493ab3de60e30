"""One model at one origin: refit it, forecast, and score the years that came after."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from xlmort.actuarial.values import annuity, life_expectancy
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.models.contract import Fit
from xlmort.models.likelihood import deviances
from xlmort.models.standards.deterministic import DeterministicFit
from xlmort.models.window import Window
from xlmort.projection.basis import Basis
from xlmort.projection.extent import Extent
from xlmort.projection.process import surface
from xlmort.projection.simulation import Simulation
from xlmort.studies.comparison.entrants import Entrant, comparable_diagnostics
from xlmort.studies.fit_tables import crude_basis
from xlmort.studies.rate_quantiles import PATHS, RateQuantiles
from xlmort.types import JumpOff, Numbers

LEVEL = 0.95
_BAND = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
# A table by its columns. A backtest makes hundreds, and DataFrames are slow to make and join.
Columns = dict[str, Any]


@dataclass(frozen=True)
class Terms:
    """The terms of a comparison: how far and from where to forecast, and what to value."""

    horizon: int
    jump_off: JumpOff
    age: int
    interest: float


@dataclass(frozen=True, eq=False)
class Trial:
    """The result of refitting one model at one origin.

    Each list has some columns for each stratum, and is empty if there is a ``fault``.
    ``cohort_values`` has the cohort values on 1 January of the two years after the origin.
    """

    label: str
    origin: int
    cells: list[Columns]
    values: list[Columns]
    cohort_values: list[Columns]
    bics: Floats | None = None
    converged: bool = True
    fault: str | None = None
    has_intervals: bool = True


def run_trial(entrant: Entrant, scored: Window, origin: int, terms: Terms) -> Trial:
    """Refit a model as of the origin, and score it on the cells of ``scored`` in later years."""
    try:
        fit = entrant.fit(origin).by_band()
        ahead = max(origin + max(terms.horizon, 2) - fit.last_data_year, 0)
        basis, quantiles = _forecast(fit, ahead, terms.jump_off)
        strata = range(len(scored.data.strata))
        cells = [_cells(scored, i, basis, quantiles, origin, terms) for i in strata]
        values, cohort_values = [], []
        if not scored.banded:
            crude = _finite(crude_basis(scored.data, basis, scored.exposure > 0))
            basis = _finite(basis)
            for scored_cells, stratum in zip(cells, scored.data.strata, strict=True):
                values.append(
                    _values(basis, crude, np.unique(scored_cells["year"]), stratum._asdict(), terms)
                )
                cohort_values.append(_cohort_values(basis, origin, stratum._asdict(), terms))
    except InputError as error:
        return Trial(entrant.label, origin, [], [], [], fault=str(error))
    return Trial(
        entrant.label,
        origin,
        cells,
        values,
        cohort_values,
        comparable_diagnostics(fit).bics,
        fit.converged,
        has_intervals=quantiles is not None,
    )


def _forecast(fit: Fit, ahead: int, jump_off: JumpOff) -> tuple[Basis, RateQuantiles | None]:
    """A refit's central forecast and its intervals.

    A backtest scores a forecast however implausible it is. So where it can, this leaves out the
    fitted years and the checks that give only warnings, which cost as much as the refit itself.
    """
    if isinstance(fit, DeterministicFit):
        return fit.forecast(ahead, jump_off), None
    if fit.has_trend and not fit.failure and not fit.window.banded:
        last, process = fit.last_data_year, fit.started(jump_off)
        extent = Extent(fit.window.data.strata, fit.first_age, last, last + ahead, last)
        rates = surface(process, extent)
        forecaster, whole = (
            fit.forecaster,
            replace(extent, first_year=int(fit.window.data.years[0])),
        )
        refused = forecaster.checks.collapse == "refuse" and forecaster.doubts(process, whole)[1]
        if np.isfinite(rates).all() and not refused:
            paths = Simulation(extent, process, PATHS, 1, fit.model)
            return Basis(extent, rates, fit.model), RateQuantiles(paths, _BAND)
    return fit.forecast(ahead, jump_off), RateQuantiles.of(fit, ahead, jump_off, _BAND)


def _cells(
    scored: Window,
    stratum: int,
    basis: Basis,
    quantiles: RateQuantiles | None,
    origin: int,
    terms: Terms,
) -> Columns:
    later = (scored.years > origin) & (scored.years <= origin + terms.horizon)
    covered = scored.ages >= basis.extent.first_age
    t, x = np.nonzero((scored.exposure[stratum] > 0) & later[:, None] & covered)
    years, ages, labels = scored.years[t], scored.ages[x], scored.data.strata[stratum]
    deaths, exposure = scored.deaths[stratum, t, x], scored.exposure[stratum, t, x]
    central = np.maximum(basis.rate(ages, years, *labels), 1e-300)
    expected = central * exposure
    error = np.log(np.where(deaths > 0, deaths, 0.5) / expected)
    columns = {
        "year": years,
        "age": ages,
        "last_age": ages + scored.data.widths[x].astype(np.int64) - 1,
        "deaths": deaths,
        "expected": expected,
        "error": error,
    }
    columns["deviance"] = deviances("log", deaths, exposure, expected)
    if quantiles is None:
        # A method with no random part has no interval, so its coverage is blank and not zero.
        return columns | dict.fromkeys(("inside", "inside_with_noise"), np.full(error.size, np.nan))
    below, above = np.log(np.maximum(quantiles(ages, years, labels), 1e-300) / central)
    reach = np.where(error > 0, above, -below)
    noise = NormalDist().inv_cdf(_BAND[1]) / np.sqrt(expected)
    inside = {
        "inside": (np.abs(error) <= reach).astype(np.float64),
        "inside_with_noise": (np.abs(error) <= np.hypot(reach, noise)).astype(np.float64),
    }
    return columns | inside


def _values(
    basis: Basis, crude: Basis, years: Numbers, stratum: dict[str, Any], terms: Terms
) -> Columns:
    """The forecast and observed life expectancy and annuity.

    They are period values, since no cohort's whole future has been observed.
    """
    columns = {"year": years}
    for name, source in (("forecast", basis), ("observed", crude)):
        columns[f"life_expectancy_{name}"] = life_expectancy(source, terms.age, years, **stratum)
        columns[f"annuity_{name}"] = annuity(
            source, terms.age, years, interest=terms.interest, kind="period", **stratum
        )
    return columns


def _finite(basis: Basis) -> Basis:
    """The basis with a floor on its rates, so that a collapsed forecast is scored as a large miss.

    Its values would otherwise be infinite, and be lost from the scores.
    """
    return replace(basis, rates=np.maximum(basis.rates, 1e-6), warnings=())


def _cohort_values(basis: Basis, origin: int, stratum: dict[str, Any], terms: Terms) -> Columns:
    years = np.array([origin + 1, origin + 2])
    lives = life_expectancy(basis, terms.age, years, kind="cohort", **stratum)
    costs = annuity(basis, terms.age, years, interest=terms.interest, **stratum)
    return {"year": years, "life_expectancy": lives, "annuity": costs}
