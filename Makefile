PYTHON ?= python3
BIN := .venv/bin
# What an editable install copies or compiles; Python sources are used in place.
BUILT_FROM := pyproject.toml setup.py package.xml CMakeLists.txt \
	$(wildcard cmake/* msg/* srv/* action/* launch/*.py config/*.* config/*/*)

.PHONY: setup demo lint test compiled test-core test-ros

setup: .venv/installed

.venv/installed: $(BUILT_FROM)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --editable '.[ros,mujoco,bags,dask,dev]'
	touch $@

demo: setup
	$(BIN)/contact-sls-demo arms_bucket --plant mujoco

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The two halves run side by side, and share the plans that they solve. The nodes keep time, so the
# other half gives way to them. Idle BLAS threads would only spin.
test: setup
	plans=$$(mktemp -d) && trap 'rm -r $$plans' EXIT && TEST_PLANS=$$plans OPENBLAS_NUM_THREADS=1 \
		$(MAKE) --jobs=2 --keep-going --output-sync lint test-ros test-core

test-core: compiled
	nice -n 19 $(BIN)/pytest -p no:cacheprovider --ignore=test/ros

test-ros: compiled
	$(BIN)/pytest test/ros

# The tests start hundreds of processes, which need not each compile the sources.
compiled: setup
	$(BIN)/python -m compileall -q contact_sls_core contact_sls_ros
	$(BIN)/python -c "from contact_sls_core.planners.compilation import warm_up; warm_up()"
