"""Show in full what a room, a trace of traffic, a codebook or a set of tracks was read as, and draw it."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mmwave_gym.basics.validation import printable
from mmwave_gym.engine.arguments import QUEUE_ARGUMENTS, XR_ARGUMENTS
from mmwave_gym.files.writing import require_outputs

from ..environments import NamedEnv, make_env, unwrapped
from .flags import add_arguments, add_file_flags
from .outputs import finish, take_outputs, unused_name

if TYPE_CHECKING:
    from mmwave_gym import Cell, Trace


def add_flags(parser: argparse.ArgumentParser, env: NamedEnv | None) -> None:
    add_file_flags(parser, required=False)
    traffic = parser.add_argument_group("a trace of traffic, in place of a room")
    traffic.add_argument("--arrivals", metavar="FILE", nargs="?", const="", help="a table of times and sizes")
    add_arguments(traffic, {"arrival_options": QUEUE_ARGUMENTS["arrival_options"]})
    headsets = parser.add_argument_group("for xr")
    headsets.add_argument("--env", choices=["xr"], help="read the room with several APs, and with headings")
    headsets.add_argument("--codebook", metavar="FILE", help="a table or a folder of beams, in place of a room")
    add_arguments(
        headsets, {name: XR_ARGUMENTS[name] for name in ("antenna_options", "tracks", "track_options", "area_m")}
    )
    parser.add_argument("--plot", metavar="FILE", help="the picture, as PNG, SVG or PDF (a new file in results/)")
    parser.add_argument("--no-plot", action="store_true", help="draw nothing")
    parser.add_argument("--json", metavar="FILE", help="save the cell as a scenario that leaves nothing open")


def run(no_plot: bool = False, **arguments: object) -> None:
    is_a_trace = "arrivals" in arguments or "arrival_options" in arguments
    paths = {arguments.get(name) for name in ("scenario", "arrivals", "codebook", "tracks")} - {None, ""}
    if len(paths) != 1:
        raise ValueError("give one file: a room's, or one after --arrivals, --codebook or --tracks")
    (path,) = map(str, paths)
    files = take_outputs(arguments)
    require_outputs(files.values(), reading=path)
    if not no_plot and "plot" not in files:
        files["plot"] = unused_name(f"results/{Path(path).absolute().stem}.png")
    if arguments.keys() & {"env", "codebook", "tracks"}:
        from .inspect_headsets import inspect_for_headsets

        inspect_for_headsets(arguments, files)
    elif stray := sorted(arguments.keys() & {"antenna_options", "track_options", "area_m"}):
        raise ValueError(f"--{stray[0].replace('_', '-')} needs --codebook, --tracks or --env xr")
    elif is_a_trace:
        _inspect_trace(path, arguments, files)
    else:
        _inspect_room(arguments, files)


def _inspect_trace(path: str, arguments: dict[str, Any], files: dict[str, str]) -> None:
    from mmwave_gym import Trace
    from mmwave_gym.traffic.traces.options import checked_options

    reading = arguments.get("scenario_options", {})
    for name in sorted({*arguments, *reading, *files} & {"radio", "interference", "ap", "symmetric", "json"}):
        raise ValueError(f"--{name} is for a room, and this is a trace")
    options = reading | arguments.get("arrival_options", {})
    checked_options(options)
    trace = Trace.load(path, **options)

    def draw(_: str, picture: str) -> None:
        from mmwave_gym.drawing.trace_picture import plot_trace

        plot_trace(picture, trace)
        print(f"The picture is {printable(picture)}")

    finish(describe_trace(trace), files, draw)


def _inspect_room(arguments: dict[str, Any], files: dict[str, str]) -> None:
    env = unwrapped(make_env("cell", **arguments))
    env.reset(seed=0)

    def write(kind: str, path: str) -> None:
        if kind == "json":
            env.cell.save(path)
            return
        from mmwave_gym.drawing.cell_picture import plot_cell

        plot_cell(path, env.cell)
        print(f"The picture is {printable(path)}")

    finish(describe_cell(env.cell), files, write)


def describe_trace(trace: "Trace") -> str:
    from mmwave_gym.traffic.trace import PEAK_WINDOW_S

    sizes = trace.sizes_bytes
    facts = {
        "rows": f"{len(trace):,}",
        "length": f"{trace.loop_s:,.6g} s a loop",
        "size": f"{sizes.sum():,.0f} bytes, with {sizes.min():,.0f} to {sizes.max():,.0f} in a row",
        "mean rate": f"{trace.mbps:,.6g} Mbit/s",
        "peak rate": f"{trace.peak_mbps():,.6g} Mbit/s, in the busiest {PEAK_WINDOW_S * 1000:g} ms",
        "fingerprint": trace.fingerprint,
    }
    return "\n".join(f"{name}: {value}" for name, value in facts.items())


def describe_cell(cell: "Cell") -> str:
    import dataclasses

    from mmwave_gym import Radio
    from mmwave_gym.basics.names import ids_of

    from ..display.terminal import text_table

    axes = [] if cell.positions is None else [f"{axis}, m" for axis in "xyz"[: cell.positions.shape[1]]]
    ids = ids_of(cell.names)
    nodes = [
        [ids[node], name, "AP" if node == 0 else "unreachable" if node in cell.unreachable else "UE"]
        + ([] if cell.positions is None else [f"{value:.2f}" for value in cell.positions[node]])
        + [str((cell.rates[node] > 0).sum()), f"{cell.rates[:, node].max():g}"]
        for node, name in enumerate(cell.names)
    ]
    rates = [
        [name, *(f"{rate:g}" if rate else "-" for rate in row)]
        for name, row in zip(cell.names, cell.rates, strict=True)
    ]
    changed = [
        f"{field.name}={getattr(cell.radio, field.name)!r}"
        for field in dataclasses.fields(Radio)
        if getattr(cell.radio, field.name) != field.default
    ]
    facts = [f"radio: {', '.join(changed) or 'the default'}", f"rule 3: {'on' if cell.interference else 'off'}"]
    facts += [f"demand: {cell.demand} packets"] * (cell.demand is not None)
    facts += [] if cell.blockers is None else [f"people: {len(cell.blockers)}"]
    return "\n\n".join(
        [
            text_table(["node", "name", "role", *axes, "links out", "best rate in"], nodes, (1, 2)),
            "Rates, in packets a slot (1 is 2,000 Mbit/s); the row sends:\n" + text_table(["", *cell.names], rates),
            "\n".join(facts) + ("" if cell.positions is not None else ", since the file gives no positions"),
        ]
    )
