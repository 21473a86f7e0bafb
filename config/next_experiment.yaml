# How well `predict` and `suggest` do (docs/next-experiment.md). The targets are next_experiment and record_next_experiment.

results: results/next_experiment
record: results/record/next_experiment
seed: 1

next_experiment:
  # Keywords of ibge.fit, for the combinations and the light tunnel.
  models:
    paper: {effort: 0.1}
    auto: {prior: auto, effort: 0.1}
    robust: {robust: true, effort: 0.3}
  # Each of the pairs' interventions is run alone, on `rows` rows. In the setting "offsets", every run adds its own
  # to each intercept. The noise has a standard deviation of 1.
  combinations: {repetitions: 20, variables: 20, parents: 2, controls: 1000, rows: 200, pairs: 3, offset_sd: 0.2}
  light_tunnel: true
  choices:
    repetitions: 50
    variables: 20
    parents: 2
    controls: 1000
    rows: 200
    experiments: 10
    model: {chains: 2, effort: 0.02}
