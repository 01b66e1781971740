PYTHON ?= python3
BIN := .venv/bin
CORES ?= 8

.PHONY: run test test-quick corpus test-lowest setup lint docs paper bench crosscheck fuzz cluster-test

# make run SCENARIO=ring4 runs one scenario, and VERBOSE=1 shows Snakemake's account of each job.
run: setup
	$(BIN)/snakemake $(SCENARIO) --cores $(CORES) $(if $(VERBOSE),--printshellcmds)

test: setup
	$(BIN)/pytest -n 2 --dist worksteal

test-quick: setup
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

# make corpus RECORD=1 records the plans as they now are.
corpus: setup
	$(BIN)/python -m scripts.corpus $(if $(RECORD),--record)

# The tests that lean most on the libraries, with the lowest version of each that pyproject.toml allows.
# Its Numba would overwrite the kernels that .venv has compiled, so it gets a cache of its own.
test-lowest: export NUMBA_CACHE_DIR = $(CURDIR)/.venv-lowest/numba
test-lowest: .venv-lowest/ready
	.venv-lowest/bin/pytest -n 2 tests/base tests/commands tests/formats/test_tables.py tests/formats/test_graphs.py \
		tests/pipeline tests/results tests/verify tests/optimise/provisioning/test_solver.py tests/workflow

setup: .venv/ready

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Writes the table of settings and the examples' output into the manual. The slow targets below write their own tables.
docs: setup
	$(BIN)/python -m scripts.pages
	$(BIN)/python -m scripts.manual

# make paper STUDY=ring runs one study.
paper: setup
	$(BIN)/python -m scripts.paper $(STUDY)

# make bench SECTION=loop runs one table.
bench: setup
	$(BIN)/python -m scripts.bench $(SECTION)

# make crosscheck SMALL=1 runs one small network.
crosscheck: setup
	$(BIN)/python -m scripts.crosscheck $(if $(SMALL),--small)

# make fuzz PROBLEMS=500 RELATIONS=20 DAMAGE=2000 GNPY_LINES=20 SEED=7 runs fewer, and other ones.
# make fuzz FIRST=3000 PROBLEMS=2000 resumes the random problems at number 3,000.
FIRST ?= 0
PROBLEMS ?= 5000
RELATIONS ?= 200
DAMAGE ?= 20000
GNPY_LINES ?= 300
SEED ?= 1
fuzz: setup
	JESM_FIRST=$(FIRST) JESM_PROBLEMS=$(PROBLEMS) JESM_SEED=$(SEED) $(BIN)/pytest -n 2 -v -rfP tests/test_random_problems.py
	JESM_RELATIONS=$(RELATIONS) JESM_SEED=$(SEED) $(BIN)/pytest -n 2 tests/test_relations.py
	JESM_DAMAGE=$(DAMAGE) JESM_SECONDS=20 JESM_SEED=$(SEED) $(BIN)/pytest -n 2 -rP tests/test_damaged_files.py
	JESM_LINES=$(GNPY_LINES) $(BIN)/pytest tests/formats/gnpy/test_random_lines.py -k random_transceivers

cluster-test: setup
	bash scripts/cluster_test.sh

.venv/ready: requirements.txt requirements-gnpy.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt
	$(BIN)/pip install --quiet --only-binary oopt-gnpy-libyang -r requirements-gnpy.txt -c requirements.txt \
		|| echo "GNPy cannot be installed here, so GNPy networks will be approximated. It needs Python 3.11 or 3.12."
	$(BIN)/pip install --quiet --no-deps -e .
	$(BIN)/python -m compileall -q jesm
	$(BIN)/python -m scripts.warm
	touch $@

.venv-lowest/ready: pyproject.toml scripts/lowest.py
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) scripts/lowest.py >.venv-lowest/lowest.txt
	.venv-lowest/bin/pip install --quiet -r .venv-lowest/lowest.txt build hatchling hypothesis openpyxl pytest pytest-xdist -e .
	touch $@
