import networkx
import pytest

from mmwave_gym import Cell, Pairing, Schedule, check, paper_cell
from support import FIVE_NODES, timed

PAPER = [[(0, 1)], [(1, 4), (0, 2)], [(4, 5), (2, 6), (0, 3)]]


@pytest.mark.parametrize(
    ("pairings", "message"),
    [
        ([[(1, 2)]], "pairing 1, link 1→2.*rule 1: UE1 does not hold"),
        ([[(0, 1), (1, 2)]], "pairing 1, link 1→2.*rule 1"),
        ([[(0, 1)], [(0, 1)]], "pairing 2.*rule 1: UE1 already"),
        ([[(0, 1), (0, 2)]], "rule 2: AP is in two"),
        ([[(0, 1)], [(0, 2), (1, 2)]], "rule 2: UE2 is in two"),
        ([[(0, 2)], [(2, 3), (0, 1)]], "pairing 2, link 2→3.*rule 3: its SINR is -5.15 dB"),
        ([[(0, 1)]], "unserved: UE2, UE3, UE4"),
    ],
)
def test_a_fault_is_named(pairings, message):
    cell = Cell.from_positions(FIVE_NODES)
    with pytest.raises(ValueError, match=message):
        check(cell, 6, timed(cell, 6, pairings))


@pytest.mark.parametrize(
    ("pairing", "message"),
    [(Pairing((), 0), "empty"), (Pairing(((0, 9),), 2), "from 0 to 6"), (Pairing(((0, 1),), 1), "needs 2")],
)
def test_a_malformed_pairing_is_named(pairing, message):
    with pytest.raises(ValueError, match=message):
        check(paper_cell(), 6, Schedule((pairing,)), partial=True)


def test_unreachable_ues_need_no_serving_and_missing_links_do_not_exist():
    cell = Cell.from_rates([[0, 1, 0], [1, 0, 0], [1, 1, 0]])
    assert cell.unreachable == (2,)
    check(cell, 1, timed(cell, 1, [[(0, 1)]]))
    with pytest.raises(ValueError, match="does not exist"):
        check(cell, 1, timed(cell, 1, [[(0, 2)]]), partial=True)


def test_a_schedule_converts_to_json_and_to_a_tree():
    schedule = Schedule.from_links(paper_cell(), 6, PAPER)
    loaded = Schedule.from_json(schedule.to_json())
    assert (loaded, loaded.names, loaded.total_slots) == (schedule, schedule.names, 8)
    assert networkx.is_arborescence(tree := schedule.to_networkx())
    assert networkx.shortest_path(tree, 0, 5) == [0, 1, 4, 5]
