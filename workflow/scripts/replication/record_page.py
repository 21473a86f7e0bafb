from pathlib import Path

import pandas as pd

from ibge.benchmark.replication.record import redraw_record
from ibge.benchmark.running.jobs import logged

with logged(snakemake.log[0]):
    names = [pd.DataFrame(each, dtype=str) for each in (snakemake.params.counterparts, snakemake.params.timed)]
    redraw_record(Path(snakemake.params.record), *names)
