"""Other data for the quick start."""

from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet

DATA_SETS = [
    DataSet("ages 60-95", {"data": shapes.old_ages}, words=("2013",), slow=False),
    DataSet("men only", {"data": shapes.men_only}, {"model": "lc"}, words=("2013", "female aged")),
    DataSet("125 years", {"data": shapes.long_history}, words=("2013",)),
]
