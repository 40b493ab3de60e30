"""The years in which a new coding starts, and the regimes between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arguments import numbers, whole_number, year_set
from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.models.window import Window
from xlmort.names import counted, runs
from xlmort.strata import labels

# Beyond one for each break: a level, a slope, and something to judge them by.
_SPARE_YEARS = 4


@dataclass(frozen=True, eq=False)
class Regimes:
    """The years at which the coding changes.

    The jumps at the ``breaks`` are to be estimated. Those at the ``bridges`` are known, and
    ``factors`` has a row of multipliers by age for each.
    """

    breaks: Ints
    bridges: Ints
    factors: Floats

    @classmethod
    def of(cls, window: Window, breaks: Any, multipliers: Any) -> "Regimes":
        """Check the options breaks and multipliers against the years that have weight."""
        starts = np.array(year_set(breaks, "breaks"), dtype=np.int64)
        known = _multipliers(multipliers, window)
        years, name = window.weighted_years, window.data.name
        for year in (*starts, *known):
            if not years[0] < year <= years[-1]:
                raise InputError(
                    f"the break in {year} is outside the data: {name} is fitted to {runs(years)}. "
                    f"A break is the first year of a new coding, so from {years[0] + 1} to "
                    f"{years[-1]}. Leave it out, or fit more years."
                )
        if twice := set(known) & set(starts.tolist()):
            raise InputError(
                f"{next(iter(twice))} is both among the breaks and among the multipliers; keep one."
            )
        factors = np.array(list(known.values())).reshape(len(known), window.ages.size)
        regimes = cls(starts, np.array(list(known), dtype=np.int64), factors)
        regimes._check(window)
        return regimes

    def _check(self, window: Window) -> None:
        """Refuse regimes that have too few years or no exposure at some age."""
        years, data, count = window.weighted_years, window.data, self.breaks.size
        if (empty := np.setdiff1d(np.arange(count), self.of_years(years))).size:
            i = empty[0]
            raise InputError(
                f"no year between the breaks in {self.breaks[i - 1]} and {self.breaks[i]} has any "
                "weight. Keep only the later break."
            )
        if years.size < count + _SPARE_YEARS:
            raise InputError(
                f"too few years: {counted(count, 'break')} would need {count + _SPARE_YEARS}, and "
                f"{data.name} has {years.size}. Fit more years, or name fewer breaks."
            )
        exposed = self.split(window.years, window.exposure).any(axis=2)
        if not exposed.all():
            i, regime, x = np.argwhere(~exposed)[0]
            raise InputError(
                f"{data.name} ({data.strata[i]}) has no exposure at age {window.ages[x]} in "
                f"{self.span(years, regime)}, so its jump is unknown. Pool ages into wider bands, "
                "or fit other ages."
            )

    def of_years(self, years: Ints) -> Ints:
        """The number of each year's regime, from 0 for the earliest."""
        return self.breaks.searchsorted(years, "right")

    def span(self, years: Ints, regime: int) -> str:
        """Those of the years that are in a regime, as text."""
        return runs(years[self.of_years(years) == regime])

    def split(self, years: Ints, values: Floats) -> Floats:
        """A copy of the values for each regime, which is zero in the other regimes' years.

        The values end in years by ages, and the axis of regimes goes before those.
        """
        in_regime = self.of_years(years) == np.arange(self.breaks.size + 1)[:, None]
        return values[..., None, :, :] * in_regime[..., None]

    def indicators(self, years: Ints) -> Floats:
        """Columns by year that are 1 in each regime but the latest, and then before each bridge."""
        within = self.of_years(years)[:, None] == np.arange(self.breaks.size)
        return np.hstack([within, years[:, None] < self.bridges]).astype(np.float64)

    @property
    def known_shifts(self) -> Floats:
        """The log of the rate on the old coding over that on the new, as bridges by ages."""
        return -np.log(self.factors)

    def findings(self, window: Window) -> list[Finding]:
        """A note of any regime that lasts only one year."""
        years = window.weighted_years
        regimes = self.of_years(years)
        alone = years[np.bincount(regimes)[regimes] == 1]
        if not alone.size:
            return []
        start = ", and the forecast starts from that year's noise" if alone[-1] == years[-1] else ""
        return [
            note(
                f"A coding that lasts one year ({runs(alone)}) is fitted exactly. It says nothing "
                f"about the trend{start}."
            )
        ]


def _multipliers(given: Any, window: Window) -> dict[int, Floats]:
    """The factors by age for each year, from a mapping or from a flat list of pairs."""
    if given is None:
        return {}
    if len(labels(window.data.strata, "cause")) > 1:
        raise InputError("multipliers differ from cause to cause, so select one cause for them.")
    if not isinstance(given, Mapping):
        flat = numbers(given, "multipliers").ravel().tolist()
        if len(flat) % 2 or len(set(flat[::2])) < len(flat) // 2:
            raise InputError("multipliers must be years, each once and with its factor: 2001, 0.8.")
        given = dict(zip(flat[::2], flat[1::2], strict=True))
    by_year = {}
    for year, factor in given.items():
        values = numbers(factor, f"the multiplier for {year}").ravel()
        if values.size not in (1, window.ages.size) or (values <= 0).any():
            raise InputError(
                f"the multiplier for {year} must be a positive number, or {window.ages.size} of "
                "them, one for each age."
            )
        by_year[whole_number(year, "a multiplier's year")] = values * np.ones(window.ages.size)
    return by_year
