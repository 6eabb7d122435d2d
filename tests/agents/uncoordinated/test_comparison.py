import numpy as np
import pytest
from pettingzoo.utils import BaseParallelWrapper

from mmwave_agents import Protocol, Results, evaluate_agents, repeat
from mmwave_gym import parallel_env
from support import SQUARE, pairings

ON_THE_SQUARE = {"scenario": SQUARE, "demand": 12, "pieces": 1, "episodes": 2}


class InTurn:
    """The AP serves UE 1, 2 and 3, which takes 14 slots. It must be told when to start again."""

    def reset(self):
        self.ue = 0

    def __call__(self, observations):
        self.ue += 1
        return {"AP": self.ue}


class Hurried(BaseParallelWrapper):
    """Each pairing costs 1, and an observation is only a mask."""

    def reset(self, seed=None, options=None):
        observations, infos = self.env.reset(seed, options)
        return {agent: obs["action_mask"] for agent, obs in observations.items()}, infos

    def step(self, actions):
        observations, rewards, *others = self.env.step(actions)
        return {agent: obs["action_mask"] for agent, obs in observations.items()}, dict.fromkeys(rewards, -1), *others


@pytest.mark.parametrize("local", [False, True])
def test_a_policy_is_told_when_an_episode_begins_and_every_row_has_the_metrics(local):
    results = evaluate_agents({"in turn": InTurn()}, local=local, metrics=[pairings], **ON_THE_SQUARE)
    rows = {row["policy"]: row for row in results.summary(references=True)}
    assert list(rows) == ["random access", "in turn", "rarest-first (central)", "protocol", "multicast"]
    assert (len(results.summary()), "protocol" in results.table()) == (4, True)
    assert results["policies"]["in turn"]["total_slots"] == [14, 14]
    assert (rows["in turn"]["pairings"], rows["rarest-first (central)"]["pairings"]) == (3, 2)
    assert rows["in turn"]["air_ms"] == pytest.approx(14 * 0.005)


def test_a_wrapper_ranks_by_its_return_and_the_opponents_still_play(tmp_path):
    evaluate_agents({"in turn": InTurn()}, wrapper=Hurried, metrics=[pairings], **ON_THE_SQUARE).save(
        tmp_path / "r.json"
    )
    results = Results.load(tmp_path / "r.json")
    with pytest.raises(ValueError, match="call evaluate_agents again"):
        repeat(tmp_path / "r.json")
    assert [row["mean"] for row in results.summary()] == [-row["pairings"] for row in results.summary()]
    assert results["policies"]["in turn"]["return"] == [-3, -3]
    assert "rarest-first (central) (reference)" in results.table()
    results.plot(tmp_path / "r.png")
    with pytest.raises(ValueError, match="must take the parallel environment"):
        evaluate_agents({}, wrapper=lambda env: None, **ON_THE_SQUARE)


def test_a_reset_that_was_written_for_something_else_is_left_alone():
    class Silent:
        def reset(self, weights):
            raise AssertionError

        def __call__(self, observations):
            return {}

    assert evaluate_agents({"silent": Silent()}, max_pairings=2, **ON_THE_SQUARE)["policies"]["silent"][
        "timed_out"
    ] == [1, 1]


@pytest.mark.parametrize("local", [False, True])
def test_the_protocol_is_legal_finishes_and_beats_random_access(local):
    rows = {row["policy"]: row for row in evaluate_agents({}, episodes=30, local=local).summary(references=True)}
    assert (rows["protocol"]["invalid_actions"], rows["protocol"]["timed_out"]) == (0, 0)
    assert rows["protocol"]["difference"] + rows["protocol"]["difference_margin"] < 0
    assert local or rows["protocol"]["mean"] <= 4.0


@pytest.mark.parametrize("local", [False, True])
def test_each_agent_of_the_protocol_acts_on_its_own_observation_alone(local):
    env = parallel_env(num_ues=5, local=local, holders=[1, 2])
    first, _ = env.reset(seed=0)
    for _ in range(6):
        first, *_ = env.step(Protocol()(first))
    other, _ = env.reset(seed=1)
    for agent in env.agents:
        actions = [
            [Protocol(seed)(seen)[agent] for seed in range(10)] for seen in (first, other | {agent: first[agent]})
        ]
        assert np.array_equal(*actions)
