PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: experiment html test lint clean

html: $(READY)  ## run the checks and build the site into _build/html
	$(BIN)/sphinx-build -E -W --keep-going -n -b html -d _build/doctrees . _build/html

test: $(READY)  ## run pytest
	$(BIN)/pytest -n auto

lint: $(READY)  ## ruff on everything, mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

experiment: $(READY)  ## rerun the preconditioner experiment, and rewrite its data file
	$(BIN)/python -m qnverify.experiment

clean:
	rm -rf _build dist

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[site,dev]"
	touch $@
