import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from mmwave_agents import capacity_bound
from mmwave_agents.schedulers.flows import pairing_bound
from mmwave_gym import Cell, Flow
from support import cells, random_cell

CHAIN = Cell.from_rates([[0, 3, 0], [3, 0, 2], [0, 2, 0]])


@pytest.mark.parametrize(
    ("cell", "flows", "options", "factor"),
    [
        (CHAIN, [Flow(0, 1)], {}, 3),
        (CHAIN, [Flow(0, 1)], {"pairing_slots": 100, "switch_slots": 2}, 2.94),
        (Cell.from_rates([[0, 0.75], [0, 0]]), "stream", {"pairing_slots": 2}, 0.5),
        (CHAIN, "stream", {}, 1 / (1 / 3 + 1 / 2)),
        (CHAIN, "downlink", {}, 1 / (2 / 3 + 1 / 2)),
        (CHAIN, [Flow([0, 2], 1)], {}, 3),
        (Cell.from_rates(np.ones((4, 4))), "stream", {}, 2 / 3),
        (Cell.from_rates([[0, 1, 0], [1, 0, 0], [0, 0, 0]]), "stream", {}, 0),
        (CHAIN, [Flow(0, 1, mbps=0)], {}, math.inf),
    ],
)
def test_closed_forms(cell, flows, options, factor):
    assert capacity_bound(cell, flows, mbps=2000, **options) == pytest.approx(factor, rel=1e-5)


def by_every_cut(cell, flows):
    """The same program, with all of its cuts written out."""
    size = cell.num_nodes
    links = [(flow, tx, rx) for flow in range(len(flows)) for tx, rx in np.argwhere(cell.rates).tolist()]
    rows = [[node in link[1:] for link in links] + [0] for node in range(size)] + [[1] * len(links) + [0]]
    limits = [1] * size + [size // 2]
    for number, flow in enumerate(flows):
        for behind in itertools.product((False, True), repeat=size):
            if any(behind[node] for node in flow.audience) and not any(behind[node] for node in flow.sources):
                crossing = [-cell.rates[tx, rx] * (its == number and behind[rx] > behind[tx]) for its, tx, rx in links]
                rows.append([*crossing, flow.mbps / 2000])
                limits.append(0)
    return -linprog([0] * len(links) + [-1], rows, limits).fun


def draw_flows(cell, data):
    flows = []
    for _ in range(data.draw(st.integers(1, 3))):
        nodes = data.draw(st.permutations(range(cell.num_nodes)))
        sources = data.draw(st.integers(1, 2))
        audience = nodes[sources : sources + data.draw(st.integers(1, 3))]
        flows.append(Flow(nodes[:sources], audience, data.draw(st.sampled_from([50, 700]))))
    return flows


@settings(max_examples=30)
@given(cells(5, 3), st.data())
def test_it_equals_the_program_with_every_cut(cell, data):
    flows = draw_flows(cell, data)
    assert capacity_bound(cell, flows) == pytest.approx(by_every_cut(cell, flows), rel=2e-3, abs=1e-9)


def every_pairing(cell):
    links = [tuple(link) for link in np.argwhere(cell.rates).tolist()]
    pairings = [()]
    for link in links:
        pairings += [(*pairing, link) for pairing in pairings if cell.allows([*pairing, link])]
    return links, pairings[1:]


def by_every_pairing(cell, flows):
    """Its variables are each flow's time on each link, each pairing's time, and the factor."""
    links, pairings = every_pairing(cell)
    uses = [(flow, link) for flow in range(len(flows)) for link in links]
    rows = [[0] * len(uses) + [1] * len(pairings) + [0]]
    for link in links:
        rows.append([int(used == link) for _, used in uses] + [-int(link in pairing) for pairing in pairings] + [0])
    for number, flow in enumerate(flows):
        for behind in itertools.product((False, True), repeat=cell.num_nodes):
            if any(behind[node] for node in flow.audience) and not any(behind[node] for node in flow.sources):
                crossing = [-cell.rates[tx, rx] * (its == number and behind[rx] > behind[tx]) for its, (tx, rx) in uses]
                rows.append([*crossing, *[0] * len(pairings), flow.mbps / 2000])
    return -linprog([0] * (len(rows[0]) - 1) + [-1], rows, [1] + [0] * (len(rows) - 1)).fun


@settings(max_examples=40)
@given(cells(5, 3), st.data())
def test_with_interference_it_equals_the_program_with_every_pairing(cell, data):
    flows = draw_flows(cell, data)
    found = capacity_bound(cell, flows, interference=True)
    assert found == pytest.approx(by_every_pairing(cell, flows), rel=2e-3, abs=1e-9)
    assert found <= capacity_bound(cell, flows)


def test_where_only_one_link_can_send_at_a_time_two_flows_get_half_each():
    cell = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)], {"antenna": "omni", "tx_power_dbm": 40})
    flows = [Flow(0, 1, mbps=2000), Flow(3, 2, mbps=2000)]
    assert capacity_bound(cell, flows) == pytest.approx(3)
    assert capacity_bound(cell, flows, interference=True) == pytest.approx(1.5, rel=1e-4)


def test_of_three_nodes_only_two_are_ever_in_a_link():
    """Each node has time for 1/2 of the flows in this triangle, and beside it is room for one more link."""
    rates = np.zeros((5, 5))
    rates[[0, 1, 2], [1, 2, 0]] = 1
    flows = [Flow(node, (node + 1) % 3, mbps=2000) for node in range(3)]
    assert capacity_bound(Cell.from_rates(rates), flows) == pytest.approx(1 / 2)
    assert capacity_bound(Cell.from_rates(rates), flows, interference=True) == pytest.approx(1 / 3, rel=1e-4)


@pytest.mark.parametrize("steps", [1, 20, 60])
@pytest.mark.filterwarnings("ignore:The search stopped early")
def test_a_search_that_stops_early_still_gives_a_bound(steps, monkeypatch):
    monkeypatch.setattr(pairing_bound, "FIRST_STEPS", steps)
    monkeypatch.setattr(pairing_bound, "MOST_STEPS", steps)
    for seed in range(4):
        cell = random_cell(seed, 6, beamwidth_deg=90)
        flows = [Flow(0, list(range(1, 7)), mbps=2000)]
        found = capacity_bound(cell, flows, interference=True)
        assert by_every_pairing(cell, flows) * (1 - 1e-6) <= found <= capacity_bound(cell, flows)


def test_with_no_time_it_is_the_bound_without_interference_and_says_so():
    cell = random_cell(0, 6, beamwidth_deg=90)
    with pytest.warns(UserWarning, match="stopped early"):
        assert capacity_bound(cell, interference=True, time_limit_s=0) == pytest.approx(capacity_bound(cell))
