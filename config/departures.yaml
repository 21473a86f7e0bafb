# Simulated screens that depart from the paper's model, in one way at a time and in several at once.
# The added methods need `pip install permscore utlvce`.

results: results/departures
record: results/record/departures
seed: 5
repetitions: 3
figures: [scoreboard]

studies:
  soft: null
  perfect: null
  perfect_standardised: null
  departures:
    kind: soft
    shared: {variables: 30, parents: 1.4, interventions: 20, rows_per_intervention: 100, rows: 3000}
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
      - {label: several at once, factors: 2, plates: 6, offsets: 0.2, wild_rows: 0.02, noise: t3, missing: 0.05}
      - {label: scale-free graph, graph: scale_free}
  small:  # a size at which UT-LVCE ends
    kind: soft
    shared: {variables: 6, parents: 1, interventions: 3, rows_per_intervention: 300, rows: 1900}
    settings:
      - {label: "6 variables, a hidden factor", factors: 1}

sachs: null

methods:
  GIES: null
  IGSP: null
  UT-IGSP:
    adjust: true
    values: [1.0e-20, 1.0e-10, 1.0e-5, 1.0e-3, 1.0e-2]
  iBGe: {values: [0.1]}
  iBGe auto: {builtin: ibge_auto, adjust: true}
  iBGe robust: {builtin: ibge_robust}
  Mean shift: {builtin: mean_shift, adjust: true}
  PermScore:
    function: examples/methods/permscore_method.py:learn
    depends_on: [permscore]
    adjust: true
    parameter: margin
    values: [1, 3]
    default: 1
    time_limit: 120
  UT-LVCE:
    function: examples/methods/utlvce_method.py:learn
    depends_on: [utlvce]
    studies: [small]
    parameter: factors
    values: [1]
    time_limit: 60
