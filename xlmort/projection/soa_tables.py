"""What a file from the Society of Actuaries holds: mortality, a select table or a scale.

A file may hold several tables. Some belong together, as select and ultimate rates do, or the parts
of an abridged table. Others are alternatives, among which the option ``group`` chooses.
"""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import inclusive
from xlmort.data.intake.account import Account
from xlmort.data.intake.options import ATTAINED_AGE, Options
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.limits import FIRST_YEAR, OLDEST_AGE
from xlmort.names import key, plain, words
from xlmort.projection.select_tables import by_age_at_selection
from xlmort.projection.soa_files import SoaFile, SoaTable
from xlmort.projection.soa_titles import UNISEX, about_age_basis, sex_in, short_names
from xlmort.projection.tabulated import Tabulated
from xlmort.strata import SEXES, sex_of

_OTHER_DECREMENT = re.compile(r"remarriage|lapse|withdrawal|persistency|incidence|recovery")
_NOT_YEARLY = re.compile(r"\b(monthly|quarterly|weekly) (mortality|death|rates?|probabilit)")
_FORCES = re.compile(r"forces? of mortality|central (death|mortality) rates?|central rates? of")
_GENERATIONS = re.compile(r"generation table|table de generation|year of birth|birth year")
_BY_ATTAINED_AGE = re.compile(r"q\[x ?[-\u2013] ?\w\]|(by|at) attained age")
# The CMI's "92" series is listed by attained age, though only some of its files say so.
_CMI_92_SERIES = re.compile(r"\b[at][mf]92\b")


@dataclass(frozen=True, eq=False)
class _Choice:
    """Tables that make one basis: the ultimate or only ``values``, and any ``select`` rates."""

    description: str
    values: Any
    select: pd.DataFrame | None
    scaling_factor: float
    by_birth: bool


def soa_table(file: SoaFile, options: Options) -> Tabulated:
    """The table that ``options.group`` chooses, for each sex that the file has it for."""
    if idle := [name for name in ("columns", "rate_period") if getattr(options, name)]:
        raise InputError(f"{file.name} says what it holds, so leave the option {idle[0]} out.")
    is_scale = bool(re.search("projection|improvement", file.content.lower()))
    if not is_scale and not re.search("mortality|life|cso", file.content.lower()):
        raise InputError(f"{file.name} holds {file.content or 'something'!r}, not mortality.")
    _refuse_shorter_periods(file.name, file.description)
    choices = _choices(file)
    names = short_names([choice.description for choice in choices])
    chosen = _chosen(file, choices, names, options.group)
    parts = [_interpreted(file, choices[i], options, is_scale, len(choices) > 1) for i in chosen]
    unused = Account(file.name).leaving("table", *np.delete(names, chosen))
    table = parts[0] if len(parts) == 1 else _both_sexes(file, parts)
    if len(choices) > len(chosen) == 1:
        table = replace(table, name=f"{table.name}, {names[chosen[0]]}")
    return replace(table, warnings=(*table.warnings, *unused.warnings()))


def _choices(file: SoaFile) -> list[_Choice]:
    tables = [_with_ages_down(table, file.name) for table in file.tables]
    if not tables:
        raise InputError(f"{file.name} holds no tables.")
    choices: list[_Choice] = []
    select: list[SoaTable] = []
    for table, following in zip(tables, [*tables[1:], None], strict=True):
        if _is_select(table, following):
            select.append(table)
        elif not select and choices and _continues(choices[-1], table):
            joined = pd.concat([choices[-1].values, table.values])
            choices[-1] = replace(choices[-1], values=joined)
        else:
            choices.append(_choice(file, select, table))
            select = []
    if select:
        raise InputError(
            f"{file.name} has select rates, but no ultimate rates after them. Give both to basis, "
            "as select_q and q."
        )
    return choices


