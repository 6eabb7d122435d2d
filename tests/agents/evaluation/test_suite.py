from mmwave_agents import evaluate_suite


def test_the_suite_lets_a_solver_sit_out_and_marks_a_shortened_set():
    results = evaluate_suite(["optimal", "tree-greedy"], sets=["10-ues", "blockage"], episodes=2)
    assert [list(part["policies"]) for part in results["sets"].values()] == [
        ["optimal", "tree-greedy"],
        ["tree-greedy"],
    ]
    assert "not the standard set" in results.table()
    assert "optimal sits out, since it does not solve cells this large" in results.table()
