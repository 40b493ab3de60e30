"""3C-STAD (Basellini, 2020, chapter 4): three curves of deaths, each shifted and stretched.

The rates are first split into three smooth parts. Each part is then taken as a cause that acts
alone, and its warp is fitted to its share of the deaths.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xlmort.actuarial.peaks import peak_ages
from xlmort.arguments import span, yes_or_no
from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import note
from xlmort.models.contract import Fit
from xlmort.models.description import mortality_model
from xlmort.models.distributions.curves import DeathCurve, aligned_mean, fine_ages, log_densities
from xlmort.models.distributions.scoring import differenced, fit_rows
from xlmort.models.distributions.stad_paths import slopes_of
from xlmort.models.distributions.three_component.fitted import ThreeComponentModel, walk_options
from xlmort.models.distributions.three_component.parts import (
    CHILDHOOD,
    HUMP,
    SENESCENCE,
    first_guess,
    log_level,
)
from xlmort.models.distributions.three_component.paths import ThreeComponentEstimate
from xlmort.models.distributions.three_component.windows import whole_life_window
from xlmort.models.distributions.warping import LOWER, UPPER, Standard, plain_warps, rates_of
from xlmort.models.splines.axes import Axis, Shape
from xlmort.models.splines.surfaces import Part, Smoother, Surface
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.types import Ages, YearList, Years

NAME = "3C-STAD"
# The age at which each part ends, and the B-splines in age of its smooth surface.
_PART_ENDS = (50, 80, 110)
_AGE_AXES = (Axis(1, 110, 16), Axis(1, 80, 26), Axis(1, 110, 36))
_RIDGE, _HALF_STEPS = 1e-4, 25
# The lowest last age that is accepted, and the highest that is fitted.
_LAST_AGES = (90, _PART_ENDS[SENESCENCE])
_SUMMARY = {"formula": "mu = childhood + hump + senescence, each a warped curve of deaths"}
_DRIFTLESS = ("ln b_childhood", "s_hump", "ln b_hump")
# Where the series are among the indices.
_SENESCENT, _CHILD, _HUMP, _INFANT = slice(0, 3), slice(3, 5), slice(5, 8), 8
_LOG_SIZES = (-200.0, 5.0)


@mortality_model()
def three_component_stad(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    hump_drift: bool = True,
    lookback: int | None = None,
    drift_uncertainty: bool = False,
    trend_gain: float | None = None,
) -> Fit:
    """Fit the 3C-STAD model: mortality from birth as three curves of deaths, each warped by year.

    The three parts are childhood, the hump of young adults, and senescence. The model needs a
    population of national size, with ages from 0 to at least 90. The rates at ages 1 to 110 are
    split into three smooth surfaces, and each part is then taken as a cause that acts alone.

    In the formula, d is a part's life-table deaths at exact age u, f its standard curve and M that
    curve's mode. H is the sum of a young part's rates over its ages. The nine annual parameters are
    forecast as a joint random walk, of s and of the others' logs. Childhood's b, and the hump's s
    and b, have no drift. The rates run to age 120 with no closing rule.

    Formula:
        mu(x, t) = mu_childhood(x, t) + mu_hump(x, t) + mu_senescence(x, t),  and mu0(t) at age 0
        childhood:   d(u, t) is proportional to f(b(t) u), with size H(t)
        hump:        d(u, t) is proportional to f(M + b(t) (u - M - s(t))), with size H(t)
        senescence:  d(u, t) is proportional to f(M + b (u - M - s(t))),
                     where b is bL(t) up to the mode and bU(t) above it

    Constraints: In the split, childhood falls with age and ends at 50, the hump is log-concave and
        ends at 80, and senescence rises. A part's standard is the geometric mean of its annual
        curves, whose modes are first aligned for senescence. Each s is a year's mode less M. mu0 is
        the crude infant rate, with at least half a death.

    Source: Basellini and Camarda, in chapter 4 of Basellini (2020).

    ages: The ages to fit, by default 0 to 110. They must run from 0 to at least 90, and any above
        110 are left out.
    years: The years to fit, by default the last 70. There must be at least ten.
    hump_drift: Whether the hump's size has a drift. With none, its central forecast stays level.
    """
    walk, oldest, notes = walk_options(lookback, drift_uncertainty, trend_gain), _LAST_AGES[1], []
    driftless = _DRIFTLESS if yes_or_no(hump_drift, "hump_drift") else (*_DRIFTLESS, "ln H_hump")
    if ages is not None and min((asked := span(ages, "ages"))[1], data.ages[-1]) > oldest:
        ages = min(asked[0], oldest), oldest
        notes.append(note(f"{NAME} fits ages to {oldest}, and leaves out those above."))
    window = whole_life_window(NAME, data, ages, years, exclude_years, _LAST_AGES)
    window = replace(window, warnings=(*window.warnings, *notes))
    return ThreeComponentModel(NAME, _estimate, walk, driftless, _SUMMARY).fit(window)


@dataclass(frozen=True, eq=False)
class YoungStandard:
    """The standard curve of childhood or of the hump, which is a cause that most people escape.

    ``curve`` is its log deaths from age 1, and a warp stretches it about the age ``pivot``.
    """

    curve: DeathCurve
    pivot: float

    def rates(self, shift: Floats | float, log_slope: Floats, log_size: Floats) -> Floats:
        """The part's rates from age 1, with a row for each year's s, ln b and ln H."""
        away = self.curve.ages - self.pivot - np.reshape(shift, (-1, 1))
        logs = self.curve(self.pivot + slopes_of(log_slope, True)[:, None] * away)
        logs -= logs.max(axis=1, keepdims=True)
        size = np.exp(np.clip(log_size, *_LOG_SIZES))[:, None]
        logs += np.log(-np.expm1(-size) / np.exp(logs).sum(axis=1, keepdims=True))
        # The floor changes no rate, and spares rates_of its slow method for extreme values.
        return rates_of(np.hstack([np.maximum(logs, -500), -size]))


@dataclass(frozen=True, eq=False)
class ThreeStadEstimate(ThreeComponentEstimate):
    """One stratum's three standards. A refit starts from its smooth ``surfaces``."""

    SERIES = (
        *("s", "ln bL", "ln bU"),
        *("ln b_childhood", "ln H_childhood"),
        *("s_hump", "ln b_hump", "ln H_hump"),
        "ln mu0",
    )
    LAST_AGES = _PART_ENDS

    standard: Standard
    childhood: YoungStandard
    hump: YoungStandard
    surfaces: Sequence[Surface]

    def young(self, part: int, indices: Floats) -> Floats:
        if part == HUMP:
            return np.pad(self.hump.rates(*indices[:, _HUMP].T), ((0, 0), (1, 0)))
        infants = np.exp(indices[:, _INFANT].clip(*_LOG_SIZES))
        return np.column_stack([infants, self.childhood.rates(0.0, *indices[:, _CHILD].T)])

    def senescence(self, indices: Floats, from_age: int) -> Floats:
        shift, *slopes = indices[:, _SENESCENT].T
        warps = plain_warps(shift, *(slopes_of(log_slope, True) for log_slope in slopes))
        rates = self.standard.rates(warps, max(from_age, 1))
        return rates if from_age else np.pad(rates, ((0, 0), (1, 0)))

    def parameters(self, years: Ints) -> pd.DataFrame:
        columns = {
            name.removeprefix("ln "): np.exp(values) if name.startswith("ln ") else values
            for name, values in zip(self.SERIES, self.indices.T, strict=True)
        }
        modes = {"modal_age": self.standard.mode + columns["s"]}
        modes["modal_age_hump"] = self.hump.pivot + columns["s_hump"]
        return pd.DataFrame({"year": years, **columns, **modes})


