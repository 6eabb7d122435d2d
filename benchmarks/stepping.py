"""Steps a second, resets included, replaying recorded legal actions."""

import contextlib
import os
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import gymnasium
import numpy as np
from timing import interleaved, on_cores, rate, ratio

OURS = "mmwave_gym:MmWaveCell-v0"
CARTPOLE = "CartPole-v1"
DELIVERY = "mmwave_gym:MmWaveDelivery-v0"
NUM_ENVS = 1024
RELEASE = "e5d9bbb"  # version 0.1.0
ROOMS = {
    "10 people": {"room": {"blockers": 10}},
    "shadowing and 802.11ad": {"radio": {"path_loss": "indoor-los", "rate_model": "802.11ad"}},
    "clusters": {"room": {"layout": "clustered"}},
}


def random_actions(obs, rng):
    if isinstance(obs, dict):
        return (rng.random(obs["action_mask"].shape) * obs["action_mask"]).argmax(axis=-1)
    return rng.integers(2, size=obs.shape[:-1])


def single(name, steps=20_000, bare=False, **arguments):
    env = gymnasium.make(name, **arguments)
    rng = np.random.default_rng(0)
    actions = []
    env = env.unwrapped if bare else env
    obs, _ = env.reset(seed=0)
    for _ in range(steps):
        actions.append(int(random_actions(obs, rng)))
        obs, _, terminated, truncated, info = env.step(actions[-1])
        assert not info.get("invalid_action")
        obs = env.reset()[0] if terminated or truncated else obs

    def replay():
        env.reset(seed=0)
        for action in actions:
            _obs, _reward, terminated, truncated, _info = env.step(action)
            if terminated or truncated:
                env.reset()

    return lambda: rate(replay, steps)


def vector(name, steps=400, **arguments):
    envs = gymnasium.make_vec(name, NUM_ENVS, **arguments)
    rng = np.random.default_rng(0)
    actions = []
    obs, _ = envs.reset(seed=0)
    for _ in range(steps):
        actions.append(random_actions(obs, rng))
        obs = envs.step(actions[-1])[0]

    def replay():
        for batch in actions:
            _kept_until_the_next_step = envs.step(batch)

    def measure():
        envs.reset(seed=0)  # seeding happens once in a real run
        return rate(replay, steps * NUM_ENVS)

    return measure


def pinned(measure):
    def on_one_core():
        with on_cores(1):
            return measure()

    return on_one_core


@contextlib.contextmanager
def in_process(command, names, **options):
    """Contestants in another process, which answers each name with a figure."""
    with on_cores(1):
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, **options)

    def ask(name):
        print(name, file=process.stdin, flush=True)
        return float(process.stdout.readline())

    with process:
        yield {name: lambda name=name: ask(name) for name in names}


def rows(speed, comparisons):
    for what, ours, theirs, target in comparisons:
        if theirs in speed:
            rates = f"{np.median(speed[ours]):,.0f} against {np.median(speed[theirs]):,.0f} steps a second"
            yield what, f"{ratio(speed[ours], speed[theirs])}: {rates}", target


def against_peers(python):
    contestants = {
        "single": pinned(single(OURS)),
        "delivery": pinned(single(DELIVERY)),
        "cartpole": pinned(single(CARTPOLE)),
        "bare cartpole": pinned(single(CARTPOLE, bare=True)),
        "vector": pinned(vector(OURS)),
        "deliveries": pinned(vector(DELIVERY)),
        "cartpoles": pinned(vector(CARTPOLE)),
        "two cores": vector(OURS, threads=2),
    } | {room: pinned(vector(OURS, 100, **arguments)) for room, arguments in ROOMS.items()}
    command = [python, Path(__file__).with_name("peers.py")]
    with in_process(command, ("jumanji", "mobile-env")) if python else contextlib.nullcontext({}) as others:
        speed = interleaved(contestants | others)
    comparisons = [
        ("one environment, against CartPole-v1", "single", "cartpole", "≥ 0.7×"),
        ("one environment, against CartPole without its wrappers", "single", "bare cartpole", ""),
        ("one environment, against mobile-env", "single", "mobile-env", ""),
        ("one delivery environment, against CartPole-v1", "delivery", "cartpole", "≥ 1×"),
        ("a batch, against vectorised CartPole", "vector", "cartpoles", ""),
        ("a batch, against Jumanji's TSP", "vector", "jumanji", "≥ 1×"),
        ("a batch on two threads, against one", "two cores", "vector", ""),
        ("a delivery batch, against the default batch", "deliveries", "vector", "≥ 0.2×"),
        *((f"a batch with {room}, against the default batch", room, "vector", "≥ 0.2×") for room in ROOMS),
    ]
    yield from rows(speed, comparisons)


def against_release(_):
    """Each version runs this file in a process of its own. It needs a clone, to take the release from git."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "mmwave_gym"], cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        command = [sys.executable, __file__]
        names = ("single", "vector")
        with (
            in_process(command, names) as ours,
            in_process(command, names, env=os.environ | {"PYTHONPATH": folder}) as released,
        ):
            speed = interleaved(ours | {f"released {name}": measure for name, measure in released.items()}, 31)
    yield from rows(
        speed,
        [
            ("one environment, against version 0.1.0", "single", "released single", "≥ 0.9×"),
            ("a batch, against version 0.1.0 on one thread", "vector", "released vector", "≥ 0.9×"),
        ],
    )


def bytes_a_cell(num_ues, count=64):
    tracemalloc.start()
    gymnasium.make_vec(OURS, count, num_ues=num_ues).reset(seed=0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / count


def growth(_):
    speed = interleaved({size: pinned(single(OURS, 3000, num_ues=size)) for size in (10, 100)})
    limit = f"≤ {(101 / 11) ** 2:.0f}×"
    yield "a step, from 10 to 100 UEs", ratio(speed[10], speed[100]), limit
    small = bytes_a_cell(10)
    large = bytes_a_cell(100)
    yield (
        "memory, from 10 to 100 UEs",
        f"{large / small:.0f}×: {small / 1e3:.0f} to {large / 1e3:,.0f} kB a cell",
        limit,
    )


if __name__ == "__main__":
    measures = {"single": single(OURS), "vector": vector(OURS, 200, threads=1)}
    for line in sys.stdin:
        print(measures[line.strip()](), flush=True)
