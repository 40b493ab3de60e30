"""MORT_CURVE."""

from typing import Any

from xlmort.actuarial.curve_files import two_columns
from xlmort.data.intake.options import Options


def curve(table: Any, **options: Any) -> Any:
    """A spot curve from a range, to give as the interest of any value.

    table: Terms and spot rates, with their headings.
    options: What the table leaves open, such as "per=100".
    """
    return two_columns(table, Options.chosen(options, "per"))
