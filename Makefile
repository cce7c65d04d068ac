PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo test test-slow lint docs benchmark

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[test,lint,docs]"
	touch $@

demo: install
	$(BIN)/randfield simulate --xi 5 --eta 5 --length 200 --D 3.2 --material peridotite \
		--shape 250 100 100 --spacing 2 --out out/demo --force

test: install
	$(BIN)/python -m pytest -q -n 2 --dist loadfile -m "not slow"

test-slow: install
	$(BIN)/python -m pytest -q -n 2 --dist loadfile -m slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/mkdocs build

benchmark: install
	$(BIN)/python -m pip install --quiet --editable ".[benchmark]"
	$(BIN)/randfield benchmark
