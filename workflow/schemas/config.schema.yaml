$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's config. config/README.md explains each key.
type: object
additionalProperties: false
required: [results, fits, seed, repetitions, time_limit, track_code, studies, sachs, datasets, methods]
properties:
  results: {$ref: "#/$defs/output_folder"}
  fits: {$ref: "#/$defs/output_folder"}
  record: {type: [string, "null"]}
  snapshot: {type: [string, "null"]}
  seed: {type: integer, minimum: 0}
  repetitions: {$ref: "#/$defs/count"}
  time_limit: {$ref: "#/$defs/seconds"}
  track_code: {type: boolean}
  figures: {type: [array, "null"], items: {type: string}}
  next_experiment: {type: [object, "null"]}  # next_experiment.schema.yaml
  causes:
    type: [object, "null"]
    propertyNames: {enum: [empty_graphs, false_edges, older_test]}
    additionalProperties: {$ref: "#/$defs/count"}
  paired:
    type: [object, "null"]
    additionalProperties: false
    required: [method, baseline]
    properties:
      method: {type: string}
      baseline: {type: string}

  studies:
    type: [object, "null"]
    propertyNames: {$ref: "#/$defs/study_name"}
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      required: [kind]
      properties:
        kind: {enum: [soft, perfect]}
        repetitions: {$ref: "#/$defs/count"}
        shared: {$ref: "#/$defs/setting"}
        settings: {type: array, minItems: 1, items: {$ref: "#/$defs/setting"}}

  sachs:
    type: [object, "null"]
    additionalProperties: false
    properties:
      file: {type: [string, "null"]}

  experiments:
    type: [object, "null"]
    propertyNames: {$ref: "#/$defs/study_name"}
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      properties:
        repetitions: {$ref: "#/$defs/count"}
        shared: {$ref: "#/$defs/draw"}
        settings: {type: array, minItems: 1, items: {$ref: "#/$defs/draw"}}

  copies:
    type: [object, "null"]
    additionalProperties: false
    properties:
      light_tunnel: {type: [string, "null"]}
      perturb_seq: {type: [string, "null"]}
      sachs: {type: [string, "null"]}
      papalexi: {type: [string, "null"]}
      dream4_1: {type: [string, "null"]}
      dream4_2: {type: [string, "null"]}
      sock_shop: {type: [string, "null"]}

  datasets:
    type: [object, "null"]
    propertyNames: {$ref: "#/$defs/study_name"}
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      required: [file]
      properties:
        file: {type: string}
        condition: {type: [string, "null"]}
        control: {type: [string, number, "null"], verbatim: true}
        variables: {type: array, items: {type: string}}
        standardize: {type: boolean}
        covariates: {type: array, items: {type: string}}
        counts: {type: boolean}
        hard_targets: {$ref: "#/$defs/targets"}
        true_graph: {type: string}
        true_graph_format: {enum: [causal-learn, pag, transposed, list, sif]}
        true_graph_threshold: {type: number, minimum: 0}
        true_targets: {$ref: "#/$defs/targets"}

  methods:
    type: object
    propertyNames:
      pattern: "^\\w[\\w .+()-]*$"
      description: A method's name starts with a letter or digit, and may also hold spaces and . + - ( ).
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      properties:
        builtin: {enum: [ibge, ibge_auto, ibge_robust, mean_shift, mean_shift_by_run, mean_difference, llc,
                         gies, igsp, ut_igsp, causaldag_igsp, causaldag_ut_igsp]}
        function:
          type: string
          pattern: "^.+:\\w+$"
          description: Write path/to/file.py:function or package.module:function.
        command: {type: array, minItems: 1, items: {type: [string, number], verbatim: true}}
        depends_on: {type: array, items: {type: string}}
        targets: {enum: [known, unknown, any]}
        studies: {type: [array, "null"], minItems: 1, items: {type: string}}
        <<: &tunable
          parameter: {type: [string, "null"]}
          values: {type: [array, "null"], minItems: 1, uniqueItems: true, items: {type: [number, string, boolean]}}
          default: {type: [number, string, boolean, "null"]}
          options: {type: [object, "null"]}
          effects: {type: boolean}
          adjust: {type: boolean}
          repetitions: {type: [integer, "null"], minimum: 1}
          repetitions_at_default: {type: [integer, "null"], minimum: 1}
          time_limit: {$ref: "#/$defs/seconds"}
          memory_limit: {type: number, exclusiveMinimum: 0}
          batch_size: {$ref: "#/$defs/count"}
        overrides:
          type: [object, "null"]
          additionalProperties:
            type: [object, "null"]
            additionalProperties: false
            properties: *tunable

$defs:
  count: {type: integer, minimum: 1}
  seconds: {type: number, exclusiveMinimum: 0}
  targets: {type: object, additionalProperties: {type: array, items: {type: string}}}
  output_folder:
    type: string
    minLength: 1
    not: {pattern: "^(\\./)?results/+record(/|$)"}
    description: results/record holds the committed replication. Choose another folder.
  study_name:
    pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$"
    description: The name becomes part of file names, so use only letters, digits, _ and -.
  draw:
    type: object
    additionalProperties: false
    properties:
      label: {type: string}
      data: {enum: [light_tunnel, perturb_seq, sachs, papalexi, dream4_1, dream4_2, sock_shop]}
      rows: {$ref: "#/$defs/count"}
      sham: {type: string}
      known_targets: {type: boolean}
      halves: {type: integer, minimum: 0}
  setting:
    type: object
    additionalProperties: false
    properties:
      label: {type: string}
      variables: {type: integer, minimum: 2}
      rows: {type: integer, minimum: 2}
      interventions: {type: integer, minimum: 0}
      rows_per_intervention: {$ref: "#/$defs/count"}
      rho: {type: number, minimum: 0, maximum: 1}
      graph: {enum: [erdos_renyi, scale_free]}
      parents: {type: number, minimum: 0}
      weights: {enum: [signed, positive]}
      shift: {enum: [around_one, standard_normal, none]}
      damping: {type: boolean}
      noise: {enum: [gaussian, laplace, uniform, exponential, t3]}
      standardize: {type: boolean}
      factors: {type: integer, minimum: 0}
      offsets: {type: number, minimum: 0}
      plates: {type: integer, minimum: 0}
      wild_rows: {type: number, minimum: 0, exclusiveMaximum: 1}
      skew: {type: number, minimum: 0}
      counts: {type: number, minimum: 0}
      missing: {type: number, minimum: 0, exclusiveMaximum: 1}
      top_counts: {type: number, minimum: 0}
      depth: {type: boolean}
      knock_down: {type: number, minimum: 0}
      measurement_error: {type: number, minimum: 0}
      loops: {type: integer, minimum: 0}
      cell_types: {type: integer, minimum: 0}
      cell_cycle: {type: number, minimum: 0}
