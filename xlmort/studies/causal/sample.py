"""Simulated shares and invented relative risks, for the workbook. They describe no real people."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Floats

# Changing this few rows is trying the workbook out, not bringing data.
MOST_TRIAL_EDITS = 3
YEARS = range(1993, 2013)
ARROWS = (("smoking", "obese"), ("smoking", "hypertension"), ("obese", "hypertension"))
# The true chance of hypertension, in the order of the first table's columns.
HYPERTENSION = (0.18, 0.40, 0.28, 0.55)
RELATIVE_RISKS = (
    ("heart disease (invented)", "smoking", "yes", 2.0),
    ("heart disease (invented)", "obese", "yes", 1.3),
    ("heart disease (invented)", "hypertension", "yes", 2.2),
    ("stroke (invented)", "smoking", "yes", 1.5),
    ("stroke (invented)", "hypertension", "yes", 3.0),
    ("lung cancer (invented)", "smoking", "yes", 10.0),
)


@cache
def _tables() -> dict[tuple[str, ...], Floats]:
    random, time = np.random.default_rng(6), np.linspace(0, 1, len(YEARS))[:, None]
    smoking = 0.42 - 0.18 * time + random.normal(0, 0.012, time.shape)
    obese = np.array([0.12, 0.2]) + 0.16 * time + random.normal(0, 0.015, (len(YEARS), 2))
    within = np.stack([1 - obese, obese], axis=2)
    joint = (np.hstack([1 - smoking, smoking])[:, :, None] * within).reshape(-1, 4)
    raised = joint @ HYPERTENSION + random.normal(0, 0.0005, len(YEARS))
    crossed = tuple(f"smoking={s}, obese={o}" for s in ("no", "yes") for o in ("no", "yes"))
    return {
        crossed: joint.round(6),
        ("hypertension=no", "hypertension=yes"): np.column_stack([1 - raised, raised]).round(6),
    }


def sample_shares() -> list[list[Any]]:
    """The tables side by side, under their headings."""
    values = np.column_stack([YEARS, *_tables().values()])
    return [["year", *(heading for table in _tables() for heading in table)], *values.tolist()]


def rows_in(headings: Sequence[str], values: Floats) -> Flags:
    """The rows of a table that are the sample's."""
    if (sample_values := _tables().get(tuple(headings))) is None:
        return np.zeros(len(values), dtype=np.bool_)
    sample_values = sample_values / sample_values.sum(axis=1, keepdims=True)
    return (np.abs(values[:, None] - sample_values).max(axis=2) < 1e-12).any(axis=1)
