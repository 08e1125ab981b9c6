PYTHON ?= python3
BIN := .venv/bin
SETUP := .venv/installed
# The markers of the tests that `make test-slow` runs.
SLOW ?= slow

.PHONY: demo test test-slow lint

demo: $(SETUP)
	$(BIN)/mbsd build --code paper-200 --k 256 --name demo
	$(BIN)/mbsd verify build/demo --frames 20
	@echo
	@echo "Verilog:    build/demo/demo.v"
	@echo "Datasheet:  build/demo/datasheet.md"
	@echo "Next:       . $(BIN)/activate && mbsd --help"

test: $(SETUP)
	$(BIN)/pytest -n auto --dist worksteal -m "not slow"

# Real bitstreams and routes, the other FPGA families, and the installed wheel.
test-slow: $(SETUP)
	$(BIN)/pytest -n auto --dist worksteal -m "$(SLOW)"

lint: $(SETUP)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(SETUP): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
