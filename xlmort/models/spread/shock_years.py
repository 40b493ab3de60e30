"""The options shock_years, excess_decay and excess_kept, which a trend and its spread share."""

from dataclasses import dataclass, replace
from typing import Any

from xlmort.arguments import number
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.models.window import Window, excluded_years, subtracted_years
from xlmort.names import runs
from xlmort.timeseries.shock_filter import Shocks

EXCESS_DECAY, EXCESS_KEPT = 0.75, 0.0
# An excess that faded more slowly than this could not be told from a lasting change.
_SLOWEST_DECAY = 0.99
# The codes of the findings about listed years that lie outside the data, and about a year that is
# not listed but looks like a shock.
SHOCKS_OUTSIDE = "shocks-outside-data"
UNLISTED_SHOCK = "unlisted-shock"


@dataclass(frozen=True)
class ShockYears(Shocks):
    """The shocks that the filters allow for. Their ``years`` are those ``listed`` in the data."""

    listed: tuple[int, ...] = ()

    @classmethod
    def from_options(cls, years: Any, decay: Any, kept: Any) -> "ShockYears":
        """Check the options shock_years, excess_decay and excess_kept."""
        listed = excluded_years(years, "shock_years")
        for name, value in (("excess_decay", decay), ("excess_kept", kept)):
            if value is not None and not listed:
                raise InputError(
                    f"{name} says what becomes of a shock, but there are no shock years. Give "
                    f'shock_years too, such as "2020-22", or leave {name} out.'
                )
        return cls(
            listed,
            EXCESS_DECAY if decay is None else number(decay, "excess_decay", 0, _SLOWEST_DECAY),
            EXCESS_KEPT if kept is None else number(kept, "excess_kept", 0, 1),
            listed,
        )

    def within(self, trend: Window, spread: Window | None) -> tuple["ShockYears", list[Finding]]:
        """The shocks in the years that these windows cover, with notes on how they are treated."""
        windows = (trend, spread or trend)
        first, last = int(trend.years[0]), max(int(window.data.years[-1]) for window in windows)
        if first in self.listed:
            raise InputError(
                f"{first} is a shock year, and also the first year of the trend, from which its "
                "drift is measured. Start the years after the shock, or earlier."
            )
        years = tuple(year for year in self.listed if first <= year <= last)
        notes = subtracted_years(self.listed, windows[1].weighted_years, "a shock year")
        if outside := [year for year in self.listed if year not in years]:
            notes.append(
                note(
                    f"The data cover {first}-{last}, so listing {runs(outside)} in shock_years has "
                    "no effect. Forecasts and simulations do not foresee a shock.",
                    SHOCKS_OUTSIDE,
                )
            )
        if both := [year for year in years if any(year in w.excluded for w in windows)]:
            notes.append(
                note(
                    f"Both exclude_years and shock_years list {runs(both)}. Those deaths get no "
                    "weight, but any excess in later years can still be put down to that shock. "
                    "A shock year need not be excluded."
                )
            )
        for window in (w for w in (trend, spread) if w and w.data.years[-1] + 1 in years):
            notes.append(
                note(
                    f"The next year of {window.data.name}, {window.data.years[-1] + 1}, is a shock "
                    "year. A one-year VaR therefore takes most of the change in that year's "
                    "simulated deaths as passing, and may be lower than in an ordinary year."
                )
            )
        return replace(self, years=years), notes

    def held(self) -> dict[str, object]:
        """The options that make a simulated year after the data an ordinary one in a refit.

        It is drawn with no shock, so to take it for one would hide most of its risk.
        """
        if self.years == self.listed:
            return {}
        if self.years:
            return {"shock_years": list(self.years)}
        return dict.fromkeys(("shock_years", "excess_decay", "excess_kept"))

    def describe(self) -> dict[str, object]:
        """The lines of a fit's summary, if any years are listed."""
        if not self.listed:
            return {}
        return {
            "shock years": runs(self.listed),
            "excess decay": self.decay,
            "excess kept": self.kept,
        }


NO_SHOCKS = ShockYears((), EXCESS_DECAY, EXCESS_KEPT)
