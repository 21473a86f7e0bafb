# The automatic mode paired with the paper's method, on data that it was not developed on.

results: results/auto
record: results/record/auto
seed: 3
repetitions: 50
paired: {method: iBGe auto, baseline: iBGe}

studies:
  perfect: null
  perfect_standardised: null
  held_out:
    kind: soft
    shared: {rows: 400, rows_per_intervention: 10}
    settings:
      - {label: "the paper's text", weights: positive, shift: standard_normal}
      - {label: "scale-free graph", graph: scale_free}
      - {label: "four parents", parents: 4}
      - {label: "damping only", shift: none}

sachs: null

methods:
  iBGe: {values: [0.1], effects: true}
  iBGe auto: {builtin: ibge_auto, effects: true}
  GIES: null
  IGSP: null
  UT-IGSP: null
