import gymnasium
import numpy as np
import pytest

from mmwave_agents import (
    Results,
    evaluate,
    make_policy,
)
from support import Doubled, OnlyTheAp, make, pairings, play

SHORT = {"cell": {}, "traffic": {"horizon_slots": 40}, "delivery": {"pieces": 2}}


@pytest.mark.parametrize("env", SHORT)
def test_a_wrappers_return_is_kept_and_ranks_the_policies(env, tmp_path):
    arguments = {"env": env, "num_ues": 6, "baseline": "sbts", **SHORT[env]}
    results = evaluate(["local-search:iterations=9"], 4, wrapper=Doubled, **arguments)
    plain_env = make(gymnasium.spec(f"MmWave{env.title()}-v0").id, num_ues=6, **SHORT[env])
    policy, (row, baseline) = make_policy("local-search:iterations=9", plain_env), results.summary()
    returns = [
        2 * sum(step[1] for step in play(plain_env, policy, int(seed))) for seed in results["settings"]["episode_seeds"]
    ]
    assert results["policies"]["local-search:iterations=9"]["return"] == pytest.approx(returns)
    assert (row["metric"], row["wins"], row["mean"] > baseline["mean"]) == ("return", 4, True)
    results.save(tmp_path / "result.json"), results.plot(tmp_path / "result.png")
    assert Results.load(tmp_path / "result.json").table() == results.table()


def test_a_wrappers_mask_is_obeyed_and_a_forbidden_action_is_counted():
    results = evaluate(["pcds", "tree-greedy", "random", "pretrained", "sbts"], 1, scenario="paper", wrapper=OnlyTheAp)
    assert [row["total_slots"] for row in results["policies"].values()] == [[25]] * 5
    assert [row["invalid_actions"] > 0 for row in results.summary()] == [True, True, False, False, False]
    with pytest.raises(ValueError, match="strict"):
        evaluate(["pcds"], 1, scenario="paper", wrapper=OnlyTheAp, strict=True)


def test_an_empty_mask_truncates():
    def few(env):
        def hide(obs):
            return obs | {"action_mask": obs["action_mask"] * (np.arange(49) <= 1)}

        return gymnasium.wrappers.TransformObservation(env, hide, env.observation_space)

    results = evaluate(["pcds"], 1, scenario="paper", wrapper=few)
    assert (results["policies"]["pcds"]["total_slots"], results.summary()[0]["cut_short"]) == ([2], 1)


def test_a_metric_is_kept_for_each_episode_with_its_paired_interval():
    results = evaluate(["sbts", "pcds"], 2, scenario="paper", metrics={"rounds": pairings})
    assert results["policies"]["sbts"]["rounds"] == [6, 6]
    assert (results.summary()[0]["rounds_difference"], "+3 ± 0" in results.table()) == (3, True)
    for env in ("traffic", "delivery"):
        row = evaluate(["sbts"], 1, scenario="paper", env=env, metrics=[pairings], **SHORT[env]).summary()[0]
        assert row["pairings"] == 6 * SHORT[env].get("pieces", 1)
    for metrics, message in (
        ({"mean": pairings}, "cannot be called 'mean'"),
        ({"x": lambda *_: None}, "finite number"),
    ):
        with pytest.raises(ValueError, match=message):
            evaluate(["pcds"], 1, metrics=metrics)
