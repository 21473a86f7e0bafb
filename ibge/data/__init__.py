"""Measurements and their experimental conditions, as the engine takes them."""

from ibge.data.dataset import Dataset
from ibge.data.statistics import Statistics

__all__ = ["Dataset", "Statistics"]
