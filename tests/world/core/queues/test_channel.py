import os

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mmwave_gym.core.queues.rules import fill_haul
from mmwave_gym.core.queues.state import FLOW
from support import ROOT, python


@numba.njit
def fill_haul_into(flow, at_sender, at_receiver, room, haul):
    """Python cannot take a range back from compiled code."""
    fill_haul(flow, at_sender, at_receiver, room, haul)


def test_another_channel_stands_under_the_same_queues_batch_and_environment():
    interpreted = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert python(ROOT / "tests/shared_air.py", env=interpreted) == "all hold\n"


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1), st.integers(0, 20), st.booleans())
def test_a_haul_is_the_oldest_packets_that_the_receiver_lacks_in_counts_and_in_floats(queues, room, moves):
    flow = np.zeros(1, FLOW)
    flow["life"] = len(queues)
    flow["moves"] = moves
    packets = [age for age, (sent, held) in enumerate(queues) for _ in range(0 if moves else held, sent)]
    expected = sorted(packets, reverse=True)[:room]
    for kind in (np.int64, np.float32):
        at_sender, at_receiver = np.array(queues, kind).T.copy()
        haul = np.zeros(len(queues), kind)
        fill_haul_into(flow[0], at_sender, at_receiver, kind(room), haul)
        assert np.repeat(np.arange(len(queues)), haul.astype(int))[::-1].tolist() == expected
