"""Signs that a rating factor was filled in, wiped or changed because a member died.

A factor must be known before death. If it is not, the regression takes the way that the records
were kept for a difference in mortality, and the living get rates that are far too low.
"""

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Ints
from xlmort.data.extracts.lives import years_between
from xlmort.findings import Finding, doubtful
from xlmort.projection.rating import BLANK, RatingFactor
from xlmort.studies.calibration.exposure import Study
from xlmort.studies.calibration.tails import binomial_tails, poisson_tails

# A result that chance would give less often than this is not put down to chance.
_RARE = 0.001
# No real level has less than this share of the scheme's mortality, or more than this multiple.
_LIGHTEST, _HEAVIEST = 0.4, 4
# A blank says nothing about a life, so its mortality should be within this multiple of the rest.
_BLANK_MULTIPLE = 1.5


def about_factor(
    study: Study, cells: pd.DataFrame, factor: RatingFactor, of_cells: Ints, of_lives: Ints
) -> list[Finding]:
    """Doubt a factor with a level that has far too many deaths, too few, or no survivors.

    ``of_cells`` and ``of_lives`` give the level of each cell and of each life in the records.
    """
    if _is_age_at_death(study, factor):
        text = (
            f"{factor.name} is the age at death for those who died, so it was not known when they "
            "were alive, and the rates by it are wrong. Leave the factor out."
        )
        return [doubtful(text)]
    size = len(factor.levels)
    deaths = np.bincount(of_cells, cells["deaths"], size).round()
    shares = np.bincount(of_cells, cells["expected"], size) / cells["expected"].sum()
    if not (total := deaths.sum()):
        return []
    # In a column of "Y" and blank, blank means no.
    blank = (np.array(factor.levels) == BLANK) & (size > 2)
    heavy = blank & (deaths >= _BLANK_MULTIPLE * shares * total)
    so_few, so_many = binomial_tails(deaths, total, shares)
    heavy &= so_many <= _RARE
    light = blank & (_BLANK_MULTIPLE * deaths < shares * total)
    light &= so_few < _RARE
    light |= binomial_tails(deaths, total, _LIGHTEST * shares)[0] < _RARE
    # A level of a few per cent may be too small for that test, but it should still have a death.
    light |= (deaths == 0) & (so_few < _RARE / 100)
    extinct = _lacking_survivors(study, of_lives, size)
    if not (odd := heavy if heavy.any() else extinct if extinct.any() else light).any():
        return []
    level = int(np.argmax(odd * np.abs(deaths / total - shares)))
    survivors = ", and hardly any of those lives survive" if extinct[level] else ""
    text = (
        f"{factor.name} is {factor.levels[level]} for {deaths[level] / total:.0%} of the deaths, "
        f"but for {shares[level]:.0%} of the expected deaths{survivors}. If it was filled in, "
        "wiped or changed because members died, the mortality of the living is too low. Give the "
        "dead the value that they had when alive, or leave the factor out."
    )
    return [doubtful(text)]


def _is_age_at_death(study: Study, factor: RatingFactor) -> bool:
    """Whether a factor's numbers are within a year of the ages at which lives died."""
    columns, values = study.records.columns, study.records.factor(factor.name)
    dying = study.observed & ~np.isnat(study.spells[2])
    if values.dtype.kind != "f" or dying.sum() < 10:
        return False
    ages = years_between(columns["birth_date"], columns["death_date"])
    return bool((np.abs(values - ages)[dying] <= 1.01).mean() > 0.9)


def _lacking_survivors(study: Study, of_lives: Ints, size: int) -> Flags:
    """Marks the levels with far fewer survivors than even the heaviest mortality would leave.

    Each life is compared with all those of the same sex and five years of birth.
    """
    columns, observed = study.records.columns, study.observed
    levels, survived = of_lives[observed], np.isnat(study.spells[2][observed])
    generations = columns["birth_date"][observed].astype(np.int64) // (5 * 365)
    peers = 2 * (generations - generations.min()) + columns["sex"][observed]
    survival = np.bincount(peers, survived) / np.maximum(np.bincount(peers), 1)
    fewest = np.bincount(levels, survival[peers] ** _HEAVIEST, size)
    survivors = np.bincount(levels, survived, size)
    lacking: Flags = (survivors < fewest / 2) & (poisson_tails(survivors, fewest)[0] < _RARE)
    return lacking
