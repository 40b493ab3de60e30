"""Making an update's basis from its two parts: a base table, and improvements.

Every kind of basis is made in the same two moves. A table is given its improvements, which makes
the standard. The standard is then adjusted to the scheme, unless it is the model's own fit.
"""

import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import parse_options
from xlmort.errors import InputError
from xlmort.findings import CLOSING_RULE, doubtful, note
from xlmort.models.contract import Fit
from xlmort.models.registry import fit as fit_model
from xlmort.models.saint.model import DEFAULT_AGES
from xlmort.models.window import closed_ages
from xlmort.names import choose
from xlmort.projection.adjusted import adjust
from xlmort.projection.basis import Basis
from xlmort.projection.borrowed_trend import improved_by
from xlmort.projection.given import basis_of, projected
from xlmort.projection.improvements import GIVEN_HORIZON
from xlmort.projection.simulation import Simulation
from xlmort.projection.table_options import table_options
from xlmort.projection.tabulated import Tabulated
from xlmort.strata import SEXES, Stratum
from xlmort.studies.annual_update.chart_tables import FAN_YEARS
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.studies.annual_update.settings import NONE, PROJECTIONS, complete, stated
from xlmort.studies.annual_update.standard import Standard, rates_of_year
from xlmort.studies.calibration.adjustment import Adjustment
from xlmort.studies.calibration.methods import as_stated
from xlmort.studies.calibration.result import Calibration
from xlmort.studies.calibration.study import calibrate
from xlmort.studies.sensitivities import LONG_TERM_STEP

# A table with no improvements is given this many earlier years, to cover any study period.
_EARLIER_YEARS = 50
_SCALE_OPTIONS = ("improvements_sign", "improvements_of")
_SET_BY_SETTINGS = "records standard years exclude_years factors spouse_factors weights percentage"


@dataclass(frozen=True, eq=False)
class Composition:
    """A basis, with the parts that it was made from.

    ``fit`` is the model's, if one was fitted, and ``projection`` that of apci or rpec. ``trend``
    holds the simulation of the standard, if it has any. ``adjustment`` takes the standard to
    the basis, and is absent if the base table is the model's own.
    """

    basis: Basis
    standard: Standard
    fit: Fit | None = None
    projection: Fit | None = None
    trend: Simulation | None = None
    calibration: Calibration | None = None
    adjustment: Adjustment | None = None

    def trend_paths(self) -> Simulation | None:
        """The basis's simulation, with its base table taken as certain."""
        if self.trend is None or self.adjustment is None:
            return self.trend
        return self.adjustment.simulate(self.trend, self.trend.paths, self.trend.seed, False)

    def misestimation_paths(self, paths: int, seed: int) -> Simulation | None:
        """The bases that the calibration might have given, with the central improvements."""
        if not (self.adjustment and self.adjustment.is_random):
            return None
        return self.adjustment.simulate(self.standard.basis, paths, seed)

    def paths(self, paths: int, seed: int) -> Simulation | None:
        """A simulation with every risk that is modelled, or None if none is."""
        if not (self.adjustment and self.adjustment.is_random):
            return self.trend_paths()
        return self.adjustment.simulate(self.trend or self.standard.basis, paths, seed)


def compose(inputs: Inputs, time: float, fit: Fit | None = None) -> Composition:
    """The basis for a valuation at ``time``. ``fit`` is the model's, if it is fitted already."""
    return adjusted(inputs, standard_of(inputs, time, fit))


def at_higher_rate(inputs: Inputs, time: float, composition: Composition) -> Basis | None:
    """The basis with its long-term rate 0.25% higher and its base table held, if it has a rate."""
    if (rate := stated(inputs.settings, "long_term_rate")) is None:
        return None
    higher = replace(inputs, settings={**inputs.settings, "long_term_rate": rate + LONG_TERM_STEP})
    return with_other_trend(higher, time, composition, composition.fit)


def with_other_trend(
    inputs: Inputs, time: float, composition: Composition, fit: Fit | None
) -> Basis:
    """The basis that other inputs give, with the composition's adjustment to the scheme held."""
    standard = standard_of(inputs, time, fit).basis
    return composition.adjustment.apply(standard) if composition.adjustment else standard


