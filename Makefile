# Each target first sets up .venv with all that it needs.
PYTHON ?= python3
BIN := .venv/bin
DEMO := store=eegplat-store study=demo

.PHONY: demo test test-slow lint docs bench calibration results

demo: .venv/installed
	$(BIN)/eegplat run -m features=spectrum,hjorth classifier=logistic,svm $(DEMO)
	@echo "(eegplat is $(BIN)/eegplat; \`source $(BIN)/activate\` puts it on your PATH.)"

test: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open site/index.html in a browser. \`$(BIN)/mkdocs serve\` also gives a search box."

bench: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks.speed $(ONLY)

calibration: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks.calibration $(ONLY)

results: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks.results $(ONLY)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@ .venv/installed

# The pin comes first, because a bare `torch` may fetch a newer CUDA build of several GB.
.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet torch==2.13.0
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed .venv/installed-docs
