"""Graduation: turning crude rates into a smooth table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import number, span, yes_or_no
from xlmort.arrays import Floats, Ints, ratio
from xlmort.charts.declaration import Chart
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, Finding, doubtful, note, unusable
from xlmort.models.likelihood import deviances
from xlmort.models.splines.graduated import SMOOTHINGS, Graduated, Settings, graduated, shapes_of
from xlmort.models.window import (
    Window,
    checked_data,
    closed_ages,
    coverage_notes,
    excluded_years,
    make_window,
)
from xlmort.names import choose, runs
from xlmort.projection.basis import Basis
from xlmort.projection.closing import CLOSING_RULES, close
from xlmort.projection.extent import Extent
from xlmort.quantiles import NORMAL_975
from xlmort.strata import by_stratum
from xlmort.studies.gap.curves import blended_table
from xlmort.studies.graduation_charts import OF_SPLINE
from xlmort.tables import TableMakers
from xlmort.types import Ages, YearList, Years

METHODS = ("p-spline", "kannisto-blend")
_SPACING = 5.0
_FEWEST_AGES, _FEWEST_YEARS = 4, 4
# The covariance of a surface's coefficients is held in full.
_MOST_COEFFICIENTS = 3000
_OVERDISPERSED = 3.0


@dataclass(frozen=True, eq=False, repr=False)
class Graduation(Basis):
    """A Basis that also shows how it follows its data."""

    frames: Mapping[str, pd.DataFrame] = field(kw_only=True)

    def _table_makers(self) -> TableMakers:
        return {**super()._table_makers(), **{name: f.copy for name, f in self.frames.items()}}

    def _declared_charts(self) -> tuple[Chart, ...]:
        return *OF_SPLINE, *super()._declared_charts()


def graduate(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    shape: str | None = None,
    smoothing: float | None = None,
    by_year: bool = False,
    year_smoothing: float | None = None,
    spacing: float = _SPACING,
    exclude_years: YearList | None = None,
    closing: str = "kannisto",
    method: str = "p-spline",
) -> Basis:
    """A smooth table from deaths and exposures, by a P-spline. It makes no forecast.

    ages: The ages to graduate, as "60-100". By default, all that have exposure.
    years: The years whose data are pooled. By default the last, or with by_year all of them.
    shape: What the log rates must be, and at which ages: "rising", "falling", "concave" or
        "convex", as in "rising 40-120, concave 90-120".
    smoothing: The weight of roughness along the ages. By default, BIC chooses it.
    by_year: Whether to smooth a surface by age and year, and not pool the years.
    year_smoothing: The weight of that surface's roughness along the years.
    spacing: About how many ages, or years, lie between the spline's knots.
    exclude_years: Years that get no weight, as "2020-21".
    closing: The extension to high ages: "kannisto", "gompertz", "beard" or "hold".
    method: "p-spline", or "kannisto-blend" for the curve that gap_zenith draws through one year.
    """
    data = checked_data(data)
    by_year, rule = yes_or_no(by_year, "by_year"), choose(closing, CLOSING_RULES, "closing rule")
    excluded, data_years = excluded_years(exclude_years), (int(data.years[0]), int(data.years[-1]))
    latest = max(set(data.years.tolist()) - set(excluded), default=data_years[1])
    asked = (
        span(years, "years") if years is not None else data_years if by_year else (latest, latest)
    )
    settings = Settings(None, None, number(spacing, "spacing", 1, 200), shapes_of(shape))
    if choose(method, METHODS, "method") != "p-spline":
        has_spline_options = (
            settings.shapes or by_year or year_smoothing or excluded or spacing != _SPACING
        )
        if has_spline_options or rule != "kannisto" or asked[0] != asked[1]:
            raise InputError("kannisto-blend takes only ages, one year and smoothing.")
        return blended_table(data.select(ages), asked[0], smoothing)
    if year_smoothing is not None and not by_year:
        raise InputError("year_smoothing is for a surface. Leave it out, or set by_year.")
    across_ages, across_years = (
        None if value is None else number(value, what, 1e-4, 1e9)
        for what, value in (("smoothing", smoothing), ("year_smoothing", year_smoothing))
    )
    settings = Settings(across_ages, across_years, settings.spacing, settings.shapes)

    chosen = data.select(ages, asked)
    exposed = chosen.ages[chosen.observed.any(axis=(0, 1))]
    lived = (int(exposed[0]), int(exposed[-1])) if exposed.size else closed_ages(chosen)
    window = make_window(chosen, lived, asked, excluded, _FEWEST_YEARS if by_year else 1)
    notes = [*window.warnings, *coverage_notes("years", asked, data_years)]
    if ages is not None:
        notes += coverage_notes("ages", span(ages, "ages"), closed_ages(window.data))
    return _graduation(window, settings, by_year, rule, notes)


def _graduation(
    window: Window, settings: Settings, by_year: bool, rule: str, notes: list[Finding]
) -> Graduation:
    data, ages, years = window.data, window.ages, window.years
    _check(window, settings, by_year)
    deaths, exposure = (
        cells if by_year else cells.sum(axis=1, keepdims=True)
        for cells in (window.deaths, window.exposure)
    )
    extent = Extent(data.strata, int(ages[0]), *(years[[0, -1]].tolist() if by_year else (0, 0)))
    tables, rows, fits = [], [], []
    for stratum, died, lived in zip(data.strata, deaths, exposure, strict=True):
        smoothed = graduated(died, lived, years, ages, settings)
        rates, fit = _frames(smoothed, died, lived, years, ages)
        closed, closings = close(np.exp(smoothed.log_rates), extent.first_age, rule)
        tables.append(np.pad(closed, ((0, extent.years.size - len(closed)), (0, 0)), mode="edge"))
        rows.append(rates if by_year else rates.drop(columns="year"))
        fits.append(fit)
        whose = f"The graduation of {data.name} ({stratum})"
        notes += [
            doubt.prefixed(f"{whose} ") for doubt in _doubts(smoothed, rates, fit.iloc[0], settings)
        ]
        notes += closings
    if by_year:
        notes.append(
            note(f"The table ends in {years[-1]}; cohorts meet that year's rates afterwards.")
        )
    frames = {"rates": rows, "goodness_of_fit": fits}
    return Graduation(
        extent,
        np.array(tables),
        f"graduated rates of {data.name} in {runs(window.weighted_years)}",
        tuple(dict.fromkeys(notes)),
        frames={name: by_stratum(data.strata, parts) for name, parts in frames.items()},
    )


def _check(window: Window, settings: Settings, by_year: bool) -> None:
    data, ages = window.data, window.ages
    for stratum, deaths in zip(data.strata, window.deaths, strict=True):
        if (count := np.count_nonzero(deaths.sum(axis=0))) < _FEWEST_AGES:
            raise InputError(
                f"{data.name} ({stratum}) has deaths at {count} of the ages {data.age_range} in "
                f"{runs(window.weighted_years)}, and a graduation needs them at {_FEWEST_AGES}. "
                "Pool more years, or widen the ages."
            )
        if by_year and np.count_nonzero(deaths.sum(axis=1)) < 2:
            raise InputError(f"{data.name} ({stratum}) has deaths in one year; leave by_year out.")
    for shape in settings.shapes:
        if shape.first >= ages[-1] or shape.last <= ages[0]:
            raise InputError(
                f"the shape for ages {shape.first:g}-{shape.last:g} lies outside the ages "
                f"graduated, {data.age_range}."
            )
    size = settings.axis(ages).size * settings.axis(window.years).size
    if by_year and size > _MOST_COEFFICIENTS:
        raise InputError(
            f"this surface has {size:,} coefficients, and the most is {_MOST_COEFFICIENTS:,}. "
            "Widen the spacing, or take fewer ages or years."
        )


def _frames(
    smoothed: Graduated, deaths: Floats, exposure: Floats, years: Ints, ages: Ints
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One stratum's tables: the rates cell by cell, and one row of goodness of fit."""
    fitted, cells = np.exp(smoothed.log_rates), np.count_nonzero(exposure)
    misfit = deviances("log", deaths, exposure, exposure * fitted)
    dispersion = misfit.sum() / max(cells - smoothed.dimension, 1)
    reach = np.exp(np.minimum(NORMAL_975 * smoothed.errors * np.sqrt(max(dispersion, 1)), 100))
    residuals = np.sign(deaths - exposure * fitted) * np.sqrt(misfit)
    columns = {
        "year": years[: len(deaths), None],
        "age": ages,
        "deaths": deaths,
        "exposure": exposure,
        "observed": ratio(deaths, exposure),
        "fitted": fitted,
        "low_95": fitted / reach,
        "high_95": fitted * reach,
        "deviance_residual": np.where(exposure > 0, residuals, np.nan),
    }
    fit = {
        "deaths": deaths.sum(),
        "observations": cells,
        **smoothed.smoothings,
        "effective_dimension": smoothed.dimension,
        "deviance": misfit.sum(),
        "dispersion": dispersion,
        "bic": misfit.sum() + np.log(cells) * smoothed.dimension,
    }
    rates = {
        name: np.broadcast_to(column, deaths.shape).ravel() for name, column in columns.items()
    }
    return pd.DataFrame(rates), pd.DataFrame([fit])


