PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
PYTEST := $(BIN)/python -m pytest -n 2 --dist worksteal
# Another Python brings other versions of JAX, NumPy and the readers. These tests lean on them.
ON_EVERY_PYTHON := tests/jufdm tests/release/test_help.py tests/release/test_promises.py \
	$(patsubst %,tests/fitting/test_%.py,accuracy precision own_models tables native_files pandas) \
	$(patsubst %,tests/fitting/test_%.py,inference mass_action sbml) \
	tests/fitting/test_movie_files.py \
	tests/fitting/test_shapes.py::test_the_result_keeps_its_keys_and_shows_itself \
	tests/fitting/test_droplet_movies.py::test_the_result_shows_itself

# Or each of the many processes that the tests start would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: app demo docs test test-versions test-slow test-install test-wheels lint notebooks bench clean

app: $(READY)
	$(BIN)/jufdm app

demo: $(READY)
	$(BIN)/jufdm demo

docs: $(READY)
	$(BIN)/mkdocs build --strict --config-file docs/site/mkdocs.yml

test: $(READY)
	$(PYTEST) -m "not slow"

test-versions: $(READY)
	$(PYTEST) -m "not slow" $(ON_EVERY_PYTHON)

test-slow: $(READY)
	$(PYTEST) -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The install with the page must need no compiler, on any Python and system that JAX supports.
test-wheels: $(READY)
	for python in 3.11 3.12 3.13 3.14; do \
	for system in x86_64-manylinux_2_28 x86_64-pc-windows-msvc aarch64-apple-darwin; do \
	MACOSX_DEPLOYMENT_TARGET=14.0 $(BIN)/uv pip compile --quiet --system-certs --extra app --only-binary :all: \
	--python-version $$python --python-platform $$system pyproject.toml >/dev/null || exit; done; done

# A wheel and a git checkout, each installed and run outside this folder.
test-install:
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(PYTHON) -m venv "$$scratch/env" && \
	"$$scratch/env/bin/pip" wheel --quiet --no-deps --wheel-dir "$$scratch" . && cd "$$scratch" && \
	env/bin/pip install --quiet --no-compile jufdm-*.whl && env/bin/jufdm demo && \
	env/bin/pip uninstall --quiet --yes jufdm && \
	env/bin/pip install --quiet "git+file://$(subst $() ,%20,$(CURDIR))" && env/bin/jufdm demo && \
	env/bin/jufdm simulate | env/bin/jufdm fit - --radius 1 --out out

notebooks: $(READY)
	$(BIN)/python -m pip install --quiet --editable ".[notebooks]"
	$(BIN)/jupyter lab notebooks

bench: $(READY)
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	for part in waits speed solver patterns accuracy intervals half_times shape_table readings groups movies shapes networks sbml_suite reaction_speed inference droplets confocal all_movies invariance real_movies judging report; do $(BIN)/python -m benchmarks.$$part || exit; done

clean:
	rm -rf $(VENV) .venv-3.13 build dist

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("jufdm needs Python 3.11 or later: name one, as in make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	@# On every core, where pip would use one. Some packages ship files that are not meant to compile.
	@$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' $(VENV)/lib jufdm fitting || true
	touch $@
