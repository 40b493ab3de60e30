"""The colours and cell styles of every workbook."""

from typing import Any

from xlmort.charts.colours import AMBER as AMBER
from xlmort.charts.colours import BLUE as BLUE
from xlmort.charts.colours import GREY as GREY
from xlmort.charts.colours import INK as INK
from xlmort.charts.colours import NAVY as NAVY
from xlmort.charts.colours import RED as RED
from xlmort.charts.colours import RULE as RULE
from xlmort.charts.colours import SEX_COLOURS as SEX_COLOURS
from xlmort.charts.colours import TEAL as TEAL
from xlmort.charts.colours import tint as tint
from xlmort.findings import Severity

PALE = "#F2F5F8"
INPUT_FILL = "#FFF9E5"
INPUT_INK = "#0B3FD1"
MONEY = "#,##0"
TAB_COLOURS = {"result": NAVY, "input": AMBER, "detail": "#9AA5B1"}

FONT = {"font_name": "Calibri", "font_size": 11}
_WRAPPED = {"text_wrap": True, "valign": "top"}
_INPUT = {"font_color": INPUT_INK, "bg_color": INPUT_FILL}
HEADER_COLOURS = {"font_color": "#FFFFFF", "bg_color": NAVY}

STYLES: dict[str, dict[str, Any]] = {
    "title": {"font_size": 18, "bold": True, "font_color": NAVY, "valign": "vcenter"},
    "heading": {
        "font_size": 12,
        "bold": True,
        "font_color": NAVY,
        "bottom": 1,
        "bottom_color": NAVY,
    },
    "body": {"font_color": INK, **_WRAPPED},
    "lead": {"font_size": 13, "font_color": INK, "text_wrap": True, "valign": "vcenter"},
    "note": {"font_size": 9, "font_color": GREY, **_WRAPPED},
    "alert": {"font_size": 10, "font_color": GREY, **_WRAPPED},
    "caption": {"font_size": 10, "font_color": GREY, "valign": "top"},
    "status": {"bold": True, "bg_color": PALE, "text_wrap": True, "valign": "vcenter", "indent": 1},
    "header": {"bold": True, "text_wrap": True, "valign": "vcenter", **HEADER_COLOURS},
    "cell": {"font_color": INK, "valign": "vcenter"},
    "ruled": {"font_color": INK, "bottom": 1, "bottom_color": RULE, "valign": "vcenter"},
    "link": {
        "font_color": BLUE,
        "underline": 1,
        "bottom": 1,
        "bottom_color": RULE,
        "valign": "vcenter",
    },
    "input": {**_INPUT, "border": 1, "border_color": RULE, "align": "center", "valign": "vcenter"},
    "pasted": _INPUT,
}
_RED_MARK = {"bg_color": "#F8D7D4", "font_color": "#8A1C14"}
_AMBER_MARK = {"bg_color": "#FDEBC8", "font_color": "#7A4B00"}
SEVERITY_COLOURS = {Severity.UNUSABLE: _RED_MARK, Severity.DOUBTFUL: _AMBER_MARK}
# A status line takes its colour from the first of these words that it holds.
STATUS_COLOURS = {
    "DID NOT CONVERGE": _RED_MARK,
    "NOT CREDIBLE": _RED_MARK,
    "DRAFT": {"bg_color": "#DCE8F5", "font_color": NAVY},
    "Signed off": {"bg_color": "#DDF0E2", "font_color": "#1B5E33"},
}


def heat_scale(size: float) -> dict[str, Any]:
    """Shading from blue through white to red, at full colour from -size and size."""
    stops = {"min": (-size, BLUE), "mid": (0, "#FFFFFF"), "max": (size, RED)}
    scale: dict[str, Any] = {"type": "3_color_scale"}
    for stop, (value, colour) in stops.items():
        scale |= {f"{stop}_type": "num", f"{stop}_value": value, f"{stop}_color": colour}
    return scale
