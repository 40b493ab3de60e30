"""The pensions of an extract, by tranche, checked against any total beside them."""

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.data.extracts.mapping import TOTAL, TRANCHE
from xlmort.data.pensions import pensions, settle_units, yearly_amounts
from xlmort.data.people import Columns
from xlmort.findings import doubtful, note


def read_amounts(read: Columns, in_force: Flags) -> tuple[Floats, dict[str, Floats]]:
    """Each row's yearly pension, or NaN if it has none; and the amounts of its tranches."""
    read.need("pension")
    parts = [name for name in read.parts("pension") if name.startswith(TRANCHE)]
    if not parts:
        return pensions(read), {}
    settle_units(read)
    tranches: dict[str, Floats] = {}
    blank = np.ones(read.size, dtype=np.bool_)
    for part in parts:
        amounts, name = yearly_amounts(read, part), part.removeprefix(TRANCHE).partition("+")[0]
        tranches[name] = tranches.get(name, 0.0) + np.nan_to_num(amounts)
        blank &= ~read.given(part)
    if TOTAL in read:
        tranches = _checked_against_total(read, tranches, in_force)
    pension = np.sum(list(tranches.values()), axis=0)
    return np.where(blank & (pension == 0), np.nan, pension), tranches


def _checked_against_total(
    read: Columns, tranches: dict[str, Floats], in_force: Flags
) -> dict[str, Floats]:
    """The tranches, filled in for those who have died or left and lack some of a total."""
    total, heading = yearly_amounts(read, TOTAL), read.heading(TOTAL)
    added = np.sum(list(tranches.values()), axis=0)
    # Each amount may have been rounded to a whole unit.
    differing = np.abs(total - added) > 0.5 * (len(tranches) + 1) + 1e-3 * total
    read.faults.add(
        differing & in_force,
        lambda i: (
            f"{heading} is {total[i]:,.2f}, but the tranches ({', '.join(tranches)}) add up to "
            f"{added[i]:,.2f}. Correct them, or map any other tranche with the option columns. To "
            f"use the tranches alone, set columns={heading}: ignore"
        ),
    )
    read.items[f"the total {heading}"] = "checked against its tranches, and not counted"
    gone = differing & ~in_force & (total > 0)
    # The tranches that a row lacks share what is missing from its total, as others' tranches do.
    weights = {name: (amounts == 0) * amounts.sum() for name, amounts in tranches.items()}
    lacking = np.sum(list(weights.values()), axis=0)
    unsplit = gone & (added < total) & (lacking > 0)
    if (unlike := gone & ~unsplit & (added > 0)).any():
        read.warnings.append(
            doubtful(
                f"In {read.name}, {heading!r} is not the sum of the tranches for some who have "
                f"died or left ({read.faults.named(unlike)}). Their tranches are used."
            )
        )
    if not unsplit.any():
        return tranches
    read.warnings.append(
        note(
            f"In {read.name}, some who have died or left have a total and no tranches, or only "
            f"some ({read.faults.named(unsplit)}). The rest of the total is split among the "
            "missing tranches in the proportions of everyone else's."
        )
    )
    missing = np.divide(total - added, lacking, out=np.zeros(read.size), where=unsplit)
    return {name: amounts + missing * weights[name] for name, amounts in tranches.items()}
