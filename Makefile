# Each target sets up its own virtual environment. `make test PYTEST_ARGS=tests/cli` runs a part.
VENV ?= .venv
# The first Python that runs and is of a supported version.
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11; do \
	$$name -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' 2>/dev/null \
	&& echo $$name && break; done)
BIN = $(VENV)/bin

.PHONY: demo test lint install install-dev

demo: install
	$(BIN)/htga run

test: install-dev
	$(BIN)/pytest $(PYTEST_ARGS)

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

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
	@echo "Installing into $(VENV), with every extra. The first time takes a few minutes."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[cpsat,dev,optuna]'
	@touch $@ $(VENV)/.installed
