# These rules have no output, so they run whenever they are asked for, and `all` never reaches them.


rule check:
    """Fails if the results differ from the snapshot, or iBGe leaves the published band."""
    input:
        runs=table("runs"),
        comparison=table("comparison"),
    log:
        LOGS / "check.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        snapshot=lambda _: required("snapshot"),
    script:
        "../scripts/check.py"


rule snapshot:
    """Renews the snapshot that `check` compares with."""
    input:
        runs=table("runs"),
    log:
        LOGS / "snapshot.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        snapshot=lambda _: required("snapshot"),
    script:
        "../scripts/snapshot.py"


rule record:
    """Copies the tables and figures, with the config, to the folder that is committed."""
    input:
        all_tables(),
        all_figures(["png"]),
    log:
        LOGS / "record.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        config=lambda _: as_given() | {"record": required("record")},
    script:
        "../scripts/record.py"
