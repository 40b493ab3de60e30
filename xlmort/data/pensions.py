"""The pensions in a list, as yearly amounts whatever the units that its source states."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.data.intake.account import shortened
from xlmort.data.intake.member_lists.headings import Heading
from xlmort.data.intake.member_lists.notes import sentences
from xlmort.data.intake.member_lists.options import BY_FREQUENCY, PERIODS_IN_A_YEAR, YEAR
from xlmort.data.intake.member_lists.unused import period_of, unit_columns
from xlmort.data.intake.suggestions import Hint, Suggestion, suggested, units_in
from xlmort.data.people import Columns, label_of
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, note
from xlmort.names import plain

# The code of the warning that the pensions of the dead are zero.
ZEROED_AT_DEATH = "zeroed-at-death"
_ZEROED_SHARE = 0.02
_PERIOD = r"(?:month|quarter|week)"
# These mention a period without saying anything of the amounts.
_NOT_OF_AMOUNTS = re.compile(
    rf"(?<!per )(?<!every )(?<!each )(?<!for )"
    rf"\b(\d+|one|two|three|six|twelve|last|next|this|previous|first|second|third|fourth|1st|2nd"
    rf"|3rd|4th|end of( the)?) {_PERIOD}s?\b(?!')|\b{_PERIOD}[ -]end(ed|ing)?\b|\bquarter [1-4]\b"
    rf"|\b{_PERIOD}ly (\w+ )?(report|extract|update|valuation|return|run|review|snapshot)s?\b"
    rf"|\b(updated|extracted|reviewed|refreshed) {_PERIOD}ly|\bday\W+month|\bmonth\W+(day|year)"
    r"|\b(years and|12|twelve) months\b|\b\w+ months (to|ended|ending)\b"
)
_DAILY = re.compile(r"\b(per day|daily (rate|amount|pension))")
_SMALL_CHANGE = re.compile(r"\bpence\b|\b(in|i|en) (cents|ore|centimes)\b|\((p|cents)\)")
_PAID = re.compile(rf"\b(paid|payable)( in)? {_PERIOD}ly\b|\b{_PERIOD}ly in (advance|arrears?)\b")
_OTHER_AMOUNTS = re.compile(r"salar|earnings|wages?\b|contribution|premium|service|guarantee")
_OUR_AMOUNTS = re.compile(r"pension(?!able)|annuit|benefit|amounts?\b|figures|\ball\b")


class _Clue(NamedTuple):
    """A unit that some unused text suggests. ``tables`` are those that it may be about."""

    hint: Suggestion
    text: str
    tables: tuple[int, ...]


def pensions(read: Columns) -> Floats:
    """Each row's yearly pension in whole units of currency, or NaN where it is blank."""
    settle_units(read)
    parts = [yearly_amounts(read, name) for name in read.parts("pension")]
    if len(parts) == 1:
        return parts[0]
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))


def yearly_amounts(read: Columns, name: str) -> Floats:
    """One column of amounts. A spouse's are in the member's units, unless they state others."""
    options, amounts = read.options, read.numbers(name, 0, 1e15)

    def stated(unit: str) -> Any:
        def value(heading: Heading | None) -> Any:
            return getattr(heading, unit, None) or ""

        units = np.asarray(read.by_row(name, value), dtype=object)
        if name != "spouse_pension":
            return units
        members = read.parts("pension")[0]
        return np.where(units == "", np.asarray(read.by_row(members, value), dtype=object), units)

    periods, multiples = stated("period"), stated("multiple")
    if options.pension_per == BY_FREQUENCY:
        read.require("frequency")
        times = read.each("frequency", _payments_a_year, np.nan, np.float64)
    else:
        periods = _with_option(periods, options.pension_per, YEAR)
        times = np.vectorize(PERIODS_IN_A_YEAR.get, otypes=[float])(periods)
    factor = times * _with_option(multiples, options.pension_unit, 1.0).astype(np.float64)
    if not (factors := np.unique(factor[np.isfinite(factor) & (factor != 1)])).size:
        return amounts
    by = " or ".join(f"{number:,g}" for number in factors)
    further = re.search(r"\+\d+$", name)
    heading = "further parts of the pension" if further else read.heading(name)
    read.items[f"amounts of {heading}"] = f"multiplied by {by}"
    text = f"In {read.name}, the amounts of {heading!r} are multiplied by {by}"
    read.warnings.append(note(f"{text}, to give annual amounts in whole units of currency."))
    return amounts * factor


def are_zeroed_at_death(zero: Flags, dead: Flags, dying: Flags) -> bool:
    """Whether pensions of zero are clearly commoner among the ``dying`` than among the living."""
    count, deaths = int((zero & dying).sum()), int(dying.sum())
    living = zero[~dead]
    expected = deaths * (living.mean() if living.size else 0.0)
    clearly = count - expected > max(3 * math.sqrt(expected), _ZEROED_SHARE * deaths, 1)
    return bool(count and (clearly or (count == deaths and expected < count / 2)))


def _with_option(stated: Any, option: Any, usual: Any) -> Any:
    """Each table's unit. An option holds where headings state none, or for all if all state one."""
    silent = stated == ""
    if option is not None and not silent.any():
        return np.asarray(option, dtype=object)
    return np.where(silent, np.asarray(option or usual, dtype=object), stated)


def _payments_a_year(cell: Any) -> float:
    if (period := period_of(label_of(cell))) is None:
        raise InputError(f"is {label_of(cell)!r}; write it as yearly, quarterly or monthly")
    return PERIODS_IN_A_YEAR[period]


