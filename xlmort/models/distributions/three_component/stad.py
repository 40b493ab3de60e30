"""3C-STAD: three curves of deaths, each slid and stretched (Basellini 2020, chapter 4).

The rates are split into three smooth parts. Each is then taken as a cause that acts alone, and its
warp is fitted to its own share of the deaths. Senescence has STAD's s, bL and bU. Childhood reads
its standard at b x, and the hump at mode + b (x - mode - s); each has a size H, the sum of its
rates. Age 0 keeps its crude rate.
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
from xlmort.models.distributions.curves import DeathCurve, aligned_mean, fine_ages, log_densities
from xlmort.models.distributions.scoring import differenced, fit_rows
from xlmort.models.distributions.stad_paths import slopes_of
from xlmort.models.distributions.three_component import split
from xlmort.models.distributions.three_component.fitted import Method, walk_options
from xlmort.models.distributions.three_component.paths import ThreeComponentEstimate
from xlmort.models.distributions.three_component.starts import (
    CHILDHOOD,
    HUMP,
    SENESCENCE,
    log_level,
)
from xlmort.models.distributions.three_component.windows import whole_life_window
from xlmort.models.distributions.warping import LOWER, UPPER, Standard, plain_warps, rates_of
from xlmort.models.splines.surfaces import Surface
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.types import Ages, YearList, Years

NAME = "3C-STAD"
_LAST_AGES = (90, split.LAST_AGES[SENESCENCE])
_SUMMARY = {"formula": "mu = childhood + hump + senescence, each a warped curve of deaths"}
_DRIFTLESS = ("ln b_childhood", "s_hump", "ln b_hump")
# Where the series are among the indices.
_SENESCENT, _CHILD, _HUMP, _INFANT = slice(0, 3), slice(3, 5), slice(5, 8), 8
_LOG_SIZES = (-200.0, 5.0)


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
    """Its rates run to 120 with no closing rule."""
    walk, oldest, notes = walk_options(lookback, drift_uncertainty, trend_gain), _LAST_AGES[1], []
    driftless = _DRIFTLESS + ("ln H_hump",) * (not yes_or_no(hump_drift, "hump_drift"))
    if ages is not None and min((asked := span(ages, "ages"))[1], data.ages[-1]) > oldest:
        ages = min(asked[0], oldest), oldest
        notes.append(note(f"{NAME} fits ages to {oldest}, and leaves out those above."))
    window = whole_life_window(NAME, data, ages, years, exclude_years, _LAST_AGES)
    window = replace(window, warnings=(*window.warnings, *notes))
    return Method(NAME, _estimate, walk, driftless, _SUMMARY).fit(window)


@dataclass(frozen=True, eq=False)
class YoungStandard:
    """The log deaths, from age 1, of a cause that most escape. It stretches about ``pivot``."""

    curve: DeathCurve
    pivot: float

    def rates(self, shift: Floats | float, log_slope: Floats, log_size: Floats) -> Floats:
        """A row for each warp."""
        away = self.curve.ages - self.pivot - np.reshape(shift, (-1, 1))
        logs = self.curve(self.pivot + slopes_of(log_slope, True)[:, None] * away)
        logs -= logs.max(axis=1, keepdims=True)
        size = np.exp(np.clip(log_size, *_LOG_SIZES))[:, None]
        logs += np.log(-np.expm1(-size) / np.exp(logs).sum(axis=1, keepdims=True))
        # Deaths this rare change no rate, and would take rates_of the slow way.
        return rates_of(np.hstack([np.maximum(logs, -500), -size]))


@dataclass(frozen=True, eq=False)
class Warps(ThreeComponentEstimate):
    """``surfaces`` are the split's, from which a refit starts."""

    SERIES = (
        *("s", "ln bL", "ln bU"),
        *("ln b_childhood", "ln H_childhood"),
        *("s_hump", "ln b_hump", "ln H_hump"),
        "ln mu0",
    )
    LAST_AGES = split.LAST_AGES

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
        warps = plain_warps(shift, *(slopes_of(own, True) for own in slopes))
        rates = self.standard.rates(warps, max(from_age, 1))
        return rates if from_age else np.pad(rates, ((0, 0), (1, 0)))

    def parameters(self, years: Ints) -> pd.DataFrame:
        columns = {
            name.removeprefix("ln "): np.exp(own) if name.startswith("ln ") else own
            for name, own in zip(self.SERIES, self.indices.T, strict=True)
        }
        modes = {"modal_age": self.standard.mode + columns["s"]}
        modes["modal_age_hump"] = self.hump.pivot + columns["s_hump"]
        return pd.DataFrame({"year": years, **columns, **modes})


def _estimate(window: Window, stratum: int, like: Warps | None) -> Warps:
    deaths, exposure, weighted = window.deaths[stratum], window.exposure[stratum], window.weighted
    found = split.split(deaths, exposure, window.years, like.surfaces if like else ())
    years, whose = window.weighted_years, f"{window.data.name} ({window.data.strata[stratum]})"
    log_rates = [
        surface.log_rates(years.astype(np.float64), np.arange(1.0, last + 1))
        for surface, last in zip(found.surfaces, split.LAST_AGES, strict=True)
    ]
    deaths, exposure = deaths[weighted], exposure[weighted]
    standard, senescent, settled = _senescence(log_rates[SENESCENCE], exposure[:, 1:], years, whose)
    childhood, child, child_settled = _young(CHILDHOOD, log_rates[CHILDHOOD], exposure[:, 1:])
    hump, humped, hump_settled = _young(HUMP, log_rates[HUMP], exposure[:, 1:])
    indices = np.column_stack([senescent, child[:, 1:], humped, log_level(deaths, exposure, 0, 0)])
    return Warps(
        indices,
        # As in STAD, a standard counts as its B-splines.
        indices.size + sum(axis.size for axis in split.AGE_AXES),
        found.converged and bool((settled & child_settled & hump_settled).all()),
        standard,
        childhood,
        hump,
        found.surfaces,
    )


def _senescence(
    log_rates: Floats, exposure: Floats, years: Ints, whose: str
) -> tuple[Standard, Floats, Flags]:
    """The standard; each year's s, ln bL and ln bU; and whether those were found."""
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
    """The standard; each year's s, ln b and ln H; and whether those were found."""
    rates = np.exp(np.maximum(log_rates, -600))
    ages, exposure = _middles(rates), exposure[:, : rates.shape[1]]
    log_deaths = np.log(-np.expm1(-rates)) - (rates.cumsum(axis=1) - rates)
    mean, log_sizes = log_deaths.mean(axis=0), np.log(rates.sum(axis=1))
    pivot, shifts = 0.0, np.zeros(len(rates))
    if part == HUMP:
        pivot = float(_highest(ages, mean))
        shifts = _highest(ages, log_deaths) - pivot
    standard = YoungStandard(DeathCurve(ages, mean), pivot)
    model = differenced(lambda own, rows: standard.rates(shifts[rows], own[:, 0], log_sizes[rows]))
    slopes, converged = fit_rows(model, np.zeros((len(rates), 1)), exposure * rates, exposure)
    return standard, np.column_stack([shifts, slopes, log_sizes]), converged


def _middles(rates: Floats) -> Floats:
    """The exact ages of columns that start at age 1."""
    return np.arange(1.5, rates.shape[1] + 1, dtype=np.float64)


def _highest(ages: Floats, curves: Floats) -> Floats:
    """The mode, or the end at which a curve is highest."""
    peaks = peak_ages(ages, curves)
    return np.where(np.isnan(peaks), ages[curves.argmax(axis=-1)], peaks)
