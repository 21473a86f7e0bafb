"""Reading tables as people save them."""

from ibge.reading.table import read_table

__all__ = ["read_table"]
