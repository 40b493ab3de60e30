"""Each year's or cohort's deaths as a smooth curve to age 120, and its mode."""

from dataclasses import dataclass

import numpy as np

from xlmort.actuarial.peaks import peak_ages
from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.models.distributions.curves import fine_ages, log_densities
from xlmort.models.splines.axes import Axis, Shape
from xlmort.models.splines.curves import smooth_curves
from xlmort.names import runs
from xlmort.projection.extent import LAST_AGE

_YEARLY_SMOOTHINGS = 10 ** np.linspace(-1, 6, 15)
# It keeps mortality climbing where the data run out.
_CLIMBING = Shape(order=1, sign=1, margin=0.1, weight=1e4)
_FEWEST_AGES = 5


@dataclass(frozen=True, eq=False)
class Smooths:
    """Smooth curves of deaths, with a row for each year or cohort.

    ``curves`` is the log density at the fine ages, and ``smoothing`` the lambda that BIC chose. A
    mode is NaN if the curve has no peak.
    """

    curves: Floats
    smoothing: Floats
    modes: Floats

    def followed_by(self, other: "Smooths") -> "Smooths":
        """These rows, followed by the other's."""
        return Smooths(
            np.concatenate([self.curves, other.curves]),
            np.append(self.smoothing, other.smoothing),
            np.append(self.modes, other.modes),
        )


def age_axis(first_age: int, segments: int | None = None) -> Axis:
    """The spline's axis from the first age to 120, by default with a segment every three ages."""
    return Axis(first_age + 0.5, LAST_AGE + 0.5, segments or (LAST_AGE + 1 - first_age) // 3)


def smoothed(
    deaths: Floats,
    exposure: Floats,
    ages: Floats,
    first_age: int,
    segments: int | None = None,
    smoothings: Floats = _YEARLY_SMOOTHINGS,
) -> Smooths:
    """Smooth each row of deaths at exact ``ages`` by a rising P-spline, with its lambda by BIC."""
    axis, fine = age_axis(first_age, segments), fine_ages(first_age)
    splines = smooth_curves(deaths, exposure, ages, axis, smoothings, [_CLIMBING])
    curves = log_densities(splines.log_rates(fine))
    return Smooths(curves, splines.smoothing, peak_ages(fine, curves))


def yearly_smooths(
    deaths: Floats, exposure: Floats, ages: Floats, first_age: int, years: Ints, whose: str
) -> Smooths:
    """Smooth each calendar year, refusing any whose deaths do not peak at an age observed."""
    advice = (
        "A mode needs a population of national size, and ages from well below it to 95 or more."
    )
    if (few := (deaths > 0).sum(axis=1) < _FEWEST_AGES).any():
        raise InputError(
            f"{whose} has deaths at fewer than {_FEWEST_AGES} ages in {runs(years[few])}. {advice}"
        )
    smooths = smoothed(deaths, exposure, ages, first_age)
    youngest, oldest = (f(np.where(exposure > 0, ages, np.nan), 1) for f in (np.nanmin, np.nanmax))
    if (peakless := ~((smooths.modes > youngest) & (smooths.modes < oldest))).any():
        raise InputError(
            f"the deaths of {whose} have no mode within ages {first_age}-{int(ages[-1])} in "
            f"{runs(years[peakless])}. {advice} Widen the ages, or leave out those years."
        )
    return smooths
