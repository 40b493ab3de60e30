"""Which columns of a table label its rows, and which hold its numbers."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xlmort.data.intake import keys
from xlmort.data.intake.banners import Values, not_observed, repeated, told_apart_by
from xlmort.data.intake.blocks import Block
from xlmort.data.intake.keys import Coded
from xlmort.data.intake.labels import TOTAL, age_of, dimension_of, gives_way, heading_of
from xlmort.data.intake.mapping import ColumnMap, Mapped, as_written, column_name, is_ignored
from xlmort.data.intake.options import Options
from xlmort.data.intake.sheets import is_empty
from xlmort.data.intake.spelling import distinct, is_numeric, spelt
from xlmort.data.intake.vocabulary import LESSER_MEASURES, WOMENS_MEASURES
from xlmort.errors import InputError
from xlmort.limits import OLDEST_AGE
from xlmort.names import key, words
from xlmort.strata import sex_of

_SAMPLED = 50


class NotATable(InputError):
    """These cells are no table of mortality, though another sheet of their workbook may be."""


class Column(NamedTuple):
    """A column that is not used. ``ignored`` is whether the user chose to leave it out."""

    place: int
    title: str
    cells: Any
    numeric: bool
    ignored: bool


@dataclass(frozen=True, eq=False)
class Headings:
    """The part that each column of a table plays.

    ``keys`` holds the labelling columns by what they list, and ``values`` holds what the headings
    say of each column of numbers.

    ``titles`` has each column's headings as the source writes them, and ``mapped`` lists the
    columns that the option columns names.
    """

    keys: dict[str, tuple[int, Coded]]
    values: Values
    unused: list[Column]
    titles: list[str]
    mapped: frozenset[int]

    @property
    def across(self) -> list[str]:
        """What the headings of the numbers tell apart."""
        listed = ("group", "sex", "year", "age")
        return [what for what in listed if any(what in meaning for meaning in self.values.values())]

    @classmethod
    def of(cls, block: Block, options: Options, columns: ColumnMap, any_name: bool) -> "Headings":
        """Read a block's headings.

        With ``any_name``, a single column of numbers may have a heading that is not known.
        """
        name, stacks = block.sheet.name, _stacks(block, columns)
        titles = [" ".join(keys.name(as_written(cell)) for cell in stack) for stack in stacks]
        mapped = frozenset(j for j, s in enumerate(stacks) if any(type(c) is Mapped for c in s))
        ignored = {j for j in mapped if any(map(is_ignored, stacks[j]))}
        named = _named({j: s for j, s in enumerate(stacks) if j not in ignored}, block, options)
        rest = {j: s for j, s in enumerate(stacks) if j not in named and j not in ignored}
        values = _values(rest, block, titles, mapped, named)
        others = [j for j in rest if j not in values]
        if not values:
            values = _unknown_values(rest, block, titles, options, any_name)
        if not values:
            raise NotATable(
                f"{name} has no column of deaths, exposure or rates. {listing(titles)} Say what "
                "they stand for with an option such as columns=Died: deaths, Lives: exposure. If "
                "each is a table of rates, set the option measure=q and choose one with group."
            )
        listed = _keys(named, values, block, titles, [j for j in others if j not in values])
        used = {*values, *(j for j, _ in listed.values())}
        for j in (j for j in others if not titles[j] and min(values) < j < max(values)):
            if holds_numbers(block.columns[j]):
                raise InputError(
                    f"the numbers at {block.where(0, j)} have no heading. Add one, or set the "
                    f"option columns={column_name(block.left + j)}: ignore."
                )
        unused = [
            Column(j, title, cells, holds_numbers(cells), j in ignored)
            for j, cells in enumerate(block.columns)
            if j not in used and (titles[j] or not _is_blank(cells))
            for title in [titles[j] or column_name(block.left + j)]
        ]
        in_order = dict(sorted(listed.items(), key=lambda item: item[1][0]))
        return cls(in_order, values, unused, titles, mapped)


def listing(titles: list[str]) -> str:
    """A sentence that lists a table's first headings."""
    return f"It has {', '.join(repr(t[:30]) for t in titles[:8] if t) or 'no headings'}."


