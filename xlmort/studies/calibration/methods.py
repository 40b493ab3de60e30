"""The three ways to set the level: by regression, by actual over expected, or by statement."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, ratio
from xlmort.errors import InputError
from xlmort.projection.rating import Rating
from xlmort.quantiles import NORMAL_975
from xlmort.strata import SEXES, sex_name
from xlmort.studies.calibration.adjustment import Adjustment, fading_weights
from xlmort.studies.calibration.classical import log_variances
from xlmort.studies.calibration.exposure import Study
from xlmort.studies.calibration.factors import Factor, as_number, named_parts
from xlmort.studies.calibration.regression import Design, Estimate, Priors, Regression

_CALIBRATED = "calibrated"


@dataclass(frozen=True, eq=False)
class Level:
    """What a method gives: the adjustment, and the tables that explain it."""

    adjustment: Adjustment
    tables: dict[str, pd.DataFrame]


def levels_of(groups: Ints, factors: list[Factor]) -> list[Ints]:
    """The level in each factor that members' groups stand for, as a Rating numbers them."""
    if not factors:
        return []
    sizes = [len(factor.rated.levels) for factor in factors]
    return [np.asarray(places, dtype=np.int64) for places in np.unravel_index(groups - 1, sizes)]


def by_regression(
    study: Study,
    cells: pd.DataFrame,
    groups: Ints,
    factors: list[Factor],
    rating: Rating | None,
    fade: tuple[int, int] | None,
    priors: Priors,
) -> Level:
    """Fit the levels by sex and the factors' effects. ``groups`` has each life's group."""
    observed, sexes = study.observed, study.records.columns["sex"]
    sizes = [len(SEXES), *(len(factor.rated.levels) for factor in factors)]
    of_lives = [sexes, *levels_of(groups, factors)]
    lives = [_totals(p[observed], n) for p, n in zip(of_lives, sizes, strict=True)]
    design = Design.of(factors, lives[1:], priors)

    pooled = cells.groupby(["sex", "group", "age"], as_index=False)[["deaths", "expected"]].sum()
    of_cells = [pooled["sex"].to_numpy(), *levels_of(pooled["group"].to_numpy(), factors)]
    weights = fading_weights(pooled["age"].to_numpy(), fade)
    deaths, expected = pooled["deaths"].to_numpy(), pooled["expected"].to_numpy()
    regression = Regression(
        weights[:, None] * design.rows(of_cells), deaths, expected, design.prior
    )
    rows = _group_rows(study, design, factors, of_lives, lives)
    estimate = regression.estimate(rows.reshape(-1, design.prior.size))

    if rating is not None:
        rated = []
        for factor, block, counts in zip(rating.factors, design.blocks[1:], lives[1:], strict=True):
            effects = block @ estimate.coefficients
            nearest = np.abs(effects - np.average(effects, weights=counts)).argmin()
            rated.append(replace(factor, nearest_average=int(nearest)))
        rating = replace(rating, factors=tuple(rated))
    level_deaths = [_totals(p, n, deaths) for p, n in zip(of_cells, sizes, strict=True)]
    tables = {
        "effects": _effects(design, estimate, factors, lives, level_deaths),
        "coefficients": _coefficients(design, estimate),
    }
    if factors:
        tables["factor_tests"] = regression.factor_tests(design, factors)
    coefficients, covariance = estimate.coefficients, estimate.covariance
    return Level(Adjustment(_CALIBRATED, rating, fade, rows, coefficients, covariance), tables)


def _group_rows(
    study: Study, design: Design, factors: list[Factor], of_lives: list[Ints], lives: list[Floats]
) -> Floats:
    """The design row of each sex and group, with the groups in the order of a Rating's."""
    by_sex, *blocks = design.blocks
    if not factors:
        return by_sex[:, None]
    members = spouses = np.zeros((1, design.prior.size))
    averages = np.zeros_like(by_sex)
    records = study.records
    pensions = np.nan_to_num(records.columns["pension"]) * records.in_force_flags()
    for factor, block, places, counts in zip(factors, blocks, of_lives[1:], lives[1:], strict=True):
        members = _each_with_each(members, block)
        average_life = np.average(block, axis=0, weights=counts)[None]
        spouses = _each_with_each(spouses, block if factor.rated.for_spouses else average_life)
        for sex in range(len(SEXES)):
            held = np.bincount(places, pensions * (of_lives[0] == sex), len(block))
            averages[sex] += np.average(block, axis=0, weights=held if held.any() else counts)
    return np.array(
        [np.vstack([averages[sex], members, spouses]) + by_sex[sex] for sex in range(len(SEXES))]
    )


