# About a quarter of paper.yaml: its grid with 20 repetitions, and all 100 at the default value of iBGe and of GIES.

results: results/recording
record: results/record
repetitions: 20

methods:
  iBGe:
    values: [0.000248, 0.00111, 0.00498, 0.0223, 0.1, 0.165, 0.272, 0.448, 0.739]
    repetitions_at_default: 100
  GIES:
    values: [0.607, 0.847, 1.18, 1.65, 2.3, 3.21, 4.48, 6.26, 8.74]
    repetitions_at_default: 100
  IGSP:
    values: &alphas [2.48e-8, 1.11e-7, 4.98e-7, 2.23e-6, 1.0e-5, 1.65e-5, 2.72e-5, 4.48e-5, 7.39e-5]
  UT-IGSP:
    values: *alphas
