PYTHON ?= python3
PORT ?= 8000
VENV ?= .venv
BIN := $(VENV)/bin
PIN := uv pip compile pyproject.toml --universal --no-header --quiet --python-version 3.11

.PHONY: run test test-lowest lint openapi bench fuzz pin

run: $(VENV)/.run
	$(BIN)/withstand serve --port $(PORT)

# The tests start many processes. Each would compile the source again if it could keep no bytecode.
test: $(VENV)/.dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 3 --dist loadgroup --no-loadscope-reorder

# Needs uv. The quick tests, with each dependency at the lowest version that pyproject.toml allows.
LOWEST := .venv-lowest
# Not all of the dev extra: some of its tools need later versions of what Withstand itself uses.
TEST_TOOLS := httpx hypothesis mpmath openpyxl psutil pytest pytest-xdist
QUICK ?= tests/contract tests/probability tests/frame/limit_analysis tests/service/cli tests/service/http \
	tests/service/jobs/test_store.py tests/service/jobs/test_format_1.py tests/service/test_cases.py
test-lowest:
	uv venv --quiet --clear --python $(PYTHON) $(LOWEST)
	$(PIN) --resolution lowest-direct --no-annotate -o $(LOWEST)/lowest.txt
	uv pip install --quiet --python $(LOWEST) --constraints $(LOWEST)/lowest.txt --editable . $(TEST_TOOLS)
	PYTHONDONTWRITEBYTECODE= $(LOWEST)/bin/pytest $(QUICK) --ignore tests/service/http/test_openapi.py \
		--ignore tests/service/http/page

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
