# make plan                       plans the synthetic sample in data/
# make plan CALLS="exports/*.csv" plans your own calls; also CONFIG, WEEK, WEEKS, PREVIOUS, BASE,
#                                 STAFF, ROTA, CURRENT and OUT, which are the options of planner plan
# make test | lint | bench        bench takes DATA=folder for the figures on real data
PYTHON = python3
VENV = .venv
BIN = $(VENV)/bin

CALLS =
CONFIG = $(if $(CALLS),,data/planner.toml)
STAFF = $(if $(CALLS),,data/staff.csv)
CURRENT = $(if $(CALLS),,data/current.csv)
WEEK =
WEEKS =
PREVIOUS =
BASE =
ROTA =
OUT = plan
DATA =

option = $(if $(2),--$(1) "$(2)")
OPTIONS = $(call option,config,$(CONFIG)) $(call option,week,$(WEEK)) \
	$(call option,previous,$(PREVIOUS)) $(call option,staff,$(STAFF)) \
	$(call option,weeks,$(WEEKS)) $(call option,base,$(BASE)) $(call option,rota,$(ROTA)) \
	$(call option,current,$(CURRENT)) $(call option,out,$(OUT))

.PHONY: plan test lint bench
.PRECIOUS: $(VENV)/has-%

# CALLS is first tried as one path or pattern, which may hold spaces, and then as several.
plan: $(VENV)/has-planner
	@calls="$(or $(CALLS),data/calls.csv.gz)"; IFS=; set -- $$calls; unset IFS; \
	test -e "$$1" || set -- $$calls; \
	$(BIN)/planner plan "$$@" $(OPTIONS)

test: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n auto --dist worksteal

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks $(if $(DATA),"$(DATA)")

$(VENV)/has-planner: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "The planner needs Python 3.11 or later. Try: make PYTHON=python3.12" >&2; exit 2; }
	@echo "Setting up $(VENV). This takes a minute or two, once." >&2
	@$(PYTHON) -m venv $(VENV)
	@$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/has-%: $(VENV)/has-planner
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