def _stacks(block: Block, columns: ColumnMap) -> list[list[Any]]:
    """Each column's headings. One in an upper row holds until the next, or until a gap."""
    *upper, last = block.headings
    stacks = [[] if is_empty(cell) else [cell] for cell in last]
    for row in reversed(upper):
        spanning, seen = None, False
        for j, cell in enumerate(row):
            if not is_empty(cell):
                if (
                    not seen
                    and j
                    and stacks[j - 1]
                    and not dimension_of(stacks[j - 1][0])
                    and heading_of(cell)
                ):
                    raise InputError(
                        f"in {block.sheet.name}, the heading {cell!r} must stand above the first "
                        "of its columns."
                    )
                spanning, seen = (
                    (None if dimension_of(cell) else cell),
                    seen or not dimension_of(cell),
                )
                stacks[j].insert(0, cell)
            elif not stacks[j] or dimension_of(stacks[j][-1]):
                spanning = None
            elif spanning is not None:
                stacks[j].insert(0, spanning)
    for j, stack in enumerate(stacks if columns else ()):
        if ours := columns.by_place(block.left + j, " ".join(map(keys.name, stack))):
            stacks[j] = [ours]
    return stacks


def _named(stacks: dict[int, list[Any]], block: Block, options: Options) -> dict[int, str]:
    """What the columns list whose headings name a dimension, such as age."""
    cells = {j: next(filter(dimension_of, stack), None) for j, stack in stacks.items()}
    # The corner of a grid may name what runs across it, as "Year of birth" does over years.
    cells |= {
        j: None
        for j, stack in stacks.items()
        if dimension_of(cells[j]) == "cohort" and "year" in (heading_of(stack[-1]) or ())
    }
    # Under a heading such as Exposure, "years" is the unit.
    cells |= {
        j: None
        for j, stack in stacks.items()
        if len(stack) > 1 and key(cells[j]) == "years" and "measure" in (_meaning_of(stack) or ())
    }
    named = {j: what for j, cell in cells.items() if (what := dimension_of(cell))}
    ranks = {j: 0 if type(cells[j]) is Mapped else 2 if gives_way(cells[j]) else 1 for j in named}
    named = {
        j: what
        for j, what in named.items()
        if ranks[j] == min(ranks[i] for i, other in named.items() if other == what)
    }
    last = {key(stack[-1]): j for j, stack in stacks.items() if stack and j not in named}
    if "y" in last and last.keys() & WOMENS_MEASURES.keys():
        named[last["y"]] = "age"
    if "n" in last and last.keys() & {"nqx", "nmx"} and "width" not in named.values():
        named[last["n"]] = "width"
    chosen = (
        last.get(key(options.group)) if options.group and "group" not in named.values() else None
    )
    # The option group may name the column that lists the groups, if others hold the measures.
    has_measures = any("measure" in (_meaning_of(stack) or ()) for stack in stacks.values())
    if chosen is not None and has_measures and heading_of(stacks[chosen][-1]) is None:
        named[chosen] = "group"
    return named


def _meaning_of(stack: list[Any]) -> dict[str, Any] | None:
    """What a column's headings say of its numbers, or None unless all of them are known."""
    parts = [heading_of(cell) for cell in stack if dimension_of(cell) != "cohort"]
    if not parts or None in parts:
        return None
    return {what: label for part in parts for what, label in (part or {}).items()}


def _values(
    stacks: dict[int, list[Any]],
    block: Block,
    titles: list[str],
    mapped: frozenset[int],
    named: dict[int, str],
) -> Values:
    """The columns of numbers whose headings are known, each told apart from the others."""
    values = {
        j: meaning for j, stack in stacks.items() if (meaning := _meaning_of(stack)) is not None
    }
    doubled = repeated(values)
    dropped = {j for j in doubled if _holds_flags(block.columns[j])}
    dropped |= {j for j in doubled if j not in mapped and values[j] in _of(values, mapped)}
    plain = [meaning for j, meaning in values.items() if key(titles[j]) == meaning.get("measure")]
    dropped |= {
        j for j in doubled if key(titles[j]) in LESSER_MEASURES and values[j] in plain
    } - mapped
    # A column such as 1000qx only repeats the qx beside it.
    dropped |= {
        j
        for j, meaning in values.items()
        if "per" in meaning and meaning.get("measure") in ("q", "mu")
        if {what: label for what, label in meaning.items() if what != "per"} in values.values()
    } - mapped
    dropped |= set(not_observed(values, block.banners)) - mapped
    values = {j: meaning for j, meaning in values.items() if j not in dropped}
    values = _with_mens_columns(values, stacks)
    if _is_life_table(values, block, titles):
        values = _life_table_columns(values, stacks)
    values = told_apart_by([*block.banners, *block.headings[:-1]], values)
    return _told_apart(_on_one_footing(values, named), block, titles)


def _of(values: Values, columns: frozenset[int]) -> list[dict[str, Any]]:
    return [values[j] for j in columns if j in values]


