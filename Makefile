# Every target makes .venv first, with the tested versions of constraints.txt.
PYTHON ?= python3
# On Linux, PyPI's torch is the CUDA build, of several GB. For the CPU build, set this to
# https://download.pytorch.org/whl/cpu
TORCH_INDEX ?=
# Arguments for `dtar run`, such as ARGS="paper --out runs/paper".
ARGS ?=
# Processes for the tests. Each may start a Ray of its own, so more than a few gain little.
PARALLEL ?= --numprocesses auto --maxprocesses 4 --dist loadfile
KILLS ?= 20

BIN := .venv/bin

.PHONY: run install test test-slow test-cluster soak lint bench dist-check

run: install
	@$(BIN)/dtar run $(ARGS)

install: .venv/installed

test: .venv/installed-dev
	$(BIN)/pytest $(PARALLEL) --no-loadscope-reorder

test-slow: .venv/installed-dev
	$(BIN)/pytest $(PARALLEL) -m slow

test-cluster: .venv/installed-dev
	$(BIN)/pytest -m cluster -rs

soak: .venv/installed-dev
	$(BIN)/python -m tests.soak --kills $(KILLS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.routing
	$(BIN)/python -m benchmarks.links
	$(BIN)/python -m benchmarks.partition
	$(BIN)/python -m benchmarks.training

dist-check: .venv/installed-dev
	TORCH_INDEX="$(TORCH_INDEX)" .ci/dist-check

.venv/installed: pyproject.toml constraints.txt
	@echo "Installing DTAR into .venv. The first time takes a few minutes." >&2
	@PYTHON="$(PYTHON)" TORCH_INDEX="$(TORCH_INDEX)" bash cluster/install-venv.sh .venv
	@touch $@

.venv/installed-dev: .venv/installed
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@
