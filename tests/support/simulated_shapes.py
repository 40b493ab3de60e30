"""Simulated inputs of any size, to put into templates in place of their samples."""

import numpy as np
import pandas as pd

SEXES = ("female", "male")


def deaths(ages=(60, 95), years=(2000, 2022), sexes=SEXES, lives=2e5, level=1.0, seed=1, **split):
    """Deaths and exposures, with Gompertz-Makeham rates that improve unevenly.

    ``lives`` is the exposure at each young age, and ``level`` multiplies the rates. With
    ``group=[names]`` or ``cause=[names]``, each has its own level and trend. Tables with different
    seeds share their good and bad years, so one can be another's reference.
    """
    random = np.random.default_rng(seed)
    axes = {"year": range(years[0], years[1] + 1), "age": range(ages[0], ages[1] + 1), "sex": sexes}
    frame = pd.MultiIndex.from_product([*axes.values(), *split.values()], names=[*axes, *split])
    frame = frame.to_frame(index=False)
    age, time = frame.age.to_numpy(), frame.year.to_numpy() - 2020
    shocks = np.random.default_rng(0).normal(0, 0.012, (2, 300)).cumsum(axis=1)
    shocks -= shocks[:, [220]]
    period = -0.014 * time + shocks[0, time + 220] + shocks[1, time + 220] * (age - 70) / 60
    senescent = np.exp(0.105 * (age - 75) + np.where(frame.sex == "male", -3.4, -3.8))
    rates = senescent / (1 + senescent) + 3e-4 + 4e-3 * (age == 0)
    rates = level * rates * np.exp(period * np.clip((115 - age) / 45, 0.1, 1.2))
    for field, names in split.items():
        rank = pd.Categorical(frame[field], names).codes / max(len(names) - 1, 1) - 0.5
        own = random.normal(0, 0.004, (len(names), 300)).cumsum(axis=1)
        drift = own[pd.Categorical(frame[field], names).codes, time + 220] - own[:, 220].mean()
        rates = rates * np.exp(rank * (0.5 + 0.003 * time) * (120 - age) / 55 + drift)
        rates = rates / (len(names) if field == "cause" else 1)
    exposure = np.round(lives * np.exp(-((age / 86) ** 7)) + 3.3, 2)
    return frame.assign(deaths=random.poisson(rates * exposure), exposure=exposure)


def members(count=40, ages=(60, 95), sexes=SEXES, seed=1):
    """Members by their exact ages. Those under 65 start their pensions then."""
    random = np.random.default_rng(seed)
    age = np.round(random.uniform(*ages, count), 2)
    return pd.DataFrame(
        {
            "id": [f"P{i}" for i in range(count)],
            "sex": np.resize(sexes, count),
            "age": age,
            "pension": random.integers(1000, 30000, count),
            "start_age": np.where(age < 65, 65, np.nan),
        }
    )


def table_of_q(ages=(20, 110), sexes=SEXES):
    """A table of probabilities of death by age, with a column for each sex."""
    age = np.arange(ages[0], ages[1] + 1)
    rates = {sex: np.exp(0.1 * (age - 75) - (3.5 if sex == "male" else 3.9)) for sex in sexes}
    return pd.DataFrame({"age": age} | {sex: 1 - np.exp(-3e-4 - mu) for sex, mu in rates.items()})


def old_ages():
    """Fewer ages and years than the sample has, and later ones."""
    return deaths((60, 95), (2003, 2022))


def men_only():
    """One sex, and years that end before the sample's do."""
    return deaths((40, 89), (1985, 2005), ["male"])


def long_history():
    """Every age, and 125 years. It is for slow tests."""
    return deaths((0, 105), (1900, 2024))


def records(count=1500, ages=(55, 90), years=(2016, 2023), sexes=SEXES, seed=1, **factors):
    """Pensioners of these ages at the start of the years, with the deaths that then follow.

    Each of ``factors`` is a column's levels, whose mortality rises from the first to the last.
    """
    random = np.random.default_rng(seed)
    age, sex = random.uniform(*ages, count), np.resize(sexes, count)
    columns = {name: random.integers(len(levels), size=count) for name, levels in factors.items()}
    effect = sum(0.6 * (columns[name] / len(factors[name]) - 0.5) for name in factors)
    force = np.exp(0.1 * (age - 75) - np.where(sex == "male", 3.5, 3.9) + effect)
    lifetime = np.log1p(0.1 * random.exponential(size=count) / force) / 0.1
    start, end = pd.Timestamp(years[0], 1, 1), pd.Timestamp(years[1], 12, 31)
    death = pd.Series(start + pd.to_timedelta(np.ceil(365.25 * lifetime), "D"))
    birth = pd.Series(start - pd.to_timedelta(np.round(365.25 * age), "D"))
    return pd.DataFrame(
        {
            "id": [f"R{i}" for i in range(count)],
            "status": np.where(death <= end, "dead", "pensioner"),
            "sex": sex,
            "birth_date": birth.dt.strftime("%Y-%m-%d"),
            "entry_date": f"{start:%Y-%m-%d}",
            "death_date": death.where(death <= end).dt.strftime("%Y-%m-%d"),
            "pension": np.round(random.lognormal(8.5, 0.7, count), 2),
        }
        | {name: np.array(factors[name])[codes] for name, codes in columns.items()}
    )
