rule sachs_posterior:
    input:
        table=data_file(CONFIG, "sachs"),
        compiled=compiled("ibge"),
    output:
        **{name: table(f"sachs_{name}") for name in ("arcs", "targets", "draws", "diagnostics")},
        effects=in_report(table("sachs_effects"), "sachs_effects"),
    log:
        LOGS / "sachs_posterior.log",
    conda:
        ENVIRONMENT
    params:
        seed=CONFIG["seed"],
        code=[Builtin("ibge").code_digest(), ANALYSIS_CODE],
    script:
        "../scripts/replication/sachs_posterior.py"


rule sachs_sensitivity:
    input:
        table=data_file(CONFIG, "sachs"),
        compiled=compiled("ibge"),
        arcs=table("arcs"),
    output:
        priors=table("sachs_priors"),
        reversals=table("sachs_reversals"),
    log:
        LOGS / "sachs_sensitivity.log",
    conda:
        ENVIRONMENT
    params:
        counterparts=COUNTERPARTS.to_dict("list"),
        code=[Builtin("ibge").code_digest(), ANALYSIS_CODE],
    script:
        "../scripts/replication/sachs_sensitivity.py"


rule verdict:
    """Compares the results with the published ones, and decides each claim of the paper."""
    input:
        **{name: table(f"sachs_{name}") for name in ("effects", "priors", "reversals") if HAS_SACHS},
        runs=table("runs"),
    output:
        comparison=in_report(table("comparison"), "comparison"),
        sachs_comparison=in_report(table("sachs_comparison"), "comparison"),
        verdict=table("verdict"),
        page=report(RESULTS / "verdict.html", caption="../report/verdict.rst", category="Verdict"),
    log:
        LOGS / "verdict.log",
    conda:
        ENVIRONMENT
    params:
        counterparts=COUNTERPARTS.to_dict("list"),
        figures=list(FIGURES),
        code=ANALYSIS_CODE,
    script:
        "../scripts/replication/verdict.py"


rule record_page:
    """Judges the record again from its own tables, and from the runs in its folders causaldag/ and causes/."""
    log:
        LOGS / "record_page.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        record=lambda _: required("record"),
        counterparts=COUNTERPARTS.to_dict("list"),
        timed=timed_counterparts,
    script:
        "../scripts/replication/record_page.py"


CAUSES = ["empty_graphs", "false_edges", "older_test", "prior_parts", "near_optima"]


rule causes:
    """The experiments on why some results differ from the paper's. `all` never reaches them."""
    input:
        [table(name) for name in CAUSES],


rule test_cause:
    input:
        sachs=ancient(data_file(CONFIG, "sachs")),
        compiled=compiled("ibge"),
    output:
        table=table("{cause}"),
    log:
        LOGS / "causes/{cause}.log",
    wildcard_constraints:
        cause="|".join(CAUSES),
    conda:
        ENVIRONMENT
    params:
        seed=CONFIG["seed"],
        repetitions=lambda wildcards: required("causes").get(wildcards.cause, CONFIG["repetitions"]),
        code=CONFIG["track_code"] and [Builtin(name).code_digest() for name in ("ibge", "igsp")] + [ANALYSIS_CODE],
    script:
        "../scripts/replication/cause.py"


rule record_causes:
    input:
        rules.causes.input,
    log:
        LOGS / "record.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        config=lambda _: as_given() | {"record": required("record")},
    script:
        "../scripts/record.py"
