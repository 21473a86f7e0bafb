from ibge.benchmark.replication.sachs_posterior import sachs_posterior
from ibge.benchmark.running.jobs import logged
from ibge.benchmark.tables import write_tables

with logged(snakemake.log[0]):
    write_tables(sachs_posterior(snakemake.input.table, snakemake.params.seed), snakemake.output)
