"""The sampled networks with their intercepts, slopes and noise, under any set of interventions."""

from ibge.posterior.mechanisms.networks import Networks
from ibge.posterior.mechanisms.sampled import Mechanisms, combination_weights, with_targets

__all__ = ["Mechanisms", "Networks", "combination_weights", "with_targets"]
