"""Recognising, by their values, what is left of the sample extracts among a user's own records."""

import numpy as np
import pandas as pd

from xlmort.arrays import Flags
from xlmort.data.extracts.records import Records
from xlmort.data.samples import SAMPLE_ID, scheme
from xlmort.data.samples.leftovers import MOST_TRIAL_EDITS, PartSample

# No two extracts agree by chance in most of this many dates or amounts, row for row.
_FEWEST_TELLING = 5
# Nor in the pattern of this many labels.
_FEWEST_PATTERNED = 40


def sample_life_flags(records: Records) -> Flags:
    """Which lives are the sample's: those with the id and the date of birth of one.

    Their pensions may differ, as after a revaluation. A few edited rows among the sample's own are
    a trial, and still count as the sample's.
    """
    ids = records.columns["id"]
    named = np.array([member.startswith(SAMPLE_ID) for member in ids.tolist()], dtype=np.bool_)
    if not named.any():
        return named
    original = scheme.extract("extract").columns
    places = pd.Index(original["id"], dtype=object).get_indexer(pd.Index(ids, dtype=object))
    untouched = (places >= 0) & (original["birth_date"][places] == records.columns["birth_date"])
    edited = int((named & ~untouched).sum())
    return named if edited <= MOST_TRIAL_EDITS and edited < untouched.sum() else untouched


def refuse_part_sample_records(records: Records, name: str) -> None:
    """Refuse lives that are not the sample's, but have taken over some of its columns."""
    if not len(records) or records.rows.dtype.kind not in "iu":
        return
    places = records.rows - records.rows.min()
    for extract_name in scheme.EXTRACT_YEARS:
        original = scheme.extract(extract_name)
        overlaid = places < len(original)
        theirs, samples = _telling_columns(records), _telling_columns(original)
        same = [
            column
            for column in theirs.keys() & samples.keys()
            if _are_alike(theirs[column][overlaid], samples[column][places[overlaid]])
        ]
        if same:
            listed = ", ".join(sorted(same))
            raise PartSample(
                name, f"beside your members, these columns are still the sample's: {listed}"
            )


def _telling_columns(records: Records) -> dict[str, np.ndarray]:
    dates = {name: records.columns[name] for name in ("birth_date", "death_date", "exit_date")}
    amounts = {f"pension_{name}": column for name, column in records.tranches.items()}
    return {**dates, **amounts, **records.factors}


def _are_alike(values: np.ndarray, sample_values: np.ndarray) -> bool:
    """Whether a column repeats the sample's in most rows where that has no commonplace value."""
    if values.dtype.kind != sample_values.dtype.kind or not values.size:
        return False
    if values.dtype.kind == "O":
        telling, fewest = ~np.isin(sample_values, ("", "N")), _FEWEST_PATTERNED
        return bool(telling.sum() >= fewest and (values == sample_values).mean() > 0.98)
    telling = ~np.isnat(sample_values) if values.dtype.kind == "M" else sample_values > 0
    # The pensions of the dead may have been revalued, so half of the rows are enough.
    return bool(
        telling.sum() >= _FEWEST_TELLING and (values == sample_values)[telling].mean() > 0.5
    )
