PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALLED = $(VENV)/.installed

.PHONY: demo test lint generated bench clean

demo: $(INSTALLED)
	$(BIN)/rvspec plan specs/repair-shop.yaml
	$(BIN)/rvspec generate specs/repair-shop.yaml

test: $(INSTALLED)
	$(BIN)/pytest -q -n auto

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The files that follow from the family registry. A test fails when they are stale.
generated: $(INSTALLED)
	$(BIN)/rvspec schema > schemas/rvspec.schema.json
	$(BIN)/python -m rvspec.output.manifest_schema > schemas/manifest.schema.json
	$(BIN)/python -m rvspec.api.reference > docs/distributions.md

bench: $(INSTALLED)
	$(BIN)/python benchmarks/families.py
	$(BIN)/python benchmarks/tables.py
	$(BIN)/python benchmarks/cost_range.py
	$(BIN)/python benchmarks/memory.py
	$(BIN)/python benchmarks/validate.py

clean:
	rm -rf $(VENV)

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rvspec needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
