# Needs only Python 3.11 or later and make. Everything is installed under .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test assure explore mutate fuzz soak ardupilot ardupilot-fence coverage lint bench compiled

demo: .venv/installed
	$(BIN)/gateway demo

# The end-to-end tests mostly wait, so there are more test processes than a small machine has cores.
test: .venv/installed-dev compiled
	$(BIN)/pytest --numprocesses 3 --dist worksteal

# One after another, since the soak keeps real time.
.NOTPARALLEL: assure
assure: explore mutate fuzz soak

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
