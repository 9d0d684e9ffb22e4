PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
STAGE ?= build/stage

.PHONY: demo test lint docs benchmark

demo: $(VENV)/.product
	$(BIN)/python examples/demo.py

test: $(VENV)/.tools
	$(BIN)/python -m pytest -n auto

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	# mypy and the import check need library/ and solvers/ where they are installed.
	rm -rf $(STAGE)/eqmodels && mkdir -p $(STAGE)
	cp -Rp eqmodels pyproject.toml $(STAGE) && cp -Rp library solvers $(STAGE)/eqmodels
	cd $(STAGE) && $(BIN)/mypy -p eqmodels && $(BIN)/lint-imports

docs: $(VENV)/.product
	$(BIN)/python -m pip install --quiet -e ".[docs]"
	# The notebooks' kernel is the first `python` on the path.
	PATH="$(BIN):$$PATH" $(BIN)/python -m sphinx -a -c docs/site -d build/doctrees . build/site

benchmark: $(VENV)/.product
	$(BIN)/python -m pip install --quiet -e ".[benchmark]"
	$(BIN)/python -m benchmarks $(ARGS)

$(VENV)/.product: pyproject.toml setup.py
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.tools: $(VENV)/.product
	$(BIN)/python -m pip install --quiet -e ".[test,lint]"
	touch $@
