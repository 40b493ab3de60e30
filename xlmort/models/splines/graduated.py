"""One population's graduation by a P-spline: in age, or in age and year.

Infants die far faster than a smooth curve allows, so age 0 stands apart from the other ages.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arguments import span
from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.models.splines.axes import Axis, Shape
from xlmort.models.splines.curves import Curves, smooth_curves
from xlmort.models.splines.surfaces import Part, smooth_surface
from xlmort.names import choose

SMOOTHINGS = tuple(10 ** (half / 2) for half in range(-4, 15))
_SHAPES = {"rising": (1, 1), "falling": (1, -1), "convex": (2, 1), "concave": (2, -1)}
_ALIASES = {"increasing": "rising", "decreasing": "falling"}
# A nation's deaths outweigh a lighter penalty.
_FIRMLY = 1e10


def shapes_of(text: str | None) -> tuple[Shape, ...]:
    """Read the shapes that the log rates must have, each over the ages given or over all.

    >>> [(s.order, s.sign, s.first) for s in shapes_of("rising 40-120, concave")]
    [(1, 1, 40), (2, -1, 0)]
    """
    shapes = []
    for phrase in filter(str.strip, re.split("[,;]", "" if text is None else str(text))):
        word, _, ages = phrase.strip().partition(" ")
        order, sign = _SHAPES[choose(word, _SHAPES, "shape", _ALIASES)]
        first, last = span(ages, f"the ages of the shape {word}") if ages else (0, 200)
        if first == last:
            raise InputError(f"give a shape's first and last age, as in '{word} {first}-120'.")
        shapes.append(Shape(order, sign, 0.0, _FIRMLY, first, last))
    return tuple(shapes)


@dataclass(frozen=True)
class Settings:
    """The options of a graduation.

    A smoothing of None is chosen by BIC. ``spacing`` is the number of years between knots.
    """

    smoothing: float | None
    year_smoothing: float | None
    spacing: float
    shapes: tuple[Shape, ...]

    def axis(self, points: Floats | Ints) -> Axis:
        """The spline's axis over some ages or years."""
        return Axis(float(points[0]), float(points[-1]), max(int(points.size // self.spacing), 1))


@dataclass(frozen=True, eq=False)
class Graduated:
    """Log rates and their standard errors under Poisson deaths, years by ages."""

    log_rates: Floats
    errors: Floats
    smoothings: dict[str, float]
    dimension: float
    converged: bool


def graduated(
    deaths: Floats, exposure: Floats, years: Ints, ages: Ints, settings: Settings
) -> Graduated:
    """Graduate deaths and exposure: by a curve if they have one row, and otherwise a surface."""
    apart = int(ages[0] == 0 and deaths[:, 0].any())
    points, times = ages[apart:].astype(np.float64), years.astype(np.float64)
    if len(deaths) == 1:
        curve = _curve(deaths[0, apart:], exposure[0, apart:], points, settings)
        rest = _of_curve(curve, points)
    else:
        rest = _surface(deaths[:, apart:], exposure[:, apart:], times, points, settings)
    if not apart:
        return rest
    infants = _infants(deaths[:, 0], exposure[:, 0], times, settings)
    return Graduated(
        np.hstack([infants.log_rates.T, rest.log_rates]),
        np.hstack([infants.errors.T, rest.errors]),
        rest.smoothings,
        infants.dimension + rest.dimension,
        infants.converged and rest.converged,
    )


def _tried(smoothing: float | None) -> tuple[float, ...]:
    return SMOOTHINGS if smoothing is None else (smoothing,)


def _curve(deaths: Floats, exposure: Floats, points: Floats, settings: Settings) -> Curves:
    axis, tried = settings.axis(points), _tried(settings.smoothing)
    return smooth_curves(deaths[None], exposure[None], points, axis, tried, settings.shapes)


def _of_curve(curve: Curves, points: Floats) -> Graduated:
    return Graduated(
        curve.log_rates(points),
        curve.standard_errors(points),
        {"smoothing": float(curve.smoothing[0])},
        float(curve.dimension[0]),
        bool(curve.converged[0]),
    )


def _infants(deaths: Floats, exposure: Floats, years: Floats, settings: Settings) -> Graduated:
    """Graduate age 0 along the years. The result has one row."""
    if np.count_nonzero(deaths) > 1:
        along_years = replace(settings, smoothing=settings.year_smoothing, shapes=())
        return _of_curve(_curve(deaths, exposure, years, along_years), years)
    row = np.ones((1, deaths.size))
    return Graduated(
        row * np.log(deaths.sum() / exposure.sum()), row / np.sqrt(deaths.sum()), {}, 1.0, True
    )


def _surface(
    deaths: Floats, exposure: Floats, years: Floats, ages: Floats, settings: Settings
) -> Graduated:
    start = Part(settings.axis(ages), settings.axis(years), 100.0, 100.0, settings.shapes)
    grids = _tried(settings.smoothing), _tried(settings.year_smoothing)
    fitted = smooth_surface(deaths, exposure, years, ages, start, *grids)
    part = fitted.parts[0]
    by_year, by_age = part.years.design(years), part.ages.design(ages)
    covariance = fitted.covariance().reshape(2 * (part.years.size, part.ages.size))
    variances = [
        ((by_age @ np.tensordot(row, np.tensordot(row, covariance, 1), (0, 1))) * by_age).sum(1)
        for row in by_year
    ]
    return Graduated(
        fitted.surfaces[0].log_rates(years, ages),
        np.sqrt(variances),
        {"smoothing": part.age_smoothing, "year_smoothing": part.year_smoothing},
        fitted.dimension(),
        fitted.converged,
    )
