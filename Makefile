# Needs only Python 3.11 or later and make. Everything is installed under .venv, and ROS under .ros.
PYTHON ?= python3
DISTRO ?= jazzy
BIN := .venv/bin

.PHONY: demo test test-long assure explore mutate fuzz soak ardupilot ardupilot-fence ros ros-jazzy ros-kilted coverage lint bench compiled

demo: .venv/installed
	$(BIN)/gateway demo

# The end-to-end tests mostly wait, so there are more test processes than a small machine has cores.
test: .venv/installed-dev compiled
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m "not long"

test-long: .venv/installed-dev compiled
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m long

# One after another, since the soak keeps real time.
.NOTPARALLEL: assure
assure: test-long explore mutate fuzz soak

explore: .venv/installed-dev compiled
	$(BIN)/python -m tests.assurance

mutate: .venv/installed-dev compiled
	$(BIN)/python -m tests.assurance.mutation $(ONLY)

fuzz: .venv/installed-assure compiled
	$(BIN)/python -m tests.assurance.fuzzing $(ONLY)

soak: .venv/installed-dev compiled
	$(BIN)/python -m tests.assurance.soak

# ArduPilot's simulator listens on every address, so it gets a network of its own with just loopback.
ardupilot: .venv/installed-dev compiled
	unshare --map-root-user --net sh -c 'ip link set lo up && $(BIN)/pytest --numprocesses 3 tests/ardupilot $(ONLY)'

ardupilot-fence: .venv/installed-dev compiled
	unshare --map-root-user --net sh -c 'ip link set lo up && $(BIN)/python -m tests.ardupilot.fence_runs'

# DISTRO is jazzy or kilted. Each test makes a network of its own, and sources ROS only in there.
ros: .venv/installed-dev compiled ros-$(DISTRO)
	GATEWAY_TEST_ROS=$(DISTRO) $(BIN)/pytest tests/ros $(ONLY)

ros-jazzy ros-kilted: ros-%: .ros/%/installed

coverage: .venv/installed-dev
	$(BIN)/pytest --quiet tests/gateway/control tests/plugins/interlocks --cov

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-bench compiled
	$(BIN)/python -m tests.benchmarks $(ONLY)

# As an installed package would be. Without it, each of many processes might compile it anew.
compiled: | $(BIN)/pip
	$(BIN)/python -m compileall -q gateway plugins

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@

# A prefix, as /opt/ros/jazzy is. With --target, pip would lose the files that packages share.
.ros/%/installed: tests/ros/%.txt | $(BIN)/pip
	rm -rf $(@D)
	$(BIN)/pip install --quiet --prefer-binary --ignore-installed --no-warn-conflicts \
		--no-warn-script-location --prefix $(@D) --requirement $<
	touch $@
