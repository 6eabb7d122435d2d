"""Delivery with one agent a node."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from ..basics.kinds import Arguments, Array, Figures, Obs, Space
from ..basics.signs import arrow
from ..basics.validation import brief, choice, flag, whole
from ..core.observation import MOST_SCALED_GAIN
from ..core.pieces.contention import contend
from ..core.pieces.state import HOP, NO_PIECE
from ..core.records import Record
from ..engine.action_forms import checked_action
from ..engine.arguments import DELIVERY_ARGUMENTS
from ..engine.batch import generator_for
from ..engine.settings import refuse_unknown
from ..engine.single_env import NO_EPISODE
from ..engine.spaces import dict_space
from ..frames.frame_batch import DeliveryBatch
from ..frames.hearsay import Hearsay
from ..frames.view import DeliveryView
from ..schedules.schedule import Pairing, Schedule
from .delivery_env import DeliveryEnv

LISTENED, DELIVERED, FAILED = range(3)  # the entries of `last_try`
PAIRINGS_A_PIECE = 10
RENDER_MODES = ["ansi", "human"]


class NodesEnv(ParallelEnv[str, Obs, int]):
    """Each node is an agent, under its name, and one step is one pairing.

    - **Actions**: the number of the node to send to, or the agent's own to listen. A masked action listens.
    - **Observations**: the agent's own row of `rates`, `strain`, `path_gain`, `directions` and `measured`; the pieces
      `held`; its `neighbours`, what they lack (`lacking`) and whether they are in the `audience`; and its `last_try`.
      With `local=True`, it has no `strain`, `path_gain` or `directions`, and `lacking` is what the agent last heard,
      `since_heard` pairings ago.
    - **Reward**: the same for all, minus the pairing's slots over the demand.
    - **Ending**: as in `DeliveryEnv`; or terminated at `max_pairings`, at a charge that is no less than the slots
      still needed. That charge stands for the rest of the episode, so there is no truncation to bootstrap from.
    - **Info**: the last one has the figures of `report`, and `timed_out`.

    docs/multi-agent.md has the details.
    """

    metadata = {"name": "mmwave_nodes_v0", "render_modes": RENDER_MODES, "is_parallelizable": True}  # noqa: RUF012

    def __init__(self, max_pairings: int | None, arguments: Arguments, local: bool = False) -> None:
        shared = [name for name in DELIVERY_ARGUMENTS if name != "actions"]  # here a step is always a pairing
        refuse_unknown("parallel_env", arguments, [*shared, "max_pairings", "local"])
        self.local = flag("local", local)
        self.source = source = DeliveryEnv.make_source(arguments)
        mode = source.settings["render_mode"]
        size = source.num_ues + 1
        pieces = source.content.pieces
        self.render_mode = None if mode is None else choice("render_mode", mode, RENDER_MODES)
        self.strict = flag("strict", source.settings["strict"])
        default = PAIRINGS_A_PIECE * source.num_ues * pieces
        self.max_pairings = default if max_pairings is None else whole("max_pairings", max_pairings, 1)
        self._batch = DeliveryBatch(source, 1)
        self.view = DeliveryView(self._batch, 0)
        self.possible_agents = list(source.names)
        self.agents: list[str] = []
        self.timed_out = False
        self._pairings: list[tuple[bytes, int]] = []  # the hops of each, and its slots
        self._hearsay: Hearsay | None = None
        self.state_space = self._batch.observation_space()
        self.action_spaces = self._by_agent([spaces.Discrete(size) for _ in range(size)])
        self.observation_spaces = self._by_agent(
            [_own_space(size, pieces, self.max_pairings if local else None) for _ in range(size)]
        )

    def _by_agent(self, values: Sequence[object]) -> Figures:
        return dict(zip(self.possible_agents, values, strict=True))

    def observation_space(self, agent: str) -> Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space:
        return self.action_spaces[agent]

    def __getattr__(self, name: str) -> object:
        if name not in ("cell", "first_cell", "true_cell", "content", "demand", "report"):
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
        return getattr(self.view, name)

    def reset(self, seed: int | None = None, options: Arguments | None = None) -> tuple[dict[str, Obs], Figures]:
        """The options are those of `DeliveryEnv`. The agents keep their names, whatever the cell."""
        batch = self._batch
        view = self.view
        known = DeliveryEnv.reset_options
        self.agents = []
        for name in (options or {}).keys() - set(known):
            if name != "options":  # PettingZoo's own test passes this one
                choice("reset option", name, known)
        if seed is not None:
            batch.seed(0, generator_for(seed))
        batch.restart(0, {name: value for name, value in (options or {}).items() if name in known})
        if not view.hides:  # links can fail here all the same, so the kernel needs a true cell to judge them in
            all_measured = np.ones((view.size, view.size), bool)
            batch.begin(0, view.cell, view.content, view.cell, (view.nodes["holds"].copy(), all_measured))
        self.agents = list(self.possible_agents)
        self.timed_out = False
        self._pairings = []
        self._hearsay = Hearsay(view) if self.local else None
        return self._observe(np.full(view.size, LISTENED)), self._infos(np.zeros(view.size, bool), is_last=False)

    @property
    def schedule(self) -> Schedule:
        """The pairings so far, with the links that collided. Such a link's piece is −1, as is that of an empty one."""
        pairings = tuple(_pairing_of(np.frombuffer(hops, HOP), slots) for hops, slots in self._pairings)
        return Schedule(pairings, self.view.first_cell.names, content=self.view.content)

    def _targets(self, actions: Mapping[str, Any]) -> Array:
        if not isinstance(actions, Mapping):
            example = f"{{{self.agents[0]!r}: 1}}"
            raise ValueError(f"step takes a dict of actions by agent, as in {example}; got {brief(actions)}")
        for unknown in actions.keys() - set(self.agents):
            choice("agent", unknown, self.agents)
        targets = []
        for node, agent in enumerate(self.agents):
            try:
                targets.append(checked_action(actions.get(agent, node), self.view.size))
            except ValueError:
                last = self.view.size - 1
                raise ValueError(f"{agent} must choose a node from 0 to {last}, got {brief(actions[agent])}") from None
        return np.array(targets)

    def step(self, actions: Mapping[str, object]) -> tuple[Any, Any, Any, Any, Any]:
        """An agent that gives no action listens."""
        if not self.agents:
            raise ResetNeeded(NO_EPISODE)
        frame = self.view.counters
        nodes = np.arange(self.view.size)
        targets = self._targets(actions)
        masked = self._masks[nodes, targets] == 0
        if self.strict and masked.any():
            first = masked.argmax()
            raise ValueError(f"{self.agents[first]}'s action {targets[first]} is masked, and strict is on")

        slots_before = int(frame["total_slots"])
        tries = self._send(np.where(masked, nodes, targets))
        self.timed_out = not frame["done"] and bool(frame["pairings"] >= self.max_pairings)
        if self.timed_out:
            self._charge_for_what_is_lacking()
        terminated = bool(frame["done"]) or self.timed_out
        reward = (slots_before - int(frame["total_slots"])) / self.view.demand
        if self.render_mode == "human":
            self.render()

        observations = self._observe(tries)
        infos = self._infos(masked, is_last=terminated)
        rewards, terminations, truncations = (
            self._by_agent([value] * len(nodes)) for value in (reward, terminated, False)
        )
        if terminated:
            self.agents = []
        return observations, rewards, terminations, truncations, infos

    def _send(self, targets: Array) -> Array:
        """Play one pairing, and give each node's entry of `last_try`."""
        view = self.view
        tries = np.full(view.size, LISTENED)
        if view.counters["done"]:
            return tries
        slots_before = int(view.counters["total_slots"])
        hearsay = self._hearsay
        with nullcontext() if hearsay is None else hearsay.listening():
            contend(self._batch.envs, self._batch.piece_obs, targets, None if hearsay is None else hearsay.copies())
        hops = view.hops
        tries[hops["tx"]] = np.where(hops["failed"], FAILED, DELIVERED)
        if not len(hops):
            view.counters["total_slots"] += view.counters["switch_slots"] + self._weights().min()
        self._pairings.append((hops.tobytes(), int(view.counters["total_slots"]) - slots_before))
        return tries

    def _charge_for_what_is_lacking(self) -> None:
        """No less than sending one link at a time would take, whichever links are chosen."""
        view = self.view
        frame = view.counters
        lacking = (frame["pieces"] - view.nodes["held"].astype(int)).sum()  # any node may be needed as a relay
        would_fail = np.count_nonzero(view.cell.rates > view.usable_cell.rates)  # each can fail only once
        heaviest = max(self._weights().max(), view.usable_cell.weights(view.content).max())
        frame["total_slots"] += (frame["switch_slots"] + heaviest) * (lacking + would_fail)

    def _weights(self) -> Array:
        weights = self.view.cell.weights(self.view.content)
        return weights[weights > 0]

    def _observe(self, tries: Array) -> dict[str, Obs]:
        whole_obs = self.view.observation
        size = self.view.size
        rows = self._true_rows() if self._hearsay is None else self._hearsay.rows()
        rows["audience"] = (rows["neighbours"] | np.eye(size, dtype=np.int8)) * whole_obs["audience"]
        rows["held"] = whole_obs["held"].copy()
        rows["last_try"] = np.eye(3, dtype=np.int8)[tries]
        self._masks = rows["action_mask"].copy()
        self._rows = sorted(rows.items())
        return self.observations

    @property
    def observations(self) -> dict[str, Obs]:
        """The latest, as they were before any wrapper."""
        return self._by_agent([{name: row[node] for name, row in self._rows} for node in range(self.view.size)])

    def _true_rows(self) -> dict[str, Array]:
        """Where every agent sees what its neighbours hold now."""
        whole_obs = self.view.observation
        size = self.view.size
        neighbours = ((whole_obs["rates"] + whole_obs["rates"].T) > 0).astype(np.int8)
        return {name: whole_obs[name].copy() for name in ("measured", "path_gain", "rates", "strain")} | {
            "action_mask": self._batch.envs.offers.mask[0] | np.eye(size, dtype=np.int8),
            "directions": whole_obs["directions"].reshape(size, size, 3).copy(),
            "lacking": neighbours[..., None] * (1 - whole_obs["held"]),
            "neighbours": neighbours,
        }

    def _infos(self, masked: Array, is_last: bool) -> Figures:
        report = self.view.report
        shared = {name: report[name] for name in ("failed_links", "total_slots", "unreachable")}
        if is_last:
            shared |= report | {"timed_out": self.timed_out}
        return self._by_agent([{"invalid_action": invalid, **shared} for invalid in masked.tolist()])

    def state(self) -> Any:
        """The whole observation, as `DeliveryEnv` gives it."""
        self.view.require_begun()
        return {key: array.copy() for key, array in self.view.observation.items()}

    def render(self) -> str | None:
        """The latest pairing as text, which the mode "human" prints."""
        if self.render_mode == "human":
            print(self._as_text(), end="")
        return self._as_text() if self.render_mode == "ansi" else None

    def _as_text(self) -> str:
        names = self.possible_agents
        view = self.view
        links = (f"{names[hop['tx']]}{arrow()}{names[hop['rx']]} {_outcome_of(hop)}" for hop in view.hops)
        heading = f"pairing {view.counters['pairings']}, {view.counters['total_slots']} slots so far"
        return f"{heading}: {', '.join(links) or 'all listen'}\n"


