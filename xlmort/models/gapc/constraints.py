"""Choosing one set of parameters among the many that give the same rates."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.gapc.structure import GapcStructure

_POWERS = ("sum gamma = 0", "sum c gamma = 0", "sum c^2 gamma = 0")
_ANCHORS = {"sum": "sum kappa{} = 0", "first": "kappa{} = 0 in the first year"}
_ANCHORS["last"] = "kappa{} = 0 in the last year"
# Scaling by a sum that is this small a share of the sum of sizes would blow a beta up.
_BALANCED = 0.1


@dataclass(frozen=True, eq=False)
class Identified:
    """The parameters, and their constraints in words. ``count`` is how many equations those are.

    ``powers`` is how many powers of the year of birth were taken out of gamma.
    """

    parameters: Parameters
    constraints: tuple[str, ...]
    count: int
    powers: int = 0


def identify(
    structure: GapcStructure, grid: Grid, raw: Parameters, like: Parameters | None = None
) -> Identified:
    """Apply the constraints, which change no rate. Betas are scaled and signed ``like`` others."""
    p = Parameters(
        *(np.array(part) for part in (raw.alpha, raw.beta, raw.kappa, raw.beta0, raw.gamma))
    )
    free = structure.free_terms
    fixed = [i for i in range(len(p.beta)) if i not in free]
    words, powers, count = [], 0, len(free) * (len(free) - 1 + len(fixed))
    if structure.modulated:
        scale, rule = beta_scale(p.beta0, None if like is None else like.beta0)
        p.beta0[:], p.gamma[:] = p.beta0 / scale, p.gamma * scale
        words.append(rule.format(0))
    if structure.cohort:
        powers = _take_polynomial(structure, grid, p, fixed)
        words += _POWERS[:powers]
        if structure.holds_trend and powers < 2:
            words.append(f"{_POWERS[1]}, held while fitting")
    if free and fixed:
        shares = np.linalg.lstsq(p.beta[fixed].T, p.beta[free].T)[0]
        p.kappa[fixed] += shares @ p.kappa[free]
        p.beta[free] -= shares.T @ p.beta[fixed]
    if structure.static:
        _shift(p, p.kappa.mean(axis=1))
    if len(free) > 1:
        left, sizes, right = np.linalg.svd(p.kappa[free].T @ p.beta[free], full_matrices=False)
        p.kappa[free], p.beta[free] = (left * sizes).T[: len(free)], right[: len(free)]
    for i in free:
        scale, rule = beta_scale(p.beta[i], None if like is None else like.beta[i])
        p.beta[i], p.kappa[i] = p.beta[i] / scale, p.kappa[i] * scale
        words.append(rule.format(i + 1))
    if structure.static:
        if structure.anchor != "sum":
            _shift(p, p.kappa[:, 0 if structure.anchor == "first" else -1].copy())
        words += [_ANCHORS[structure.anchor].format(i + 1) for i in range(len(p.kappa))]
    count += len(words)
    if len(free) > 1:
        words.append("the free terms are orthogonal, largest first")
    if free and fixed:
        words.append("each free beta is orthogonal to the fixed ones")

    moved = np.abs(grid.predictor(p) - grid.predictor(raw)).max(where=grid.cells, initial=0.0)
    if (
        moved > 1e-10
        and moved > 1e-12 * max(np.abs(part).max(initial=0) for part in vars(raw).values()) ** 2
    ):
        raise RuntimeError(
            f"the constraints of {structure.name} moved a fitted rate by {moved:.1e}"
        )
    return Identified(p, tuple(words), count, powers)


def _shift(p: Parameters, levels: Floats) -> None:
    p.alpha[:] += levels @ p.beta
    p.kappa[:] -= levels[:, None]


def beta_scale(beta: Floats, like: Floats | None) -> tuple[float, str]:
    """What to divide a free beta by, and the constraint that this gives."""
    total, size = float(beta.sum()), float(np.abs(beta).sum())
    balanced = abs(total) < _BALANCED * size if like is None else abs(like.sum() - 1) > 1e-6
    if not balanced and total:
        return total, "sum beta{} = 1"
    # The largest value sets the sign, as a sum that is near zero could have either.
    lead = beta[np.abs(beta).argmax()] if like is None else beta @ like
    return float(np.copysign(size or 1.0, lead)), "sum |beta{}| = 1"


def _take_polynomial(structure: GapcStructure, grid: Grid, p: Parameters, fixed: list[int]) -> int:
    """Move out of gamma each power of the year of birth, up to 2, that other terms can absorb."""
    centre, spread = grid.cohorts.mean(), max(np.ptp(grid.cohorts) / 2, 1.0)
    born = (grid.years[:, None] - grid.labels - centre) / spread
    effects = p.beta0 * np.array([np.ones_like(born), born, born * born])
    kappas = effects @ np.linalg.pinv(p.beta[fixed])
    rest = effects - kappas @ p.beta[fixed]
    alphas = rest.mean(axis=1) * structure.static
    absorbed = np.abs(rest - alphas[:, None]).max(axis=(1, 2)) < 1e-11 * np.abs(p.beta0).max()
    powers = int(np.append(absorbed, False).argmin())
    basis = np.vander((grid.cohorts - centre) / spread, powers, increasing=True)
    coefficients = np.linalg.lstsq(basis, p.gamma)[0]
    p.gamma[:] -= basis @ coefficients
    p.alpha[:] += coefficients @ alphas[:powers]
    p.kappa[fixed] += np.einsum("j,jti->it", coefficients, kappas[:powers])
    return powers
