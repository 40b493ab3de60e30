"""Whether a book's data can support an answer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.findings import Finding, doubtful, note
from xlmort.models.books import checks as book_checks
from xlmort.models.books.fitted import BookFit
from xlmort.studies.basis_risk.outcomes import SMOOTHED, Outcome

GOOD, WEAK, POOR = GRADES = "good", "weak", "poor"
SENTENCES = {
    GOOD: "The data can support this answer.",
    WEAK: "The data give this answer only weak support",
    POOR: "The data cannot support this answer",
}
_OFTEN = 0.05
_OVERDISPERSED, _NOT_LIVES = 2.0, 5.0
# A book whose mortality is outside these shares of the reference's can hardly be a part of it.
_LEVELS = 0.5, 2.0


@dataclass(frozen=True)
class Criterion:
    """One test of the data, with its value, its grade and its finding in words.

    It has a ``warning`` only if the fit's warnings do not already cover it.
    """

    check: str
    value: float
    grade: str
    finding: str
    warning: Finding | None = None


def verdict(outcomes: Sequence[Outcome], benchmark: BookFit) -> list[Criterion]:
    """Grade the data on each criterion. ``benchmark`` is the fit whose spread never changes."""
    window = benchmark.window
    lives, years = round(book_checks.effective_lives(window, 0)), int(window.weighted.sum())
    rule = book_checks.counting_rule(window)
    return [
        _amount("lives a year", lives, book_checks.ENOUGH_LIVES, book_checks.FEWEST_LIVES, rule),
        _amount("years of history", years, book_checks.ENOUGH_YEARS, book_checks.FEWEST_YEARS),
        _level(benchmark),
        _drift(benchmark),
        _dispersion(min(outcome.fit.dispersion for outcome in outcomes)),
        *(_reversion(outcome) for outcome in outcomes if outcome.fit.dynamics[0].radius >= 0),
        *(fault for outcome in outcomes if (fault := _fault(outcome.fit))),
        *_larger_than_its_reference(benchmark),
    ]


def in_a_sentence(criteria: Sequence[Criterion]) -> str:
    """The worst grade, and the checks that got it."""
    worst = max((criterion.grade for criterion in criteria), key=GRADES.index)
    checks = "; ".join(criterion.check for criterion in criteria if criterion.grade == worst)
    return SENTENCES[GOOD] if worst == GOOD else f"{SENTENCES[worst]} (see {checks})."


def _amount(check: str, value: int, enough: int, fewest: int, rule: str = "") -> Criterion:
    grade = GOOD if value >= enough else WEAK if value >= fewest else POOR
    words = f"{value:,}{rule}, where {enough:,} are wanted and under {fewest:,} are far too few."
    return Criterion(check, value, grade, words)


def _level(fit: BookFit) -> Criterion:
    grid = fit.spreads[0].grid
    odds = np.exp(grid.offset)
    expected = grid.at_risk * (odds / (1 + odds) if grid.link == "logit" else odds)
    level = float(grid.deaths.sum() / expected.sum())
    words = f"The book has {level:.0%} of the deaths that the reference's rates would give."
    if _LEVELS[0] <= level <= _LEVELS[1]:
        return Criterion("level", level, GOOD, words)
    return Criterion(
        "level", level, WEAK, words, doubtful(f"{words} The method takes the two to be alike.")
    )


def _drift(fit: BookFit) -> Criterion:
    """The slope of actual over expected deaths on the year, by weighted least squares."""
    from scipy.special import stdtrit

    window = fit.window
    actual, expected = (
        cells[0, window.weighted].sum(axis=1) for cells in (window.deaths, fit.diagnostics.expected)
    )
    years = window.weighted_years - np.average(window.weighted_years, weights=expected)
    excess, spread = actual / expected - actual.sum() / expected.sum(), expected @ years**2
    slope, freedom = float((expected * years) @ excess / spread), years.size - 2
    scatter = max(expected @ (excess - slope * years) ** 2 / freedom, 1e-12)
    margin = float(stdtrit(freedom, 0.975) * np.sqrt(scatter / spread))
    words = (
        f"The book's mortality moves by {slope:+.2%} a year against the reference's, give or take "
        f"{margin:.2%}."
    )
    if abs(slope) <= margin:
        return Criterion("drift", slope, GOOD, words)
    warning = doubtful(
        f"{words} So the two may be drifting apart, and a spread that reverts to its mean "
        "overstates the hedge's effectiveness. Try spread=random walk with drift."
    )
    return Criterion("drift", slope, WEAK, words, warning)


def _dispersion(dispersion: float) -> Criterion:
    words = f"{dispersion:.2f}, where 1 is the chance in counts of lives."
    if dispersion < SMOOTHED:
        words += " So the bootstrap draws new deaths, in place of resampling residuals."
    if dispersion <= _OVERDISPERSED:
        return Criterion("dispersion", dispersion, GOOD, words)
    warning = doubtful(
        f"The book's dispersion is {words} Deaths weighted by amounts, or one life counted several "
        "times, are not binomial, and the sampling risk is then understated. Use lives."
    )
    return Criterion(
        "dispersion", dispersion, POOR if dispersion > _NOT_LIVES else WEAK, words, warning
    )


def _fault(fit: BookFit) -> Criterion | None:
    if not fit.converged:
        return Criterion(f"fit, {fit.model}", np.nan, POOR, "The fit did not converge.")
    if fit.reference.incredible:
        words = "The reference's forecast is not credible. Try cohort_curve=period, or other years."
        return Criterion(f"forecast, {fit.model}", np.nan, POOR, words)
    return None


def _larger_than_its_reference(fit: BookFit) -> list[Criterion]:
    share = book_checks.share_of_reference(fit.window, 0, fit.reference.window, fit.matches[0])
    words = f"The book is {share:,.1f} times as large as the reference, which is taken as known."
    return (
        [Criterion("size of the reference", share, POOR, words)]
        if share > book_checks.WHOLE
        else []
    )


def _reversion(outcome: Outcome) -> Criterion:
    radius, model = outcome.fit.dynamics[0].radius, outcome.fit.model
    count, total = outcome.future.rescaled, outcome.replicates
    words = (
        f"The spectral radius is {radius:.2f}, and must be under 1. It reached 1 in {count:,} of "
        f"{total:,} refits."
    )
    often = count > _OFTEN * total
    warning = note(
        f"Under {model}, the spread had to be made to revert in {count:,} of {total:,} refits."
    )
    grade = POOR if radius >= 1 else WEAK if often else GOOD
    return Criterion(f"stationarity, {model}", radius, grade, words, warning if often else None)