def _doubts(
    smoothed: Graduated, rates: pd.DataFrame, fit: Any, settings: Settings
) -> list[Finding]:
    """Warnings about one stratum's graduation. The caller puts the subject before each."""
    ages, doubts = rates["age"].unique(), []
    if not smoothed.converged:
        doubts.append(
            unusable("DID NOT CONVERGE. Give more smoothing, or fewer shapes.", NOT_CONVERGED)
        )
    falls = (np.diff(smoothed.log_rates) < -1e-3).any(axis=0) & (ages[1:] > 50)
    if falls.any():
        doubts.append(
            doubtful(
                f"falls with age at {runs(ages[1:][falls])}. If that is noise, give the shape "
                "'rising 50-120' or leave those ages out."
            )
        )
    if (vague := rates["age"][rates["high_95"] > 2 * rates["fitted"]]).size:
        doubts.append(note(f"may be out by a factor of two at ages {runs(vague)}, where few die."))
    if fit["dispersion"] > _OVERDISPERSED:
        roughest = settings.smoothing is None and fit["smoothing"] == SMOOTHINGS[0]
        despite = ", even with the least smoothing" if roughest else ""
        doubts.append(
            note(
                f"has dispersion {fit['dispersion']:.1f}: the deaths stray from it by more than "
                f"chance{despite}. Its band is widened "
                "to match. Look at the residuals, and try a closer spacing or fewer shapes."
            )
        )
    return doubts
