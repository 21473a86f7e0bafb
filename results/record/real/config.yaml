results: results/real
record: results/record/real
seed: 5
repetitions: 3
figures: [scoreboard, ranks]
copies: {light_tunnel: results/data/light_tunnel.csv.gz, perturb_seq: results/data/perturb_seq.csv.gz}
studies: {soft: null, perfect: null, perfect_standardised: null}
sachs: null
experiments:
  light_tunnel:
    shared: {data: light_tunnel}
    settings:
    - {label: 'light tunnel, 5 rows', rows: 5}
    - {label: 'light tunnel, 30 rows', rows: 30}
    - {label: 'light tunnel, 100 rows', rows: 100}
    - {label: 'light tunnel, 1,000 rows'}
  perturb_seq:
    settings:
    - {label: Perturb-seq, data: perturb_seq}
  sachs:
    settings:
    - {label: Sachs, data: sachs}
  sham:
    settings:
    - {label: 'sham: Perturb-seq controls', data: perturb_seq, sham: control}
    - {label: 'sham: Nfkb1 knock-outs', data: perturb_seq, sham: Nfkb1}
    - {label: 'sham: light tunnel', data: light_tunnel, sham: reference}
methods:
  GIES: null
  IGSP: null
  UT-IGSP:
    values: [1.0e-20, 1.0e-10, 1.0e-05, 0.001, 0.01]
    overrides:
      light_tunnel:
        options: {invariance_alpha: 1.0e-20}
      sachs: null
      sham:
        values: [1.0e-05]
    builtin: ut_igsp
    targets: unknown
    parameter: alpha
    default: 1.0e-05
  iBGe:
    values: [0.1]
    overrides: null
    builtin: ibge
    parameter: am
    default: 0.1
  iBGe auto: {builtin: ibge_auto}
  iBGe robust: {builtin: ibge_robust}
  Mean shift: {builtin: mean_shift}
  PermScore:
    function: examples/methods/permscore_method.py:learn
    depends_on: [permscore]
    studies: [light_tunnel, sachs, sham]
    parameter: margin
    values: [1, 3, 10, 30, 100]
    default: 1
    time_limit: 60
    overrides:
      sham:
        values: [1]
  PermScore matched:
    function: examples/methods/permscore_method.py:learn
    depends_on: [permscore]
    studies: [perturb_seq, sachs]
    options: {assignment: true}
    parameter: margin
    values: [0.1, 0.3, 1]
    time_limit: 60
  UT-LVCE:
    function: examples/methods/utlvce_method.py:learn
    depends_on: [utlvce]
    studies: [perturb_seq, sachs]
    parameter: factors
    values: [1]
    time_limit: 60
fits: results/fits
time_limit: 300
track_code: true
datasets: {}
