"""The model of each population's rates, from which its period indices come."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.models.engine import Constraint, Design, Term
from xlmort.models.factor_model.populations import shared_out
from xlmort.models.forecasting.factors import Factors, PopulationSets, worst_status
from xlmort.models.gapc import checks
from xlmort.models.gapc.constraints import identify
from xlmort.models.gapc.estimation import GapcEstimate, add_half_deaths, re_estimate
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.gapc.scoring import Scorer
from xlmort.models.gapc.structure import FREE, LINEAR, ONE, GapcStructure
from xlmort.models.window import Window
from xlmort.timeseries.vecm.series import IDENTIFIED, OWN_SCALE, SHARED_SCALE


@dataclass(frozen=True)
class Base:
    """The model that each population is fitted by.

    ``link`` is its default link, and ``origin`` says what is arbitrary in its indices.
    """

    structure: GapcStructure
    link: str
    origin: str
    constraints: str


_LEE_CARTER = GapcStructure("Lee-Carter", True, (FREE,))
_SUMS = "sum beta1 = 1; sum kappa1 = 0"
BASES = {
    "lc": Base(_LEE_CARTER, "log", OWN_SCALE, _SUMS),
    "common-age-effect": Base(
        replace(_LEE_CARTER, name="Lee-Carter with one beta"), "log", SHARED_SCALE, _SUMS
    ),
    "cbd": Base(GapcStructure("CBD", False, (ONE, LINEAR)), "logit", IDENTIFIED, "none needed"),
}


def factors_of(
    base: Base, link: str, sets: PopulationSets, window: Window, like: Factors | None
) -> Factors:
    """Fit each population by itself, and then each set together if its members share beta."""
    structure, strata = base.structure, window.data.strata
    terms, estimates = len(structure.period), []
    for i in range(len(strata)):
        grid = Grid.of(structure, window, i, link, None)
        near = None if like is None else _parameters(like, i, grid.blank(structure))
        if near and base.origin == SHARED_SCALE:
            # Only a start for the joint fit, which has a good one already.
            estimates.append(
                GapcEstimate(
                    Scorer(structure, grid), identify(structure, grid, near, near), "flat", {}
                )
            )
        else:
            estimates.append(re_estimate(Scorer(structure, grid), grid, near))
    ages, years = window.ages.size, window.weighted_years.size
    if base.origin == SHARED_SCALE:
        for members in sets:
            joint = _with_one_beta([estimates[i] for i in members], like is not None)
            for i, estimate in zip(members, joint, strict=True):
                estimates[i] = estimate
        counts = shared_out(sets, ages - 1, ages + years - 1)
    else:
        counts = (2 * ages + years - 2 if structure.static else terms * years,) * len(strata)

    notes = [] if like else checks.model_findings(structure, window)
    for i, estimate in enumerate([] if like else estimates):
        # The fit as a whole says whether it converged.
        notes += checks.stratum_findings(replace(estimate, status="converged"), window, i, 0)
    parameters = [estimate.parameters for estimate in estimates]
    return Factors(
        window.weighted_years,
        np.array([fitted.alpha for fitted in parameters]),
        np.array([fitted.beta for fitted in parameters]),
        np.arange(len(strata) * terms).reshape(-1, terms),
        np.vstack([fitted.kappa for fitted in parameters]).T,
        [f"kappa{j + 1} ({stratum})" for stratum in strata for j in range(terms)],
        [(f"beta{j + 1}" if structure.static else "", f"kappa{j + 1}") for j in range(terms)],
        counts,
        "alpha" if structure.static else "",
        worst_status(estimate.status for estimate in estimates),
        tuple(notes),
    )


def _parameters(factors: Factors, i: int, blank: Parameters) -> Parameters:
    """One stratum's parameters from an earlier fit, for a refit to start from."""
    return replace(
        blank,
        alpha=factors.static[i].copy(),
        beta=factors.loadings[i].copy(),
        kappa=factors.indices[:, factors.uses[i]].T.copy(),
    )


def _with_one_beta(starts: Sequence[GapcEstimate], keep_scale: bool) -> list[GapcEstimate]:
    """Fit alpha(i, x) + beta(x) kappa(i, t) (Zhou et al., 2014), starting from separate fits."""
    structure = starts[0].scorer.structure
    grids, helped = zip(*(add_half_deaths(structure, s.scorer.grid) for s in starts), strict=True)
    deaths, at_risk = (
        np.array([getattr(g, name) for g in grids]) for name in ("deaths", "at_risk")
    )
    count, years, ages = deaths.shape
    i, t, x = np.nonzero(at_risk > 0)
    design = Design(
        {"alpha": count * ages, "beta": ages, "kappa": count * years},
        [Term({"alpha": i * ages + x}), Term({"beta": x, "kappa": i * years + t})],
        grids[0].link,
    )
    # The population with the most deaths has the best beta to start from.
    beta = starts[int(deaths.sum(axis=(1, 2)).argmax())].parameters.beta[0]
    weighted = beta * deaths.sum(axis=(0, 1))
    separate = [start.parameters for start in starts]
    start = {
        "alpha": np.concatenate([p.alpha for p in separate]),
        "beta": beta,
        "kappa": np.concatenate([p.kappa[0] * (p.beta[0] @ weighted) for p in separate]),
    }
    start["kappa"] /= beta @ weighted
    constraints = [Constraint({"beta": weighted / (beta @ weighted)}, 1.0)]
    constraints += [Constraint({"kappa": row}) for row in np.repeat(np.eye(count), years, axis=1)]
    solution = design.fit(deaths[i, t, x], at_risk[i, t, x], start, constraints)
    alphas, kappas = (solution.blocks[name].reshape(count, -1) for name in ("alpha", "kappa"))
    estimates = []
    for first, alpha, kappa, half_deaths in zip(starts, alphas, kappas, helped, strict=True):
        p = first.parameters
        raw = Parameters(alpha, solution.blocks["beta"][None], kappa[None], p.beta0, p.gamma)
        identified = identify(structure, first.scorer.grid, raw, p if keep_scale else None)
        estimates.append(GapcEstimate(first.scorer, identified, solution.status, half_deaths))
    return estimates
