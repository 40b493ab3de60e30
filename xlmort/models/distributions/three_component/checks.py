"""What to know about the forecasts of childhood and the hump, in plain words."""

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

_YOUNG = (
    ("childhood mortality", "Fit other years."),
    ("the hump", "Fit other years, or hold it level with hump_drift=no."),
)
# The share of the rate that a part may hold at its last age, where it leaves a step.
_STEP = 0.05
# Years of life expectancy at birth that a part's growth may cost: centrally, and in the worst few
# of the simulated futures.
_COSTLY, _RUINOUS, _FEW = 1.0, 5.0, 0.025


def _outlooks(
    window: Window, paths: ThreeComponentPaths, chunk: Chunk | None = None
) -> Iterator[tuple[int, str, Floats, Floats]]:
    """Each stratum and its name, and its parts' rates by path in the last year and 50 years on."""
    data = window.data
    for i, own in enumerate(paths.estimates):
        indices = paths.indices(i, int(data.years[-1]) + YEARS_AHEAD, chunk)
        now, later = own.parts(indices[-YEARS_AHEAD - 1]), own.parts(indices[-1])
        yield i, f"{data.name} ({data.strata[i]})", now, later


def _cost(part: int, now: Floats, later: Floats) -> Floats:
    """The life expectancy at birth that would be gained if a part stayed as it is now."""
    held = np.delete(later, part, axis=0).sum(axis=0) + now[part]
    return mean_lifetime(held) - mean_lifetime(later.sum(axis=0))


def central(window: Window, paths: ThreeComponentPaths) -> list[Finding]:
    """A part that grows, one that leaves a step where it ends, and how the table is closed."""
    year, notes = int(window.data.years[-1]), []
    for i, whose, now, later in _outlooks(window, paths):
        own = paths.estimates[i]
        for part, (name, advice) in enumerate(_YOUNG):
            if (grown := later[part].sum()) > 1.01 * (size := now[part].sum()):
                notes.append(
                    doubtful(
                        f"In {whose}, {name} drifts upward: its rates add up to {size:.3g} in "
                        f"{year}, and to {grown:.3g} in {year + YEARS_AHEAD}. {advice}"
                    )
                )
            last = own.LAST_AGES[part]
            shares = [rates[part, 0, last] / rates[:, 0, last].sum() for rates in (now, later)]
            if max(shares) > _STEP:
                notes.append(
                    note(
                        f"In {whose}, {name} leaves a step at its last age, {last}: it is "
                        f"{shares[0]:.0%} of the rate there in {year}, and {shares[1]:.0%} in "
                        f"{year + YEARS_AHEAD}."
                    )
                )
        notes += own.notes(paths.indices(i, year + YEARS_AHEAD)[:, 0])
    return notes


def runaways(model: str, window: Window, paths: ThreeComponentPaths) -> dict[int, Finding]:
    """A warning for each stratum in whose central forecast a young part runs away."""
    return {
        i: unusable(
            f"{model}'s forecast is NOT CREDIBLE: in {whose}, the growth of {name} takes "
            f"{cost:.1f} years off life expectancy at birth within {YEARS_AHEAD} years. {advice}",
            NOT_CREDIBLE,
        )
        for i, whose, now, later in _outlooks(window, paths)
        for part, (name, advice) in enumerate(_YOUNG)
        if (cost := _cost(part, now, later)[0]) > _COSTLY
    }


def unsteady(window: Window, paths: ThreeComponentPaths) -> list[Finding]:
    """A young part that runs away in many simulated futures, as a noisy index does."""
    return [
        note(
            f"In {share:.0%} of the simulated futures of {whose}, {name} grows until it takes over "
            f"{_RUINOUS:g} years off life expectancy at birth. Do not rely on intervals that take "
            f"in ages up to {paths.estimates[i].LAST_AGES[part]}.",
            SIMULATION_ONLY,
        )
        for i, whose, now, later in _outlooks(window, paths, Chunk(0, 0, BLOCK, 1))
        for part, (name, _) in enumerate(_YOUNG)
        if (share := (_cost(part, now, later) > _RUINOUS).mean()) > _FEW
    ]
