"""Poisson likelihood for many small problems at once: a few parameters for each year or cohort."""

from collections.abc import Callable

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.models.likelihood import deviances

# From the parameters of the rows named: their rates, rows by ages, and the slopes of the log
# rates, rows by parameters by ages. A row of NaN marks parameters that are not allowed.
RowModel = Callable[[Floats, Ints], tuple[Floats, Floats]]

_MOST_ROUNDS = 200
# A row has arrived when its next step would lower the deviance by less than this.
GAIN = 1e-7
# At a kink the slope promises a gain that no step delivers.
_SHORTEST = 2.0**-12
_NUDGE = 1e-5


def fit_rows(
    model: RowModel,
    start: Floats,
    deaths: Floats,
    exposure: Floats,
    prior: tuple[Floats, Floats] | None = None,
    near: float = GAIN,
) -> tuple[Floats, Flags]:
    """Fit each row by Fisher scoring with step halving, and say which rows converged.

    A ``prior`` of centres c, a row each, and one precision Q adds (v - c)' Q (v - c) to the
    deviance. Every row stops by itself, so none depends on the others.
    """
    count, size = start.shape
    centre, precision = prior or (start, np.zeros((size, size)))
    deaths, exposure = (np.broadcast_to(a, (count, a.shape[-1])) for a in (deaths, exposure))
    values, steps, losses = start.copy(), np.zeros(start.shape), np.full(count, np.inf)
    lengths, gains, rows = np.ones(count), np.full(count, np.inf), np.arange(count)
    for _ in range(_MOST_ROUNDS):
        trial = values[rows] + lengths[rows, None] * steps[rows]
        with np.errstate(all="ignore"):
            rates, slopes = model(trial, rows)
            expected, away = exposure[rows] * rates, trial - centre[rows]
            pull = np.einsum("ij,rj->ri", precision, away)
            loss = deviances("log", deaths[rows], exposure[rows], expected).sum(axis=1)
            loss += (pull * away).sum(axis=1)
        better = (loss < losses[rows]) & np.isfinite(slopes).all(axis=(1, 2))
        moved, slopes, expected = rows[better], slopes[better], expected[better]
        values[moved], losses[moved] = trial[better], loss[better]
        lengths[rows] = np.where(better, np.minimum(2 * lengths[rows], 1), lengths[rows] / 2)
        score = np.einsum("rix,rx->ri", slopes, deaths[moved] - expected) - pull[better]
        information = (slopes * expected[:, None]) @ slopes.transpose(0, 2, 1) + precision
        steps[moved] = _solved(information, score)
        gains[moved] = (steps[moved] * score).sum(axis=1)
        if not (rows := rows[(gains[rows] > near) & (lengths[rows] > _SHORTEST)]).size:
            break
    # A unit of deviance is far inside the noise of any estimate.
    return values, gains < np.where(lengths > _SHORTEST, max(near, 1e-3), 1.0)


def _solved(information: Floats, score: Floats) -> Floats:
    """Solve for each row's step.

    The equations are scaled to a unit diagonal, as the parameters differ in size by thousands.
    """
    scale = np.sqrt(np.maximum(np.diagonal(information, axis1=1, axis2=2), 1e-100))
    unit = information / (scale[:, None] * scale[..., None]) + 1e-12 * np.eye(score.shape[1])
    return np.linalg.solve(unit, (score / scale)[..., None])[..., 0] / scale


def differenced(rates: Callable[[Floats, Ints], Floats]) -> RowModel:
    """Make a RowModel from a function that gives only rates, by central differences.

    The parameters must be of about unit size.
    """

    def model(values: Floats, rows: Ints) -> tuple[Floats, Floats]:
        nudges = _NUDGE * np.eye(values.shape[1])
        ratios = [rates(values + nudge, rows) / rates(values - nudge, rows) for nudge in nudges]
        return rates(values, rows), np.log(np.stack(ratios, axis=1)) / (2 * _NUDGE)

    return model
