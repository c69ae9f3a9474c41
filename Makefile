# Every target sets up what it needs in .venv, so a fresh clone needs only Python 3.11.

PYTHON ?= python3
BIN := .venv/bin
PORTS := rp2 esp32
SETUP := .venv/.installed
ROUGH := --rough --seed 1
PYTEST := $(BIN)/pytest -q -n auto

# For `make quick`: broad files, without their few long tests.
QUICK := $(addprefix tests/firmware/test_,sequencing.py trips.py cut.py retry.py suspects.py journal.py) \
	tests/micropython/test_firmware.py \
	$(addprefix tests/release/test_,calls.py stored.py recordings.py)
NOT_QUICK := test_suspects.py::test_on_boards_from_new \
	test_trips.py::test_with_diagnose_deleted_every \
	test_trips.py::test_heat_or_unplugging \
	test_journal.py::test_an_idle_board

.PHONY: help demo quick test lint format rough sweep grounds naming faint replays soak mutate bench docs test-browser test-spice test-emulator clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-14s %s\n", $$1, $$2}' Makefile

demo: $(SETUP) ## Simulate a rough panel that loses a string; writes build/demo.png
	@mkdir -p build
	@echo "A simulated panel of six LED strings starts and dims. Then string 3 breaks."
	@echo
	@$(BIN)/backlight sim bd9470a-pico tests/scenarios/open-string.txt $(ROUGH) --plot build/demo.png
	@echo "The picture of this run is in build/demo.png."

quick: $(SETUP) ## The firmware's main tests, in about a minute
	$(PYTEST) $(QUICK) $(addprefix --deselect tests/firmware/,$(NOT_QUICK))

test: lint ## Run every check that needs no MicroPython image
	$(PYTEST)

lint: $(SETUP) ## black, ruff and mypy
	$(BIN)/black --check --quiet .
	$(BIN)/ruff check --quiet .
	$(BIN)/mypy
	$(call check_firmware,rp2,esp32)
	$(call check_firmware,esp32,rp2)

format: $(SETUP) ## Apply black and ruff's fixes
	$(BIN)/ruff check --quiet --fix-only .
	$(BIN)/black --quiet .

rough: $(SETUP) ## 2,400 random tours of rough but healthy boards
	$(BIN)/python tests/rough.py

sweep: $(SETUP) ## Every fault on every board, corner, level and seed
	$(BIN)/python tests/sweep.py

grounds: $(SETUP) ## Whether a grounded string locks, at any frequency, level and moment
	$(BIN)/python tests/grounds.py

naming: $(SETUP) ## How well faults are named on rough boards from `new`
	$(BIN)/python tests/naming.py

faint: $(SETUP) ## How often one shorted LED in 40, and brief faults, are found
	$(BIN)/python tests/faint.py

replays: $(SETUP) ## Whether recordings and the log replay to the board's verdicts
	$(BIN)/python tests/replays.py

soak: $(SETUP) ## The state machine, for over 100,000 steps
	SOAK_RUNS=400 $(PYTEST) -rP tests/firmware/test_anything.py

mutate: $(SETUP) ## Mutate the safety logic, and list what the tests miss
	$(BIN)/python tests/mutate.py

bench: $(SETUP) ## Each figure beside its baseline; UF2=path adds the RP2040's
	UF2="$(UF2)" PYTHONPATH=tests $(BIN)/python -m bench

docs: $(SETUP) ## Remake the fault tables and the pictures
	$(BIN)/python tests/docs/fault_tables.py
	$(BIN)/backlight sim bd9470a-pico tests/scenarios/open-string.txt $(ROUGH) --plot docs/demo.png
	$(BIN)/backlight sim bd9470a-tv tests/scenarios/scanning.txt --plot docs/scanning.png

test-browser: $(SETUP) ## Open the job report in Chromium, which `make test` does only if it is there
	@command -v chromium >/dev/null || test -n "$(CHROMIUM)" || \
		{ echo "Install Chromium, or set CHROMIUM to its path. On Debian: apt-get install chromium" >&2; exit 2; }
	$(BIN)/pytest -q tests/host/device/test_report_browser.py

test-spice: $(SETUP) ## Compare the power stage with a switching model in ngspice
	@command -v ngspice >/dev/null || \
		{ echo "ngspice is not installed. On Debian: apt-get install ngspice" >&2; exit 2; }
	$(BIN)/pytest -q -s tests/spice/compare_power_stage.py

test-emulator: $(SETUP) ## Run the built firmware on an emulated RP2040; needs UF2=path
	@test -f "$(UF2)" || \
		{ echo "Set UF2=path to an RPI_PICO image from micropython.org" >&2; exit 2; }
	UF2="$(UF2)" $(PYTEST) --dist loadfile tests/emulator

clean: ## Remove everything that make created
	rm -rf .venv .stubs build .mypy_cache .ruff_cache .pytest_cache .hypothesis

# The firmware against one port's stubs, leaving out the other port's module.
check_firmware = MYPYPATH=.stubs/$(1) $(BIN)/mypy --config-file firmware-mypy.ini \
	--custom-typeshed-dir .stubs/$(1) --cache-dir .mypy_cache/$(1) \
	--exclude '(ports|setup)/$(2)\.py' firmware

$(SETUP): requirements-dev.txt pyproject.toml
	@echo "Installing the tools in .venv. This takes a minute or two, once."
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	@$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	@rm -rf .stubs
	@for port in $(PORTS); do \
		$(BIN)/pip install --quiet --disable-pip-version-check --target .stubs/$$port \
			$$(grep -o "^micropython-$$port-stubs==[^;]*" requirements-dev.txt) || exit; \
	done
	@touch $@
