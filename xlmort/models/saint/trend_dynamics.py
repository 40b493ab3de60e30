"""How SAINT's trend is forecast: the time series of its parameters, and the rates that they give.

With two sexes, alpha and beta follow an error-correction model in which the gap between the sexes
reverts, and both take the female drift. With one sex they are a random walk with drift. kappa and
zeta = log G are independent random walks without drift. A Lee-Carter baseline's kappa is a random
walk with drift, whose shocks are correlated between the sexes.

Each stratum's series are its theta and then zeta. zeta is counted from the jump-off, so that a
background of zero stays finite. After shock years, these are the lasting levels, and as many series
again hold the excess over them, which fades.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Floats, Ints, freeze_arrays
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.forecasting.checks import SHOCK
from xlmort.models.saint.baselines import LEE_CARTER, term_names
from xlmort.models.saint.estimate import TrendEstimate
from xlmort.models.spread.kalman import sexes_together
from xlmort.models.spread.surprises import level_surprises
from xlmort.models.warning_codes import SIMULATION_ONLY
from xlmort.models.window import Window
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells
from xlmort.strata import Stratum, by_stratum
from xlmort.timeseries.error_correction import STABLE_LIMIT, ErrorCorrection, fit_error_correction
from xlmort.timeseries.level_filter import LevelFilter
from xlmort.timeseries.process import LinearProcess
from xlmort.timeseries.random_walk import innovations, last_surprise, mean_drift, mean_square
from xlmort.timeseries.shock_filter import ShockFilter, Shocks
from xlmort_core.memory import aligned
from xlmort_core.paths import frailty_rates

CONSTANTS = ("jump-off", "free")
YOUNG_AGE = 40
_FEWEST_BACKGROUND_CHANGES = 7
# A random walk in log G with annual shocks above this soon takes many paths to G's ceiling.
_ERRATIC = 0.5
_SHORT_HISTORY = 20
_STREAM = 0


@dataclass(frozen=True, eq=False)
class TrendDynamics:
    """The estimated time series of the trend's parameters.

    ``background`` is each stratum's G at the jump-off, ``best_gain`` the filter's gain that
    predicts best, and ``estimates`` the columns of the table "dynamics". If there were shocks,
    ``excess_background`` is the excess that they have left in each G.
    """

    process: LinearProcess
    background: Floats
    best_gain: float
    estimates: Mapping[str, Any]
    warnings: tuple[Finding, ...]
    excess_background: Floats | None = None

    def table(self, strata: Sequence[Stratum]) -> pd.DataFrame:
        """The table "dynamics", which has a row for each series."""
        frame = pd.DataFrame(self.estimates)
        width = len(frame) // len(strata)
        starts = range(0, len(frame), width)
        return by_stratum(strata, (frame[i : i + width].dropna(subset="series") for i in starts))


@dataclass(frozen=True, eq=False)
class _Population:
    """One population's alpha and beta, with the error correction between its sexes if it has two.

    ``series`` holds their positions among all the series, in the order female alpha, male alpha,
    female beta, male beta.
    """

    series: Ints
    correction: ErrorCorrection | None

    def drift(self, years: Ints, values: Floats, constants: str) -> Floats:
        """The annual drift of each of the population's series."""
        if not self.correction:
            return mean_drift(years, values[:, self.series])
        if constants == "free":
            return np.repeat(self.correction.drift, 2)
        return np.repeat(mean_drift(years, values[:, self.series[0::2]]), 2)


