PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
SURVEY ?= .venv-survey
NEWEST ?= .venv-newest
NEWEST_PYTHON ?= python3.15
TRACER_TESTS := tests/problems/test_*.py tests/proving

.PHONY: formulas programs kernel bench survey test-tracer test-site test-wheel mutate experiment html test lint clean

html: $(READY)  ## run the checks and build the site into _build/html
	$(BIN)/sphinx-build -W --keep-going -n -b html -d _build/doctrees . _build/html

test: $(READY)  ## run pytest
	$(BIN)/python -m compileall -q qnverify  # many tests start the command afresh
	$(BIN)/pytest -n auto --dist worksteal

test-site: html  ## open every page of the site in Chromium
	$(BIN)/pytest -m site

test-wheel: $(READY)  ## build the distributions, install them afresh, and use each command
	$(BIN)/pytest -m wheel

test-tracer: $(READY) $(NEWEST)/.ready  ## the tracers on other people's objectives, and on the newest Python and NumPy
	$(BIN)/python -m pip install --quiet --editable ".[public]"
	$(BIN)/pytest -n auto -m public
	$(NEWEST)/bin/pytest -n auto $(TRACER_TESTS)

kernel: $(READY)  ## have Coq check the theorems about the formulas, and record the result
	$(BIN)/python -m qnverify.kernel
	$(BIN)/pytest -m kernel

mutate: $(READY)  ## alter every formula mechanically; the claims must notice
	$(BIN)/python -m studies.mutation

formulas: $(READY)  ## run prove_update on published updates and mutants, against exact instances
	$(BIN)/python -m studies.formulas

programs: $(READY)  ## solve random NumPy programs; each must be refused or right
	$(BIN)/python -m studies.programs 10000 --seed 300000 --write

lint: $(READY)  ## ruff on everything, mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

experiment: $(READY)  ## rerun the preconditioner experiment, and rewrite its data file
	$(BIN)/python -m qnverify.experiment

survey: $(SURVEY)/.ready  ## check the real libraries, and measure the validator; docs/libraries.md lists what it needs
	$(SURVEY)/bin/pytest tests/conformance/test_adapters.py tests/proving/test_public_port.py
	$(SURVEY)/bin/python -m studies.survey

bench: $(READY)  ## measure speed, and rewrite docs/generated/benchmarks.md
	$(BIN)/python -m studies.benchmarks

clean:
	rm -rf _build dist

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[site,dev]"
	touch $@

$(SURVEY)/.ready: pyproject.toml
	$(PYTHON) -m venv $(SURVEY)
	$(SURVEY)/bin/python -m pip install --quiet --editable ".[survey]"
	touch $@

$(NEWEST)/.ready: pyproject.toml
	$(NEWEST_PYTHON) -m venv $(NEWEST)
	$(NEWEST)/bin/python -m pip install --quiet --upgrade --editable . numpy pandas pytest pytest-xdist scipy
	touch $@
