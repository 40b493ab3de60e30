"""The reference and its groups in one likelihood (Villegas, 2015, section 2.2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.engine import Constraint, Design, Term
from xlmort.models.gapc import estimation as gapc
from xlmort.models.gapc.constraints import identify
from xlmort.models.gapc.grid import Parameters
from xlmort.models.groups.estimation import GroupEstimate, Panel, supported
from xlmort.models.groups.expansion import Bands

_MOST_STEPS = 1500


@dataclass(frozen=True, eq=False)
class _Cells:
    """Some cells, with the parameters that each takes: rows by cells.

    A cell takes the mean over its rows, which are the ages in its band. ``share`` is their weights.
    """

    deaths: Floats
    exposure: Floats
    age: Ints
    year: Ints
    cohort: Ints
    share: Floats


def jointly(
    references: Sequence[gapc.GapcEstimate],
    follows: Sequence[int],
    panel: Panel,
    years: Ints,
    bands: Bands,
    start: GroupEstimate,
) -> tuple[list[Parameters], GroupEstimate]:
    """Fit one set of groups together with its references, from the two-stage estimates.

    Group g follows ``references[follows[g]]``. The band's mean of the reference's alpha is left to
    the groups' own alpha, which is free.
    """
    panel = supported(start.structure, panel)[0]
    given = [reference.parameters for reference in references]
    old = {
        "reference alpha": [p.alpha for p in given],
        "reference beta": [p.beta[0] for p in given],
        "gamma": [p.gamma for p in given],
        "reference kappa": [p.kappa[0] for p in given],
    }
    ends = {name: np.cumsum([0, *map(len, parts)]) for name, parts in old.items()}
    firsts = np.array([ends[name] for name in ("reference beta", "reference kappa", "gamma")]).T
    rows = int(bands.widths.max())
    parts = [_reference_cells(reference, rows, firsts[r]) for r, reference in enumerate(references)]
    large = sum(part.deaths.size for part in parts)
    parts += [
        _group_cells(references[r], panel.group(g), years, bands, firsts[r])
        for g, r in enumerate(follows)
    ]
    cells = _Cells(
        *(np.hstack(columns) for columns in zip(*(vars(p).values() for p in parts), strict=True))
    )

    def padded(index: Ints) -> Ints:
        return np.append(np.zeros(large, dtype=np.int64), index)

    is_group = (np.arange(cells.deaths.size) >= large).astype(np.float64)
    terms = [
        Term({"reference alpha": cells.age[0]}, 1 - is_group),
        Term({"alpha": padded(panel.index("gx"))}, is_group),
        Term({"kappa": padded(panel.index("gt")), "beta": padded(panel.index("x"))}, is_group),
    ]
    for age, cohort, share in zip(cells.age, cells.cohort, cells.share, strict=True):
        terms.append(Term({"reference beta": age, "reference kappa": cells.year}, share))
        if given[0].gamma.size:
            terms.append(Term({"gamma": cohort}, share))

    of_groups = {
        **start.blocks,
        "alpha": start.blocks["alpha"] + _band_alphas(references, given, follows, bands),
    }
    blocks = {name: values.ravel() for name, values in of_groups.items()}
    blocks |= {name: np.concatenate(values) for name, values in old.items()}
    order = "alpha", "kappa", "beta", *old
    design = Design({name: blocks[name].size for name in order}, terms)
    held = _no_trends(references, ends["gamma"])
    best = design.fit(cells.deaths, cells.exposure, blocks, held, most_steps=_MOST_STEPS)

    split = (np.split(best.blocks[name], ends[name][1:-1]) for name in old)
    raw = [
        Parameters(alpha, beta[None], kappa[None], p.beta0, gamma)
        for p, alpha, beta, gamma, kappa in zip(given, *split, strict=True)
    ]
    of_groups = {
        name: best.blocks[name].reshape(values.shape) for name, values in of_groups.items()
    }
    of_groups["alpha"] = of_groups["alpha"] - _band_alphas(references, raw, follows, bands)
    identified = [
        identify(reference.scorer.structure, reference.scorer.grid, p).parameters
        for reference, p in zip(references, raw, strict=True)
    ]
    return identified, replace(start, blocks=of_groups, status=best.status)


def _reference_cells(reference: gapc.GapcEstimate, rows: int, firsts: Ints) -> _Cells:
    grid = gapc.add_half_deaths(reference.scorer.structure, reference.scorer.grid)[0]
    t, x = np.nonzero(grid.cells)
    born = grid.cohort_index[t, x] if grid.cohorts.size else 0 * t
    age, cohort = (np.tile(index, (rows, 1)) for index in (x + firsts[0], born + firsts[2]))
    share = np.eye(rows, 1) * np.ones(t.size)
    return _Cells(grid.deaths[t, x], grid.at_risk[t, x], age, t + firsts[1], cohort, share)


def _group_cells(
    reference: gapc.GapcEstimate, panel: Panel, years: Ints, bands: Bands, firsts: Ints
) -> _Cells:
    grid, (_, t, x) = reference.scorer.grid, np.nonzero(panel.cells)
    steps = np.arange(bands.widths.max())[:, None]
    ages = bands.ages[x] + np.minimum(steps, bands.widths[x] - 1)
    return _Cells(
        panel.deaths[panel.cells],
        panel.exposure[panel.cells],
        grid.labels.searchsorted(ages) + firsts[0],
        grid.years.searchsorted(years[t]) + firsts[1],
        grid.cohorts.searchsorted(years[t] - ages) + firsts[2],
        (steps < bands.widths[x]) / bands.widths[x],
    )


def _band_alphas(
    references: Sequence[gapc.GapcEstimate],
    parameters: Sequence[Parameters],
    follows: Sequence[int],
    bands: Bands,
) -> Floats:
    ages = np.arange(bands.ages[0], bands.last_age + 1)
    alphas = [
        p.alpha[reference.scorer.grid.labels.searchsorted(ages)]
        for reference, p in zip(references, parameters, strict=True)
    ]
    return bands.means(np.array(alphas))[list(follows), None]


def _no_trends(references: Sequence[gapc.GapcEstimate], ends: Ints) -> list[Constraint]:
    """The constraints that hold gamma's trend at zero, which cannot be applied afterwards."""
    held = []
    for r, reference in enumerate(references):
        if (cohorts := reference.scorer.grid.cohorts).size:
            weights, born = np.zeros(ends[-1]), cohorts - cohorts.mean()
            weights[ends[r] : ends[r + 1]] = born / (born @ born)
            held.append(Constraint({"gamma": weights}))
    return held