def _with_mens_columns(values: Values, stacks: dict[int, list[Any]]) -> Values:
    """Beside a column such as qy, which is for women, one such as qx is for men."""
    spelling = {j: words(stacks[j][-1]) for j in values}
    if not any(
        {*spelt_as, "".join(spelt_as[:2])} & WOMENS_MEASURES.keys()
        for spelt_as in spelling.values()
    ):
        return values
    return {
        j: {"sex": "male"} | meaning if any(word.endswith("x") for word in spelling[j]) else meaning
        for j, meaning in values.items()
    }


def _life_table_columns(values: Values, stacks: dict[int, list[Any]]) -> Values:
    """A life table's columns of q, mu and survivors. Lx, the years lived, follows lx."""
    kept: Values = {}
    for j, meaning in values.items():
        if meaning.get("measure") not in ("q", "mu", "survivors"):
            continue
        earlier = next(reversed(kept), None)
        if earlier is not None and meaning["measure"] == "survivors" and kept[earlier] == meaning:
            has_rates = any(other.get("measure") in ("q", "mu") for other in values.values())
            if has_rates or str(stacks[j][-1])[:1] + str(stacks[earlier][-1])[:1] == "Ll":
                continue
        kept[j] = meaning
    return kept


def _on_one_footing(values: Values, named: dict[int, str]) -> Values:
    """The columns without any sums or extras.

    Where years, ages or measures head some columns, those that have none are sums or extras.
    """
    years = {meaning["year"] for meaning in values.values() if "year" in meaning}
    undated = {
        j: meaning
        for j, meaning in values.items()
        if "year" not in meaning and "measure" in meaning
    }
    if len(years) == 1 and undated:
        # In "qx male, qx female (2020)" the year is that of both.
        shared = values | {
            j: meaning | {"year": next(iter(years))} for j, meaning in undated.items()
        }
        if "year" in named.values():
            values = {j: meaning for j, meaning in values.items() if "year" not in meaning}
        elif not repeated(shared):
            values = shared
    for what in ("year", "age", "measure"):
        if any(what in meaning for meaning in values.values()):
            values = {
                j: s
                for j, s in values.items()
                if what in s or (what == "measure" and s.keys() & {"year", "age"})
            }
    return values


def _told_apart(values: Values, block: Block, titles: list[str]) -> Values:
    """The columns without any mere repeats. Two that could each be meant are refused."""
    kept: Values = {}
    seen: dict[frozenset[Any], int] = {}
    by_sex = any("sex" in meaning for meaning in values.values())
    for j, meaning in values.items():
        identity = {what: label for what, label in meaning.items() if what != "total"}
        identity |= (
            {"sex": TOTAL} if "total" in meaning and "sex" not in identity and by_sex else {}
        )
        if (first := seen.setdefault(frozenset(identity.items()), j)) != j:
            cells = block.columns[j]
            if len(cells) and all(map(is_empty, cells[:_SAMPLED])):
                continue
            if key(titles[j]) == "h" or not identity.keys() & {"year", "age"}:
                if len(cells) and list(cells) == list(block.columns[first]):
                    continue
                what = identity.get("measure") or titles[j]
                one, other = (
                    titles[i] if titles[j] != titles[first] else column_name(block.left + i)
                    for i in (first, j)
                )
                raise InputError(
                    f"{block.sheet.name} has two {what} columns; remove one, or say what they are "
                    f"with an option such as columns={other}: ignore, or columns={one}: {what} "
                    f"male, {other}: {what} female."
                )
        kept[j] = identity
    return kept


def _unknown_values(
    stacks: dict[int, list[Any]], block: Block, titles: list[str], options: Options, any_name: bool
) -> Values:
    """One column of numbers under any heading; or several tables of rates, each one a group."""
    numeric = [j for j in stacks if titles[j] and _has_numbers(block.columns[j])]
    groups = {j: {"group": keys.name(stacks[j][-1])} for j in numeric}
    chosen = options.group is not None and key(options.group) in (
        key(meaning["group"]) for meaning in groups.values()
    )
    if chosen or (len(numeric) > 1 and options.measure in ("q", "mu")):
        values = {j: (_meaning_of(stacks[j][:-1]) or {}) | meaning for j, meaning in groups.items()}
        return _told_apart(
            told_apart_by([*block.banners, *block.headings[:-1]], values), block, titles
        )
    numeric = [j for j in numeric if holds_numbers(block.columns[j])]
    return {numeric[0]: {}} if any_name and len(numeric) == 1 else {}


