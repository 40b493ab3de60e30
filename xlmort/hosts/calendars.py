"""How a spreadsheet counts days: from 1900 or, as an old Excel for Mac does, from 1904."""

import datetime

_DAY_ZERO = datetime.datetime(1899, 12, 30)

# A date reaches xlmort as a bare number, and every member would be four years older.
FROM_1904 = (
    "the workbook uses the 1904 date system, so its dates would be read four years early. Work in "
    "a new workbook, and check any dates that you paste into it."
)


def serial_number(moment: datetime.datetime) -> float:
    """The number that a cell holds for a date and time."""
    return (moment.replace(tzinfo=None) - _DAY_ZERO) / datetime.timedelta(days=1)
