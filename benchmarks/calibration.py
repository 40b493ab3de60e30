"""Calibration: its speed beside life-years in pandas and statsmodels, and its accuracy."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import xlmort as xm
from benchmarks import simulated_schemes as schemes
from benchmarks.measuring import Row, duration, peak_megabytes, speed_row
from benchmarks.populations import HMD
from xlmort.arrays import Floats
from xlmort.data.intake.member_lists.status_words import NO_STATUS, Status
from xlmort.projection.rating import Rating, RatingFactor
from xlmort.studies.calibration.adjustment import Adjustment

LIVES = 250_000
FACTORS = "pension, postcode_group, ill_health"
STUDY: dict[str, Any] = {"years": "2015-2024", "exclude_years": "2020-21"}
TERMS: dict[str, Any] = {
    "frequency": 12,
    "married": 0.8,
    "age_gap": 3,
    "tranches": pd.DataFrame(
        {
            "tranche": ["pre97", "post97", "post05"],
            "increase": [0, 0.03, 0.025],
            "revaluation": [0.025, 0.025, 0.02],
        }
    ),
}
TRUE_LIABILITY = 2_050_391_104
# For each size of scheme: the most bias, root mean square error and mean standard error.
TARGETS = {25_000: (0.003, 0.0085, 0.008), 2_500: (0.009, 0.021, 0.023)}
_SCHEME = HMD.parent / "scheme"


def life_years(extract: pd.DataFrame, table: pd.DataFrame, years: range) -> pd.DataFrame:
    """A row for each life, calendar year and age, with its deaths and expected deaths."""
    day, parts = pd.Timedelta(days=1), []
    end = extract[["exit_date", "death_date"]].min(axis=1).fillna(pd.Timestamp("2100-01-01"))
    born = extract["birth_date"].dt
    for year in years:
        opens, closes = pd.Timestamp(year, 1, 1), pd.Timestamp(year + 1, 1, 1)
        month_starts = pd.to_datetime(pd.DataFrame({"year": year, "month": born.month, "day": 1}))
        birthday = month_starts + (born.day - 1) * day
        for first, last, younger in ((opens, birthday, 1), (birthday, closes, 0)):
            start, stop = extract["entry_date"].clip(lower=first), end.clip(upper=last)
            dies = (extract["death_date"] >= first) & (extract["death_date"] < last)
            days = ((stop - start) / day).clip(lower=0) + 0.5 * dies
            part = extract[["sex", "pension", "postcode_group", "ill_health"]].assign(
                year=year,
                age=year - born.year - younger,
                deaths=dies.astype(float),
                exposure=days / (closes - opens).days,
            )
            parts.append(part[days > 0])
    rows = pd.concat(parts, ignore_index=True)
    rates = table.stack().reindex(pd.MultiIndex.from_frame(rows[["age", "sex"]])).to_numpy()
    improvement = (1 - schemes.IMPROVEMENT) ** (rows["year"] - schemes.BASE_YEAR)
    return rows.assign(expected=rows["exposure"] * rates * improvement)


def by_statsmodels(rows: pd.DataFrame, edges: tuple[float, ...]) -> Any:
    """The GLM, whose coefficients are the sexes' levels and then contrasts with first levels."""
    import statsmodels.api as sm

    bands = pd.cut(rows["pension"], [-np.inf, *edges, np.inf], right=False, labels=False)
    levels = [bands, rows["postcode_group"], rows["ill_health"]]
    columns = [pd.get_dummies(rows["sex"]), *(pd.get_dummies(x, drop_first=True) for x in levels)]
    weights = ((105 - rows["age"]) / 40).clip(0, 1).to_numpy()
    design = pd.concat(columns, axis=1).to_numpy(float) * weights[:, None]
    poisson = sm.families.Poisson()
    return sm.GLM(rows["deaths"].to_numpy(), design, poisson, exposure=rows["expected"]).fit()


def contrasts(fit: xm.Calibration) -> Floats:
    """A calibration's effects in the terms of ``by_statsmodels``."""
    by_factor = fit.table("effects").groupby("factor", sort=False)["effect"]
    sexes, *factors = (effects.to_numpy() for _, effects in by_factor)
    return np.concatenate([sexes + sum(f[0] for f in factors), *(f[1:] - f[0] for f in factors)])


def _extract() -> pd.DataFrame:
    return schemes.with_deaths(schemes.lives(LIVES, 1), schemes.gompertz_table(), 2)


def calibrate_many() -> None:
    """Make, read and calibrate the large scheme, for the measure of memory."""
    _calibrated(schemes.records_of(_extract()))


def _calibrated(records: xm.Records, priors: str | None = None) -> xm.Calibration:
    standard = schemes.standard_of(schemes.gompertz_table())
    return xm.calibrate(records, standard, "2015-2024", factors=FACTORS, priors=priors)


