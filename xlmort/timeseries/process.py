"""A linear Gaussian process, which is what every estimated time series is turned into."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Flags, Floats, Ints, freeze_arrays
from xlmort_core.normals import standard_normals
from xlmort_core.paths import linear_paths

_ROUNDING = 1e-12


def covariance_root(covariance: Floats) -> Floats:
    """The matrix R with R R' = covariance, which may be singular and may have leading axes.

    It is the symmetric root of the correlations, which is unique. Eigenvectors alone are not, and
    would give other paths for the same seed on another machine.
    """
    deviations = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))[..., None]
    # A series that moves only by rounding has correlations that are an accident of the processor.
    moving = deviations > _ROUNDING * deviations.max(axis=-2, keepdims=True, initial=0.0)
    scale = np.where(moving, deviations, np.inf)
    eigenvalues, vectors = np.linalg.eigh(covariance / (scale * scale.swapaxes(-1, -2)))
    sizes = np.sqrt(np.where(eigenvalues > 1e-10, eigenvalues, 0.0))[..., None, :]
    root = (vectors * sizes) @ vectors.swapaxes(-1, -2)
    return deviations * np.where(np.abs(root) > 1e-14, root, 0.0)


def normal_draws(random: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Standard normal draws, which are made in pairs along the last axis.

    NumPy promises that a seed gives the same raw bits in every release, but not the same normal
    draws. Making them here keeps a recorded seed reproducible, and is several times as fast.
    """
    if shape[-1] % 2:
        return normal_draws(random, (*shape[:-1], shape[-1] + 1))[..., :-1].copy()
    draws = np.empty(shape)
    states = random.bit_generator.random_raw((4, shape[-1] // 2))
    standard_normals(states, draws.reshape(-1, shape[-1]))
    return draws


@dataclass(frozen=True, eq=False)
class LinearProcess:
    """x(t) = constant + transition x(t-1) + noise, from x(year) = state.

    ``noise`` is the covariance of a year's shock, and ``uncertainty`` that of the starting state.
    """

    year: int
    state: Floats
    transition: Floats
    constant: Floats
    noise: Floats
    uncertainty: Floats

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @cached_property
    def roots(self) -> tuple[Floats, Floats]:
        """The roots of ``noise`` and of ``uncertainty``."""
        return covariance_root(self.noise), covariance_root(self.uncertainty)

    def central(self, last_year: int) -> Floats:
        """The path with no shocks, from ``year`` to ``last_year``: years by series by one path."""
        path = np.empty((max(last_year - self.year, 0) + 1, self.state.size, 1))
        path[0, :, 0] = self.state
        self._advance(path, np.zeros_like(path), slice(None))
        return path

    def simulate(
        self,
        last_year: int,
        paths: int,
        random: np.random.Generator,
        known_until: int = 0,
        series: slice | Ints = slice(None),
    ) -> Floats:
        """Random paths, years by series by paths, that follow the central one to ``known_until``.

        Only the given ``series`` are sure to be filled. Shocks are drawn a year at a time, so
        asking for later years or other series changes no path.
        """
        known = self.central(min(known_until, last_year))
        start = len(known) - 1
        indices = np.empty((max(last_year - self.year, 0) + 1, self.state.size, paths))
        shocks = normal_draws(random, indices[start:].shape)
        indices[start] = known[-1] + self.roots[1] @ shocks[0]
        self._advance(indices[start:], shocks[1:], series)
        indices[: start + 1] = known
        return indices

    @cached_property
    def _dependencies(self) -> Flags:
        """Whether the series of each row depends, however indirectly, on that of each column."""
        direct = (self.transition != 0) | np.eye(self.state.size, dtype=np.bool_)
        return np.linalg.matrix_power(direct, self.state.size)

    def _advance(self, indices: Floats, shocks: Floats, series: slice | Ints) -> None:
        needed = np.asarray(self._dependencies[series].any(axis=0))
        linear_paths(self.transition, self.constant, self.roots[0], needed, shocks, indices)
