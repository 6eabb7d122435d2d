import copy
import math
import os
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmwave_agents import optimal, sbts
from mmwave_gym import Cell, Radio, check
from support import FIVE_NODES, ROOT, SQUARE, is_legal, make, python, random_cell, seeds


def test_no_node_sends_and_receives_at_once():
    cell = SQUARE.replace(interference=False)
    assert [cell.allows(links) for links in ([(0, 1), (1, 2)], [(1, 2), (0, 1)], [(0, 1), (2, 3)])] == [
        False,
        False,
        True,
    ]


@settings(max_examples=150)
@given(seeds, st.sampled_from([0, 1e-12, -1e-12, 1e-6, -1e-6]))
def test_at_gamma_itself_the_mask_allows_and_check_agree(seed, excess_db):
    cell, links = random_cell(seed, 3), [(0, 2), (1, 3)]
    thresholds_db = np.full((4, 4), -50.0)
    thresholds_db[0, 2] = cell.sinr_db(links)[0] + excess_db
    cell = cell.replace(rates=1 - np.eye(4), thresholds_db=thresholds_db)
    env = make(scenario=cell)
    env.reset(), env.step(1)
    masked = env.step(2)[0]
    offered = bool(masked["action_mask"][0] and masked["action_mask"][1 * 4 + 3])
    assert offered == cell.allows(links) == is_legal(cell, 6, [[(0, 1)], links]) == (excess_db < 1e-9)


@given(st.floats(1e-4, 1e-3) | st.just(0.00010084223136900645))
def test_a_huge_weight_is_the_true_ceiling_and_check_agrees(rate):
    cell, exact = Cell.from_rates([[0, rate], [0, 0]]), 10**9 / Fraction(rate)
    check(cell, 10**9, schedule := sbts(cell, 10**9))
    assert schedule.total_slots == math.ceil(exact) or exact % 1 < 0.01


@pytest.mark.parametrize(
    "twin_of", [lambda cell: cell, copy.copy, copy.deepcopy, lambda cell: pickle.loads(pickle.dumps(cell))]
)
def test_a_cell_and_its_copies_refuse_every_change(twin_of):
    used = Cell.from_positions(FIVE_NODES, {"path_loss": "indoor-los"}, blockers=[(9, 9)])
    slots, _ = optimal(used, 6).total_slots, (used.snr_db, used.directions)
    cell = twin_of(used)
    for name in ("rates", "radio", "link_table", "unreachable", "num_nodes", "typo"):
        with pytest.raises(AttributeError, match="replace"):
            setattr(cell, name, None)
    tables = [
        getattr(cell, name)
        for name in ("rates", "thresholds_db", "snr_db", "path_gain_db", "directions", "positions", "blockers")
    ]
    for table in (*tables, cell.site.shadowing, cell.site.positions):
        with pytest.raises(ValueError, match="replace"):
            table[:] /= 2
    for table in (cell.link_table["rate"], cell.radio.pattern.table["lobe"], cell.rates):
        with pytest.raises(ValueError, match="read-only"):
            table[...] = 0
        with pytest.raises(ValueError, match="WRITEABLE"):
            table.flags.writeable = True
    assert optimal(cell, 6).total_slots == slots
    cell.rates.copy()[:] = 0


RADIO_CHANGES = {
    "tx_power_dbm": -9, "beamwidth_deg": 50, "antenna": "flat-top", "antenna_efficiency": 0.5,
    "path_loss": "indoor-nlos", "reference_loss_db": 75, "path_loss_exponent": 2.6, "min_distance_m": 3,
    "frequency_ghz": 66, "oxygen_db_per_km": 900, "shadowing_db": 5, "blockage_loss_db": 7, "bandwidth_mhz": 1500,
    "noise_density_dbm_per_hz": -168, "noise_figure_db": 3, "interference_factor": 9, "rate_model": "802.11ad",
    "rate_steps_m": (1, 3, 6), "shannon_efficiency": 0.7, "margin_db": 6,
}  # fmt: skip


@pytest.mark.parametrize("field", Radio.__dataclass_fields__)
def test_the_step_and_the_cell_honour_every_field_of_the_radio_alike(field):
    for room, radio in (({}, {}), ({"blockers": 4}, {"path_loss": "indoor-los", "antenna": "flat-top"})):
        drawn = make("MmWaveDelivery-v0", room=room, radio=radio | {field: RADIO_CHANGES[field]})
        obs, _ = drawn.reset(seed=1)
        loaded, _ = make("MmWaveDelivery-v0").reset(options={"cell": drawn.unwrapped.cell})
        assert all(np.array_equal(obs[key], loaded[key]) for key in obs)


def test_oxygen_far_from_60_ghz_draws_a_warning():
    with pytest.warns(UserWarning, match="oxygen.*28"):
        Radio(path_loss="indoor-los", frequency_ghz=28)


def test_a_loss_or_a_linear_value_in_place_of_a_gain_is_refused():
    for gains, slip in ((78, "loss"), (1.6e-8, "linear")):
        with pytest.raises(ValueError, match=slip):
            Cell.from_channel(FIVE_NODES, np.full((5, 5), gains))
        with pytest.raises(ValueError, match=slip):
            SQUARE.replace(path_gain_db=np.full((4, 4), gains))
    with pytest.raises(ValueError, match="change its sign"):
        SQUARE.replace(radio={"path_loss": lambda metres: -68 - metres})


def test_without_the_compiler_the_same_episodes_run_in_python():
    code = """
import gymnasium, mmwave_agents, mmwave_gym
deliveries = (("delivery", {"pieces": 64, "num_ues": 2}), ("delivery", {"pieces": 2, "hidden_blockers": 9}))
for env, more in (("cell", {}), ("traffic", {"horizon_slots": 30}), *deliveries):
    policies = ["pcds", "local-search:iterations=20", "max-weight", "random"] + ["optimal"] * (env == "cell")
    print([row["mean"] for row in mmwave_agents.evaluate(policies, 2, env=env, **{"num_ues": 5} | more).summary()])
print(gymnasium.make_vec("MmWaveCell-v0", 2).reset(seed=0)[0]["rates"].sum())
"""
    assert python("-c", code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, cwd=ROOT) == python("-c", code, cwd=ROOT)
