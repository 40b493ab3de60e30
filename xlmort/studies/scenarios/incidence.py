"""What a cohort dies of: F_k = sum over years of S (1 - exp(-mu)) mu_k / mu."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.columns import lived, survivors
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.studies.cause_totals import ALL_CAUSES
from xlmort.studies.input_tables import Rows

CHARTED = 6
_PARTS = ["own_rate", "competing_risk", "selection"]


def years_lived(rates: Floats) -> Floats:
    """The years lived at each age, from rates by age and cause. Times a rate, they are deaths."""
    total = rates.sum(axis=1)
    return survivors(total) * lived(total)


def incidence(
    causes: Sequence[str], chapters: Any, reference: Floats, direct: Floats, feedback: Floats
) -> pd.DataFrame:
    """Each cause's chance in the three worlds, from a cohort's rates by age and cause.

    Direct less reference is the change in its ``own_rate`` among the reference's lives, which is
    zero for a cause that is left alone, and the ``competing_risk`` of there being more lives.
    """
    usual = years_lived(reference)
    frame = pd.DataFrame(
        {
            "reference": usual @ reference,
            "direct_only": years_lived(direct) @ direct,
            "with_feedback": years_lived(feedback) @ feedback,
            "own_rate": usual @ (direct - reference),
            "competing_risk": (years_lived(direct) - usual) @ direct,
        }
    )
    frame["selection"] = frame["with_feedback"] - frame["direct_only"]
    frame = frame.groupby(_chapters_of(causes, chapters), sort=False).sum()
    frame = pd.concat([frame, frame.sum().to_frame(ALL_CAUSES).T])
    instead = frame["competing_risk"] + frame["selection"]
    frame["change"] = frame["with_feedback"] - frame["reference"]
    frame["selection_share"] = frame["selection"] / instead.where(instead != 0, np.inf)
    return frame.rename_axis("cause").reset_index()


def largest(frame: pd.DataFrame) -> pd.DataFrame:
    """The causes that take most of the lives saved, and the rest together, for a chart."""
    parts = frame.iloc[:-1].set_index("cause")[_PARTS]
    size = (parts["competing_risk"] + parts["selection"]).abs().to_numpy()
    parts = parts.iloc[np.argsort(-size, kind="stable")]
    if len(parts) > CHARTED:
        rest = parts.iloc[CHARTED - 1 :].sum().to_frame("the rest").T
        parts = pd.concat([parts.iloc[: CHARTED - 1], rest])
    return parts.rename_axis("cause").reset_index()


def _chapters_of(causes: Sequence[str], chapters: Any) -> Any:
    """The chapter of each cause. A cause that is not listed is a chapter by itself."""
    chapter_of_cause = np.array(causes, dtype=object)
    if rows := Rows.of(chapters, "chapters", {"cause": "", "chapter": ""}):
        rows.allow("cause", "chapter")
        listed, (codes, names) = rows.among("cause", causes, "cause"), rows.labels("chapter")
        rows.refuse_repeats(listed)
        if ALL_CAUSES in names:
            raise InputError(f"'{ALL_CAUSES}' is the total. Give the chapter another name.")
        chapter_of_cause[listed] = np.array(names, dtype=object)[codes]
    return chapter_of_cause
