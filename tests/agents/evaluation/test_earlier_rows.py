import pytest

from mmwave_agents import (
    evaluate_suite,
)


def test_stored_rows_pair_with_new_ones_without_running_again(tmp_path):
    sets = {"suite": "open", "sets": ["pieces-10", "hidden"]}
    whole = evaluate_suite(["max-weight", "pcds", "optimal"], episodes=3, baseline="pcds", **sets)
    whole.save(tmp_path / "stored.json")
    assert "Not a problem for optimal" in whole.table()
    again = evaluate_suite(
        {"mine": "max-weight"}, episodes=2, baseline="max-weight", against=tmp_path / "stored.json", **sets
    )
    assert [row["ties"] for row in again.summary() if row["policy"] == "mine"] == [2, 2]
    assert (
        again["sets"]["hidden"]["added_policies"]["pcds"]["seconds"]
        == whole["sets"]["hidden"]["policies"]["pcds"]["seconds"][:2]
    )
    with pytest.raises(ValueError, match="has 3 episodes"):
        evaluate_suite(["pcds"], episodes=4, against=tmp_path / "stored.json", **sets)
