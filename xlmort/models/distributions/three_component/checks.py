"""Warnings about the forecasts of childhood mortality and of the hump."""

from collections.abc import Iterator

import numpy as np

from xlmort.actuarial.lifespan_measures import mean_lifetime
from xlmort.arrays import Floats
from xlmort.findings import NOT_CREDIBLE, Finding, doubtful, note, unusable
from xlmort.models.distributions.three_component.paths import ThreeComponentPaths
from xlmort.models.forecasting.checks import YEARS_AHEAD
from xlmort.models.warning_codes import SIMULATION_ONLY
from xlmort.models.window import Window
from xlmort.parallel import Chunk
from xlmort.projection.process import BLOCK

_YOUNG_PARTS = (
    ("childhood mortality", "Fit other years."),
    ("the hump", "Fit other years, or hold it level with hump_drift=no."),
)
# The share of the rate that a part may hold at its last age, where it leaves a step.
_STEP = 0.05
# Years of life expectancy at birth that a part's growth may cost: centrally, and in the worst few
# of the simulations.
_COSTLY, _RUINOUS, _FEW = 1.0, 5.0, 0.025


def _parts_now_and_later(
    window: Window, paths: ThreeComponentPaths, chunk: Chunk | None = None
) -> Iterator[tuple[int, str, Floats, Floats]]:
    """For each stratum: its number, its name, and its rates in the last year and 50 years on.

    The rates are parts by paths by ages.
    """
    data = window.data
    for i, estimate in enumerate(paths.estimates):
        indices = paths.indices(i, int(data.years[-1]) + YEARS_AHEAD, chunk)
        now, later = estimate.parts(indices[-YEARS_AHEAD - 1]), estimate.parts(indices[-1])
        yield i, f"{data.name} ({data.strata[i]})", now, later


def _years_lost(part: int, now: Floats, later: Floats) -> Floats:
    """The life expectancy at birth that would be gained if a part stayed as it is now."""
    held = np.delete(later, part, axis=0).sum(axis=0) + now[part]
    return mean_lifetime(held) - mean_lifetime(later.sum(axis=0))


def central_findings(window: Window, paths: ThreeComponentPaths) -> list[Finding]:
    """Warnings of a part that grows or leaves a step where it ends, and of the closing rule."""
    year, notes = int(window.data.years[-1]), []
    for i, whose, now, later in _parts_now_and_later(window, paths):
        estimate = paths.estimates[i]
        for part, (name, advice) in enumerate(_YOUNG_PARTS):
            if (grown := later[part].sum()) > 1.01 * (size := now[part].sum()):
                notes.append(
                    doubtful(
                        f"In {whose}, {name} drifts upward: its rates add up to {size:.3g} in "
                        f"{year}, and to {grown:.3g} in {year + YEARS_AHEAD}. {advice}"
                    )
                )
            last = estimate.LAST_AGES[part]
            shares = [rates[part, 0, last] / rates[:, 0, last].sum() for rates in (now, later)]
            if max(shares) > _STEP:
                notes.append(
                    note(
                        f"In {whose}, {name} leaves a step at its last age, {last}: it is "
                        f"{shares[0]:.0%} of the rate there in {year}, and {shares[1]:.0%} in "
                        f"{year + YEARS_AHEAD}."
                    )
                )
        notes += estimate.notes(paths.indices(i, year + YEARS_AHEAD)[:, 0])
    return notes


def runaway_findings(model: str, window: Window, paths: ThreeComponentPaths) -> dict[int, Finding]:
    """A warning for each stratum in whose central forecast a young part runs away."""
    return {
        i: unusable(
            f"{model}'s forecast is NOT CREDIBLE: in {whose}, the growth of {name} takes "
            f"{cost:.1f} years off life expectancy at birth within {YEARS_AHEAD} years. {advice}",
            NOT_CREDIBLE,
        )
        for i, whose, now, later in _parts_now_and_later(window, paths)
        for part, (name, advice) in enumerate(_YOUNG_PARTS)
        if (cost := _years_lost(part, now, later)[0]) > _COSTLY
    }


def simulation_findings(window: Window, paths: ThreeComponentPaths) -> list[Finding]:
    """Notes of any young part that runs away in many simulated futures, as a noisy one does."""
    return [
        note(
            f"In {share:.0%} of the simulations of {whose}, {name} grows until it takes over "
            f"{_RUINOUS:g} years off life expectancy at birth. Do not rely on intervals that take "
            f"in ages up to {paths.estimates[i].LAST_AGES[part]}.",
            SIMULATION_ONLY,
        )
        for i, whose, now, later in _parts_now_and_later(window, paths, Chunk(0, 0, BLOCK, 1))
        for part, (name, _) in enumerate(_YOUNG_PARTS)
        if (share := (_years_lost(part, now, later) > _RUINOUS).mean()) > _FEW
    ]