def _pairing_of(hops: Array, slots: int) -> Pairing:
    links = tuple(zip(hops["tx"].tolist(), hops["rx"].tolist(), strict=True))
    return Pairing(links, slots, hops["piece"].tolist(), hops["failed"].tolist())


def _outcome_of(hop: Record) -> str:
    if hop["failed"]:
        return "fails"
    return "brings nothing" if hop["piece"] == NO_PIECE else f"(piece {hop['piece']})"


def _own_space(size: int, pieces: int, oldest_hearsay: int | None) -> spaces.Dict:
    """`oldest_hearsay` is None unless the form is the local one."""
    flags = {"action_mask": size, "audience": size, "held": pieces, "last_try": 3, "measured": size, "neighbours": size}
    parts: dict[str, Space] = {name: spaces.MultiBinary(length) for name, length in flags.items()}
    parts["lacking"] = spaces.Box(0, 1, (size, pieces), np.int8)
    parts["rates"] = spaces.Box(0, 1, (size,), np.float32)
    if oldest_hearsay is not None:
        return dict_space(parts | {"since_heard": spaces.Box(0, oldest_hearsay, (size,), np.float32)})
    parts["directions"] = spaces.Box(-1, 1, (size, 3), np.float32)
    parts["path_gain"] = spaces.Box(-MOST_SCALED_GAIN, MOST_SCALED_GAIN, (size,), np.float32)
    parts["strain"] = spaces.Box(0, 1, (size,), np.float32)
    return dict_space(parts)
