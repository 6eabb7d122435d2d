PYTHON ?= python3
BIN := .venv/bin
# `make demo` never replaces a run.
DEMO := runs/demo-$(shell date +%Y%m%d-%H%M%S)

.PHONY: demo test lint test-wheel bench setup

demo: setup
	$(BIN)/python train.py --timesteps 1000000 --out $(DEMO)
	$(BIN)/python eval.py --episodes 300 --policies sbts fdmac-h pcds tree-greedy tree-greedy:samples=16 optimal $(DEMO)

test: lint
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .mypy_path && ln -sfn ../agents .mypy_path/mmwave_agents
	$(BIN)/mypy

test-wheel: setup
	bash tests/check_install.sh wheel

bench: setup .venv-peers/ready
	$(BIN)/python benchmarks/run.py --peers .venv-peers/bin/python

setup: .venv/ready

.venv/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[train,cluster,dev]'
	touch $@

.venv-peers/ready: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --requirement $<
	touch $@
