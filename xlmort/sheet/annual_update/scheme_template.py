"""The scheme-update template: the annual update's workbook, set up for member records."""

from xlmort.sheet.annual_update.scheme_sample import (
    SAMPLE_NAMES,
    SCHEME,
    sample_caption,
    sample_grid,
    sample_settings,
)
from xlmort.sheet.annual_update.template import rendered


def new_workbook() -> bytes:
    """The template, filled with a simulated extract, standard table and scale."""
    values = sample_settings(SCHEME) | {"xlmort_setup": [[SCHEME]]}
    values |= {f"source_{kind}": [[sample_caption(kind)]] for kind in SAMPLE_NAMES}
    values |= {f"input_{kind}": sample_grid(kind)[1:] for kind in SAMPLE_NAMES}
    return rendered("Annual update of a scheme's mortality basis", SCHEME, values)
