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
    - {label: the paper's text, weights: positive, shift: standard_normal}
    - {label: scale-free graph, graph: scale_free}
    - {label: four parents, parents: 4}
    - {label: damping only, shift: none}
  soft:
    kind: soft
    settings:
    - {rows: 400, rows_per_intervention: 5}
    - {rows: 400, rows_per_intervention: 10}
    - {rows: 400, rows_per_intervention: 20}
    - {rows: 4000, rows_per_intervention: 50}
    - {rows: 4000, rows_per_intervention: 100}
    - {rows: 4000, rows_per_intervention: 200}
sachs: null
methods:
  iBGe:
    values: [0.1]
    effects: true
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
  iBGe auto: {builtin: ibge_auto, effects: true}
  GIES: null
  IGSP: null
  UT-IGSP: null
fits: results/fits
time_limit: 300
track_code: true
datasets: {}
