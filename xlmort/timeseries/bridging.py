"""Straight lines across the gaps in a series. Beyond its ends they are flat."""

import numpy as np

from xlmort.arrays import Flags, Floats, Ints


def bridged(years: Ints, values: Floats, wanted: Ints) -> Floats:
    """Interpolate ``values``, which has a row for each of the years, in the years wanted.

    >>> bridged(np.array([0, 2]), np.array([[1.0], [5.0]]), np.arange(4)).ravel().tolist()
    [1.0, 3.0, 5.0, 5.0]
    """
    if np.array_equal(years, wanted):
        return np.array(values)
    return np.column_stack([np.interp(wanted, years, column) for column in values.T])


def lines_between(points: Floats | Ints, at: Floats | Ints) -> Floats:
    """The weights that interpolate between points in any order, as ``at`` by points."""
    order = np.argsort(points)
    return np.array([np.interp(at, points[order], order == i) for i in range(points.size)]).T


def bridge_gaps(values: Floats, weighted: Flags) -> None:
    """Interpolate linearly, in place, the rows that have no weight."""
    if not weighted.all():
        gaps, known = np.flatnonzero(~weighted), np.flatnonzero(weighted)
        for column in values.reshape(len(values), -1).T:
            column[gaps] = np.interp(gaps, known, column[known])
