"""MmWaveTraffic-v0: frame after frame, as packets arrive."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..basics.kinds import Action, Arguments, Array, Figures, Obs
from ..basics.validation import known_keys
from ..cells.cell import Cell, RadioLike
from ..cells.content import Content
from ..core import observation as column
from ..engine.arguments import TRAFFIC_ARGUMENTS, defaults_of
from ..engine.cell_source import CELL_OPTIONS, RoomLike, Scenario
from ..engine.settings import refusing_unknown
from ..engine.single_env import Step
from ..frames.frame_env import FrameEnv
from ..frames.traffic.arrivals import Traffic
from ..frames.traffic.movement import MovingCell
from ..frames.traffic.run import Run
from ..schedules.checker import check
from ..schedules.schedule import Schedule

DEFAULT = defaults_of(TRAFFIC_ARGUMENTS)


class Frame(NamedTuple):
    cell: Cell
    demand: int
    hops: Array

    @property
    def schedule(self) -> Schedule:
        return Schedule.from_hops(self.cell, self.demand, self.hops)


class TrafficEnv(FrameEnv):
    """MmWaveTraffic-v0: schedule frame after frame in one cell. Each carries the packets that arrived before it.

    - **Actions** and **observations**: those of `CellEnv`; `frame` also shows the queue and the clock.
    - **Reward**: minus the slots that undelivered (packet, UE) pairs waited during the step, over
      UEs × `horizon_slots`. Time passes when a pairing closes; `info["elapsed_slots"]` says how much.
    - **Ending**: truncated at the horizon, or when no packet is left. `info` then has `throughput`,
      `mean_delay`, `mean_wait`, `d2d_ratio`, `late`, `lost`, `queued` and `arrived`. `report` has them at any time.
    - **Reset options**: `cell`, `positions`, `rates` and `arrival_slots`.

    It takes `num_ues`, `area_m`, `interference`, `radio`, `room`, `scenario`, `scenario_options`, `actions`, `strict`
    and `render_mode` as `CellEnv` does. docs/traffic-env.md has the details.

    Args:
        routing: As in `CellEnv`.
        max_hops: As in `CellEnv`.
        load: On average, 1.25 × load / UEs packets arrive in a slot.
        arrivals: "poisson", or "ipp" for bursts.
        horizon_slots: The length of a run.
        deadline_slots: A later delivery adds no throughput. It does not change the reward.

    Example:
        >>> env = gymnasium.make("MmWaveTraffic-v0", scenario="paper")
        >>> obs, info = env.reset(options={"arrival_slots": [1, 2]})
        >>> policy = make_policy("pcds", env)
        >>> truncated = False
        >>> while not truncated:
        ...     obs, reward, terminated, truncated, info = env.step(policy.predict(obs)[0])
        >>> info["throughput"]  # 2 packets, to each of 6 UEs
        12
    """

    env_id = "MmWaveTraffic-v0"
    arguments = TRAFFIC_ARGUMENTS
    reset_options = (*CELL_OPTIONS, "arrival_slots")
    blank_info = {"invalid_action": False, "mean_delay": 0.0, "mean_wait": 0.0, "d2d_ratio": 0.0} | dict.fromkeys(
        ("elapsed_slots", "throughput", "late", "lost", "queued", "arrived"), 0
    )
    run: Run

    @refusing_unknown
    def __init__(
        self,
        *,
        num_ues: int | None = DEFAULT.num_ues,
        area_m: float | tuple[float, float] = DEFAULT.area_m,
        load: float = DEFAULT.load,
        arrivals: str = DEFAULT.arrivals,
        horizon_slots: int = DEFAULT.horizon_slots,
        deadline_slots: int = DEFAULT.deadline_slots,
        routing: str = DEFAULT.routing,
        max_hops: int | None = DEFAULT.max_hops,
        interference: bool = DEFAULT.interference,
        radio: RadioLike = DEFAULT.radio,
        room: RoomLike = DEFAULT.room,
        scenario: Scenario = DEFAULT.scenario,
        scenario_options: Arguments | None = DEFAULT.scenario_options,
        actions: str = DEFAULT.actions,
        strict: bool = DEFAULT.strict,
        render_mode: str | None = DEFAULT.render_mode,
    ) -> None:
        super().__init__(locals())
        self.traffic = Traffic(*(self.settings[field.name] for field in dataclasses.fields(Traffic)))
        self.last_frame: Frame | None = None  # the latest that ended, whole or cut off by the horizon

    def draw_run(self, seed: int | None = None, options: Arguments | None = None) -> Run:
        """The cell, arrivals and movements that a reset with these arguments meets. It ends any episode."""
        given = dict(known_keys("reset option", {} if options is None else options, self.reset_options))
        trace = given.pop("arrival_slots", None)
        times = None if trace is None else self.traffic.replay(trace)
        self._restart(seed, given)
        self._running = False
        cell = self.cell
        source = self.source
        arrivals_rng, movement_rng = np.random.default_rng(self.np_random.integers(2**63)).spawn(2)
        times = self.traffic.draw(self.num_ues, arrivals_rng) if times is None else times
        return Run(self.traffic, MovingCell(cell, source.room, source.floor_of(cell), movement_rng), times)

    def simulate(
        self, scheduler: Callable[[Cell, int], Schedule], seed: int | None, options: Arguments | None = None
    ) -> Figures:
        """A whole run under a scheduler function, with no steps and no observations. It ends any episode."""
        run = self.draw_run(seed, options)
        planned_for: Cell | None = None
        plans: dict[int, Array] = {}
        while frame := run.next_frame():
            cell, demand = frame
            if cell is not planned_for:
                planned_for = cell
                allowed = self.source.allowed(cell)
                plans = {}
            if (hops := plans.get(demand)) is None:
                schedule = scheduler(allowed, demand)
                check(allowed, demand, schedule)
                hops = plans[demand] = schedule.to_hops()
            run.send(hops, len(hops))
        return run.metrics()

    def reset(self, *, seed: int | None = None, options: Arguments | None = None) -> tuple[Obs, Figures]:
        self.run = self.draw_run(seed, options)
        self.last_frame = None
        if not self._begin_frame():
            self._batch.abandon(0)
        self._show_queue_and_clock()
        self._running = True
        return self._observe(), {}

    @property
    def report(self) -> Figures:
        """The figures of the run so far, as the last `info` has them."""
        self.view.require_begun()
        return self.run.metrics()

    def _own_state(self, attributes: Arguments) -> Figures:
        return super()._own_state(attributes) | {
            "run": attributes["run"].copy(),
            "last_frame": attributes["last_frame"],
        }

    def _begin_frame(self) -> bool:
        if frame := self.run.next_frame():
            self._batch.begin(0, frame[0], Content(frame[1]), recurs=True, follows=self._running)
        return frame is not None

    def _show_queue_and_clock(self) -> None:
        run = self.run
        shown = self._batch.envs.obs.frame[0]
        shown[column.QUEUE] = column.scaled_packets(run["arrived"] - run["end"])
        shown[column.CLOCK] = min(run["clock"] / run["horizon"], 1)

    def step(self, action: Action) -> Step:
        accepted = self._accept(action)
        batch = self._batch
        _, frame_done, invalid, *_ = self._step_one(batch.envs, batch.piece_obs, 0, accepted)
        run = self.run
        state = batch.envs.state
        over = run.send(state.hops[0], state.frame["closed_hops"].item())
        if frame_done or over:
            if run["sent_hops"]:
                self.last_frame = Frame(self.cell, self.demand, self.view.hops.copy())
            over = over or not self._begin_frame()
        elapsed_slots, waited_slots = run.read_meters()
        info = {"invalid_action": invalid, "elapsed_slots": elapsed_slots}
        if elapsed_slots:
            self._show_queue_and_clock()
        if over:
            self._running = False
            info |= run.metrics()
        return self._observe(), 0.0 - waited_slots / (self.num_ues * self.traffic.horizon_slots), False, over, info


def simulate_traffic(
    scheduler: Callable[[Cell, int], Schedule],
    seed: int | None = None,
    options: Arguments | None = None,
    **arguments: Any,
) -> Figures:
    """Play a whole run of MmWaveTraffic-v0 with a scheduler function, many times faster than by stepping.

    Args:
        scheduler: `f(cell, demand) -> Schedule`. It is asked once for each demand in each cell, and every schedule
            passes through `check`.
        seed: As in `reset`.
        options: As in `reset`.
        **arguments: Those of `TrafficEnv`.

    Returns:
        The figures that the environment's `report` would end with.

    Example:
        >>> two_packets = {"arrival_slots": [1, 2]}
        >>> simulate_traffic(pcds, options=two_packets, scenario="paper")["throughput"]  # to each of 6 UEs
        12
    """
    return TrafficEnv(**arguments).simulate(scheduler, seed, options)
