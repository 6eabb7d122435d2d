"""What all single environments have in common."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from ..basics.kinds import Action, Arguments, Figures, Obs
from ..basics.validation import brief, choice, flag, known_keys
from ..cells.cell import Cell
from ..tasks import Flag
from .action_forms import action_space, checked_action, checked_scores, takes_scores
from .arguments import settings_of
from .batch import Batch
from .cell_source import CellSource
from .idle_settings import warn_of
from .settings import fixed_setting
from .view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..drawing.viewer import Viewer

RENDER_MODES = ["ansi", "rgb_array", "human"]
NO_EPISODE = "no episode is running: call reset() before step(), and again after each episode"
Step = tuple[Obs, float, bool, bool, Figures]


class Snapshot(NamedTuple):
    """What `get_state` gives. It never changes, so it can be set many times."""

    layout: Mapping[str, object]
    tables: Sequence[bytes]
    objects: object
    random_state: Mapping[str, Any]  # of the episodes to come
    attributes: Arguments  # the environment's

    def __repr__(self) -> str:
        return f"Snapshot({self.layout['num_ues']} UEs)"


class SchedulingEnv(gymnasium.Env[Obs, Any]):
    """One cell, in which an agent builds pairings link by link. Each argument can be read as an attribute."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 2}  # noqa: RUF012
    env_id: ClassVar[str]
    arguments: ClassVar[Mapping[str, Flag]] = {}
    source_class: ClassVar[type[CellSource]]
    batch_class: ClassVar[Any]  # a `Batch`, made from the source and a count
    view_class: ClassVar[Any]  # a `View` of that batch
    reset_options: ClassVar[tuple[str, ...]]
    blank_info: ClassVar[Figures]  # has every key that any `info` has
    replaces_masked_actions = True
    reset_info: ClassVar[Figures] = {}
    _unshared: ClassVar[tuple[str, ...]] = ("_current", "_viewer")  # the attributes that `_bind` makes
    num_ues: int

    def __init_subclass__(cls) -> None:
        for name in cls.arguments:
            if name not in ("strict", "render_mode") and not hasattr(cls, name):
                setattr(cls, name, fixed_setting(name))

    @classmethod
    def make_source(cls, given: Arguments) -> Any:
        source = cls.source_class(settings_of(cls.arguments, given))
        warn_of(source.idle_settings())
        return source

    def __init__(self, given: Arguments) -> None:
        mode = given["render_mode"]
        self.strict = flag("strict", given["strict"])
        self.render_mode = None if mode is None else choice("render_mode", mode, RENDER_MODES)
        self.by_scores = takes_scores(given.get("actions", "links"))
        self.source = self.make_source(given)
        self.settings = self.source.settings
        self._batch: Batch = self.batch_class(self.source, 1)
        self.view: View = self.view_class(self._batch, 0)
        self.action_space = action_space(self._batch.action_count, self.by_scores)
        self.observation_space = self._batch.observation_space()
        self._layout = {"the id": self.env_id, "num_ues": self.source.num_ues, **self._batch.layout}
        self._running = False
        self._bind()

    def _bind(self) -> None:
        """Make what a copy must not share or cannot hold: views, machine code and the window."""
        self._current: Obs = {key: array[0] for key, array in self._batch.current.items()}
        self._viewer: Viewer | None = None

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in self._unshared}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._bind()

    def reset(self, *, seed: int | None = None, options: Arguments | None = None) -> tuple[Obs, Figures]:
        self._restart(seed, options)
        return self._observe(), dict(self.reset_info)

    def _seed(self, seed: int | None) -> None:
        if seed is not None:
            super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        if self._batch.rngs[0] is not self.np_random:
            self._batch.seed(0, self.np_random)

    def _restart(self, seed: int | None, options: Arguments | None) -> None:
        self._seed(seed)
        self._running = False  # a reset that fails halfway leaves nothing to step
        self._batch.restart(0, None if options is None else known_keys("reset option", options, self.reset_options))
        self._running = True

    def _accept(self, action: Action) -> object:
        """The action as compiled code takes it, if a step may take it now."""
        if not self._running:
            raise ResetNeeded(NO_EPISODE)
        if self.by_scores:
            scores = checked_scores(action, (self._batch.action_count,))
            if self.strict:
                self._batch.refuse_unscored(0, scores)
            return scores
        number = checked_action(action, self._batch.action_count)
        if self.strict:
            self._batch.refuse_masked(0, number)
        return number

    def _observe(self) -> Obs:
        if self.render_mode == "human":
            self.render()
        return {key: array.copy() for key, array in self._current.items()}

    def get_state(self) -> Snapshot:
        """The whole state, for `set_state`. It holds the true cell and the future, which no policy may know."""
        self.view.require_begun()
        batch = self._batch
        random_state = batch.rng(0).bit_generator.state
        return Snapshot(self._layout, batch.saved(0), batch.objects_of(0), random_state, self._own_state(vars(self)))

    def set_state(self, state: Snapshot) -> Obs:
        """Go to a state of this environment, or of one with the same sizes and times, and give its observation."""
        if not isinstance(state, Snapshot):
            raise ValueError(f"set_state takes what get_state gave, got {brief(state)}")
        for name, ours in self._layout.items():
            if (theirs := state.layout.get(name)) != ours:
                raise ValueError(
                    f"{state!r} does not fit this environment: it has {name} {brief(theirs)}, not {brief(ours)}"
                )
        self._batch.restore(0, state.objects, state.tables)
        self._batch.rngs[0] = self.np_random
        self.np_random.bit_generator.state = state.random_state
        vars(self).update(self._own_state(state.attributes))
        return self._observe()

    def _own_state(self, attributes: Arguments) -> dict[str, object]:
        """An independent copy of the attributes that an episode changes."""
        return {"_running": attributes["_running"]}

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are legal now."""
        self.view.require_begun()
        return self._current["action_mask"].astype(bool)

    @property
    def report(self) -> Figures:
        """The figures of the episode so far, by name. Its task's metric and columns are among them."""
        return self.view.report

    @property
    def fixed_cells(self) -> list[Cell]:
        """Those of the scenario, as they were read; none if the cells are drawn."""
        return self.source.fixed_cells

    @property
    def other_inputs(self) -> str:
        """What it read from files beside the scenario, so that a run can tell when they have changed."""
        return ""

    @property
    def is_running(self) -> bool:
        """Whether an episode has begun, and not ended."""
        return self._running

    @property
    def views(self) -> list[View]:
        """One for each sub-environment, as in a vector environment."""
        return [self.view]

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn(f"render() draws nothing without a render_mode: {', '.join(RENDER_MODES)}")
            return None
        if self.render_mode == "ansi":
            return self._as_text()
        if self._viewer is None:
            from ..drawing.viewer import Viewer

            self._viewer = Viewer(on_screen=self.render_mode == "human", fps=self.metadata["render_fps"])
        return self._viewer.show(self._draw)

    def _as_text(self) -> str:
        raise NotImplementedError

    def _draw(self, figure: "Figure") -> None:
        raise NotImplementedError

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None
