from pathlib import Path

import pandas as pd

from ibge.benchmark.datasets.sachs import Sachs
from ibge.benchmark.replication.published import in_papers_terms
from ibge.benchmark.replication.sachs_sensitivity import shd_by_prior, shd_by_reversal
from ibge.benchmark.running.jobs import logged
from ibge.benchmark.tables import read_table, write_tables

with logged(snakemake.log[0]):
    sachs = Sachs(Path(snakemake.input.table))
    arcs = read_table(snakemake.input.arcs).query("study == 'sachs'").assign(setting="sachs")
    arcs = in_papers_terms(arcs, pd.DataFrame(snakemake.params.counterparts, dtype=str))
    write_tables({"priors": shd_by_prior(sachs), "reversals": shd_by_reversal(arcs, sachs.truth())}, snakemake.output)
