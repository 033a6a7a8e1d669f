PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# mypy and import-linter see the folders as one package only through a strict editable install.
INSTALL = $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable

.PHONY: demo test bench papers

demo: $(BIN)/python
	$(INSTALL) .
	$(BIN)/unspin demo --overwrite

test: $(BIN)/python
	$(INSTALL) ".[dev]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --quiet
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --upgrade \
		--target build/examples examples/admm examples/rsvd
	PYTHONPATH=build/examples $(BIN)/pytest --quiet examples

bench: $(BIN)/python
	$(INSTALL) ".[bench,dask,formats]"
	$(BIN)/python -m benchmarks

papers: $(BIN)/python
	$(INSTALL) .
	$(BIN)/python -m benchmarks.papers

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip
