"""An exported basis in XTbML, the XML format of the Society of Actuaries' tables.

The description is in the comments, a line for each label. Each population has its own tables, whose
descriptions name it. A select table is laid out as the Society does, by age at selection and
duration and then its ultimate rates, wherever that can hold it.
"""

import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.projection.export.contents import Contents, Description, check_axis
from xlmort.projection.soa_files import parse_xtbml
from xlmort.strata import SEXES, ULTIMATE, Stratum

_LABEL = re.compile(r'\b(sex|group|cause) ("(?:[^"\\]|\\.)*")')
_SELECT = "Select"


def to_xtbml(contents: Contents) -> bytes:
    """The file's bytes. Numbers have every digit."""
    about = contents.description
    comments = "\n".join(f"{label}: {text}" for label, text in about.lines())
    kind = '"3">Generational Mortality' if about.years_across else '"57">Life Table'
    lines = [
        '<?xml version="1.0" encoding="utf-8"?>',
        "<XTbML>",
        "<ContentClassification>",
        "<TableIdentity>0</TableIdentity>",
        "<ProviderDomain>not stated</ProviderDomain>",
        "<ProviderName>not stated</ProviderName>",
        f"<TableReference>{about.lines()[0][0]}</TableReference>",
        f"<ContentType tc={kind}</ContentType>",
        f"<TableName>{escape(dict(about.lines())['Name'])}</TableName>",
        f"<TableDescription>This file holds {about.summary}.</TableDescription>",
        f"<Comments>{escape(comments)}</Comments>",
        "</ContentClassification>",
        *(_select_tables(contents) or _tables(contents)),
        "</XTbML>\n",
    ]
    return "\n".join(lines).encode("ascii", errors="xmlcharrefreplace")


def _tables(contents: Contents) -> Iterator[str]:
    about, ages = contents.description, contents.description.extent.ages.tolist()
    first, second = f"Rates of {about.measure}", f"Generational {about.measure}"
    if about.base_year:
        first = f"Base table of {about.measure} for {about.base_year}"
        second = f"Improvement scale for {about.measure}"
    for i, stratum in enumerate(contents.strata):
        if contents.by_age is not None:
            yield _table(first, stratum, ages, contents.by_age[i])
        if contents.by_year is not None:
            yield _table(second, stratum, ages, contents.by_year[i], "Year", about.years_across)


def _select_tables(contents: Contents) -> list[str]:
    """The select and the ultimate table of each sex, or none if the basis is not of that kind."""
    if contents.by_age is None or contents.by_year is not None:
        return []
    about, tables = contents.description, []
    ages, first_age = about.extent.ages.tolist(), about.extent.first_age
    starts = [i for i, stratum in enumerate(contents.strata) if stratum.group == ULTIMATE]
    if starts[:1] != [0]:
        return []
    for start, end in zip(starts, [*starts[1:], len(contents.strata)], strict=True):
        ultimate, (stratum, *groups) = contents.by_age[start], contents.strata[start:end]
        selection_ages = [int(g.group) for g in groups if g.group and g.group.isdecimal()]
        if not groups or groups != [stratum._replace(group=str(a)) for a in sorted(selection_ages)]:
            return []
        by_group = contents.by_age[start + 1 : end]
        durations = np.subtract.outer(ages, selection_ages).T
        differing = durations[by_group != ultimate]
        if differing.min(initial=0) < 0:
            return []
        # At least two, since a reader could not tell a single duration from a table by age.
        period = max(int(differing.max(initial=0)) + 1, 2)
        places = np.add.outer(selection_ages, np.arange(period)) - first_age
        select = np.take_along_axis(by_group, places.clip(0, len(ages) - 1), axis=1)
        select[(places < 0) | (places >= len(ages))] = np.nan
        title, across = f"{_SELECT} {about.measure}", range(1, period + 1)
        tables.append(
            _table(title, stratum._replace(group=None), selection_ages, select, "Duration", across)
        )
        tables.append(_table(f"Ultimate {about.measure}", stratum, ages, ultimate))
    return tables


