PYTHON ?= python3
BIN := .venv/bin
CORES ?= 8

.PHONY: run test setup lint paper bench crosscheck cluster-test

run: setup
	$(BIN)/snakemake --cores $(CORES)

test: setup
	$(BIN)/pytest -n 2

setup: .venv/ready

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# make paper STUDY=ring runs one study.
paper: setup
	$(BIN)/python -m scripts.paper $(STUDY)

# make bench SECTION=loop runs one table.
bench: setup .venv-gnpy/ready
	$(BIN)/python -m scripts.bench .venv-gnpy $(SECTION)

# make crosscheck SMALL=1 runs one small network.
crosscheck: setup .venv-gnpy/ready
	$(BIN)/python -m scripts.crosscheck .venv-gnpy $(if $(SMALL),--small)

cluster-test: setup
	bash scripts/cluster_test.sh

.venv/ready: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt
	$(BIN)/pip install --quiet --no-deps -e .
	$(BIN)/python -m compileall -q jesm
	$(BIN)/python -m scripts.warm
	touch $@

# GNPy needs an older pandas than JESM pins.
.venv-gnpy/ready: requirements-gnpy.txt
	$(PYTHON) -m venv .venv-gnpy
	.venv-gnpy/bin/pip install --quiet -r requirements-gnpy.txt
	touch $@
