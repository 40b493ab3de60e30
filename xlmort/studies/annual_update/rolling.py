"""Moving last year's dates on to this year, so that nobody has to retype them."""

import datetime
from collections.abc import Mapping
from typing import Any

from xlmort.data.experience import Experience
from xlmort.data.extracts.records import Records
from xlmort.findings import Finding, note
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.settings import ALL_SETTINGS, stated
from xlmort.studies.annual_update.study_period import period_later, years_later

DATED_SETTINGS = ("valuation_date", "extract_date", "study_period")
_DAY = datetime.timedelta(1)


def rolled_forward(
    settings: Mapping[str, Any],
    opening: Record | None,
    data: Experience | None = None,
    records: Records | None = None,
    backwards: bool = False,
) -> tuple[dict[str, Any], tuple[Finding, ...]]:
    """Checked settings with their dates moved on, and a note of each move.

    A valuation date, a date of the extract or a study period that is still the signed-off one moves
    on by as many whole years as the records have, or else the data. If those end earlier than
    they did, it moves only with ``backwards``.
    """
    rolled, notes = dict(settings), []
    years = _years_since(opening, settings, data, records) if opening else 0
    if opening is None or years == 0 or (years < 0 and not backwards):
        return rolled, ()
    for name in DATED_SETTINGS:
        value = stated(settings, name)
        if value is None or value != stated(opening.settings, name):
            continue
        if name == "study_period":
            rolled[name] = period_later(value, years)
        else:
            rolled[name] = _date_later(value, years, month_ends=records is not None)
        if rolled[name] != value:
            label = ALL_SETTINGS[name].label
            notes.append(note(f"{label} has moved on, and is now {rolled[name]}. It was {value}."))
    return rolled, tuple(notes)


def _years_since(
    opening: Record, settings: Mapping[str, Any], data: Experience | None, records: Records | None
) -> int:
    if records is not None:
        # The date of an extract may be known only from its last event, some months earlier.
        since = opening.records.time if opening.records else opening.time
        return int(records.time - since + 0.25)
    if data is None:
        return 0
    last = int(data.years[-1])
    return min(stated(settings, "last_year") or last, last) - opening.year


def _date_later(text: str, years: int, month_ends: bool) -> str:
    """The same date in a later year. With ``month_ends``, the end of February stays so."""
    date = datetime.date.fromisoformat(text)
    if month_ends and (date + _DAY).day == 1:
        return (years_later(date + _DAY, years) - _DAY).isoformat()
    return years_later(date, years).isoformat()
