import numpy as np
import pandas as pd
import pytest

from ibge.data.adjustment import Adjustment
from ibge.data.transforms import Transform
from ibge.models.levels import held_levels
from ibge.reading.experiment import read_experiment
from ibge.settings import Settings


def test_a_knock_out_beyond_the_scale_is_held_at_the_nearest_value_on_it():
    frame = pd.DataFrame({"A": [2, 5, 9, 0, 0], "B": [1, 3, 2, 5, 4], "condition": ["obs"] * 3 + ["ko"] * 2})
    experiment = read_experiment(frame, Settings(robust=True, hard_targets={"ko": ["A"]}))
    (held,) = held_levels(experiment, Adjustment(transforms=(Transform(0), Transform())))
    assert held[2:] == pytest.approx((2, np.log(2), 0, 0))
