"""A user's network with a memory, in training and in play.

Its `first_memory(obs)` gives what an episode begins with, and its `forward(obs, memory)` gives the next memory too.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from mmwave_gym.basics.kinds import Array, Observed
from mmwave_gym.engine.batch import Batch
from mmwave_gym.engine.stepper import Stepper

from ..policies.view_policy import views_if_any
from .choosers import FromLogits, Scored, scored_by
from .learned import ScoringPolicy, with_noise
from .observations import Situation, rows_of, with_closing

if TYPE_CHECKING:
    from .torch_player import TorchPlayer

STRETCH = 16  # pairings through which a gradient flows back


class _Past(NamedTuple):
    """What each cell brings to a turn."""

    memory: Array
    episodes: Array
    times: Array  # the turns before this one


class _Seen(NamedTuple):
    obs: Observed
    possible: Array
    memory: Array
    episodes: Array
    times: Array


class MemoryChooser(FromLogits[_Seen]):
    stretch = STRETCH

    def __init__(
        self, player: "TorchPlayer", seen: Situation, rng: np.random.Generator, past: _Past | None = None
    ) -> None:
        obs, masks, _ = seen
        count = len(masks)
        past = past or _Past(player.first_memory(obs), np.arange(count), np.zeros(count, int))
        self.inputs = _Seen(obs, with_closing(masks), *past)
        logits, self.values, self._next_memory = player.remembered_scores(obs, self.inputs.possible, past.memory)
        self._begin(logits, rng)

    def following(self, which: Array, player: "TorchPlayer", seen: Situation, rng: np.random.Generator) -> Self:
        past = _Past(self._next_memory[which], self.inputs.episodes[which], self.inputs.times[which] + 1)
        return type(self)(player, seen, rng, past)

    @staticmethod
    def score_again(player: "TorchPlayer", inputs: _Seen, rows: Array) -> Scored:
        """The rows rise, and are whole stretches. Each stretch begins from the memory that it had in play."""
        import torch

        stretch_in_episode, step_in_stretch = np.divmod(inputs.times[rows], STRETCH)
        names = np.stack([inputs.episodes[rows], stretch_in_episode], axis=1)  # (rows, 2)
        _, firsts, stretch_of_row = np.unique(names, axis=0, return_index=True, return_inverse=True)
        memory = player.on_its_device(inputs.memory[rows[firsts]])  # (stretches, …)

        all_logits = []
        all_values = []
        for step in np.unique(step_in_stretch):
            is_due = step_in_stretch == step
            due = rows[is_due]
            stretches = player.on_its_device(stretch_of_row.ravel()[is_due])
            seen = rows_of(inputs.obs, due)
            logits, values, later = player.remembered_tensors(seen, inputs.possible[due], memory[stretches])
            memory = memory.index_copy(0, stretches, later)
            all_logits.append(logits)
            all_values.append(values)

        rows_as_scored = np.argsort(step_in_stretch, kind="stable")
        places = player.on_its_device(np.argsort(rows_as_scored))
        return scored_by(torch.cat(all_logits)[places], torch.cat(all_values)[places])


class _Recollection(NamedTuple):
    moment: tuple[int, int]  # of the latest pairing that was scored
    before: Array
    after: Array


class RememberingPolicy(ScoringPolicy):
    """Keeps a memory for each sub-environment. It learns from the environment when an episode begins."""

    player: "TorchPlayer"

    def __init__(self, player: "TorchPlayer", env: object = None, seed: int = 0) -> None:
        super().__init__(player, env, seed)
        self._views = views_if_any(env)  # also where no wrapper is in the way
        self._recollections: dict[int, _Recollection] = {}

    def _ask(self, rows: Sequence[int], batch: Observed, masks: Array, deterministic: bool) -> Array:
        if max(rows) >= len(self._views):
            raise ValueError("a network with a memory needs the environment that you step, in this process")
        before = self.player.first_memory(batch).copy()
        for place, row in enumerate(rows):
            view = self._views[row]
            known = self._recollections.get(row)
            if known is not None and not view.is_in_its_first_pairing:
                is_asked_again = known.moment == view.moment
                before[place] = known.before if is_asked_again else known.after

        logits, _, after = self.player.remembered_scores(batch, with_closing(masks), before)
        for place, row in enumerate(rows):
            self._recollections[row] = _Recollection(self._views[row].moment, before[place], after[place])
        return with_noise(logits, None if deterministic else np.ones(len(masks)), self._rng)

    def play_out(self, batch: Batch, temperatures: Array | None, rng: np.random.Generator) -> None:
        stepper = Stepper(batch, by_scores=True)
        memory = self.player.first_memory(batch.observe())
        while not (ended := batch.ended).all():
            obs = batch.observe()
            logits, _, memory = self.player.remembered_scores(obs, with_closing(obs["action_mask"]), memory)
            stepper.step(with_noise(logits, temperatures, rng), ended)
