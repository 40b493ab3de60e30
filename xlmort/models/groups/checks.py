"""The warnings about a group model and its forecast."""

from itertools import combinations

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.findings import Finding, doubtful, note
from xlmort.models.forecasting.checks import YEARS_AHEAD, far_apart
from xlmort.models.forecasting.factors import PopulationSets
from xlmort.models.warning_codes import SIMULATION_ONLY
from xlmort.models.window import Window
from xlmort.names import counted, runs
from xlmort.projection.process import RateProcess

# Rates nearer than this, in logs, are level with each other and have no order to reverse.
_LEVEL = 0.01
_MOST_LISTED = 3
_SHARED = 0.4
EXPANDED = note(
    "Forecasts and values use single ages, drawn through the middles of the age bands. The fit's "
    "own rates are those of the bands, and so are a forecast's with the option expand=no."
)


def half_deaths(window: Window, members: tuple[int, ...], helped: Flags) -> list[Finding]:
    """A warning of the ages at which a group's deaths gave no finite estimate."""
    data = window.data
    return [
        doubtful(
            f"{data.name} ({data.strata[i]}) has too few deaths at ages {runs(window.ages[ages])} "
            "for a finite estimate, so half a death is added at each. Use wider bands or fewer "
            "groups."
        )
        for i, ages in zip(members, helped, strict=True)
        if ages.any()
    ]


def balanced(whose: str) -> Finding:
    """The note for a beta that cannot be scaled by its sum."""
    return note(
        f"beta ({whose}) is positive at some ages and negative at others, and sums to almost "
        "nothing, so it is scaled for its absolute values to sum to 1. A falling kappa then need "
        "not mean falling mortality: read the table improvements instead."
    )


def narrow(model: str) -> Finding:
    """The note that a model with one index understates the uncertainty of the gaps."""
    return note(
        f"In the {model} model one index moves every group, so its intervals for the gaps between "
        "groups are far too narrow. For those, use common-age-effect or relative.",
        SIMULATION_ONLY,
    )


def shared_misfit(whose: str, kappas: Floats) -> list[Finding]:
    """A note if a relative model's centred kappas, groups by years, move much alike."""
    share = (kappas.mean(axis=0) ** 2).mean() / max((kappas**2).mean(), 1e-300)
    if not (len(kappas) > 1 and share > _SHARED):
        return []
    return [
        note(
            f"{share:.0%} of the movement in kappa ({whose}) is common to all the groups. So beta "
            "largely describes how they all depart from the reference, and may misjudge how they "
            "depart from each other. Compare the gaps with those of common-age-effect."
        )
    ]


def crossings(sets: PopulationSets, window: Window, process: RateProcess) -> list[Finding]:
    """A note of the groups whose order at some fitted age is reversed within fifty years."""
    data, count = window.data, int(window.data.widths.sum())
    strata, year = range(len(data.strata)), int(data.years[-1]) + 1
    logs = np.log(np.maximum([far_apart(process, i, count, year) for i in strata], 1e-300))
    pairs = []
    for one, other in (pair for members in sets for pair in combinations(members, 2)):
        now, later = logs[one] - logs[other]
        crossed = (now * later < 0) & (np.minimum(abs(now), abs(later)) > _LEVEL)
        if crossed.any():
            ages = runs(window.ages[0] + np.flatnonzero(crossed))
            pairs.append(f"({data.strata[one]}) and ({data.strata[other]}) at ages {ages}")
    if not pairs:
        return []
    if len(pairs) > _MOST_LISTED:
        pairs[_MOST_LISTED:] = [counted(len(pairs) - _MOST_LISTED, "other pair")]
    listed = "; ".join(pairs)
    return [note(f"In the forecast to {year + YEARS_AHEAD}, the rates of groups cross: {listed}.")]
