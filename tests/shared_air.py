"""A second channel under the queues of flows, as small as can be, and what must hold for it.

All links share 6 packets a slot, so one that joins slows the others. A link fails until its sender has swept, which is
an action of the channel's own. test_channel.py runs this file, since its compiled code must stay out of the cache.
"""

from typing import NamedTuple

import numpy as np

from mmwave_agents import make_policy
from mmwave_gym import Cell, Flow, FlowsEnv
from mmwave_gym.core.jit import with_methods
from mmwave_gym.core.pairing.offers import narrow_offers
from mmwave_gym.core.pairing.rules import Beams
from mmwave_gym.core.pairing.sending import add_hop, has_room_for
from mmwave_gym.core.records import ANTENNA
from mmwave_gym.core.tables import Role, blank, shown_flags, table
from mmwave_gym.envs.flows_env import FlowsVectorEnv
from mmwave_gym.flows.channel_setup import ChannelSetup
from mmwave_gym.flows.flow_batch import FlowBatch

SHARED_RATE = 6.0


@with_methods
class SharedAir(NamedTuple):
    swept: np.ndarray = shown_flags("nodes")
    antennas: np.ndarray = table(ANTENNA, 1, role=Role.SHARED)

    def seed(self, key):
        pass

    def begin(self, state):
        pass

    def show(self, state, offers, since_slot):
        pass

    def fits(self, state, tx, rx):
        return has_room_for(Beams(state.links, self.antennas[0]), state.hops, state.run, tx, rx)

    def join(self, state, tx, rx):
        add_hop(Beams(state.links, self.antennas[0]), state.hops, state.run, tx, rx, False)
        pairing = state.hops[state.run.closed_hops : state.run.hops]
        for hop in pairing:
            hop.rate = SHARED_RATE / len(pairing)

    def narrow(self, state, offers):
        return narrow_offers(Beams(state.links, self.antennas[0]), state.hops, state.run, offers)

    def take(self, state, number):
        self.swept[number] = 1

    def send(self, state, pairing):
        for hop in pairing:
            hop.failed = not self.swept[hop.tx]

    def measure(self, state, pairing):
        pass


class SharedAirSetup(ChannelSetup):
    own_actions = 4

    def __init__(self, source, count):
        self.tables = blank(SharedAir, count, {"nodes": 4})

    def set_scene(self, state, index, scene, model):
        pass

    def restart(self, state, index, scene):
        state.links[index] = scene.cell.link_table
        self.tables.swept[index] = 0

    def believed_cell(self, state, index, scene):
        return scene.cell

    true_cell = believed_cell


class SharedAirEnv(FlowsEnv):
    class batch_class(FlowBatch):
        channel_class = SharedAirSetup


class SharedAirVectorEnv(FlowsVectorEnv):
    env_class = SharedAirEnv


ARGUMENTS = {"scenario": Cell.from_rates(np.full((4, 4), SHARED_RATE)), "flows": [Flow(0, 1), Flow(2, 3)]}
PLENTY = {"arrival_counts": [[5000, 5000]]}
FIRST_LINK, SECOND_LINK = 1, 16 + 2 * 4 + 3
SWEEPS = 32  # by node, after two flows' 16 links
ROOM_ALONE = 6 * 98  # packets, since 2 of a pairing's 100 slots turn the beams


def begun(**arguments):
    env = SharedAirEnv(**ARGUMENTS, **arguments)
    return env, env.reset(seed=0, options=PLENTY)[0]


def links_fail_until_a_sweep_and_then_share_the_rate():
    env, obs = begun()
    assert env.observation_space.contains(obs)
    assert obs["action_mask"][SWEEPS:].all()
    for action in (FIRST_LINK, 0, SWEEPS, SWEEPS + 2, FIRST_LINK, 0, FIRST_LINK, SECOND_LINK):
        obs, *_ = env.step(action)
    assert obs["swept"].tolist() == [1, 0, 1, 0]
    assert env.log["pairing"].tolist() == [0, 3, 4, 4]
    assert env.log["packets"].tolist() == [0, ROOM_ALONE, ROOM_ALONE / 2, ROOM_ALONE / 2]


def a_sweep_is_masked_in_an_open_pairing_and_replaces_no_action():
    env, _ = begun()
    assert not env.step(FIRST_LINK)[0]["action_mask"][SWEEPS:].any()
    assert env.step(SWEEPS)[4]["invalid_action"]
    env.reset(seed=0, options={"arrival_counts": [[0, 0]]})
    assert not env.step(FIRST_LINK)[0]["swept"].any()


def a_sweep_needs_the_highest_score_of_all():
    for score, sweeps in ((0.4, False), (0.6, True)):
        env, obs = begun(actions="scores")
        scores = np.full(len(obs["action_mask"]), -1.0)
        scores[[0, FIRST_LINK, SWEEPS + 1]] = 0, 0.5, score
        assert env.step(scores)[0]["swept"].tolist() == [0, sweeps, 0, 0]
        assert len(env.log) == (not sweeps)


def a_saved_state_and_a_batch_have_the_channels_tables():
    env, _ = begun()
    before = env.get_state()
    env.step(SWEEPS)
    assert not env.set_state(before)["swept"].any()
    envs = SharedAirVectorEnv(2, **ARGUMENTS)
    envs.reset(seed=0)
    assert envs.step(np.array([SWEEPS, SWEEPS + 3]))[0]["swept"].tolist() == [[1, 0, 0, 0], [0, 0, 0, 1]]


def a_scheduler_plays_it():
    env, _ = begun(strict=True)
    policy = make_policy("lookahead", env)
    env.step(SWEEPS)
    obs, *_ = env.step(SWEEPS + 2)
    while not len(env.log):
        obs, *_ = env.step(policy.predict(obs)[0])
    assert env.log["packets"].sum() == ROOM_ALONE


if __name__ == "__main__":
    links_fail_until_a_sweep_and_then_share_the_rate()
    a_sweep_is_masked_in_an_open_pairing_and_replaces_no_action()
    a_sweep_needs_the_highest_score_of_all()
    a_saved_state_and_a_batch_have_the_channels_tables()
    a_scheduler_plays_it()
    print("all hold")
