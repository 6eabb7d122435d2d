from mmwave_agents import evaluate
from mmwave_gym import Cell


def test_tables_count_the_runs_that_are_overloaded():
    # One UE at rate 2 takes 0.5 slots a packet, and a load of 1.6 brings 2 packets a slot.
    cell = Cell.from_rates([[0, 2], [2, 0]])
    results = [evaluate(["pcds"], 2, env="traffic", scenario=cell, load=load, horizon_slots=500) for load in (1.5, 1.7)]
    assert [each.summary()[0]["overloaded"] for each in results] == [0, 2]
    assert ["grows with the horizon" in each.table() for each in results] == [False, True]
