from ibge.benchmark.evaluation.evaluate import COLUMNS
from ibge.benchmark.evaluation.scoreboard import as_markdown, scoreboard
from ibge.benchmark.evaluation.summarise import reliability, summarise
from ibge.benchmark.running.jobs import logged
from ibge.benchmark.running.provenance import write_provenance
from ibge.benchmark.tables import concatenate, read_table, write_table, write_text

with logged(snakemake.log[0]):
    output = snakemake.output
    for name in COLUMNS:
        concatenate(snakemake.input[name], output[name])
    write_table(summarise(read_table(output.runs)), output.summary)
    write_table(reliability(read_table(output.calibration)), output.reliability)
    board = scoreboard(read_table(output.summary), snakemake.params.names)
    write_table(board, output.scoreboard)
    write_text(as_markdown(board), output.markdown)
    write_provenance(read_table(output.cost), snakemake.input.receipts, snakemake.params.simulated, output.provenance)