def _keys(
    named: dict[int, str], values: Values, block: Block, titles: list[str], others: list[int]
) -> dict[str, tuple[int, Coded]]:
    """The labelling columns: those headed as such, and others by what they hold."""
    across = {what for meaning in values.values() for what in meaning}
    listed: dict[str, tuple[int, Coded]] = {}
    for j, what in named.items():
        if what not in across or j > min(values):
            _add(listed, what, j, block, titles)
    if across & {"year", "age", "sex"} or "age" not in listed:
        bare = [
            j
            for j in range(min(values))
            if named.get(j) in across or (j in others and (not titles[j] or j == 0))
        ]
        _add_by_contents(listed, {j: Coded.of(block.columns[j]) for j in bare}, across)
    if "sex" not in listed and "sex" not in across:
        taken = {j for j, _ in listed.values()}
        texts = (j for j in others if j not in taken and _holds_sexes(block.columns[j]))
        if (sexes := next(texts, None)) is not None:
            listed["sex"] = sexes, Coded.of(block.columns[sexes])
    if "year" in listed or "year" in across:
        listed.pop("cohort", None)
    if "group" in listed or "group" in across:
        listed.pop("region", None)
    return listed


def _is_life_table(values: Values, block: Block, titles: list[str]) -> bool:
    """Whether it is a life table, whose dx and ex are not observed deaths and exposure."""
    measures = {meaning.get("measure") for meaning in values.values()}
    expectancies = (
        spelt(cell, mark) or 0
        for j in values
        if {"e", "ex", "ey"} & set(words(titles[j]))
        for cell in block.columns[j][:_SAMPLED]
        for mark in ".,"
    )
    short = 0 < max(expectancies, default=0) < OLDEST_AGE
    return "survivors" in measures or (short and bool(measures & {"q", "mu"}))


def holds_numbers(column: Any) -> bool:
    """Whether most of a column's first cells that are filled are numbers."""
    cells = [cell for cell in column[:_SAMPLED] if not is_empty(cell)]
    return 2 * sum(any(spelt(c, mark) is not None for mark in ".,") for c in cells) > len(cells)


def _has_numbers(column: Any) -> bool:
    """Whether a column holds numbers, though it may be blank at the youngest ages."""
    return holds_numbers([cell for cell in column[: 4 * _SAMPLED] if not is_empty(cell)])


def _is_blank(column: Any) -> bool:
    return all(map(is_empty, distinct(column)[1]))


def _holds_flags(column: Any) -> bool:
    """Whether it has only letters that qualify the numbers beside it, as e does for final."""
    cells = [cell for cell in column[:_SAMPLED] if not is_empty(cell)]
    return bool(cells) and all(re.fullmatch(r"[a-z()*]{1,2}", str(cell)) for cell in cells)


def _holds_sexes(column: Any) -> bool:
    """Whether it has only sexes. One letter throughout could as well be a flag."""
    if is_numeric(column) or not len(column) or not sex_of(column[0]):
        return False
    labels = distinct(column)[1]
    return all(map(sex_of, labels)) and (
        len(set(map(sex_of, labels))) > 1 or len(str(labels[0]).strip()) > 1
    )


def _pairs_with(one: Coded, other: Coded) -> bool:
    """Whether the one is just another name for the other, as a code is for its label."""
    pairs = np.unique(one.codes * len(other.labels) + other.codes).size
    return pairs == len(one.labels) == len(other.labels)


def _add(
    listed: dict[str, tuple[int, Coded]], what: str, j: int, block: Block, titles: list[str]
) -> None:
    column = Coded.of(block.columns[j])
    if what not in listed:
        listed[what] = j, column
        return
    first = listed[what][1]
    # Women's ages, under y, must be those of the men beside them.
    shifted = key(titles[j]) == "y" and list(map(age_of, column.labels)) != list(
        map(age_of, first.labels)
    )
    if shifted or not (all(map(is_empty, column.labels)) or _pairs_with(column, first)):
        raise InputError(
            f"{block.sheet.name} has two {what} columns; remove one, or set the option "
            f"columns={column_name(block.left + j)}: ignore."
        )


def _add_by_contents(
    listed: dict[str, tuple[int, Coded]], bare: dict[int, Coded], across: set[str]
) -> None:
    """Add the columns that have no heading, by what they hold.

    This goes from right to left, since a column of codes stands just before that of their labels.
    """
    label: tuple[int, str | None] | None = None
    for j in sorted(bare, reverse=True):
        what = keys.kind_of(bare[j])
        coded = label is not None and label[0] == j + 1 and _pairs_with(bare[j], bare[j + 1])
        if (
            label
            and coded
            and (what in (None, "age", "region", label[1]))
            and isinstance(next(iter(bare[j + 1].labels), None), str)
        ):
            label = None
            continue
        label = j, what
        if what and what not in listed and what not in across:
            listed[what] = j, bare[j]
