"""A pairing by itself, with nothing to carry."""

import numpy as np

from mmwave_gym.core.pairing import offers, sending
from mmwave_gym.core.pairing.rules import Beams
from mmwave_gym.core.pairing.state import COUNTER_FIELDS, HOP_FIELDS, OfferTables
from mmwave_gym.core.records import record
from mmwave_gym.core.tables import blank
from mmwave_gym.frames.hidden import truth_table
from support import SQUARE


def pairing_of(*links):
    counters = np.zeros(1, record(**COUNTER_FIELDS))[0]
    counters["interference"] = True
    hops = np.zeros(len(links), record(spare="?", **HOP_FIELDS))  # or numba takes every hop for a kind of it
    for tx, rx in links:
        sending.add_hop(SQUARE.beams, hops, counters, tx, rx, False)
    return hops, counters


def test_a_blocked_link_fails_and_is_measured_while_its_neighbour_delivers():
    hops, _ = pairing_of((0, 1), (3, 2))
    links = SQUARE.link_table.copy()
    truth = truth_table(SQUARE, SQUARE.replace(blockers=[(1, 0)]))
    sending.mark_failures(links, Beams(truth, SQUARE.beams.antenna), hops, 0.0)
    assert (hops["failed"].tolist(), hops["rate"].tolist()) == ([True, False], [3, 3])
    assert sending.measure_what_was_heard(links, truth, hops)
    assert links["rate"][0].tolist() == [0, 0, 2, 3]
    assert np.argwhere(np.triu(truth["measured"])).tolist() == [[0, 1], [0, 2], [1, 3], [2, 3]]


def test_the_offers_that_stay_are_those_that_the_cell_allows():
    hops, counters = pairing_of((0, 1))
    tables = blank(OfferTables, None, {"nodes": 4})
    for node in range(4):
        offers.list_node(counters, tables, node, True, True)
    tables.mask[:] = SQUARE.rates > 0
    assert offers.narrow_offers(SQUARE.beams, hops, counters, tables)
    assert np.argwhere(tables.mask).tolist() == [[2, 3], [3, 2]]
