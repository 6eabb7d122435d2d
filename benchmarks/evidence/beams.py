"""The default codebook beside the measured beams of a Talon AD7200 router."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from recordings import ROUTER_PEAK_DBI
from tables import print_table

from mmwave_agents.display.charts import tidy
from mmwave_gym import Codebook
from mmwave_gym.drawing.style import colour, save_figure

BEARINGS = np.arange(360)
OFFSETS = np.arange(-180, 180)
OUTSIDE_THE_LOBE = np.abs(OFFSETS) >= 45
TURNS_DEG = (5, 10, 20, 45)


def drops_db(codebook):
    """For a partner at each bearing, how much less the best beam gives at each offset from it: (bearings, offsets)."""
    beams = codebook.best_beams[:, None]
    on_the_partner = codebook.gains_dbi[beams, BEARINGS[:, None]]
    return on_the_partner - codebook.gains_dbi[beams, (BEARINGS[:, None] + OFFSETS) % 360]


def figures_of(codebook):
    """Each is a sample of values in dB."""
    drops = drops_db(codebook)
    turns = {f"loss after a turn of {turn}°, dB": drops[:, np.abs(OFFSETS) == turn] for turn in TURNS_DEG}
    return {
        "gain of the best beam, dBi": codebook.gains_dbi.max(axis=0),
        "side lobes below that gain, dB": drops[:, OUTSIDE_THE_LOBE],
        **turns,
    }


def spread(values):
    low, median, high = np.percentile(values, [10, 50, 90])
    return f"{median:.1f} ({low:.1f} to {high:.1f})"


def draw(codebooks, path):
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    best, relative = figure.subplots(1, 2)
    for style, (name, codebook) in enumerate(codebooks.items()):
        best.plot(OFFSETS, codebook.gains_dbi.max(axis=0)[OFFSETS], color=colour(style), label=name)
        low, median, high = np.percentile(-drops_db(codebook), [10, 50, 90], axis=0)
        relative.plot(OFFSETS, median, color=colour(style))
        relative.fill_between(OFFSETS, low, high, color=colour(style), alpha=0.16, linewidth=0)
    best.set(title="The best beam at each bearing", xlabel="degrees from straight ahead", ylabel="dBi")
    relative.set(title="That beam, away from its partner", xlabel="degrees from the partner", ylabel="dB")
    tidy(best)
    tidy(relative)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    save_figure(figure, path, for_print=True)


def main(folder, out):
    codebooks = {"the default": Codebook.sectors(), "the router": Codebook.load(folder, peak_dbi=ROUTER_PEAK_DBI)}
    columns = {
        name: {row: spread(values) for row, values in figures_of(book).items()} for name, book in codebooks.items()
    }
    print_table("The median, with the 10th and the 90th percentile", columns)
    draw(codebooks, out / "beams.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the router's tables")
    parser.add_argument("--out", type=Path, default="results/evidence")
    main(**vars(parser.parse_args()))
