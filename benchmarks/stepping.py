"""Steps a second, resets included, replaying recorded legal actions."""

import contextlib
import subprocess
import tracemalloc
from pathlib import Path

import gymnasium
import numpy as np
from timing import interleaved, on_cores, rate, ratio

OURS, CARTPOLE = "mmwave_gym:MmWaveCell-v0", "CartPole-v1"
NUM_ENVS = 1024


def random_actions(obs, rng):
    if isinstance(obs, dict):
        return (rng.random(obs["action_mask"].shape) * obs["action_mask"]).argmax(axis=-1)
    return rng.integers(2, size=obs.shape[:-1])


def single(name, steps=20_000, **arguments):
    env, rng, actions = gymnasium.make(name, **arguments), np.random.default_rng(0), []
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
    envs, rng, actions = gymnasium.make_vec(name, NUM_ENVS, **arguments), np.random.default_rng(0), []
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
def peers(python):
    if python is None:
        yield {}
        return
    with on_cores(1):
        command = [python, Path(__file__).with_name("peers.py")]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def ask(name):
        print(name, file=process.stdin, flush=True)
        return float(process.stdout.readline())

    with process:
        yield {name: lambda name=name: ask(name) for name in ("jumanji", "mobile-env")}


def against_peers(python):
    contestants = {
        "single": pinned(single(OURS)),
        "cartpole": pinned(single(CARTPOLE)),
        "vector": pinned(vector(OURS, threads=1)),
        "cartpoles": pinned(vector(CARTPOLE)),
        "two cores": vector(OURS, threads=2),
    }
    with peers(python) as others:
        speed = interleaved(contestants | others)
    for what, ours, theirs, peer, target in [
        ("`gymnasium.make`, one core", "single", "cartpole", "CartPole-v1", "≥ 0.7×"),
        ("the same", "single", "mobile-env", "mobile-env, small", ""),
        ("1,024 vector environments, one core", "vector", "cartpoles", "vectorised CartPole", "≥ 0.25×"),
        ("the same", "vector", "jumanji", "Jumanji's TSP", "≥ 1×"),
        ("the same on two cores", "two cores", "vector", "one core", "≥ 1.6×"),
    ]:
        if theirs in speed:
            rates = f"{np.median(speed[ours]):,.0f} against {np.median(speed[theirs]):,.0f} steps a second"
            yield what, f"{ratio(speed[ours], speed[theirs])} {peer}: {rates}", target


def bytes_a_world(num_ues, count=64):
    tracemalloc.start()
    gymnasium.make_vec(OURS, count, num_ues=num_ues).reset(seed=0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / count


def growth(_):
    speed = interleaved({size: pinned(single(OURS, 3000, num_ues=size)) for size in (10, 100)})
    limit = f"≤ {(101 / 11) ** 2:.0f}×"
    yield "a step, from 10 to 100 UEs", ratio(speed[10], speed[100]), limit
    small, large = bytes_a_world(10), bytes_a_world(100)
    yield (
        "memory, from 10 to 100 UEs",
        f"{large / small:.0f}×: {small / 1e3:.0f} to {large / 1e3:,.0f} kB a cell",
        limit,
    )
