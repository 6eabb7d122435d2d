"""Delivery with one agent a node."""

import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from pettingzoo import ParallelEnv

from ..catalog import DELIVERY
from ..core.contention import contend
from ..core.tables import Array
from ..validation import brief, choice, flag, suggestion, whole
from .arguments import UnknownArgumentError
from .batch import Batch, Obs
from .cell_source import CellSource
from .delivery_env import DeliveryEnv
from .spaces import MOST_SCALED_GAIN, observation_space
from .view import FrameView

LISTENED, DELIVERED, FAILED = range(3)  # the entries of `last_try`
PAIRINGS_A_PIECE = 10


class NodesEnv(ParallelEnv[str, Obs, int]):
    """Each node is an agent, under its name, and one step is one pairing.

    - **Actions**: the number of the node to send to, or the agent's own to listen. A masked action listens.
    - **Observations**: the agent's own row of `rates`, `strain`, `path_gain`, `directions` and `measured`; the pieces
      `held`; its `neighbours`, what they lack (`lacking`) and whether they are in the `audience`; and its `last_try`.
    - **Reward**: the same for all, minus the pairing's slots over the demand.
    - **Ending**: as in `DeliveryEnv`; or truncated at `max_pairings`, at a charge for each piece still lacking.

    docs/multi-agent.md has the details.
    """

    metadata = {"name": "mmwave_nodes_v0", "render_modes": ["ansi"], "is_parallelizable": True}  # noqa: RUF012

    def __init__(self, max_pairings: int | None, arguments: Mapping[str, Any]) -> None:
        for name in arguments.keys() - set(DELIVERY.arguments):
            allowed = (*DELIVERY.arguments, "max_pairings")
            raise UnknownArgumentError(
                f"unknown argument {name!r}{suggestion(name, allowed)}; allowed: {', '.join(allowed)}"
            )
        self.source = source = CellSource(DELIVERY, arguments)
        mode = source.settings["render_mode"]
        size = source.num_ues + 1
        pieces = source.content.pieces
        self.render_mode = None if mode is None else choice("render_mode", mode, ["ansi"])
        self.strict = flag("strict", source.settings["strict"])
        default = PAIRINGS_A_PIECE * source.num_ues * pieces
        self.max_pairings = default if max_pairings is None else whole("max_pairings", max_pairings, 1)
        self._batch = Batch(source, 1)
        self.view = FrameView(self._batch, 0)
        self.possible_agents = list(source.names)
        self.agents: list[str] = []
        self.state_space = observation_space(source)
        self.action_spaces = {agent: spaces.Discrete(size) for agent in self.possible_agents}
        self.observation_spaces = {agent: _own_space(size, pieces) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> "spaces.Space[Any]":
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> "spaces.Space[Any]":
        return self.action_spaces[agent]

    def __getattr__(self, name: str) -> Any:
        if name not in ("cell", "first_cell", "true_cell", "content", "demand"):
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
        return getattr(self.view, name)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Obs], dict[str, Any]]:
        """The options are those of `DeliveryEnv`. The agents keep their names, whatever the cell."""
        batch = self._batch
        view = self.view
        known = DeliveryEnv.reset_options
        self.agents = []
        for name in (options or {}).keys() - set(known):
            if name != "options":  # PettingZoo's own test passes this one
                choice("reset option", name, known)
        if seed is not None:
            batch.seed(0, seeding.np_random(int(seed) if isinstance(seed, np.integer) else seed)[0])
        batch.restart(0, {name: value for name, value in (options or {}).items() if name in known})
        if not view.hides:  # links can fail here all the same, so the kernel needs a true cell to judge them in
            batch.load(
                0, view.cell, view.content, view.cell, (view.nodes["holds"].copy(), np.ones((view.size,) * 2, bool))
            )
        self.agents = list(self.possible_agents)
        return self._observe(np.full(view.size, LISTENED)), self._infos(np.zeros(view.size, bool))

    def _masks(self) -> Array:
        return self._batch.envs.mask[0] | np.eye(self.view.size, dtype=np.int8)

    def _targets(self, actions: Mapping[str, Any]) -> Array:
        if unknown := actions.keys() - set(self.agents):
            choice("agent", next(iter(unknown)), self.agents)
        targets = []
        for node, agent in enumerate(self.agents):
            try:
                target = operator.index(actions.get(agent, node))
            except TypeError:
                target = -1
            if not 0 <= target < self.view.size:
                raise ValueError(
                    f"{agent} must choose a node from 0 to {self.view.size - 1}, got {brief(actions[agent])}"
                )
            targets.append(target)
        return np.array(targets)

    def step(self, actions: Mapping[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        """An agent that gives no action listens."""
        if not self.agents:
            raise ResetNeeded("no episode is running: call reset() before step(), and again after each episode")
        view = self.view
        frame = self.view.counters
        nodes = np.arange(self.view.size)
        targets = self._targets(actions)
        before = int(frame["total_slots"])
        tries = np.full(view.size, LISTENED)
        masked = self._masks()[nodes, targets] == 0
        if self.strict and masked.any():
            raise ValueError(
                f"{self.agents[masked.argmax()]}'s action {targets[masked.argmax()]} is masked, and strict is on"
            )
        if not frame["done"]:
            assert self._batch.extra is not None
            contend(self._batch.envs, self._batch.extra, np.where(masked, nodes, targets))
            tries[view.hops["tx"]] = np.where(view.hops["failed"], FAILED, DELIVERED)
            if not len(view.hops):
                frame["total_slots"] += frame["switch_slots"] + self._weights().min()
        terminated = bool(frame["done"])
        if truncated := not terminated and bool(frame["pairings"] >= self.max_pairings):
            lacking = (view.nodes["wants"] * (frame["pieces"] - view.nodes["held"].astype(int))).sum()
            frame["total_slots"] += (frame["switch_slots"] + self._weights().max()) * lacking
        shared = ((before - int(frame["total_slots"])) / view.demand, terminated, truncated)
        result = (
            self._observe(tries),
            *(dict.fromkeys(self.agents, value) for value in shared),
            self._infos(masked, terminated),
        )
        if terminated or truncated:
            self.agents = []
        return result  # type: ignore[return-value]

    def _weights(self) -> Array:
        weights = self.view.cell.weights(self.view.content)
        return weights[weights > 0]

    def _observe(self, tries: Array) -> dict[str, Obs]:
        seen = self.view.observation
        size = self.view.size
        neighbours = ((seen["rates"] + seen["rates"].T) > 0).astype(np.int8)
        rows = {name: seen[name].copy() for name in ("held", "measured", "path_gain", "rates", "strain")} | {
            "action_mask": self._masks(),
            "audience": (neighbours | np.eye(size, dtype=np.int8)) * seen["audience"],
            "directions": seen["directions"].reshape(size, size, 3).copy(),
            "lacking": neighbours[..., None] * (1 - seen["held"]),
            "last_try": np.eye(3, dtype=np.int8)[tries],
            "neighbours": neighbours,
        }
        return {agent: {name: rows[name][node] for name in sorted(rows)} for node, agent in enumerate(self.agents)}

    def _infos(self, masked: Array, ended: bool = False) -> dict[str, Any]:
        frame = self.view.counters
        nodes = self.view.nodes
        short = int((nodes["wants"] & (nodes["held"] < frame["pieces"])).sum())
        shared = {name: int(frame[name]) for name in ("failed_links", "total_slots")} | {"unreachable": short * ended}
        return {
            agent: {"invalid_action": invalid, **shared}
            for agent, invalid in zip(self.agents, masked.tolist(), strict=True)
        }

    def state(self) -> Any:
        """The whole observation, as `DeliveryEnv` gives it."""
        self.view.require_begun()
        return {key: array.copy() for key, array in self.view.observation.items()}

    def render(self) -> str | None:
        """The latest pairing, as text."""
        if self.render_mode is None:
            return None
        names = self.possible_agents
        view = self.view
        links = (
            f"{names[hop['tx']]}→{names[hop['rx']]}" + (" fails" if hop["failed"] else f" (piece {hop['piece']})")
            for hop in view.hops
        )
        heading = f"pairing {view.counters['pairings']}, {view.counters['total_slots']} slots so far"
        return f"{heading}: {', '.join(links) or 'all listen'}\n"


def _own_space(size: int, pieces: int) -> spaces.Dict:
    flags = {"action_mask": size, "audience": size, "held": pieces, "last_try": 3, "measured": size, "neighbours": size}
    parts: dict[str, spaces.Space[Any]] = {name: spaces.MultiBinary(length) for name, length in flags.items()}
    parts["lacking"] = spaces.Box(0, 1, (size, pieces), np.int8)
    parts["directions"] = spaces.Box(-1, 1, (size, 3), np.float32)
    parts["path_gain"] = spaces.Box(-MOST_SCALED_GAIN, MOST_SCALED_GAIN, (size,), np.float32)
    parts |= {name: spaces.Box(0, 1, (size,), np.float32) for name in ("rates", "strain")}
    return spaces.Dict(dict(sorted(parts.items())))
