# The first target that needs it makes the virtual environment. PYTHON must be 3.11 to 3.13.
PYTHON ?= python3
VENV ?= .venv
EXPERIMENT ?= experiments/paper.yaml

BIN := $(VENV)/bin
READY := $(VENV)/.installed
READY_TO_TEST := $(VENV)/.installed-dev

.PHONY: demo install data paper comparison analyze submit test test-cluster test-simulators test-slow lint

demo: $(READY)
	$(BIN)/deap-rsu run experiments/demo.yaml
	$(BIN)/deap-rsu analyze results/demo

install: $(READY)

data: data/malaga.csv

data/malaga.csv: | $(READY)
	$(BIN)/python -m deap_rsu.fetch_malaga $@

paper: data/malaga.csv $(READY)
	$(BIN)/deap-rsu run experiments/paper.yaml
	$(BIN)/deap-rsu run experiments/tuning.yaml
	$(BIN)/deap-rsu analyze results/tuning
	$(BIN)/deap-rsu analyze results/paper

comparison: data/malaga.csv $(READY)
	$(BIN)/deap-rsu run experiments/comparison.yaml
	$(BIN)/deap-rsu analyze results/comparison

# Make exports what its command line sets. Read by the shell, a path with spaces or quotes stays text.
analyze: $(READY)
	$(BIN)/deap-rsu analyze $${RESULTS:+"$$RESULTS"}

export EXPERIMENT
submit: $(READY) $(if $(filter experiments/paper.yaml experiments/tuning.yaml experiments/comparison.yaml,$(EXPERIMENT)),data)
	$(BIN)/deap-rsu submit "$$EXPERIMENT" $${RESULTS:+--out "$$RESULTS"} $${TASKS:+--tasks "$$TASKS"} $(if $(SBATCH),-- $(SBATCH))

# Kernels are compiled first, so that the tests' many processes find them in the cache.
test: $(READY_TO_TEST)
	$(BIN)/python -c 'from deap_rsu.runner.warm import BUILT_IN, warm_up; warm_up(BUILT_IN, bound=True, cores=2, report=True)'
	$(BIN)/python -m pytest -n 2 --dist worksteal

test-cluster: $(READY_TO_TEST)
	tests/cluster/run.sh $(BIN)/python

test-simulators: $(READY_TO_TEST)
	$(BIN)/python -m pip install --quiet --editable '.[simulators]'
	$(BIN)/python -m pytest -m simulator

test-slow: $(READY_TO_TEST)
	$(BIN)/python -m pytest -n 2 --dist worksteal -m slow

lint: $(READY_TO_TEST)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(READY): setup.cfg setup.py deap_rsu_scoop.pth | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[all]'
	touch $@

$(READY_TO_TEST): setup.cfg setup.py deap_rsu_scoop.pth | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(READY)
