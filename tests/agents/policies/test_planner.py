import gymnasium
import pytest
from stable_baselines3.common.evaluation import evaluate_policy

from mmwave_agents import (
    evaluate,
    make_policy,
)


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