def _estimate(window: Window, stratum: int, like: ThreeStadEstimate | None) -> ThreeStadEstimate:
    """Fit one stratum, starting from the estimate ``like`` if it is given."""
    deaths, exposure, weighted = window.deaths[stratum], window.exposure[stratum], window.weighted
    split = _split(deaths, exposure, window.years, like.surfaces if like else ())
    years, whose = window.weighted_years, f"{window.data.name} ({window.data.strata[stratum]})"
    log_rates = [
        surface.log_rates(years.astype(np.float64), np.arange(1.0, last + 1))
        for surface, last in zip(split.surfaces, _PART_ENDS, strict=True)
    ]
    deaths, exposure = deaths[weighted], exposure[weighted]
    standard, senescent, settled = _senescence(log_rates[SENESCENCE], exposure[:, 1:], years, whose)
    childhood, child, child_settled = _young(CHILDHOOD, log_rates[CHILDHOOD], exposure[:, 1:])
    hump, humped, hump_settled = _young(HUMP, log_rates[HUMP], exposure[:, 1:])
    indices = np.column_stack([senescent, child[:, 1:], humped, log_level(deaths, exposure, 0, 0)])
    return ThreeStadEstimate(
        indices,
        # As in STAD, a standard counts as its B-splines.
        indices.size + sum(axis.size for axis in _AGE_AXES),
        split.converged and bool((settled & child_settled & hump_settled).all()),
        standard,
        childhood,
        hump,
        split.surfaces,
    )


