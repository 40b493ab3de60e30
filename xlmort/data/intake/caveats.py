"""Heeding or refusing what the text around a table says of its numbers.

The text is whatever a reader did not use as a heading: titles, lines of units, footnotes, sheets of
notes, the contents of unused columns, and the user's headings that the option columns renamed.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from xlmort.data.intake.account import shortened
from xlmort.data.intake.cubes import Cube
from xlmort.data.intake.facts import AT_RISK, COUNTS, RATES
from xlmort.data.intake.labels import subjects_of
from xlmort.data.intake.leftovers import Line
from xlmort.data.intake.options import (
    DEATHS_UNITS,
    EXPOSURE_UNITS,
    IN_A_YEAR,
    INITIAL,
    Options,
)
from xlmort.data.intake.suggestions import Hint, Suggestion, suggested
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import plain

# A longer sentence is about the numbers only if it names what they are.
_SHORT = 12
_MONEY = re.compile(
    r"[£€$]|\b(?:pensions?|salar\w+|annuit\w+|amounts?|paid|payable|payments?|premiums?)\b"
)
_TIMETABLE = re.compile(
    r"^\W*(?:source|quelle|kilde|kalla|bron|fuente|fonte)\b|\b(?:updated?|published|released?|"
    r"report\w*|review|extract\w*|returns?|supplied|received|calculated|computed)\b"
)
_IN_YEARS = re.compile(
    r"(?<!not )\b(?:in|person|life)[ -]years\b|\bconverted\b.*to years\b|\bdivided by\b"
    r"|(?<!not )\bannuali[sz]"
)
# "12 months to June", "week 52" and "the first day of the quarter" are dates, and no units.
_BEFORE_A_DATE = (
    r"(?:\d|\b(?:the|first|last|next|this|each|by|end of|twelve|three|few|recent))[ -]?"
)
_AFTER_A_DATE = r"(?<!s)(?<!ly)[ -](?:end\b|\d)"
_BEFORE_A_UNIT = r"\b(?:in|i|en|per|pro|par|por|units?\W*|number of|person|member|life|policy)[ -]"
_FIGURES = (
    r"(?:figures|values|numbers|data|basis|expos\w+|etr|headcounts?|rates?|probabilit\w+|q ?x?|"
    r"mortalit\w+|decrements?|tables?|taux|tass[io]|tasas?|\w*werte|\w*wahrscheinlichkeit\w*)"
)
_NEGATION = re.compile(r"\b(?:not|no|excl\w*|except|without|than|from|converted|ikke|ohne|hors)\b")
_CALENDAR = re.compile(r"calendar|kalender|\bperiod\b|year of death")
_LOOSE_COHORT = re.compile(r"cohorte?s?|kohorte|generation(?:s|al)?")
# Nobody born after this year has reached the ages that a table of pensioners holds.
_LATEST_BIRTH, _LATEST_OBSERVED = 1990, 2035


def heeded(cube: Cube, lines: Sequence[Line], options: Options) -> Cube:
    """The cube in deaths, years of exposure or yearly rates, unless the text leaves a doubt."""
    lines = [line for line in dict.fromkeys(lines) if _is_about(line, cube)]
    measure = cube.facts.measure
    if measure in COUNTS:
        cube = _in_whole_units(cube, lines, options)
    elif measure in (*RATES, "improvements", None):
        _refuse_scale(cube, lines, options)
        cube = _yearly(cube, lines, options)
    if measure in ("exposure", "at risk") and options.exposure_type is None:
        cube = _central_or_initial(cube, lines)
    if measure != "improvements" and options.cohort is None and not cube.facts.by_cohort:
        cube = _by_birth_or_calendar(cube, lines)
    doubts = _age_basis(lines) + (_not_counts_of_lives(lines) if measure == "deaths" else [])
    return replace(cube, warnings=(*cube.warnings, *doubts))


@lru_cache(4096)
def _measures_named(text: str) -> frozenset[str]:
    return frozenset(subjects_of(text).get("measure", ()))


def _family(measure: str | None) -> Sequence[str | None]:
    """The measures that a line about this one may name. One about rates may speak of deaths."""
    if measure in COUNTS:
        return AT_RISK if measure in AT_RISK else [measure]
    return (*RATES, "deaths")


def _is_about(line: Line, cube: Cube) -> bool:
    """Whether a line may be about the cube's numbers.

    One that names measures is about those alone.
    """
    named = _measures_named(line.text)
    if cube.facts.measure == "improvements" or suggested(line.text, Hint.AGE_BASIS, Hint.COHORT):
        return True
    if named:
        return bool(named & {cube.facts.measure, *_family(cube.facts.measure)})
    return len(line.text.split()) <= _SHORT or _is_title(line, cube)


def _is_title(line: Line, cube: Cube) -> bool:
    return line.text in cube.facts.titles


def _says(line: Line) -> str:
    where = f"the column {line.column!r} of {line.place}" if line.column else line.place
    return f"{where} says {shortened(line.text)!r}"


def _units(lines: Sequence[Line], *kinds: Hint) -> Iterator[tuple[Line, Suggestion]]:
    """The hints that may be of the numbers' own unit, and not of money, a date or a timetable."""
    for line in lines:
        hints = suggested(line.text, *kinds)
        text = plain(f"{line.column} {line.text}").replace("_", " ").strip() if hints else ""
        if _MONEY.search(text) and not _measures_named(line.text):
            continue
        for hint in hints:
            if hint.kind != Hint.PERIOD or _is_unit_of_time(hint.words, text, line):
                yield line, hint


