"""The built-in samples. NOTICE, beside this file, says where they come from."""

import math
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Literal, overload

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.data.experience import Experience
from xlmort.data.extracts.records import Records
from xlmort.data.members import Members, read_members
from xlmort.data.reading import read
from xlmort.data.samples import scheme, what_if
from xlmort.names import choose

_TITLES = {"denmark": "Denmark (Statistics Denmark)", "fund": "the sample fund (simulated)"}
_TITLES["causes"] = "the sample causes of death (simulated)"
_TITLES["groups"] = "the sample deprivation groups (simulated)"
NAMES = (*_TITLES, "members", "records", *what_if.NAMES, *scheme.NAMES)
MEMBERS_TITLE = "the sample members (simulated)"
# Every sample member's id starts with this.
SAMPLE_ID = "SAMPLE-"
# The valuation years whose members and curve the templates and the demo hold.
SAMPLE_YEARS = (2013, 2012)


@overload
def sample(name: Literal["denmark", "fund", "causes", "groups"] = "denmark") -> Experience: ...
@overload
def sample(name: Literal["members"]) -> Members: ...
@overload
def sample(name: scheme.ExtractName) -> Records: ...
@overload
def sample(name: Literal["records"] | what_if.Name | scheme.TableName) -> pd.DataFrame: ...
@overload
def sample(name: str) -> Experience | Members | Records | pd.DataFrame: ...
def sample(name: str = "denmark") -> Experience | Members | Records | pd.DataFrame:
    """A built-in data set.

    The "members" of the "fund" are those of 2013, and "records" has their deaths. The "groups" are
    by deprivation, and the "causes" are recoded in 1994. A scheme's "extract" is at the end of
    2012, its "earlier extract" is a year before, and its "standard table" is for 2010.

    name: "denmark" is real. Simulated: "fund", "members", "records", "groups", "causes", "extract",
        "earlier extract", "tranches", "standard table", "improvement scale", and "what-if " with
        deaths, prevalence, risks, moves or actions.

    >>> sample("denmark")
    <Experience: Denmark (Statistics Denmark), ages 0-99+, 1974-2012, female; male>
    """
    name = choose(name, NAMES, "sample")
    if name in what_if.NAMES:
        return what_if.table(name).copy()
    if name in scheme.NAMES:
        return scheme.extract(name) if name in scheme.EXTRACT_YEARS else scheme.table(name).copy()
    if name in _TITLES:
        return sample_experience(name)
    return sample_members(2013) if name == "members" else member_records().copy()


def sample_members(year: int) -> Members:
    """The sample members who are in force on 1 January of a year."""
    return replace(read_members(members_in_force(year)), name=MEMBERS_TITLE)


def members_in_force(year: int) -> pd.DataFrame:
    """The sample members on 1 January of a year, as a table of the columns that they fill."""
    records, day = member_records(), f"{year}-01-01"
    kept = (records["entry_date"] <= day) & ~(records["death_date"] < day)
    return records[kept].drop(columns=["entry_date", "death_date"])


def sample_curve(year: int) -> dict[int, float]:
    """Made-up spot rates by term, which are a little lower in 2013 than the year before."""
    shift = 0.002 * (2013 - year)
    return {
        term: round(0.03 + shift - 0.021 * math.exp(-term / 11), 9)
        for term in (*range(1, 31), *range(40, 121, 10))
    }


@cache
def sample_spots() -> set[tuple[object, ...]]:
    """Every term and rate of a sample curve."""
    return {pair for year in SAMPLE_YEARS for pair in sample_curve(year).items()}


@cache
def member_records() -> pd.DataFrame:
    """Everyone who was ever a sample member. It is shared, so copy it before changing it."""
    return pd.read_csv(Path(__file__).with_name("records.csv.gz"))


def fund_relative_mortality(ages: Ints) -> Floats:
    """The sample fund's true rates over Denmark's observed ones: 70% to age 60, 100% at 100."""
    return 0.7 ** np.clip((100 - ages) / 40, 0, 1)


def group_relative_mortality(ages: Ints, years: Ints) -> Floats:
    """The sample groups' true rates over Denmark's, groups by years by ages. Their mean is 1.

    In 2000 Q5 dies 2.5 times as fast as Q1 at 50 and 1.25 times at 90. The log of that ratio grows
    each year by 1.5% of its size in 2000.
    """
    gap = np.interp(ages, [50, 90], np.log([2.5, 1.25])) * (1 + 0.015 * (years[:, None] - 2000))
    ratios = np.exp(np.array([0, 0.2, 0.38, 0.62, 1])[:, None, None] * gap)
    return ratios / ratios.mean(axis=0)


@cache
def sample_experience(name: str) -> Experience:
    """One of the samples of deaths and exposures, by its exact name."""
    return replace(read(Path(__file__).with_name(f"{name}.csv.gz")), name=_TITLES[name])
