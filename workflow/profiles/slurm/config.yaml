# snakemake --profile workflow/profiles/slurm --configfile config/paper.yaml
# Memory is in MB and runtime in minutes. Both grow with each retry. docs/cluster.md says what to adapt.

executor: slurm
jobs: 100
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60

default-resources:
  mem_mb: 2000 * attempt
  runtime: 15 * attempt
  # slurm_account: my-account
  # slurm_partition: my-partition

set-threads:
  compile: 1
  learn: 1  # each fit is timed on one core
  evaluate: 1
  sachs_posterior: 1
  sachs_sensitivity: 1

set-resources:
  compile:
    mem_mb: 3000 * attempt
  learn:
    mem_mb: 3000 * attempt
    runtime: 60 * attempt  # a retry goes on from the fits that are stored
  evaluate:
    mem_mb: 3000 * attempt
    runtime: 60 * attempt
