"""Policies with one agent a node: the baseline that needs no coordination, and a comparison with central ones."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

import mmwave_gym
from mmwave_gym.validation import number

from .evaluation.comparison import evaluate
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
    observations, infos = env.reset(seed=seed)
    seconds = 0.0
    replaced = 0
    cut_short = False
    while env.agents:
        started = time.perf_counter()
        actions = policy(observations)
        seconds += time.perf_counter() - started
        observations, _, _, truncations, infos = env.step(actions)
        replaced = replaced + sum(info["invalid_action"] for info in infos.values())
        cut_short = any(truncations.values())
    info = next(iter(infos.values()))
    figures = {name: info[name] for name in ("total_slots", "unreachable", "failed_links")}
    counts = {"invalid_actions": replaced, "timed_out": int(cut_short), "seconds": seconds}
    return figures | {"slots_per_packet": info["total_slots"] / env.demand} | counts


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
        outcomes = [play_agents(env, policy, episode) for episode in seeds]
        rows[label] = {name: [outcome[name] for outcome in outcomes] for name in outcomes[0]}
    central_rows = {**results["policies"], **results["added_policies"]}
    results["policies"] = rows
    results["settings"]["baseline"] = "random access"
    results["added_policies"] = {f"{label} (central)": row for label, row in central_rows.items()}
    results["optimum"] = None
    return results
