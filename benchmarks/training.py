"""The speed of `train.py`, what it learns a step, and the environment's share of its time."""

import time

import numpy as np
import torch
from plain_recipe import PlainScorer
from sb3_contrib import MaskablePPO
from timing import interleaved, on_cores, ratio

from mmwave_agents import LinkScorer, LinkScorerPolicy, evaluate, load_network, make_vec_env
from mmwave_agents.seeds import SeedStream
from mmwave_agents.training.maskable_ppo import MaskablePPOTrainer
from mmwave_agents.training.settings import Training
from mmwave_agents.training.validation_cells import Validation

BATCH = 8192
BATCHES = 8
SEEDS = 3


class Stopwatch:
    """Adds up the time spent in a vector environment's steps, resets, statistics and masks."""

    def __init__(self, env):
        self.seconds = 0.0
        env.step = self.timed(env.step)
        env.env_method = self.timed(env.env_method)

    def timed(self, function):
        def call(*arguments):
            started = time.perf_counter()
            result = function(*arguments)
            self.seconds += time.perf_counter() - started
            return result

        return call


def ours(seed, batches):
    trainer = MaskablePPOTrainer(LinkScorer(), Training(seed=seed), {})
    watch = Stopwatch(trainer.model.env)
    started = time.perf_counter()
    for batch in range(batches):
        trainer.improve(batch * BATCH, 1 - batch / batches)
    return trainer.network, time.perf_counter() - started, watch.seconds


def plain(seed, batches):
    network = PlainScorer()
    env = make_vec_env(256, seed=SeedStream.TRAINING.seed(seed))
    settings = {"n_steps": 32, "batch_size": 512, "n_epochs": 2, "gamma": 1, "gae_lambda": 0.9, "ent_coef": 0.01}
    policy = {"network": network, "optimizer_class": torch.optim.Adam}
    # SB3 reads the schedule after each batch, when the last has none left.
    model = MaskablePPO(
        LinkScorerPolicy, env, lambda left: 2e-3 * (left + 1 / batches), policy_kwargs=policy, **settings
    )
    watch = Stopwatch(env)
    started = time.perf_counter()
    model.learn(batches * BATCH)
    return network, time.perf_counter() - started, watch.seconds


def networks(_):
    def milliseconds(policy, **arguments):
        return lambda: evaluate({"it": policy}, 30, baseline="it", **arguments).summary()[0]["ms_per_schedule"]

    with on_cores(1):
        ms = interleaved({"numpy": milliseconds("pretrained"), "torch": milliseconds(load_network())}, 9)
    times = f"{np.median(ms['numpy']):.1f} against {np.median(ms['torch']):.1f} ms"
    yield ("`pretrained` at 10 UEs on NumPy, against torch", f"{ratio(ms['torch'], ms['numpy'])} as fast: {times}")


def training(_):
    torch.set_num_threads(1)
    validation = Validation(Training(validation_episodes=300), {})
    runs = {ours: [], plain: []}

    def measure(recipe):
        seed = len(runs[recipe])
        torch.manual_seed(seed)
        network, seconds, in_env = recipe(seed, BATCHES if seed else 1)  # the first only warms up
        runs[recipe].append((validation.measure(network).value, in_env / seconds))
        return BATCHES * BATCH / seconds

    with on_cores(1):
        speed = interleaved({recipe: lambda recipe=recipe: measure(recipe) for recipe in runs}, SEEDS)
    (slots, share), (plain_slots, _) = (np.median(figures[1:], axis=0) for figures in runs.values())
    rates = f"{np.median(speed[ours]):,.0f} against {np.median(speed[plain]):,.0f} steps a second"
    yield "`train.py`, against the plain recipe", f"{ratio(speed[ours], speed[plain])}: {rates}"
    yield f"after {BATCHES * BATCH:,} steps", f"{slots:.3f} slots a packet, against {plain_slots:.3f}"
    yield "the environment's share of `train.py`", f"{share:.1%}"
