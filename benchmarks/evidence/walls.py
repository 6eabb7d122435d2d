"""What a reflection loses in rooms that NIST's Q-D software traced, beyond free space over its length."""

import argparse
import json
from pathlib import Path

import numpy as np
from tables import print_table

LIGHT_MPS = 299_792_458
WAVELENGTH_M = LIGHT_MPS / 60e9
CHANNELS = "Output/Ns3/QdFiles/qdOutput.json"
PLACES = "Output/Visualizer/NodePositions.json"
PRECISION_M = 0.005


def entries_of(path):
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines() if line.strip()]


def at_first(entry, key):
    """Its values at the first time step."""
    values = entry[key]
    return np.atleast_1d(values[0] if values and isinstance(values[0], list) else values).astype(float)


def best_reflections(room):
    """For each pair of nodes, the loss of its strongest reflected ray; and that of the strongest off walls alone."""
    places = {entry["Node"]: at_first(entry, "Position") for entry in entries_of(room / PLACES)}
    losses = {"any surface": [], "walls alone": []}
    for entry in entries_of(room / CHANNELS):
        if entry["TX"] > entry["RX"]:
            continue  # the way back is the same
        straight = places[entry["RX"]] - places[entry["TX"]]
        lengths_m = LIGHT_MPS * at_first(entry, "Delay")
        gains_db = at_first(entry, "Gain")
        losses_db = -gains_db - 20 * np.log10(4 * np.pi * lengths_m / WAVELENGTH_M)
        is_reflected = lengths_m > np.linalg.norm(straight) + PRECISION_M
        # A wall keeps a ray's slope, so such a ray rises just as much as the straight one.
        rises_m = lengths_m * np.cos(np.radians(at_first(entry, "AODEL")))
        is_off_walls = is_reflected & (np.abs(rises_m - straight[2]) < PRECISION_M)
        for kind, rays in zip(losses, (is_reflected, is_off_walls), strict=True):
            if rays.any():
                losses[kind].append(losses_db[rays][gains_db[rays].argmax()])
    return losses


def spread(losses_db):
    if not losses_db:
        return "none"
    low, median, high = np.percentile(losses_db, [25, 50, 75])
    return f"{median:.1f} ({low:.1f} to {high:.1f}), {len(losses_db)} pairs"


def main(folder):
    rooms = [room for room in sorted(folder.iterdir()) if (room / CHANNELS).is_file()]
    if not rooms:
        raise SystemExit(f"no folder in {folder} has {CHANNELS}")
    columns = {room.name: {kind: spread(each) for kind, each in best_reflections(room).items()} for room in rooms}
    print_table("The loss of a pair's best reflection in dB: the median, with its quartiles", columns)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="that holds a folder for each room")
    main(parser.parse_args().folder)
