"""Draws an environment's frames, to an array or to a window."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .pictures import figure_options, pixels


class Viewer:
    def __init__(self, on_screen: bool, fps: float) -> None:
        self._on_screen = on_screen
        self._fps = fps
        if on_screen:
            from matplotlib import pyplot

            self._figure = pyplot.figure(**figure_options(1))
        else:
            self._figure = Figure(**figure_options(1))
        # With no display, pyplot gives a figure that has no window.
        self._has_window = self._figure.canvas.required_interactive_framework is not None
        if self._has_window:
            self._figure.show()

    def show(self, draw: Callable[[Figure], None]) -> NDArray[np.uint8] | None:
        draw(self._figure)
        if not self._on_screen:
            return pixels(self._figure)
        if self._has_window:
            self._figure.canvas.draw_idle()
            self._figure.canvas.start_event_loop(1 / self._fps)
        return None

    def close(self) -> None:
        if self._on_screen:
            from matplotlib import pyplot

            pyplot.close(self._figure)
