"""Predicting the light tunnel's sensors at full brightness, from a fit without those three runs."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

import ibge
from ibge.benchmark.datasets.light_tunnel import CONTROL
from ibge.benchmark.datasets.real import Draw

_COLOURS = ["red", "green", "blue"]
_SENSORS = ["current", "ir_1", "vis_1", "ir_2", "vis_2", "ir_3", "vis_3"]  # those that the light reaches


def measure(source: Draw, model: Mapping[str, Any]) -> pd.DataFrame:
    """Each error is a share of the sensor's change from the reference run. The fit is told no target."""
    frame = source.screen().frame
    means, held_out = frame.groupby("condition").mean(), [f"{colour}_strong" for colour in _COLOURS]
    posterior = ibge.fit(frame[~frame["condition"].isin(held_out)], control=CONTROL, **model)
    changes, tables = means - means.loc[CONTROL], []
    for colour, run in zip(_COLOURS, held_out, strict=True):
        predicted = posterior.predict(do={colour: means.loc[run, colour]})
        times = changes.loc[run, colour] / changes.loc[f"{colour}_mid", colour]
        predicted_changes = {
            "error": predicted["mean"] - means.loc[CONTROL],
            "no_change": changes.loc[CONTROL],
            "other_conditions": changes.drop([CONTROL, *held_out]).mean(),
            "additive": times * changes.loc[f"{colour}_mid"],  # the colour's weaker run, as often as it takes
        }
        errors = pd.DataFrame(predicted_changes).div(changes.loc[run], axis=0) - 1
        levels = predicted.rename(columns={"mean": "predicted"}).assign(observed=means.loc[run])
        table = pd.concat([levels, errors], axis=1).loc[_SENSORS]
        tables.append(pd.concat({run: table}, names=["run", "sensor"]))
    return pd.concat(tables).reset_index()
