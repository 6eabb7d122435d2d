"""How far drawn heads turn and walk, beside recorded ones."""

import argparse
from pathlib import Path

import gymnasium
import numpy as np
from recordings import head_arguments
from tables import print_table

from mmwave_gym.core.many_paths.motion import STEP_S

SPANS_S = (0.1, 1.0)


def poses_in(arguments, episodes):
    """(steps, UEs of all episodes, 4), as the environment plays them."""
    env = gymnasium.make("MmWaveXR-v0", **arguments).unwrapped
    poses = []
    for seed in range(episodes):
        env.reset(seed=seed)
        poses.append(env.view.scene.poses[:, 1 : env.num_ues + 1].copy())
    return np.concatenate(poses, axis=1)


def figures_of(poses):
    headings = np.unwrap(poses[..., 3], period=360, axis=0)
    turned = {}
    walked = {}
    for span_s in SPANS_S:
        steps = round(span_s / STEP_S)
        turned[f"degrees turned in {span_s:g} s"] = np.abs(headings[steps:] - headings[:-steps])
        moves_m = poses[steps:, :, :2] - poses[:-steps, :, :2]
        walked[f"cm walked in {span_s:g} s"] = 100 * np.linalg.norm(moves_m, axis=-1)
    return {name: percentiles(values) for name, values in (turned | walked).items()}


def percentiles(values):
    return "{:.1f} / {:.1f} / {:.1f}".format(*np.percentile(values, [50, 90, 99]))


def main(folder, episodes):
    rooms = {"drawn": {}, "recorded": head_arguments(folder)}
    columns = {name: figures_of(poses_in(arguments, episodes)) for name, arguments in rooms.items()}
    print_table("The median / the 90th percentile / the 99th", columns)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="that holds longdress.xlsx")
    parser.add_argument("--episodes", type=int, default=100)
    main(**vars(parser.parse_args()))
