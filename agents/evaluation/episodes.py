"""Plays one policy through seeded episodes, under the eyes of the task's judge."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Env, Figures

from ..display.evaluation_format import Row
from ..policies.base import Policy
from .fingerprints import fingerprint_of
from .judge import Judge, judge_for
from .stopwatch import Stopwatch


class Episode(NamedTuple):
    """One that has ended."""

    label: str  # of its policy, as it was given
    env: Any  # without its wrappers
    policy: Policy
    figures: Figures
    repeats: int | None = None  # the episodes that a planner's answer is to rest on


def play_episode(
    env: Env, policy: Policy, seed: int, judge: Judge | None = None, fingerprints: list[str] | None = None
) -> Figures:
    """The episode's figures, with the policy's time and its count of masked actions. `env` is from `make_env`.

    Its fingerprint is added to `fingerprints`.
    """
    judge = judge or judge_for(env)
    is_wrapped = env is not env.unwrapped
    obs, _ = env.reset(seed=seed)
    if fingerprints is not None:
        fingerprints.append(fingerprint_of(judge.episode_parts(obs)))
    judge.begin()

    state = None
    is_first_step = True
    total_reward = 0.0
    invalid_actions = 0
    done = False
    with Stopwatch() as watch:
        while not done:
            masks = env.get_wrapper_attr("action_masks")() if is_wrapped else None
            episode_start = np.array([is_first_step])
            watch.start()
            action, state = policy.predict(obs, state, episode_start, True, masks)
            watch.stop()

            obs, reward, terminated, truncated, info = env.step(action)
            is_first_step = False
            done = terminated or truncated
            total_reward += float(reward)
            invalid_actions += bool(info["invalid_action"])
            judge.after_step(policy, done)

    figures = judge.figures() | {"invalid_actions": invalid_actions}
    if is_wrapped:
        figures |= _figures_under_a_wrapper(env, total_reward)
    units = max(judge.timed_units(), 1)
    figures["seconds"] = watch.seconds / units
    if (air_seconds := judge.air_seconds()) is not None:
        figures["air_seconds"] = air_seconds / units
    return figures


def _figures_under_a_wrapper(env: Env, total_reward: float) -> Figures:
    if not math.isfinite(total_reward):
        raise ValueError(f"the wrapper's rewards, or the task's, add up to {total_reward}; scale them down")
    cut_short = getattr(env.unwrapped, "is_running", False)
    return {"return": total_reward, "cut_short": int(cut_short)}


def play_episodes(env: Env, policy: Policy, seeds: Iterable[int], judge: Judge | None = None) -> Row:
    """Each figure of `play_episode`, with one value a seed."""
    judge = judge or judge_for(env)
    return by_figure([play_episode(env, policy, seed, judge) for seed in seeds])


def by_figure(outcomes: Sequence[Figures]) -> Row:
    """From a dict for each episode, to a list for each figure that all of them have."""
    shared = [name for name in outcomes[0] if all(name in outcome for outcome in outcomes)]
    return {name: [outcome[name] for outcome in outcomes] for name in shared}
