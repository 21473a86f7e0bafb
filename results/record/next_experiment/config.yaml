results: results/next_experiment
record: results/record/next_experiment
seed: 1
next_experiment:
  models:
    paper: {effort: 0.1}
    auto: {prior: auto, effort: 0.1}
    robust: {robust: true, effort: 0.3}
  combinations: {repetitions: 20, variables: 20, parents: 2, controls: 1000, rows: 200,
    pairs: 3, offset_sd: 0.2}
  light_tunnel: true
  choices:
    repetitions: 50
    variables: 20
    parents: 2
    controls: 1000
    rows: 200
    experiments: 10
    model: {chains: 2, effort: 0.02}
copies: {light_tunnel: results/data/light_tunnel.csv.gz}
fits: results/fits
repetitions: 2
time_limit: 300
track_code: true
studies:
  soft:
    kind: soft
    settings:
    - {rows: 400, rows_per_intervention: 5}
    - {rows: 400, rows_per_intervention: 10}
    - {rows: 400, rows_per_intervention: 20}
    - {rows: 4000, rows_per_intervention: 50}
    - {rows: 4000, rows_per_intervention: 100}
    - {rows: 4000, rows_per_intervention: 200}
  perfect:
    kind: perfect
    shared: {standardize: false}
    settings:
    - {rho: 0}
    - {rho: 0.01}
    - {rho: 0.03}
    - {rho: 0.1}
    - {rho: 0.3}
    - {rho: 1}
  perfect_standardised:
    kind: perfect
    settings:
    - {rho: 0}
    - {rho: 0.01}
    - {rho: 0.03}
    - {rho: 0.1}
    - {rho: 0.3}
    - {rho: 1}
sachs: {file: null}
datasets: {}
methods:
  iBGe:
    builtin: ibge
    parameter: am
    values: [0.00498, 0.1, 0.272]
    default: 0.1
    overrides:
      soft: {effects: true}
      sachs:
        parameter: log2_edge_penalty
        values: [9, 6, 3, 0, -3, -6, -8, -9, -10, -10.25, -10.5]
        default: 0
        options: {am: 0.1, penalty_per_group: true, ties: true}
  GIES:
    builtin: gies
    targets: known
    parameter: penalty
    values: [1.18, 2.3, 4.48]
    default: 2.3
    overrides:
      sachs:
        values: [0.0428, 0.0597, 0.0833, 0.116, 0.162, 0.226, 0.316, 0.441, 0.616,
          0.859, 1.2, 1.67, 2.34, 3.26, 4.55, 6.35, 8.86, 12.4, 17.3, 24.1, 33.6,
          46.9, 65.5, 91.4, 127, 178]
        default: 2.34
  IGSP:
    builtin: igsp
    targets: known
    parameter: alpha
    values: [1.0e-05, 7.39e-05]
    default: 1.0e-05
    overrides:
      sachs:
        values: [0.0001, 0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5,
          0.6, 0.7]
        default: 0.0001
  UT-IGSP:
    builtin: ut_igsp
    targets: unknown
    parameter: alpha
    values: [1.0e-05, 7.39e-05]
    default: 1.0e-05
    overrides:
      sachs:
        values: [0.0001, 0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3,
          0.35, 0.4]
        default: 0.0001
        options: {invariance_alpha: 1.0e-20}
