"""Rates from a standard curve of deaths that is read at a warped age, for one block of paths.

    y = x + 1/2 - mode - s
    t = mode + bL y + cL y^2 + dL y^3   up to the mode,   mode + bU y   above it
    d(x) = exp(curve(t)),   mu(x) = ln(1 + d(x) / (d(x + 1) + d(x + 2) + ...))

The curve is a cubic in each of a row of equal pieces, and the first and last go on for ever.
"""

import numpy as np

from xlmort_core.compiling import Floats, Ints, kernel
from xlmort_core.memory import aligned
from xlmort_core.vector_math import exp, log, multiply_add

# Deaths are kept from falling below the exp of this, where arithmetic becomes slow.
_LEAST_LOG = -600.0
# A rate is left undone if it rests on deaths outside this range.
_FEWEST, _MOST = 1e-240, 1e240


@kernel
def warped_rates(
    pieces: Floats,
    start: float,
    width: float,
    mode: float,
    first_age: int,
    oldest: int,
    warps: Floats,
    order: Ints,
    rows: Ints,
    ages: Ints,
    rates: Floats,
) -> None:
    """Fill ``rates``, cells by paths, with NaN wherever the deaths are too extreme to be summed.

    ``pieces`` is pieces by powers, and the first begins at the age ``start``. ``warps`` is rows by
    (s, bL, cL, dL, bU) by paths. Each cell has a row and an age, counted from ``first_age``, and
    ``order`` lists the cells row by row, the oldest first. Deaths are summed up to ``oldest``.
    """
    paths, last_piece = rates.shape[1], len(pieces) - 1.0
    along, deaths, later = aligned(1, paths)[0], aligned(1, paths)[0], aligned(1, paths)[0]
    piece = np.empty(paths, dtype=np.uint32)
    at_mode, per_year = (mode - start) / width, 1.0 / width
    row, age = -1, 0
    for cell in order:
        if rows[cell] != row:
            row, age = rows[cell], oldest - first_age + 1
            deaths.fill(0.0)
            later.fill(0.0)
        shift, lower, upper = warps[row, 0], warps[row, 1], warps[row, 4]
        square, cube = warps[row, 2], warps[row, 3]
        while age > ages[cell]:
            age -= 1
            distance = first_age + age + 0.5 - mode
            for p in range(paths):
                y = distance - shift[p]
                below, above = (
                    multiply_add(multiply_add(cube[p], y, square[p]), y, lower[p]),
                    upper[p],
                )
                along[p] = multiply_add(y * per_year, above if y > 0.0 else below, at_mode)
            for p in range(paths):
                # Written so that NaN takes the first piece.
                inside = along[p] if along[p] > 0.0 else 0.0
                whole = np.int32(inside if inside < last_piece else last_piece)
                piece[p] = whole
                along[p] -= whole
            for p in range(paths):
                j, u = piece[p], along[p]
                high = multiply_add(multiply_add(pieces[j, 3], u, pieces[j, 2]), u, pieces[j, 1])
                along[p] = multiply_add(high, u, pieces[j, 0])
            for p in range(paths):
                later[p] += deaths[p]
                deaths[p] = exp(_LEAST_LOG if along[p] < _LEAST_LOG else along[p])
        for p in range(paths):
            odds = deaths[p] / later[p]
            # The second term gives back the digits that adding 1 loses.
            rate = log(1.0 + odds) + (odds - ((1.0 + odds) - 1.0)) / (1.0 + odds)
            fewest, most = min(deaths[p], later[p]), max(deaths[p], later[p])
            rates[cell, p] = rate if (fewest > _FEWEST) & (most < _MOST) else np.nan
