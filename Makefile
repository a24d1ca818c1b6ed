# Every target sets up what it needs. `make help` lists them.

# What another project left in the shell must not steer the recipes, which all run in our own .venv.
from_shell = $(foreach name,$(1),$(if $(findstring environment,$(origin $(name))),$(name)))
$(foreach name,$(call from_shell,EXTRAS CONFIG TARGET WORKERS STEPS SCALE PYTHON),\
	$(warning ignoring $(name) in the environment; to set it, write: make $(name)=VALUE))
STRAY := PYTHON% PYTEST_% HYPOTHESIS_% MYPY% RUFF_% COVERAGE% COCOTB_% NUMBA_% DASK_% MPLBACKEND
NEEDED := PYTHONDONTWRITEBYTECODE %_CACHE_DIR
$(foreach name,$(call from_shell,EXTRAS CONFIG TARGET WORKERS STEPS SCALE \
	$(filter-out $(NEEDED),$(filter $(STRAY),$(.VARIABLES)))),$(eval unexport $(name)))

# Set these on the command line, as in `make regress CONFIG=small`.
EXTRAS = verif,sweep,sigmf
CONFIG = fast
TARGET = ecp5
WORKERS = 2
STEPS =
SCALE = 1
PYTHON =

BIN := .venv/bin
SPINAL := $(BIN)/spinal
QUICK := golden/tests/code golden/tests/codec golden/tests/protocol hdl/tests/blocks \
	hdl/tests/encoder hdl/tests/decoder verif/tests/model
SETUP := $(MAKE) --no-print-directory setup

.PHONY: help setup regress lint quick test synth signoff netlist hardware goodput link rates theory speed check-install check-export clean
.NOTPARALLEL:

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-14s %s\n", $$1, $$2 }' Makefile

setup: ## make .venv/bin/spinal, with the extras in EXTRAS and their system packages
	@ci/setup.sh "$(EXTRAS)"

regress: ## export CONFIG and regress its four cores on Verilator
	@$(SETUP) EXTRAS=verif
	$(SPINAL) regress --config "$(CONFIG)"

lint: ## ruff, mypy and the import rules
	@$(SETUP) EXTRAS=all,dev
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

quick: lint ## lint, the tests that matter most, and a regression of a small design
	$(BIN)/pytest -n $(WORKERS) --dist worksteal -q $(QUICK)
	$(SPINAL) regress --config ci/link.toml --blocks 4 --out build/quick

test: lint ## lint, then every test, on both simulators
	$(BIN)/pytest -n $(WORKERS) --dist worksteal --durations=5

synth: ## area and timing of CONFIG on TARGET
	@$(SETUP) EXTRAS=verif,synth
	$(SPINAL) synth --config "$(CONFIG)" --target "$(TARGET)"

signoff: ## run STEPS, or all, with SCALE times the counts, and write docs/signoff.md's table
	@$(SETUP) EXTRAS=all,dev
	$(BIN)/python ci/sign_off.py --scale $(SCALE) --workers $(WORKERS) $(STEPS)

netlist: ## the step of the sign-off that regresses netlists
	@$(MAKE) --no-print-directory signoff STEPS=netlists

hardware: ## the tables of docs/hardware.md
	@$(SETUP) EXTRAS=verif,synth
	$(BIN)/python ci/hardware_tables.py

goodput: ## docs/goodput.csv and its plot, with the clock rates of docs/hardware.md
	@$(SETUP) EXTRAS=verif,sweep
	$(BIN)/python ci/goodput_plot.py measure
	$(BIN)/python ci/goodput_plot.py draw

link: ## the link cores' tables in docs/link.md
	@$(SETUP) EXTRAS=verif
	$(BIN)/python ci/link_tables.py

rates: ## the rate tables of docs/performance.md, and docs/rate.png
	@$(SETUP) EXTRAS=sweep
	$(BIN)/python ci/rate_tables.py

theory: ## the tables of docs/theory.md
	@$(SETUP) EXTRAS=sweep
	$(BIN)/python ci/theory_tables.py

speed: ## the tables of docs/speed.md; run it on an idle machine
	@$(SETUP) EXTRAS=all
	$(BIN)/python ci/compare_speed.py
	$(BIN)/python ci/scaling.py
	$(BIN)/python ci/symbol_files.py

check-install: ## install a wheel, a git checkout and the lowest versions allowed, and run each
	@$(SETUP) EXTRAS=all,dev
	ci/check_install.sh

check-export: ## compare the exports of every supported Python on the path
	@$(SETUP) EXTRAS=sigmf
	ci/check_install.sh pythons

clean: ## remove build/ and the tools' caches, but not .venv
	rm -rf build dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
