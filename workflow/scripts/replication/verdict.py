import pandas as pd

from ibge.benchmark.replication.claims import verdicts
from ibge.benchmark.replication.comparison import compare_means, compare_sachs
from ibge.benchmark.replication.evidence import Evidence
from ibge.benchmark.replication.page import verdict_page
from ibge.benchmark.replication.published import in_papers_terms
from ibge.benchmark.running.jobs import logged
from ibge.benchmark.tables import read_table, write_tables, write_text

with logged(snakemake.log[0]):
    runs = in_papers_terms(read_table(snakemake.input.runs), pd.DataFrame(snakemake.params.counterparts, dtype=str))
    on_sachs = {name: read_table(path) for name, path in snakemake.input.items() if name != "runs"}
    evidence, comparison = Evidence(runs, **on_sachs), compare_means(runs)
    if snakemake.output:
        tables = {"comparison": comparison, "sachs_comparison": compare_sachs(runs), "verdict": verdicts(evidence)}
        write_tables(tables, snakemake.output)
    page = snakemake.output.get("page") or snakemake.params.page
    write_text(verdict_page(evidence, comparison, snakemake.params.figures), page)
