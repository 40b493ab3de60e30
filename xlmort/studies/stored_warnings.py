"""Warnings as stored files hold them, with their severities and codes.

Files from before warnings had a severity hold their text alone. The tables here restore it from
that text. They describe wording that was released, so they are frozen: a later change to a
warning's words or severity needs no change here.
"""

from collections.abc import Iterable, Sequence

from xlmort.findings import (
    CLOSING_RULE,
    LEFT_OUT,
    NOT_CONVERGED,
    NOT_CREDIBLE,
    Finding,
    Severity,
    graded,
)

# The first phrase that a warning holds decides. One that holds none is doubtful.
_RELEASED_PHRASES: tuple[tuple[Severity, str, tuple[str, ...]], ...] = (
    (Severity.UNUSABLE, NOT_CONVERGED, ("DID NOT CONVERGE",)),
    (Severity.UNUSABLE, NOT_CREDIBLE, ("NOT CREDIBLE",)),
    (Severity.DOUBTFUL, NOT_CREDIBLE, ("not credible",)),
    (
        Severity.NOTE,
        CLOSING_RULE,
        (
            " are filled by ",
            " is held at all later ages",
            "log q is a quadratic that reaches",
            "The law itself gives ages",
        ),
    ),
    (
        Severity.NOTE,
        LEFT_OUT,
        (
            "these columns are not used",
            "taken for totals, headings or notes",
            "are not used, as that is no",
            "the row for those born within the year is not used",
            "is taken for the sum of the others",
            "of unknown age are left out",
            "have no match and are left out",
            "Samples never reach a real result",
            "takes no reference, so it is not used",
        ),
    ),
    (
        Severity.NOTE,
        "",
        (
            # Data, members and curves
            "; others go further.",
            "so only what they share is kept",
            "is taken as its first year",
            "differ in their ages. Both are taken in",
            "The single ages of ",
            "end before the headings do",
            "still held sample data: left out",
            "Each age is put in the year of birth plus that age",
            "the members' groups do not change their mortality",
            "its last forward rate holds after that",
            # Given and published tables
            "This table is select for",
            "cohorts meet that year's rates afterwards",
            "improve as the nearest age that has an improvement",
            "hold in all later years",
            "is read as a force, mu, and not as q",
            "Its improvements were not given",
            "is taken from the file's name",
            " rule gives one.",
            "and serve only them",
            "so the table is of",
            "the open group starts at",
            # Any model
            " asked for, ",
            "The age bands that start within the ages asked for",
            "so the logit link gives them no weight",
            "Each rate at the fitted ages is at its own",
            "Each age has the rate of its age band",
            "The filtered jump-off is for the random walk",
            "A rate of zero has no log",
            "sums to almost nothing",
            "Forecast as published, ",
            # SAINT
            "is measured against the reference's central forecast",
            "Its spread is forecast from then",
            "is tied to the spread at the nearest of those",
            "too few deaths to estimate the spread year by year",
            "The spread rests on only",
            "so the baseline has one slope, not two",
            "from the baseline, so the trend has none",
            "have no reference, and are left out",
            "The original SAINT trend is deterministic",
            "Background mortality is estimated at zero",
            "is estimated at zero, so rates do not level off",
            "is erratic: its log moves by",
            "show no pull towards each other",
            # Other models
            "With no clip the youngest cohort",
            "take their spread from their neighbours",
            "so its spread there is carried over",
            "so the log rate is filled in",
            "so its rates level off in the end",
            "is fitted exactly. It says nothing about the trend",
            "so each cohort is taken as the year less the age",
            "so a random walk with drift takes its place",
            "and leaves out those above",
            "has no other group to be set against",
            "each group's ratio to the reference fades",
            "The table caps the rate there",
            "so the forecast imposes what the data contradict",
            "and forecast from there",
            "All populations are fitted at ages",
            "The SVD treats all cells",
            "have no weight and so no parameters",
            "xc runs to its limit",
            "Each period index has an ARIMA of its own",
            "so near 1 that its constant is barely determined",
            "is taken as known, with no uncertainty of its own",
            "Forecasts and values use single ages",
            "its intervals for the gaps between groups",
            "the rates of groups cross",
            "is common to all the groups",
            "hardly reverts in the data",
            "An index with an ARIMA of its own",
            "The deaths stray from the law",
            "It has no standard error there",
            "There is no forecast of improvement",
            "has no yearly level to filter",
            "C-STAD has no shocks by calendar year",
            "are past their modal age",
            "leaves a step at its last age",
            "curve of deaths is only a straight line",
            "are left out, as the trend is fitted to none",
            "The filtered jump-off applies to the reference",
            # The annual update
            "There is no reference population",
            "History is revised in",
            "There is no new year",
            "this is more than a one-year VaR",
            "Settings have changed since the sign-off",
            "so the next step that can includes it",
            "so a later step includes it",
            "There is no figure for",
            "Lee-Carter is not shown beside the fan",
            "The last sign-off was of sample data",
        ),
    ),
)


def grades(warnings: Iterable[str]) -> list[tuple[str, str]]:
    """The severity and the code of each warning, to store beside its text."""
    return [(finding.severity.value, finding.code) for finding in graded(warnings)]


def restored(texts: Iterable[str], stored: Sequence[Sequence[str]] | None) -> tuple[Finding, ...]:
    """Findings from their texts and their stored grades or, if there are none, their wording."""
    if stored is None:
        return tuple(map(_from_wording, texts))
    pairs = zip(texts, stored, strict=True)
    return tuple(Finding(text, severity, code) for text, (severity, code) in pairs)


def _from_wording(text: str) -> Finding:
    for severity, code, phrases in _RELEASED_PHRASES:
        if any(phrase in text for phrase in phrases):
            return Finding(text, severity, code)
    return Finding(text, Severity.DOUBTFUL)
