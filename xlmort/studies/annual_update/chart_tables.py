"""The tables behind an update's charts."""

from functools import cache

import pandas as pd

from xlmort.arrays import inclusive
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.models.contract import Fit
from xlmort.models.registry import fit as fit_model
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.simulation import Simulation
from xlmort.studies import fit_tables
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.types import JumpOff

FAN_AGE = 65
FAN_YEARS = 55
SPREAD_YEARS = 100
YARDSTICK_AGE = 60
_YARDSTICK_PATHS = 2000
_AGES_APART = 15


def chart_tables(
    fit: Fit, paths: Simulation, inputs: Inputs, notes: list[Finding], first_fans: bool
) -> dict[str, pd.DataFrame]:
    """The fans, the fit and the trend. Anything that is left out is added to ``notes``.

    With ``first_fans``, it has those that the first release drew: the model's at 65, and
    Lee-Carter's beside it.
    """
    settings = inputs.settings
    basis = fit.forecast(SPREAD_YEARS, settings["jump_off"])

    @cache
    def fan(age: int) -> pd.DataFrame:
        return fit_tables.life_expectancy_fan(fit, basis, paths, age)

    frames = {}
    if first_fans:
        frames["fan"] = fan(max(FAN_AGE, fit.first_age))
        try:
            frames |= _lee_carter_fan(fit, inputs)
        except InputError as error:
            notes.append(note(f"There is no Lee-Carter fan to compare with: {error}"))
    frames |= _model_tables(fit, basis, settings["jump_off"])
    ages = [age := settings["headline_age"]]
    if len(fit.window.data.sexes) == 1:
        # This fills the place that a workbook keeps for the other sex.
        ages.append(second_age(age, fit.first_age))
    fans = [fan(age).assign(age=age) for age in ages if age < LAST_AGE]
    return frames | {"headline_fan": pd.concat(fans, ignore_index=True)}


def second_age(age: int, first_age: int) -> int:
    """The age that is charted beside the headline age if the data have one sex."""
    younger = age - _AGES_APART
    return younger if younger >= max(FAN_AGE, first_age) else age + _AGES_APART


def _lee_carter_fan(fit: Fit, inputs: Inputs) -> dict[str, pd.DataFrame]:
    """Lee-Carter's fan as a yardstick, fitted to the same years and population alone."""
    settings = inputs.settings
    if settings["model"] == "lc":
        return {}
    age, jump_off = max(FAN_AGE, fit.first_age), settings["jump_off"]
    data = fit.window.data.select(ages=(min(age, YARDSTICK_AGE), LAST_AGE))
    usual = fit_model("lc", data, exclude_years=[*fit.window.excluded, *inputs.method.fading])
    paths = usual.simulate(
        min(settings["paths"], _YARDSTICK_PATHS), FAN_YEARS, settings["seed"], jump_off
    )
    return {
        "lee_carter_fan": fit_tables.life_expectancy_fan(
            usual, usual.forecast(FAN_YEARS, jump_off), paths, age
        )
    }


def _model_tables(fit: Fit, basis: Basis, jump_off: JumpOff) -> dict[str, pd.DataFrame]:
    trend = fit.reference or fit
    last, lag = fit.last_data_year, fit.last_data_year - trend.last_data_year
    trend_basis = basis
    tables = {
        "rates_by_age": fit_tables.rates_by_age(fit),
        "rates_by_year": fit_tables.rates_by_year(fit),
        "residuals": fit.table("residuals"),
        "trend_parameters": trend.table(
            "period_parameters" if "period_parameters" in trend.tables else "parameters"
        ),
    }
    if fit.reference:
        trend_jump_off: JumpOff = "filtered" if jump_off == "filtered" else "fitted"
        trend_basis = trend.forecast(SPREAD_YEARS + lag, trend_jump_off)
        years = inclusive(last + 1, last + SPREAD_YEARS)
        tables["spread"] = fit_tables.relative_mortality(basis, trend_basis, years)
        tables["spread_parameters"] = fit.table("parameters")
        tables["reference_residuals"] = trend.table("residuals")
    if "mean_frailty" in trend.tables:
        tables["mean_frailty"] = trend.table("mean_frailty")
    return tables | {
        "improvements": fit_tables.improvements(trend_basis, int(trend.window.years[-1]))
    }
