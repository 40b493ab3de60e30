"""Finding a table of rates or of improvements in a file, a range of cells or a pandas object."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.data.columns import as_number
from xlmort.data.intake.account import Account
from xlmort.data.intake.contents import Contents
from xlmort.data.intake.labels import dimension_of
from xlmort.data.intake.mapping import ColumnMap, as_chosen
from xlmort.data.intake.options import Options
from xlmort.data.intake.sheets import Rows, Sheet
from xlmort.data.intake.sources import Source, opened
from xlmort.data.intake.suggestions import Hint, suggested
from xlmort.errors import InputError
from xlmort.files import PathLike, read_bytes
from xlmort.projection.exact_ages import suggests_benchmark
from xlmort.projection.export.files import is_export
from xlmort.projection.improvements import own_improvement_table
from xlmort.projection.select_sheets import select_table
from xlmort.projection.soa_files import is_soa_csv, parse_soa_csv, parse_xtbml
from xlmort.projection.soa_tables import soa_table
from xlmort.projection.table_options import of_the_scale, scale_options
from xlmort.projection.tabulated import GIVEN, Tabulated, tabulated
from xlmort.strata import sex_of

# Titles, headings and footnotes are looked for in this many rows at each end of a sheet.
_EDGE_ROWS = 30
# No improvement is as high as the mortality of the very old.
_HIGHEST_IMPROVEMENT = 0.25


def file_table(
    path: PathLike, options: Options, wanted: str | None, year: int | None, closing: str
) -> Tabulated:
    """The table in a file. ``wanted`` is its measure, if known, and ``year`` picks one of many."""
    if wanted == "improvements" and is_export(path):
        raise InputError(
            f"{path} holds a whole basis, and not only improvements. Give it as "
            "the table, with no improvements."
        )
    source = opened(path, options, wanted or "mu")
    if any(sheet.form.endswith("XML") for sheet in source.sheets[:1]):
        return soa_table(parse_xtbml(read_bytes(path), source.sheets[0].name), options)
    if special := _special_layout(source, options, wanted):
        return special
    texts = _texts_in(source, options)
    # The benchmark's two files name no measure, but have Danish headings and ages to 110.
    danish = options.measure is None and suggests_benchmark(texts)
    contents = Contents.of(source, options, wanted or ("rate" if danish else None))
    if danish and _has_unnamed_rates_to_110(contents):
        [facts] = contents.by_measure.values()
        highest = max(
            np.nanmax(fact.values, initial=0) / (options.per or fact.per or 1) for fact in facts
        )
        wanted = "mu" if highest > _HIGHEST_IMPROVEMENT else "improvements"
        contents = replace(
            contents, by_measure={wanted: [replace(f, measure=wanted) for f in facts]}
        )
    elif "improvements" in contents.by_measure and not _has_rates(contents, wanted):
        wanted = "improvements"
    return replace(tabulated(contents, wanted, year, closing), texts=texts)


def _has_rates(contents: Contents, wanted: str | None) -> bool:
    """Whether it holds mortality, which may have its improvements in a column beside it."""
    if wanted:
        return wanted in contents.by_measure
    return any(
        facts.headed for measure in ("q", "mu") for facts in contents.by_measure.get(measure, ())
    )


def _has_unnamed_rates_to_110(contents: Contents) -> bool:
    if len(contents.by_measure) != 1 or not contents.by_measure.keys() <= {
        "rate",
        "mu",
        "improvements",
    }:
        return False
    cube = contents.first_of(*contents.by_measure)
    return cube is not None and cube.years.size == 1 and cube.ages[-1] == 110


def given_table(table: Any, measure: str, options: Options) -> Tabulated:
    """A table in memory, whose measure is that of the argument that it was given as."""
    if options.sheet or (options.cells and not isinstance(table, Sheet)):
        raise InputError("the options sheet and cells are for files; leave them out.")
    if options.per and isinstance(table, int | float):
        table /= options.per
    if not isinstance(table, Sheet) and _is_plain(table, options):
        return _plain_table(table, measure, options)
    if isinstance(table, Mapping) and all(map(sex_of, table)):
        table = _stacked(table)
    if not isinstance(table, Sheet):
        table = _as_sheet(table, f"the table of {measure}")
    source = opened(table, options)
    if special := _special_layout(source, options, measure):
        return _of_measure(replace(special, name=GIVEN), measure)
    contents = Contents.of(source, options, measure)
    other, place = {"q": ("mu", "second"), "mu": ("q", "first")}.get(measure, ("", ""))
    if other in contents.by_measure and measure not in contents.by_measure:
        raise InputError(f"the column is headed as {other}, so it belongs in the {place} argument.")
    return replace(
        tabulated(contents, measure, whole=True), name=GIVEN, texts=_texts_in(source, options)
    )


def scale_table(improvements: Any, options: Options, from_file: bool) -> Tabulated:
    """A scale of improvements. Text is the name of a file only if ``from_file`` allows that."""

    def read(group: str | None) -> Tabulated:
        for_scale = replace(scale_options(options), group=group)
        if from_file and isinstance(improvements, str | os.PathLike):
            return file_table(improvements, for_scale, "improvements", None, "hold")
        return given_table(improvements, "improvements", for_scale)

    try:
        scale = read(options.improvements_group)
    except InputError as refusal:
        if options.group is None or options.improvements_group:
            raise of_the_scale(refusal) from None
        # A scale that has groups of its own is taken to share the table's.
        try:
            scale = read(options.group)
        except InputError:
            raise of_the_scale(refusal) from None
    if scale.measure != "improvements":
        raise InputError(f"{scale.name} is a table of mortality, not of improvements.")
    if scale.by_cohort:
        raise InputError("the improvements are by year of birth. Give them by calendar year.")
    return scale


def _of_measure(table: Tabulated, measure: str) -> Tabulated:
    if table.measure != measure:
        raise InputError(f"the table holds {table.measure}, so give it as that, not as {measure}.")
    return table


def _special_layout(source: Source, options: Options, wanted: str | None) -> Tabulated | None:
    """A table in the Society of Actuaries' layout, our own improvements, or a select table."""
    if not source.sheets:
        return None
    sheet, *others = sheets = _chosen_cells(source, options)
    unused = Account(sheet.name).leaving("sheet", *source.other_sheets)
    if options.cells:
        unused = unused.leaving("table", "outside the chosen cells")
    table: Tabulated | None = None
    if is_soa_csv(sheet.head or sheet.rows):
        table = soa_table(parse_soa_csv(sheet.rows, sheet.name), options)
        unused = unused.leaving("sheet", *(other.names[0] for other in others if other.rows))
    elif wanted != "improvements":
        chosen = replace(source, sheets=sheets, other_sheets=())
        table = select_table(chosen, replace(options, cells=None))
    elif not (others or options.per) and (falls := own_improvement_table(sheet.rows)) is not None:
        table = Tabulated(sheet.name, "improvements", falls, from_a_basis=True)
    return table and replace(table, warnings=(*table.warnings, *unused.warnings()))


