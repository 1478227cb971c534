PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# dbt pins many packages, so it gets an environment apart from the linters'.
WAREHOUSE_VENV ?= .venv-warehouse
# More arguments for pytest, to run a part of the tests.
TESTS ?=

.PHONY: demo test test-slow test-release test-warehouse lint bench bench-spark

demo: $(VENV)/.installed
	$(BIN)/episql demo --folder demo

test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "not slow" $(TESTS)

test-slow: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m slow $(TESTS)

test-release: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n auto tests/release

test-warehouse: $(WAREHOUSE_VENV)/.installed
	bash .ci/system-packages warehouse
	$(WAREHOUSE_VENV)/bin/python -m pytest -q -n 2 --dist loadfile tests/warehouse $(TESTS)

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.run $(CASES)

bench-spark: $(WAREHOUSE_VENV)/.installed
	$(WAREHOUSE_VENV)/bin/python -m benchmarks.spark

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python $(WAREHOUSE_VENV)/bin/python:
	$(PYTHON) -m venv $(@:/bin/python=)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[plot]"
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

$(VENV)/.bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	touch $@

$(WAREHOUSE_VENV)/.installed: pyproject.toml | $(WAREHOUSE_VENV)/bin/python
	$(WAREHOUSE_VENV)/bin/python -m pip install --quiet --editable ".[dev-warehouse]"
	touch $@
