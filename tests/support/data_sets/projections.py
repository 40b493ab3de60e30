"""Other data for the standard projections."""

from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet

DATA_SETS = [
    DataSet("ages 60-95", {"data": shapes.old_ages}, {"origins": "2018"}, words=("2013",)),
    DataSet("men only", {"data": shapes.men_only}, {"origins": "2002"}, words=("female aged",)),
    DataSet("125 years", {"data": shapes.long_history}, {"origins": "2018"}, words=("2013",)),
]
