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

import mmwave_gym

OURS = "mmwave_gym:MmWaveCell-v0"
CARTPOLE = "CartPole-v1"
DELIVERY = "mmwave_gym:MmWaveDelivery-v0"
TRAFFIC = "mmwave_gym:MmWaveTraffic-v0"
FLOWS = "mmwave_gym:MmWaveFlows-v0"
NUM_ENVS = 256  # as training uses
RELEASE = "de5b065"
ROOMS = {
    "10 people": {"room": {"blockers": 10}},
    "shadowing and 802.11ad": {"radio": {"path_loss": "indoor-los", "rate_model": "802.11ad"}},
    "clusters": {"room": {"layout": "clustered"}},
}


def random_actions(obs, rng):
    if isinstance(obs, dict):
        return (rng.random(obs["action_mask"].shape) * obs["action_mask"]).argmax(axis=-1)
    return rng.integers(2, size=obs.shape[:-1])


def one_env(name, steps=20_000, bare=False, **arguments):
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


def vector(name, steps=1000, num_envs=NUM_ENVS, **arguments):
    envs = gymnasium.make_vec(name, num_envs, **arguments)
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
        return rate(replay, steps * num_envs)

    return measure


def pairings(name, form, steps):
    """Pairings a second in a batch. In either form of action, each is filled with links at random."""
    envs = gymnasium.make_vec(name, NUM_ENVS, actions=form)
    rng = np.random.default_rng(0)
    actions = []
    closed = 0
    obs, _ = envs.reset(seed=0)
    for _ in range(steps):
        scores = 1 + rng.random(obs["action_mask"].shape, np.float32)
        scores[:, 0] = 0.5
        actions.append(scores if form == "scores" else (scores * obs["action_mask"]).argmax(axis=1))
        obs = envs.step(actions[-1])[0]
        closed += np.count_nonzero(envs.unwrapped.views[0].batch.open_links == 0)

    def replay():
        for batch in actions:
            _kept_until_the_next_step = envs.step(batch)

    def measure():
        envs.reset(seed=0)
        return rate(replay, closed)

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
    for what, ours, theirs in comparisons:
        if theirs in speed:
            rates = f"{np.median(speed[ours]):,.0f} against {np.median(speed[theirs]):,.0f} steps a second"
            yield what, f"{ratio(speed[ours], speed[theirs])}: {rates}"


def against_peers(python):
    contestants = {
        "single": pinned(one_env(OURS)),
        "delivery": pinned(one_env(DELIVERY)),
        "cartpole": pinned(one_env(CARTPOLE)),
        "bare cartpole": pinned(one_env(CARTPOLE, bare=True)),
        "vector": pinned(vector(OURS)),
        "deliveries": pinned(vector(DELIVERY)),
        "cartpoles": pinned(vector(CARTPOLE)),
        "large": pinned(vector(OURS, 250, 1024)),
        "large cartpoles": pinned(vector(CARTPOLE, 250, 1024)),
        "two cores": vector(OURS, 250, 1024, threads=2),
    } | {room: pinned(vector(OURS, 300, **arguments)) for room, arguments in ROOMS.items()}
    command = [python, Path(__file__).with_name("peers.py")]
    with in_process(command, ("jumanji", "mobile-env")) if python else contextlib.nullcontext({}) as others:
        speed = interleaved(contestants | others)
    comparisons = [
        ("one environment, against CartPole-v1", "single", "cartpole"),
        ("one environment, against CartPole without its wrappers", "single", "bare cartpole"),
        ("one environment, against mobile-env", "single", "mobile-env"),
        ("one delivery environment, against CartPole-v1", "delivery", "cartpole"),
        ("a batch, against vectorised CartPole", "vector", "cartpoles"),
        ("a batch of 1,024, against as many vectorised CartPoles", "large", "large cartpoles"),
        ("a batch of 1,024, against Jumanji's TSP", "large", "jumanji"),
        ("a batch of 1,024 on two threads, against one", "two cores", "large"),
        ("a delivery batch, against the default batch", "deliveries", "vector"),
        *((f"a batch with {room}, against the default batch", room, "vector") for room in ROOMS),
    ]
    yield from rows(speed, comparisons)


def by_scores(_):
    for what, name in {"cells": OURS, "deliveries": DELIVERY, "flows": FLOWS}.items():
        forms = {"scores": pairings(name, "scores", 100), "links": pairings(name, "links", 400)}
        speed = interleaved({form: pinned(measure) for form, measure in forms.items()})
        rates = f"{np.median(speed['scores']):,.0f} against {np.median(speed['links']):,.0f} pairings a second"
        measured = f"{ratio(speed['scores'], speed['links'])}: {rates}"
        yield f"a batch of {what} by scores, against link by link", measured


def agents(steps=1500):
    env = mmwave_gym.parallel_env()
    rng = np.random.default_rng(0)
    actions = []
    observations, _ = env.reset(seed=0)
    for _ in range(steps):
        actions.append({agent: int(random_actions(obs, rng)) for agent, obs in observations.items()})
        observations = env.step(actions[-1])[0]
        observations = observations if env.agents else env.reset()[0]

    def replay():
        env.reset(seed=0)
        for step in actions:
            env.step(step)
            if not env.agents:
                env.reset()

    return lambda: rate(replay, steps)


RELEASED_STEPS = {
    "one cell": lambda: one_env(OURS),
    "one delivery": lambda: one_env(DELIVERY),
    "one hidden delivery": lambda: one_env(DELIVERY, 5000, hidden_blockers=10, gain_error_db=3),
    "one run of traffic": lambda: one_env(TRAFFIC, 5000),
    "one episode of flows": lambda: one_env(FLOWS, 10_000),
    "one episode of busy flows": lambda: one_env(FLOWS, 10_000, flows="downlink", room={"blockers": 10}, fading_db=2),
    "one agent a node": agents,
    "a batch of cells": lambda: vector(OURS, 400),
    "a batch of deliveries": lambda: vector(DELIVERY, 200),
    "a batch of flows": lambda: vector(FLOWS, 200),
    "a batch of 1,024 cells": lambda: vector(OURS, 100, 1024),
}


def against_release(_):
    """Each version runs this file in a process of its own. It needs a clone, to take the release from git."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "mmwave_gym"], cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        command = [sys.executable, __file__]
        with (
            in_process(command, RELEASED_STEPS) as ours,
            in_process(command, RELEASED_STEPS, env=os.environ | {"PYTHONPATH": folder}) as released,
        ):
            for name in RELEASED_STEPS:
                speed = interleaved({"ours": ours[name], "released": released[name]}, 31)
                yield from rows(speed, [(f"{name}, against the release", "ours", "released")])


def bytes_a_cell(num_ues, count=64):
    tracemalloc.start()
    gymnasium.make_vec(OURS, count, num_ues=num_ues).reset(seed=0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / count


def growth(_):
    speed = interleaved({size: pinned(one_env(OURS, 3000, num_ues=size)) for size in (10, 100)})
    yield "a step, from 10 to 100 UEs", ratio(speed[10], speed[100])
    small = bytes_a_cell(10)
    large = bytes_a_cell(100)
    yield (
        "memory, from 10 to 100 UEs",
        f"{large / small:.0f}×: {small / 1e3:.0f} to {large / 1e3:,.0f} kB a cell",
    )


if __name__ == "__main__":
    measures = {name: make() for name, make in RELEASED_STEPS.items()}
    for line in sys.stdin:
        print(measures[line.strip()](), flush=True)
