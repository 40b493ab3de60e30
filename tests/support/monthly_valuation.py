"""A scheme valued payment by payment in plain Python, to test the kernels against."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

import xlmort as xm

FIRST_AGE, YEAR, YEARS = 20, 2025, 112
TRANCHES = pd.DataFrame(
    {
        "tranche": ["Old", "New"],
        "increase": [0.01, "CPI 0-3%"],
        "revaluation": ["CPI max 2.5%", 0.02],
    }
)
# Forward rates that cross the floor and both caps. The last holds for ever.
INFLATION = [0.05, -0.01, 0.02, 0.028, 0.04, 0.015]
INTEREST = [0.02, 0.03, 0.045, 0.04]


def spots(forwards):
    """The spot rates by term that forward rates imply."""
    grown = np.cumprod(1 + np.array(forwards))
    return {term: grown[term - 1] ** (1 / term) - 1 for term in range(1, len(forwards) + 1)}


TERMS = {"tranches": TRANCHES, "married": 0.7, "age_gap": 2.5, "inflation": spots(INFLATION)}


def force(sex, age, year):
    """Gompertz's law, improving by 1% a year."""
    return (3e-5 if sex == "male" else 1.6e-5) * math.exp(0.1 * age) * 0.99 ** (year - YEAR)


def basis():
    """The same rates as a Basis."""
    ages = range(FIRST_AGE, 121)
    table = {sex: {age: force(sex, age, YEAR) for age in ages} for sex in ("female", "male")}
    return xm.basis(mu=pd.DataFrame(table), improvements=0.01, year=YEAR)


def extract():
    """Lives of every status, with and without spouses, guarantees and each tranche."""
    rows = [
        ("a", "active", "male", "1981-04-17", 65, 900, 2100, 0.5, 0, None),
        ("b", "deferred", "female", "1964-10-02", 62.5, 0, 4000, 2 / 3, 5, None),
        ("c", "pensioner", "male", "1950-12-20", None, 5200, 800, 0.5, 0, "1957-03-03"),
        ("d", "pensioner", "female", "1941-07-01", None, 3000, 0, 0.5, 3, None),
        ("e", "dependant", "female", "1936-02-11", None, 1500, 700, 0, 0, None),
        ("f", "deferred", "male", "1957-05-30", 65, 400, 600, 0, 0, None),
    ]
    names = "id status sex birth_date start_age pension_old pension_new spouse_share guarantee"
    return pd.DataFrame(rows, columns=[*names.split(), "spouse_birth_date"])


def records(frame=None):
    """The extract as Records at the start of the year."""
    return xm.read_records(extract() if frame is None else frame, date=f"{YEAR - 1}-12-31")


def compounded(forwards, time, floor=-1.0, cap=1.0):
    """What 1 grows to by a time, at forward rates within limits."""
    grown = 1.0
    for year in range(math.ceil(time)):
        rate = min(max(forwards[min(year, len(forwards) - 1)], floor), cap)
        grown *= (1 + rate) ** min(time - year, 1)
    return grown


def age_of(born):
    """The exact age at the start of the year, by counting days."""
    born, day = pd.Timestamp(born), pd.Timestamp(YEAR, 1, 1)
    last, following = (born.replace(year=year) for year in (YEAR - 1, YEAR))
    return YEAR - 1 - born.year + (day - last) / (following - last)


def survival(sex, age, times, mortality):
    """The chance of living to each time. ``mortality`` takes the sex, age and year."""
    edges = np.union1d(np.arange(YEARS + 2), np.arange(math.ceil(age), age + YEARS + 1) - age)
    middles = (edges[1:] + edges[:-1]) / 2
    # The rate that a life meets at 120 holds for ever.
    middles = np.minimum(middles, 120 - age + 1e-9)
    forces = [mortality(sex, int(age + t), YEAR + int(t)) for t in middles]
    return np.exp(-np.interp(times, edges, np.append(0, np.cumsum(forces * np.diff(edges)))))


@dataclass
class Life:
    """One life's payments: their times, amounts by tranche, discounts and chances."""

    times: np.ndarray
    amounts: np.ndarray
    discounts: np.ndarray
    started: np.ndarray
    member: np.ndarray
    spouse: np.ndarray
    share: float

    @property
    def expected(self):
        """The expected payments, tranches by times."""
        widowed = self.share * self.spouse * (1 - self.member)
        return self.amounts * (self.started * self.member + widowed)

    @property
    def value(self):
        """Their present value."""
        return float((self.expected * self.discounts).sum())


def life(row, frequency=12, late=False, early=False, mortality=force, shifted=None):
    """Lay out one row of the extract. ``shifted`` replaces the curves of interest and inflation."""
    interest, inflation = shifted or (INTEREST, INFLATION)
    age = age_of(row.birth_date)
    start = max(row.start_age - age, 0) if row.start_age > 0 else 0
    periods = np.arange(
        -math.ceil(start) * frequency * early, (YEARS - 45 * (age > 60)) * frequency
    )
    times = start + (periods + late) / frequency
    due = (times > 0 if late else times >= 0) & (times < YEARS)
    periods, times = periods[due], times[due]
    by_year = {}
    for year in set(periods // frequency):
        revalued_to, rises = max(start + min(year, 0), 0), max(year, 0)
        indexed = compounded(inflation, start + rises, 0, 0.03) / compounded(
            inflation, start, 0, 0.03
        )
        by_year[year] = (
            row.pension_old * compounded(inflation, revalued_to, cap=0.025) * 1.01**rises,
            row.pension_new * 1.02**revalued_to * indexed,
        )
    amounts = np.array([by_year[period // frequency] for period in periods]).T / frequency
    whole = np.log([compounded(interest, year) for year in range(YEARS + 1)])
    certain = (periods >= 0) & (periods < row.guarantee * frequency)
    recorded = isinstance(row.spouse_birth_date, str)
    assumed_age = age - 2.5 if row.sex == "male" else age + 2.5
    spouse_age = age_of(row.spouse_birth_date) if recorded else assumed_age
    spouse = survival("female" if row.sex == "male" else "male", spouse_age, times, mortality)
    return Life(
        times,
        amounts,
        np.exp(-np.interp(times, np.arange(YEARS + 1), whole)),
        periods >= 0,
        survival(row.sex, age, np.where(certain, start, times), mortality),
        spouse * (1 if recorded else 0.7),
        row.spouse_share,
    )


def lives(frame=None, **options):
    """Every row of the extract, laid out."""
    return [life(row, **options) for row in (extract() if frame is None else frame).itertuples()]


def liability(frame=None, **options):
    """The value of the whole extract."""
    return sum(each.value for each in lives(frame, **options))
