PYTHON ?= python3
BIN := .venv/bin
PIP_INDEX = $$($(BIN)/pip config list | sed -n "s/.*\.index-url='\(.*\)'/--default-index=\1/p" | head -n 1)

# Modules are compiled on first use, once, rather than by every process that the tests start.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test setup bytecode lint benchmark

run: .venv/.run
	$(BIN)/sensiscope serve

test:
	$(MAKE) --jobs 3 setup lint bytecode
	$(BIN)/pytest --numprocesses 2 --dist worksteal

setup: .venv/.test
	$(BIN)/python tests/browser/chromium.py

# Collecting the tests compiles what they import, on the core that lint leaves free. Errors are left to the real run.
bytecode: .venv/.test
	-$(BIN)/pytest --collect-only > /dev/null

# mypy's cache can hide an error that a fresh checkout shows.
lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --no-incremental
	$(BIN)/lint-imports

# OpenSeesPy's wheel has the BLAS that it needs, but does not look there.
benchmark: export LD_LIBRARY_PATH = $(wildcard $(CURDIR)/.venv/lib/*/site-packages/openseespylinux/lib)
benchmark: setup .venv/.benchmark
	for script in tests/benchmarks/bench_*.py; do \
		$(BIN)/python -m tests.benchmarks.$$(basename $$script .py) || exit 1; \
	done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

# uv is several times faster than pip, but reads none of pip's settings, so it is told the index.
# The reader of LS-DYNA's files pins older pandas and Plotly than ours, though it works with these.
.venv/.test .venv/.benchmark: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet "uv>=0.8,<1" \
		&& $(BIN)/uv pip install --quiet --python $(BIN)/python $(PIP_INDEX) --editable ".[$*]" \
		|| $(BIN)/pip install --quiet --editable ".[$*]"
	$(BIN)/pip install --quiet --no-deps "lasso-python>=2.0.4,<3"
	touch $@ .venv/.run