def _totals(places: Ints, size: int, weights: Floats | None = None) -> Floats:
    """The count, or the sum of some weights, in each of ``size`` places."""
    return np.bincount(places, weights, size).astype(np.float64)


def _each_with_each(rows: Floats, others: Floats) -> Floats:
    return (rows[:, None] + others[None]).reshape(-1, rows.shape[1])


def _effects(
    design: Design,
    estimate: Estimate,
    factors: list[Factor],
    lives: list[Floats],
    deaths: list[Floats],
) -> pd.DataFrame:
    labels: list[tuple[str, str]] = [("sex", sex) for sex in SEXES]
    labels += [(f.rated.name, level) for f in factors for level in f.rated.levels]
    rows = np.vstack(design.blocks)
    errors = estimate.standard_errors(rows)
    with np.errstate(invalid="ignore"):
        prior_variances = np.where(rows == 0, 0.0, (rows * design.prior) ** 2).sum(axis=1)
    return _effects_table(
        labels,
        np.concatenate(lives),
        np.concatenate(deaths),
        rows @ estimate.coefficients,
        errors,
        1 - ratio(errors**2, prior_variances),
    )


def _effects_table(
    labels: list[tuple[str, str]],
    lives: Floats,
    deaths: Floats,
    effects: Floats,
    errors: Floats,
    data_weights: Floats,
) -> pd.DataFrame:
    return pd.DataFrame(labels, columns=["factor", "level"]).assign(
        lives=lives.round().astype(np.int64),
        deaths=deaths.round().astype(np.int64),
        effect=effects,
        standard_error=errors,
        multiplier=np.exp(effects),
        low_95=np.exp(effects - NORMAL_975 * errors),
        high_95=np.exp(effects + NORMAL_975 * errors),
        data_weight=np.clip(data_weights, 0, 1),
    )


def _coefficients(design: Design, estimate: Estimate) -> pd.DataFrame:
    variances = np.diag(estimate.covariance)
    return pd.DataFrame(list(design.terms), columns=["factor", "term"]).assign(
        estimate=estimate.coefficients,
        standard_error=np.sqrt(variances),
        prior=np.where(np.isinf(design.prior), np.nan, design.prior),
        data_weight=np.clip(1 - variances / design.prior**2, 0, 1),
    )


def by_credibility(
    study: Study, chosen: pd.DataFrame, full_credibility: float, priors: Priors
) -> Level:
    """Take each sex's percentage from its row of the classical table."""
    percentages = chosen["percentage"].to_numpy()
    if (percentages <= 0).any():
        raise InputError("the dead of one sex have no pensions, so set weights=lives.")
    variances = log_variances(chosen, full_credibility, priors.level)
    effects = _effects_table(
        [("sex", sex) for sex in SEXES],
        _totals(study.records.columns["sex"][study.observed], len(SEXES)),
        chosen["deaths"].to_numpy() * 1.0,
        np.log(percentages),
        np.sqrt(variances),
        chosen["credibility"].to_numpy(),
    )
    adjustment = _by_sex(_CALIBRATED, np.log(percentages), variances)
    return Level(adjustment, {"effects": effects})


def as_stated(percentage: object) -> Adjustment:
    """A stated percentage of the table: one for both sexes, or one under the name of each."""
    parts = named_parts(percentage, "percentage")
    given = dict.fromkeys(SEXES, percentage)
    if parts is not None:
        given = {sex_name(name): part for name, part in parts.items()}
    if len(given) < len(SEXES):
        raise InputError('give a percentage for each sex, such as "male=96%; female=101%".')
    what = 'percentage, such as 0.96 or "96%",'
    female, male = (as_number(given[sex], what, 0.1, 10) for sex in SEXES)
    name = f"at {100 * male:g}%"
    if female != male:
        name += f" for men and {100 * female:g}% for women"
    return _by_sex(name, np.array([math.log(female), math.log(male)]), np.zeros(len(SEXES)))


def _by_sex(name: str, effects: Floats, variances: Floats) -> Adjustment:
    return Adjustment(name, None, None, np.eye(len(SEXES))[:, None], effects, np.diag(variances))
