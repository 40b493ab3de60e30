"""Which two populations a gap lies between."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.names import key
from xlmort.strata import SEXES, Stratum, labels, only, sex_of


class Pair(NamedTuple):
    """The positions of the strata with the lower and the higher mortality, and their names."""

    strata: tuple[int, int]
    low: str
    high: str

    def reversed_notes(self, gap: float) -> list[Finding]:
        """A warning if the population called high lives longer than the one called low."""
        if gap >= 0:
            return []
        return [
            note(
                f"The gap is negative: life expectancy is higher for {self.high} than for "
                f"{self.low}. Swap low and high to have it positive."
            )
        ]


def pair(strata: Sequence[Stratum], low: Any, high: Any, sex: Any, group: Any, cause: Any) -> Pair:
    """Choose the two populations.

    By default they are women and men if there are both and no sex is chosen, and otherwise the two
    groups.
    """
    sexes, groups = labels(strata, "sex"), labels(strata, "group")
    if (low is None) != (high is None):
        raise InputError("name both populations, low and high, or neither.")
    if low is None:
        if len(sexes) == 2 and sex is None:
            low, high = SEXES
        elif len(groups) == 2 and group is None:
            low, high = groups
        elif len(groups) > 2 and group is None:
            raise InputError(f"name the two groups, as low and high, among {', '.join(groups)}.")
        else:
            raise InputError(
                "a gap needs two populations, and there is only one here. Give both sexes and "
                "leave sex out, or set two populations side by side with stack."
            )
    by_sex = not groups or all(sex_of(n) and key(n) not in map(key, groups) for n in (low, high))
    field = "sex" if by_sex else "group"
    if (sex if by_sex else group) is not None:
        raise InputError(f"low and high already name the {field}; leave {field} out.")
    if len(labels(strata, field)) < 2:
        raise InputError(f"a gap needs two populations, and these are not split by {field}.")
    one, other = (
        only(strata, name, group, cause) if by_sex else only(strata, sex, name, cause)
        for name in (low, high)
    )
    if one == other:
        raise InputError(f"low and high are both {low}; name two different populations.")
    return Pair((one, other), getattr(strata[one], field), getattr(strata[other], field))
