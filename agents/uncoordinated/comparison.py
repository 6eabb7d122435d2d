"""`evaluate_agents`: policies of `parallel_env`, beside its unlearned opponents and central schedulers."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

import mmwave_gym
from mmwave_gym.basics.kinds import Obs
from mmwave_gym.basics.validation import brief
from mmwave_gym.core.timing import SLOT_S

from ..display.evaluation_format import Entrant
from ..display.figures import policy_rows, stored_figures
from ..evaluation.comparison import evaluate
from ..evaluation.entrants import named_metrics
from ..evaluation.episodes import by_figure
from ..evaluation.judge import Metrics, finite
from ..evaluation.results import Results
from ..evaluation.stopwatch import Stopwatch
from ..imports import name_of, resolved
from .opponents import LOCAL_SEND_PROBABILITY, Protocol, RandomAccess

AgentsPolicy = Callable[[Mapping[str, Obs]], Mapping[str, int]]

RANDOM_ACCESS = "random access"
PROTOCOL = "protocol"
CENTRAL_NOTE = "A central scheduler does not play through the wrapper, and so has no return."


def evaluate_agents(
    policies: Mapping[str, AgentsPolicy],
    episodes: int | None = None,
    seed: int = 0,
    *,
    central: Sequence[Any] = ("rarest-first",),
    max_pairings: int | None = None,
    local: bool = False,
    metrics: Mapping[str, Any] | Sequence[Any] | None = None,
    wrapper: Any = None,
    **arguments: Any,
) -> Results:
    """Compare policies of `parallel_env` with `RandomAccess`, `Protocol` and central schedulers, on the same cells.

    Args:
        policies: By label, functions from the agents' observations to their actions, both as dicts by name. If one has
            a method `reset()`, that is called as each episode begins.
        episodes: The cells, 100 by default.
        seed: Picks the cells.
        central: Policies of MmWaveDelivery-v0.
        max_pairings: As in `parallel_env`.
        local: As in `parallel_env`.
        metrics: Functions `f(cell, demand, schedule)` by name, each kept for every episode of every row.
        wrapper: `f(env) -> env`, around the parallel environment. The results then have `return`, which is the agents'
            mean, and rank by it. The two opponents keep their usual observations, under the wrapper's mask.
        **arguments: Those of MmWaveDelivery-v0.

    Returns:
        The results, paired against random access.

    Example:
        >>> results = evaluate_agents({"eager": RandomAccess(0.8)}, episodes=2, num_ues=3, local=True)
        >>> [row["policy"] for row in results.summary()]
        ['random access', 'eager', 'rarest-first (central)', 'protocol']
    """
    bare = mmwave_gym.parallel_env(max_pairings=max_pairings, local=local, **arguments)
    if wrapper is not None:
        _wrapped(bare, wrapper)  # a mistake in it does not wait for the central schedulers
    results = evaluate(central, episodes, seed, env="delivery", metrics=metrics, **arguments)
    settings = results["settings"]
    measures = named_metrics(metrics, stored_figures(results.sets[""]).names)

    def row_of(policy: AgentsPolicy) -> dict[str, list[Any]]:
        env = bare if wrapper is None else _wrapped(bare, wrapper)  # a new one, which remembers no other policy
        seeds = map(int, settings["episode_seeds"])
        return by_figure([play_agents(env, policy, each, measures) for each in seeds])

    random_access = RandomAccess(LOCAL_SEND_PROBABILITY) if local else RandomAccess()
    entrants: dict[str, AgentsPolicy] = {RANDOM_ACCESS: _Unwrapped(random_access, bare), **policies}
    central_rows = {f"{label} (central)": row for label, row in policy_rows(results.sets[""]).items()}
    results["policies"] = {label: row_of(policy) for label, policy in entrants.items()}
    results["added_policies"] = {} if PROTOCOL in entrants else {PROTOCOL: row_of(_Unwrapped(Protocol(), bare))}
    results["entrants"] = {f"{label} (central)": members for label, members in results["entrants"].items()}
    results["entrants"] |= {label: [Entrant(policy=None, weights=None)] for label in (*entrants, PROTOCOL)}
    results["of_agents"] = True
    results["optimum"] = None
    settings |= {"baseline": RANDOM_ACCESS} | ({"local": True} if local else {})
    if wrapper is None:
        results["added_policies"] = central_rows | results["added_policies"]
    else:
        settings["wrapper"] = name_of(resolved("wrapper", wrapper))
        results["reference_rows"] = central_rows
        results["notes"].append(CENTRAL_NOTE)
        del results["cells"]  # its bound is no bound on a return
    return results


def _wrapped(env: Any, wrapper: Any) -> Any:
    wrapped = resolved("wrapper", wrapper)(env)
    if getattr(wrapped, "unwrapped", None) is not env:
        raise ValueError(f"a wrapper must take the parallel environment and return it, wrapped; got {brief(wrapped)}")
    return wrapped


class _Unwrapped:
    """Shows a policy the environment's own observations, with any mask of a wrapper."""

    def __init__(self, policy: AgentsPolicy, env: Any) -> None:
        self._policy = policy
        self._env = env

    def reset(self) -> None:
        _tell_of_a_new_episode(self._policy)

    def __call__(self, wrapped: Mapping[str, Obs]) -> Mapping[str, int]:
        own = dict(self._env.observations)
        for agent, shown in wrapped.items():
            if isinstance(shown, Mapping) and "action_mask" in shown:
                own[agent] = own[agent] | {"action_mask": shown["action_mask"]}
        return self._policy(own)


def _tell_of_a_new_episode(policy: AgentsPolicy) -> None:
    """A `reset` that needs arguments was written for something else."""
    reset = getattr(policy, "reset", None)
    if not callable(reset):
        return
    try:
        inspect.signature(reset).bind()
    except TypeError:
        return
    reset()


def play_agents(env: Any, policy: AgentsPolicy, seed: int, metrics: Metrics | None = None) -> dict[str, float]:
    bare = env.unwrapped
    observations, _ = env.reset(seed=seed)
    _tell_of_a_new_episode(policy)
    total_reward = 0.0
    invalid_actions = 0
    with Stopwatch() as watch:
        while env.agents:
            watch.start()
            actions = policy(observations)
            watch.stop()
            observations, rewards, terminations, truncations, infos = env.step(actions)
            total_reward += float(np.mean(list(rewards.values())))
            invalid_actions += sum(info.get("invalid_action", False) for info in infos.values())
            if all(terminations[agent] or truncations[agent] for agent in terminations):
                break

    figures = dict(bare.report, invalid_actions=invalid_actions, timed_out=int(bare.timed_out), seconds=watch.seconds)
    figures["air_seconds"] = bare.schedule.total_slots * SLOT_S
    for name, metric in (metrics or {}).items():
        figures[name] = finite(f"the metric {name}", metric(bare.first_cell, bare.content, bare.schedule))
    if env is not bare:
        figures |= {"return": finite("the wrapper's reward", total_reward), "cut_short": int(bool(bare.agents))}
    return figures
