"""Multicast, against closed forms and a brute force that measures the cell anew for each beam."""

import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmwave_agents import Results, evaluate, multicast_slots
from mmwave_gym import Cell, Content, paper_cell
from support import SQUARE


def in_steps_of_snr(distances_m, snr_db):
    return np.clip(snr_db // 6, 0, 4)


def brute_force(cell, audience, demand, switch_slots):
    offsets = cell.positions - cell.positions[0]
    bearing = {ue: math.degrees(math.atan2(offsets[ue, 1], offsets[ue, 0])) for ue in audience}
    ring = sorted(audience, key=bearing.get)
    radio = cell.radio

    @functools.cache
    def slots_of(group):
        width = max((bearing[group[-1]] - bearing[group[0]]) % 360, radio.beamwidth_deg)
        gain_dbi = min(10 * math.log10(max(360 * radio.antenna_efficiency / width, 1)), radio.pattern.aimed_dbi)
        loss_db = radio.pattern.aimed_dbi - gain_dbi if len(group) > 1 else 0
        rate = cell.replace(radio={"tx_power_dbm": radio.tx_power_dbm - loss_db}).rates[0, list(group)].min()
        return math.ceil(round(demand / rate, 9)) + switch_slots if rate else math.inf

    def slots_with(cuts):
        ends = itertools.pairwise([*cuts, cuts[0] + len(ring)])
        return sum(slots_of(tuple((ring * 2)[first:end])) for first, end in ends)

    places = range(len(ring))
    return min(slots_with(cuts) for count in places for cuts in itertools.combinations(places, count + 1))


def test_the_square_takes_one_beam_of_90_degrees():
    assert multicast_slots(SQUARE, 12) == 6


@given(
    st.integers(0, 10**6),
    st.integers(1, 6),
    st.sampled_from(["distance", "802.11ad", in_steps_of_snr]),
    st.sampled_from([-3, 0, 6]),
    st.sampled_from([0, 40]),
    st.sampled_from([0, 2]),
)
def test_it_is_the_best_cut_of_the_ring(seed, num_ues, rate_model, power_dbm, switch_slots, margin_db):
    positions = [(0, 0), *np.random.default_rng(seed).uniform(-4, 4, (num_ues + 1, 2))]
    cell = Cell.from_positions(positions, {"rate_model": rate_model, "tx_power_dbm": power_dbm, "margin_db": margin_db})
    content = Content(100, pieces=7, holders=[num_ues + 1], switch_slots=switch_slots)
    assert multicast_slots(cell, content) == brute_force(cell, range(1, num_ues + 1), 100, switch_slots)


def test_a_link_with_a_rate_of_its_own_keeps_that_or_none():
    """A beam of 90° leaves a side 18.1 dB, and the diagonal 15.1. Three packets a slot need 16.6."""
    for across, slots in ((2, 6), (3, 4 + 4)):
        rates = np.array([[0, 3, across, 3], [1, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0]])
        assert multicast_slots(SQUARE.replace(rates=rates), 12) == slots
        assert multicast_slots(SQUARE.replace(radio={"rate_model": lambda *_, rates=rates: rates}), 12) == slots


def test_a_ue_behind_a_person_needs_a_relay_and_one_out_of_all_reach_is_left_out():
    assert multicast_slots(SQUARE.replace(blockers=[(1, 0)]), 12) == math.inf
    assert multicast_slots(Cell.from_positions([*SQUARE.positions, (900, 0)]), 12) == 6
    assert multicast_slots(SQUARE, Content(12, audience=[1])) == 4
    with pytest.raises(ValueError, match="needs positions"):
        multicast_slots(paper_cell(), 6)


@pytest.mark.parametrize("env", ["cell", "delivery"])
def test_tables_show_it_as_a_reference_and_a_summary_only_if_asked(env, tmp_path):
    evaluate(["sbts"], 2, env=env, scenario=SQUARE, demand=12, baseline="sbts").save(tmp_path / "result.json")
    results = Results.load(tmp_path / "result.json")
    assert [row["policy"] for row in results.summary()] == ["sbts"]
    row = results.summary(references=True)[1]
    assert (row["policy"], row["mean"], row["wins"]) == ("multicast", 0.5, 2)
    assert all("multicast (reference)" in results.table(style) for style in ("text", "markdown", "latex"))


def test_a_table_marks_a_multicast_that_serves_fewer_and_omits_one_that_has_no_sense():
    blocked = evaluate(["pcds"], 1, scenario=SQUARE.replace(blockers=[(1, 0)]))
    assert blocked["reference_rows"]["multicast"]["unreachable"] == [1]
    assert "multicast (reference) †" in blocked.table()
    assert "multicast" not in evaluate(["pcds"], 1, scenario="paper").table()
    assert "multicast" not in evaluate(["pcds"], 1, env="traffic", horizon_slots=50).table()
    with pytest.raises(ValueError, match="multicast is no policy"):
        evaluate(["multicast"], 1)
