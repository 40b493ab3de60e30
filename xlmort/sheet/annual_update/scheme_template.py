"""The scheme-update template: the annual update's workbook, set up for member records."""

from xlmort.sheet.annual_update.scheme_sample import (
    SAMPLE_NAMES,
    SCHEME,
    sample_caption,
    sample_grid,
    sample_settings,
)
from xlmort.sheet.annual_update.scheme_sheets import SCHEME_SHEETS
from xlmort.sheet.annual_update.template import sheets_for
from xlmort.sheet.layout.book import render

_NOT_RUN = "Not run yet. The input sheets hold sample data (the scheme is simulated) to overwrite."


def new_workbook() -> bytes:
    """The template, filled with a simulated extract, standard table and scale."""
    values = sample_settings(SCHEME) | {"xlmort_setup": [[SCHEME]], "status_start": [[_NOT_RUN]]}
    for kind in (*SCHEME_SHEETS, "data", "reference", "members", "curve"):
        values[f"source_{kind}"] = [[sample_caption(kind) if kind in SAMPLE_NAMES else "Empty."]]
    values |= {f"input_{kind}": sample_grid(kind)[1:] for kind in SAMPLE_NAMES}
    return render("Annual update of a scheme's mortality basis", sheets_for(SCHEME), values)