def _split(deaths: Floats, exposure: Floats, years: Ints, near: Sequence[Surface]) -> Smoother:
    """Fit the rates above age 0 as a sum of three surfaces (Camarda, Eilers and Gampe, 2016).

    Deaths and exposure are years by ages from 0. The fit starts from ``near`` if the knots agree.
    The knots, smoothings and shapes are those of Basellini and Camarda's program for 3C-STAD.
    """
    slow, quick = (Axis(years[0], years[-1], years.size // spacing) for spacing in (3, 2))
    falling, concave, rising = Shape(1, -1), Shape(2, -1), Shape(1, 1)
    parts = [
        Part(_AGE_AXES[0], slow, 1e3, 1e2, (falling,), 2, _RIDGE, _PART_ENDS[0]),
        Part(_AGE_AXES[1], slow, 10**3.5, 10**2.5, (concave,), 3, _RIDGE, _PART_ENDS[1]),
        Part(_AGE_AXES[2], quick, 10**3.5, 1e-5, (rising,), 2, _RIDGE, _PART_ENDS[2]),
    ]
    ages = np.arange(1.0, deaths.shape[1])
    smoother = Smoother(deaths[:, 1:], exposure[:, 1:], years.astype(np.float64), ages, parts)
    if [old.part for old in near] == parts:
        return smoother.fit([old.coefficients for old in near])
    starts = [first_guess(deaths, exposure, axis.centres)[k] for k, axis in enumerate(_AGE_AXES)]
    return smoother.fit(starts, _HALF_STEPS)


def _senescence(
    log_rates: Floats, exposure: Floats, years: Ints, whose: str
) -> tuple[Standard, Floats, Flags]:
    """Fit senescence, giving its standard, each year's s, ln bL and ln bU, and which converged."""
    ages, fine, seen = _middles(log_rates), fine_ages(1), exposure.shape[1]
    curves = log_densities(np.array([DeathCurve(ages, row)(fine) for row in log_rates]))
    modes = peak_ages(fine, curves)
    if (none := ~(modes < ages[seen - 1])).any():
        raise InputError(
            f"the adult deaths of {whose} have no mode within ages 1-{seen} in "
            f"{runs(years[none])}. Fit older ages, or leave out those years."
        )
    mean = aligned_mean(fine, curves, modes, geometric=True)
    standard, shifts = Standard(DeathCurve(fine, mean), float(modes[0]), 1), modes - modes[0]
    expected = exposure * np.exp(log_rates[:, :seen])
    warps, converged = standard.fit(plain_warps(shifts), [LOWER, UPPER], expected, exposure)
    if (flat := warps[:, LOWER] <= 0).any():
        raise InputError(
            f"the adult deaths of {whose} do not rise to their mode in {runs(years[flat])}. Leave "
            "out those years."
        )
    return standard, np.column_stack([shifts, np.log(warps[:, [LOWER, UPPER]])]), converged


def _young(part: int, log_rates: Floats, exposure: Floats) -> tuple[YoungStandard, Floats, Flags]:
    """Fit a young part, giving its standard, each year's s, ln b and ln H, and which converged."""
    rates = np.exp(np.maximum(log_rates, -600))
    ages, exposure = _middles(rates), exposure[:, : rates.shape[1]]
    log_deaths = np.log(-np.expm1(-rates)) - (rates.cumsum(axis=1) - rates)
    mean, log_sizes = log_deaths.mean(axis=0), np.log(rates.sum(axis=1))
    pivot, shifts = 0.0, np.zeros(len(rates))
    if part == HUMP:
        pivot = float(_highest(ages, mean))
        shifts = _highest(ages, log_deaths) - pivot
    standard = YoungStandard(DeathCurve(ages, mean), pivot)
    model = differenced(
        lambda log_slopes, rows: standard.rates(shifts[rows], log_slopes[:, 0], log_sizes[rows])
    )
    slopes, converged = fit_rows(model, np.zeros((len(rates), 1)), exposure * rates, exposure)
    return standard, np.column_stack([shifts, slopes, log_sizes]), converged


def _middles(rates: Floats) -> Floats:
    """The exact ages of columns that start at age 1."""
    return np.arange(1.5, rates.shape[1] + 1, dtype=np.float64)


def _highest(ages: Floats, curves: Floats) -> Floats:
    """The mode, or the end at which a curve is highest."""
    peaks = peak_ages(ages, curves)
    return np.where(np.isnan(peaks), ages[curves.argmax(axis=-1)], peaks)
