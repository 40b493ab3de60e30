"""Principal components of shares over time, in isometric log-ratio coordinates."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats
from xlmort.data.columns import as_number
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.limits import check_limit
from xlmort.names import counted
from xlmort.studies.causal.shares import Shares, ShareTable

_LEAST_CORRELATION = 0.8
_MOST_PARTS = 2000


def contrasts(parts: int) -> Floats:
    """V, whose column i is sqrt(i / (i + 1)) (1/i, ..., 1/i, -1, 0, ..., 0)."""
    row, i = np.arange(parts)[:, None], np.arange(1, parts)
    return np.sqrt(i / (i + 1)) * ((row < i) / i - (row == i))


def ilr(shares: Floats) -> Floats:
    """The coordinates of positive shares."""
    return np.log(shares) @ contrasts(shares.shape[-1])


def from_ilr(coordinates: Floats) -> Floats:
    """The shares at those coordinates."""
    logs = coordinates @ contrasts(coordinates.shape[-1] + 1).T
    sizes = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return sizes / sizes.sum(axis=-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Components:
    """The principal components of a table of shares over time.

    ``rows`` are the table's populations in order of time. The log-ratio coordinates are Z = mean +
    scores @ axes.
    """

    rows: list[int]
    times: Floats
    mean: Floats
    scores: Floats
    axes: Floats
    warnings: tuple[Finding, ...]

    @property
    def coordinates(self) -> Floats:
        """The log-ratio coordinates Z, with a row for each year."""
        return self.mean + self.scores @ self.axes

    @property
    def slope(self) -> float:
        """The first score's rise in a year, by least squares."""
        elapsed = self.times - self.times.mean()
        return float(elapsed @ self.scores[:, 0] / (elapsed @ elapsed))

    @property
    def correlation(self) -> float:
        """The correlation of the first score with time."""
        return float(self.slope * self.times.std() / self.scores[:, 0].std())

    @property
    def loadings(self) -> Floats:
        """What a unit of each score adds to the log of each share, before they are closed."""
        return self.axes @ contrasts(len(self.mean) + 1).T

    def findings(self, name: str) -> list[Finding]:
        """The components' warnings, and a further one if the first component is not a trend."""
        weak = doubtful(
            f"The first component of {name} has correlation {self.correlation:.2f} with time, "
            f"which is under {_LEAST_CORRELATION}: it is not a trend."
        )
        if self.correlation < _LEAST_CORRELATION:
            return [weak, *self.warnings]
        return list(self.warnings)


def components_of(shares: Shares, table: ShareTable) -> Components:
    """The principal components of a table whose populations are years.

    The first score is signed to end higher than it starts.
    """
    check_limit(len(table.columns), _MOST_PARTS, f"the table of {table.name}", "columns")
    years = {int(i): as_number(shares.populations[i]) for i in np.flatnonzero(table.present)}
    for i, year in years.items():
        if year is None or not abs(year) < 1e4:
            raise InputError(
                f"a trend needs the populations to be years, unlike {shares.populations[i]!r}. "
                "For a survey over several years, give the middle one."
            )
    rows = sorted(years, key=lambda i: years[i] or 0)
    times, values = np.array([years[i] for i in rows]), table.values[rows]
    if len(set(times)) < 3 or not np.ptp(values, axis=0).max() > 1e-12:
        raise InputError(f"a trend in {table.name} needs three years or more, whose shares differ.")
    warnings = []
    if not shares.labelled:
        warnings.append(note("The rows have no years, and are taken to be a year apart."))
    if zeros := int((values == 0).sum()):
        small = values[values > 0].min() / 2
        values = np.where(values > 0, values, small)
        warnings.append(
            note(
                f"For the trend in {table.name}, {counted(zeros, 'share')} of 0 became "
                f"{small:.3g}, half the smallest. A rare level can then lead the first component."
            )
        )
    mean = (coordinates := ilr(values)).mean(axis=0)
    axes = np.linalg.svd(coordinates - mean, full_matrices=False)[2][: len(rows) - 1]
    axes *= np.where(axes @ (coordinates[-1] - coordinates[0]) < 0, -1, 1)[:, None]
    return Components(rows, times, mean, (coordinates - mean) @ axes.T, axes, tuple(warnings))
