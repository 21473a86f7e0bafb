import sys
from pathlib import Path

import yaml
from snakemake.utils import update_config

from ibge.benchmark import catalogue
from ibge.benchmark.replication import published
from ibge.benchmark.methods.builtin import Builtin
from ibge.benchmark.config import checked_config, typed_config
from ibge.benchmark.evaluation.evaluate import COLUMNS
from ibge.benchmark.keys import digest, source_digest
from ibge.benchmark.next_experiment.trials import plan_trials
from ibge.benchmark.running.jobs import allowed_retries
from ibge.benchmark.running.plan import Plan
from ibge.benchmark.running.progress import progress
from ibge.benchmark.running.studies import SimulationStudy, data_file, is_sachs
from ibge.errors import InputError

if workflow.modifier.skip_configfile:  # a module that is given a config does not read the defaults by itself
    defaults = yaml.safe_load(Path(workflow.source_path("../../config/config.yaml")).read_text(encoding="utf-8"))
    update_config(defaults, config)
    config = defaults

SCHEMA = workflow.source_path("../schemas/config.schema.yaml")
try:
    CONFIG = checked_config(config, SCHEMA, workflow.config_settings.config)
    PLAN = Plan(CONFIG)
    FIGURES = catalogue.figures(PLAN)
except InputError as error:
    raise SystemExit(str(error)) from None

RESULTS, FITS = Path(CONFIG["results"]), Path(CONFIG["fits"])
LOGS = RESULTS / "logs"
ENVIRONMENT = workflow.current_basedir.join("../../envs/environment.yaml")
BATCHES = {batch.key: batch for batch in PLAN.batches}
COUNTERPARTS = published.counterparts(PLAN)
COPIES = CONFIG.get("copies") or {}
HAS_SACHS = any(map(is_sachs, PLAN.studies.values()))

# As a parameter, a digest makes Snakemake repeat a job when the package's code changes. No fit depends on these.
ANALYSIS_CODE = source_digest("benchmark", "graphs")
PLOT_CODE = source_digest("benchmark/plots", "benchmark/evaluation/scoreboard.py")


wildcard_constraints:
    folder=r"\w+",
    builtin=r"\w+",
    key=r"[0-9a-f]+",
    study=r"[\w-]+",
    figure=r"(?!next_experiment\.)[\w-]+",  # that one has a rule of its own


def table(name):
    return RESULTS / "tables" / f"{name}.csv"


def all_tables():
    names = ["runs", "summary", "scoreboard", "calibration", "reliability", "arcs", "ranks", "cost"]
    pages = [RESULTS / "verdict.html"] if len(COUNTERPARTS) else []
    if CONFIG.get("paired"):
        names += ["paired"]
    if HAS_SACHS:
        names += ["sachs_arcs", "sachs_targets", "sachs_effects", "sachs_diagnostics"]
        names += ["sachs_priors", "sachs_reversals"]
    if len(COUNTERPARTS):
        names += ["comparison", "sachs_comparison", "verdict"]
    return [*map(table, names), table("scoreboard").with_suffix(".md"), RESULTS / "provenance.json", *pages]


def all_figures(suffixes=("png", "pdf")):
    return [RESULTS / "figures" / f"{name}.{suffix}" for name in FIGURES for suffix in suffixes]


def receipts(batches):
    return [FITS / batch.method.folder / "batches" / f"{batch.key}.json" for batch in batches]


def compiled(builtin):
    """The marker that a method's kernels are in the cache. It comes first, and its age makes no job run again."""
    return [ancient(FITS / "compiled" / f"{builtin}-{Builtin(builtin).code_digest()}")] if builtin else []


def learn_inputs(wildcards):
    batch = BATCHES[wildcards.key]
    return [*compiled(batch.method.kernels), *map(ancient, batch.study.files)]


def retries_left(wildcards, attempt):
    in_charge = workflow.execution_settings and not workflow.remote_exec
    return max(allowed_retries(workflow.execution_settings.retries if in_charge else None) + 1 - attempt, 0)


def print_progress():
    if text := progress(PLAN.batches, RESULTS):
        print(f"\n{text}\n", file=sys.stderr)


def study_digest(wildcards):
    """What the tables of a study depend on, beside its fits."""
    study = PLAN.studies[wildcards.study]
    methods = [(method.name, method.values, method.default) for method in PLAN.methods[study.name]]
    return digest(list(study.settings), methods, CONFIG["datasets"].get(study.name), ANALYSIS_CODE)


def paired_labels(role):
    name = CONFIG["paired"][role]
    return next((method.labels for methods in PLAN.methods.values() for method in methods if method.name == name), {})


def required(key):
    if not CONFIG.get(key):
        raise SystemExit(f"This target needs the config key `{key}`. See config/README.md.")
    return CONFIG[key]


def timed_counterparts(_):
    """The paper's names for the record's runs of causaldag, which have a config of their own."""
    if not (path := Path(required("record"), "causaldag/config.yaml")).exists():
        return {}
    plan = Plan(checked_config(yaml.safe_load(path.read_text(encoding="utf-8")), SCHEMA))
    return published.counterparts(plan).to_dict("list")


def as_given():
    """The merged config with its nulls, so that merging it over config.yaml gives this run again."""
    return typed_config(config, SCHEMA, workflow.config_settings.config)


def in_report(path, caption):
    return report(path, caption=f"../report/{caption}.rst", category="Tables", labels={"table": path.name})