def _table(
    title: str,
    stratum: Stratum,
    ages: Sequence[int],
    numbers: Floats,
    second_axis: str = "",
    across: Sequence[int] = (),
) -> str:
    # Readers tidy the spaces in a description, so a label's double spaces are escaped.
    names = [
        f"{field} " + json.dumps(label, ensure_ascii=False).replace("  ", r" \u0020")
        for field, label in stratum._asdict().items()
        if label is not None
    ]
    lines = [
        "<Table>",
        "<MetaData>",
        "<ScalingFactor>0</ScalingFactor>",
        '<DataType tc="2">Floating Point</DataType>',
        '<Nation tc="0">Unknown</Nation>',
        f"<TableDescription>{escape(', '.join([title, *names]))}</TableDescription>",
        _axis("Age", '"3">Age', ages),
        *([_axis(second_axis, '"2">Ordinal Date', across)] if second_axis else []),
        "</MetaData>",
        "<Values>",
    ]
    if second_axis:
        rows = zip(ages, numbers.tolist(), strict=True)
        lines += [f'<Axis t="{age}">{_line(across, row)}</Axis>' for age, row in rows]
    else:
        lines.append(_line(ages, numbers.tolist()))
    return "\n".join([*lines, "</Values>", "</Table>"])


def _axis(name: str, scale_type: str, labels: Sequence[int]) -> str:
    step = int(np.gcd.reduce(np.diff(labels))) if len(labels) > 1 else 1
    return (
        f'<AxisDef id="{name}"><ScaleType tc={scale_type}</ScaleType><AxisName>{name}</AxisName>'
        f"<MinScaleValue>{labels[0]}</MinScaleValue><MaxScaleValue>{labels[-1]}</MaxScaleValue>"
        f"<Increment>{step}</Increment></AxisDef>"
    )


def _line(labels: Iterable[int], numbers: Iterable[float]) -> str:
    cells = (
        f'<Y t="{label}">{number!r}</Y>' if number == number else f'<Y t="{label}"/>'
        for label, number in zip(labels, numbers, strict=True)
    )
    return f"<Axis>{''.join(cells)}</Axis>"


def from_xtbml(data: bytes, name: str) -> Contents:
    """Read what ``to_xtbml`` wrote."""
    tables = parse_xtbml(data, name).tables
    elements = (element for _, element in ElementTree.iterparse(io.BytesIO(data)))
    comments = next((element.text for element in elements if element.tag == "Comments"), None)
    parts = (line.strip().partition(": ") for line in (comments or "").split("\n"))
    about = Description.from_lines([(label, text) for label, _, text in parts])
    ages = about.extent.ages.tolist()
    by_age: list[tuple[Stratum, Floats]] = []
    by_year: list[tuple[Stratum, Floats]] = []
    select = None
    for table in tables:
        if table.scaling_factor:
            raise ValueError("a table has a scaling factor")
        if table.description.startswith(_SELECT) and table.values.ndim == 2:
            select = table.values
            continue
        labels = {field: json.loads(label) for field, label in _LABEL.findall(table.description)}
        stratum, numbers = Stratum(**labels), table.values.to_numpy()
        if stratum.sex not in (None, *SEXES):
            raise ValueError("a sex must be female or male")
        check_axis(table.values.index, ages, "ages")
        if numbers.ndim == 2:
            check_axis(table.values.columns, about.years_across, "years")
            by_year.append((stratum, numbers))
            continue
        by_age.append((stratum, numbers))
        if select is not None:
            by_age += _selected_groups(stratum, table.values, select)
            select = None
    strata = [stratum for stratum, _ in by_age or by_year]
    for listed, needed in ((by_age, about.has_table_by_age), (by_year, about.years_across)):
        if not strata or [stratum for stratum, _ in listed] != (strata if needed else []):
            raise ValueError("it has lost or gained a table")
    stacked = [
        np.array([numbers for _, numbers in each]) if each else None for each in (by_age, by_year)
    ]
    return Contents(about, tuple(strata), *stacked)


def _selected_groups(
    stratum: Stratum, ultimate: pd.Series, select: pd.DataFrame
) -> Iterator[tuple[Stratum, Floats]]:
    """The rates of each age at selection, by the age reached."""
    for age, row in zip(select.index, select.to_numpy(), strict=True):
        rates = ultimate.copy()
        reached = pd.Series(row, age + select.columns - 1)
        reached = reached[reached.index.isin(rates.index)]
        rates[reached.index] = reached
        yield stratum._replace(group=str(age)), rates.to_numpy()