def _is_unit_of_time(period: str, text: str, line: Line) -> bool:
    """Whether a word such as "months" may be the numbers' unit. Most everyday uses are not.

    It is if it stands as a unit does, as in "per month" or "monthly rates", or is a bare plural.
    Otherwise its line must speak of the numbers, or of almost nothing else.
    """
    word = re.escape(period)
    if _IN_YEARS.search(text) or re.fullmatch(r"(?:\d|six|four).*s", period):
        return False
    if re.search(rf"{_BEFORE_A_UNIT}{word}(?!{_AFTER_A_DATE})|\({word}\)", text):
        return True
    if re.search(rf"\b(?:1|one)[ -]{word} (?:death )?{_FIGURES}\b", text):
        return True
    if re.search(rf"{_BEFORE_A_DATE}{word}|{word}(?:{_AFTER_A_DATE}| (?:{_MONEY.pattern}))", text):
        return False
    if _TIMETABLE.search(text):
        return bool(re.search(rf"{word} (?:death )?(?:expos|rates|probabilit|q ?x)", text))
    return bool(
        period.endswith("s")
        or _measures_named(line.text)
        or re.search(rf"\b{_FIGURES}\b|person", text)
        or len(re.findall(r"[a-z]{3,}", plain(line.text))) <= 2
    )


def _in_whole_units(cube: Cube, lines: Sequence[Line], options: Options) -> Cube:
    of_deaths = cube.facts.measure == "deaths"
    stated = options.deaths_unit if of_deaths else options.exposure_unit
    if stated is not None:
        factor = (DEATHS_UNITS if of_deaths else EXPOSURE_UNITS)[stated]
        values = cube.values * factor
        closing = values if cube.closing is cube.values else cube.closing * factor
        return replace(cube, values=values, closing=closing)
    # Deaths are the same number over whatever time they were counted, and so is a population.
    timed = cube.facts.measure not in ("deaths", "population")
    kinds = (Hint.MULTIPLE, Hint.PERIOD) if timed else (Hint.MULTIPLE,)
    for line, hint in _units(lines, *kinds):
        named = _measures_named(line.text)
        if (options.deaths_unit or options.exposure_unit) and not named:
            # The user has said which of the two this line is about.
            continue
        if hint.kind == Hint.PERIOD:
            unit = f"{hint.meaning.removesuffix('s')}s"
        else:
            unit = next(name for name, factor in DEATHS_UNITS.items() if factor == hint.meaning)
        exposure = f"exposure_unit={unit}, or exposure_unit=years if it does not apply to them"
        if of_deaths and not named:
            advice = (
                f"For the exposures, set the option {exposure}. If the deaths are in {unit}, set "
                f"deaths_unit={unit}"
            )
        elif of_deaths:
            advice = f"Set the option deaths_unit={unit}, or deaths_unit=ones if they are not"
        else:
            advice = f"For the exposures, set the option {exposure}"
        raise InputError(f"{_says(line)}, so the numbers may be in {unit}. {advice}.")
    return cube


def _refuse_scale(cube: Cube, lines: Sequence[Line], options: Options) -> None:
    if options.per or cube.facts.per:
        return
    for line, hint in _units(lines, Hint.PER, Hint.MULTIPLE):
        if not _are_plainly_fractions(cube):
            raise InputError(
                f"{_says(line)}, so the rates may be per {hint.meaning:,.0f}. If they are, set the "
                f"option per={hint.meaning:.0f}; if they are fractions, set per=1."
            )


def _are_plainly_fractions(cube: Cube) -> bool:
    """Whether the rates would be far below any population's if they were per cent."""
    if cube.facts.measure == "improvements":
        return not (np.abs(cube.values) > 0.1).any()
    usual = np.clip(0.01 * np.exp(0.1 * (cube.ages - 65.0)), 5e-4, 0.5)
    ratios = (cube.values / usual / np.where(np.isfinite(cube.widths), cube.widths, 1))[
        cube.values > 0
    ]
    return not ratios.size or bool(np.median(ratios) < 8)


