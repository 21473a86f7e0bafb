results: results/causaldag
record: results/record/causaldag
fits: results/causaldag/fits
repetitions: 20
track_code: false
figures: []
studies:
  perfect:
    settings:
    - {rho: 0}
    - {rho: 0.01}
    - {rho: 0.03}
    - {rho: 0.1}
    kind: perfect
    shared: {standardize: false}
  perfect_standardised: null
  perfect_large_rho:
    kind: perfect
    shared: {standardize: false}
    settings:
    - {rho: 0.3}
  soft:
    settings:
    - {rows: 400, rows_per_intervention: 10}
    kind: soft
sachs: null
methods:
  iBGe:
    values: [0.1]
    overrides:
      soft: {effects: false}
      sachs:
        parameter: log2_edge_penalty
        values: [9, 6, 3, 0, -3, -6, -8, -9, -10, -10.25, -10.5]
        default: 0
        options: {am: 0.1, penalty_per_group: true, ties: true}
    builtin: ibge
    parameter: am
    default: 0.1
  GIES:
    values: [2.3]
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
    values: [1.0e-05]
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
    values: [1.0e-05]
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
  causaldag IGSP:
    parameter: alpha
    values: [1.0e-05]
    time_limit: 40
    builtin: causaldag_igsp
    targets: known
    overrides:
      perfect: {time_limit: 5}
  causaldag UT-IGSP:
    parameter: alpha
    values: [1.0e-05]
    time_limit: 40
    builtin: causaldag_ut_igsp
    targets: unknown
seed: 1
time_limit: 300
datasets: {}
