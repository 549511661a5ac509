PYTHON ?= python3
BIN := .venv/bin

.PHONY: install run test bench docs

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[test]'
	touch $@

.venv/peers: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[bench]'
	touch $@

run: install
	$(BIN)/vaxgrid run urban-rural-homophily

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n 3 --dist worksteal

bench: .venv/peers
	$(BIN)/python -m benchmarks $(ONLY)

docs: install
	$(BIN)/python docs/generate.py
