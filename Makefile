PYTHON ?= python3
PORT ?= 8000
VENV ?= .venv
BIN := $(VENV)/bin
PIN := uv pip compile pyproject.toml --universal --no-header --quiet --python-version 3.11

.PHONY: run test lint openapi bench fuzz pin

run: $(VENV)/.run
	$(BIN)/withstand serve --port $(PORT)

# The tests start many processes. Each would compile the source again if it could keep no bytecode.
test: $(VENV)/.dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 3 --dist loadgroup --no-loadscope-reorder

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

openapi: $(VENV)/.run
	$(BIN)/withstand openapi > openapi/openapi.json.new
	mv openapi/openapi.json.new openapi/openapi.json

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

fuzz: $(VENV)/.dev
	HYPOTHESIS_PROFILE=long $(BIN)/pytest -n 2 tests/fuzz

# Needs uv. Each file is held to the versions in the one before it.
pin:
	$(PIN) --extra dev --extra bench -o requirements/bench.txt
	$(PIN) --extra dev -c requirements/bench.txt --no-annotate -o requirements/dev.txt
	$(PIN) -c requirements/bench.txt --no-annotate -o requirements/run.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.%: requirements/%.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --requirement $<
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
