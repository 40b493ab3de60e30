"""Telling the simulated samples from the user's own inputs, by their values."""

from functools import cache

import numpy as np

from xlmort.data.intake.keys import name as as_text
from xlmort.data.samples import sample, what_if
from xlmort.data.samples.leftovers import MOST_TRIAL_EDITS
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.studies.input_tables import Rows
from xlmort.studies.scenarios.mortality import Mortality, read_mortality

SAMPLE_TITLE = "the sample population (simulated)"


def sample_use(
    mortality: Mortality, prevalence: Rows | None, risks: Rows | None, own_data: bool
) -> tuple[str, list[Finding]]:
    """The model's name, and a warning or a refusal if samples stand beside other numbers."""
    counts = {"mortality": _of_deaths(mortality)}
    # A share or two could be anybody's.
    for rows, column, chance in ((prevalence, "share", 2), (risks, "relative_risk", 0)):
        if rows:
            same = _same_rows(rows, column)
            counts[rows.name] = (same if same > chance else 0, len(rows) - same)
    if not (simulated := [name for name, (same, _) in counts.items() if same]):
        return mortality.name, []
    if all(same and others <= MOST_TRIAL_EDITS for same, others in counts.values()):
        return SAMPLE_TITLE, []
    listed = " and ".join(simulated)
    if own_data:
        raise InputError(
            f"simulated sample data are still in {listed}, beside numbers of your own. They count "
            "as absent: clear them, and put in yours."
        )
    name = f"{mortality.name}, partly sample data (simulated)"
    return name, [
        doubtful(f"Simulated sample data are in {listed}. These results describe no real lives.")
    ]


@cache
def _sample_deaths() -> Mortality:
    return read_mortality(sample("what-if deaths"), None, None, None)


def _of_deaths(mortality: Mortality) -> tuple[int, int]:
    """Count the cells with the sample's exposure or its deaths, and those that differ in either."""
    if mortality.exposure is None:
        return 0, 0
    sample_deaths, same, untouched = _sample_deaths(), 0, 0
    assert sample_deaths.exposure is not None
    ages, years = (
        np.isin(mortality.ages, sample_deaths.ages),
        np.isin(mortality.years, sample_deaths.years),
    )
    here = np.ix_(ages, years)
    there = np.ix_(
        mortality.ages[ages] - sample_deaths.ages[0],
        mortality.years[years] - sample_deaths.years[0],
    )
    for s in range(len(mortality.sexes)):
        for other in range(len(sample_deaths.sexes)):
            exposure = mortality.exposure[s][here] == sample_deaths.exposure[other][there]
            deaths = np.zeros_like(exposure)
            if len(mortality.causes) == len(sample_deaths.causes):
                deaths = (mortality.values[s][here] == sample_deaths.values[other][there]).all(
                    axis=2
                )
            same += int((exposure | deaths).sum())
            untouched += int((exposure & deaths).sum())
    return same, int((mortality.exposure > 0).sum()) - untouched


def _same_rows(rows: Rows, column: str) -> int:
    sample_table = what_if.table(f"what-if {rows.name}")
    shared = [heading for heading in sample_table.columns if heading in rows]
    if column not in rows or len(shared) < 3:
        return 0
    same_number = np.isin(rows.numbers(column, np.nan), sample_table[column])
    candidates = rows.only(same_number).frame[shared]
    known = {tuple(map(as_text, row)) for row in sample_table[shared].to_numpy(dtype=object)}
    return sum(tuple(map(as_text, row)) in known for row in candidates.to_numpy(dtype=object))
