"""Reconciling an extract with an earlier one, life by life."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Ints
from xlmort.data.extracts.audit_tables import listed_by_id
from xlmort.data.extracts.lives import STATUS_LABELS, Lives
from xlmort.data.intake.member_lists.status_words import NO_STATUS, Status
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note

RECONCILIATION = "reconciliation"
_IN_FORCE = (Status.ACTIVE, Status.DEFERRED, Status.PENSIONER, Status.DEPENDANT)
# A pension that is multiplied or divided by more than this in a year is queried.
_LARGE_CHANGE = 1.5


class _Discrepancy(NamedTuple):
    """Some lives of one of the two extracts, and what is amiss with them."""

    lives: Lives
    name: str
    marked: Flags
    serious: bool = True


@dataclass(frozen=True, eq=False)
class Reconciliation:
    """Two extracts of one scheme, with the place of each life in the other one, or -1."""

    earlier: Lives
    later: Lives
    places_in_earlier: Ints
    places_in_later: Ints

    @classmethod
    def of(cls, earlier: Lives, later: Lives) -> "Reconciliation":
        """Match two extracts by their ids."""
        if earlier.date > later.date:
            raise InputError(
                f"the earlier records are dated {earlier.date}, which is after the {later.date} of "
                f"{later.name}. Give them the other way round, or give each its date."
            )
        old, new = (pd.Index(lives.columns["id"], dtype=object) for lives in (earlier, later))
        return cls(earlier, later, old.get_indexer(new), new.get_indexer(old))

    def movements(self) -> pd.DataFrame:
        """The members in force by status, from the earlier extract to the later. It adds up."""
        before, after = _statuses_at_date(self.earlier), _statuses_at_date(self.later)
        became = np.append(after, NO_STATUS)[self.places_in_later]
        were = np.append(before, NO_STATUS)[self.places_in_earlier]
        ended = (Status.DECEASED, Status.ENDED)
        moved = np.isin(became, _IN_FORCE) & (became != before) & np.isin(before, _IN_FORCE)
        retired = moved & (became == Status.PENSIONER) & (before < Status.PENSIONER)
        left = moved & (became == Status.DEFERRED) & (before == Status.ACTIVE)

        def tally(statuses: Ints) -> Ints:
            return np.array([(statuses == status).sum() for status in _IN_FORCE])

        def changing(marked: Flags) -> Ints:
            return tally(became[marked]) - tally(before[marked])

        steps = {
            f"in force at {self.earlier.date}": tally(before),
            "new members and dependants": tally(after[were == NO_STATUS]),
            "left service": changing(left),
            "retired": changing(retired),
            "other changes of status": changing(moved & ~retired & ~left),
            "died": -tally(before[became == Status.DECEASED]),
            "exited": -tally(before[became == Status.ENDED]),
            "vanished": -tally(before[became == NO_STATUS]),
            "back in force": tally(after[np.isin(were, ended)]),
            f"in force at {self.later.date}": tally(after),
        }
        return pd.DataFrame(
            [(step, *counts.tolist(), int(counts.sum())) for step, counts in steps.items()],
            columns=["movement", *(STATUS_LABELS[status] for status in _IN_FORCE), "all"],
        )

    def discrepancies(self) -> pd.DataFrame:
        """Each life that the two extracts disagree about, with its row in the one that has it."""
        tables = [
            listed_by_id(lives, [(name, marked)], "discrepancy")
            for lives, name, marked, _ in self._discrepancies()
        ]
        return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)

    def warnings(self) -> list[Finding]:
        """A warning for each kind of discrepancy that there is."""
        since = f"Since the extract of {self.earlier.date}, {self.later.name} has"
        if (self.places_in_later < 0).all():
            text = "none of the same ids. Check that both are of one scheme, with one kind of id."
            return [doubtful(f"{since} {text}", RECONCILIATION)]
        return [
            (doubtful if serious else note)(
                f"{since} {name}: {int(marked.sum()):,}. The table discrepancies lists them.",
                RECONCILIATION,
            )
            for _, name, marked, serious in self._discrepancies()
            if marked.any()
        ]

    def _discrepancies(self) -> Iterator[_Discrepancy]:
        earlier, later = self.earlier, self.later
        missing = self.places_in_later < 0
        was_in_force = np.isin(_statuses_at_date(earlier), _IN_FORCE)
        yield _Discrepancy(earlier, "members in force who vanished", missing & was_in_force)
        was_dead = earlier.having(Status.DECEASED)
        yield _Discrepancy(earlier, "past deaths that vanished", missing & was_dead)
        was_exited = earlier.having(Status.ENDED)
        yield _Discrepancy(earlier, "past exits that vanished", missing & was_exited, False)

        matched = self.places_in_earlier >= 0
        then = {name: column[self.places_in_earlier] for name, column in earlier.columns.items()}
        now, living = later.columns, later.having(*_IN_FORCE)
        paid = np.isin(then["status"], (Status.PENSIONER, Status.DEPENDANT))
        moved_death = (then["status"] == Status.DECEASED) & ~living
        moved_death &= then["death_date"] != now["death_date"]
        last = np.datetime64(earlier.date, "D")
        late = np.isin(then["status"], _IN_FORCE) & (now["death_date"] <= last)
        smaller, larger = (pick(then["pension"], now["pension"]) for pick in (np.fmin, np.fmax))
        limit = _LARGE_CHANGE * 1.1 ** max(later.time - earlier.time - 1, 0)
        jumped = living & (then["status"] == now["status"]) & (then["status"] != Status.ACTIVE)
        jumped &= larger > limit * smaller
        material = bool((larger - smaller)[matched & jumped].sum() > 0.005 * larger[living].sum())
        for name, marked, serious in (
            ("members who came back to life", (then["status"] == Status.DECEASED) & living, True),
            ("members who came back after exit", (then["status"] == Status.ENDED) & living, False),
            ("changes of sex", then["sex"] != now["sex"], True),
            ("changes of date of birth", then["birth_date"] != now["birth_date"], True),
            ("changes of date of death", moved_death, False),
            ("deaths that were reported late", late, False),
            ("pensions that are no longer paid", paid & (now["status"] < Status.PENSIONER), True),
            ("large changes of pension", jumped, material),
        ):
            yield _Discrepancy(later, name, matched & marked, serious)
        omitted = ~matched & living & (now["entry_date"] <= last)
        yield _Discrepancy(later, "new ids of members who entered before it", omitted, False)


def _statuses_at_date(lives: Lives) -> Ints:
    """Each life's status at the extract's date, or NO_STATUS if it has not entered by then."""
    statuses = np.where(lives.having(*_IN_FORCE), NO_STATUS, lives.columns["status"])
    statuses[lives.in_force_flags()] = lives.in_force().columns["status"]
    return statuses