def standard_of(inputs: Inputs, time: float, fit: Fit | None = None) -> Composition:
    """The base table with its improvements, before any adjustment to the scheme."""
    settings, kind = complete(inputs.settings), inputs.improvements
    sources: list[Any] = []
    if inputs.fits_model:
        fit = fit or inputs.fit()
        sources = _forecasts(fit, settings, time)
    projection = _fitted_projection(inputs) if kind in PROJECTIONS else None
    in_q = False
    if not inputs.uses_standard and kind == "model":
        year = sources[0].extent.last_data_year + 1
    elif kind == "table":
        sources = [_table_with_years(inputs)]
        year = sources[0].extent.last_data_year or sources[0].extent.first_year
    else:
        table, year = _base_table(inputs, sources[0] if sources else None, time)
        if projection:
            horizon = max(settings["horizon"], int(time) - projection.last_data_year)
            sources = [projection.forecast(horizon)]
        if kind == "scale":
            improving, in_q = _with_scale(table, year, inputs)
            sources = [improving]
        elif kind == NONE:
            sources = [_unchanging(table, time)]
        else:
            sources, in_q = [improved_by(table, source, year) for source in sources], True
    if (rate := stated(settings, "long_term_rate")) is not None and not projection:
        # A given table or scale has no last year of data, so it converges from the valuation.
        start = sources[0].extent.last_data_year or math.ceil(time) - 1
        earlier_rates = sources[0].earlier_rates
        sources = [
            adjust(source, long_term_rate=rate, convergence=settings["convergence"], year=start)
            for source in sources
        ]
        sources[0] = replace(sources[0], earlier_rates=earlier_rates)
    trend = sources[1] if len(sources) > 1 else None
    return Composition(sources[0], Standard(sources[0], year, in_q), fit, projection, trend)


def adjusted(inputs: Inputs, unadjusted: Composition) -> Composition:
    """The standard adjusted to the scheme: calibrated, or at the stated percentages."""
    settings, records, standard = complete(inputs.settings), inputs.scheme.records, unadjusted.basis
    if inputs.base == "model":
        return unadjusted
    options: dict[str, Any] = {}
    if inputs.base == "table":
        percentages = {sex: settings[f"{sex}_percentage"] for sex in SEXES}
        options["percentage"] = percentages
        if not inputs.studies_records:
            adjustment = as_stated(percentages)
            return replace(unadjusted, basis=adjustment.apply(standard), adjustment=adjustment)
    elif records is None:
        raise InputError("Base table is calibrated, so give the member records to calibrate to.")
    elif inputs.study_period is None:
        raise InputError(
            "Study period is not given. Give the years in which the records hold every death, such "
            "as 2015-2024; it has no default."
        )
    else:
        options = _calibration_options(settings)
    assert records is not None
    calibration = calibrate(
        records, standard, inputs.study_period, settings["exclude_years"], **options
    )
    return replace(
        unadjusted,
        basis=calibration.adjustment.apply(standard),
        calibration=calibration,
        adjustment=calibration.adjustment,
    )


def _calibration_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    options = parse_options(stated(settings, "calibration_options") or "")
    if taken := [name for name in options if name in _SET_BY_SETTINGS.split()]:
        raise InputError(f"{taken[0]} has its own place; take it out of Calibration options.")
    known = inspect.signature(calibrate).parameters
    options = {choose(name, known, "calibration option"): value for name, value in options.items()}
    options |= {name: stated(settings, name) for name in ("factors", "spouse_factors")}
    if options["factors"] is None and (weights := stated(settings, "weights")):
        options["weights"] = weights
    return options


def _forecasts(fit: Fit, settings: Mapping[str, Any], time: float) -> list[Any]:
    """The model's central forecast, and its simulation if it has a random part."""
    jump_off, years_to_valuation = settings["jump_off"], int(time) - fit.last_data_year
    central = fit.forecast(max(settings["horizon"], years_to_valuation), jump_off)
    if fit.simulation_refusal:
        return [central]
    horizon = max(FAN_YEARS, years_to_valuation)
    return [central, fit.simulate(settings["paths"], horizon, settings["seed"], jump_off)]


def _fitted_projection(inputs: Inputs) -> Fit:
    """Fit apci or rpec to the reference, or to the data if there is no reference."""
    settings, name = inputs.settings, inputs.improvements
    if (population := inputs.reference or inputs.data) is None:
        raise InputError(
            f"Improvements is {name}, so give a large population as the reference, to fit it to."
        )
    options = parse_options(stated(settings, "projection_options") or "")
    if "long_term_rate" in options and stated(settings, "long_term_rate") is not None:
        raise InputError("give the long-term rate once: as a setting, or in Projection options.")
    if (rate := stated(settings, "long_term_rate")) is not None:
        options["long_term_rate"] = rate
    first_age, last_age, first_year = (
        stated(settings, setting) for setting in ("first_age", "last_age", "first_year")
    )
    ages = None
    if first_age is not None or last_age is not None:
        youngest, oldest = closed_ages(population)
        ages = (
            max(DEFAULT_AGES[0], youngest) if first_age is None else first_age,
            min(DEFAULT_AGES[1], oldest) if last_age is None else last_age,
        )
    years = None if first_year is None else (first_year, int(population.years[-1]))
    return fit_model(name, population, ages, years, None, settings["exclude_years"], **options)


