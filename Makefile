# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
# The compiled kernel is stale whenever one of these changes.
HEADERS := $(shell find monitor -name '*.pxd')
BUILD := pyproject.toml setup.py $(HEADERS) $(HEADERS:.pxd=.py)

.PHONY: demo test lint bench clean

demo: .venv/.product
	$(BIN)/planwatch demo $(ARGS)

test: .venv/.product .venv/.test
	$(BIN)/pytest $(ARGS)

lint: .venv/.product .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.product .venv/.bench
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info
	find monitor -name '*.so' -delete

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "planwatch needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.product: $(BUILD) | $(BIN)/python
	@echo "Installing planwatch in .venv and compiling its kernel; this takes about a minute."
	find monitor -name '*.so' -delete
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

# An extra's packages alone: installing the project again would compile it again.
.venv/.test .venv/.lint .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python .ci/extra.py $* > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	@touch $@
