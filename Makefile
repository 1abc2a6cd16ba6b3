# Each target first sets up .venv. It uses a sourced ROS 2 if there is one, and else PyPI's rclpy.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
export ROS_AUTOMATIC_DISCOVERY_RANGE = LOCALHOST

.PHONY: run test test-slow lint chaos schedules search soak bench

run: $(VENV)/ready
	$(BIN)/dalrap run six_generators --until-converged --timeout 120 --out runs/$$(date +%F_%H-%M-%S)

test: lint
	$(BIN)/python -m pytest -q -rs -n 3 -m 'not slow' $(TESTS)

test-slow: $(VENV)/ready-dev
	$(BIN)/python -m pytest -q -rs -n 2 -m slow --ignore test/nodes/test_hosts.py $(TESTS)
	DALRAP_HOSTS=1 $(BIN)/python -m pytest -q -rs test/nodes/test_hosts.py

lint: $(VENV)/ready-dev
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

chaos: $(VENV)/ready-dev
	DALRAP_CHAOS=1000 $(BIN)/python -m pytest -q -n auto test/agent

schedules: $(VENV)/ready-dev
	DALRAP_SCHEDULES=10000 $(BIN)/python -m pytest -q -n auto test/safety/test_schedules.py -k no_fuse_blows

search: $(VENV)/ready-dev
	$(BIN)/python -m test.safety.search

soak: $(VENV)/ready-dev
	$(BIN)/python -m benchmarks.soak

bench: $(VENV)/ready-dev
	$(BIN)/python -m benchmarks $(BENCH)

$(VENV)/ready: setup.py
	if $(PYTHON) -c 'import rclpy' 2>/dev/null && [ -n "$$AMENT_PREFIX_PATH" ]; then \
	  $(PYTHON) -m venv --system-site-packages $(VENV) && $(BIN)/pip install -q -e .; \
	else \
	  $(PYTHON) -m venv $(VENV) && $(BIN)/pip install -q -e '.[all]'; \
	fi
	touch $(VENV)/COLCON_IGNORE $@

$(VENV)/ready-dev: $(VENV)/ready
	$(BIN)/pip install -q -e '.[dev]'
	touch $@