def _table_with_years(inputs: Inputs) -> Basis:
    standard = inputs.scheme.standard if inputs.uses_standard else None
    if standard is None or standard.extent.by_age_alone:
        raise InputError(
            "Improvements is table, which needs a standard table that has years of its own, and a "
            "base table made from it. Choose other improvements, or give such a table."
        )
    return _for_both_sexes(standard, inputs)


def _base_table(inputs: Inputs, forecast: Basis | None, time: float) -> tuple[Basis, int]:
    """The table by age alone that is to be given improvements, and the year that it is for."""
    standard, year = inputs.scheme.standard, stated(inputs.settings, "table_year")
    if standard is None or not inputs.uses_standard:
        assert forecast is not None and forecast.extent.last_data_year
        # The first year of the forecast has the level that the jump-off chose.
        year = forecast.extent.last_data_year + 1
        return rates_of_year(forecast, year), year
    if inputs.improvements == NONE and standard.extent.by_age_alone:
        year = math.ceil(time) - 1
    if year is None:
        raise InputError(
            f"Year of the table is not given. Give the year that {standard.name} is for, from "
            "which it improves."
        )
    if year > time + 1:
        raise InputError(
            f"Year of the table is {year}, which is after the valuation. Give the year that the "
            f"rates of {standard.name} are for."
        )
    return rates_of_year(_for_both_sexes(standard, inputs), year), year


def _for_both_sexes(standard: Basis, inputs: Inputs) -> Basis:
    """The table with a stratum for each sex, if it does not say which sex it is for."""
    if standard.extent.strata[0].sex:
        return standard
    text = f"{standard.name} is not split by sex, so it serves as the standard for both."
    # A calibration finds each sex's own level, which a stated percentage may not have.
    warning = note(text) if inputs.base == "calibrated" else doubtful(text)
    extent = replace(standard.extent, strata=tuple(Stratum(sex) for sex in SEXES))
    rates = standard.rates.repeat(len(SEXES), axis=0)
    earlier = standard.earlier_rates
    earlier = None if earlier is None else earlier.repeat(len(SEXES), axis=0)
    return Basis(extent, rates, standard.name, (*standard.warnings, warning), earlier_rates=earlier)


def _with_scale(table: Basis, year: int, inputs: Inputs) -> tuple[Basis, bool]:
    """The table under the given scale, and whether that was applied to q rather than to mu."""
    if (scale := inputs.scheme.scale) is None:
        raise InputError("Improvements is scale, so give a scale of improvements.")
    given = parse_options(stated(inputs.settings, "scale_options") or "")
    if unknown := [name for name in given if name not in _SCALE_OPTIONS]:
        raise InputError(
            f"Scale options has {unknown[0]}, but takes only {' and '.join(_SCALE_OPTIONS)}."
        )
    options = table_options(given, has_scale=True)
    if isinstance(scale, Basis):
        return projected(table, scale, year, options).central(), options.improvements_of != "mu"
    if options.improvements_of is None:
        in_mu = scale.from_a_basis or not inputs.uses_standard
        options = replace(options, improvements_of="mu" if in_mu else inputs.scheme.table_measure)
    # As q, a table that ends in certain death can be read like any other.
    q = {
        stratum.sex: pd.Series(-np.expm1(-rates[0]), table.extent.ages)
        for stratum, rates in zip(table.extent.strata, table.rates, strict=True)
    }
    improving = basis_of(Tabulated(table.name, "q", q), scale, year, None, "hold", options)
    # The table was closed when it was read, and has said so itself.
    added = (warning for warning in improving.warnings if warning.code != CLOSING_RULE)
    warnings = tuple(dict.fromkeys((*table.warnings, *added)))
    return replace(improving, warnings=warnings), options.improvements_of == "q"


def _unchanging(table: Basis, time: float) -> Basis:
    """A table by age alone, with the same rates in every year."""
    year = int(time)
    extent = replace(
        table.extent, first_year=year - _EARLIER_YEARS, horizon_year=year + GIVEN_HORIZON
    )
    rates = table.rates.repeat(extent.years.size, axis=1)
    return Basis(extent, rates, f"{table.name}, with no improvements", table.warnings)