def _yearly(cube: Cube, lines: Sequence[Line], options: Options) -> Cube:
    if cube.facts.measure == "improvements":
        return cube
    if options.rate_period is not None:
        return replace(cube, periods_a_year=IN_A_YEAR[options.rate_period])
    if first := next(_units(lines, Hint.PERIOD), None):
        line, hint = first
        raise InputError(
            f"{_says(line)}, so the rates may not be annual. Set the option "
            f"rate_period={hint.meaning}, or rate_period=year if they are."
        )
    return cube


def _central_or_initial(cube: Cube, lines: Sequence[Line]) -> Cube:
    """The cube with its exposures marked as central or initial, if the text says which.

    A plain title is believed. A footnote, or text that names both kinds, is not enough.
    """
    hints = [(line, hint.meaning) for line in lines for hint in suggested(line.text, Hint.EXPOSURE)]
    headed_central = any("central" in plain(heading) for heading in cube.facts.headings)
    if not hints or headed_central:
        return cube
    line, kind = next((pair for pair in hints if pair[1] == INITIAL), hints[0])
    alone = len({meaning for _, meaning in hints}) == 1
    if alone and _is_title(line, cube) and not _NEGATION.search(plain(line.text)):
        facts = replace(cube.facts, measure="initial" if kind == INITIAL else "exposure")
        warnings = cube.warnings
        if kind == INITIAL:
            warnings += (note(f"The exposures are taken as initial, because {_says(line)}."),)
        return replace(cube, facts=facts, warnings=warnings)
    if kind == INITIAL:
        raise InputError(
            f"{_says(line)}, so the exposures may be initial. Set the option "
            "exposure_type=initial or exposure_type=central."
        )
    return cube


def _by_birth_or_calendar(cube: Cube, lines: Sequence[Line]) -> Cube:
    counted = cube.facts.measure in COUNTS
    for line in lines if cube.years[0] else ():
        for hint in suggested(line.text, Hint.COHORT):
            text, loose = plain(line.text), bool(_LOOSE_COHORT.fullmatch(hint.words))
            known = ~np.isnan(cube.values).all(axis=0)
            latest = (cube.years[:, None] + cube.ages)[known].max(initial=0)
            if (counted and latest > _LATEST_OBSERVED) or (loose and _CALENDAR.search(text)):
                continue
            if loose and (counted or cube.years[0] > _LATEST_BIRTH):
                continue
            plainly = not loose and not _CALENDAR.search(text) and not _NEGATION.search(text)
            if cube.years.size == 1:
                plainly = plainly and str(cube.years[0]) in text.partition(hint.words)[2]
            if plainly and _is_title(line, cube) and (not counted or cube.years.size == 1):
                return replace(cube, facts=replace(cube.facts, by_cohort=True))
            if cube.years.size > 1 or not loose:
                raise InputError(
                    f"{_says(line)}, so its years may be years of birth. Set the option "
                    "cohort=yes, or cohort=no if they are calendar years."
                )
    return cube


def _age_basis(lines: Sequence[Line]) -> list[Finding]:
    """A warning of ages that are not last birthday, which no number would give away."""
    return [
        doubtful(
            f"Although {_says(line)}, ages are read as age "
            "last birthday. Rates may be 5% too low for age nearest, and 10% for age next: convert "
            "them."
        )
        for line in lines
        for hint in suggested(f"{line.column} {line.text}".strip(), Hint.AGE_BASIS)
        if hint.meaning in ("nearest", "next") and hint.words not in plain(line.column)
    ][:1]


def _not_counts_of_lives(lines: Sequence[Line]) -> list[Finding]:
    """A warning of deaths that are weighted by amounts, or added up over ages or years."""
    reasons = {
        r"\bweighted by (?:amount|pension|sum)|\bby amounts\b|\bamounts?[ -](?:weighted|basis)": (
            "If they are amounts, the rates are right, but their uncertainty is far too small."
        ),
        r"\b(?:cumulative|accumulated|kumuliert\w*|cumules) (?:deaths|\w*falle|deces)": (
            "If they are running totals, give the differences."
        ),
    }
    return [
        doubtful(f"Although {_says(line)}, each death is read as one life in one year. {reason}")
        for line in lines
        for pattern, reason in reasons.items()
        if re.search(pattern, text := plain(line.text)) and not line.column
        if not _NEGATION.search(text) and "lives" not in text
    ][:1]
