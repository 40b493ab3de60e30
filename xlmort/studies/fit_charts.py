"""The charts of any Fit, and of its report."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from xlmort.charts.colours import AMBER, GREY
from xlmort.charts.declaration import (
    AGE,
    RATE,
    YEAR,
    Axis,
    Chart,
    Each,
    Fan,
    Line,
    PerStratum,
    Points,
    fan,
    noted,
)
from xlmort.charts.points import source_table
from xlmort.models.contract import Fit
from xlmort.projection.simulation import DEFAULT_HORIZON, Simulation
from xlmort.strata import Stratum, by_stratum, rows_of
from xlmort.studies import family_charts, fit_tables
from xlmort.studies.fit_report import FitReport
from xlmort.studies.rate_charts import (
    LIFE_EXPECTANCY_FAN,
    chart_age,
    has_life_table,
    life_expectancy_fan,
)
from xlmort.types import JumpOff

_PATHS = 1000
_BORN = Axis("Year of birth", "0")
_NO_FAN = "There is no fan, as this model has no random forecast."


def _fit(result: Fit | FitReport) -> Fit:
    return result.fit if isinstance(result, FitReport) else result


def _forecast_terms(result: Fit | FitReport) -> tuple[int, JumpOff]:
    if isinstance(result, FitReport):
        return result.horizon, result.jump_off
    return DEFAULT_HORIZON, "fitted"


def _strata(result: Fit | FitReport) -> Sequence[Stratum]:
    return _fit(result).window.data.strata


def _table(name: str, result: Fit | FitReport) -> pd.DataFrame | None:
    """One of the fit's own tables, made once however many charts read it."""
    return source_table(_fit(result), name)


def _rates_by_age(result: Fit | FitReport) -> pd.DataFrame:
    if isinstance(result, FitReport):
        return result.table("rates_by_age")
    return fit_tables.rates_by_age(result.by_band())


def _life_expectancy(
    result: Fit | FitReport, stratum: Stratum, age: float | None
) -> pd.DataFrame | None:
    fit, (horizon, jump_off) = _fit(result), _forecast_terms(result)
    if isinstance(result, FitReport) and age is None:
        age = result.age
    if fit.has_trend:
        paths: Simulation = fit.simulate(_PATHS, horizon, 1, jump_off)
        if (table := life_expectancy_fan(paths, stratum, age)) is None:
            return None
        basis = paths.central()
    else:
        basis = fit.forecast(horizon, jump_off)
        if not has_life_table(basis.extent, stratum):
            return None
        age = chart_age(basis.extent, age)
        table = fit_tables.central_life_expectancy(basis, stratum, age)
        table = noted(table, f"At age {age:g}. {_NO_FAN}")
    data = fit.window.data
    if not fit.window.banded and data.strata == basis.extent.strata:
        observed = fit_tables.observed_life_expectancy(fit, basis, chart_age(basis.extent, age))
        by_year = pd.Series(observed[data.strata.index(stratum)], data.years)
        table["observed"] = table["year"].map(by_year)
    return table


def _life_expectancy_gain(
    result: Fit | FitReport, stratum: Stratum, age: float | None
) -> pd.DataFrame | None:
    """Life expectancy less its central value in the last year of data."""
    if (table := source_table(result, _life_expectancy, stratum, age)) is None:
        return None
    year, levels = _fit(result).window.data.years[-1], table.set_index("year")
    start = levels.loc[year, "central"]
    note = f"{table.attrs['note']} Zero is {start:.1f} years, the central value for {year}."
    return noted((levels - start).reset_index(), note)


def _wide_rate_fans(result: Fit | FitReport) -> pd.DataFrame | None:
    if isinstance(result, FitReport):
        return result.frames.get("rate_fans")
    fit = result.by_band()
    return fit_tables.rate_fans(fit, fit.forecast(), "fitted") if fit.has_trend else None


def _rate_fans(result: Fit | FitReport, stratum: Stratum) -> pd.DataFrame | None:
    """The fans of the rates, with rows for each age in place of columns."""
    if (wide := source_table(result, _wide_rate_fans)) is None:
        return None
    wide = rows_of(wide, stratum).set_index("year")
    parts = [
        wide.filter(regex=f"^{age} ").rename(columns=lambda c: c.split()[1]).assign(age=age)
        for age in fit_tables.FAN_AGES
        if f"{age} central" in wide
    ]
    return pd.concat(parts).reset_index() if parts else None


