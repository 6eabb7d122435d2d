import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from mmwave_agents import capacity_bound
from mmwave_gym import Cell, Flow
from support import cells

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


@settings(max_examples=30)
@given(cells(5, 3), st.data())
def test_it_equals_the_program_with_every_cut(cell, data):
    flows = []
    for _ in range(data.draw(st.integers(1, 3))):
        nodes = data.draw(st.permutations(range(cell.num_nodes)))
        sources = data.draw(st.integers(1, 2))
        flows.append(
            Flow(
                nodes[:sources],
                nodes[sources : sources + data.draw(st.integers(1, 3))],
                data.draw(st.sampled_from([50, 700])),
            )
        )
    assert capacity_bound(cell, flows) == pytest.approx(by_every_cut(cell, flows), rel=2e-3, abs=1e-9)
