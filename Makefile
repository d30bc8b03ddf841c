PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint notebooks bench

demo: .venv/with-core
	$(BIN)/jaxdpg generate --games 10000 --vertices 64 --out .venv/demo.npz
	$(BIN)/jaxdpg solve .venv/demo.npz --start random --check 50

test: .venv/with-dev
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: .venv/with-dev
	$(BIN)/python notebooks/execute.py

bench: .venv/with-bench
	$(BIN)/python -m bench $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("jaxdpg needs Python 3.11 or later; try make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv

.venv/with-core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