def _named_index(table: pd.DataFrame, names: Sequence[str], place: int) -> pd.DataFrame | None:
    """The table with the index at this place renamed "index", and a note of its own name."""
    if place >= len(names):
        return None
    name = names[place]
    renamed = {
        c: "index" + c.removeprefix(name) for c in table.columns if f"{c} ".startswith(f"{name} ")
    }
    return noted(table.rename(columns=renamed), f"This is {name}.")


def _parameter_names(table: pd.DataFrame) -> list[str]:
    return [
        name
        for name in table.select_dtypes("float").columns
        if not name.endswith(("_se", " sd", "%")) and name not in ("age", "year", "interpolated")
    ]


def _period_index(place: int, result: Fit | FitReport) -> pd.DataFrame | None:
    for name in ("period_forecast", "period_parameters", "parameters"):
        table = _table(name, result)
        if table is not None and "year" in table:
            # The columns curve0 to curve5 belong to the cohort effect, and not to the period.
            names = [name for name in _parameter_names(table) if not name.startswith("curve")]
            return _named_index(table, names, place)
    return None


def _cohort_index(result: Fit | FitReport) -> pd.DataFrame | None:
    if (table := _table("cohort_forecast", result)) is None:
        return None
    periods = _table("period_forecast", result)
    if periods is None or "curve0" not in periods:
        return table
    note = "Where gamma's smooth curve is forecast with the period indices, it is left out here."
    return noted(table.copy(), note)


def _age_response(result: Fit | FitReport) -> pd.DataFrame | None:
    if (table := _table("age_parameters", result)) is None:
        return None
    names = [name for name in _parameter_names(table) if name not in ("alpha", "beta0")]
    return _named_index(table, names, 0)


def _spread(result: Fit | FitReport) -> pd.DataFrame | None:
    table = _table("spread", result)
    if table is None or "lower" not in table:
        return table
    return noted(table.copy(), "The shading is the 95% interval of the filtered spread.")


def _age_level(result: Fit | FitReport) -> pd.DataFrame:
    table, fit = _table("age_parameters", result), _fit(result)
    if table is not None and "alpha" in table:
        return noted(table.copy(), "This is alpha.")
    logs = np.log(np.where(fit.fitted > 0, fit.fitted, np.nan))
    frames = (
        pd.DataFrame({"age": fit.window.ages, "alpha": pd.DataFrame(one).mean()}) for one in logs
    )
    note = "This is the mean of the fitted log rates, as the model has no alpha by age."
    return noted(by_stratum(fit.window.data.strata, frames), note)


def _trend_level(result: Fit | FitReport, stratum: Stratum) -> pd.DataFrame | None:
    """SAINT's alpha, less its first value. It is in the reference's fit if there is one."""
    fit = _fit(result)
    table = source_table(fit.reference or fit, "parameters")
    if table is None or not {"zeta", "alpha", "year"} <= set(table.columns):
        return None
    for field, label in stratum._asdict().items():
        if field in table and (table[field] == label).any():
            table = table[table[field] == label]
    return table[["year"]].assign(change=table["alpha"] - table["alpha"].iloc[0])


def _residuals(by: str, axis: Axis) -> Chart:
    words = axis.title.lower()
    return Chart(
        f"residuals_by_{by}",
        f"Residuals by {words}",
        f"The mean and size of the scaled deviance residuals by {words}.",
        partial(_table, f"residuals_by_{by}"),
        by,
        axis,
        Axis("Residual", "0.0"),
        (Points("root_mean_square", "Root mean square", GREY), Line("mean", "Mean")),
    )


