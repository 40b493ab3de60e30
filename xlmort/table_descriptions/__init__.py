"""A line of description for each table of each kind of result.

Lists of tables, the Insert table button and the captions in reports all take their words from here.
One name may mean different things in different studies, so each module here files its descriptions
under the names of a few tables by which that kind of result is recognised.
"""

from collections.abc import Iterable

from xlmort.table_descriptions import causes, comparisons, fits, gaps, general, schemes

# Where two kinds describe the same name, the earlier one wins.
_KINDS = (
    *schemes.DESCRIPTIONS.items(),
    *causes.DESCRIPTIONS.items(),
    *gaps.DESCRIPTIONS.items(),
    *comparisons.DESCRIPTIONS.items(),
    *fits.DESCRIPTIONS.items(),
    *general.DESCRIPTIONS.items(),
)


def describe_tables(tables: Iterable[str]) -> dict[str, str]:
    """The description of each of a result's tables, given the names of all of them.

    A table that xlmort does not know, as from a user's own model, has an empty description.

    >>> describe_tables(["summary", "capital", "histogram"])["histogram"]
    'The distribution of the simulated values, as changes from their mean.'
    """
    names = list(tables)
    kinds = [described for marks, described in _KINDS if set(marks) <= set(names)]
    return {name: next((kind[name] for kind in kinds if name in kind), "") for name in names}
