"""Runs in the peers' own environment. For each name on standard input, it prints that peer's steps a second."""

import os
import sys

os.environ |= {"JAX_PLATFORMS": "cpu", "PYGAME_HIDE_SUPPORT_PROMPT": "1"}

import gymnasium
import jax
import mobile_env  # noqa: F401
from jumanji.environments import TSP
from jumanji.environments.routing.tsp.generator import UniformGenerator
from jumanji.wrappers import AutoResetWrapper
from timing import rate

NUM_ENVS = 1024
CITIES = 10
STEPS = 200

tsp = AutoResetWrapper(TSP(UniformGenerator(CITIES)))
step_tsp = jax.jit(jax.vmap(tsp.step))
first_state, _ = jax.vmap(tsp.reset)(jax.random.split(jax.random.PRNGKey(0), NUM_ENVS))
tours = [jax.numpy.full(NUM_ENVS, step % CITIES) for step in range(STEPS)]

mobile = gymnasium.make("mobile-small-central-v0")
mobile.action_space.seed(0)
connections = [mobile.action_space.sample() for _ in range(STEPS)]


def play_tsp():
    state = first_state
    for cities in tours:
        state, timestep = step_tsp(state, cities)
    jax.block_until_ready(timestep)


def play_mobile():
    mobile.reset(seed=0)
    for action in connections:
        if any(mobile.step(action)[2:4]):
            mobile.reset()


PEERS = {"jumanji": (play_tsp, NUM_ENVS * STEPS), "mobile-env": (play_mobile, STEPS)}
for name in sys.stdin:
    print(rate(*PEERS[name.strip()]), flush=True)
