from ibge.benchmark.next_experiment.choices import summarise_choices
from ibge.benchmark.next_experiment.combinations import summarise_combinations
from ibge.benchmark.next_experiment.figure import draw_figure
from ibge.benchmark.next_experiment.trials import trial_rows
from ibge.benchmark.running.jobs import logged
from ibge.benchmark.tables import write_tables

with logged(snakemake.log[0]):
    pairs, tunnel, choices = (
        trial_rows(snakemake.params.batches, study) for study in ("combinations", "brightness", "choices")
    )
    tables = {"combination_runs": pairs, "combinations": summarise_combinations(pairs)}
    tables |= {"choice_runs": choices, "choices": summarise_choices(choices)}
    write_tables(tables | ({} if tunnel is None else {"brightness": tunnel}), snakemake.output)
    draw_figure(tables["combinations"], tunnel, tables["choices"], (snakemake.output.png, snakemake.output.pdf))
