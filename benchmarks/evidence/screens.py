"""What a person takes from a path in XR, beside Sionna's blockage model B. It needs the extra `evidence`."""

import argparse
from pathlib import Path
from types import SimpleNamespace

import gymnasium
import numpy as np
import torch
from sionna.phy.channel.tr38901 import BlockageModelB

from mmwave_agents.display.charts import Curve, plot_curves
from mmwave_gym import Cell

WAVELENGTH_M = 299_792_458 / 60e9
WIDTH_M = 0.3
HEIGHT_M = 1.7
FAR_AWAY = (9.5, 9.5)
# The heights of a link's two ends, and how far along its 4 m the person stands.
LINKS = {"both ends 1 m high": (1.0, 1.0, 2.0), "from an AP at 2.5 m to a head at 1.6 m": (2.5, 1.6, 3.7)}


def our_loss_db(ap, ue, people):
    """For one person at each of these places in turn, as the environment's observation shows it."""
    cell = Cell.from_positions([ap, ue])
    env = gymnasium.make("MmWaveXR-v0", scenario=cell, area_m=10, fading_db=0, horizon_slots=2000)

    def gain_db(person):
        obs, _ = env.reset(seed=0, options={"people": [[person]]})
        return 100 * float(obs["paths"][0, 1, 0])

    return np.array([gain_db(FAR_AWAY) - gain_db(person) for person in people])


def sionnas_loss_db(ap, ue, people):
    places = {"ut_loc": torch.tensor([[ue]]).double(), "bs_virtual_loc": torch.tensor([[[ap]]]).double()}
    scenario = SimpleNamespace(precision="double", device="cpu", lambda_0=WAVELENGTH_M, **places)
    x, y, z = np.subtract(ap, ue)
    azimuth = torch.tensor([[[np.degrees(np.arctan2(y, x))]]])
    zenith = torch.tensor([[[np.degrees(np.arctan2(np.hypot(x, y), z))]]])
    losses = []
    for person in people:
        model = BlockageModelB(scenario, [[*person, HEIGHT_M / 2]], [WIDTH_M], [HEIGHT_M])
        _, direct = model(azimuth[..., None, None], zenith[..., None, None], azimuth, zenith)
        losses.append(float(direct))
    return np.array(losses)


def crossing(ap_height_m, ue_height_m, along_m):
    """Gives where a person stands beside the path, and both models' losses there."""
    across_m = np.linspace(-1.2, 1.2, 121) + 1e-6  # never just on an edge
    ap, ue = (1.0, 5.0, ap_height_m), (5.0, 5.0, ue_height_m)
    people = [(1 + along_m, 5 + offset) for offset in across_m]
    return across_m, our_loss_db(ap, ue, people), sionnas_loss_db(ap, ue, people)


def main(out):
    panels = {}
    for title, link in LINKS.items():
        across_m, ours, theirs = crossing(*link)
        print(f"{title}: at most {ours.max():.1f} dB here and {theirs.max():.1f} in Sionna;", end=" ")
        print(f"they differ by at most {np.abs(ours - theirs).max():.2f} dB")
        panels[title] = [Curve("Sionna's model B", across_m, theirs), Curve("mmwave-gym", across_m, ours)]
    plot_curves(out / "screens.png", panels, "the person's distance from the path, m", "loss, dB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default="results/evidence")
    main(parser.parse_args().out)
