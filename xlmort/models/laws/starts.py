"""Where each law's search starts, and the best of its starts.

A law starts from the fit of each law nested in it, and so never fits worse than they do.
"""

import numpy as np

from xlmort.arrays import Floats
from xlmort.models.laws.law import Law
from xlmort.models.laws.scoring import Optimum, maximise

# Each law's location less Gompertz's, in Gompertz's scales; and its scale as a multiple of that.
_BESIDE_GOMPERTZ = {
    "kannisto": (2.0, 0.95),
    "logistic": (-0.45, 0.73),
    "normal": (-0.58, 1.35),
    "largest-ev": (-1.25, 1.65),
    "weibull": (-0.05, 1.07),
    "log-logistic": (-0.48, 0.8),
    "log-normal": (-0.68, 1.55),
}
_ADULT = 35
# Heligman and Pollard's hump has several optima. These are D, E and F.
_HUMPS = ((5e-4, 10, 20), (5e-4, 1.5, 35), (2e-4, 50, 18), (3e-4, 15, 30))
# Rows that are fitted together. More would fall out of the processor's cache.
_BATCH = 256


def best_fits(law: Law, x: Floats, deaths: Floats, exposure: Floats) -> Optimum:
    """The law fitted to each row of deaths and exposures, at exact ages ``x``."""
    if len(deaths) > _BATCH:
        batches = (slice(first, first + _BATCH) for first in range(0, len(deaths), _BATCH))
        parts = (vars(best_fits(law, x, deaths[b], exposure[b])).values() for b in batches)
        return Optimum(*map(np.concatenate, zip(*parts, strict=True)))
    starts = _starts(law, x, deaths, exposure)
    if len(starts) == 1:
        return maximise(law, x, deaths, exposure, starts[0])
    copies, rows = (len(starts), 1), np.arange(len(deaths))
    searches = maximise(
        law, x, np.tile(deaths, copies), np.tile(exposure, copies), np.vstack(starts)
    )
    # Of two searches that end together, take one that knows that it has finished.
    ranked = (searches.loss - 1e-6 * searches.converged).reshape(len(starts), -1)
    best = ranked.argmin(axis=0) * rows.size + rows
    return Optimum(searches.values[best], searches.loss[best], searches.converged[best])


def _starts(law: Law, x: Floats, deaths: Floats, exposure: Floats) -> list[Floats]:
    if law.nested:
        return [_from_nested(law, nested, x, deaths, exposure) for nested in law.nested]
    adult = x >= (_ADULT if law.first_age == 0 else 0)
    u, c = _rough_gompertz(x[adult], deaths[:, adult], exposure[:, adult])
    if law.name in _BESIDE_GOMPERTZ:
        shift, stretch = _BESIDE_GOMPERTZ[law.name]
        u, c = u + shift * c, stretch * c
        u, c = (np.log(u), c / u) if law.in_log_age else (u, c)
    others: list[tuple[Floats | float, ...]] = [()]
    if law.first_age == 0:
        infant, child = (
            (deaths[:, ages].sum(axis=1) + 0.5) / (exposure[:, ages].sum(axis=1) + 1)
            for ages in (x == x[0], (x > x[0]) & (x < 15))
        )
        siler = [(child / 2, infant * np.exp(fall * x[0]), fall) for fall in (3.0, 1.0)]
        humps = [(np.minimum(2 * child, 0.5), 0.02, 0.11, *hump) for hump in _HUMPS]
        others = [*siler] if law.name == "siler" else [*humps]
    return [law.working(np.column_stack(np.broadcast_arrays(u, c, *rest))) for rest in others]


def _from_nested(law: Law, nested: Law, x: Floats, deaths: Floats, exposure: Floats) -> Floats:
    start = np.zeros((len(deaths), len(law.names)))
    places = [law.names.index(name) for name in nested.names]
    start[:, places] = best_fits(nested, x, deaths, exposure).values
    return start


def _rough_gompertz(x: Floats, deaths: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """u and c, from a line through the log rates weighted by deaths, at the level of the total."""
    total = np.maximum(deaths.sum(axis=1), 1e-9)
    spread = x - (deaths @ x / total)[:, None]
    logs = np.log(np.maximum(deaths, 1e-9) / np.maximum(exposure, 1e-9))
    moments = deaths * spread
    slope = (moments * logs).sum(axis=1) / np.maximum((moments * spread).sum(axis=1), 1e-9)
    b = np.clip(slope, 0.05, 0.2)
    a = total / np.maximum((exposure * np.exp(b[:, None] * x)).sum(axis=1), 1e-9)
    return np.clip(np.log(b / a) / b, 30, 150), 1 / b
