"""A record's analysis of change as its readers see it: the steps, their names and a waterfall."""

from collections.abc import Mapping

from xlmort.findings import has
from xlmort.strata import SEXES
from xlmort.studies.annual_update.change import GAIN_STEP, METHOD_STEP, SETTINGS_STEP
from xlmort.studies.annual_update.position import ANNUITY, COHORT, LIABILITY, PERIOD, Figure
from xlmort.studies.annual_update.record import Record

FIGURES = [LIABILITY, *((measure, sex) for measure in (ANNUITY, COHORT, PERIOD) for sex in SEXES)]
# The most steps that an analysis of change has, which is with member records.
MOST_STEPS = 12
BARS = ("Base", "Rise", "Rise below zero", "Fall", "Fall below zero", "Total")
# What a step is called on a sheet, where that differs from its name in the table of changes.
_NAMES = {
    "A year's interest": "Interest on the opening liability",
    "Rest of the passage of time": "Other effects of time passing",
    "Revised history": "Revisions to past data",
    "New own data": "New data for your population",
    "Interest": "Change in the discount rate",
    "Discount rate": "Change in the discount rate",
    "Inflation": "Change in the rate of inflation",
    "Membership": "Changes in the membership",
    METHOD_STEP: "Change of method",
}
# What those names become under a bar.
_SHORT_NAMES = {
    "Interest on the opening liability": "Interest",
    "Other effects of time passing": "Time passing",
    "Revisions to past data": "Revised data",
    "New reference data": "Reference data",
    "New data for your population": "Your data",
    "Changed settings": "Settings",
    "Changed spread gain": "Spread gain",
    "Change in the discount rate": "Discount rate",
    "Change in the rate of inflation": "Inflation",
    "Changes in the membership": "Members",
    "Change of method": "Method",
    "Other movements and data corrections": "Other changes",
    "Proportion married restated": "Spouses",
    "Improvements": "Future trend",
}


def steps_by_figure(record: Record) -> dict[Figure, dict[str, float]]:
    """Each figure's analysis of change, from Opening to Closing."""
    steps: dict[Figure, dict[str, float]] = {}
    for row in record.tables.get("changes", ()):
        steps.setdefault((row["measure"], row["sex"]), {})[row["step"]] = row["value"]
    return steps


def liability_steps(record: Record) -> dict[str, float]:
    """The liability's analysis of change, from Opening to Closing; empty if there is none."""
    return steps_by_figure(record).get(LIABILITY, {})


def step_name(record: Record, step: str) -> str:
    """What a step of the analysis of change is called on the sheet."""
    only_gain = step == SETTINGS_STEP and has(record.warnings, GAIN_STEP)
    return "Changed spread gain" if only_gain else _NAMES.get(step, step)


def bar_name(record: Record, step: str) -> str:
    """What a step is called in a chart."""
    name = step_name(record, step)
    return _SHORT_NAMES.get(name, name)


def waterfall_rows(steps: Mapping[str, float], total: str = "Total change") -> list[list[object]]:
    """A name and the heights of the BARS for each of these steps, and then for their total.

    Stacked bars grow away from zero, so a step that crosses it is drawn in two parts.
    """
    rows: list[list[object]] = []
    level = 0.0
    for name, step in steps.items():
        low, high = sorted((level, level + step))
        level += step
        parts = [max(high, 0) - max(low, 0), min(low, 0) - min(high, 0)]
        rows.append(
            [name, max(low, 0) + min(high, 0), *([*parts, 0, 0] if step > 0 else [0, 0, *parts]), 0]
        )
    return [*rows, [total, 0, 0, 0, 0, 0, level]]
