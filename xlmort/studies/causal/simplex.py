"""Least squares for a matrix whose rows are probabilities.

SciPy has no solver for bounds together with equalities but SLSQP, which stops early on the nearly
collinear shares that are usual here. This one solves each face exactly.
"""

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.errors import InputError


def on_simplex(
    design: Floats, target: Floats, low: Floats, high: Floats, start: Floats | None = None
) -> Floats:
    """The B from ``low`` to ``high``, with rows that sum to 1, that minimises |design B - target|.

    A primal active-set method. It returns only a point that meets the optimality conditions.
    """
    rotation, design = np.linalg.qr(design)
    target = rotation.T @ target
    if start is None:
        room = (high - low).sum(axis=1, keepdims=True)
        start = low + (high - low) * (1 - low.sum(axis=1, keepdims=True)) / np.maximum(room, 1e-300)
    # An entry is held at its lower bound (-1), held at its upper one (1), or free.
    point, held = start.copy(), np.zeros(start.shape)
    tolerance = 1e-13 * np.square(design).sum()
    for _ in range(50 + 20 * point.size):
        step = _best_step(design, target - design @ point, held == 0)
        bound, moving = np.where(step < 0, low, high), np.abs(step) > 1e-15
        reach = np.divide(bound - point, step, out=np.full(step.shape, np.inf), where=moving)
        if reach.flat[first := reach.argmin()] < 1:
            point += max(reach.flat[first], 0) * step
            point.flat[first], held.flat[first] = bound.flat[first], np.sign(step.flat[first])
            continue
        point += step
        slope = design.T @ (design @ point - target)
        slope -= slope.mean(axis=1, keepdims=True, where=held == 0)
        pull = held * slope
        if pull.max() > tolerance:
            held.flat[pull.argmax()] = 0
        elif np.abs(slope[held == 0]).max() <= 1e3 * tolerance:
            return point.clip(low, high)
    raise InputError(
        "the regression reached no optimum, as the parents' shares hardly vary. Merge some "
        "levels, or give a penalty."
    )


def _best_step(design: Floats, residual: Floats, free: Flags) -> Floats:
    """Each row's first free entry takes up what its others gain, so that its sum is kept."""
    pivots = free.argmax(axis=1)
    rows, columns = np.nonzero(free & (np.arange(free.shape[1]) != pivots[:, None]))
    levels = np.eye(free.shape[1])
    moves = design[:, None, rows] * (levels[:, columns] - levels[:, pivots[rows]])
    step = np.zeros(free.shape)
    step[rows, columns] = np.linalg.lstsq(moves.reshape(residual.size, -1), residual.ravel())[0]
    step[np.arange(len(step)), pivots] = -step.sum(axis=1)
    return step


def by_softmax(design: Floats, target: Floats, start: Floats) -> Floats:
    """Solve the problem of ``on_simplex`` in logits, the last of each row being 0.

    A probability can then only approach zero.
    """
    from scipy.optimize import least_squares
    from scipy.special import softmax

    rows, levels = start.shape
    rotation, design = np.linalg.qr(design)
    target = rotation.T @ target

    def chances(logits: Floats) -> Floats:
        return softmax(np.column_stack([logits.reshape(rows, -1), np.zeros(rows)]), axis=1)

    def slopes(logits: Floats) -> Floats:
        probabilities = chances(logits)
        within = probabilities[:, :, None] * (np.eye(levels) - probabilities[:, None, :])
        return np.einsum("hi,ijk->hjik", design, within[:, :, :-1]).reshape(target.size, -1)

    logs = np.log(start.clip(1e-7))
    solution = least_squares(
        lambda logits: (design @ chances(logits) - target).ravel(),
        (logs[:, :-1] - logs[:, -1:]).ravel(),
        slopes,
        bounds=(-20, 20),
        gtol=1e-15,
        max_nfev=200,
    )
    return chances(solution.x)
