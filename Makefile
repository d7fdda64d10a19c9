PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmark

demo: .venv/.base
	$(BIN)/rbd eval examples/bridge.rbd
	@mkdir -p out
	$(BIN)/rbd draw examples/bridge.rbd -o out/bridge.svg
	$(BIN)/rbd report examples/data-centre.rbd -o out/data-centre.html

test: .venv/.test
	$(BIN)/pytest -n auto --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.benchmark
	$(BIN)/python -m benchmarks

PIP := $(BIN)/pip install --quiet --disable-pip-version-check --editable

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	$(PIP) .
	@touch $@

.venv/.test .venv/.benchmark: .venv/.%: pyproject.toml | $(BIN)/pip
	$(PIP) ".[$*]"
	@touch .venv/.base $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(PIP) ".[dev]"
	@touch .venv/.base .venv/.test $@
