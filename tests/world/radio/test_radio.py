import itertools
import math

import gymnasium
import numpy as np
import pytest

from mmwave_gym import Cell, Radio, Room, check
from mmwave_gym.cells.room import Floor
from mmwave_gym.files.writing import plain as as_plain
from support import FIVE_NODES, is_legal


def pair(metres, **radio):
    return Cell.from_positions([(0, 0), (metres, 0)], radio)


@pytest.mark.parametrize(
    ("links", "sinr_db", "legal"),
    [
        ([(0, 1)], [28.45], True),
        ([(0, 4), (1, 3)], [22.32, 27.25], True),
        ([(0, 3), (1, 4)], [19.52, 21.33], True),
        ([(0, 3), (1, 2)], [19.52, 17.82], True),
        ([(2, 3), (0, 1)], [-5.15, 9.66], False),
    ],
)
def test_sinr_matches_the_models_table(links, sinr_db, legal):
    cell = Cell.from_positions(FIVE_NODES)
    assert cell.sinr_db(links) == pytest.approx(sinr_db, abs=0.006)
    assert cell.allows(links) == legal
    assert is_legal(cell, 6, [*([(0, tx)] for tx, _ in links if tx), links]) == legal


def test_default_constants():
    assert Radio().noise_dbm == pytest.approx(-70.66, abs=0.005)
    assert (Radio().pattern.aimed_dbi, Radio().pattern.side_dbi) == pytest.approx((15.91, -11.98), abs=0.005)
    assert [pair(metres).thresholds_db[0, 1] for metres in (6, 5, 2.5)] == pytest.approx([4.17, 10.8, 16.63], abs=0.005)


@pytest.mark.parametrize(("metres", "rate"), [(0, 3), (2.5, 3), (2.51, 2), (5, 2), (5.01, 1), (32, 1), (33, 0)])
def test_rate_steps_with_distance_until_the_snr_fails(metres, rate):
    assert pair(metres).rates[0, 1] == rate


def test_a_weak_link_takes_a_lower_rate():
    assert [pair(2, tx_power_dbm=power).rates[0, 1] for power in (-11, -12, -18, -25)] == [3, 2, 1, 0]


@pytest.mark.parametrize(
    ("received_dbm", "mbps"),
    [(-68.1, 0), (-68, 385), (-63.5, 1155), (-63, 1540), (-62, 1925), (-56, 2502.5), (-53, 4620)],
)
def test_802_11ad_takes_the_fastest_mcs_that_is_heard(received_dbm, mbps):
    radio = {"antenna": "omni", "rate_model": "802.11ad"}
    assert pair(1, tx_power_dbm=received_dbm + 68, **radio).rates[0, 1] == mbps / 2000
    assert pair(1, tx_power_dbm=received_dbm + 71, noise_figure_db=13, **radio).rates[0, 1] == mbps / 2000


def test_indoor_path_loss_follows_3gpp():
    los, nlos = (-pair(10, path_loss=name, shadowing_db=0).path_gain_db[0, 1] for name in ("indoor-los", "indoor-nlos"))
    assert los == pytest.approx(32.4 + 17.3 + 20 * math.log10(60) + 0.15)
    assert nlos == pytest.approx(17.3 + 38.3 + 24.9 * math.log10(60) + 0.15)


@pytest.mark.parametrize(("name", "sigma_db"), [("indoor-los", 3), ("indoor-nlos", 8.03)])
def test_shadowing_is_symmetric_with_the_stated_spread(name, sigma_db):
    rng = np.random.default_rng(0)
    cell = Cell.from_positions(rng.uniform(0, 10, (150, 2)), {"path_loss": name}, rng=rng)
    shadows = cell.path_gain_db - cell.replace(radio={"shadowing_db": 0}).path_gain_db
    assert np.array_equal(shadows, shadows.T)
    assert shadows[np.triu_indices(150, 1)].std() == pytest.approx(sigma_db, rel=0.03)


def test_flat_top_gains():
    pattern, width = Radio(antenna="flat-top", beamwidth_deg=60).pattern, math.pi / 3
    assert 10 ** (pattern.aimed_dbi / 10) == pytest.approx(2 * math.pi * 0.9 / width)
    assert 10 ** (pattern.side_dbi / 10) == pytest.approx(2 * math.pi * 0.1 / (2 * math.pi - width))


def test_with_heights_the_angle_is_the_angle_in_space():
    flat = [(0, 0, 0), (4, 0, 0), (1, 1, 0), (5, 1.5, 0)]
    upright = [(x, 0, y) for x, y, _ in flat]
    links = [(0, 1), (2, 3)]
    assert Cell.from_positions(upright).sinr_db(links) == pytest.approx(Cell.from_positions(flat).sinr_db(links))


def test_coinciding_nodes_interfere_at_full_gain():
    cell = Cell.from_positions([(0, 0), (1, 0), (1, 0), (1, 1)])
    assert cell.sinr_db([(0, 1), (2, 3)])[0] == pytest.approx(-20, abs=0.001)  # from 0.1 m, against a signal from 1 m


def test_each_person_in_the_way_costs_25_db():
    people = [(1, 0.24), (2, -0.1), (3, 0.26), (4.3, 0)]
    assert Cell.from_positions([(0, 0), (4, 0)], blockers=people).snr_db[0, 1] == pytest.approx(
        pair(4).snr_db[0, 1] - 50
    )


def test_each_part_may_be_a_function():
    cell = pair(10, antenna=lambda deg: 10 - deg / 9, path_loss=lambda m: 60 + m, rate_model=lambda m, snr: snr / 100)
    assert cell.rates[0, 1] == pytest.approx((20 - 70 + 70.655) / 100, abs=1e-5)


