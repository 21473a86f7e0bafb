import numpy as np
import pandas as pd
import pytest

import ibge
from ibge.models.sham import sham_check
from ibge.reading.experiment import read_experiment
from ibge.settings import Settings


def refit(experiment):
    return ibge.fit(experiment, prior="auto", sampler="order", effort=0.05)


@pytest.fixture
def frame():
    """Six wells of controls, of which the fourth has a higher B."""
    wells = np.repeat([*(f"NTC_{k}" for k in range(1, 7)), "u"], 80)
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(len(wells), 3)), columns=list("ABC"))
    frame["B"] += 2 * (wells == "NTC_4")
    return frame.assign(well=wells, condition=np.where(wells == "u", "u", "obs"))


@pytest.mark.parametrize("options", [{"replicate": "well"}, {"condition": "well", "control": "NTC_*"}], ids=str)
def test_each_replicate_or_label_of_the_controls_is_tested(frame, options):
    check = sham_check(read_experiment(frame, Settings(columns=list("ABC"), **options)), refit)
    assert (check.groups, check.rows_per_group) == (6, 80) and ("NTC_4", "B") in check.found
    assert {variable for _, variable in check.found} == {"B"}  # other wells too, against controls that include it


def test_random_groups_miss_what_differs_between_runs(frame):
    at_random = sham_check(read_experiment(frame, Settings(ignore="well")), refit)
    assert (at_random.found, at_random.runs) == ([], ())


def test_runs_that_a_covariate_stands_for_give_way_to_random_groups(frame):
    frame["plate"] = frame["well"].replace("u", "NTC_1")
    check = sham_check(read_experiment(frame, Settings(replicate="well", covariates="plate")), refit)
    assert (check.groups, check.found, check.runs) == (4, [], ())
