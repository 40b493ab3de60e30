"""Smooth curves of mortality through one year of deaths and exposures.

The graduation is Jallbjørn's (2022, appendix 4.B), with the spline fitted to log rates. The rate of
age x is placed at exact age x.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arguments import number
from xlmort.arrays import Floats
from xlmort.data.checks import missing_cells, refuse_impossible
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.models.window import closed_ages
from xlmort.projection.basis import Basis
from xlmort.projection.extent import Extent

_KNOTS = (1, 10, 20, 30, 40, 50, 60, 70, 80)
_LAST_KNOT = 110
_SMOOTHINGS = np.logspace(-4, 6, 201)
_BLEND = (80, 100)
_GOMPERTZ_AGES = (20, 100)
_FEWEST_AGES = 5
_MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class GapCurve:
    """A smooth curve of mortality. ``rate`` gives the force of mortality at any exact ages."""

    rate: Callable[[Floats], Floats]
    parameters: Mapping[str, float]
    warnings: tuple[Finding, ...] = ()


def gompertz(data: Experience) -> GapCurve:
    """Fit mu = exp(alpha + beta x) to ages 20-100 of one stratum and year, as Poisson deaths."""
    alpha, beta = _poisson_line(data, *_GOMPERTZ_AGES, 0, "Gompertz")
    return GapCurve(lambda x: np.exp(alpha + beta * x), {"alpha": alpha, "beta": beta})


def graduated(data: Experience, smoothing: float | None = None) -> GapCurve:
    """A penalised spline that gives way to Kannisto's curve over ages 80-100."""
    start, end = _BLEND[0], min(_BLEND[1], closed_ages(data)[1])
    a, b = _poisson_line(data, start, _BLEND[1] - 1, start, "Kannisto")
    # An open group is a mixture of ages, unless it starts so late that it is the last knot.
    used = data.observed[0, 0] & (data.ages <= _LAST_KNOT)
    used &= (data.widths == 1) | (data.ages == _LAST_KNOT)
    ages, deaths, exposure = data.ages[used], data.deaths[0, 0, used], data.exposure[0, 0, used]
    if ages[0] > data.ages[0]:
        raise InputError(
            f"{_name(data)} has no exposure below age {ages[0]}. Select the ages from there on."
        )
    logs = np.log(np.where(deaths > 0, deaths, 0.5) / exposure)
    spline, smoothing = _spline(ages.astype(np.float64), logs, smoothing)

    def rate(x: Floats) -> Floats:
        share = np.clip((x - start) / (end - start), 0, 1)
        smooth = np.exp(spline(np.minimum(x, end)))
        return (1 - share) * smooth + share / (1 + np.exp(-a - b * (x - start)))

    notes = missing_cells(data)
    if b <= 0:
        notes.append(
            doubtful(f"Kannisto's curve for {_name(data)} falls with age: the deaths are too few.")
        )
    # The spline is unweighted, so nothing holds it to the number of deaths.
    ratio, empty = deaths.sum() / (rate(ages) @ exposure), int((deaths[ages < end] == 0).sum())
    if abs(ratio - 1) > 0.05 or empty > ages.size / 10:
        notes.append(
            doubtful(
                f"The deaths of {_name(data)} are {ratio:.0%} of those that its graduation "
                f"expects, and {empty} of its ages have none and count half a death. This "
                "graduation suits large populations; for a small one, fit a model."
            )
        )
    return GapCurve(rate, {"kannisto_a": a, "kannisto_b": b, "smoothing": smoothing}, tuple(notes))


def _name(data: Experience) -> str:
    return f"{data.name} ({data.strata[0]}) in {data.years[0]}"


