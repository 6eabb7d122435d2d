"""Show in full what a scenario file was read as, and draw it."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mmwave_gym.validation import printable

from ..environments import NamedEnv, make_env, unwrapped
from .flags import add_file_flags
from .outputs import finish, take_outputs

if TYPE_CHECKING:
    from mmwave_gym import Cell


def add_flags(parser: argparse.ArgumentParser, env: NamedEnv | None) -> None:
    add_file_flags(parser)
    parser.add_argument("--plot", metavar="FILE", help="the picture, as PNG, SVG or PDF (a new file in results/)")
    parser.add_argument("--no-plot", action="store_true", help="draw nothing")
    parser.add_argument("--json", metavar="FILE", help="save the cell as a scenario that leaves nothing open")


def run(no_plot: bool = False, **arguments: Any) -> None:

    files = take_outputs(arguments)
    env = unwrapped(make_env("cell", **arguments))
    env.reset(seed=0)
    if not no_plot and "plot" not in files:
        stem = Path(arguments["scenario"]).absolute().stem
        names = (Path("results", f"{stem}{f'-{number}' * (number > 1)}.png") for number in range(1, 10**6))
        files["plot"] = str(next(name for name in names if not name.exists()))

    def write(kind: str, path: str) -> None:
        if kind == "json":
            env.cell.save(path)
            return
        from mmwave_gym.drawing.cell_picture import plot_cell

        plot_cell(path, env.cell)
        print(f"The picture is {printable(path)}")

    finish(describe_cell(env.cell), files, write)


def describe_cell(cell: "Cell") -> str:
    import dataclasses

    from mmwave_gym import Radio

    from ..display.terminal import text_table

    axes = [] if cell.positions is None else [f"{axis}, m" for axis in "xyz"[: cell.positions.shape[1]]]
    nodes = [
        [str(node), name, "AP" if node == 0 else "unreachable" if node in cell.unreachable else "UE"]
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