RATES_BY_AGE = Chart(
    "rates_by_age",
    "The last five years, by age",
    "The observed and fitted force of mortality by age, over the last five years fitted.",
    _rates_by_age,
    "age",
    AGE,
    RATE,
    (
        Points("observed", "Observed", GREY),
        Line("fitted", "Fitted"),
        Line("reference", "Reference", AMBER, "dashed", optional=True),
    ),
)
LIFE_EXPECTANCY = replace(
    LIFE_EXPECTANCY_FAN,
    description="A fan chart of period life expectancy: observed, fitted and forecast.",
    source=PerStratum(_life_expectancy, _strata, takes_age=True),
    series=(fan(), Points("observed", "Observed", GREY), Line("central", "Central")),
)
# A live chart of the level would start at zero, and flatten the fan.
LIFE_EXPECTANCY_GAIN = replace(
    LIFE_EXPECTANCY,
    name="life_expectancy_gain",
    title="The gain in period life expectancy",
    description="The fan of period life expectancy, against its level at the end of the data.",
    source=PerStratum(_life_expectancy_gain, _strata, takes_age=True),
    y_axis=Axis("Years gained"),
    listed=False,
)
RATE_FANS = Chart(
    "rate_fans",
    "Rates at selected ages",
    "Fan charts of the force of mortality at ages 65, 75 and 85, with 50, 80 and 95% intervals.",
    PerStratum(_rate_fans, _strata),
    "year",
    YEAR,
    RATE,
    (
        Each(
            "age",
            (fan(labelled=False), Points("observed"), Line("central")),
            len(fit_tables.FAN_AGES),
        ),
    ),
    absent=_NO_FAN,
)
RESIDUALS = (_residuals("age", AGE), _residuals("year", YEAR), _residuals("cohort", _BORN))
PERIOD_INDICES = tuple(
    Chart(
        f"period_index_{place + 1}",
        f"Period index {place + 1}",
        f"The model's {ordinal} parameter by year, with the fan of its forecast if it has one.",
        partial(_period_index, place),
        "year",
        YEAR,
        Axis("Index"),
        (fan("index ", labelled=False), Line("index")),
        absent=f"This model has no {ordinal} period index.",
    )
    for place, ordinal in enumerate(("first", "second", "third"))
)
COHORT_INDEX = Chart(
    "cohort_index",
    "Cohort index",
    "The cohort effect by year of birth, with the fan of its forecast.",
    _cohort_index,
    "cohort",
    _BORN,
    Axis("Gamma"),
    (fan("gamma ", labelled=False), Line("gamma")),
    absent="This model has no cohort index.",
)
AGE_LEVEL = Chart(
    "age_level",
    "Average level by age",
    "The average level of mortality at each age, which is the model's alpha if it has one.",
    _age_level,
    "age",
    AGE,
    Axis("Level"),
    (Line("alpha"),),
)
AGE_RESPONSE = Chart(
    "age_response",
    "Response to period index 1",
    "How strongly the rate at each age follows the first period index.",
    _age_response,
    "age",
    AGE,
    Axis("Response"),
    (Line("index"),),
    absent="This model has no response by age.",
)
COHORT_RESPONSE = replace(
    AGE_RESPONSE,
    name="cohort_response",
    title="Response to the cohort index",
    description="How strongly the rate at each age follows the cohort index.",
    source=partial(_table, "age_parameters"),
    series=(Line("beta0"),),
    absent=COHORT_INDEX.absent,
)
SPREAD = Chart(
    "spread",
    "The spread at the jump-off",
    "The population's mortality as a share of the reference's, by age.",
    _spread,
    "age",
    AGE,
    Axis("Share of the reference", "0%"),
    (
        Fan((("lower", "upper", ""),)),
        Line("filtered", "Filtered"),
        Line("fitted", "Latest year alone", AMBER, "dashed"),
    ),
    absent="There is no spread, as the fit has no reference.",
)
TREND_LEVEL = Chart(
    "trend_level",
    "The level of the trend (alpha)",
    "The change in SAINT's log baseline rate at 75, from the reference if there is one.",
    PerStratum(_trend_level, _strata),
    "year",
    YEAR,
    Axis("Change since the first year", "0.0"),
    (Line("change"),),
    absent="This model has no SAINT trend.",
)
CHARTS = (
    *(RATES_BY_AGE, LIFE_EXPECTANCY, RATE_FANS, SPREAD, TREND_LEVEL, *RESIDUALS),
    *(*PERIOD_INDICES, COHORT_INDEX, AGE_LEVEL, AGE_RESPONSE, COHORT_RESPONSE),
    LIFE_EXPECTANCY_GAIN,
    *family_charts.CHARTS,
)