def trend_dynamics(
    trend: TrendEstimate,
    baseline: str,
    constants: str,
    gain: float | None,
    shocks: Shocks,
    widening: float,
) -> TrendDynamics:
    """Estimate the time series of the parameters.

    With no ``gain`` they start from the last fitted values, as published. With one, they start from
    the level that a filter with that gain gives. Either way, the part that is due to ``shocks`` is
    an excess that fades. ``widening`` multiplies every standard deviation.
    """
    window, parameters = trend.window, trend.parameters
    years, width = window.weighted_years, parameters.shape[2]
    values = parameters[:, window.weighted].transpose(1, 0, 2).reshape(years.size, -1)
    size = values.shape[1]
    backgrounds = np.arange(width - 1, size, width)
    # The years of shocks say nothing about ordinary changes.
    ordinary, shocked = ~shocks.among(years), shocks.strike(years)
    populations = _populations(window, values, ordinary, width, baseline != LEE_CARTER)
    drift, rows = np.zeros(size), shocks.drift_rows(years) if shocked else [0, -1]
    for population in populations:
        drift[population.series] = population.drift(years[rows], values[rows], constants)

    excess, error_covariance = np.zeros(size), np.zeros((2, 2))
    if shocked:
        # With a gain of 1, the level and the excess add up to the last fitted values.
        shock_filter = ShockFilter(years, values, drift, shocks)
        best_gain = 1.0 if gain is None else shock_filter.best_gain(_measures(trend))
        level, excess = shock_filter.level_and_excess(gain or 1.0)
        excess[backgrounds] += np.minimum(level[backgrounds], 0.0)
        level[backgrounds] = np.maximum(level[backgrounds], 0.0)
        errors = shock_filter.errors(best_gain)
        error_covariance = shock_filter.uncertainty(gain or 1.0, best_gain)
        uncertainty = float(error_covariance[0, 0])
        predicted = (values[ordinary][1:] - errors)[:, backgrounds]
    elif gain is None:
        level, best_gain, uncertainty = values[-1], 1.0, 0.0
        errors, predicted = innovations(years, values, drift), values[:-1, backgrounds]
    else:
        level_filter = LevelFilter(years, values, np.eye(size), drift)
        best_gain = level_filter.best_gain(_measures(trend))
        level, errors = level_filter.level(gain), level_filter.errors(best_gain)
        uncertainty = level_filter.level_uncertainty(gain, best_gain)
        predicted = (values[1:] - errors)[:, backgrounds]

    covariance = np.diag((errors**2).mean(axis=0))
    # The shock filter has scaled its errors to one year's already.
    spans = np.ones(len(errors), dtype=np.int64) if shocked else np.diff(years)
    zeta_variances = _zeta_variances(spans, values[ordinary][1:, backgrounds], predicted)
    covariance[backgrounds, backgrounds] = zeta_variances if window.ages[0] <= YOUNG_AGE else 0.0
    transition, constant, adjustment = np.eye(size), np.zeros(size), np.zeros(size)
    ends = np.array([values[0], level])
    for population in populations:
        positions, correction = population.series, population.correction
        block = np.ix_(positions, positions)
        covariance[block] = mean_square(errors[:, positions])
        constant[positions] = drift[positions] = population.drift(years[[0, -1]], ends, constants)
        if correction:
            gap = level[positions[0::2]] - level[positions[1::2]]
            equilibrium = correction.equilibrium if constants == "free" else gap
            transition[block], adjustment[positions] = correction.transition, correction.adjustment
            constant[positions] = correction.constant(equilibrium, drift[positions[0::2]])
            if gain is None:
                covariance[block] = correction.noise

    covariance *= widening**2
    state = level.copy()
    state[backgrounds] = 0.0
    noise = best_gain**2 * covariance
    process = LinearProcess(
        int(years[-1]), state, transition, constant, noise, uncertainty * covariance
    )
    estimates: dict[str, Any] = {
        "series": [*term_names(baseline), "background"] * backgrounds.size,
        "jump_off": level,
    }
    estimates |= {"drift": drift, "adjustment": adjustment, "volatility": np.sqrt(np.diag(noise))}
    if shocked:
        estimates["excess"] = excess
        fading = excess.copy()
        fading[backgrounds] = 0.0
        process = _with_excess(process, fading, shocks.decay, np.kron(error_covariance, covariance))
    warnings = _warnings(trend, values, shocks, populations, published=gain is None)
    volatility = np.sqrt(np.diag(noise))[backgrounds] * (level[backgrounds] > 0)
    if volatility.max() > _ERRATIC:
        warnings.append(
            note(
                f"Background mortality in {window.data.name} is erratic: its log moves by "
                f"{volatility.max():.1f} a year. That takes simulated annuities below the "
                "forecast's, by up to about 1.5%. To simulate, use background=no or fit only ages "
                "over 40.",
                SIMULATION_ONLY,
            )
        )
    if constants == "free":
        warnings += _free_drift_warnings(window, values, populations)
    return TrendDynamics(
        process,
        level[backgrounds],
        best_gain,
        estimates,
        tuple(warnings),
        excess[backgrounds] if shocked else None,
    )


