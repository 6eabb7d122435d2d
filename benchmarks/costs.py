"""What schedulers, long runs, large cells and start-up cost."""

import copy
import os
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import gymnasium
import numpy as np
from timing import interleaved, on_cores, rate, ratio

import mmwave_agents
from mmwave_gym import simulate_traffic

ROOT = Path(__file__).parents[1]
FIRST_STEP = "import gymnasium; env = gymnasium.make('mmwave_gym:MmWaveCell-v0'); env.reset(); env.step(1)"


def schedulers(_):
    for name, num_ues in (("optimal", 10), ("tree-greedy", 50), ("pretrained", 10)):
        with on_cores(1):
            ours, pcds = mmwave_agents.evaluate([name, "pcds"], 100, num_ues=num_ues).summary()[:2]
        took = ours["ms_per_schedule"]
        yield f"`{name}` at {num_ues} UEs", f"{took:.1f} ms, {took / pcds['ms_per_schedule']:.1f}× PCDS"


def pieces(_):
    def timed(work, count):
        env = gymnasium.make("mmwave_gym:MmWaveDelivery-v0", num_ues=20, pieces=count).unwrapped
        tasks = [env.reset(seed=seed) and (env.cell, env.content) for seed in range(20)]
        return lambda: 1000 / rate(lambda: [work(env, *task) for task in tasks], len(tasks))

    def episode(env, cell, _):
        obs = env.reset(options={"cell": cell})[0]
        done = False
        while not done:
            obs, _, done, _, _ = env.step(obs["action_mask"][1:].argmax() + 1)

    greedy, pcds = (lambda _, *task, f=f: f(*task) for f in (mmwave_agents.rarest_first, mmwave_agents.pcds))
    works = {
        "greedy": (greedy, 10),
        "pcds": (pcds, 10),
        "greedy 60": (greedy, 60),
        10: (episode, 10),
        60: (episode, 60),
    }
    with on_cores(1):
        ms = interleaved({name: timed(*work) for name, work in works.items()}, 7)
    yield (
        "`rarest_first` as a function, at 20 UEs",
        f"{np.median(ms['greedy']):.1f} ms, {ratio(ms['greedy'], ms['pcds'])} PCDS",
    )
    yield "`rarest_first`, from 10 to 60 pieces", f"{ratio(ms['greedy 60'], ms['greedy'])} the time"
    yield "an episode, from 10 to 60 pieces", f"{ratio(ms[60], ms[10])} the time"


def states(_):
    for name in ("Cell", "Traffic", "Delivery", "Flows"):
        env = gymnasium.make(f"mmwave_gym:MmWave{name}-v0").unwrapped
        env.reset(seed=0), env.step(1)
        works = {"state": lambda env=env: env.set_state(env.get_state()), "copy": lambda env=env: copy.deepcopy(env)}
        speed = interleaved(
            {kind: lambda work=work: rate(lambda: [work() for _ in range(100)], 100) for kind, work in works.items()}, 7
        )
        yield (
            f"`get_state` and `set_state` in MmWave{name}-v0, against `deepcopy`",
            ratio(speed["state"], speed["copy"]),
        )


def horizon(_):
    def run(slots):
        env = gymnasium.make("mmwave_gym:MmWaveTraffic-v0", horizon_slots=slots)
        over = False
        obs, _ = env.reset(seed=0)
        policy = mmwave_agents.make_policy("tree-greedy", env)
        while not over:
            obs, _, _, over, _ = env.step(policy.predict(obs)[0])

    def peak_bytes(slots):
        tracemalloc.start()
        simulate_traffic(mmwave_agents.tree_greedy, 0, horizon_slots=slots)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    speed = interleaved({slots: lambda slots=slots: rate(lambda: run(slots), 1) for slots in (10**5, 10**6)}, 2)
    memory = peak_bytes(10**6) / peak_bytes(10**5)
    yield (
        "traffic, at ten times the horizon",
        f"{ratio(speed[10**5], speed[10**6])} the time, {memory:.1f}× the memory",
    )


def seconds_and_bytes(*arguments):
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], cwd=ROOT, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def start_up(_):
    commands = {"help": ("train.py", "--help"), "step": ("-c", FIRST_STEP), "peer": ("-c", "import gymnasium")}
    took = interleaved({name: lambda line=line: seconds_and_bytes(*line)[0] for name, line in commands.items()}, 7)
    for what, name in (("`--help`", "help"), ("import, make and first step", "step")):
        yield what, f"{np.median(took[name]):.2f} s, {ratio(took[name], took['peer'])} importing Gymnasium"


def largest_cell(_):
    _, peak = seconds_and_bytes(
        "eval.py", "--num-ues", "500", "--episodes", "1", "--policies", "tree-greedy", "pretrained"
    )
    yield "`eval.py` at 500 UEs, with `pretrained`", f"{peak / 1e6:,.0f} MB"
    flags = "--env delivery --num-ues 200 --pieces 64 --episodes 1 --policies rarest-first pretrained"
    yield ("`eval.py` at 200 UEs and 64 pieces", f"{seconds_and_bytes('eval.py', *flags.split())[1] / 1e6:,.0f} MB")