def _spline(
    ages: Floats, values: Floats, smoothing: float | None
) -> tuple[Callable[[Floats], Floats], float]:
    """Fit the cubic spline f that minimises squared errors + smoothing * integral of f''^2.

    Returns the spline and the smoothing, which cross-validation chooses if it is None.
    """
    from scipy.interpolate import BSpline

    edges = np.array([ages[0], *(knot for knot in _KNOTS if knot > ages[0]), _LAST_KNOT])
    knots = np.pad(edges, 3, mode="edge")
    basis = BSpline(knots, np.eye(edges.size + 2), 3)
    design = basis(ages)
    # f''^2 is a parabola between knots, which two Gauss points integrate exactly.
    halves = np.diff(edges)[:, None] / 2
    points = edges[:-1, None] + halves * (1 + np.array([-1, 1]) / np.sqrt(3))
    bends = basis(points.ravel(), 2) * np.sqrt(np.repeat(halves, 2))[:, None]
    if smoothing == 0 and np.linalg.matrix_rank(design) < design.shape[1]:
        raise InputError("too few ages have exposure for a spline with no smoothing; leave it out.")
    tried = _SMOOTHINGS if smoothing is None else np.array([smoothing])
    solvers = np.linalg.solve(
        design.T @ design + np.multiply.outer(tried, bends.T @ bends), design.T[None]
    )
    coefficients, best = solvers @ values, 0
    if smoothing is None:
        # Generalised cross-validation.
        freedom = ages.size - np.einsum("skx,xk->s", solvers, design)
        best = int(np.argmin(((values - coefficients @ design.T) ** 2).sum(axis=1) / freedom**2))
    return BSpline(knots, coefficients[best], 3), float(tried[best])


def _poisson_line(
    data: Experience, first: int, last: int, origin: int, law: str
) -> tuple[float, float]:
    """The line in age - origin that is Gompertz's log rate or Kannisto's logit rate.

    The scoring engine's logit is binomial, so Kannisto's Poisson one is scored here.
    """
    closed_ages(data)
    refuse_impossible(data)
    used = data.observed[0, 0] & (data.widths == 1) & (data.ages >= first) & (data.ages <= last)
    deaths, exposure = data.deaths[0, 0, used], data.exposure[0, 0, used]
    if (count := int((deaths > 0).sum())) < _FEWEST_AGES:
        raise InputError(
            f"{_name(data)} has deaths at {count} of the ages {first}-{last}, and {law}'s curve "
            f"needs {_FEWEST_AGES}. Give older ages or a larger population, or fit a model."
        )
    x = np.column_stack([np.ones(deaths.size), data.ages[used] - origin])

    def log_rates(line: Floats) -> Floats:
        return -np.logaddexp(0, -x @ line) if law == "Kannisto" else np.minimum(x @ line, 300)

    def likelihood(line: Floats) -> float:
        return float(deaths @ log_rates(line) - exposure @ np.exp(log_rates(line)))

    line = np.array([np.log(deaths.sum() / exposure.sum()), 0.0])
    for _ in range(_MOST_STEPS):
        mu = np.exp(log_rates(line))
        slopes = x * (1 - mu[:, None]) if law == "Kannisto" else x
        information = slopes.T @ (slopes * (exposure * mu)[:, None])
        if np.linalg.matrix_rank(information) < 2:
            break
        step = np.linalg.solve(information, slopes.T @ (deaths - exposure * mu))
        if np.abs(step).max() < 1e-10:
            return float(line[0] + step[0]), float(line[1] + step[1])
        # Close to the top, the likelihood's rounding is larger than its rise.
        while np.abs(step).max() > 1e-6 and likelihood(line + step) < likelihood(line):
            step /= 2
        line = line + step
    raise InputError(
        f"{law}'s curve does not converge on {_name(data)} at ages {first}-{last}. Check the "
        "deaths and exposures there, or fit a model."
    )


def checked_smoothing(smoothing: Any) -> float | None:
    """The weight of the spline's penalty, or None to have it chosen."""
    return None if smoothing is None else number(smoothing, "smoothing", 0, 1e9)


def blended_table(data: Experience, year: int, smoothing: float | None) -> Basis:
    """A spline through the log rates, which gives way to Kannisto's curve over ages 80-100."""
    curves = [
        graduated(data.select(None, (year, year), *stratum), checked_smoothing(smoothing))
        for stratum in data.strata
    ]
    extent = Extent(data.strata, int(data.ages[0]))
    rates = np.array([[curve.rate(extent.ages.astype(np.float64))] for curve in curves])
    warnings = dict.fromkeys([*data.warnings, *(warning for c in curves for warning in c.warnings)])
    return Basis(extent, rates, f"graduated rates of {data.name} in {year}", tuple(warnings))
