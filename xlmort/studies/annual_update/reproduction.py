"""Comparing a record's figures with those of the same update run again."""

import math

import numpy as np
import pandas as pd

from xlmort.arguments import year_set
from xlmort.findings import Finding, doubtful, note
from xlmort.studies.annual_update import editions
from xlmort.studies.annual_update.position import ANNUITY, LIABILITY
from xlmort.studies.annual_update.record import Record, Rows

# A fit's last digits differ from one processor to another.
_TOLERANCE = 1e-6
# A correction is doubtful if it moves a figure by this share of itself or, for capital, of the
# liability. One that only moves an amount between the steps of the analysis of change is a note.
_MATERIAL = 0.001
_MOST_NAMED = 4
_STEP = "the step"


def may_affect(correction: editions.Correction, record: Record, opening: Record | None) -> bool:
    """Whether a correction might change this update. If not, it need not be run again."""
    if correction is editions.HELD_GAIN_IN_TRIALS:
        return bool(record.members and record.settings["trials"] and record.automatic_gain)
    if correction is editions.GUARANTEE_IN_ARREARS:
        return any(
            r and r.members and r.settings["timing"] == "immediate" for r in (record, opening)
        )
    if correction is editions.GAIN_APART_FROM_DATA:
        return bool(opening and opening.automatic_gain)
    if correction is editions.SIMULATED_YEAR_COUNTS:
        return bool(record.members and record.settings["trials"] and _next_year_excluded(record))
    return True


def _next_year_excluded(record: Record) -> bool:
    """Whether the data and the reference end apart, and the earlier's next year is excluded."""
    if record.data is None or record.reference is None:
        return False
    first, last = sorted(int(data.years[-1]) for data in (record.data, record.reference))
    return first < last and first + 1 in year_set(
        record.settings["exclude_years"], "Excluded years"
    )


def first_other_table(recorded: Record, again: Record) -> str | None:
    """The name of the first table that is not reproduced. Columns added since do not count."""
    tables = _tables(again)
    for name, rows in _tables(recorded).items():
        frame = pd.DataFrame(rows).select_dtypes("number")
        old = frame.to_numpy(dtype=float)
        new = pd.DataFrame(tables.get(name, ())).reindex(columns=frame.columns).to_numpy(float)
        slack = _TOLERANCE * np.nanmedian(np.abs(old)) if old.size else 0.0
        if old.shape != new.shape or not np.allclose(old, new, _TOLERANCE, slack, equal_nan=True):
            return name
    return None


def changed_figures(before: Record, after: Record, cause: str) -> list[Finding]:
    """A finding that names the figures that differ, with both values; none if none does."""
    old, new = _figures(before), _figures(after)
    changes, material = [], False
    for name, (value, scale, style) in old.items():
        if name not in new:
            changes.append(f"{name}, which was {value:{style}}, has no figure")
            material = True
        elif not math.isclose(corrected := new[name][0], value, abs_tol=_TOLERANCE * scale):
            changes.append(f"{name} was {value:{style}} and is now {corrected:{style}}")
            material |= abs(corrected - value) > _MATERIAL * scale and not name.startswith(_STEP)
    if not changes:
        return [] if first_other_table(before, after) is None else [_slight(cause)]
    named = "; ".join(changes[:_MOST_NAMED])
    others = ", among other figures" if len(changes) > _MOST_NAMED else ""
    grade = doubtful if material else note
    return [grade(f"Corrected since this update was run: {cause}. So {named}{others}.")]


def _slight(cause: str) -> Finding:
    return note(f"Corrected since this update was run: {cause}. No main figure changes.")


def _tables(record: Record) -> dict[str, Rows]:
    return {"headlines": record.figures, "values by age": record.values_by_age, **record.tables}


def _figures(record: Record) -> dict[str, tuple[float, float, str]]:
    """The main figures by name, the chief first. Each has a value, a scale and a format."""
    figures, owed = {}, 0.0
    for row in record.tables.get("liability", ()):
        owed = row["liability"]
        figures["the liability"] = owed, owed, ",.2f"
    for row in reversed(record.figures):
        name = f"the {row['measure'].lower()} ({row['sex']})"
        figures[name] = row["value"], row["value"], ".5f"
    for row in record.tables.get("capital", ()):
        figures[f"the capital ({row['measure']})"] = row["share"], 1.0, ".4%"
    for row in record.tables.get("changes", ()):
        if row["step"] == "Closing":
            continue
        if owed and row["measure"] == LIABILITY[0]:
            figures[f"{_STEP} {row['step']!r}"] = row["value"], owed, "+,.2f"
        elif not owed and row["measure"] == ANNUITY:
            name = f"{_STEP} {row['step']!r} in the {row['sex']} annuity factor"
            figures[name] = row["value"], 1.0, "+.5f"
    return figures
