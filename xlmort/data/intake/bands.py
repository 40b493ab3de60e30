"""Age bands as they were labelled, made into one axis with no overlap and no gap."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.experience import age_label
from xlmort.data.intake.labels import BIRTH, OPEN, TOTAL, UNKNOWN, Band
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note

# A share of all that is too small to move a result.
_FEW = 0.01


def on_one_axis(
    labels: Sequence[Any],
    values: Floats,
    counted: bool,
    name: str,
    place: Callable[[int], str],
    spread_unknown: bool = False,
) -> tuple[Ints, Floats, Floats, list[Finding]]:
    """Put labelled ages in order. Return their first ages, widths and values, and any warnings.

    The last axis of ``values`` follows ``labels``. If they are ``counted`` they add up, so that a
    total among them can be recognised and checked.
    """
    bands = {label: x for x, label in enumerate(labels) if isinstance(label, Band)}
    if not bands:
        raise InputError(f"{name} has only totals for all ages, so no model can be fitted to it.")
    if OPEN in labels and (end := max(b.start + b.width for b in bands)) < math.inf:
        bands[Band(int(end), math.inf)] = labels.index(OPEN)
    for band in sorted(bands, key=lambda band: band.start) if counted else ():
        if band.width > 1 and _is_a_sum(band, bands, values):
            del bands[band]
    ordered = sorted(bands)
    starts, sizes = np.array([b.start for b in ordered]), np.array([b.width for b in ordered])
    gaps = starts[1:] - (starts[:-1] + sizes[:-1])
    if (gaps < 0).any():
        first = int(np.argmax(gaps < 0))
        one, other = (
            f"age {age_label(*b)} ({place(bands[b])})" for b in ordered[first : first + 2]
        )
        raise InputError(f"{one} overlaps {other}. Use the same ages in every year.")
    if gaps.size >= 2 and (gaps > 0).mean() > 0.5:
        raise InputError(
            f"the ages in {name} ({', '.join(map(str, starts[:4]))}, ...) look like the starts of "
            "age bands. Write bands as 60-64, or add a width column."
        )
    axis = dict(ordered)
    for i in np.flatnonzero(gaps > 0):
        end, next_start = int(starts[i] + sizes[i]), int(starts[i + 1])
        axis |= dict.fromkeys(range(end, next_start), 1.0) if sizes[i] == 1 else {end: gaps[i]}
    ages = np.array(sorted(axis), dtype=np.int64)
    columns = [bands[band] for band in ordered]
    by_age = values if columns == list(range(len(labels))) else values.take(columns, axis=-1)
    if ages.size > starts.size:
        by_age, given = np.full((*values.shape[:2], ages.size), np.nan), by_age
        by_age[..., ages.searchsorted(starts)] = given
    if counted and spread_unknown and UNKNOWN in labels:
        values, known = values.copy(), np.nansum(by_age, axis=-1)
        unknown = values[..., labels.index(UNKNOWN)]
        # With none of known age there is no proportion, and they are still left out.
        moved = (known > 0) & (unknown > 0)
        by_age = (
            by_age * (1 + np.divide(unknown, known, np.zeros_like(known), where=moved))[..., None]
        )
        unknown[moved] = 0.0
    warnings = _left_out(labels, values, by_age, name) if counted else []
    if BIRTH in labels:
        warnings.append(note(f"In {name}, the row for those born within the year is not used."))
    return ages, np.array([axis[age] for age in ages]), by_age, warnings


def _agree(total: Floats, parts: Floats, count: int) -> bool:
    """Whether a total equals the sum of ``count`` parts, allowing for the rounding of each."""
    return not (np.abs(total - parts) > 1e-3 * np.abs(total) + 0.005 * count).any()


def _is_a_sum(band: Band, bands: dict[Band, int], values: Floats) -> bool:
    """Whether narrower bands tile it, and add up to it wherever it is given."""
    age, end, parts = float(band.start), band.start + band.width, []
    while age < end:
        inside = [b for b in bands if b.start == age and b != band and b.start + b.width <= end]
        if not inside:
            return False
        parts.append(bands[part := min(inside)])
        age += part.width
    total, parts_values = values[..., bands[band]], values[..., parts]
    given = ~np.isnan(total)
    return bool(~np.isnan(parts_values[given]).all(axis=-1).any()) and _agree(
        total[given], np.nansum(parts_values[given], axis=-1), len(parts)
    )


def _left_out(labels: Sequence[Any], values: Floats, kept: Floats, name: str) -> list[Finding]:
    unknown = (
        np.nan_to_num(values[..., labels.index(UNKNOWN)]) if UNKNOWN in labels else np.zeros(1)
    )
    warnings = []
    if unknown.any():
        text = f"In {name}, {unknown.sum():,.0f} of unknown age are left out."
        warnings.append(doubtful(text) if unknown.sum() > _FEW * np.nansum(kept) else note(text))
    if TOTAL in labels:
        total, parts = values[..., labels.index(TOTAL)], np.nansum(kept, axis=-1) + unknown
        if not _agree(total, parts, kept.shape[-1]):
            known = ~np.isnan(total)
            text = (
                f"In {name}, the ages add up to {parts[known].sum():,.0f}, but the total rows to "
                f"{total[known].sum():,.0f}. Check that no age is left out."
            )
            warnings.append(doubtful(text))
    return warnings
