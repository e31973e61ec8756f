# On Windows, run make from Git Bash.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS = Scripts
else
PYTHON ?= python3
SCRIPTS = bin
endif
VENV ?= .venv
BIN = $(VENV)/$(SCRIPTS)
INSTALLED = $(VENV)/.installed
DOCS_INSTALLED = $(VENV)/.docs-installed
LOWEST = build/lowest
WORKERS = auto

.PHONY: demo test test-lowest coverage lint docs generated bench clean

demo: $(INSTALLED)
	$(BIN)/rvspec plan specs/repair-shop.yaml
	$(BIN)/rvspec generate specs/repair-shop.yaml

test: $(INSTALLED)
	$(BIN)/pytest -q --rvspec -n $(WORKERS)

# The tests, with the lowest versions that pyproject.toml allows. Only Python 3.11 has wheels for all of them.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/$(SCRIPTS)/pip install --quiet uv
	$(LOWEST)/$(SCRIPTS)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--extra dask --extra excel --extra remote --extra report --output-file $(LOWEST)/versions.txt pyproject.toml
	$(LOWEST)/$(SCRIPTS)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/versions.txt --editable '.[dev]'
	$(LOWEST)/$(SCRIPTS)/pytest -q --rvspec -n $(WORKERS)

# Which lines and branches of the Python source the tests reach, in every process that they start. Compiled code cannot
# be traced: the Python that writes a kernel is measured, but not which branches the kernel takes, and Numba's kernels
# are left out. The cache of kernels starts empty, so that compiling counts. For a part: make coverage TESTS=tests/spec
coverage: $(INSTALLED)
	rm -rf build/coverage
	RVSPEC_CACHE="$(CURDIR)/build/coverage/kernels" $(BIN)/coverage run -m pytest -q --rvspec -n $(WORKERS) $(TESTS); status=$$?; \
		$(BIN)/coverage combine --quiet && $(BIN)/coverage report && $(BIN)/coverage html && exit $$status

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/ci.yml

# The manual as a site, which needs no network. A broken link or anchor fails, and so does a page that is missing from
# the navigation in docs/site/conf.py. It starts afresh, since Sphinx checks only the pages that it builds again.
docs: $(DOCS_INSTALLED)
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

# The files that follow from the family registry. A test fails when they are stale.
generated: $(INSTALLED)
	$(BIN)/rvspec schema > schemas/rvspec.schema.json
	$(BIN)/python -m rvspec.output.manifest_schema > schemas/manifest.schema.json
	$(BIN)/python -m rvspec.catalogue.reference > docs/distributions.md
	$(BIN)/python tests/pins.py

BENCHMARKS = models families instruction_sets tables algorithms kinds cost_range dependence whole_process \
	memory batch batches validate analysis exactness nested setups hazards text relations estimates intervals

# All of them take over an hour. For one: make bench BENCHMARKS=families
bench: $(INSTALLED)
	-$(BIN)/pip install --quiet mkl_random
	for name in $(BENCHMARKS); do OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/$$name.py || exit; done

clean:
	rm -rf $(VENV) $(LOWEST)

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rvspec needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

$(DOCS_INSTALLED): $(INSTALLED)
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@
