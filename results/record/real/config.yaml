results: results/real
record: results/record/real
seed: 5
repetitions: 3
figures: [scoreboard, ranks, reliability]
copies: {light_tunnel: results/data/light_tunnel.csv.gz, perturb_seq: results/data/perturb_seq.csv.gz,
  papalexi: results/data/papalexi.csv.gz, dream4_1: results/data/dream4_1.csv.gz,
  dream4_2: results/data/dream4_2.csv.gz, sock_shop: results/data/sock_shop.csv.gz}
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
  papalexi:
    settings:
    - {label: Papalexi, data: papalexi}
  papalexi_halves:
    shared: {data: papalexi, halves: 1}
    settings:
    - {label: 'Papalexi halves, targets known', known_targets: true}
    - {label: 'Papalexi halves, targets unknown'}
  dream4:
    shared: {known_targets: true}
    settings:
    - {label: 'DREAM4, network 1', data: dream4_1}
    - {label: 'DREAM4, network 2', data: dream4_2}
  sock_shop:
    settings:
    - {label: sock shop, data: sock_shop}
  sham:
    settings:
    - {label: 'sham: Perturb-seq controls', data: perturb_seq, sham: control}
    - {label: 'sham: Nfkb1 knock-outs', data: perturb_seq, sham: Nfkb1}
    - {label: 'sham: light tunnel', data: light_tunnel, sham: reference}
methods:
  GIES: null
  IGSP: null
  UT-IGSP:
    adjust: true
    studies: [light_tunnel, perturb_seq, sachs, papalexi, sock_shop, sham]
    values: [1.0e-20, 1.0e-10, 1.0e-05, 0.001, 0.01]
    overrides:
      perturb_seq: {adjust: false}
      light_tunnel:
        options: {invariance_alpha: 1.0e-20}
      sachs: null
      sham:
        values: [1.0e-05]
        adjust: false
    builtin: ut_igsp
    targets: unknown
    parameter: alpha
    default: 1.0e-05
  iBGe:
    adjust: true
    values: [0.1]
    overrides:
      sachs: null
      perturb_seq: {adjust: false}
      sham: {adjust: false}
      papalexi_halves: {effects: true}
      soft: {effects: true}
    builtin: ibge
    parameter: am
    default: 0.1
  iBGe auto:
    builtin: ibge_auto
    adjust: true
    studies: [light_tunnel, perturb_seq, sachs, papalexi, sham]
    overrides:
      perturb_seq: {adjust: false}
      sham: {adjust: false}
  iBGe robust:
    builtin: ibge_robust
    overrides:
      papalexi:
        options: {loops: true}
      papalexi_halves:
        options: {loops: true}
        effects: true
      dream4:
        options: {loops: true}
  iBGe robust default:
    builtin: ibge_robust
    options: {sampler: partition}
    overrides:
      papalexi:
        options: {sampler: partition, loops: true}
      papalexi_halves:
        options: {sampler: partition, loops: true}
        effects: true
      dream4:
        options: {sampler: partition, loops: true}
  Mean shift:
    builtin: mean_shift
    adjust: true
    studies: [light_tunnel, perturb_seq, sachs, papalexi, papalexi_halves, sock_shop,
      sham]
    overrides:
      perturb_seq: {adjust: false}
      sham: {adjust: false}
  Mean shift by run:
    builtin: mean_shift_by_run
    studies: [sock_shop]
  Mean difference:
    adjust: true
    studies: [light_tunnel, sachs, papalexi_halves, dream4]
    parameter: threshold
    values: [2.5, 3.3, 5, 8, 12, 20]
    default: 3.3
    builtin: mean_difference
    overrides:
      dream4:
        options: {against: median}
  LLC:
    adjust: true
    studies: [light_tunnel, sachs, papalexi_halves, dream4]
    parameter: threshold
    values: [2.5, 3.3, 5, 8, 12, 20]
    default: 3.3
    builtin: llc
    overrides:
      dream4:
        options: {against: median, floor: 5}
  PermScore:
    function: examples/methods/permscore_method.py:learn
    depends_on: [permscore]
    adjust: true
    studies: [light_tunnel, sachs, sham]
    parameter: margin
    values: [1, 3, 10, 30, 100]
    default: 1
    time_limit: 60
    overrides:
      sham:
        values: [1]
        adjust: false
  PermScore matched:
    function: examples/methods/permscore_method.py:learn
    depends_on: [permscore]
    adjust: true
    studies: [perturb_seq, sachs]
    overrides:
      perturb_seq: {adjust: false}
    options: {assignment: true}
    parameter: margin
    values: [0.1, 0.3, 1]
    time_limit: 60
  UT-LVCE:
    function: examples/methods/utlvce_method.py:learn
    depends_on: [utlvce]
    adjust: true
    studies: [perturb_seq, sachs]
    overrides:
      perturb_seq: {adjust: false}
    parameter: factors
    values: [1]
    time_limit: 60
fits: results/fits
time_limit: 300
track_code: true
datasets: {}