def _with_ages_down(table: SoaTable, name: str) -> SoaTable:
    """Published files mislabel their axes, so years are known by their size."""
    values, axes = table.values, [words(axis) for axis in table.axes]
    named_age = [bool({"age", "ages"} & set(axis)) for axis in axes]
    if any({"month", "week", "day", "quarter"} & set(axis) for axis in axes):
        raise InputError(
            f"{name} has rates by periods shorter than a year. Give annual rates to basis."
        )
    if axes and not any(named_age):
        raise InputError(f"{name} is not by age, but by {axes[0][0]}. Give rates by age to basis.")
    if values.ndim == 2:
        swapped = named_age[:2] == [False, True] and not _are_years(values.columns)
        values = values.T if swapped or _are_years(values.index) else values
    known = values.notna().to_numpy()
    rows = np.flatnonzero(
        (known.any(axis=1) if known.ndim == 2 else known) & (values.index <= OLDEST_AGE)
    )
    if not rows.size:
        raise InputError(f"{name} has a table with no values by age.")
    return replace(table, values=values.iloc[rows[0] : rows[-1] + 1])


def _are_years(axis: pd.Index) -> bool:
    return bool(len(axis) and axis.min() >= FIRST_YEAR)


def _is_select(table: SoaTable, following: SoaTable | None) -> bool:
    """A select period of one year may have no axis of durations, and then only its words tell."""
    if table.values.ndim == 2:
        return not _are_years(table.values.columns) and (
            table.values.shape[1] > 1 or following is not None
        )
    if following is None or following.values.ndim == 2:
        return False
    its_words, next_words = set(words(table.description)), set(words(following.description))
    return "select" in its_words - next_words or (
        "select" in its_words and "ultimate" in next_words - its_words
    )


def _continues(earlier: _Choice, table: SoaTable) -> bool:
    """Whether a table takes up where the one before ends, in other steps of age."""
    if earlier.select is not None or earlier.values.ndim == 2 or table.values.ndim == 2:
        return False
    before, after = earlier.values.index, table.values.index
    return (
        before[-1] < after[0]
        and set(np.diff(before[-2:])) != set(np.diff(after[:2]))
        and earlier.scaling_factor == table.scaling_factor
    )


def _choice(file: SoaFile, select: list[SoaTable], last: SoaTable) -> _Choice:
    values = last.values
    if values.ndim == 2 and not _are_years(values.columns):
        values = values.iloc[:, 0]
    frames = [part.values if part.values.ndim == 2 else part.values.to_frame(1) for part in select]
    rates = pd.concat(frames) if frames else None
    if rates is not None and rates.index.has_duplicates:
        raise InputError(
            f"{file.name} has several select tables for one ultimate table. Give the one that you "
            "need to basis, as select_q."
        )
    if any(table.scaling_factor != last.scaling_factor for table in select):
        raise InputError(f"in {file.name}, the select and ultimate rates are scaled differently.")
    about = plain(" ".join([file.title, last.description]))
    by_birth = _GENERATIONS.search(about) or re.search(
        "birth|cohort|generation", plain(" ".join(last.axes)).replace("birthday", "")
    )
    description = (select[0] if select else last).description
    return _Choice(description, values, rates, last.scaling_factor, bool(by_birth))


def _chosen(
    file: SoaFile, choices: list[_Choice], names: list[str], group: str | None
) -> list[int]:
    """The place of the one table that is meant, or of one for each sex."""
    places = list(range(len(choices)))
    if group is not None:
        wanted = set(words(group))
        about = f"{file.title} {file.description}" if len(choices) == 1 else ""
        places = [i for i in places if key(names[i]) == key(group)] or [
            i
            for i in places
            if wanted <= set(words(f"{names[i]} {choices[i].description} {about}"))
        ]
    if len(places) == 1:
        return places
    subjects = {tuple(w for w in words(names[i]) if not sex_in(w)) for i in places}
    if len(subjects) == 1 and sorted(str(sex_in(names[i])) for i in places) == list(SEXES):
        return places
    if len(choices) == 1:
        raise InputError(
            f"{file.name} holds only {file.title!r}, and no group {group!r}. Leave that option out."
        )
    problem = "" if group is None else f", and group={group} does not pick out one"
    raise InputError(
        f"{file.name} holds {len(choices)} tables{problem}: {'; '.join(names)}. Choose with the "
        f"option group, such as group={names[0]}."
    )