def settle_units(read: Columns) -> None:
    """Refuse a source whose unused text suggests other units than its headings state."""
    options = read.options
    if options.pension_per is None and "frequency" in read:
        _settle_frequency(read)
    headings = [table.heading("pension") for table in read.tables]
    clues = list(_clues(read))
    for hint, text, tables in clues:
        is_period = hint.kind is Hint.PERIOD
        option = options.pension_per if is_period else options.pension_unit
        stated = [
            h and (h.period if is_period else h.multiple) for h in (headings[i] for i in tables)
        ]
        if option is not None or (hint.meaning in stated and (all(stated) or not is_period)):
            continue
        if is_period and all(stated) and _PAID.search(plain(text)):
            continue
        alike = {i for clue in clues if clue.hint[:2] == hint[:2] for i in clue.tables}
        if len(alike) < len(headings):
            raise InputError(
                f"{read.tables[tables[0]].where} says {shortened(text)!r}, but the other tables do "
                "not. Give the unit in the heading of its pensions, as in Monthly pension or "
                "Pension (thousands). If all are annual and in whole units, set the options "
                "pension_per=year and pension_unit=1."
            )
        raise InputError(f"{read.name} says {shortened(text)!r}. {_advice(read, hint)}")


def _advice(read: Columns, hint: Suggestion) -> str:
    if hint.kind is Hint.MULTIPLE:
        advice = (
            f"If the pensions are in units of {hint.meaning:,.10g}, set the option "
            f"pension_unit={hint.meaning:.10g}; if they are in whole units, set pension_unit=1."
        )
        example = "Pension (thousands)"
    elif hint.meaning not in PERIODS_IN_A_YEAR:
        return (
            "Set the option pension_per to the period of each amount, such as pension_per=month or "
            f"pension_per=year. If it is none of {', '.join(PERIODS_IN_A_YEAR)}, restate the "
            "pensions by the year."
        )
    else:
        advice = (
            f"If each pension is the amount for one {hint.meaning}, set the option "
            f"pension_per={hint.meaning}; if it is the amount for a year, set pension_per=year."
        ).replace("one four weeks", "four weeks")
        example = "Monthly pension or Annual pension"
    if len(read.tables) > 1:
        return f"{advice} If its tables differ, say so in each one's heading, as in {example}."
    if hint.kind is Hint.PERIOD:
        advice += " If the rows differ, add a frequency column and set pension_per=frequency."
    return advice


def _settle_frequency(read: Columns) -> None:
    """Refuse a column of frequencies if it leaves the period of the amounts in doubt.

    A frequency may be the period of each amount, or only how often a yearly amount is paid.
    """
    labels = [label_of(cell) for cell in read.distinct("frequency")[1]]
    others = [label for label in labels if label and period_of(label) != YEAR]
    if not others:
        return
    first = read.parts("pension")[0]
    periods = np.atleast_1d(read.by_row(first, lambda heading: heading and heading.period))
    heading = read.heading("frequency")
    alike = {period_of(label) for label in labels if label} == set(periods)
    if not alike and set(periods) != {YEAR}:
        raise InputError(
            f"{read.name} has a column {heading!r} that says {others[0]!r}. If each pension is the "
            "amount of one such payment, set the option pension_per=frequency; if it is the amount "
            "for a year, set pension_per=year."
        )
    text = f"In {read.name}, the column {heading!r} is not used"
    read.warnings.append(
        note(f"{text}: the valuation's own frequency says how often pensions are paid.", LEFT_OUT)
    )


def _clues(read: Columns) -> Iterator[_Clue]:
    every = tuple(range(len(read.tables)))
    ignoring = read.options.notes is not None
    # A file's name often tells how often it is sent, so it counts only if it speaks of amounts.
    named = re.search("(?i)pension|amount|payment|000", read.name) and "." in read.name
    for line in () if ignoring else (*read.roster.notes, *([read.name] if named else [])):
        yield from (_Clue(hint, line, every) for hint in _units_in(line))
    for i, table in enumerate(read.tables):
        beside = tuple(k for k, other in enumerate(read.tables) if other.sheet == table.sheet)
        for line in () if ignoring else table.lines:
            yield from (_Clue(hint, line, beside) for hint in _units_in(line))
        for heading in (heading for heading in table.used.values() if _is_pension(heading)):
            # The option columns may name a heading whose units could not be made out.
            for hint in _units_in(re.sub(r"(?i)\(m\)", "(month)", heading.text)):
                if (heading.period if hint.kind is Hint.PERIOD else heading.multiple) is None:
                    yield _Clue(hint, heading.text, (i,))
        for label, text in unit_columns(table):
            quoted = text if text == label else f"{label}: {text}"
            yield from (_Clue(hint, quoted, (i,)) for hint in _units_in(text))


def _is_pension(heading: Heading) -> bool:
    return heading.name.partition("+")[0] == "pension"


def _units_in(line: str) -> Iterator[Suggestion]:
    """The periods and multiples in a line of text that may be those of the pensions."""
    for sentence in sentences(line):
        text = _NOT_OF_AMOUNTS.sub(" ", plain(sentence.replace("_", " ")))
        if _OTHER_AMOUNTS.search(text) and not _OUR_AMOUNTS.search(text):
            continue
        if suggested(text, Hint.YEARLY):
            text = _PAID.sub(" ", text)
        hints = [hint for hint in units_in(text)[0] if hint.kind in (Hint.PERIOD, Hint.MULTIPLE)]
        yield from (hint for hint in hints if hint.meaning != "day" or _DAILY.search(text))
        if small := _SMALL_CHANGE.search(text):
            yield Suggestion(Hint.MULTIPLE, 0.01, small[0])
