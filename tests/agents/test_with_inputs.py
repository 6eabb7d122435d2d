import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from mmwave_agents import WithInputs, make_policy
from support import BUSY, CELL, DELIVERY, FLOWS, IDS, SQUARE, XR, make, play, short

ADDED = ("cell_inputs", "link_inputs", "node_inputs")


@pytest.mark.parametrize(("env_id", "arguments"), [*((each, {}) for each in IDS), (FLOWS, {"flows": "peers", **BUSY})])
def test_it_only_adds_named_tables_whose_rows_are_blank_where_masked(env_id, arguments):
    env = WithInputs(make(env_id, **arguments))
    steps = play(env, seed=2)
    for (obs, *rest), plain in zip(steps, play(make(env_id, **arguments), seed=2), strict=True):
        assert data_equivalence(({key: obs[key] for key in obs if key not in ADDED}, *rest), plain)
        assert obs in env.observation_space
        assert obs["node_inputs"].shape == (len(obs["rates"]), len(set(env.node_names)))
        assert obs["link_inputs"].shape == (env.action_space.n, len(set(env.link_names)))
        assert obs["cell_inputs"].shape == (len(set(env.cell_names)),)
        assert (obs["link_inputs"].any(axis=1) == obs["action_mask"]).all()


@pytest.mark.parametrize("env_id", IDS)
def test_the_shipped_network_takes_only_links_that_are_marked_as_candidates(env_id):
    env = WithInputs(make(env_id))
    policy = make_policy("pretrained", env)
    obs, _ = env.reset(seed=0)
    marks = []
    over = False
    while not over:
        action = policy.predict(obs)[0]
        row = dict(zip(env.link_names, obs["link_inputs"][action], strict=True))
        marks.append(row["candidate" if action else "closes"])
        obs, _, terminated, truncated, _ = env.step(action)
        over = terminated or truncated
    assert set(marks) == {1}


def test_the_inputs_of_a_stream_on_the_square():
    """40 packets wait at node 0. A side carries 30 in a pairing, which is one load, and a diagonal 20."""
    timing = {"pairing_slots": 10, "switch_slots": 0, "deadline_slots": 30, "horizon_slots": 40}
    env = WithInputs(gymnasium.make(FLOWS, scenario=SQUARE, mbps=2000, **timing))
    obs, _ = env.reset(seed=0, options={"arrival_counts": [[40]]})

    def link(tx, rx, *names):
        return [obs["link_inputs"][tx * 4 + rx, env.link_names.index(name)] for name in names]

    assert link(0, 1, "rate", "carried", "filled", "from_source", "best_rival") == pytest.approx([1, 1, 1, 1, 0])
    assert link(0, 2, "rate", "carried", "filled") == pytest.approx([2 / 3, 2 / 3, 1])
    obs = env.step(1)[0]
    assert link(0, 1, "carried", "filled") == pytest.approx([1 / 3, 1 / 3])
    assert link(0, 3, "carried", "best_rival") == pytest.approx([1, 2 / 3])  # node 1 has them too, over a diagonal
    lags = obs["node_inputs"][:, env.node_names.index("lag")]
    assert lags / lags[2] == pytest.approx([0, 1 / 4, 1, 1])


@pytest.mark.parametrize("env_id", [CELL, DELIVERY, FLOWS, XR])
@pytest.mark.parametrize("form", ["links", "scores"])
def test_a_vector_environment_gets_what_single_ones_do(env_id, form):
    arguments = short(env_id) | {"actions": form, "num_ues": 6}
    native = WithInputs(gymnasium.make_vec(env_id, 3, **arguments))
    looped = gymnasium.make_vec(env_id, 3, "sync", wrappers=[WithInputs], **arguments)
    policy = make_policy("max-weight", native)
    obs, _ = native.reset(seed=5)
    assert data_equivalence(obs, looped.reset(seed=5)[0])
    for _ in range(30):
        actions = policy.predict(obs)[0]
        obs = native.step(actions)[0]
        assert data_equivalence(obs, looped.step(actions)[0])
    assert obs in native.observation_space
    assert native.link_names == looped.envs[0].link_names


def test_it_can_be_copied_and_made_again_from_its_spec():
    env = WithInputs(make(FLOWS))
    first, _ = env.reset(seed=0)
    assert data_equivalence(copy.deepcopy(env).step(0), env.step(0))
    assert np.array_equal(gymnasium.make(env.spec).reset(seed=0)[0]["link_inputs"], first["link_inputs"])


def test_it_refuses_what_it_cannot_read_or_hold():
    with pytest.raises(ValueError, match="needs the raw observation"):
        WithInputs(gymnasium.wrappers.FlattenObservation(make()))
    with pytest.raises(ValueError, match="needs the raw observation"):
        WithInputs(gymnasium.make("CartPole-v1"))
