results: results/departures
record: results/record/departures
seed: 5
repetitions: 3
figures: [scoreboard, reliability]
studies:
  soft: null
  perfect: null
  perfect_standardised: null
  departures:
    kind: soft
    shared: {variables: 30, parents: 1.4, interventions: 20, rows_per_intervention: 100,
      rows: 3000}
    settings:
    - {label: none}
    - {label: two hidden factors, factors: 2}
    - {label: six plates, plates: 6}
    - {label: offsets of 0.2, offsets: 0.2}
    - {label: 2% wild rows, wild_rows: 0.02}
    - {label: t noise, noise: t3}
    - {label: exponentiated, skew: 0.75}
    - {label: 5% missing, missing: 0.05}
    - {label: counts, counts: 70}
    - {label: several at once, factors: 2, plates: 6, offsets: 0.2, wild_rows: 0.02,
      noise: t3, missing: 0.05}
    - {label: scale-free graph, graph: scale_free}
  knock_downs:
    kind: soft
    shared: {variables: 30, parents: 1.4, interventions: 20, rows_per_intervention: 200,
      rows: 5000, knock_down: 3}
    settings:
    - {label: knock-downs}
    - {label: low counts, counts: 0.5, top_counts: 5, skew: 0.6, depth: true}
    - {label: measurement error, measurement_error: 0.7}
    - {label: cell states, cell_types: 3, cell_cycle: 1.5}
  loops:
    kind: soft
    shared: {variables: 30, parents: 1.4, interventions: 20, rows_per_intervention: 200,
      rows: 5000, knock_down: 3}
    settings:
    - {label: five loops, loops: 5}
  small:
    kind: soft
    shared: {variables: 6, parents: 1, interventions: 3, rows_per_intervention: 300,
      rows: 1900}
    settings:
    - {label: '6 variables, a hidden factor', factors: 1}
sachs: null
methods:
  GIES: null
  IGSP: null
  UT-IGSP:
    adjust: true
    values: [1.0e-20, 1.0e-10, 1.0e-05, 0.001, 0.01]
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
  iBGe:
    adjust: true
    values: [0.1]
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
  iBGe auto: {builtin: ibge_auto, adjust: true}
  iBGe robust:
    builtin: ibge_robust
    overrides:
      loops:
        options: {loops: true}
  iBGe robust default:
    builtin: ibge_robust
    options: {sampler: partition}
    studies: [knock_downs, loops]
    overrides:
      loops:
        options: {sampler: partition, loops: true}
  Mean shift: {builtin: mean_shift, adjust: true}
  Mean difference:
    adjust: true
    parameter: threshold
    values: [2.5, 3.3, 5, 8, 12, 20]
    default: 3.3
    builtin: mean_difference
  LLC:
    adjust: true
    parameter: threshold
    values: [2.5, 3.3, 5, 8, 12, 20]
    default: 3.3
    builtin: llc
  PermScore:
    function: examples/methods/permscore_method.py:learn
    depends_on: [permscore]
    adjust: true
    parameter: margin
    values: [1]
    repetitions: 1
    time_limit: 120
  UT-LVCE:
    function: examples/methods/utlvce_method.py:learn
    depends_on: [utlvce]
    studies: [small]
    parameter: factors
    values: [1]
    time_limit: 60
copies: {light_tunnel: results/data/light_tunnel.csv.gz}
fits: results/fits
time_limit: 300
track_code: true
datasets: {}
