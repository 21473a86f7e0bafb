"""Expected levels under experiments that may never have been run (docs/next-experiment.md)."""

from ibge.posterior.prediction.levels import Predictor, predict
from ibge.posterior.prediction.units import smearing

__all__ = ["Predictor", "predict", "smearing"]
