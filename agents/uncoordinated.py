"""Policies with one agent a node: the baseline that needs no coordination, and a comparison with central ones."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

import mmwave_gym
from mmwave_gym.validation import number

from .evaluation.comparison import evaluate
from .evaluation.episodes import by_figure
from .evaluation.results import Results

SEND_PROBABILITY = 0.35  # tuned on validation cells of the default kind, by benchmarks/tune_random_access.py

AgentsPolicy = Callable[[Mapping[str, Any]], Mapping[str, int]]


class RandomAccess:
    """Each node sends, with some probability, to the best neighbour that it has a piece for; and else it listens.

    The best is in the audience if any is, and then has the fastest link, and then the strongest. Call it with the
    observations of `parallel_env`, for the actions.
    """

    def __init__(self, probability: float = SEND_PROBABILITY, seed: int = 0) -> None:
        self.probability = number("probability", probability, 0, 1)
        self._rng = np.random.default_rng(seed)

    def __call__(self, observations: Mapping[str, Any]) -> dict[str, int]:
        return {agent: self._act(obs) for agent, obs in observations.items()}

    def _act(self, obs: Mapping[str, Any]) -> int:
        allowed = obs["action_mask"] != 0
        offers = np.flatnonzero(allowed & (obs["rates"] > 0))
        if not len(offers) or self._rng.random() >= self.probability:
            return int(np.argmax(allowed & (obs["rates"] == 0)))  # its own number
        return int(offers[np.lexsort([obs[key][offers] for key in ("path_gain", "rates", "audience")])[-1]])


def play_agents(env: Any, policy: AgentsPolicy, seed: int) -> dict[str, float]:
    observations, _ = env.reset(seed=seed)
    seconds = 0.0
    invalid_actions = 0
    timed_out = False
    while env.agents:
        started = time.perf_counter()
        actions = policy(observations)
        seconds += time.perf_counter() - started
        observations, _, _, truncations, infos = env.step(actions)
        invalid_actions += sum(info["invalid_action"] for info in infos.values())
        timed_out = any(truncations.values())
    return env.report | {"invalid_actions": invalid_actions, "timed_out": int(timed_out), "seconds": seconds}


def evaluate_agents(
    policies: Mapping[str, AgentsPolicy],
    episodes: int | None = None,
    seed: int = 0,
    *,
    central: Sequence[Any] = ("rarest-first",),
    max_pairings: int | None = None,
    **arguments: Any,
) -> Results:
    """Compare policies of `parallel_env` with `RandomAccess`, and with `central` schedulers on the same cells.

    A policy is a function from the agents' observations to their actions, both as dicts by name.
    """
    env = mmwave_gym.parallel_env(max_pairings=max_pairings, **arguments)
    results = evaluate(central, episodes, seed, env="delivery", **arguments)
    seeds = list(map(int, results["settings"]["episode_seeds"]))
    rows = {}
    for label, policy in ({"random access": RandomAccess()} | dict(policies)).items():
        rows[label] = by_figure([play_agents(env, policy, episode) for episode in seeds])
    central_rows = {**results["policies"], **results["added_policies"]}
    results["policies"] = rows
    results["settings"]["baseline"] = "random access"
    results["added_policies"] = {f"{label} (central)": row for label, row in central_rows.items()}
    results["optimum"] = None
    return results
