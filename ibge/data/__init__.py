"""Measurements, their experimental conditions, and reading both from users' tables."""

from ibge.data.dataset import Dataset
from ibge.data.statistics import Statistics

__all__ = ["Dataset", "Statistics"]