@pytest.mark.parametrize("radio", [{"beamwidth_deg": 10}, {"beamwidth_deg": 120}, {"antenna": "omni"}])
def test_power_for_equal_snr_keeps_the_snr(radio):
    cell = pair(3, tx_power_dbm=Radio(**radio).power_for_equal_snr_dbm(), **radio)
    assert cell.snr_db[0, 1] == pytest.approx(pair(3).snr_db[0, 1])


def test_float_error_adds_no_slot():
    assert Cell.from_rates([[0, 0.7], [0, 0]]).weights(21)[0, 1] == 30


def test_a_clustered_room_keeps_its_ues_together_and_inside():
    room = Room(layout="clustered", clusters=1, cluster_radius_m=1, ap_position_m=(0, 2), ap_height_m=3)
    positions = room.draw_positions(Floor.of_area((30, 4)), 200, np.random.default_rng(1))
    assert positions[0].tolist() == [0, 2, 3]
    assert np.ptp(positions[1:], axis=0).max() <= 2
    assert (positions >= 0).all()
    assert (positions[:, :2] <= (30, 4)).all()


def test_a_margin_counts_against_rates_and_rule_3_like_a_weaker_signal_but_not_against_delivery():
    positions = np.random.default_rng(0).uniform(0, 25, (9, 2))
    plain, careful, weaker = (
        Cell.from_positions(positions, {"rate_model": "802.11ad"} | changes)
        for changes in ({}, {"margin_db": 3}, {"tx_power_dbm": -3})
    )
    assert np.array_equal(careful.rates, weaker.rates)
    assert np.array_equal(careful.thresholds_db, weaker.thresholds_db)
    assert careful.rates.sum() < plain.rates.sum()
    links = [link for link in np.ndindex(9, 9) if careful.rates[link]]
    pairings = [pairing for pairing in itertools.combinations(links, 2) if len(set(np.ravel(pairing))) == 4]
    spare_db = [
        (careful.sinr_db(pairing) - [careful.thresholds_db[link] for link in pairing]).min() for pairing in pairings
    ]
    assert [careful.allows(pairing) for pairing in pairings] == [spare >= 3 for spare in spare_db]
    assert any(0 < spare < 3 for spare in spare_db)


@pytest.mark.parametrize(("loss_db", "fails"), [(2.9, False), (3.2, True)])
def test_a_link_with_a_margin_fails_only_below_its_plain_threshold(loss_db, fails):
    radio = Radio(rate_model="802.11ad", margin_db=3)
    snr_needed_db = -53 - radio.noise_dbm  # for the fastest rate
    gain_db = snr_needed_db + 3.1 - radio.snr_db(0.0)
    believed, true_cell = (
        Cell.from_channel([(0, 0), (1, 0)], np.full((2, 2), gain), radio=radio) for gain in (gain_db, gain_db - loss_db)
    )
    env = gymnasium.make("MmWaveDelivery-v0", num_ues=1, pieces=1).unwrapped
    obs, _ = env.reset(options={"cell": believed, "true_cell": true_cell})
    assert obs["strain"][0, 1] == pytest.approx(10**-0.01)
    assert env.step(1)[4]["failed_links"] == fails
    check(believed, env.content, env.schedule, partial=True, true_cell=true_cell)


def test_a_margin_is_stored_only_where_it_is_set(tmp_path):
    assert "margin_db" not in as_plain(Radio())
    cell = Cell.from_positions([(0, 0), (2, 0)], {"margin_db": 2})
    cell.save(tmp_path / "cell.json")
    assert Cell.load(tmp_path / "cell.json") == cell != cell.replace(radio={"margin_db": 0})


@pytest.mark.parametrize(
    ("heights", "person_x", "is_blocked"),
    [
        ((3, 3), 5, False),
        ((1.71, 1.71), 5, False),
        ((1.69, 1.69), 5, True),
        ((0, 0), 5, True),
        ((3, 1), 6.2, False),  # the path comes down to 1.7 m at x = 6.5, and a person is 0.25 m in radius
        ((3, 1), 6.3, True),
        ((1, 3), 3.7, True),
        ((1, 3), 3.8, False),
    ],
)
def test_a_person_is_1_7_m_tall(heights, person_x, is_blocked):
    clear = Cell.from_positions([(0, 0, heights[0]), (10, 0, heights[1])])
    loss_db = clear.path_gain_db[0, 1] - clear.replace(blockers=[(person_x, 0)]).path_gain_db[0, 1]
    assert loss_db == pytest.approx(25 * is_blocked)

    env = gymnasium.make("MmWaveFlows-v0", scenario=clear)
    obs, _ = env.reset(options={"people": [[(person_x, 0)]]})
    assert (obs["link_rates"][0, 1] == 0) == is_blocked


def test_802_11ad_is_refused_in_a_channel_too_narrow_for_its_rates(tmp_path):
    """Its fastest rate, 4,620 Mbit/s, needs −53 dBm over the noise of 2,160 MHz."""
    least_mhz = 4620 / math.log2(1 + 10 ** ((-53 - Radio().noise_dbm) / 10))
    assert Radio(rate_model="802.11ad", bandwidth_mhz=least_mhz + 1).bandwidth_mhz < 2160
    for bandwidth_mhz in (100, least_mhz - 1):
        with pytest.raises(ValueError, match="Shannon's limit with bandwidth_mhz="):
            Radio(rate_model="802.11ad", bandwidth_mhz=bandwidth_mhz)
    (tmp_path / "snr.csv").write_text("0,20\n20,0\n", encoding="utf-8")
    with pytest.raises(ValueError, match="Shannon's limit with bandwidth_mhz=100"):
        Cell.load(tmp_path / "snr.csv", {"bandwidth_mhz": 100}, unit="snr")
