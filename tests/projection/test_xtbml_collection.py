"""The Society of Actuaries' collection of tables, as pymort ships it, against pymort's own parser.

The collection is every file whose content type has "mortality", "life" or "CSO" in it. A file is
read if read_basis gives a Basis with no option, or with only ``group`` where it holds alternatives,
and if every value that pymort gives up to age 120 is in that Basis, at its age and its duration or
year. There are two exceptions, which the Basis must announce: zeros at the end of a table are
replaced, and so is the q of 1 that stands for an abridged table's open group.
"""

import re
from importlib.resources import files
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pymort import MortXML

import xlmort as xm
from xlmort.findings import UNGRADED, Severity, has, worst

pytestmark = pytest.mark.slow

# These are classed as mortality, and count against the share that is read.
FACTORS = {2835, 2855, 3139, 3140}
REMARRIAGE = {950}
SHORTER_PERIODS = {1473, 1489, 1554, 2034, 2035}
NO_ULTIMATE_RATES = {2153}
SURVIVORS_THAT_RISE = {2718, 2829}
REFUSED = FACTORS | REMARRIAGE | SHORTER_PERIODS | NO_ULTIMATE_RATES | SURVIVORS_THAT_RISE
# The select tables of the CMI's "92" series list each duration by attained age.
BY_ATTAINED_AGE = {2360, 2361, 2362, 2363}


class Rows(dict):
    """Stands in for the DataFrame that pymort makes of each row, which takes most of its time."""

    def set_index(self, names, inplace):
        self.names = names


def joined(parts):
    frame = pd.DataFrame(
        {name: [cell for part in parts for cell in part[name]] for name in parts[0]}
    )
    return frame.set_index(parts[0].names)


def collection():
    for path in files("pymort.table_xml").iterdir():
        if path.name.endswith(".xml"):
            text = path.read_text(encoding="utf-8")
            if re.search(r"(?i)<ContentType[^>]*>[^<]*(mortality|life|cso)", text):
                yield int(path.name[1:-4]), path, text


def bases_in(path):
    """The file's basis, or one for each of the groups that its refusal lists."""
    try:
        return [xm.read_basis(path)]
    except xm.InputError as refusal:
        if not (listed := re.search(r"tables: (.*)\. Choose with the option group", str(refusal))):
            raise
        return [xm.read_basis(path, group=group) for group in listed[1].split("; ")]


def axes_and_values(table):
    """pymort's ages, its second axis or None, and its values."""
    index, values = table.Values.index, table.Values["vals"].to_numpy()
    ages = index.get_level_values(0).to_numpy()
    return ages, index.get_level_values(1).to_numpy() if index.nlevels == 2 else None, values


def pairs_of_q(basis, table, select, attained):
    """Our q and pymort's, cell by cell."""
    ages, second, theirs = axes_and_values(table)
    strata, rows = np.zeros_like(ages), np.zeros_like(ages)
    if select:
        elapsed = 0 if second is None else second - second.min()
        selected, ages = (ages - elapsed, ages) if attained else (ages, ages + elapsed)
        places = {stratum.group: i for i, stratum in enumerate(basis.extent.strata)}
        # Listed by attained age, the first rows reach back to before the first age at selection.
        kept = selected >= axes_and_values(table)[0].min()
        strata = np.array([places[str(age)] for age in selected[kept]])
        ages, rows, theirs = ages[kept], rows[kept], theirs[kept]
    elif second is not None:
        rows = second - basis.extent.first_year
    kept = ages <= 120
    rates = basis.rates[strata[kept], rows[kept], ages[kept] - basis.extent.first_age]
    return ages[kept], -np.expm1(-rates), theirs[kept]


def pairs_of_survival(basis, tables, survivors):
    """Our chance of surviving from each listed age to the next, and pymort's."""
    ages, values = (np.concatenate([axes_and_values(t)[i] for t in tables]) for i in (0, 2))
    with np.errstate(invalid="ignore"):
        theirs = values[1:] / values[:-1] if survivors else 1 - values[:-1]
    kept = np.isfinite(theirs)
    return xm.survival(basis, ages[:-1][kept], term=np.diff(ages)[kept]), theirs[kept]


def pairs_by_generation(basis, table):
    """Likewise from survivors by age and year of birth, to 110, after which they round to 0."""
    alive = table.Values["vals"].unstack()
    theirs = (alive.shift(-1) / alive).loc[:110].stack().dropna()
    ages, births = (theirs.index.get_level_values(i).to_numpy() for i in (0, 1))
    return 1 - basis.q(ages, births + ages), theirs.to_numpy()


def agrees(identity, basis, tables):
    notes = " ".join(basis.warnings)
    if "generation table" in notes:
        return np.allclose(*pairs_by_generation(basis, *tables), rtol=0, atol=1e-12)
    if "survivors" in notes or "by age band" in notes:
        pairs = pairs_of_survival(basis, tables, "survivors" in notes)
        return np.allclose(*pairs, rtol=0, atol=1e-12)
    for table in tables:
        select = table is not tables[-1]
        ages, ours, theirs = pairs_of_q(basis, table, select, identity in BY_ATTAINED_AGE)
        differs = np.abs(ours - theirs) > 1e-12
        replaced = (theirs < 1e-3) & (ages > 95) & ("zeros" in notes.lower())
        if (differs & ~replaced).any():
            return False
    return True


def test_the_collection_reads_with_pymorts_values_and_none_of_it_is_unusable(monkeypatch):
    monkeypatch.setattr("pymort.XML.pd", SimpleNamespace(DataFrame=Rows, concat=joined))
    count, refused, different, unusable = 0, set(), set(), set()
    for identity, path, text in collection():
        count += 1
        try:
            bases = bases_in(path)
        except xm.InputError:
            refused.add(identity)
            continue
        tables = MortXML(text).Tables
        parts = [tables] if len(bases) == 1 else [[table] for table in tables]
        for basis, own in zip(bases, parts, strict=True):
            assert not has(basis.warnings, UNGRADED)
            if not agrees(identity, basis, own):
                different.add(identity)
            if worst(basis.warnings) is Severity.UNUSABLE:
                unusable.add(identity)
    assert count >= 1845 and not different and not unusable
    assert refused == REFUSED and count - len(refused) >= 0.98 * count
