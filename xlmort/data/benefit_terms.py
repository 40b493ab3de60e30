"""The increases, guarantees, shares and factors in a list of members, as fractions and years."""

import re

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.data.intake.account import shortened
from xlmort.data.pensions import yearly_amounts
from xlmort.data.people import Columns
from xlmort.errors import InputError
from xlmort.findings import doubtful
from xlmort.names import plain

_MOST_ESCALATION, _HIGH_ESCALATION = 0.2, 0.1


def escalations(read: Columns, name: str = "escalation") -> Floats:
    """Each pension's yearly rise, as a fraction."""
    values, per = read.numbers(name), read.options.escalation_per
    if name not in read:
        return values
    if per is not None:
        values = np.where(_signed(read, name), values, values / per)
    elif (marked := _under_percent(read, name, values)).any():
        sizes, heading = np.abs(values[marked]), read.heading(name)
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
    read.within(name, values, -_MOST_ESCALATION, _MOST_ESCALATION, advice)
    high = (values >= _HIGH_ESCALATION) & (values <= _MOST_ESCALATION)
    if per is None and high.any() and (high := high & ~_signed(read, name)).any():
        read.warnings.append(
            doubtful(
                f"In {read.name}, some pensions rise by as much as {values[high].max():.0%} a year "
                f"({read.faults.named(high)}). If escalation is in per cent, set the option "
                "escalation_per=100."
            )
        )
    return values


def proportions(read: Columns, name: str, low: float, high: float) -> Floats:
    """A column of shares or factors, as fractions.

    It is read as per cent if its heading says so and all its numbers are over ``high``.
    """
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
    implied = np.divide(amounts, pension, out=amounts * 0, where=pension > 0)
    read.faults.add(amounts > pension, "spouse_pension is more than the member's pension")
    return np.where(np.isnan(shares), implied, shares)


def _signed(read: Columns, name: str) -> Flags:
    """Where a cell has a per cent sign of its own, and so is a fraction already."""
    return read.each(name, lambda cell: isinstance(cell, str) and "%" in cell, False, np.bool_)


def _under_percent(read: Columns, name: str, values: Floats) -> Flags:
    headed = read.by_row(name, lambda heading: bool(heading and heading.percent))
    if not np.any(headed):
        return np.zeros(read.size, dtype=np.bool_)
    return headed & ~np.isnan(values) & ~_signed(read, name)
