"""The one routine that fits every law: Fisher scoring within bounds, for many years side by side.

It maximises sum (D log mu - E mu) in each row of deaths D and exposures E. Weights multiply both.
A step that disappoints is damped to about half its length, which also turns it away from
directions that the data say little about.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.models.laws.law import Law

_MOST_ROUNDS = 600
# A row stops when its next step promises less log-likelihood than this, plus its rounding error.
_TOLERANCE, _ROUNDING = 1e-9, 2e-15
_FIRST_DAMPING, _LEAST_DAMPING = 0.05, 1e-7
# Scoring alone crawls where a law fits badly. From this round on, past steps correct it.
_CORRECTED_FROM = 3


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best working parameters of each fit, by row. ``loss`` is sum (E mu - D log mu)."""

    values: Floats
    loss: Floats
    converged: Flags


def maximise(law: Law, x: Floats, deaths: Floats, exposure: Floats, start: Floats) -> Optimum:
    """Fit the law to each row of deaths and exposures, at exact ages ``x``.

    A row whose start ends life within its data has an infinite loss.
    """
    strides = np.array([parameter.stride for parameter in law.parameters])
    low, high = law.bounds
    values = np.clip(start, low, high)
    optimum = Optimum(values.copy(), np.full(len(values), np.inf), np.zeros(len(values), np.bool_))
    with np.errstate(all="ignore"):
        loss, score, information = _evaluated(law, x, deaths, exposure, values)
        rows: Any = np.arange(len(values))
        noise = _TOLERANCE + _ROUNDING * np.abs(loss)
        damping, correction = np.full(rows.size, _FIRST_DAMPING), np.zeros_like(information)
        done, metric = np.isinf(loss), np.diag(strides**-2.0)

        for turn in range(_MOST_ROUNDS + 1):
            curvature = information + correction
            at_low, at_high = values <= low, values >= high
            step = _step(curvature + damping[:, None, None] * metric, score, at_low, at_high)
            slope = (score * step).sum(axis=1)
            done |= (slope < 2 * noise) & (slope >= 0)
            if done.any() or turn == _MOST_ROUNDS:
                optimum.values[rows], optimum.loss[rows] = values, loss
                optimum.converged[rows] = done & np.isfinite(loss)
                if done.all() or turn == _MOST_ROUNDS:
                    break
                state: Any = rows, values, loss, score, information, noise, damping, correction
                rows, values, loss, score, information, noise, damping, correction = (
                    array[~done] for array in state
                )
                deaths, exposure, step, slope, curvature, done = (
                    array[~done] for array in (deaths, exposure, step, slope, curvature, done)
                )

            trial = _within(values, step, low, high)
            move = trial - values
            promised = ((score - _times(curvature, move) / 2) * move).sum(axis=1)
            new_loss, new_score, new_information = _evaluated(law, x, deaths, exposure, trial)
            gain = loss - new_loss + noise / 2
            taken, pleased = gain >= 0, (gain >= promised / 4) & (promised >= 0)
            # Damping that equals the curvature along the step halves it.
            halving = np.abs(slope) / ((step / strides) ** 2).sum(axis=1)
            damping = np.where(pleased, np.maximum(damping / 4, _LEAST_DAMPING), damping + halving)
            if turn >= _CORRECTED_FROM:
                learnt = _corrected(new_information, correction, move, score - new_score)
                correction = np.where(taken[:, None, None], learnt, 0.0)
            values, score = (
                np.where(taken[:, None], new, old)
                for new, old in ((trial, values), (new_score, score))
            )
            loss = np.where(taken, new_loss, loss)
            information = np.where(taken[:, None, None], new_information, information)
    return optimum


def information_at(law: Law, x: Floats, exposure: Floats, values: Floats) -> Floats:
    """Each row's information matrix: sum E mu s s', where s is the gradient of log mu."""
    with np.errstate(all="ignore"):
        return _evaluated(law, x, np.zeros_like(exposure), exposure, values)[2]


def _evaluated(
    law: Law, x: Floats, deaths: Floats, exposure: Floats, values: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each row's loss, score and information."""
    log_rates, gradient = law.hazard(x, *values.T[..., None])
    slopes = np.empty((*values.shape, x.size))
    for j, slope in enumerate(gradient()):
        slopes[:, j] = slope
    if not log_rates.max() < 50 or not log_rates.min() > -np.inf:
        # A law may end life at ages where nobody was seen.
        log_rates = np.where(exposure > 0, log_rates, 0.0)
        slopes = np.where(exposure[:, None] > 0, slopes, 0.0)
    expected = exposure * np.exp(log_rates)
    loss = (expected - deaths * log_rates).sum(axis=1)
    information = (slopes * expected[:, None]) @ slopes.transpose(0, 2, 1)
    score = _times(slopes, deaths - expected)
    if (infeasible := ~np.isfinite(loss + information.sum(axis=(1, 2)))).any():
        loss[infeasible], score[infeasible], information[infeasible] = np.inf, 0.0, 0.0
    return loss, score, information


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _step(curvature: Floats, score: Floats, at_low: Flags, at_high: Flags) -> Floats:
    """Newton's step, holding each parameter that is at a bound and would cross it."""
    held, same = (at_low & (score <= 0)) | (at_high & (score >= 0)), np.eye(score.shape[1])
    # The ridge keeps a matrix regular however large its entries are.
    curvature = curvature * (1 + 1e-13 * same)
    while True:
        free = np.where(held[:, None] | held[..., None], same, curvature)
        step = np.linalg.solve(free, np.where(held, 0.0, score)[..., None])[..., 0]
        if not (crossing := ~held & ((at_low & (step < 0)) | (at_high & (step > 0)))).any():
            return step
        held |= crossing


def _within(values: Floats, step: Floats, low: Floats, high: Floats) -> Floats:
    """As far along the step as the bounds allow, and then exactly on the one that stops it."""
    trial = values + step
    if not (outside := (trial < low) | (trial > high)).any():
        return trial
    bounded = np.clip(trial, low, high)
    shares = np.where(outside, (bounded - values) / step, 1.0)
    least = shares.min(axis=1, keepdims=True)
    return np.where(shares == least, bounded, np.clip(values + least * step, low, high))


def _corrected(information: Floats, correction: Floats, move: Floats, fall: Floats) -> Floats:
    """What to add to the information so that it explains the score's fall over the last move.

    It is the BFGS update of their sum, and is dropped where that would not be positive definite.
    """
    curvature = information + correction
    pushed = _times(curvature, move)
    seen, thought = ((move * v).sum(axis=1)[:, None, None] for v in (fall, pushed))
    correction = correction + fall[:, None] * fall[..., None] / seen
    correction -= pushed[:, None] * pushed[..., None] / thought
    scale = np.sqrt(np.einsum("rii->ri", information))
    scaled = (information + correction) / (scale[:, None] * scale[..., None])
    sound = np.isfinite(scaled).all(axis=(1, 2)) & (seen > 0)[:, 0, 0]
    sound[sound] = np.linalg.eigvalsh(scaled[sound])[:, 0] > 1e-10
    return np.where(sound[:, None, None], correction, 0.0)
