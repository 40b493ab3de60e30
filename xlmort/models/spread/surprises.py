"""How far each year's deaths lie from their forecast, and the warning of an unlisted shock."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.findings import Finding, doubtful, note
from xlmort.models.forecasting.checks import SHOCK
from xlmort.models.spread.filtered_paths import FilteredSpread
from xlmort.models.spread.shock_years import UNLISTED_SHOCK
from xlmort.models.spread.state_space import PASSING_SD
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.timeseries.level_filter import LevelFilter
from xlmort.timeseries.random_walk import mean_drift
from xlmort.timeseries.shock_filter import ShockFilter, Shocks

# A shock in these last years still moves a filtered basis.
_RECENT_YEARS = 8
# The gain with which an overall level is forecast, and the earlier errors that judge a year.
_GAIN, _FEWEST_ERRORS = 0.5, 8
# Another year's error counts as at most this many standard deviations, so as to hide no shock.
_LARGEST_COUNTED = 4.0


@dataclass(frozen=True, eq=False)
class Surprises:
    """Each year's total deaths, and their forecast from the years before.

    ``deviations`` holds the standard deviation of the log of their ratio.
    """

    years: Ints
    deaths: Floats
    forecast: Floats
    deviations: Floats

    @property
    def sizes(self) -> Floats:
        """How many standard deviations each year's deaths lie above their forecast.

        The power 2/3 takes the skewness out of a Poisson count, and allows for no deaths at all.
        """
        return 1.5 * ((self.deaths / self.forecast) ** (2 / 3) - 1) / self.deviations

    def unlisted(self, shocks: Shocks) -> Ints:
        """The years that look like shocks, and are not listed."""
        return self.years[(self.sizes > SHOCK) & ~shocks.among(self.years)]

    def findings(self, name: str, shocks: Shocks) -> list[Finding]:
        """A warning of any such years. It is only a note if they are long past."""
        if not (found := self.unlisted(shocks)).size:
            return []
        recent = found[found > self.years[-1] - _RECENT_YEARS]
        found = recent if recent.size else found
        worst = int(np.where(np.isin(self.years, found), self.sizes, 0.0).argmax())
        opening = (
            f"The year {found[0]} is a shock in {name}: its deaths"
            if found.size == 1
            else f"The years {runs(found)} are shocks in {name}: deaths in {self.years[worst]}"
        )
        text = (
            f"{opening} were {self.deaths[worst] / self.forecast[worst] - 1:.1%} above their "
            f"forecast, which is {self.sizes[worst]:.1f} standard deviations."
        )
        if recent.size:
            advice = "Check the data. If the excess will pass, list such years in shock_years."
            return [
                doubtful(
                    f"{text} The basis takes part of that as lasting. {advice}", UNLISTED_SHOCK
                )
            ]
        advice = "It is too long ago to move the basis much, but shock_years can list it."
        return [note(f"{text} {advice}", UNLISTED_SHOCK)]

    def table(self, shocks: Shocks) -> pd.DataFrame:
        """The table "surprises"."""
        return pd.DataFrame(
            {
                "year": self.years,
                "deaths": self.deaths,
                "forecast": self.forecast,
                "standard_deviations": self.sizes,
                "shock_year": shocks.among(self.years),
            }
        )


def filter_surprises(spread: FilteredSpread) -> Surprises:
    """The deaths of all strata together, beside the filter's own forecast of them.

    Some countries have harder winters than the filter's constants allow for. So a year's variance
    is raised by the mean of what the filter leaves unexplained in the other ordinary years. That
    mean is shrunk towards zero, which matters in a short history.
    """
    window, design = spread.window, spread.design
    means = spread.by_stratum([mean for mean, _ in spread.predictions])
    forecasts = spread.expected * np.exp(means @ design)
    # The forecast's derivatives in each stratum's terms. Groups may well err together.
    slopes, deviation = forecasts @ design.T, 0.0
    for strata, (_, covariances) in zip(spread.members, spread.predictions, strict=True):
        joint = np.hstack(list(slopes[strata]))
        variance = np.einsum("ti,tij,tj->t", joint, covariances, joint)
        deviation += np.sqrt(np.maximum(variance, 0.0))
    seen = window.weighted
    total = forecasts.sum(axis=(0, 2))[seen]
    deviations = np.sqrt(np.square(deviation)[seen] + spread.dispersion * total) / total
    years, space = window.weighted_years, spread.runs[0].space
    modelled = Surprises(years, window.deaths.sum(axis=(0, 2))[seen], total, deviations)
    usual = (years <= space.reference_year) & ~space.shocks.among(years)
    unexplained = usual * (np.minimum(modelled.sizes**2, _LARGEST_COUNTED**2) - 1)
    extra = (unexplained.sum() - unexplained) / (usual.sum() - usual + _FEWEST_ERRORS)
    variances = deviations**2 + np.maximum(extra, 0.0) * np.median(deviations) ** 2
    return replace(modelled, deviations=np.sqrt(variances))


def level_surprises(
    window: Window,
    levels: Floats,
    shocks: Shocks,
    drifting: bool,
    reference_year: int | None = None,
) -> Surprises:
    """The deaths of the ordinary years, beside a forecast of the log of their overall ``levels``.

    This serves a model with no forecast variance of its own. Each year is judged by the errors of
    the years before it, so the first few are left out. With a ``reference_year``, only later years
    are judged, in which the reference's own noise is unknown.
    """
    years, deaths = window.weighted_years, window.deaths.sum(axis=(0, 2))[window.weighted]
    ordinary, values = ~shocks.among(years), levels[:, None]
    drift = drifting * mean_drift(years[ordinary], values[ordinary])
    if shocks.strike(years):
        shock_filter = ShockFilter(years, values, drift, shocks)
        errors, variances = shock_filter.errors(_GAIN)[:, 0], shock_filter.variances(_GAIN)
    else:
        errors = LevelFilter(years, values, np.eye(1), drift).errors(_GAIN)[:, 0]
        variances = 1 + (np.diff(years) - 1) * _GAIN**2
    years, deaths = years[ordinary][1:], deaths[ordinary][1:]
    earlier = np.arange(errors.size)
    mean_squares = (np.cumsum(errors**2) - errors**2) / np.maximum(earlier, 1)
    forecast = np.maximum(deaths, 0.5) * np.exp(-errors * np.sqrt(variances))
    # A few calm years must not make the variance less than that of Poisson and passing noise.
    variances = variances * np.maximum(mean_squares, 1 / forecast + PASSING_SD**2)
    judged = earlier >= _FEWEST_ERRORS
    if reference_year is not None:
        judged &= years > reference_year
        variances += 2 * PASSING_SD**2
    return Surprises(years[judged], deaths[judged], forecast[judged], np.sqrt(variances[judged]))
