"""Forces of mortality at exact ages, such as those of the Danish FSA's benchmark.

A Basis holds one force over the whole year of age from x to x + 1. From a table of the force at
exact ages, that is the mean of mu(x) and mu(x + 1). To hold mu(x) itself would treat every life as
half a year younger than it is.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from xlmort.data.intake.labels import subjects_of
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import words
from xlmort.projection.rate_tables import RateTable

BENCHMARK = "the Danish FSA's benchmark"
_BENCHMARK_LAST_AGE = 110
_DANISH_SEXES = {("kvinder",), ("maend",)}
_NAMES_THE_BENCHMARK = re.compile(
    r"finanstilsyn|\b(danish|dk) fsa\b|levetids ?benchmark"
    r"|^(?=.*\bbenchmark)(?=.*(\bdoe?delighed|levetid|\bdanish\b|\bdenmark\b|\bfsa\b))"
)
_SAYS_EXACT_AGES = re.compile(
    r"\b(exact (integer )?ages?|ages? (basis )?exacts?|eksakte? ald(er|re)|exakte[mns]? alter)\b"
)
# A life table's central rates stand beside exact ages, but hold over the whole year of age.
_SAYS_CENTRAL_RATES = re.compile(r"\b(n? ?m ?x|central\w*|death rates?)\b")


def _any_says(pattern: re.Pattern[str], texts: Sequence[str]) -> bool:
    return any(pattern.search(" ".join(words(text))) for text in texts)


def suggests_benchmark(texts: Sequence[str]) -> bool:
    """Whether titles, headings or names mention the benchmark, or head the sexes as it does."""
    if _any_says(_NAMES_THE_BENCHMARK, texts):
        return True
    danish = any(words(text) in _DANISH_SEXES for text in texts)
    return danish and not _any_says(_SAYS_CENTRAL_RATES, texts)


def is_benchmark(table: RateTable, texts: Sequence[str]) -> bool:
    """Whether a table of mortality or of improvements is labelled and shaped as the benchmark is.

    Its files say nothing of what they are. They have Danish headings, and smooth rates to age 110.
    """
    return table.ages[-1] == _BENCHMARK_LAST_AGE and _may_be_benchmark(table, texts)


def _may_be_benchmark(table: RateTable, texts: Sequence[str]) -> bool:
    if table.ages[-1] > _BENCHMARK_LAST_AGE or not suggests_benchmark(texts):
        return False
    if table.what == "improvements":
        return True
    old = table.values[:, table.ages >= 60]
    return old.shape[1] > 1 and bool((old[:, 1:] > 0.97 * old[:, :-1]).all() and (old < 1).all())


def at_exact_ages(
    table: RateTable, texts: tuple[str, ...], stated: bool | None
) -> tuple[bool, list[Finding]]:
    """Whether a table's forces are at exact ages, and what to say of that.

    ``texts`` are its titles, headings and names, and ``stated`` is the option exact_ages.
    """
    if table.what != "mu":
        if stated:
            raise InputError(
                f"exact_ages is for forces of mortality, but this table is given as {table.what}. "
                "Give it as mu, or leave the option out."
            )
        return False, _doubts_of_q(table, texts) if stated is None else []
    how = "The rate over each year of age is the mean of those at its two ends."
    if stated is not None:
        return stated, [note(f"The forces are at exact ages. {how}")] if stated else []
    otherwise = "If they hold over whole years of age, set the option exact_ages=no."
    if is_benchmark(table, texts):
        reading = f"This is read as {BENCHMARK}, which gives forces, mu, at exact ages."
        return True, [note(f"{reading} {how} {otherwise}")]
    if _any_says(_SAYS_EXACT_AGES, texts) and not _any_says(_SAYS_CENTRAL_RATES, texts):
        return True, [note(f"The table says that its forces are at exact ages. {how} {otherwise}")]
    if _may_be_benchmark(table, texts):
        return False, [
            doubtful(
                f"This may be a part of {BENCHMARK}, whose forces are at exact ages. If so, life "
                "expectancy is half a year too high. Set the option exact_ages=yes or "
                "exact_ages=no."
            )
        ]
    return False, []


def _doubts_of_q(table: RateTable, texts: tuple[str, ...]) -> list[Finding]:
    says_q = any("q" in subjects_of(text).get("measure", ()) for text in texts)
    if table.what != "q" or says_q or not is_benchmark(table, texts):
        return []
    return [
        doubtful(
            f"This table is taken as q, but it looks like {BENCHMARK}, which gives forces at exact "
            "ages. If it is that, give it as mu. If not, set the option exact_ages=no."
        )
    ]


def over_years_of_age(table: RateTable) -> RateTable:
    """The mean of the values at each age and the next.

    The last age has no next. It keeps its own value in a scale, and from age 110, as the benchmark
    does. In a shorter table of mortality it is left to the closing rule.
    """
    values = table.values.copy()
    values[:, :-1] = (values[:, :-1] + values[:, 1:]) / 2
    if table.what == "mu" and table.ages.size > 1 and table.ages[-1] < _BENCHMARK_LAST_AGE:
        return replace(table, ages=table.ages[:-1], values=values[:, :-1])
    return replace(table, values=values)
