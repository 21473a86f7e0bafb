results: results/ablation
record: results/record/ablation
seed: 5
repetitions: 3
figures: [scoreboard]
paired: {method: Robust, baseline: Auto}
copies: {light_tunnel: results/data/light_tunnel.csv.gz, perturb_seq: results/data/perturb_seq.csv.gz,
  papalexi: results/data/papalexi.csv.gz}
studies:
  soft: null
  perfect: null
  perfect_standardised: null
  factors:
    kind: soft
    shared: {variables: 30, parents: 1.4, interventions: 20, rows_per_intervention: 100,
      rows: 3000}
    settings:
    - {label: two hidden factors, factors: 2}
  offsets:
    kind: soft
    shared: {variables: 30, parents: 1.4, interventions: 20, rows_per_intervention: 100,
      rows: 3000}
    settings:
    - {label: offsets of 0.2, offsets: 0.2}
  tails:
    kind: soft
    shared: {variables: 30, parents: 1.4, interventions: 20, rows_per_intervention: 100,
      rows: 3000}
    settings:
    - {label: 2% wild rows, wild_rows: 0.02}
    - {label: t noise, noise: t3}
  skew:
    kind: soft
    shared: {variables: 30, parents: 1.4, interventions: 20, rows_per_intervention: 100,
      rows: 3000}
    settings:
    - {label: exponentiated, skew: 0.75}
  missing:
    kind: soft
    shared: {variables: 30, parents: 1.4, interventions: 20, rows_per_intervention: 100,
      rows: 3000}
    settings:
    - {label: 5% missing, missing: 0.05}
  error:
    kind: soft
    shared: {variables: 30, parents: 1.4, interventions: 20, rows_per_intervention: 200,
      rows: 5000, knock_down: 3}
    settings:
    - {label: measurement error, measurement_error: 0.7}
  counts:
    kind: soft
    shared: {variables: 30, parents: 1.4, interventions: 20, rows_per_intervention: 200,
      rows: 5000, knock_down: 3}
    settings:
    - {label: low counts, counts: 0.5, top_counts: 5, skew: 0.6, depth: true}
  paper:
    kind: soft
    repetitions: 10
    settings:
    - {rows: 400, rows_per_intervention: 10}
    - {rows: 4000, rows_per_intervention: 100}
sachs: null
experiments:
  light_tunnel:
    repetitions: 1
    settings:
    - {label: 'light tunnel, 100 rows', data: light_tunnel, rows: 100}
  perturb_seq:
    settings:
    - {label: Perturb-seq, data: perturb_seq}
  papalexi_halves:
    settings:
    - {label: 'Papalexi halves, targets known', data: papalexi, halves: 1, known_targets: true}
methods:
  iBGe: null
  GIES: null
  IGSP: null
  UT-IGSP: null
  Robust:
    builtin: ibge_robust
    overrides:
      papalexi_halves:
        options: {loops: true}
        effects: true
  No factors:
    builtin: ibge_robust
    options: {without: factors}
    studies: [factors, light_tunnel, perturb_seq]
  No shared noise:
    builtin: ibge_robust
    options: {without: shared_noise}
    studies: [light_tunnel]
  No offsets:
    builtin: ibge_robust
    options: {without: offsets}
    studies: [offsets, light_tunnel, perturb_seq]
  No drift:
    builtin: ibge_robust
    options: {without: drift}
    studies: [offsets, tails, light_tunnel, perturb_seq]
  No weights:
    builtin: ibge_robust
    options: {without: weights}
    studies: [tails, light_tunnel, perturb_seq]
  No transforms:
    builtin: ibge_robust
    options: {without: transforms}
    studies: [skew, light_tunnel]
  No imputation:
    builtin: ibge_robust
    options: {without: imputation}
    studies: [missing]
  No count noise:
    builtin: ibge_robust
    options: {without: count_noise}
    studies: [counts, perturb_seq]
  No measurement error:
    builtin: ibge_robust
    options: {without: measurement_error}
    studies: [error, light_tunnel, papalexi_halves]
    overrides:
      papalexi_halves:
        options: {without: measurement_error, loops: true}
        effects: true
  Full worth:
    builtin: ibge_robust
    options: {without: worth}
    studies: [light_tunnel, perturb_seq, papalexi_halves]
    overrides:
      papalexi_halves:
        options: {without: worth, loops: true}
        effects: true
  Auto:
    builtin: ibge_auto
    studies: [paper]
fits: results/fits
time_limit: 300
track_code: true
datasets: {}
