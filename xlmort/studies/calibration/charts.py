"""The charts of a Calibration."""

import pandas as pd

from xlmort.charts.declaration import Axis, Bars, Chart
from xlmort.report import Report
from xlmort.studies.experience_charts import ratio_chart


def _effects(calibration: Report) -> pd.DataFrame | None:
    if "effects" not in calibration.tables:
        return None
    effects = calibration.table("effects")
    factors = effects["factor"].str.replace("_", " ").str.capitalize()
    levels = factors + ": " + effects["level"].astype(str)
    return pd.DataFrame({"level": levels, "effect": effects["multiplier"] - 1})


EFFECTS = Chart(
    "effects",
    "The effect of each factor on mortality",
    "How far each level of each factor moves mortality from the standard, given the other factors.",
    _effects,
    "level",
    Axis("Factor and level", named=True),
    Axis("Change in mortality", "+0%;-0%;0%"),
    (Bars("effect"),),
    room=28,
    horizontal=True,
    absent="There are no effects to draw, as the percentage was stated, and not estimated.",
)
RATIO_CHARTS = tuple(
    ratio_chart(by, amounts, calibrated=True) for by in ("age", "year") for amounts in (False, True)
)
CHARTS = (*RATIO_CHARTS, EFFECTS)
