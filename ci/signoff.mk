# The steps of `make signoff`. A step that passes leaves its output in build/signoff/STEP.log, and is
# not run again until a source changes. To run some alone: make -f ci/signoff.mk closure soak

OUT := build/signoff
SPINAL := .venv/bin/spinal
WORKERS ?= 2
SHELL := bash
.SHELLFLAGS := -o pipefail -c

SOURCES := $(shell find golden hdl verif flow cli ci -type f -not -path '*/__pycache__/*' -not -path '*.egg-info/*')
PRESETS := fast wide small bsc paper stack deep link link25

logs = $(1:%=$(OUT)/%.log)
# Runs a step's command. The log gets its name only once the command has passed.
step = mkdir -p $(OUT) && { $(1); } | tee $@.part && mv $@.part $@
regress = $(call step,$(SPINAL) regress $(1) --out $(basename $@))

.PHONY: all closure presets random doubt pools link netlists formal soak channels tests mutate
.NOTPARALLEL:

all: closure presets random doubt pools link netlists formal soak channels tests mutate

closure: $(call logs,closure-fast closure-stack closure-deep)
$(OUT)/closure-%.log: $(SOURCES)
	$(call regress,--config $* --seeds 20 --closure $(EFFORT))
# The usual effort for deep is too low for the sequences to try every length.
$(OUT)/closure-deep.log: EFFORT := --blocks 16

presets: $(call logs,$(PRESETS:%=verilator-%) $(PRESETS:%=icarus-%))
$(OUT)/verilator-%.log: $(SOURCES)
	$(call regress,--config $*)
$(OUT)/icarus-%.log: $(SOURCES)
	$(call regress,--config $* --sim icarus --blocks 1)

# 200 configurations, in steps of ten that are named after their first seed.
random: $(call logs,$(addprefix random-any-,$(shell seq 1 10 130)))
random: $(call logs,$(addprefix random-stack-,$(shell seq 131 10 180)))
random: $(call logs,$(addprefix random-icarus-,181 191))
$(OUT)/random-any-%.log: $(SOURCES)
	$(call regress,--random-config --seed $* --seeds 10)
$(OUT)/random-stack-%.log: $(SOURCES)
	$(call regress,--random-config --constraints ci/stack.toml --seed $* --seeds 10)
$(OUT)/random-icarus-%.log: $(SOURCES)
	$(call regress,--random-config --constraints ci/icarus.toml --seed $* --seeds 10 --sim icarus --blocks 1)

# The shortest CRC, with an attempt after every symbol of blocks of 1, 2, 4 and 32 bytes.
doubt: $(call logs,doubt-fast doubt-stack)
$(OUT)/doubt-%.log: $(SOURCES)
	$(call regress,--codecs --config $* --set crc=16 --blocks 64 --test '*almost_nothing' --test '*doubt')

pools: $(call logs,pools-closure pools-verilator pools-icarus)
$(OUT)/pools-closure.log: $(SOURCES)
	$(call regress,--codecs --config ci/pooled.toml --closure --seeds 2)
$(OUT)/pools-%.log: $(SOURCES)
	$(call regress,--codecs --random-config --constraints ci/pools.toml --seeds 20 --sim $* $(EFFORT))
$(OUT)/pools-icarus.log: EFFORT := --blocks 1

link: $(call logs,link-verilator link-groups link-icarus link-random link-figures)
$(OUT)/link-groups.log: $(SOURCES)
	$(call regress,--link --config ci/groups.toml --closure --seeds 2)
$(OUT)/link-verilator.log: $(SOURCES)
	$(call regress,--link --config ci/link.toml --closure --seeds 2)
$(OUT)/link-icarus.log: $(SOURCES)
	$(call regress,--link --config ci/link.toml --set contexts=2 --sim icarus --blocks 1)
$(OUT)/link-random.log: $(SOURCES)
	$(call regress,--link --random-config --constraints ci/links.toml --seeds 10)
$(OUT)/link-figures.log: $(SOURCES)
	$(call step,.venv/bin/python ci/link_tables.py)

netlists: $(call logs,netlist-small netlist-link netlist-fast netlist-stack)
$(OUT)/netlist-small.log: $(SOURCES)
	$(SPINAL) synth --config small --target ice40 --no-route --out build/gates/small
	$(call regress,--rtl build/gates/small/netlist --sim icarus --blocks 1)
$(OUT)/netlist-link.log: $(SOURCES)
	$(SPINAL) synth --config ci/link.toml --target ice40 --no-route --core sender --out build/gates/link
	$(SPINAL) synth --config ci/link.toml --target ice40 --no-route --core receiver --out build/gates/link
	$(call regress,--rtl build/gates/link/netlist --blocks 4)
$(OUT)/netlist-%.log: $(SOURCES)
	$(SPINAL) synth --config $* --target ecp5 --no-route --out build/gates/$*
	$(call regress,--rtl build/gates/$*/netlist)

formal: $(call logs,formal)
$(OUT)/formal.log: $(SOURCES)
	$(call step,$(SPINAL) formal --out $(OUT)/formal)

# 480 mutants of the codecs, and 120 each of the pools and of the link logic with and without groups.
mutate: $(call logs,mutate mutate-pools mutate-link mutate-groups)
$(OUT)/mutate-pools.log: $(SOURCES)
	$(call step,$(SPINAL) mutate --pools --mutants 120 --seeds 1 --seed 11 --goal 97)
$(OUT)/mutate-groups.log: $(SOURCES)
	$(call step,$(SPINAL) mutate --link --config ci/groups.toml --mutants 120 --seeds 1 --goal 97)
$(OUT)/mutate.log: $(SOURCES)
	$(call step,$(SPINAL) mutate --mutants 480 --goal 98)
$(OUT)/mutate-link.log: $(SOURCES)
	$(call step,$(SPINAL) mutate --link --mutants 120 --seeds 4 --goal 98)

# 1,000,000 blocks of a busy link, in steps that are named after their seed.
BUSY_LINK := --blocks 100000 --attempts 1.2 --channel awgn:10,20 --channel rayleigh:15
soak: $(call logs,$(addprefix soak-fast-,1 2 3 4 5 6 7) $(addprefix soak-stack-,1 2 3))
$(OUT)/soak-fast-%.log: $(SOURCES)
	$(call step,$(SPINAL) soak --config fast --seed $* $(BUSY_LINK))
$(OUT)/soak-stack-%.log: $(SOURCES)
	$(call step,$(SPINAL) soak --config stack --seed $* $(BUSY_LINK))

# A soak on every default channel, down to 0 dB, where a block takes many times as long.
channels: $(call logs,channels-fast channels-stack channels-bsc)
$(OUT)/channels-%.log: $(SOURCES)
	$(call step,$(SPINAL) soak --config $* --blocks 100000)
$(OUT)/channels-bsc.log: $(SOURCES)
	$(call step,$(SPINAL) soak --config bsc --blocks 200)

# The tests that are too slow for `make test`, such as those of the seeded faults.
tests: $(call logs,tests)
$(OUT)/tests.log: $(SOURCES)
	$(call step,.venv/bin/pytest -m signoff -n $(WORKERS) --dist worksteal)