def _both_sexes(file: SoaFile, parts: list[Tabulated]) -> Tabulated:
    if len({(part.measure, part.by_cohort, part.select is None) for part in parts}) > 1:
        raise InputError(
            f"the sexes' tables in {file.name} are not alike. Choose one with the option group."
        )
    return replace(
        parts[0],
        sex=None,
        table={part.sex: part.table for part in parts},
        select=None if parts[0].select is None else {part.sex: part.select for part in parts},
        warnings=tuple(warning for part in parts for warning in part.warnings),
    )


def _interpreted(
    file: SoaFile, choice: _Choice, options: Options, is_scale: bool, one_of_several: bool
) -> Tabulated:
    texts = (file.title, file.description, choice.description)
    texts = texts[::-1] if one_of_several else texts
    about = plain(" . ".join(texts))
    sex = sex_in(*texts)
    table = Tabulated(file.title, "improvements", None, sex=sex_of(sex))
    choice, warnings = _unscaled(file.name, choice, options.per, is_scale)
    if is_scale:
        if choice.select is not None:
            raise InputError(f"{file.name} is a scale by duration; one by age and year is needed.")
        return replace(table, table=choice.values, warnings=tuple(warnings))

    _refuse_other_content(file, choice, about)
    values, select = choice.values, choice.select
    measure = options.measure or ("mu" if _FORCES.search(about) else "q")
    if select is None and not options.measure and _are_survivors(values):
        measure, values = "survivors", values.mask(values.isna() & (values.ffill() == 0), 0.0)
        warnings.append(note("The values fall with age, and are read as a life table's survivors."))
    else:
        _refuse_impossible_rates(file.name, values, measure)
    if (np.diff(values.index) > 1).any():
        values = _by_single_age(file.name, values, measure, "abridged" in about)
        warnings.append(note("The table is by age band. Each band's force holds throughout it."))
    if select is not None:
        select = _select_rates(select, values, measure, about, options, warnings)
    by_cohort = values.ndim == 2 and (choice.by_birth if options.cohort is None else options.cohort)
    if sex == UNISEX:
        warnings.append(note("The table is unisex, so it gives both sexes the same rates."))
    return replace(
        table,
        measure=measure,
        table=values,
        select=select,
        by_cohort=by_cohort,
        texts=texts,
        warnings=(*warnings, *about_age_basis(*texts)),
    )


def _unscaled(
    name: str, choice: _Choice, per: float | None, is_scale: bool
) -> tuple[_Choice, list[Finding]]:
    """A scaling factor of 3 means per thousand, if the values are too large to be fractions."""
    factor, notes = choice.scaling_factor, []
    if per is None and factor:
        largest, limit = np.nanmax(np.abs(choice.values.to_numpy())), 0.25 if is_scale else 1
        if factor not in range(1, 8) or not limit < largest <= limit * 10**factor:
            raise InputError(
                f"{name} has the scaling factor {factor:g}, and values of up to {largest:g}. Say "
                "what to divide them by, with an option such as per=1000, or per=1 for fractions."
            )
        per = 10**factor
        notes.append(note(f"The scaling factor is {factor:g}, so the values are per {per:,.0f}."))
    if per is None:
        return choice, notes
    select = None if choice.select is None else choice.select / per
    return replace(choice, values=choice.values / per, select=select), notes


def _refuse_other_content(file: SoaFile, choice: _Choice, about: str) -> None:
    """Some files are classed as mortality, but hold other rates."""
    for text in map(plain, (choice.description, file.title)):
        if (other := _OTHER_DECREMENT.search(text)) and not re.search("mortality|death", text):
            raise InputError(f"{file.name} holds rates of {other[0]}, not mortality.")
    _refuse_shorter_periods(file.name, about)


def _refuse_shorter_periods(name: str, description: str) -> None:
    if period := _NOT_YEARLY.search(plain(description)):
        raise InputError(f"{name} holds {period[1]} rates. Give annual rates to basis.")


