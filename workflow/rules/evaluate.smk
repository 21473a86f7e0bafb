rule evaluate:
    input:
        receipts=lambda wildcards: receipts(PLAN.batches_of(wildcards.study)),
        data=lambda wildcards: PLAN.studies[wildcards.study].files,
    output:
        **{name: RESULTS / "studies/{study}" / f"{name}.csv" for name in COLUMNS},
    log:
        LOGS / "evaluate/{study}.log",
    conda:
        ENVIRONMENT
    params:
        batches=lambda wildcards: PLAN.batches_of(wildcards.study),
        digest=study_digest,
    script:
        "../scripts/evaluate.py"


rule summarise:
    input:
        **{name: expand(RESULTS / "studies/{study}" / f"{name}.csv", study=PLAN.studies) for name in COLUMNS},
        receipts=receipts(PLAN.batches),
    output:
        **{name: table(name) for name in COLUMNS},
        summary=in_report(table("summary"), "summary"),
        reliability=table("reliability"),
        scoreboard=table("scoreboard"),
        markdown=table("scoreboard").with_suffix(".md"),
        provenance=in_report(RESULTS / "provenance.json", "provenance"),
    log:
        LOGS / "summarise.log",
    conda:
        ENVIRONMENT
    params:
        studies=list(PLAN.studies),
        names={[*method.labels.values()][-1]: method.name for methods in PLAN.methods.values() for method in methods},
        simulated=[name for name, study in PLAN.studies.items() if isinstance(study, SimulationStudy)],
    script:
        "../scripts/summarise.py"


rule paired:
    input:
        runs=table("runs"),
    output:
        paired=in_report(table("paired"), "paired"),
    log:
        LOGS / "paired.log",
    conda:
        ENVIRONMENT
    params:
        method=lambda _: paired_labels("method"),
        baseline=lambda _: paired_labels("baseline"),
    script:
        "../scripts/paired.py"
