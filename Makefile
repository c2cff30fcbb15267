PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-services lint bench

# Each stamp stands for one extra, installed into .venv.
.venv/%.installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(filter core,$*),,[$*])"
	touch $@

demo: .venv/core.installed
	$(BIN)/duckmine mine examples/expression.csv --id sample --labels class --discretize quantile:0.6 \
		--where "support(class = 'tumour') >= 8 AND support(class = 'normal') = 0 AND size >= 3"

test: .venv/dev.installed
	$(BIN)/python -m pytest -n auto -m "not service"

test-services: .venv/services.installed
	$(BIN)/python -m pytest -m service

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/services.installed
	$(BIN)/python -m benchmarks $(ONLY)
