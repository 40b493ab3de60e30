"""Spot curves from files and ranges: EIOPA's workbook, or a table of terms and rates."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from xlmort.actuarial.curve_conventions import CurveOptions, converted
from xlmort.actuarial.curve_tables import CurveTable, holds_a_curve
from xlmort.actuarial.interest import CURVE_ENDS, Curve, spot_curve
from xlmort.arguments import yes_or_no
from xlmort.data.columns import is_blank
from xlmort.data.intake.member_lists.layout import notes_on
from xlmort.data.intake.sheets import Rows, Sheet, filled
from xlmort.data.intake.sources import opened
from xlmort.errors import InputError
from xlmort.findings import doubtful
from xlmort.names import choose
from xlmort.types import TableOrPath

_EIOPA_SHEETS = {False: "RFR_spot_no_VA", True: "RFR_spot_with_VA"}
# The lines of other sheets that may be about the curve.
_OF_RATES = re.compile(
    r"(?i)curve|yield|compound|tenor|maturit|\bterms?\b|\bunits?\b|\b(all|the|spot|par|swap"
    r"|forward|interest) (rates|figures|values)|^\W*(rates|figures|values)|rente|zins|taux"
)


def read_curve(
    path: TableOrPath,
    country: str | None = None,
    volatility_adjustment: bool = False,
    **options: object,
) -> Curve:
    """A spot curve, from a table of terms and rates or from EIOPA's workbook of term structures.

    path: The terms and rates, with their headings. In Python, a file or a DataFrame.
    country: One of EIOPA's columns, such as "Denmark". By default "Euro", with a warning.
    volatility_adjustment: Whether to take EIOPA's curve with that adjustment.
    options: What the table leaves open, such as "per=100; rates=forward; term_unit=months".
    """
    chosen = CurveOptions.of(options)
    source: Any = _as_sheet(path) if isinstance(path, pd.DataFrame) else path
    sheets = {_title(sheet): sheet for sheet in opened(source, chosen, "curve").sheets}
    name = source.name if isinstance(source, Sheet) else source
    adjusted = yes_or_no(volatility_adjustment, "volatility_adjustment")
    if any(title in sheets for title in _EIOPA_SHEETS.values()):
        if (title := _EIOPA_SHEETS[adjusted]) not in sheets:
            raise InputError(f"{name} has no sheet {title}.")
        if stated := chosen.conventions():
            raise InputError(f"{name} is EIOPA's workbook, so leave out the option {stated[0]}.")
        return _eiopa(sheets[title].rows, title, sheets[title].name, country)
    if country is not None or adjusted:
        raise InputError(
            f"{name} is not EIOPA's workbook, so leave out the country and the adjustment."
        )
    used = [sheet for sheet in sheets.values() if any(map(filled, sheet.rows))]
    curves = [sheet for sheet in used if holds_a_curve(sheet)] or used
    if not curves:
        raise InputError(f"{name} has no rates.")
    if len(curves) > 1:
        raise InputError(
            f"{name} has {len(curves)} sheets in use: {', '.join(map(_title, curves))}. Choose one "
            "with the option sheet."
        )
    if chosen.sheet is not None:
        used = opened(source, replace(chosen, sheet=None), "curve").sheets
    others = [s for s in used if _title(s) != _title(curves[0]) and any(map(filled, s.rows))]
    table = CurveTable.of(curves[0], chosen.columns)
    notes = (line for sheet in others for line in notes_on(sheet) if _OF_RATES.search(line))
    account = table.account.leaving("sheet", *map(_title, others))
    return converted(replace(table, notes=(*table.notes, *notes), account=account), chosen)


def _title(sheet: Sheet) -> str:
    return sheet.names[0] if sheet.names else sheet.name


def _as_sheet(frame: pd.DataFrame) -> Sheet:
    cells = frame if frame.index.name is None and frame.shape[1] > 1 else frame.reset_index()
    headed = not isinstance(cells.columns, pd.RangeIndex)
    rows = [*([list(cells.columns)] if headed else []), *cells.to_numpy(dtype=object).tolist()]
    return replace(Sheet.of_range(rows, "the curve given"), points=True)


def _eiopa(rows: Rows, sheet: str, name: str, country: str | None) -> Curve:
    top = next((i for i, row in enumerate(rows[:5]) if "Euro" in row), None)
    if top is None:
        raise InputError(f"the sheet {sheet} of {name} has lost its row of countries.")
    names = [cell for cell in rows[top][2:] if not is_blank(cell)]
    chosen = choose(country or "Euro", names, "country")
    column = rows[top].index(chosen)
    places = [i for i, row in enumerate(rows) if i > top and type(row[1]) in (int, float)]
    terms, rates = ([rows[i][j] for i in places] for j in (1, column))
    title = f"EIOPA's {chosen} curve {'with' if 'with' in sheet else 'without'} VA ({name})"
    curve = spot_curve(terms, rates, title, lambda i: f"row {places[i] + 1} of {sheet}")
    notes = []
    if not country:
        notes.append(doubtful(f"No country was named, so this is the Euro curve of {name}."))
    # Some of these rates are high, but nothing about their units is in doubt.
    ends = [warning for warning in curve.warnings if warning.code == CURVE_ENDS]
    reading = (("sheet used", sheet), ("column used", str(chosen)))
    return Curve(curve.spots, title, (*ends, *notes), reading)
