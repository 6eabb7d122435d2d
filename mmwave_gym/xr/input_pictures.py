"""Pictures of what a user brings to MmWaveXR-v0: a codebook, a set of tracks, or a room."""

import numpy as np
from matplotlib.figure import Figure

from ..core.many_paths.state import BEARINGS, HEADING
from ..drawing.style import INK, colour
from ..radio.codebook import Codebook
from .picture import draw_room
from .tracks import Tracks
from .xr_view import XRView

SHOWN_RANGE_DB = 25
SAMPLE_BEAMS = 4
MOST_TRACKS = 100


def draw_codebook(figure: Figure, codebook: Codebook) -> None:
    gains_dbi = codebook.gains_dbi
    most_dbi = gains_dbi.max()
    least_dbi = max(gains_dbi.min() - 1, most_dbi - SHOWN_RANGE_DB)
    around = np.arange(BEARINGS + 1) % BEARINGS
    angles = np.radians(np.arange(BEARINGS + 1))

    polar = figure.add_subplot(1, 2, 1, projection="polar")
    polar.plot(angles, gains_dbi.max(axis=0)[around].clip(least_dbi), color=INK, lw=1, ls="--", label="the best beam")
    for place, beam in enumerate(dict.fromkeys(codebook.best_beams[:: BEARINGS // SAMPLE_BEAMS].tolist())):
        polar.plot(angles, gains_dbi[beam, around].clip(least_dbi), color=colour(place), lw=1.3, label=f"beam {beam}")
    polar.set(ylim=(least_dbi, most_dbi + 1), title="Gain in dBi, by bearing")
    polar.tick_params(labelsize=8)
    figure.legend(loc="outside lower left", ncols=SAMPLE_BEAMS + 1, frameon=False, fontsize=9, columnspacing=1)

    table = figure.add_subplot(1, 2, 2)
    ahead_in_the_middle = np.roll(gains_dbi, BEARINGS // 2, axis=1)
    extent = (-180.5, 179.5, len(gains_dbi) - 0.5, -0.5)
    image = table.imshow(ahead_in_the_middle, vmin=least_dbi, aspect="auto", interpolation="nearest", extent=extent)
    table.set(xlabel="bearing, degrees", ylabel="beam", title="Every beam", xticks=range(-180, 181, 90))
    table.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    figure.colorbar(image, label="gain, dBi")


def draw_tracks(figure: Figure, tracks: Tracks) -> None:
    floor, turning = figure.subplots(1, 2)
    for place, track in enumerate(tracks.people[:MOST_TRACKS]):
        floor.plot(*track.poses[:, :2].T, color=colour(place), lw=0.9)
        floor.plot(*track.poses[0, :2], "o", color=colour(place), ms=3)
        turning.plot(track.times_s, track.poses[:, HEADING] - track.poses[0, HEADING], color=colour(place), lw=0.9)
    whose = f"the first {MOST_TRACKS} people" if len(tracks.people) > MOST_TRACKS else "each person"
    floor.set(xlabel="x, m", ylabel="y, m", aspect="equal", title=f"Where {whose} walked, from the dot")
    title = "How far each head turned" if tracks.has_headings else "No headings were recorded"
    turning.set(xlabel="seconds", ylabel="degrees anticlockwise", title=title)


def draw_layout(figure: Figure, view: XRView) -> None:
    figure.set_size_inches(5.5, 5.2)
    axes = figure.subplots()
    draw_room(axes, view)
    axes.set_title("As an episode begins")
