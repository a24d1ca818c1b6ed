# Every target sets up what it needs. `make help` lists them.

EXTRAS ?= verif,sweep,sigmf
CONFIG ?= fast
TARGET ?= ecp5
WORKERS ?= 2

BIN := .venv/bin
SPINAL := $(BIN)/spinal
SETUP := $(MAKE) --no-print-directory setup

.PHONY: help setup regress lint test synth signoff clean
.NOTPARALLEL:

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-14s %s\n", $$1, $$2 }' Makefile

setup: ## make .venv/bin/spinal, with the extras in EXTRAS and their system packages
	@ci/setup.sh "$(EXTRAS)"

regress: ## export CONFIG and regress it on Verilator
	@$(SETUP) EXTRAS=verif
	$(SPINAL) regress --config "$(CONFIG)"

lint: ## ruff, mypy and the import rules
	@$(SETUP) EXTRAS=all,dev
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint ## lint, then every test, on both simulators
	$(BIN)/pytest -n $(WORKERS) --dist worksteal

synth: ## area and timing of CONFIG on TARGET
	@$(SETUP) EXTRAS=verif,synth
	$(SPINAL) synth --config "$(CONFIG)" --target "$(TARGET)"

signoff: ## coverage, random configurations, proofs, mutants and a soak
	@$(SETUP) EXTRAS=all
	$(SPINAL) regress --seeds 20
	$(SPINAL) formal
	$(SPINAL) mutate
	$(SPINAL) soak --blocks 100000

clean: ## remove build/ and the tools' caches, but not .venv
	rm -rf build dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
