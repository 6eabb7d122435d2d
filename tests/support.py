"""What many tests share: cells to draw, ways to play, and brute force that leans on `check` alone."""

import functools
import itertools
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from hypothesis import strategies as st

from mmwave_gym import Cell, Pairing, Radio, Schedule, check

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the sample data in ../shared/data is absent")

CELL, DELIVERY, TRAFFIC = "MmWaveCell-v0", "MmWaveDelivery-v0", "MmWaveTraffic-v0"
FLOWS, XR = "MmWaveFlows-v0", "MmWaveXR-v0"
QUEUED = (FLOWS, XR)
IDS = sorted(name for name in gymnasium.registry if name.startswith("MmWave"))
FIVE_NODES = [(5, 5), (7, 5), (1, 5), (9, 5.5), (5, 9)]
SQUARE = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])


BUSY = {"room": {"blockers": 10}, "fading_db": 2}


def short(env_id):
    """Arguments that make episodes short."""
    brief_flows = {"horizon_slots": 1000, "deadline_slots": 500}
    brief_xr = brief_flows | {"arrivals": "poisson", "burst_packets": 25}  # a frame of video may not come in that time
    return {TRAFFIC: {"horizon_slots": 60}, DELIVERY: {"pieces": 2}, FLOWS: brief_flows, XR: brief_xr}.get(env_id, {})


def make(env_id=CELL, **arguments):
    """An environment whose episodes are short."""
    return gymnasium.make(env_id, **short(env_id) | arguments)


def random_cell(seed, num_ues, interference=True, missing=0.0, beamwidth_deg=30, rate_model="distance"):
    rng = np.random.default_rng(seed)
    power = Radio(beamwidth_deg=beamwidth_deg).power_for_equal_snr_dbm()
    radio = Radio(beamwidth_deg=beamwidth_deg, tx_power_dbm=power, rate_model=rate_model)
    positions = rng.uniform(0, 10 if rate_model == "distance" else 25, (num_ues + 1, 2))
    cell = Cell.from_positions(positions, radio, interference=interference)
    return cell.replace(rates=cell.rates * (rng.random(cell.rates.shape) >= missing)) if missing else cell


def cells(most_ues, least_ues=1):
    return st.builds(
        random_cell,
        st.integers(0, 10**6),
        st.integers(least_ues, most_ues),
        st.booleans(),
        st.sampled_from([0, 0, 0.3, 0.7]),
        st.sampled_from([30, 90, 180]),
        st.sampled_from(["distance", "802.11ad"]),
    )


demands = st.sampled_from([1, 6, 7, 600, 10**9])
seeds = st.integers(0, 10**6)


def legal_action(obs, rng):
    return rng.choice(np.flatnonzero(obs["action_mask"]))


def play(env, policy=None, seed=0, **options):
    """Every (obs, reward, terminated, truncated, info) of one episode; at random without a policy."""
    rng, (obs, _), steps = np.random.default_rng(seed), env.reset(seed=seed, options=options or None), []
    while not steps or not any(steps[-1][2:4]):
        steps.append(env.step(legal_action(obs, rng) if policy is None else policy.predict(obs)[0]))
        obs = steps[-1][0]
    return steps


def timed(cell, demand, pairings):
    """A schedule whose lengths do not come from the compiled rules."""

    def slots(links):
        return max(int(np.ceil(demand / cell.rates[link] * (1 - 1e-14))) if cell.rates[link] else 1 for link in links)

    return Schedule(tuple(Pairing(tuple(links), slots(links)) for links in pairings))


def is_legal(cell, demand, pairings):
    try:
        check(cell, demand, timed(cell, demand, pairings), partial=True)
    except ValueError:
        return False
    return True


def brute_force(cell, demand, links=None):
    """The least slots over every sequence of pairings that `check` allows."""
    links = list(zip(*np.nonzero(cell.rates), strict=True)) if links is None else links
    histories = {frozenset([0]): []}

    @functools.cache
    def least(holders):
        offers, costs = [(tx, rx) for tx, rx in links if tx in holders and rx not in holders], []
        for size in range(1, min(len(holders), cell.num_nodes - len(holders)) + 1):
            for pairing in itertools.combinations(offers, size):
                disjoint = len({node for link in pairing for node in link}) == 2 * size
                if disjoint and is_legal(cell, demand, history := [*histories[holders], pairing]):
                    histories.setdefault(after := holders | {rx for _, rx in pairing}, history)
                    costs.append(timed(cell, demand, [pairing]).total_slots + least(after))
        return min(costs, default=0)

    return least(frozenset([0]))


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=280, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@st.composite
def deliveries(draw, most_ues, most_pieces=5):
    """Arguments of MmWaveDelivery-v0."""
    ues = st.integers(1, num_ues := draw(st.integers(1, most_ues)))
    places = [
        {"num_ues": num_ues},
        {"num_ues": num_ues, "area_m": 70, "radio": {"rate_model": "802.11ad"}, "room": {"blockers": 5}},
        {"num_ues": num_ues, "radio": {"margin_db": 4}},
        {"num_ues": num_ues, "interference": False, "radio": {"path_loss": "indoor-los"}},
        {"scenario": draw(cells(num_ues, num_ues))},
    ]
    hidden = [{}, {}, {"hidden_blockers": 15}, {"gain_error_db": 6}, {"hidden_blockers": 30, "gain_error_db": 3}]
    content = {
        "demand": draw(st.sampled_from([1, 7, 600])),
        "pieces": draw(st.integers(1, most_pieces) | st.just(64 if num_ues < 3 else 1)),
        "switch_slots": draw(st.sampled_from([0, 0, 3])),
        "holders": draw(st.lists(ues, max_size=num_ues // 3)),
        "audience": draw(st.none() | st.lists(ues, min_size=1)),
    }
    return draw(st.sampled_from(places)) | draw(st.sampled_from(hidden)) | content


def pairings(cell, demand, schedule):
    """A user's metric."""
    return len(schedule.pairings)


class Doubled(gymnasium.RewardWrapper):
    def reward(self, reward):
        return 2 * reward


class OnlyTheAp(gymnasium.Wrapper):
    def action_masks(self):
        mask = self.unwrapped.action_masks()
        size = self.unwrapped.view.size
        return mask & (np.arange(len(mask)) % size**2 < size)


class QueueScorer(torch.nn.Module):
    """A network for flows, at any size: it scores each action from what its link could carry."""

    def __init__(self):
        super().__init__()
        self.layers = torch.nn.Sequential(torch.nn.Linear(2, 9), torch.nn.Tanh(), torch.nn.Linear(9, 2))

    def forward(self, obs):
        brings = torch.as_tensor(obs["brings"])
        rates = torch.as_tensor(obs["link_rates"])[:, None].expand_as(brings)
        outputs = self.layers(torch.stack([torch.minimum(brings, rates), rates], -1)).flatten(1, 3)
        sweeps = np.shape(obs["action_mask"])[1] - outputs.shape[1]
        return torch.nn.functional.pad(outputs[..., 0], (0, sweeps)), outputs[..., 1].mean(1)


def weights_of(network):
    return torch.nn.utils.parameters_to_vector(network.parameters()).detach().clone()


def without_times(part):
    """Of a result, or of any part of one. Its command goes too, since that names the workers."""
    if isinstance(part, dict):
        return {name: without_times(each) for name, each in part.items() if name not in ("seconds", "command")}
    return [without_times(each) for each in part] if isinstance(part, list) else part
