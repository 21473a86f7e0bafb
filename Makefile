# Needs Python 3.11 or later. Each target first builds .venv from the pins in envs/, if it is missing or stale.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)
# Without bytecode, each job would translate its imports anew.
unexport PYTHONDONTWRITEBYTECODE
# pip would write bytecode on one core, and for every library's own tests too.
INSTALL := install --quiet --no-compile

.PHONY: run test test-wheel test-newest lint docs check benchmark

run: $(VENV)/workflow.stamp  # the default replication; pass more flags as ARGS="--configfile config/paper.yaml"
	$(BIN)/snakemake --cores all $(ARGS)

test: $(VENV)/dev.stamp  # ARGS="--reference=FOLDER --real=FOLDER" adds the checks on the authors' and on real datasets
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest --quiet tests/scores/test_score.py tests/graphs/test_graphs.py
	$(BIN)/python -c "import ibge.baselines, ibge.posterior; ibge.posterior.warm_up(); ibge.baselines.warm_up()"
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

test-wheel: $(VENV)/dev.stamp  # a wheel, installed without extras outside the checkout
	IBGE_TEST_INSTALL=1 $(BIN)/pytest --quiet tests/test_install.py::test_the_wheel_runs_outside_the_checkout

test-newest:  # `test` without pins, and with the pandas, numpy and numba that a user gets, even if an extra caps them
	test -x .venv-newest/bin/pip || $(PYTHON) -m venv .venv-newest
	.venv-newest/bin/pip $(INSTALL) --upgrade --upgrade-strategy eager --editable ".[dev]"
	.venv-newest/bin/pip $(INSTALL) --upgrade --no-warn-conflicts pandas numpy numba scipy
	.venv-newest/bin/pip freeze | grep -E "^(pandas|numpy|numba|scipy)=="
	$(MAKE) test VENV=.venv-newest --old-file=.venv-newest/dev.stamp

lint: $(VENV)/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

docs: $(VENV)/dev.stamp  # the manual, in docs/_build/index.html
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs docs/_build

check: $(VENV)/workflow.stamp  # a small replication, against the committed snapshot and the published band
	$(BIN)/snakemake check --cores all --configfile config/ci.yaml $(ARGS)

benchmark: $(VENV)/dev.stamp
	$(BIN)/python -m timing $(ARGS)

$(VENV)/workflow.stamp: envs/requirements.txt pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip $(INSTALL) --no-deps --requirement envs/requirements.txt --editable .
	$(BIN)/python -W ignore -m compileall -qq -j 0 -x /tests/ $(VENV)/lib || true
	touch $@

$(VENV)/dev.stamp: envs/requirements-dev.txt $(VENV)/workflow.stamp
	$(BIN)/pip $(INSTALL) --no-deps --requirement envs/requirements-dev.txt
	touch $@
