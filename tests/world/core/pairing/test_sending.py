"""A pairing by itself, with nothing to carry."""

import numpy as np

from mmwave_gym.core.pairing import offers, sending
from mmwave_gym.core.pairing.state import COUNTER_FIELDS, HOP_FIELDS, OfferTables, PairingState, blank_offer_tables
from mmwave_gym.core.records import record
from mmwave_gym.frames.hidden import truth_table
from support import SQUARE

HOP = record(**HOP_FIELDS)
COUNTERS = record(**COUNTER_FIELDS)


def bare_pairing(true_cell):
    counters = np.zeros(1, COUNTERS)[0]
    counters["hidden"] = counters["interference"] = True
    links = SQUARE.link_table.copy()
    return PairingState(links, truth_table(SQUARE, true_cell), np.zeros(2, HOP), counters, SQUARE.antenna_record)


def test_a_blocked_link_fails_and_is_measured_while_its_neighbour_delivers():
    state = bare_pairing(SQUARE.replace(blockers=[(1, 0)]))
    sending.add_hop(state, 0, 1, False)
    sending.add_hop(state, 3, 2, False)
    assert sending.transmit(state)
    assert state.hops["failed"].tolist() == [True, False]
    assert state.links["rate"][0].tolist() == [0, 0, 2, 3]
    assert np.argwhere(np.triu(state.truth["measured"])).tolist() == [[0, 1], [0, 2], [1, 3], [2, 3]]


def test_the_offers_that_stay_are_those_that_the_cell_allows():
    state = bare_pairing(SQUARE)
    tables = OfferTables(*(table[0] for table in blank_offer_tables(1, 4)))
    for node in range(4):
        offers.list_node(state.counters, tables, node, True, True)
    tables.mask[:] = SQUARE.rates > 0
    sending.add_hop(state, 0, 1, False)
    assert offers.narrow_offers(state, tables)
    assert np.argwhere(tables.mask).tolist() == [[2, 3], [3, 2]]
