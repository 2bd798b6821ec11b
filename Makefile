# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Container images often set it. Each of the tests' many processes would then compile the source.
unexport PYTHONDONTWRITEBYTECODE
# These tests reach most libraries, and are quick.
ON_LOWEST := tests/core/test_plain_table.py \
	tests/plugins/test_read_arrays.py tests/plugins/test_read_edf.py \
	tests/dashboard/test_pages.py::test_the_pages_on_shape

.PHONY: demo dashboard test lint docs lowest bench

demo: $(VENV)/base.done
	$(BIN)/atrialab demo
	@echo; echo "To have the atrialab command in this shell:"; echo "  . $(BIN)/activate"

dashboard: $(VENV)/base.done
	$(BIN)/atrialab dashboard

# There is one test process for each core, so more threads would only spin.
test: $(VENV)/dev.done
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
		$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/dev.done
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "Open build/docs/index.html"

# It does not touch $(VENV), so it can run while another target sets that up.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	build/lowest/bin/python .ci/lowest.py > build/lowest.txt
	build/lowest/bin/pip install --quiet --no-compile -c build/lowest.txt -e . pytest playwright psutil hypothesis
	build/lowest/bin/pytest -q -p no:cacheprovider $(ON_LOWEST)

bench: $(VENV)/dev.done
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "atrialab needs Python 3.11 or later. Try: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/base.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	touch $@

$(VENV)/dev.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e '.[dev]'
	touch $@ $(VENV)/base.done