def _are_survivors(values: Any) -> bool:
    """Whether the values fall with age as no rates or factors do: from thousands, or far."""
    array = values.to_numpy()
    highest, lowest = np.nanmax(array), np.nanmin(array)
    # A misprint or two does not hide them, so that the refusal can name it.
    rises = np.count_nonzero(np.diff(array, axis=0) > 0)
    large = highest >= 1000 or highest >= max(1, 20 * lowest)
    return bool(large and len(array) > 2 and rises <= array.size / 40)


def _refuse_impossible_rates(name: str, values: Any, measure: str) -> None:
    younger = values.to_numpy()[values.index < 90]
    younger = younger[~np.isnan(younger)]
    level = younger.size >= 5 and younger.max() < 10 * younger.min()
    if level and 0.3 < np.median(younger) < 3:
        raise InputError(
            f"{name} cannot be human mortality: its values below age 90 are about "
            f"{np.median(younger):.2g}. They may be factors to multiply another table by."
        )
    if measure == "q" and (largest := np.nanmax(values.to_numpy())) > 1:
        raise InputError(
            f"{name} has values of up to {largest:g}, which are too high for q. If they are per "
            "cent, per mille or the like, say so with an option such as per=1000."
        )


def _by_single_age(name: str, values: Any, measure: str, abridged: bool) -> Any:
    """Give a table a value at every single age.

    In an abridged table, q is the probability of dying before the next age that is listed.
    """
    ages = inclusive(values.index[0], values.index[-1])
    if measure == "survivors" and (values > 0).all(axis=None):
        return np.exp(np.log(values).reindex(ages).interpolate())
    if not abridged or measure == "survivors":
        gap = np.flatnonzero(np.diff(values.index) > 1)[0]
        raise InputError(
            f"in {name}, age {values.index[gap]} is followed by {values.index[gap + 1]}, and it "
            "does not say that it is an abridged table. Give a rate for every age to basis."
        )
    if measure == "q":
        # The last age is an open group, whose q says nothing of its rate.
        widths, values, ages = np.diff(values.index), values.iloc[:-1], ages[:-1]
        values = 1 - (1 - values).pow(1 / widths, axis=0)
    return values.reindex(ages, method="ffill")


def _select_rates(
    listed: pd.DataFrame,
    ultimate: Any,
    measure: str,
    about: str,
    options: Options,
    warnings: list[Finding],
) -> pd.DataFrame:
    """Select q by age at selection. Nothing in the format says which age the rows are by."""
    if listed.shape[1] > 1 and options.select_by is None and ultimate.ndim == 1:
        # Listed by attained age, a select rate is no higher than the ultimate rate in its row.
        ratios = (listed.iloc[:, -1] / ultimate).loc[40:].dropna()
        possible = listed.shape[1] <= 5 and not ratios.empty and bool((ratios <= 1).all())
        if (
            _BY_ATTAINED_AGE.search(about)
            or _blanks_are_by_attained_age(listed)
            or (possible and _CMI_92_SERIES.search(about))
        ):
            listed = by_age_at_selection(listed)
            warnings.append(
                note(
                    "The select rates are read as listed by attained age: q[x], q[x-1]+1 and so "
                    "on. If each row is one age at selection, set the option select_by=selection."
                )
            )
        elif possible:
            warnings.append(
                note(
                    "Each row of select rates is read as one age at selection. If they are listed "
                    "by attained age, as the CMI prints them, set the option select_by=attained."
                )
            )
    elif options.select_by == ATTAINED_AGE:
        listed = by_age_at_selection(listed)
    return listed if measure == "q" else 1 - listed.map(lambda force: np.exp(-force))


def _blanks_are_by_attained_age(listed: pd.DataFrame) -> bool:
    """Whether the blanks of a select table show that its rows are attained ages.

    Such a table starts with only the first duration, or ends with only the last.
    """
    first, last = listed.iloc[0].notna().to_numpy(), listed.iloc[-1].notna().to_numpy()
    return bool((first[0] and not first[1:].any()) or (last[-1] and not last[:-1].any()))
