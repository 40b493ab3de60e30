"""Refit to a cut-off, and set the forecast chance of dying against what happened.

The measure is Villegas's (2015): 35q50 = 1 - the product of (1 - 5qx), with 5qx = 5 mu / (1 + 2.5
mu). It is taken for each group, and as a ratio between groups.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.arguments import whole_number
from xlmort.arrays import Floats, Ints, ratio
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.models.contract import Fit
from xlmort.models.forecasting.joint_series import FEWEST_YEARS
from xlmort.models.window import Window
from xlmort.projection.basis import RateSource
from xlmort.studies.groups.chosen_groups import Groups, with_band

_AGES = 50, 84
_YEARS_HELD_BACK = 7


def chance_of_dying(rates: Floats, widths: Floats) -> Floats:
    """The probability of dying across all the age bands, which are the last axis.

    >>> round(float(chance_of_dying(np.array([0.1, 0.1]), np.array([5.0, 5.0]))), 9)
    0.64
    """
    return 1 - np.maximum(1 - widths * rates / (1 + widths * rates / 2), 0).prod(axis=-1)


def cut_off(window: Window, origin: object) -> int:
    """The last year of the refits. By default the last seven, or a third of all, are held back."""
    years = window.weighted_years
    if years.size <= FEWEST_YEARS:
        raise InputError(f"a backtest needs over {FEWEST_YEARS} years, and there are {years.size}.")
    if origin is None:
        return int(years[-1 - min(_YEARS_HELD_BACK, years.size // 3, years.size - FEWEST_YEARS)])
    return whole_number(origin, "origin", int(years[FEWEST_YEARS - 1]), int(years[-1]) - 1)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The observed probabilities of dying, as groups by years.

    A year with no weight, or with a band missing, has NaN.
    """

    groups: Groups
    data: Experience
    observed: Floats

    @classmethod
    def of(cls, window: Window, groups: Groups) -> "Outcomes":
        """The outcomes at the fitted ages from 50 to 84, or at all ages if there are none there."""
        usual = ((window.ages >= _AGES[0]) & (window.ages <= _AGES[1])).any()
        data = window.data.select(_AGES if usual else None, (0, int(window.years[-1])))
        known = data.observed & window.weighted[:, None]
        rates = data.deaths / np.where(known, data.exposure, np.nan)
        return cls(groups, data, chance_of_dying(rates[groups.places], data.widths))

    @property
    def measure(self) -> str:
        """The name of the probability that is tested, such as 35q50."""
        return f"{int(self.data.widths.sum())}q{self.data.ages[0]}"

    @property
    def mortality(self) -> Floats:
        """A figure that ranks the groups, over all the years and with the same weights by age."""
        deaths, exposure = (
            np.where(self.data.observed, counts, 0)[self.groups.places].sum(axis=1)
            for counts in (self.data.deaths, self.data.exposure)
        )
        return (deaths / np.maximum(exposure, 1e-300)) @ self.data.widths

    def against(
        self, refit: Fit, origin: int, pairs: list[tuple[int, int]], paths: int, seed: int
    ) -> pd.DataFrame:
        """Set a refit's forecast beside the outcomes, by year, for each group and each pair's
        ratio.

        Up to the origin, the column ``forecast`` holds fitted values.
        """
        fit, years = refit.by_band(), self.data.years
        horizon = max(int(years[-1]) - fit.last_data_year, 0)
        table_years = years[years >= fit.window.years[0]]
        central = self._chances(fit.forecast(horizon), table_years)
        futures = self._chances(fit.simulate(paths, horizon, seed), years[years > origin])
        names, observed = self.groups.names, self.observed[:, -table_years.size :]
        series = [
            ("group", name, observed[g], central[g], futures[g]) for g, name in enumerate(names)
        ]
        for low, high in pairs:
            seen = ratio(observed[high], observed[low])
            ratios = central[high] / central[low], futures[high] / futures[low]
            series.append(("ratio", f"{names[high]} / {names[low]}", seen, *ratios))
        return pd.concat(
            [
                pd.DataFrame(
                    {"kind": kind, "series": name, "year": table_years, "observed": seen}
                    | with_band("forecast", middle, simulated)
                )
                for kind, name, seen, middle, simulated in series
            ],
            ignore_index=True,
        )

    def _chances(self, source: RateSource, years: Ints) -> list[Floats]:
        rates = (
            source.rate(self.data.ages, years[:, None], *stratum) for stratum in self.groups.strata
        )
        return [chance_of_dying(group_rates, self.data.widths) for group_rates in rates]


def scores(tested: pd.DataFrame) -> dict[str, float]:
    """The root mean square error in logs, and the share of outcomes inside the 95% band."""
    scored = tested[(tested["observed"] > 0) & tested["forecast 2.5%"].notna()]
    figures = {}
    for kind, prefix in (("group", ""), ("ratio", "ratio_")):
        rows = scored[scored["kind"] == kind]
        inside = rows["observed"].between(rows["forecast 2.5%"], rows["forecast 97.5%"])
        figures[f"{prefix}rmse"] = (np.log(rows["observed"] / rows["forecast"]) ** 2).mean() ** 0.5
        figures[f"{prefix}coverage"] = inside.mean()
    return figures
