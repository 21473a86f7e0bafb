"""The sampled networks with their intercepts, slopes and noise, under any set of interventions."""

from ibge.posterior.mechanisms.networks import Networks
from ibge.posterior.mechanisms.sampled import Mechanisms, combination_weights, error_variances, with_targets
from ibge.posterior.mechanisms.shifted import ShiftedMechanisms

__all__ = ["Mechanisms", "Networks", "ShiftedMechanisms", "combination_weights", "error_variances", "with_targets"]