def _measures(trend: TrendEstimate) -> Floats:
    """The weights that give each stratum's mean log F at pension ages, as series by strata."""
    window, (strata, _, width) = trend.window, trend.parameters.shape
    means = trend.designs[..., : window.ages.size][..., window.pension_ages].mean(axis=2)
    blocks = np.kron(np.eye(strata), np.ones((width, 1)))
    return blocks * np.pad(means, ((0, 0), (0, 1))).reshape(-1, 1)


def _with_excess(
    levels: LinearProcess, excess: Floats, decay: float, uncertainty: Floats
) -> LinearProcess:
    """The process of the levels, followed by an excess for each. ``uncertainty`` is of them all."""
    none = np.zeros_like(levels.noise)
    return LinearProcess(
        levels.year,
        np.append(levels.state, excess),
        np.block([[levels.transition, none], [none, decay * np.eye(excess.size)]]),
        np.append(levels.constant, none[0]),
        np.block([[levels.noise, none], [none, none]]),
        uncertainty,
    )


def _populations(
    window: Window, values: Floats, ordinary: Flags, width: int, corrected: bool
) -> list[_Population]:
    """Gather the strata that differ only in sex, and fit an error correction to each pair."""
    years, values, populations = window.weighted_years[ordinary], values[ordinary], []
    for strata in sexes_together(window.data.strata):
        series = np.array([i * width + term for term in (0, 1) for i in strata])
        both = corrected and len(strata) == 2
        correction = fit_error_correction(years, values[:, series]) if both else None
        populations.append(_Population(series, correction))
    return populations


def _zeta_variances(spans: Ints, observed: Floats, predicted: Floats) -> Floats:
    """The mean squared error in predicting log G, or zero if G is too seldom positive to tell."""
    defined = (observed > 0) & (predicted > 0)
    ratios = np.divide(observed, predicted, out=np.ones_like(observed), where=defined)
    squares = (np.log(ratios) ** 2 / spans[:, None]).sum(axis=0)
    counts = defined.sum(axis=0)
    enough = counts >= max(_FEWEST_BACKGROUND_CHANGES, len(observed) / 2)
    return np.where(enough, squares / np.maximum(counts, 1), 0.0)


def _free_drift_warnings(
    window: Window, values: Floats, populations: list[_Population]
) -> list[Finding]:
    """Warnings of a freely estimated drift that is far from the drift observed.

    That estimate divides by the pull between the sexes, so a weak pull makes it wild.
    """
    warnings = []
    for population in populations:
        if not (correction := population.correction):
            continue
        if correction.capped.any():
            raise InputError(
                f"the sexes of {window.data.name} show no pull towards each other, so there are no "
                "free constants to estimate. Leave the option constants out."
            )
        seen = mean_drift(window.weighted_years, values[:, population.series[:2]])
        margin = 0.15 * np.abs(seen).max()
        if not seen.min() - margin <= correction.drift[0] <= seen.max() + margin:
            warnings.append(
                doubtful(
                    f"The freely estimated drift of alpha, {correction.drift[0]:.4f} a year, is "
                    f"far from the {seen[0]:.4f} and {seen[1]:.4f} observed in {window.data.name}. "
                    "Do not rely on it; the default constants use the observed drift."
                )
            )
    return warnings


