# Each target creates the environment that it needs. Choose another with: make PYTHON=... VENV=...
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo serve test test-slow coverage lint format docs examples bench bench-browser

demo: $(VENV)/.has-model
	$(BIN)/mark0 demo

serve: $(VENV)/.has-offline
	$(BIN)/mark0 serve

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m "not slow"

test-slow: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m slow

coverage: $(VENV)/.has-test $(VENV)/.has-dev
	$(BIN)/coverage erase
	$(BIN)/coverage run -m pytest -n auto --maxprocesses 4 -m "not slow" $(ARGS)
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage html
	$(BIN)/coverage report

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --cache-dir $(VENV)/mypy-cache
	$(BIN)/lint-imports --no-cache --no-logo

format: $(VENV)/.has-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/ruff check .

docs: $(VENV)/.has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site
	@echo "Open site/index.html"

examples: $(VENV)/.has-test
	$(BIN)/python docs/generate.py
	$(BIN)/python -m tests.examples $(ARGS)

bench: $(VENV)/.has-model
	$(BIN)/python benchmarks/speed.py $(ARGS)
	$(BIN)/python benchmarks/routes.py
	$(BIN)/python benchmarks/forks.py
	$(BIN)/python benchmarks/panels.py
	$(BIN)/python benchmarks/own_agents.py
	$(BIN)/python benchmarks/gallery.py
	$(BIN)/python benchmarks/sweeps.py

bench-browser: $(VENV)/.has-test
	$(BIN)/python -m benchmarks.browser
	$(BIN)/python -m benchmarks.classroom

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one with: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.has-model: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing into $(VENV). The first time takes a minute."
	$(BIN)/python -m pip install --quiet --editable ".[fast]"
	@touch $@

$(VENV)/.has-%: $(VENV)/.has-model
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
