"""The warnings about the estimation of an age-period-cohort model."""

import numpy as np

from xlmort.data.checks import name_cells
from xlmort.findings import NOT_CONVERGED, Finding, doubtful, note, unusable
from xlmort.models.gapc.estimation import HIGHEST_PIVOT, GapcEstimate
from xlmort.models.gapc.free_trend import slope_of
from xlmort.models.gapc.structure import GapcStructure
from xlmort.models.gapc.svd import empty_cells
from xlmort.models.weights import PENSION_AGE
from xlmort.models.window import Window
from xlmort.names import counted, runs

_FEW_DEATHS = 10


def failure(estimate: GapcEstimate, window: Window, stratum: int) -> Finding:
    """The warning for a stratum that did not converge, with what to try instead."""
    structure = estimate.scorer.structure
    if structure.by_svd:
        remedy = "the fit by likelihood"
    elif structure.modulated or structure.free_trend:
        remedy = "RH with its default options, or a higher first age"
    else:
        remedy = "a simpler model, or ages with more deaths"
    return unusable(
        f"{structure.name} DID NOT CONVERGE on {window.data.name} ({window.data.strata[stratum]}), "
        f"ages {window.data.age_range}, {runs(window.years)}, so nothing is forecast or valued "
        f"from it. Try {remedy}.",
        NOT_CONVERGED,
    )


def model_findings(structure: GapcStructure, window: Window) -> list[Finding]:
    """The warnings that hold for every stratum."""
    notes = []
    if not (structure.static or structure.free_terms) and window.ages[0] < PENSION_AGE:
        notes.append(
            doubtful(
                f"{structure.name} has no alpha to follow the curve of mortality, so it suits "
                f"pension ages only. These start at {window.ages[0]}; fit from {PENSION_AGE} or "
                "later."
            )
        )
    if structure.cohort and window.exposure[:, -1, 0].any():
        notes.append(
            note(
                "With no clip the youngest cohort is fitted exactly from one cell, and its "
                "forecast starts from that noise."
            )
        )
    return notes


def stratum_findings(
    estimate: GapcEstimate, window: Window, stratum: int, redundant: int
) -> list[Finding]:
    """One stratum's warnings. The data leave ``redundant`` of its parameters undetermined."""
    structure, grid = estimate.scorer.structure, estimate.scorer.grid
    whose = f"{window.data.name} ({window.data.strata[stratum]})"
    notes = []
    if estimate.status == "failed":
        notes.append(failure(estimate, window, stratum))
    elif estimate.status == "flat":
        notes.append(
            unusable(
                f"{structure.name} DID NOT CONVERGE on {whose}, though its likelihood had all but "
                "stopped rising. The fitted rates are usable; the parameters, and so the forecast, "
                "are poorly determined.",
                NOT_CONVERGED,
            )
        )
    notes += [
        doubtful(
            f"In {whose}, the {axis} {runs(labels)} have no deaths, or too few for a finite "
            "estimate. Half a death is spread over each, so their rates are guesses. Fit a "
            f"narrower range, use {'a larger clip' if axis == 'cohorts' else 'age bands'} or pool "
            "more data."
        )
        for axis, labels in estimate.helped.items()
    ]
    if structure.by_svd and (empty := empty_cells(grid)).any():
        cells = np.zeros(window.deaths.shape, dtype=np.bool_)
        cells[stratum][np.ix_(grid.rows, grid.columns)] = empty
        notes.append(
            note(
                f"A rate of zero has no log, so half a death stands in for none in "
                f"{counted(int(empty.sum()), 'cell')}: {name_cells(window.data, cells, 10)}. The "
                "fit by likelihood needs no such device."
            )
        )
    if structure.by_svd and np.unique(grid.weights[grid.cells]).size > 1:
        notes.append(note("The SVD treats all cells with any weight alike."))
    thin = grid.labels[window.deaths[stratum].sum(axis=0)[grid.columns] < _FEW_DEATHS]
    if (structure.free_terms or structure.modulated) and thin.size:
        notes.append(
            doubtful(
                f"In {whose}, ages {runs(thin)} each have under {_FEW_DEATHS} deaths, too few to "
                "support a trend of their own. Their fitted and forecast rates can be far out."
            )
        )
    if grid.labels.size < window.ages.size:
        notes.append(
            note(
                f"In {whose}, ages {runs(np.setdiff1d(window.ages, grid.labels))} have no weight "
                "and so no parameters. Their rates come from the nearest ages that do."
            )
        )
    notes += [
        note(
            f"In {whose}, {rule[5:-5]} has both signs and sums to almost nothing, so it is scaled "
            f"by {rule}."
        )
        for rule in estimate.identified.constraints
        if "|" in rule
    ]
    if (left := redundant - estimate.identified.count) > 0:
        notes.append(
            doubtful(
                f"In {whose}, the data and the constraints leave {counted(left, 'parameter')} of "
                f"{structure.name} undetermined. The fitted rates do not depend on that, but the "
                "forecast may. Drop a term, or any ages and years that have few cells."
            )
        )
    return notes + _cohort_findings(estimate, whose)


def cohort_slopes(estimate: GapcEstimate) -> tuple[float, float]:
    """The yearly change in mean eta that comes from gamma's trend, and that from all terms."""
    p, grid = estimate.parameters, estimate.scorer.grid
    slope = slope_of(grid.cohorts, p.gamma) * float(p.beta0.mean())
    return slope, slope + slope_of(grid.years, p.beta.mean(axis=1) @ p.kappa)


def _cohort_findings(estimate: GapcEstimate, whose: str) -> list[Finding]:
    structure, last_age = estimate.scorer.structure, estimate.scorer.grid.ages[-1]
    if structure.has_valley and structure.free_trend:
        slope, whole = cohort_slopes(estimate)
        if abs(slope) > abs(whole):
            return [
                doubtful(
                    f"In {whose}, gamma has a trend of {slope:+.1%} a year, steeper than the whole "
                    f"change in mortality, {whole:+.1%}, and kappa cancels it. Such parameters "
                    "cannot be read or sensibly forecast: use cohort_trend=zero."
                )
            ]
    pivot = structure.cohort.age if structure.cohort and structure.estimates_pivot else None
    if pivot and not last_age + 1.01 < pivot < HIGHEST_PIVOT - 1:
        return [
            note(f"In {whose}, xc runs to its limit, {pivot:.0f}: the data do not determine it.")
        ]
    return []
