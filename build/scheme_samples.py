"""Make the sample scheme: two simulated extracts, a standard table and an improvement scale.

    python build/scheme_samples.py

The table and the scale are smoothed from the Danish sample. Each life's true rates are the table's
times exp(w x effect), where w is 1 up to age 65 and falls in a straight line to 0 at 105. The
effect is the sum of POSTCODE_EFFECTS, ILL_HEALTH_EFFECT, and PENSION_EFFECT times the log of the
pension over 6,000. Lives are followed month by month from 2002.
"""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd

import xlmort as xm
from xlmort.data.samples import scheme

FOLDER = Path(__file__).parents[1] / "xlmort" / "data" / "samples"
SEED, LIVES, START_AGE = 2013, 3600, 65
AGES = np.arange(20, 111)
POSTCODE_EFFECTS = dict(zip("ABCDE", np.log([0.66, 0.77, 0.88, 1.02, 1.2]), strict=True))
ILL_HEALTH_EFFECT, PENSION_EFFECT = np.log(1.9), -0.08
# The yearly chances that an active member leaves service, and that a deferred one transfers out.
LEAVING, TRANSFERRING = 0.05, 0.012
# The rises that each tranche had in 2012, in payment and before it.
RISES = {"pre97": (0.0, 0.021), "post97": (0.027, 0.021), "post05": (0.022, 0.019)}


def standard_and_scale() -> tuple[np.ndarray, np.ndarray]:
    """The rates of the base year by sex and age, and their yearly fall by age."""
    data = xm.sample("denmark").select((30, 98), (1992, 2012))
    age = (data.ages - 65) / 35
    years = (data.years - scheme.BASE_YEAR)[:, None] + 0 * age
    at, logs, falls = (np.minimum(AGES, 98) - 65) / 35, [], []
    for deaths, exposure in zip(data.deaths, data.exposure, strict=True):
        terms = [age**power + 0 * years for power in range(5)]
        terms += [age**power * years for power in range(3)]
        weights = np.sqrt(deaths).reshape(-1, 1)
        design = np.stack(terms, axis=-1).reshape(-1, 8) * weights
        observed = np.log(np.maximum(deaths, 0.5) / exposure).reshape(-1, 1) * weights
        fitted = np.linalg.lstsq(design, observed)[0].ravel()
        young, old = np.minimum(AGES - 30, 0), np.maximum(AGES - 98, 0)
        inside = np.polyval(fitted[4::-1], np.maximum(at, -1))
        logs.append(inside + 0.05 * young + 0.06 * old)
        falls.append(-np.polyval(fitted[:4:-1], np.maximum(at, -1)))
    fading = np.clip((110 - AGES) / 12, 0, 1)
    return np.exp(logs), np.maximum(np.mean(falls, axis=0), 0.002) * fading


def lives(random: np.random.Generator) -> pd.DataFrame:
    """Everyone as they come under observation, with pensions in the money of the end of 2011."""
    kind = random.choice(
        ["active", "deferred", "pensioner", "dependant"], LIVES, p=[0.17, 0.17, 0.55, 0.11]
    )
    working = np.isin(kind, ["active", "deferred"])
    joining = (kind != "deferred") & (random.random(LIVES) < np.where(kind == "pensioner", 0, 0.4))
    entry = scheme.FIRST_YEAR + np.where(joining, random.uniform(0, 11, LIVES), 0)
    age = np.where(working, random.uniform(27, 64, LIVES), 60 + 36 * random.beta(1.3, 2.6, LIVES))
    group = random.choice(5, LIVES, p=[0.16, 0.22, 0.26, 0.21, 0.15])
    male = random.random(LIVES) < np.where(kind == "dependant", 0.15, 0.6)
    pension = np.exp(8.55 + 0.25 * male - 0.17 * (group - 2) + random.normal(0, 0.7, LIVES))
    pension *= np.where(kind == "dependant", 0.55, 1)
    born = entry - age
    pre97 = np.clip((1997 - born - 25) / 40 + random.normal(0, 0.05, LIVES), 0, 1)
    post05 = np.clip((born + 65 - 2005) / 40, 0, 0.7) * (1 - pre97) * (kind != "deferred")
    return pd.DataFrame(
        {
            "kind": kind,
            "male": male,
            "born": born,
            "entry": entry,
            "pre97": pension * pre97,
            "post97": pension * (1 - pre97 - post05),
            "post05": pension * post05,
            "postcode_group": np.array(list(POSTCODE_EFFECTS))[group],
            "ill": (kind == "pensioner") & (random.random(LIVES) < 0.08),
        }
    )


