PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test pairs lint notebooks benchmarks models errata

demo: .venv/has-package
	$(BIN)/symlevy solve discrete
	$(BIN)/symlevy derive uniform A B G

test: .venv/has-test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

# For example: make pairs OPTIONS="--seed 7 --row 12"
pairs: .venv/has-test
	OMP_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m pairs.wide $(OPTIONS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: .venv/has-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter-execute notebooks/*.ipynb

benchmarks: .venv/has-benchmarks
	$(BIN)/python benchmarks/run.py

models: .venv/has-package
	$(BIN)/python benchmarks/models.py

errata: .venv/has-package
	$(BIN)/symlevy verify --format markdown -o docs/errata.md

.venv/has-package: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/has-test .venv/has-dev .venv/has-benchmarks: .venv/has-%: .venv/has-package
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@
