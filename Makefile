PYTHON ?= python3
PORT ?= 5006
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n 2 --dist worksteal

.PHONY: serve lab docs test test-slow test-course test-browser lint

serve: .venv/.has-core
	$(BIN)/rdmft serve --port $(PORT) --show

lab: .venv/.has-lab
	$(BIN)/jupyter lab notebooks

test: .venv/.has-dev
	$(PYTEST) --ignore tests/course --ignore tests/browser -m "not slow"

test-slow: .venv/.has-dev
	$(PYTEST) -m slow

test-course: .venv/.has-dev
	$(PYTEST) tests/course

test-browser: .venv/.has-dev
	$(PYTEST) tests/browser

docs: .venv/.has-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --jobs 2 $(SPHINXOPTS) --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# Installed once, so that later starts need no network.
.venv/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.$(if $(filter core,$*),,[$*])'
	@touch $@ .venv/.has-core $(if $(filter dev,$*),.venv/.has-lab)
