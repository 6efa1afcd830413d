# Each target sets up what it needs: system libraries, a virtual environment and the pinned dependencies.

PYTHON ?= python3
BIN := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
VENV := .venv/$(BIN)
# Three keep two cores busy, since many tests wait for a process, a disk or a browser.
WORKERS ?= 3
PYTEST := $(VENV)/python -m pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-slow lint test-wheel test-cluster bench bench-service bench-doubts bench-statistics reference translations pins pango

demo: .venv/installed pango
	$(VENV)/railattest demo

test: .venv/installed pango
	@.ci/system-packages tests
	POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1 $(PYTEST) -m "not slow"

test-slow: .venv/installed pango
	@.ci/system-packages tests
	POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1 $(PYTEST) -m slow

lint: .venv/installed
	$(VENV)/ruff check .
	$(VENV)/ruff format --check .
	$(VENV)/mypy
	$(VENV)/lint-imports

test-wheel: .venv/installed pango
	.ci/wheel

test-cluster: .venv-cluster/installed pango
	@.ci/system-packages cluster
	.venv-cluster/$(BIN)/python -m pytest tests/cluster

# In an environment like a user's: pandera imports the test tools where it finds them.
# The libraries of the yardsticks have their bytecode, as an installed wheel has. Edited sources may lack it.
bench: .venv-plain/installed pango
	.venv-plain/$(BIN)/python -m compileall -q pipeline checks
	.venv-plain/$(BIN)/python -m benchmarks.pipeline $(ARGS)

bench-service: .venv-plain/installed pango
	.venv-plain/$(BIN)/python -m benchmarks.service $(ARGS)

bench-doubts: .venv/installed
	$(VENV)/python -m benchmarks.doubts

bench-statistics: .venv-bench/installed
	.venv-bench/$(BIN)/python -m benchmarks.statistics.against_surpyval
	.venv-bench/$(BIN)/python -m benchmarks.statistics.simulate

reference: .venv/installed
	$(VENV)/python -m tests.manual.reference

translations: .venv/installed
	$(VENV)/python -m tests.translations.extract

pins: .venv/installed
	$(VENV)/uv pip compile --quiet --universal --all-extras --python-version 3.11 --no-header --no-annotate \
		pyproject.toml -o constraints.txt

pango:
	@.ci/system-packages pango

.venv/installed: EXTRAS = [dev]
.venv-cluster/installed: EXTRAS = [dev,cluster]
.venv-bench/installed: EXTRAS = [bench]
%/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Needs Python 3.11 or later: make PYTHON=python3.11")'
	@test -x $*/$(BIN)/pip || $(PYTHON) -m venv $* || { .ci/system-packages venv && $(PYTHON) -m venv $*; }
	$*/$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt uv
	$*/$(BIN)/uv pip install --quiet --compile-bytecode --python $* -c constraints.txt -e '.$(EXTRAS)' \
		|| $*/$(BIN)/python -m pip install --quiet -c constraints.txt -e '.$(EXTRAS)'
	$*/$(BIN)/python -m compileall -q pipeline checks
	@touch $@
