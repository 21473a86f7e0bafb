# How well `predict` and `suggest` do. `all` never reaches these rules.

NEXT_SCHEMA = workflow.source_path("../schemas/next_experiment.schema.yaml")
try:
    NEXT = checked_config(config, NEXT_SCHEMA, workflow.config_settings.config)
    NEXT = NEXT.get("next_experiment") or {}
    NEXT_BATCHES = plan_trials(CONFIG, NEXT).batches if NEXT else []
except InputError as error:
    raise SystemExit(str(error)) from None

BATCHES |= {batch.key: batch for batch in NEXT_BATCHES}
NEXT_FIGURE = RESULTS / "figures/next_experiment.png"
NEXT_TABLES = ["combination_runs", "combinations", "choice_runs", "choices"]
NEXT_TABLES += ["brightness"] if NEXT.get("light_tunnel") else []


rule next_experiment:
    input:
        [table(name) for name in NEXT_TABLES],
        NEXT_FIGURE,


rule summarise_next_experiment:
    input:
        lambda _: required("next_experiment") and receipts(NEXT_BATCHES),
    output:
        **{name: table(name) for name in NEXT_TABLES},
        png=NEXT_FIGURE,
        pdf=NEXT_FIGURE.with_suffix(".pdf"),
    log:
        LOGS / "summarise_next_experiment.log",
    conda:
        ENVIRONMENT
    params:
        batches=lambda _: NEXT_BATCHES,
        code=ANALYSIS_CODE,
    script:
        "../scripts/next_experiment/summarise.py"


rule record_next_experiment:
    input:
        rules.next_experiment.input,
    log:
        LOGS / "record.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        config=lambda _: as_given() | {"record": required("record")},
    script:
        "../scripts/record.py"
