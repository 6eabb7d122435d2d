"""The unlearned policies of `parallel_env`. Each agent's action follows from its own observation alone."""

import functools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array, Obs
from mmwave_gym.basics.validation import number

# Both are tuned on validation cells of the default kind, by benchmarks/tune_random_access.py.
SEND_PROBABILITY = 0.35
LOCAL_SEND_PROBABILITY = 0.25
TUNINGS = Path(__file__).with_name("tunings.json")  # benchmarks/tune_protocol.py writes it


class RandomAccess:
    """Each node sends, with some probability, to the best neighbour that it has a piece for; and else it listens.

    The best is in the audience if any is, and then has the fastest link, and then the strongest. Call it with the
    observations of `parallel_env`, and it gives the actions.

    Args:
        probability: Of sending, in each pairing. The default suits the default form, and 0.25 suits the local one.
        seed: Of its draws.

    Example:
        >>> env = parallel_env(num_ues=1)
        >>> RandomAccess(probability=1)(env.reset(seed=0)[0])  # the AP sends to UE 1, which listens
        {'AP': 1, 'UE1': 1}
    """

    def __init__(self, probability: float = SEND_PROBABILITY, seed: int = 0) -> None:
        self.probability = number("probability", probability, 0, 1)
        self._rng = np.random.default_rng(seed)

    def __call__(self, observations: Mapping[str, Obs]) -> dict[str, int]:
        return {agent: self._act(obs) for agent, obs in observations.items()}

    def _act(self, obs: Obs) -> int:
        allowed = obs["action_mask"] != 0
        offers = np.flatnonzero(allowed & (obs["rates"] > 0))
        if not len(offers) or self._rng.random() >= self.probability:
            return int(np.argmax(allowed & (obs["rates"] == 0)))  # a node listens by naming itself
        merits = [obs[key][offers] for key in ("path_gain", "rates", "audience") if key in obs]
        return int(offers[np.lexsort(merits)[-1]])


class Habits(NamedTuple):
    """The figures of `Protocol`. A weight counts in log-odds."""

    # To whom: the neighbour with the highest weighted sum, plus noise.
    rate: float
    to_bring: float  # the share of the pieces that the link could bring
    lacking: float  # the share that the neighbour lacks
    stale: float  # log(1 + pairings since it was heard)
    # Whether: this sum gives the odds of sending.
    eagerness: float
    held: float  # the share that the agent holds
    complete: float  # 1 if that is all
    chosen_rate: float
    chosen_to_bring: float
    after_failing: float
    rate_when_complete: float  # beside `chosen_rate`


@functools.cache
def tuned_habits(form: str) -> Habits:
    return Habits(**json.loads(TUNINGS.read_text(encoding="utf-8"))[form])


class Protocol:
    """A tuned rule for when to send and to whom, which each node follows by itself, in either form of `parallel_env`.

    A node picks the neighbour that it can bring the most, the fastest. Whether it then sends is a draw, whose odds
    depend on that link, on what the node holds, and on its last try. A slow link lengthens the pairing for all, so
    it is tried less often. Call it with the observations, and it gives the actions.

    Args:
        seed: Of its draws.
        habits: A `Habits` of this module, with figures to use in place of the tuned ones.

    Example:
        >>> env = parallel_env(num_ues=4, local=True)
        >>> policy = Protocol()
        >>> observations, _ = env.reset(seed=0)
        >>> while env.agents:
        ...     observations, *_ = env.step(policy(observations))
        >>> env.report["unreachable"]
        0
    """

    def __init__(self, seed: int = 0, habits: Habits | None = None) -> None:
        self._rng = np.random.default_rng(seed)
        self._habits = habits

    def __call__(self, observations: Mapping[str, Obs]) -> dict[str, int]:
        if not observations:
            return {}
        keys = next(iter(observations.values())).keys() & _READ
        own = {key: np.array([obs[key] for obs in observations.values()], float) for key in keys}  # a row an agent
        habits = self._habits or tuned_habits("local" if "since_heard" in own else "shared")
        actions = _choose(own, habits, self._rng)
        return dict(zip(observations, actions.tolist(), strict=True))


_READ = {"action_mask", "audience", "held", "lacking", "last_try", "rates", "since_heard"}
_FOR_THE_AUDIENCE = 2.0  # the default cells, on which the others are tuned, have no UE outside it


def _choose(own: Mapping[str, Array], habits: Habits, rng: np.random.Generator) -> Array:
    """No row depends on another."""
    rates = own["rates"]  # (agents, nodes)
    allowed = own["action_mask"] > 0
    offers = allowed & (rates > 0)
    to_bring = (own["lacking"] * own["held"][:, None]).mean(axis=2)
    merits = (
        habits.rate * rates
        + habits.to_bring * to_bring
        + habits.lacking * own["lacking"].mean(axis=2)
        + habits.stale * np.log1p(own.get("since_heard", 0))
        + _FOR_THE_AUDIENCE * own["audience"]
        + rng.gumbel(size=rates.shape)
    )
    targets = np.where(offers, merits, -np.inf).argmax(axis=1)

    agents = np.arange(len(rates))
    held = own["held"].mean(axis=1)
    odds = (
        habits.eagerness
        + habits.held * held
        + habits.complete * (held == 1)
        + habits.chosen_rate * rates[agents, targets]
        + habits.chosen_to_bring * to_bring[agents, targets]
        + habits.after_failing * own["last_try"][:, 2]
        + habits.rate_when_complete * rates[agents, targets] * (held == 1)
    )
    sends = offers.any(axis=1) & (odds > rng.logistic(size=len(agents)))
    themselves = (allowed & (rates == 0)).argmax(axis=1)
    return np.where(sends, targets, themselves)
