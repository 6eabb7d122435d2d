"""One episode among headsets, as an animated GIF."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from mmwave_gym.basics.kinds import Array
from mmwave_gym.drawing.pictures import figure_options, pixels, save_animation
from mmwave_gym.drawing.style import literal
from mmwave_gym.files.writing import PathLike
from mmwave_gym.xr.picture import draw_headsets

from ...environments import tasks_of
from ...evaluation.episodes import Episode, play_episode
from ...evaluation.judge import Judge
from ...policies.base import Policy

FRAMES = 40
FRAME_MS = 200


class _Camera(Judge):
    title = ""

    def begin(self) -> None:
        self.frames: list[Array] = []
        self._figure = Figure(**figure_options(1))
        self._stride = math.ceil(self.env.source.timing.pairings / FRAMES)

    def after_step(self, policy: Policy, done: bool) -> None:
        view = self.env.view
        if view.counters["pairings"] > len(self.frames) * self._stride:
            draw_headsets(self._figure, view)
            self._figure.text(0.95, 0.98, literal(self.title), ha="right", va="top", size=11)
            self.frames.append(pixels(self._figure))


def animate(path: PathLike, episodes: Iterable[Episode], seed: int) -> None:
    """Each policy plays that episode again, in a row of its own."""
    rows = []
    for episode in episodes:
        camera = _Camera(tasks_of(episode.env)[0], episode.env, {})
        camera.title = episode.label
        play_episode(episode.env, episode.policy, seed, camera)
        rows.append(camera.frames)
    save_animation(path, [Image.fromarray(np.vstack(moment)) for moment in zip(*rows, strict=True)], FRAME_MS)
