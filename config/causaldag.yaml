# causaldag's own searches, timed beside ours at the default values, on the record's first 20 datasets.

results: results/causaldag
record: results/record/causaldag
fits: results/causaldag/fits  # not shared, so that all times are from one run
repetitions: 20
track_code: false
figures: []

studies:
  perfect:
    settings: [{rho: 0}, {rho: 0.01}, {rho: 0.03}, {rho: 0.1}]
  perfect_standardised: null
  # The paper's claim on UT-IGSP and IGSP is judged on these two, so both get the same, longer limit.
  perfect_large_rho:
    kind: perfect
    shared: {standardize: false}
    settings: [{rho: 0.3}]
  soft:
    settings: [{rows: 400, rows_per_intervention: 10}]

sachs: null

methods:
  iBGe: {values: [0.1], overrides: {soft: {effects: false}}}
  GIES: {values: [2.3]}
  IGSP: {values: [1.0e-5]}
  UT-IGSP: {values: [1.0e-5]}
  causaldag IGSP:
    <<: &bounded {parameter: alpha, values: [1.0e-5], time_limit: 40}
    builtin: causaldag_igsp
    targets: known
    overrides:
      perfect: {time_limit: 5}  # over ten times what iBGe takes
  causaldag UT-IGSP:
    <<: *bounded
    builtin: causaldag_ut_igsp
    targets: unknown