def _warnings(
    trend: TrendEstimate,
    values: Floats,
    shocks: Shocks,
    populations: list[_Population],
    published: bool,
) -> list[Finding]:
    """Warnings of a short history, sexes that drift apart, unlisted shocks, and noise."""
    window = trend.window
    ordinary = ~shocks.among(window.weighted_years)
    name, years, values = window.data.name, window.weighted_years[ordinary], values[ordinary]
    warnings = []
    if years.size < _SHORT_HISTORY:
        warnings.append(
            doubtful(
                f"The trend rests on only {years.size} years of {name}, so its drift is uncertain; "
                "the simulated intervals do not allow for that."
            )
        )
    for term, word in enumerate(("levels", "slopes")):
        if any(p.correction and p.correction.capped[term] for p in populations):
            warnings.append(
                note(
                    f"In {name}, the female and male {word} show no pull towards each other, and "
                    f"would drift apart. The gap is made to close by {1 - STABLE_LIMIT:.0%} a year."
                )
            )
    series = values[:, np.concatenate([population.series for population in populations])]
    changes = innovations(years, series, mean_drift(years, series))
    earlier = innovations(years, series, mean_drift(years[:-1], series[:-1]))
    # The deaths that each year's rates would give on the last year's exposures.
    rates = trend.history[:, window.weighted, : window.ages.size]
    standardised = np.einsum("stx,sx->t", rates, window.exposure[:, -1])
    surprises = level_surprises(window, np.log(standardised), shocks, drifting=True)
    warnings += surprises.findings(name, shocks)
    unmentioned = ordinary[-1] and years[-1] not in surprises.unlisted(shocks)
    if unmentioned and (surprise := last_surprise(earlier).max()) > SHOCK:
        advice = (
            "Exclude it, or use the filtered jump-off" if published else "Consider excluding it"
        )
        warnings.append(
            doubtful(
                f"The jump-off year {years[-1]} is a shock in {name}: its change is {surprise:.1f} "
                f"standard deviations from the drift. {advice}."
            )
        )
    # The log of a year's total deaths has a Poisson variance of about one over their number.
    sampling = 2 * np.mean(1 / window.deaths[:, window.weighted].sum(axis=2))
    levels = np.concatenate([np.arange(p.series.size) < p.series.size / 2 for p in populations])
    if sampling > 0.25 * np.mean(changes[:, levels] ** 2) and sampling > 2 / 5000:
        warnings.append(
            doubtful(
                f"With so few deaths, much of the annual change in the trend of {name} is Poisson "
                "noise. Model it against a large reference population."
            )
        )
    return warnings


@dataclass(frozen=True, eq=False)
class TrendPaths:
    """A RateProcess for the trend: mu = c(M0) F + G, with M0 carried along each cohort.

    Arrays lead with the stratum. ``history`` holds the fitted rates to the jump-off year, and
    ``cumulated_baseline`` is M0 by age in the year after. A simulated G stays under its
    ``ceilings``. Every path follows the central one to the year ``known_until``.
    """

    dynamics: TrendDynamics
    known_until: int
    history: Floats
    designs: Floats
    cumulated_baseline: Floats
    ceilings: Floats
    variances: Floats
    indices: Floats

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The warnings about the time series."""
        return self.dynamics.warnings

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates in the cells, on each path of the chunk or else on the central path."""
        process = self.dynamics.process
        terms = self.designs.shape[1]
        first = stratum * (terms + 1)
        own = np.arange(first, first + terms + 1)
        excess, half = self.dynamics.excess_background, process.state.size // 2
        if chunk is None:
            series = process.central(cells.last_year)
        else:
            random = chunk.generator(_STREAM)
            positions = own if excess is None else np.append(own, own + half)
            series = process.simulate(
                cells.last_year, chunk.size, random, self.known_until, positions
            )
        if excess is not None:
            series[:, own] += series[:, own + half]
        growth = np.exp(np.minimum(series[:, first + terms], 100.0))
        background = np.minimum(self.dynamics.background[stratum] * growth, self.ceilings[stratum])
        if excess is not None:
            fading = process.transition[-1, -1] ** np.arange(len(series))[:, None]
            background = np.maximum(background + fading * excess[stratum], 0.0)

        steps = cells.years - process.year
        rates = aligned(steps.size, series.shape[2])
        past = cells.until(process.year)
        rates[past] = self.history[stratum, steps[past] - 1, cells.ages[past], None]
        frailty_rates(
            series,
            first,
            self.designs[stratum],
            background,
            self.cumulated_baseline[stratum].reshape(-1, 1),
            self.variances[stratum],
            self.indices[stratum],
            steps,
            cells.ages,
            rates,
        )
        return rates
