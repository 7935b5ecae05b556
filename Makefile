PYTHON ?= python3
BIN := .venv/bin
# What an editable install copies or compiles; Python sources are used in place.
BUILT_FROM := pyproject.toml setup.py package.xml CMakeLists.txt \
	$(wildcard cmake/* msg/* srv/* action/* launch/*.py config/*.* config/*/*)

.PHONY: setup demo lint test

setup: .venv/installed

.venv/installed: $(BUILT_FROM)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --editable '.[ros,mujoco,dask,dev]'
	touch $@

demo: setup
	$(BIN)/contact-sls-demo arms_bucket --plant mujoco

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: lint
	$(BIN)/pytest
