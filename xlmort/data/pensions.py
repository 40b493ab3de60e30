"""The amounts and rates in a list of members, in the units that its source states."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.data.intake.account import shortened
from xlmort.data.intake.member_lists.headings import Heading
from xlmort.data.intake.member_lists.options import BY_FREQUENCY, PERIODS_IN_A_YEAR, YEAR
from xlmort.data.intake.member_lists.unused import period_of, unit_columns
from xlmort.data.intake.suggestions import Hint, Suggestion, suggested
from xlmort.data.people import Columns, label_of
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, doubtful, note
from xlmort.names import plain

_MOST_ESCALATION, _HIGH_ESCALATION = 0.2, 0.1
_PERIOD = r"(?:month|quarter|week)"
# These mention a period without saying anything of the amounts.
_NOT_OF_AMOUNTS = re.compile(
    rf"\b(\d+|one|two|three|six|twelve|last|next|this|previous|first|second|third|fourth|1st|2nd"
    rf"|3rd|4th|end of( the)?) {_PERIOD}s?\b(?!')|\b{_PERIOD}[ -]end(ed|ing)?\b|\bquarter [1-4]\b"
    rf"|\b{_PERIOD}ly (\w+ )?(report|extract|update|valuation|return|run|review|snapshot)s?\b"
    rf"|\b(updated|extracted|reviewed|refreshed) {_PERIOD}ly|\bday\W+month|\bmonth\W+(day|year)"
    r"|\byears and months\b"
)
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
    _settle_units(read)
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

        own = np.asarray(read.by_row(name, value), dtype=object)
        if name != "spouse_pension":
            return own
        return np.where(own == "", np.asarray(read.by_row("pension", value), dtype=object), own)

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
    heading = read.heading(name) if "+" not in name else "further parts of the pension"
    read.items[f"amounts of {heading}"] = f"multiplied by {by}"
    text = f"In {read.name}, the amounts of {heading!r} are multiplied by {by}"
    read.warnings.append(note(f"{text}, to give yearly amounts in whole units of currency."))
    return amounts * factor


def _with_option(stated: Any, option: Any, usual: Any) -> Any:
    """An option speaks for the tables whose headings are silent, or for all if none is."""
    silent = stated == ""
    if option is not None and not silent.any():
        return np.asarray(option, dtype=object)
    return np.where(silent, np.asarray(option or usual, dtype=object), stated)


def _payments_a_year(cell: Any) -> float:
    if (period := period_of(label_of(cell))) is None:
        raise InputError(f"is {label_of(cell)!r}; write it as yearly, quarterly or monthly")
    return PERIODS_IN_A_YEAR[period]


def _settle_units(read: Columns) -> None:
    """Refuse a source whose unused text suggests other units than its headings state."""
    options = read.options
    if options.pension_per is None and "frequency" in read:
        _settle_frequency(read)
    headings = [table.heading("pension") for table in read.tables]
    for hint, text, tables in _clues(read):
        is_period = hint.kind is Hint.PERIOD
        option = options.pension_per if is_period else options.pension_unit
        stated = [
            h and (h.period if is_period else h.multiple) for h in (headings[i] for i in tables)
        ]
        if option is not None or (hint.meaning in stated and (all(stated) or not is_period)):
            continue
        if is_period and all(stated) and _PAID.search(plain(text)):
            continue
        raise InputError(f"{read.name} says {shortened(text)!r}. {_advice(read, hint)}")


def _advice(read: Columns, hint: Suggestion) -> str:
    if hint.kind is Hint.MULTIPLE:
        advice = (
            f"If the pensions are in units of {hint.meaning:,.0f}, set the option "
            f"pension_unit={hint.meaning:.0f}; if they are in whole units, set pension_unit=1."
        )
        example = "Pension (thousands)"
    else:
        advice = (
            f"If each pension is the amount for one {hint.meaning}, set the option "
            f"pension_per={hint.meaning}; if it is the amount for a year, set pension_per=year."
        ).replace("one four weeks", "four weeks")
        example = "Monthly pension or Yearly pension"
    if len(read.tables) > 1:
        return f"{advice} If its tables differ, say so in each one's heading, as in {example}."
    if hint.kind is Hint.PERIOD:
        advice += " If the rows differ, add a frequency column and set pension_per=frequency."
    return advice


def _settle_frequency(read: Columns) -> None:
    """A frequency may be the period of each amount, or only how often a yearly amount is paid."""
    labels = [label_of(cell) for cell in read.distinct("frequency")[1]]
    others = [label for label in labels if label and period_of(label) != YEAR]
    if not others:
        return
    periods = np.atleast_1d(read.by_row("pension", lambda heading: heading and heading.period))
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
        for heading in table.used.values():
            if heading.name == "pension" and heading.period is None:
                hints = suggested(heading.text, Hint.PERIOD)
                yield from (_Clue(hint, heading.text, (i,)) for hint in hints)
        for label, text in unit_columns(table):
            yield from (_Clue(hint, f"{label}: {text}", (i,)) for hint in _units_in(text))


def _units_in(line: str) -> Iterator[Suggestion]:
    """The periods and multiples in a line of text that may be those of the pensions."""
    for sentence in re.split(r"(?<=\w\w)[.;] ", line):
        text = _NOT_OF_AMOUNTS.sub(" ", plain(sentence.replace("_", " ")))
        if _OTHER_AMOUNTS.search(text) and not _OUR_AMOUNTS.search(text):
            continue
        if suggested(text, Hint.YEARLY):
            text = _PAID.sub(" ", text)
        hints = suggested(text, Hint.PERIOD, Hint.MULTIPLE)
        yield from (hint for hint in hints if hint.meaning != "day")


def escalations(read: Columns) -> Floats:
    """Each pension's yearly rise, as a fraction."""
    values, per = read.numbers("escalation"), read.options.escalation_per
    if "escalation" not in read:
        return values
    if per is not None:
        values = np.where(_signed(read, "escalation"), values, values / per)
    elif (marked := _under_percent(read, "escalation", values)).any():
        sizes, heading = np.abs(values[marked]), read.heading("escalation")
        # A spreadsheet shows 0.03 as 3% under such a heading, and no pension rises by 0.03%.
        small = (sizes > 0) & (sizes < _HIGH_ESCALATION)
        if sizes.max() > _MOST_ESCALATION and not small.any():
            values = np.where(marked, values / 100, values)
            read.items[heading] = "read as per cent"
        elif sizes.max() >= _HIGH_ESCALATION:
            raise InputError(
                f"the heading {heading!r} of {read.name} says per cent, but "
                f"{sizes[sizes > 0].min():g} under it may be a fraction. Set the option "
                "escalation_per=100 if the numbers are per cent, or escalation_per=1 if they are "
                "fractions."
            )
        elif small.any():
            read.items[heading] = "read as fractions, so that 0.02 is 2%"
    advice = "; if it is in per cent, set the option escalation_per=100" if per is None else ""
    read.within("escalation", values, -_MOST_ESCALATION, _MOST_ESCALATION, advice)
    high = (values >= _HIGH_ESCALATION) & (values <= _MOST_ESCALATION)
    if per is None and high.any() and (high := high & ~_signed(read, "escalation")).any():
        read.warnings.append(
            doubtful(
                f"In {read.name}, some pensions rise by as much as {values[high].max():.0%} a year "
                f"({read.faults.named(high)}). If escalation is in per cent, set the option "
                "escalation_per=100."
            )
        )
    return values