def follow(
    people: pd.DataFrame, mu: np.ndarray, fall: np.ndarray, random: np.random.Generator
) -> None:
    """Add the times of death, of transfer and of leaving service, which are infinite for none."""
    effect = people["postcode_group"].map(POSTCODE_EFFECTS) + ILL_HEALTH_EFFECT * people["ill"]
    effect += PENSION_EFFECT * np.log(people[list(RISES)].sum(axis=1) / 6000)
    leaving = people["entry"] + random.exponential(1 / LEAVING, LIVES)
    people["left"] = np.where(people["kind"] == "deferred", people["entry"], leaving)
    moving = people["left"] + random.exponential(1 / TRANSFERRING, LIVES)
    working = people["kind"].isin(["active", "deferred"])
    people["moved"] = np.where(working & (moving < people["born"] + START_AGE), moving, np.inf)
    died = np.full(LIVES, np.inf)
    for month in np.arange(scheme.FIRST_YEAR * 12, 2013 * 12) / 12:
        age = (month + 1 / 24 - people["born"]).to_numpy()
        x = np.clip(age.astype(int), AGES[0], AGES[-1]) - AGES[0]
        rate = mu[people["male"].astype(int), x] * (1 - fall[x]) ** (int(month) - scheme.BASE_YEAR)
        rate *= np.exp(np.clip((105 - age) / 40, 0, 1) * effect.to_numpy())
        at = np.maximum(month, people["entry"]) + random.exponential(1 / rate)
        died = np.where((at < month + 1 / 12) & np.isinf(died), at, died)
    people["died"] = np.where(died < people["moved"], died, np.inf)
    people["moved"] = np.where(people["moved"] < died, people["moved"], np.inf)


def dates(times: pd.Series, before: float) -> np.ndarray:
    """The days in which some times fall, as text; or blanks from the time ``before`` on."""
    known = np.minimum(times.to_numpy(), before)
    year = np.floor(known).astype(int)
    opens, closes = (
        (year + i - 1970).astype("datetime64[Y]").astype("datetime64[D]") for i in (0, 1)
    )
    days = opens + ((known - year) * (closes - opens).astype(int)).astype(int)
    return np.where(times < before, np.datetime_as_string(days), "")


def extract(people: pd.DataFrame, year: int) -> pd.DataFrame:
    """The extract at the end of a year. The pensions of the dead have risen with everyone's."""
    time = year + 1
    last = np.minimum(np.minimum(people["died"], people["moved"]), time)
    working = people["kind"].isin(["active", "deferred"])
    waiting = working & (last < people["born"] + START_AGE)
    before = np.where(working, "pensioner", people["kind"])
    before = np.where(waiting, np.where(people["left"] < last, "deferred", "active"), before)
    status = np.where(people["moved"] < time, "exited", before)
    status = np.where(people["died"] < time, "deceased", status)
    table = pd.DataFrame(
        {
            "id": [f"SAMPLE-{i + 10_001}" for i in range(LIVES)],
            "status": status,
            "sex": np.where(people["male"], "male", "female"),
            "birth_date": dates(people["born"], time),
            "entry_date": dates(people["entry"], time),
            "exit_date": dates(people["moved"], time),
            "death_date": dates(people["died"], time),
            "last_status": np.where(last < time, before, ""),
            "start_age": np.where(waiting, str(START_AGE), ""),
            "spouse_share": np.where(people["kind"] == "dependant", "", "0.5"),
        }
    )
    for name, (in_payment, deferred) in RISES.items():
        paid = ~working | (people["born"] + START_AGE < 2012)
        rise = np.where(paid, in_payment, deferred) * (year - 2011)
        table[f"pension_{name}"] = (people[name] * (1 + rise)).round(2)
    table["postcode_group"] = people["postcode_group"]
    table["ill_health"] = np.where(people["ill"], "Y", "N")
    return table[people["entry"] < time]


def write(table: pd.DataFrame, name: str) -> None:
    text = table.to_csv(index=False, lineterminator="\n")
    (FOLDER / f"{name.replace(' ', '-')}.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


def main() -> None:
    random = np.random.default_rng(SEED)
    mu, fall = standard_and_scale()
    mu, fall = np.vectorize(lambda rate: float(f"{rate:.6g}"))(mu), fall.round(7)
    sexes = np.repeat(["female", "male"], AGES.size)
    write(pd.DataFrame({"age": np.tile(AGES, 2), "sex": sexes, "mu": mu.ravel()}), "standard table")
    write(pd.DataFrame({"age": AGES, "improvement": fall}), "improvement scale")
    follow(people := lives(random), mu, fall, random)
    for name, year in scheme.EXTRACT_YEARS.items():
        write(extract(people, year), name)


if __name__ == "__main__":
    main()
