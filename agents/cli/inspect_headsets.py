"""`inspect` for the inputs of XR: a codebook, a set of tracks, or a room with several APs."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mmwave_gym import Codebook
from mmwave_gym.basics.validation import known_keys, printable
from mmwave_gym.core.many_paths.state import HEADING, Z
from mmwave_gym.drawing.style import save_figure
from mmwave_gym.xr import input_pictures
from mmwave_gym.xr.layout import Layout, describe_walls
from mmwave_gym.xr.track_files import read_tracks
from mmwave_gym.xr.tracks import Tracks

from ..display.terminal import text_table
from ..environments import make_env, unwrapped
from .outputs import finish

Shown = tuple[str, Callable[[Figure], None]]  # a text, and what draws its picture
_FLAGS = {
    "codebook": {"antenna_options", "scenario_options"},
    "tracks": {"track_options", "scenario_options"},
    "scenario": {"scenario_options", "area_m", "radio", "interference"},
}


def inspect_for_headsets(arguments: dict[str, Any], files: dict[str, str]) -> None:
    kind = next((name for name in _FLAGS if name in arguments), "scenario")
    for name in sorted({*arguments, *files} - {kind, "env", "plot", *_FLAGS[kind]}):
        raise ValueError(f"--{name.replace('_', '-')} does not apply to this kind of file")
    text, draw = {"codebook": _codebook, "tracks": _tracks, "scenario": _room}[kind](arguments)

    def write(_: str, path: str) -> None:
        figure = Figure(figsize=(9.6, 4.4), layout="constrained")
        draw(figure)
        save_figure(figure, path)
        print(f"The picture is {printable(path)}")

    finish(text, files, write)


def _as_lines(facts: dict[str, str]) -> str:
    return "\n".join(f"{name}: {value}" for name, value in facts.items())


def _codebook(arguments: dict[str, Any]) -> Shown:
    options = arguments.get("scenario_options", {}) | arguments.get("antenna_options", {})
    codebook = Codebook.load(arguments["codebook"], **known_keys("antenna option", options, ("peak_dbi", "columns")))
    best_dbi = codebook.gains_dbi.max(axis=0)
    facts = {
        "beams": f"{len(codebook.gains_dbi):,}, of which {len(set(codebook.best_beams)):,} are the best somewhere",
        "gain of the best beam": f"{best_dbi.min():.1f} to {best_dbi.max():.1f} dBi, by the bearing",
        "median gain": f"{np.median(codebook.gains_dbi):.1f} dBi",
        "typical width": f"{codebook.typical_beamwidth_deg:.0f}° at half power",
        "fingerprint": codebook.fingerprint,
    }
    return _as_lines(facts), functools.partial(input_pictures.draw_codebook, codebook=codebook)


def _tracks(arguments: dict[str, Any]) -> Shown:
    tracks = read_tracks(
        arguments["tracks"], arguments.get("scenario_options", {}) | arguments.get("track_options", {})
    )
    return _describe_tracks(tracks), functools.partial(input_pictures.draw_tracks, tracks=tracks)


def _describe_tracks(tracks: Tracks) -> str:
    lengths_s = [track.times_s[-1] for track in tracks.people]
    changes = np.vstack([np.diff(track.poses, axis=0) / np.diff(track.times_s)[:, None] for track in tracks.people])
    heights_m = np.concatenate([track.poses[:, Z] for track in tracks.people])
    facts = {
        "people": f"{len(tracks.people):,}, for {min(lengths_s):,.3g} to {max(lengths_s):,.3g} s each",
        "walking": f"{np.hypot(*changes[:, :2].T).mean():.2f} m/s on average",
        "turning": f"σ of {changes[:, HEADING].std():.0f}° a second" if tracks.has_headings else "not recorded",
        "height": "not recorded" if np.isnan(heights_m[0]) else f"{heights_m.min():.2f} to {heights_m.max():.2f} m",
        "fingerprint": tracks.fingerprint,
    }
    return _as_lines(facts)


def _room(arguments: dict[str, Any]) -> Shown:
    env = unwrapped(make_env("xr", **{name: value for name, value in arguments.items() if name != "env"}))
    env.reset(seed=0)
    return _describe_layout(env.view.scene.layout), functools.partial(input_pictures.draw_layout, view=env.view)


def _describe_layout(layout: Layout) -> str:
    rows = []
    for node, (name, pose) in enumerate(zip(layout.names, layout.poses, strict=True)):
        role, open_heading = ("AP", "the centre") if node in layout.aps else ("UE", "random")
        place = ["random" if np.isnan(metres) else f"{metres:.2f}" for metres in pose[:HEADING]]
        rows.append([str(node), name, role, *place, open_heading if np.isnan(pose[HEADING]) else f"{pose[HEADING]:g}°"])
    table = text_table(["node", "name", "role", "x, m", "y, m", "z, m", "heading"], rows, (1, 2))
    return f"{table}\n\nThey stand in {describe_walls(layout.walls)}."
