"""The minimum of a smooth function of one number, in few evaluations.

SciPy's bounded search cannot be told the values that are known already, and takes longer to import
than a hundred fits take to run.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

_GOLDEN = (3 - math.sqrt(5)) / 2
_JUST_INSIDE = 1e-4
_MOST_STEPS = 100


def minimum_along(
    function: Callable[[float], float], grid: Sequence[float], tolerance: float
) -> float:
    """Walk along the grid until the function rises, and close in by parabolas.

    >>> round(minimum_along(lambda x: math.exp(x) - 3 * x, (0, 1, 2, 4), 1e-7), 5)
    1.09861
    """
    values = {grid[0]: function(grid[0])}
    for before, x in pairwise(grid):
        values[x] = function(x)
        if not values[x] < values[before]:
            break
    if (best := min(values, key=values.__getitem__)) in (grid[0], grid[-1]):
        inside = best + (_JUST_INSIDE if best == grid[0] else -_JUST_INSIDE * best)
        values[inside] = function(inside)
        if not values[inside] < values[best]:
            return best

    moves = [math.inf, math.inf]
    for _ in range(_MOST_STEPS):
        best, *others = sorted(values, key=values.__getitem__)[:3]
        low, high = max(x for x in values if x < best), min(x for x in values if x > best)
        move = _to_vertex(best, others, values)
        wider = high - best if high - best > best - low else low - best
        if high - low < 2 * tolerance:
            break
        if abs(move) < tolerance:
            # A parabola's vertex is out by about the product of the distances to its other points.
            if abs(math.prod(x - best for x in others)) < 10 * tolerance:
                break
            move = math.copysign(min(math.sqrt(tolerance), abs(wider) / 2), wider)
        elif not (low < best + move < high and abs(move) < moves[-2] / 2):
            move = _GOLDEN * wider
        moves.append(abs(move))
        values[best + move] = function(best + move)
    return min(values, key=values.__getitem__)


def _to_vertex(best: float, others: Sequence[float], values: dict[float, float]) -> float:
    """The step from ``best`` to the minimum of a parabola, or infinity if it has none."""
    (a, slope_a), (b, slope_b) = (
        (x - best, (values[x] - values[best]) / (x - best)) for x in others
    )
    curvature = (slope_b - slope_a) / (b - a)
    return (a - slope_a / curvature) / 2 if curvature > 0 else math.inf
