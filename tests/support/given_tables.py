"""Made-up tables of mortality, and the forms in which users have them."""

import pandas as pd

from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate

ULTIMATE = pd.Series([round(0.006 * 1.1**k, 6) for k in range(41)], range(60, 101))


def written(folder, rows, name="table.csv", separator=","):
    """A text file of these rows, in which None is blank."""
    lines = (separator.join("" if cell is None else str(cell) for cell in row) for row in rows)
    (path := folder / name).write_text("\n".join(lines), encoding="utf-8")
    return path


def in_cells(formula, **ranges):
    """A formula's value, with each range padded and its numbers floats, as a spreadsheet's are."""
    grids = {
        name: [
            [float(c) if isinstance(c, int | float) else c for c in row]
            + [None] * (max(map(len, rows)) - len(row))
            for row in rows
        ]
        for name, rows in ranges.items()
    }
    return evaluate(formula, grids, Dispatcher())


def xml_table(values, description="", axes=None, scaling=0):
    """One table of an XTbML file, from a Series, or a DataFrame with its first axis down."""

    def line(series):
        cells = (f'<Y t="{t}">{"" if pd.isna(y) else y}</Y>' for t, y in series.items())
        return f"<Axis>{''.join(cells)}</Axis>"

    body = line(values) if values.ndim == 1 else ""
    if values.ndim == 2:
        body = "".join(f'<Axis t="{t}">{line(row)}</Axis>' for t, row in values.iterrows())
    names = axes or ("Age", "Duration")[: values.ndim]
    definitions = "".join(f"<AxisDef><AxisName>{name}</AxisName></AxisDef>" for name in names)
    return (
        f"<Table><MetaData><ScalingFactor>{scaling}</ScalingFactor><TableDescription>{description}"
        f"</TableDescription>{definitions}</MetaData><Values>{body}</Values></Table>"
    )


def xtbml(folder, *tables, title="Example", content="Annuitant Mortality", name="table.xml"):
    """An XTbML file of these tables."""
    about = f"<ContentType>{content}</ContentType><TableName>{title}</TableName>"
    text = f"<XTbML><ContentClassification>{about}</ContentClassification>{''.join(tables)}</XTbML>"
    (path := folder / name).write_text(text, encoding="utf-8")
    return path