def proportions(read: Columns, name: str, low: float, high: float) -> Floats:
    """Shares or factors. Under a heading that says per cent, those over ``high`` show that."""
    values = read.numbers(name)
    if name not in read:
        return values
    marked = _under_percent(read, name, values)
    sizes = values[marked & (values > 0)]
    # A column that mixes 50 with 0.5 is left as it is, and so is refused.
    if sizes.size and sizes.min() > high:
        values = np.where(marked, values / 100, values)
        read.items[read.heading(name)] = "read as per cent"
    advice = "; write it as a fraction, or put % in its heading" if not sizes.size else ""
    return read.within(name, values, low, high, advice)


def guarantees(read: Columns) -> Floats:
    """The guaranteed periods, in years."""
    values = read.numbers("guarantee")
    if "guarantee" not in read:
        return values
    periods = np.asarray(
        read.by_row("guarantee", lambda heading: (heading and heading.period) or "")
    )
    lines = (line for table in read.tables for line in table.lines)
    if (periods == "").any() and read.options.notes is None:
        for line in (*lines, *read.roster.notes):
            if re.search(r"guarantee[^.;]*\bmonths", plain(line)):
                raise InputError(
                    f"{read.name} says {shortened(line)!r}. If its guarantees are in months, head "
                    "them Guarantee (months); if they are in years, set the option notes=ignore."
                )
    return read.within("guarantee", np.where(periods == "month", values / 12, values), 0, 50)


def spouse_shares(read: Columns, pension: Floats) -> Floats:
    """The spouses' shares, from a column of them or from one of the spouses' own amounts."""
    shares = proportions(read, "spouse_share", 0, 1)
    if "spouse_pension" not in read:
        return shares
    amounts = yearly_amounts(read, "spouse_pension")
    stated = read.numbers("spouse_pension")
    if 0 < np.nanmax(stated, initial=0) <= 100:
        heading = read.heading("spouse_pension")
        raise InputError(
            f"the column {heading!r} of {read.name} may hold shares and not amounts. Set the "
            f"option columns={heading}: spouse_share, or columns={heading}: spouse_share % if they "
            "are per cent."
        )
    found = np.divide(amounts, pension, out=amounts * 0, where=pension > 0)
    read.faults.add(amounts > pension, "spouse_pension is more than the member's pension")
    return np.where(np.isnan(shares), found, shares)


def _signed(read: Columns, name: str) -> Flags:
    """Where a cell has a per cent sign of its own, and so is a fraction already."""
    return read.each(name, lambda cell: isinstance(cell, str) and "%" in cell, False, np.bool_)


def _under_percent(read: Columns, name: str, values: Floats) -> Flags:
    headed = read.by_row(name, lambda heading: bool(heading and heading.percent))
    if not np.any(headed):
        return np.zeros(read.size, dtype=np.bool_)
    return headed & ~np.isnan(values) & ~_signed(read, name)
