PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: app demo docs test test-slow test-install lint notebooks bench clean

app: $(READY)
	$(BIN)/jufdm app

demo: $(READY)
	$(BIN)/jufdm demo

docs: $(READY)
	$(BIN)/mkdocs build --strict --config-file docs/site/mkdocs.yml

test: $(READY)
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow"

test-slow: $(READY)
	$(BIN)/python -m pytest -n 2 --dist worksteal -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A wheel and a git checkout, each installed and run outside this folder.
test-install: $(READY)
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir "$$scratch" . && \
	$(BIN)/python -m venv "$$scratch/env" && cd "$$scratch" && \
	env/bin/pip install --quiet jufdm-*.whl && env/bin/jufdm demo && \
	env/bin/pip uninstall --quiet --yes jufdm && \
	env/bin/pip install --quiet "git+file://$(subst $() ,%20,$(CURDIR))" && env/bin/jufdm demo && \
	env/bin/jufdm simulate | env/bin/jufdm fit - --radius 1 --out out

notebooks: $(READY)
	$(BIN)/python -m pip install --quiet --editable ".[notebooks]"
	$(BIN)/jupyter lab notebooks

bench: $(READY)
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	for part in speed accuracy intervals half_times groups movies shapes droplets report; do $(BIN)/python -m benchmarks.$$part || exit; done

clean:
	rm -rf $(VENV) .venv-3.13 build dist

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("jufdm needs Python 3.11 or later: name one, as in make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