def _chosen_cells(source: Source, options: Options) -> list[Sheet]:
    return [as_chosen(sheet, options, ColumnMap(())) for sheet in source.sheets]


def _texts_in(source: Source, options: Options) -> tuple[str, ...]:
    """The names of the sheets and their file, and the words above and below their tables."""
    texts: dict[str, None] = {}
    for sheet in _chosen_cells(source, options):
        rows = sheet.head or sheet.rows
        cells = (cell for row in (*rows[:_EDGE_ROWS], *rows[-_EDGE_ROWS:]) for cell in row)
        texts |= dict.fromkeys(sheet.names)
        texts |= dict.fromkeys(c for c in cells if isinstance(c, str) and as_number(c) is None)
    return tuple(texts)


def _is_plain(table: Any, options: Options) -> bool:
    """Whether a table needs no reading: its index is ages, and any columns are years or sexes."""
    if isinstance(table, Mapping) and table and all(map(sex_of, table)):
        return all(_is_plain(of_sex, options) for of_sex in table.values())
    if not isinstance(table, pd.Series | pd.DataFrame | Mapping):
        return True
    if options.columns or options.group or options.per or options.rate_period:
        return False
    if isinstance(table, Mapping) or table.empty:
        return True
    headings = list(table.columns) if isinstance(table, pd.DataFrame) else []
    plain = all(map(sex_of, headings)) or all(as_number(h) is not None for h in headings)
    return plain and table.index.nlevels == 1


def _stacked(tables: Mapping[Any, Any]) -> pd.DataFrame:
    """Each sex's table, in one frame."""
    if not all(
        isinstance(of_sex, pd.DataFrame | pd.Series | Mapping) for of_sex in tables.values()
    ):
        raise InputError("each sex needs a Series by age, or a DataFrame.")
    frames = {sex: _as_frame(of_sex) for sex, of_sex in tables.items()}
    return pd.concat(frames, names=["sex"]).reset_index("sex")


def _as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    series = pd.Series(table)
    return (series.rename_axis("age") if series.index.names == [None] else series).to_frame("value")


def _plain_table(table: Any, measure: str, options: Options) -> Tabulated:
    by_sex = isinstance(table, Mapping) and all(map(sex_of, table))
    labels = list(table) if by_sex else []
    frames = list(table.values()) if by_sex else [table]
    axes = [axis.name for frame in frames if isinstance(frame, pd.DataFrame) for axis in frame.axes]
    for frame in frames:
        if isinstance(frame, pd.Series | pd.DataFrame):
            labels += [frame.index.name, *(frame.columns if frame.ndim == 2 else [frame.name])]
    texts = tuple(label for label in (*labels, *axes) if isinstance(label, str))
    born = any(
        isinstance(name, str) and (dimension_of(name) == "cohort" or suggested(name, Hint.COHORT))
        for name in axes
    )
    by_cohort = born if options.cohort is None else options.cohort
    return Tabulated(GIVEN, measure, table, by_cohort=by_cohort, texts=texts)


def _as_sheet(table: Any, name: str) -> Sheet:
    """A pandas object as cells. Its index is a column too, if named or needed for the ages."""
    frame = _as_frame(table)
    headings = [list(frame.columns.get_level_values(i)) for i in range(frame.columns.nlevels)]
    names = list(frame.index.names)
    if names == [None]:
        counted = frame.index.equals(pd.RangeIndex(len(frame)))
        has_ages = any(dimension_of(heading) == "age" for heading in headings[-1])
        names = [] if has_ages or counted else ["age"]
    elif set(names) <= set(headings[-1]):
        names = []
    labels = [frame.index.get_level_values(i).tolist() for i in range(len(names))]
    body: Rows = list(zip(*labels, *(column.tolist() for _, column in frame.items()), strict=True))
    title: list[list[Any]] = [
        [axis] for axis in frame.columns.names if isinstance(axis, str) and " " in axis
    ]
    corners: list[list[Any]] = [*[[None] * len(names)] * (len(headings) - 1), names]
    top = [*title, *([*corner, *row] for corner, row in zip(corners, headings, strict=True))]
    return Sheet(
        name,
        lambda: [*top, *body],
        lambda row, _: f"row {row - len(top) + 1} of {name}",
        points=True,
    )
