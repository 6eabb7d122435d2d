import gymnasium
import pytest
from stable_baselines3.common.evaluation import evaluate_policy

from mmwave_agents import (
    evaluate,
    make_policy,
)
from mmwave_gym import Pairing, Schedule


def test_planners_play_under_a_wrapper_that_changes_the_observation():
    results = evaluate(
        ["pcds", "optimal", "random"], 1, scenario="paper", wrapper=gymnasium.wrappers.FlattenObservation
    )
    assert [row["total_slots"] for row in results["policies"].values()][:2] == [[8], [8]]
    assert [row["invalid_actions"] for row in results.summary()] == [0] * 3


@pytest.mark.parametrize("wrapper", [gymnasium.Wrapper, gymnasium.wrappers.FlattenObservation])
def test_a_planner_under_a_wrapper_answers_a_batch_of_one_with_a_batch(wrapper):
    env = wrapper(gymnasium.make("MmWaveCell-v0", scenario="paper"))
    assert evaluate_policy(make_policy("pcds", env), env, 1, warn=False)[0] == pytest.approx(-8 / 6)


@pytest.mark.parametrize(("pieces", "warnings_expected"), [((1, 0), 1), ((0, 1), 0), (None, 0)])
def test_a_scheduler_is_told_when_its_own_pieces_are_not_played(pieces, warnings_expected, recwarn):
    def to_one_ue(cell, content):
        pairings = Schedule.from_links(cell, content, [[(0, 1)], [(0, 1)]]).pairings
        if pieces is None:
            return Schedule(pairings)
        return Schedule(
            [Pairing(each.links, each.slots, [piece]) for each, piece in zip(pairings, pieces, strict=True)]
        )

    evaluate([to_one_ue], 1, env="delivery", num_ues=1, pieces=2)
    assert sum("to_one_ue names pieces of its own" in str(each.message) for each in recwarn) == warnings_expected
