PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test setup lint benchmark

run: .venv/.run
	$(BIN)/sensiscope serve

test:
	$(MAKE) --jobs 2 setup lint
	$(BIN)/pytest --numprocesses 2 --dist worksteal

setup: .venv/.test
	$(BIN)/python tests/browser/chromium.py

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: setup .venv/.benchmark
	for script in tests/benchmarks/bench_*.py; do \
		$(BIN)/python -m tests.benchmarks.$$(basename $$script .py) || exit 1; \
	done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.test .venv/.benchmark: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@ .venv/.run
