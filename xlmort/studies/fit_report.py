"""One fitted model, with its forecast, as a Report."""

from dataclasses import dataclass, field

import pandas as pd

from xlmort.actuarial.values import life_expectancy
from xlmort.arguments import whole_number
from xlmort.errors import InputError
from xlmort.findings import note
from xlmort.models.contract import Fit
from xlmort.models.standards.deterministic import DeterministicFit
from xlmort.projection.basis import Basis
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.report import Report
from xlmort.strata import by_stratum
from xlmort.studies.fit_tables import observed_life_expectancy, rate_fans, rates_by_age
from xlmort.types import JumpOff

_TABLES = ("goodness_of_fit", "parameters", "residuals")


@dataclass(frozen=True, eq=False, repr=False)
class FitReport(Report):
    """A fit's Report, with what its charts need: the fit and the terms of its forecast."""

    fit: Fit = field(kw_only=True)
    horizon: int = field(kw_only=True)
    jump_off: JumpOff = field(kw_only=True)
    age: int | None = field(kw_only=True)


def fit_report(
    fit: Fit, horizon: int = DEFAULT_HORIZON, jump_off: JumpOff = "fitted", age: int | None = None
) -> Report:
    """A fit's summary, life expectancies, rates, parameters, residuals and basis.

    horizon: Years of the basis past the last year of data.
    jump_off: "fitted", "filtered" or "observed", as for forecast.
    age: The age of the life expectancies. By default 65, or the first age if that is later.
    """
    if not isinstance(fit, Fit):
        raise InputError(f"fit_report needs a Fit, not a {type(fit).__name__}.")
    fit = fit.by_band()
    basis = fit.forecast(horizon, jump_off)
    frames = {} if basis.extent.banded else _life_expectancies(fit, basis, age)
    frames["rates_by_age"] = rates_by_age(fit)
    warnings = basis.warnings
    if isinstance(fit, DeterministicFit):
        warnings += (note(f"There is no fan of the rates, as {fit.model} has no random part."),)
    elif fit.has_trend:
        frames["rate_fans"] = rate_fans(fit, basis, jump_off)
    frames |= {name: fit.table(name) for name in fit.tables if name in _TABLES}
    if fit.reference:
        frames["reference_parameters"] = fit.reference.table("parameters")
    frames |= {name: basis.table(name) for name in ("mu", "q")}
    summary = {item: value for item, value in fit.table("summary").to_numpy() if item != "warning"}
    return FitReport(
        basis.name, summary, frames, warnings, fit=fit, horizon=horizon, jump_off=jump_off, age=age
    )


def _life_expectancies(fit: Fit, basis: Basis, age: int | None) -> dict[str, pd.DataFrame]:
    strata, years = basis.extent.strata, fit.window.data.years
    age = max(65, fit.first_age) if age is None else whole_number(age, "age")
    year = min(fit.last_data_year + 1, basis.extent.horizon_year)
    rows = (
        pd.DataFrame(
            {
                "age": [age],
                "year": year,
                "period": life_expectancy(basis, age, year, kind="period", **stratum._asdict()),
                "cohort": life_expectancy(basis, age, year, kind="cohort", **stratum._asdict()),
            }
        )
        for stratum in strata
    )
    history = (
        pd.DataFrame(
            {
                "year": years,
                "observed": observed,
                "fitted": life_expectancy(basis, age, years, **stratum._asdict()),
            }
        )
        for stratum, observed in zip(strata, observed_life_expectancy(fit, basis, age), strict=True)
    )
    return {
        "life_expectancy": by_stratum(strata, rows),
        "life_expectancy_by_year": by_stratum(strata, history),
    }
