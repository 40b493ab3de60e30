"""The colours of every chart and workbook."""

import numpy as np

NAVY = "#1F3A5F"
INK = "#262626"
GREY = "#666666"
RULE = "#D9DEE4"
RED = "#B5443C"
BLUE = "#2166AC"
AMBER = "#E0962B"
TEAL = "#2A8C82"
SEX_COLOURS = {"female": RED, "male": BLUE}
# For things that have no order, such as models and causes of death.
DISTINCT = (
    *(NAVY, AMBER, TEAL, RED, "#7B5EA7", "#6BAED6"),
    *(GREY, "#8C6D31", "#D67AB1", "#7FA83A", "#00A5C4", "#E8684A"),
)
_SCALE = ("#3B1F6B", BLUE, TEAL, "#8FAE3A", AMBER, RED)


def _channels(colour: str) -> list[int]:
    return [int(colour[i : i + 2], 16) for i in (1, 3, 5)]


def brightness(colour: str) -> int:
    """The sum of a colour's red, green and blue."""
    return sum(_channels(colour))


def tint(colour: str, strength: float) -> str:
    """A colour mixed with white.

    >>> tint("#000000", 0.2)
    '#CCCCCC'
    """
    return "#" + "".join(f"{round(255 - strength * (255 - c)):02X}" for c in _channels(colour))


def ordered(count: int) -> list[str]:
    """Colours for groups that have an order, from violet through blue and green to red.

    >>> ordered(2)
    ['#3B1F6B', '#B5443C']
    """
    stops = np.array([_channels(colour) for colour in _SCALE])
    places = np.linspace(0, len(stops) - 1, count)
    mixed = np.transpose([np.interp(places, range(len(stops)), channel) for channel in stops.T])
    return ["#" + "".join(f"{round(channel):02X}" for channel in colour) for colour in mixed]
