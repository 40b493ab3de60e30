"""The sample scheme: its simulated extracts, and the tables that go with them."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Literal, get_args

import pandas as pd

from xlmort.data.extracts.reading import read_records
from xlmort.data.extracts.records import Records

ExtractName = Literal["extract", "earlier extract"]
TableName = Literal["standard table", "improvement scale", "tranches"]
NAMES = (*get_args(ExtractName), *get_args(TableName))
RECORDS_TITLE = "the sample extract (simulated)"
# Each extract is at the end of its year.
EXTRACT_YEARS = {"extract": 2012, "earlier extract": 2011}
# The year of the standard table's rates, and the first in which deaths are recorded.
BASE_YEAR, FIRST_YEAR = 2010, 2002
_TRANCHES = {
    "tranche": ["pre97", "post97", "post05"],
    "increase": [0.0, 0.0285, 0.0215],
    "revaluation": [0.0235, 0.0235, 0.0185],
}


@cache
def table(name: str) -> pd.DataFrame:
    """One of the scheme's tables or extracts. It is shared, so copy it before changing it."""
    if name == "tranches":
        return pd.DataFrame(_TRANCHES)
    frame = pd.read_csv(Path(__file__).with_name(f"{name.replace(' ', '-')}.csv.gz"))
    if name not in EXTRACT_YEARS:
        return frame
    return frame.assign(extract_date=f"{EXTRACT_YEARS[name]}-12-31", dead_amounts="revalued")


@cache
def extract(name: str) -> Records:
    """One of the scheme's extracts, as Records."""
    return replace(read_records(table(name)), name=RECORDS_TITLE)
