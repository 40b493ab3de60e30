"""The warnings about an estimated VECM, and the sentence that says what it shows."""

import numpy as np

from xlmort.findings import NOT_CREDIBLE, Finding, doubtful, note, worst_first
from xlmort.names import counted, runs
from xlmort.timeseries.var import half_life
from xlmort.timeseries.vecm.choices import Choices
from xlmort.timeseries.vecm.diagnostics import residual_tests, restriction_test
from xlmort.timeseries.vecm.estimation import VecmEstimate
from xlmort.timeseries.vecm.rank import ChiSquared, rank_found, small_sample_factor
from xlmort.timeseries.vecm.series import IDENTIFIED, OWN_SCALE

_FEW_ROWS = 30
_RESIDUALS_FAIL = 0.01


def rank_tests_apply(estimate: VecmEstimate) -> bool:
    """Whether the rank tests have a meaning.

    They have none in a model with no constant, if the zero of the series is set by a constraint.
    """
    return estimate.model.case.name != "NONE" or estimate.regression.series.origin == IDENTIFIED


def reading(estimate: VecmEstimate, choices: Choices) -> str:
    """One sentence on how many long-run relations there are, and which series adjust to them.

    The share of the gap that a series closes is -alpha beta, which no scaling of the series
    changes.
    """
    model, names = estimate.model, estimate.regression.series.names
    if not model.rank:
        return "No long-run relation: nothing holds the series together."
    tested_rank = rank_found(estimate.regression, choices.test, choices.significance)
    count = "One long-run relation" if model.rank == 1 else f"{model.rank} long-run relations"
    if tested_rank != model.rank:
        count += f" (imposed; the {choices.test} test finds {tested_rank})"
    if model.long_run is None:
        return f"{count}, but the series move away from equilibrium, not towards it."
    if model.rank > 1 or len(model.gamma):
        return f"{count}; the slowest deviation halves in {half_life(model.persistence):.1f} years."
    errors, parts, unresponsive = estimate.standard_errors()["alpha"][:, 0], [count], []
    for name, alpha, beta, error in zip(
        names, model.alpha[:, 0], model.beta[:, 0], errors, strict=False
    ):
        if not error or ChiSquared.of((alpha / error) ** 2, 1).p_value >= choices.significance:
            unresponsive.append(name)
        elif not beta:
            parts.append(f"{name} reacts to the gap but is no part of it")
        elif alpha * beta < 0:
            parts.append(f"{name} closes {abs(alpha * beta):.0%} of the gap each year")
        else:
            parts.append(f"{name} adds {abs(alpha * beta):.0%} to the gap each year")
    if len(unresponsive) == len(names):
        return (
            f"{count}; a deviation halves in {half_life(model.persistence):.1f} years, but the "
            "data do not show which series adjusts."
        )
    if unresponsive:
        verb = "shows" if len(unresponsive) == 1 else "show"
        parts.append(f"{', '.join(unresponsive)} {verb} no significant reaction")
    return "; ".join(parts) + "."


def vecm_findings(estimate: VecmEstimate, choices: Choices) -> list[Finding]:
    """The warnings about an estimate, with the most serious first."""
    model, series, notes = estimate.model, estimate.regression.series, []
    if model.long_run is None:
        notes.append(
            doubtful(
                f"The model is not stable: its largest root is {model.persistence:.4f}, so "
                "deviations grow instead of fading, and the forecast diverges. There is no "
                "equilibrium or half-life. Use a lower rank, another case or more years.",
                NOT_CREDIBLE,
            )
        )
    if model.case.name == "QT":
        notes.append(
            note(
                "In case QT the annual drift itself changes without limit, so do not forecast far."
            )
        )
    elif not model.case.free or (model.rank == model.size and not model.case.inside):
        cause = f"At rank {model.rank} in case" if model.case.free else "In case"
        notes.append(
            doubtful(
                f"{cause} {model.case.name} the series have no drift, so any trend in the data "
                "stops in the forecast."
            )
        )
    test = restriction_test(estimate)
    if test.p_value < choices.significance:
        notes.append(
            doubtful(
                f"The data reject the restrictions ({test.statistic:.2f} on {test.df} degrees of "
                f"freedom, p = {test.p_value:.3f}), which are imposed all the same."
            )
        )
    if rank_tests_apply(estimate):
        notes += _rank_findings(estimate, choices)
    else:
        notes.append(
            note("With no constant, the rank statistics only reflect the indices' constraints.")
        )
    tests = residual_tests(estimate)
    failed = [name for name, test in tests.items() if test.p_value < _RESIDUALS_FAIL]
    if any(name.startswith("autocorrelation") for name in failed):
        notes.append(
            note("The residuals are autocorrelated, which distorts the tests. Try more lags.")
        )
    if "normality" in failed:
        worst = np.abs(estimate.residuals / np.sqrt(np.diag(model.sigma))).max(axis=1).argmax()
        notes.append(
            note(
                "The residuals are not normal, as the tests and intervals assume. The largest is "
                f"in {estimate.regression.years[worst]}."
            )
        )
    if series.gaps.size:
        notes.append(
            note(
                f"The changes into and out of {runs(series.gaps)} are left out of the tests and "
                "the relations. The drift counts the change across them."
            )
        )
    return list(worst_first(notes))


def _rank_findings(estimate: VecmEstimate, choices: Choices) -> list[Finding]:
    """Warnings that the rank differs from the test's, or that the test cannot be trusted."""
    regression, rank, notes = estimate.regression, estimate.model.rank, []
    factor, test = small_sample_factor(regression), choices.test
    tested_rank, scaled = (
        rank_found(regression, test, choices.significance, f) for f in (1.0, factor)
    )
    if tested_rank != rank:
        text = (
            f"The rank is set to {rank}, but the {test} test at "
            f"{100 * choices.significance:g}% finds {tested_rank}."
        )
        if tested_rank < rank:
            text += " The data do not show so close a tie, and a forecast only assumes it."
        notes.append(note(text))
    if tested_rank and (
        scaled < min(tested_rank, rank) or factor < 0.9 or regression.case.name == "QT"
    ):
        notes.append(
            note(
                f"With {regression.size} series, {regression.series.years.size} years and case "
                f"{regression.case.name}, the rank test finds false relations more often than its "
                f"level says. Scaled for the sample's size, it finds {scaled}; vecm's replicates "
                "give a bootstrap p-value."
            )
        )
    if regression.rows < _FEW_ROWS:
        notes.append(
            doubtful(
                f"The model rests on only {counted(regression.rows, 'annual change')}, and a "
                "long-run relation takes decades to show. Its tests and its speed of correction "
                "are unreliable."
            )
        )
    return notes


def scale_line(estimate: VecmEstimate) -> dict[str, str]:
    """The summary's line on which coefficients only reflect the constraints, if any do."""
    origin = estimate.regression.series.origin
    if origin == IDENTIFIED:
        return {}
    ratios = ", the ratios within alpha and beta," if origin == OWN_SCALE else ""
    return {"set by the constraints": f"the drift's size{ratios} and the equilibrium level"}
