"""Reading deaths and exposures from any source."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, Unpack

import pandas as pd

from xlmort.data.combining import pool
from xlmort.data.experience import Experience
from xlmort.data.intake.account import Account, shortened
from xlmort.data.intake.contents import Contents, merged
from xlmort.data.intake.exposure import experience_from
from xlmort.data.intake.facts import AT_RISK, RATES
from xlmort.data.intake.mapping import ColumnMap
from xlmort.data.intake.options import Options, ReadOptions
from xlmort.data.splices import splices
from xlmort.data.ungrouping import ungrouped
from xlmort.errors import InputError
from xlmort.files import PathLike
from xlmort.findings import note
from xlmort.names import NAMELESS, runs
from xlmort.parallel import report_progress
from xlmort.strata import labels, sex_name
from xlmort.types import Sex, TableOrPath

# A Series holds one measure, and its index holds the ages and years.
DataSource: TypeAlias = TableOrPath | pd.Series

# Models seldom use earlier years or older ages, so a pool that loses those is not remarked on.
_MODERN_YEAR, _OLD_AGE = 1970, 100
_OPTIONS = " ".join(ReadOptions.__annotations__)
_MOST_LISTED = 8
# These items of the account keep their place in a summary, and any others come last.
_FIRST_ITEMS = "columns not used", "lines not used", "sheets not used"


class NotEnough(InputError):
    """A source was understood, but no deaths and exposures can be had from it."""

    def __init__(self, message: str, contents: Contents) -> None:
        super().__init__(message)
        self.has_rates = bool(contents.by_measure.keys() & {"q", "mu", "survivors"})
        self.at_risk_alone = contents.by_measure.keys() <= set(AT_RISK)


def read(
    source: DataSource,
    exposures: DataSource | None = None,
    sex: Sex | None = None,
    **options: Unpack[ReadOptions],
) -> Experience:
    """Read deaths and exposures, from a long table or from grids of ages by years.

    source: Deaths or rates, with or without their exposures. In a sheet, a range with its
        headings. In Python, also a DataFrame, a text file, a workbook, a folder or a zip.
    exposures: The exposures or populations, if they are not in the source. In Python, a file that
        is named like the source is found without this.
    sex: The sex to keep or, for data that do not say, the sex that they describe.
    options: What the source leaves open, such as "male_code=1; per=1000; ungroup=yes".

    >>> import pandas as pd
    >>> frame = pd.DataFrame({"year": 2024, "age": [65, 66], "deaths": [4, 6], "exposure": 500})
    >>> read(frame, sex="male")
    <Experience: the table, ages 65-66, 2024, male>
    """
    chosen = Options.from_options(options, _OPTIONS)
    data = _experience(source, exposures, replace(chosen, sex=None if sex is None else _one(sex)))
    data = replace(data, warnings=(*data.warnings, *splices(data)))
    data = ungrouped(data) if chosen.ungroup else data
    if sex is None:
        return data
    if data.sexes:
        return data.select(sex=sex)
    return replace(data, strata=tuple(s._replace(sex=sex_name(sex)) for s in data.strata))


def _one(sex: object) -> str | None:
    """The sex that was asked for, unless a list of both was."""
    return sex_name(sex) if isinstance(sex, str) else None


def _experience(source: DataSource, exposures: DataSource | None, options: Options) -> Experience:
    columns = ColumnMap(options.columns)
    first = Contents.of(source, options, "deaths", columns=columns)
    if first.is_life_table:
        raise NotEnough(
            f"{first.describe()}. Its deaths and years lived were not observed, so no model is "
            "fitted to them; read_basis reads its rates.",
            first,
        )
    if not first.by_measure.keys() & {"deaths", *RATES}:
        advice = ""
        if unused := first.account().of_kind("column")[:_MOST_LISTED]:
            advice = (
                f"Its other columns are {', '.join(unused)}. If one is the deaths observed, say so "
                f"as in columns={unused[0]}: deaths. "
            )
        if first.by_measure.keys() & set(AT_RISK):
            advice += "Give the deaths first, and this as the exposures."
        titles = next(iter(first.by_measure.values()))[0].titles
        titled = f" Its title is {shortened(titles[0])!r}." if titles else ""
        raise NotEnough(
            f"{first.describe()}, but no deaths or death rates.{titled} {advice}".strip(), first
        )
    parts = [first, *_second(first, exposures, replace(options, measure=None, cells=None), columns)]
    columns.refuse_unmet(part.name for part in parts)
    deaths = first.first_of("deaths") or (
        parts[-1].first_of("deaths") if not parts[-1].by_measure.keys() & set(AT_RISK) else None
    )
    at_risk = parts[-1].first_of(*AT_RISK)
    rates = None if deaths and at_risk else first.first_of(*RATES) or parts[-1].first_of(*RATES)
    if sum(cube is not None for cube in (deaths, at_risk, rates)) < 2:
        if len(parts) > 1:
            raise InputError(f"{parts[1].describe()}, where exposures are needed.")
        unused = first.account().of_kind("column")
        nearby = "" if first.name in NAMELESS else ", and no exposures file lies beside it"
        message = f"{first.describe()}, but no exposure column{nearby}. "
        if unused:
            message += (
                f"Its other columns are {', '.join(unused[:_MOST_LISTED])}. "
                f"If one is the exposure, say so as in columns={unused[0]}: exposure. "
            )
        message += "Give the exposures or the population as well."
        if deaths is None:
            message += " For its rates alone, use read_basis."
        raise NotEnough(message, first)
    data = experience_from(deaths, at_risk, rates, options)
    if options.year and not options.cohort and data.years.tolist() != [options.year]:
        raise InputError(
            f"{first.name} has years of its own, {runs(data.years)}. Leave the option year out, "
            "and select the years afterwards."
        )
    if first.options.group and not any(
        c and labels(c.strata, "group") for c in (deaths, at_risk, rates)
    ):
        raise InputError(f"{first.name} is not split by group; leave that option out.")
    readings = merged([{"read from": [part.name for part in parts]}, *(p.reading() for p in parts)])
    listed = {
        item: "; ".join(texts[:_MOST_LISTED]) + ("; ..." if len(texts) > _MOST_LISTED else "")
        for item, texts in readings.items()
    }
    accounts = [
        part.account(*(c for c in (deaths, at_risk, rates) if c and part.holds(c)))
        for part in parts
    ]
    left_out = dict(sum(accounts, Account()).reading())
    early = {item: left_out.pop(item) for item in _FIRST_ITEMS if item in left_out}
    return replace(
        data,
        warnings=(
            *data.warnings,
            *(warning for account in accounts for warning in account.warnings()),
        ),
        reading=(*listed.items(), *early.items(), *data.reading, *left_out.items()),
    )


def _second(
    first: Contents, exposures: DataSource | None, options: Options, columns: ColumnMap
) -> list[Contents]:
    """The contents of the exposures or of a file beside the first source, if it needs them."""
    has_exposure = bool(first.by_measure.keys() & set(AT_RISK))
    if exposures is not None:
        if has_exposure:
            raise InputError(f"{first.name} has its own exposure column; leave exposures out.")
        return [Contents.of(exposures, options, "exposure", "the table of exposures", columns)]
    if not has_exposure and not (
        "deaths" in first.by_measure and first.by_measure.keys() & set(RATES)
    ):
        for wanted in ("exposure", "mx" if "deaths" in first.by_measure else "death", "population"):
            if beside := first.source.beside(wanted, options):
                return [Contents.of(beside, options, "exposure", columns=columns)]
    return []


def read_pool(paths: Sequence[PathLike], options: Mapping[str, Any] | None = None) -> Experience:
    """Read several files and pool them, refusing a population that would count twice."""
    populations: dict[str, tuple[PathLike, Experience]] = {}
    for done, path in enumerate(paths):
        report_progress("Reading the reference", done, len(paths))
        data = read(path, **options or {})
        if (earlier := populations.setdefault(data.fingerprint(), (path, data)))[1] is not data:
            raise InputError(f"{earlier[0]} and {path} hold the same data. Give it once.")
    report_progress("Reading the reference", len(paths), len(paths))
    parts = [data for _, data in populations.values()]
    pooled = pool(parts)
    limits: tuple[tuple[str, Callable[[Experience], int], Any], ...] = (
        ("ends in", lambda data: data.years[-1], min),
        ("starts in", lambda data: max(data.years[0], _MODERN_YEAR), max),
        ("ends at age", lambda data: min(data.ages[-1], _OLD_AGE), min),
    )
    cuts = [
        note(
            f"The pool {words} {limit(pooled)}, as {tightest(parts, key=limit).name} does; others "
            "go further."
        )
        for words, limit, tightest in limits
        if any(limit(part) != limit(pooled) for part in parts)
    ]
    return replace(pooled, warnings=(*pooled.warnings, *cuts))
