PYTHON ?= python3
BIN := .venv/bin
PINS := requirements.lock

# uv compiles no bytecode. If Python may not save any either, each process that a test starts spends
# seconds on compiling Qiskit and SciPy again.
unexport PYTHONDONTWRITEBYTECODE

# $(call install,WHAT) installs WHAT at the pinned versions. uv is much faster than pip, but it does
# not read pip's settings. So pip takes over if those choose an index, or if uv fails.
install = { ! $(BIN)/pip config list | grep -qE '\.(index-url|no-index)=' \
	&& $(BIN)/pip install --quiet --constraint $(PINS) uv \
	&& $(BIN)/uv pip install --quiet --python $(BIN)/python --constraint $(PINS) \
		--build-constraint $(PINS) --only-binary qdk --editable '$(1)'; } \
	|| $(BIN)/pip install --quiet --constraint $(PINS) --only-binary qdk --editable '$(1)'

.PHONY: demo test lint pytest docs lock benchmarks lowest

demo: .venv/runtime
	$(BIN)/qgibbs run tfim:3 --beta 1

test: lint docs pytest

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pytest: .venv/qre
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses=2 --dist=worksteal

docs: .venv/installed
	$(BIN)/sphinx-build -W --keep-going -q docs build/site

# This moves every pin to the newest release. `make lock UPGRADE=` moves only those that must move.
UPGRADE ?= --upgrade
lock: | $(BIN)/uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --group setup $(UPGRADE) --universal \
		--python-version 3.11 --no-annotate --custom-compile-command 'make lock' -o $(PINS)

benchmarks: .venv/installed
	$(call install,.[benchmarks])
	$(BIN)/pytest -m large
	$(BIN)/python benchmarks/run.py

lowest: | $(BIN)/uv
	$(BIN)/python benchmarks/lowest.py

.venv/runtime: pyproject.toml $(PINS) | $(BIN)/pip
	@echo 'Installing qgibbs into .venv'
	@$(call install,.)
	@touch $@

.venv/installed: pyproject.toml $(PINS) | $(BIN)/pip
	@echo 'Installing qgibbs and the tools for developing it into .venv'
	@$(call install,.[dev])
	@touch .venv/runtime $@

# qdk has no wheel for some platforms, such as Linux with a glibc before 2.35. The tests that need it
# are then skipped. A failure leaves no mark, so the next run tries again.
.venv/qre: .venv/installed
	@if { $(call install,.[qre]); } 2> $@.log; then touch $@; else \
		echo 'qdk could not be installed, so the tests that need it are skipped; see $@.log'; fi

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint $(PINS) uv

$(BIN)/pip:
	$(PYTHON) -m venv .venv