def _processor_time(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least processor time that some work takes, which a busy machine hardly changes."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        outcome = work()
        times.append(time.process_time() - start)
    return min(times), outcome


def _extra_megabytes(records: xm.Records) -> float:
    tracemalloc.start()
    _calibrated(records)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def speed() -> Iterator[Row]:
    """Calibrate ten years of a large scheme, and of one ten times as large."""
    extract = _extract()
    records, table = schemes.records_of(extract), schemes.gompertz_table()
    ours, fit = _processor_time(lambda: _calibrated(records, "none"), 4)
    edges = fit.adjustment.rating.factors[0].edges
    theirs, glm = _processor_time(
        lambda: by_statsmodels(life_years(extract, table, range(2015, 2025)), edges).params
    )
    assert_allclose(contrasts(fit), glm, atol=1e-6)
    work = f"Calibrate {LIVES:,} lives over ten years"
    yield speed_row(work, ours, "Life-years in pandas and statsmodels' GLM", theirs, 20)
    peak = peak_megabytes("from benchmarks.calibration import calibrate_many; calibrate_many()")
    yield Row(
        "The same, with reading: peak memory", f"{peak:.0f} MB", "", "", "1,000 MB", peak < 1000
    )

    tenfold = records.subset(np.tile(np.arange(LIVES), 10))
    longer, _ = _processor_time(lambda: _calibrated(tenfold, "none"), 2)
    times = longer / ours
    beside = f"{LIVES:,} lives, {duration(ours)}"
    yield Row(
        "Ten times the lives", duration(longer), beside, f"{times:.1f} times", "12", times <= 12
    )
    small, large = _extra_megabytes(records), _extra_megabytes(tenfold)
    beside, times = f"{LIVES:,} lives, {small:.0f} MB", large / small
    yield Row(
        "Its extra memory", f"{large:.0f} MB", beside, f"{times:.1f} times", "12", times <= 12
    )


@cache
def _shared_scheme() -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """The shared scheme's lives as if none had died, its standard table, and its scale."""
    dates = ["birth_date", "entry_date", "exit_date", "death_date"]
    members = pd.read_csv(_SCHEME / "records-2024.csv.gz", parse_dates=dates)
    members["pension"] = members.filter(like="pension_").sum(axis=1)
    table = pd.read_csv(_SCHEME / "standard-2018.csv").pivot(
        index="age", columns="sex", values="mu"
    )
    scale = pd.read_csv(_SCHEME / "improvements.csv", index_col="age")["improvement"]
    return members, table, scale


def _liability(basis: Any, records: xm.Records) -> Any:
    return xm.value(basis, records, "2025-01-01", 0.04, **TERMS)


@cache
def _everyone_alive() -> xm.Records:
    members, table, scale = _shared_scheme()
    return schemes.records_of(schemes.with_deaths(members, 1e-30 * table, 0, scale))


@cache
def _value_polynomials(fade: tuple[int, int] | None) -> Floats:
    """Each life's value if alive, as a polynomial in its own effect and in its spouse's.

    A resampled life is a copy of one of these, so hundreds of schemes need no valuations of their
    own. The result is lives by powers of the first effect by powers of the second.
    """
    _, table, scale = _shared_scheme()
    standard, records = schemes.standard_of(table, scale), _everyone_alive()
    rating = Rating((RatingFactor("ill_health", ("N", "Y")),))
    of_members = np.linspace(-0.9, 1.3, 5) if fade else np.linspace(-0.25, 0.15, 3)
    of_spouses = np.linspace(-0.5, 0.4, 3) if fade else of_members
    values = np.zeros((len(records), of_members.size, of_spouses.size))
    for (i, member), (j, spouse) in product(enumerate(of_members), enumerate(of_spouses)):
        design = np.tile([[0], [member], [member], [spouse]], (2, 1, 1))
        basis = Adjustment("", rating, fade, design, np.ones(1), np.zeros((1, 1))).apply(standard)
        each = _liability(basis, records).table("members")
        values[each["id"].astype(int), i, j] = each["liability"]
    first, second = (np.linalg.inv(np.vander(x, increasing=True)) for x in (of_members, of_spouses))
    return np.asarray(first @ values @ second.T)


def _total(polynomials: Floats, of_members: Floats, of_spouses: Floats) -> Any:
    """The sum over the lives, who lie along the last axis of the effects."""
    first = of_members[..., None] ** np.arange(polynomials.shape[1])
    second = of_spouses[..., None] ** np.arange(polynomials.shape[2])
    return np.einsum("lij,...li,...lj->...", polynomials, first, second)


def _truth(members: pd.DataFrame, polynomials: Floats) -> float:
    postcodes = members["postcode_group"].map(schemes.POSTCODES).to_numpy()
    return float(_total(polynomials, schemes.true_effects(members), postcodes))


def _resampled(size: int, seed: int) -> tuple[pd.DataFrame, xm.Records]:
    """A scheme's extract, whose index gives the lives that it copies, and its records."""
    members, table, scale = _shared_scheme()
    drawn = members.sample(size, replace=True, random_state=seed)
    extract = schemes.with_deaths(drawn.reset_index(drop=True), table, seed, scale)
    records, dead = (
        _everyone_alive().subset(drawn.index.to_numpy()),
        extract["status"] == "deceased",
    )
    changes = {n: extract[n].to_numpy("datetime64[D]") for n in ("exit_date", "death_date")}
    changes["status"] = np.where(dead, Status.DECEASED, records.columns["status"])
    changes["last_status"] = np.where(dead, NO_STATUS, records.columns["last_status"])
    return extract.set_axis(drawn.index), replace(records, columns={**records.columns, **changes})


def errors_over_schemes(size: int, count: int) -> pd.DataFrame:
    """The relative error in the liability of schemes that resample the shared scheme's lives."""
    members, table, scale = _shared_scheme()
    standard, rows = schemes.standard_of(table, scale), []
    fading, flat = _value_polynomials((65, 105)), _value_polynomials(None)
    alive = members["death_date"].isna().to_numpy()
    assert_allclose(_truth(members[alive], fading[alive]), TRUE_LIABILITY, rtol=3e-4)
    for seed in range(size, size + count):
        extract, records = _resampled(size, seed)
        fit = xm.calibrate(
            records, standard, **STUDY, factors=FACTORS, spouse_factors="postcode_group"
        )
        alive, adjustment = records.in_force_flags(), fit.adjustment
        copied, sexes = extract.index[alive], records.columns["sex"][alive]
        truth = _truth(extract[alive], fading[copied])

        rated = adjustment.rating.groups_of(records)
        keys = np.column_stack([sexes, rated.members[alive], rated.spouses[alive]])
        sums = pd.DataFrame(fading[copied].reshape(len(keys), -1)).groupby(list(keys.T)).sum()
        sex, member, spouse = (sums.index.get_level_values(level) for level in range(3))
        random = np.random.default_rng(seed)
        draws = random.multivariate_normal(adjustment.coefficients, adjustment.covariance, 1000)
        draws = np.vstack([adjustment.coefficients, draws])
        liabilities = _total(
            sums.to_numpy().reshape(-1, *fading.shape[1:]),
            draws @ adjustment.design[sex, member].T,
            draws @ adjustment.design[1 - sex, spouse].T,
        )
        if seed == size:
            direct = _liability(
                fit.simulate(1024), schemes.records_of(extract.reset_index(drop=True))
            )
            assert_allclose(liabilities[0], direct.central.liability, rtol=2e-4)
            assert_allclose(liabilities[1:].std(), direct.liability.std(), rtol=0.1)
        low, high = np.quantile(liabilities[1:], [0.025, 0.975])
        row = {
            "factors": liabilities[0] / truth - 1,
            "standard error": liabilities[1:].std() / truth,
            "covered": low < truth < high,
            "deaths": fit.headlines["deaths"],
        }
        for weights, by_sex in fit.table("classical").groupby("weights"):
            effects = np.log(by_sex["percentage"].to_numpy())
            row[weights] = _total(flat[copied], effects[sexes], effects[1 - sexes]) / truth - 1
        rows.append(row)
    return pd.DataFrame(rows)


def accuracy(count: int = 200) -> Iterator[Row]:
    """The bias, error and coverage of calibrated liabilities, over schemes with a known truth."""
    if not _SCHEME.is_dir():
        yield Row("The accuracy of calibration", "skipped", "needs the shared simulated scheme")
        return
    for size, (most_bias, most_error, most_standard_error) in TARGETS.items():
        errors = errors_over_schemes(size, count)
        scheme = f"{count} schemes of {size:,} lives and {errors['deaths'].mean():,.0f} deaths"
        for method in ("lives", "amounts", "factors"):
            bias, error = errors[method].mean(), np.sqrt((errors[method] ** 2).mean())
            work, ours = f"{scheme}, by {method}: bias / RMSE", f"{bias:+.2%} / {error:.2%}"
            if method == "factors":
                met = bool(abs(bias) <= most_bias and error <= most_error)
                yield Row(work, ours, "", "", f"{most_bias:.1%} / {most_error:.2%}", met)
            else:
                yield Row(work, ours)
        covered, spread = errors["covered"].mean(), errors["standard error"].mean()
        met = bool(0.90 <= covered <= 0.99 and spread < most_standard_error)
        work, ours = (
            "Coverage of the 95% interval / mean standard error",
            f"{covered:.1%} / {spread:.2%}",
        )
        yield Row(work, ours, "", "", f"90-99% / {most_standard_error:.1%}", met)
