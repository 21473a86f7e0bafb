import pandas as pd

from ibge.benchmark.replication.evidence import Evidence
from ibge.benchmark.replication.page import write_verdict
from ibge.benchmark.replication.published import in_papers_terms
from ibge.benchmark.running.jobs import logged
from ibge.benchmark.tables import read_table

with logged(snakemake.log[0]):
    runs = in_papers_terms(read_table(snakemake.input.runs), pd.DataFrame(snakemake.params.counterparts, dtype=str))
    on_sachs = {name: read_table(path) for name, path in snakemake.input.items() if name != "runs"}
    write_verdict(runs, Evidence(runs, **on_sachs), snakemake.params.figures, snakemake.output)
