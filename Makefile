# Each target sets up what it needs in .venv. To choose the interpreter: make PYTHON=python3.12

VENV := .venv
ifeq ($(OS),Windows_NT)
BIN := $(VENV)/Scripts
else
BIN := $(VENV)/bin
endif
PYTHON ?= python3 python python3.14 python3.13 python3.12 python3.11
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: setup demo test lint docs bench study
# Two pips must not write to one environment at once.
.NOTPARALLEL:

setup: $(VENV)/.with-glpk

demo: setup
	$(BIN)/uflsc compare data/demo.dat --config data/demo.toml --rounding xu-zhang --rounding two-scale

test: $(VENV)/.with-test
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m pytest --numprocesses auto --dist worksteal

# make bench PUBLIC=folder BENCH="exact lp --baseline-limit 300"
# Beside a checkout of an earlier release: make bench BENCH="shapes kept --release folder"
# All sections together take hours. BENCH=--help lists them.
bench: $(VENV)/.with-bench
	$(BIN)/python -m benchmarks $(BENCH) $(if $(PUBLIC),--public "$(PUBLIC)")

# Writes docs/study.md. With public instances: make study PUBLIC=folder
study: $(VENV)/.with-bench
	$(BIN)/python -m benchmarks.study $(if $(PUBLIC),--public "$(PUBLIC)")

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the manual into site/. A broken link or anchor is an error.
docs: $(VENV)/.with-docs
	$(BIN)/python -m mkdocs build --strict

$(VENV)/.created:
	@for python in $(PYTHON); do \
	  if "$$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then \
	    echo "$$python -m venv $(VENV)"; \
	    "$$python" -m venv $(VENV) && exit 0; \
	    echo "Could not make $(VENV). On Debian or Ubuntu, install python3-venv." >&2; \
	    exit 1; \
	  fi; \
	done; \
	echo "Python 3.11 or later is needed, and none was found (tried: $(PYTHON))." >&2; \
	echo "Install one, or name yours: make PYTHON=/path/to/python" >&2; \
	exit 1
	@touch $@

$(VENV)/.with-glpk: $(VENV)/.created setup.cfg
	$(INSTALL) ".[glpk,roads]"
	@touch $@

$(VENV)/.with-test: $(VENV)/.with-glpk
	$(INSTALL) ".[test]"
	@for solver in scip gurobi cplex xpress; do \
	  $(INSTALL) ".[$$solver]" --only-binary pyscipopt,gurobipy,cplex,xpress,xpresslibs \
	    || echo "No $$solver for this machine: its tests skip."; \
	done
	@touch $@

$(VENV)/.with-lint: $(VENV)/.with-glpk
	$(INSTALL) ".[lint]"
	@touch $@

$(VENV)/.with-docs: $(VENV)/.with-glpk
	$(INSTALL) ".[docs]"
	@touch $@

$(VENV)/.with-bench: $(VENV)/.with-glpk
	$(INSTALL) ".[bench]"
	@touch $@
