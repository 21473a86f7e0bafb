from functools import partial
from pathlib import Path

from ibge.benchmark.datasets.sachs import Sachs
from ibge.benchmark.replication.causes.empty_graphs import empty_graphs
from ibge.benchmark.replication.causes.false_edges import false_edges
from ibge.benchmark.replication.causes.older_test import older_test
from ibge.benchmark.replication.causes.sachs_optima import near_optima, prior_parts
from ibge.benchmark.running.jobs import logged
from ibge.benchmark.running.provenance import commit
from ibge.benchmark.tables import write_table

with logged(snakemake.log[0]):
    name, seed, repetitions = snakemake.wildcards.cause, snakemake.params.seed, snakemake.params.repetitions
    sachs, code = Sachs(Path(snakemake.input.sachs)), commit()
    experiments = {each.__name__: partial(each, seed, repetitions) for each in (empty_graphs, false_edges, older_test)}
    experiments |= {"prior_parts": partial(prior_parts, sachs), "near_optima": partial(near_optima, sachs, seed)}
    write_table(experiments[name]().assign(commit=code), snakemake.output.table)
