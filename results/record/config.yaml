results: results/paper
record: results/record
repetitions: 100
track_code: false
methods:
  iBGe:
    values: [0.000248, 0.00111, 0.00498, 0.0223, 0.1, 0.165, 0.272, 0.448, 0.739]
    builtin: ibge
    parameter: am
    default: 0.1
    overrides:
      soft: {effects: true}
      sachs:
        parameter: log2_edge_penalty
        values: [9, 6, 3, 0, -3, -6, -8, -9, -10, -10.25, -10.5]
        default: 0
        options: {am: 0.1, penalty_per_group: true, ties: true}
  GIES:
    values: [0.607, 0.847, 1.18, 1.65, 2.3, 3.21, 4.48, 6.26, 8.74]
    builtin: gies
    targets: known
    parameter: penalty
    default: 2.3
    overrides:
      sachs:
        values: [0.0428, 0.0597, 0.0833, 0.116, 0.162, 0.226, 0.316, 0.441, 0.616,
          0.859, 1.2, 1.67, 2.34, 3.26, 4.55, 6.35, 8.86, 12.4, 17.3, 24.1, 33.6,
          46.9, 65.5, 91.4, 127, 178]
        default: 2.34
  IGSP:
    values: [2.48e-08, 1.11e-07, 4.98e-07, 2.23e-06, 1.0e-05, 1.65e-05, 2.72e-05,
      4.48e-05, 7.39e-05]
    builtin: igsp
    targets: known
    parameter: alpha
    default: 1.0e-05
    overrides:
      sachs:
        values: [0.0001, 0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5,
          0.6, 0.7]
        default: 0.0001
  UT-IGSP:
    values: [2.48e-08, 1.11e-07, 4.98e-07, 2.23e-06, 1.0e-05, 1.65e-05, 2.72e-05,
      4.48e-05, 7.39e-05]
    builtin: ut_igsp
    targets: unknown
    parameter: alpha
    default: 1.0e-05
    overrides:
      sachs:
        values: [0.0001, 0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3,
          0.35, 0.4]
        default: 0.0001
        options: {invariance_alpha: 1.0e-20}
fits: results/fits
seed: 1
time_limit: 300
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
