rule sachs_data:
    """Runs where the workflow was started, because compute nodes often have no network."""
    output:
        table=data_file(CONFIG, "sachs"),
    log:
        LOGS / "sachs_data.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        local_copy=(CONFIG["sachs"] or {}).get("file") or COPIES.get("sachs"),
    script:
        "../scripts/sachs_data.py"


rule experiment_data:
    output:
        table=data_file(CONFIG, "{data}"),
    log:
        LOGS / "{data}_data.log",
    wildcard_constraints:
        data="light_tunnel|perturb_seq|papalexi|dream4_[12]|sock_shop",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        local_copy=lambda wildcards: COPIES.get(wildcards.data),
    script:
        "../scripts/experiment_data.py"


rule compile:
    """Fills the kernel cache once, before the jobs that need it fan out."""
    output:
        touch(FITS / "compiled/{builtin}-{key}"),
    log:
        LOGS / "compile/{builtin}-{key}.log",
    priority: 2
    conda:
        ENVIRONMENT
    script:
        "../scripts/compile.py"


rule learn:
    """Stores each fit under a hash of its content. The receipt only says that the batch is complete."""
    input:
        learn_inputs,
    output:
        receipt=FITS / "{folder}/batches/{key}.json",
    log:
        LOGS / "learn/{folder}-{key}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        retries_left=retries_left,
    params:
        batch=lambda wildcards: BATCHES[wildcards.key],
    script:
        "../scripts/learn.py"


rule forget_failures:
    """Deletes the stored fits that failed, so that the next run repeats only those."""
    log:
        LOGS / "forget_failures.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        batches=lambda _: list(BATCHES.values()),
        store=FITS,
    script:
        "../scripts/forget_failures.py"
