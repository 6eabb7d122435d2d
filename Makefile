PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable
# `make demo` never replaces a run.
DEMO := runs/demo-$(shell date +%Y%m%d-%H%M%S)

.PHONY: demo test lint test-bounds test-manual test-sionna test-wheel docs bench setup

# The paper's problem is solved beside the training, so that the two compile at once.
demo: .venv/has-train
	@echo "Training on flows. The first time, this also compiles for a minute or two."
	@paper=$$(mktemp); trap 'rm -f $$paper' EXIT; \
	$(BIN)/python eval.py --episodes 100 --policies sbts fdmac-h pcds optimal >$$paper 2>&1 & solving=$$!; \
	$(BIN)/python train.py --env flows --timesteps 300000 --validations 3 --validation-episodes 50 --out $(DEMO) && \
	$(BIN)/python eval.py --env flows --episodes 20 --policies pcds tuned-greedy yours=$(DEMO) --plot $(DEMO)/flows.png; \
	trained=$$?; wait $$solving; solved=$$?; \
	printf "\nThe paper's problem, which is to bring one content to every UE:\n"; cat $$paper; \
	test $$trained$$solved = 00
	@echo "The comparison on flows is drawn in $(DEMO)/flows.png"

test: lint
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal

lint: setup .mypy_path/mmwave_agents
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-bounds: setup
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q tests/world/core tests/world/envs/test_delivery_env.py tests/world/engine/test_vector_env.py \
		tests/world/envs/test_flows_env.py tests/agents/policies/test_flow_policies.py \
		tests/world/envs/test_xr_env.py tests/agents/schedulers/xr tests/agents/learning/test_rooms.py \
		tests/agents/schedulers/flows/test_most_load.py

test-manual: setup
	MMWAVE_GYM_TEST_MANUAL=1 $(BIN)/pytest -q --numprocesses 2 --dist worksteal tests/test_commands_of_the_manual.py

test-sionna: .venv/has-sionna
	MMWAVE_GYM_TEST_SIONNA=1 $(BIN)/pytest -q tests/world/cells/scenarios/test_ray_tracing.py tests/world/xr/test_screens.py

test-wheel: setup
	bash tests/check_install.sh wheel

docs: .venv/has-docs
	$(BIN)/mkdocs build --strict

bench: setup .venv-peers/ready
	$(BIN)/python benchmarks/run.py --peers .venv-peers/bin/python

setup: .venv/has-dev

# Tools that read the source without importing it need the package under its installed name.
.mypy_path/mmwave_agents:
	mkdir -p $(@D) && ln -sfn ../agents $@

.venv/has-train .venv/has-docs: .venv/has-%: pyproject.toml constraints.txt | .venv/made
	$(INSTALL) '.[$*]'
	touch $@

.venv/has-dev: pyproject.toml constraints.txt | .venv/made
	$(INSTALL) '.[train,cluster,multiagent,dev]'
	touch $@

.venv/has-sionna: .venv/has-dev
	$(INSTALL) '.[sionna,evidence]'
	touch $@

.venv-peers/ready: benchmarks/peers.txt | .venv-peers/made
	.venv-peers/bin/pip install --quiet --requirement $<
	touch $@

# A folder without this mark is what a failed set-up left, perhaps with another Python, so it is cleared.
.venv/made .venv-peers/made:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("mmwave-gym needs Python 3.11 or later, and $(PYTHON) is %d.%d. Name a newer one, as in: make demo PYTHON=python3.11" % sys.version_info[:2])'
	$(PYTHON) -m venv --clear $(@D)
	touch $@
