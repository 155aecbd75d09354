# Each target sets up its own virtual environment. `make test PYTEST_ARGS=tests/cli` runs a part.
VENV ?= .venv
# The first Python that runs and is of a supported version.
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11; do \
	$$name -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' 2>/dev/null \
	&& echo $$name && break; done)
BIN = $(VENV)/bin
LOWER_BOUNDS = $(shell sed -nE '/^dependencies/,/^]/s/^ *"([a-z0-9-]+).*>=([0-9.]+).*/\1==\2/p' pyproject.toml)

.PHONY: demo test test-slow test-oldest lint docs install install-dev

demo: install
	$(BIN)/htga run

test: install-dev
	$(BIN)/pytest -m 'not slow' --numprocesses auto --maxprocesses 8 --dist loadfile $(PYTEST_ARGS)

test-slow: install-dev
	$(BIN)/pytest -m slow $(PYTEST_ARGS)

# What touches Ray and MLflow, on the lowest version of each dependency that pyproject.toml allows.
test-oldest:
	$(MAKE) install-dev VENV=.venv-oldest OLDEST=yes
	.venv-oldest/bin/pytest $(or $(PYTEST_ARGS),tests/tracking tests/cluster tests/docker tests/cli)

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Writes the generated pages of docs/reference/, and builds the site. A broken link fails it.
docs: install-dev
	$(BIN)/python -m docs.tools.reference
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/tools . site
	@echo "Open site/index.html"

install: $(VENV)/.installed

install-dev: $(VENV)/.installed-dev

$(VENV)/pyvenv.cfg:
	$(if $(PYTHON),,$(error htga-ray needs Python 3.11 to 3.13: name one with PYTHON=...))
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing into $(VENV). The first time takes a few minutes."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing into $(VENV), with the test tools. The first time takes a few minutes."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable \
		$(if $(OLDEST),'.[test]' $(LOWER_BOUNDS),'.[dev,optuna]')
	@touch $@ $(VENV)/.installed
