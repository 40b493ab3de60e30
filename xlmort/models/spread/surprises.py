"""How far each year's deaths lie from their forecast, and the warning of an unlisted shock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.findings import Finding, doubtful, note
from xlmort.models.forecasting.checks import SHOCK
from xlmort.models.spread.filtered_paths import FilteredSpread
from xlmort.models.spread.shock_years import UNLISTED_SHOCK
from xlmort.names import runs
from xlmort.timeseries.shock_filter import Shocks

# A shock in these last years still moves a filtered basis.
_RECENT_YEARS = 5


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

    def findings(self, name: str, shocks: Shocks) -> list[Finding]:
        """A warning of the years that look like shocks, and are not listed."""
        found = (self.sizes > SHOCK) & ~shocks.among(self.years)
        if not found.any():
            return []
        worst = int(np.where(found, self.sizes, 0.0).argmax())
        recent = self.years[found][-1] > self.years[-1] - _RECENT_YEARS
        advice = (
            "The basis takes that as a lasting change. Check the data, and if it was a passing "
            "shock, list it in shock_years."
            if recent
            else "That hardly affects today's basis, but shock_years can list a passing shock."
        )
        return [
            (doubtful if recent else note)(
                f"Deaths in {name} were over {SHOCK:g} standard deviations above their forecast in "
                f"{runs(self.years[found])}. In {self.years[worst]} the excess was "
                f"{self.deaths[worst] / self.forecast[worst] - 1:.1%}. {advice}",
                UNLISTED_SHOCK,
            )
        ]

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
    """The deaths of all strata together, beside the filter's own forecast of them."""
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
    deviations = np.sqrt(np.square(deviation)[seen] + total) / total
    return Surprises(window.weighted_years, window.deaths.sum(axis=(0, 2))[seen], total, deviations)
