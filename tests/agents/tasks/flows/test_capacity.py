import csv
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mmwave_agents import Capacities, capacity, capacity_bound, evaluate, evaluate_suite, sweep, train
from mmwave_agents.tasks.flows.load_search import LoadSearch, Misses
from mmwave_gym import Cell, Flow
from support import QueueScorer

ONE_LINK = Cell.from_rates([[0, 3], [3, 0]])
ROOM = "name,x,y\nAP,0,0\nDesk,2,0\n=TV,4,0\nDoor,0,2\n"


def test_the_capacity_of_one_link_is_that_of_its_rate():
    """It may miss 1%, and its queue starts empty and may end with one life's packets."""
    found = capacity(["direct", "tuned-greedy"], 4, scenario=ONE_LINK, horizon_slots=400_000, burst_packets=5)
    expected = 3 * 0.98 * 2000 / 0.99 * (1 + 2000 / 400_000)
    assert [row["capacity"] for row in found.summary()] == pytest.approx([expected] * 2, rel=0.01)
    assert capacity_bound(ONE_LINK, mbps=1, pairing_slots=100, switch_slots=2) == pytest.approx(3 * 0.98 * 2000)


def test_with_a_list_it_is_a_factor_and_a_users_policy_is_stepped():
    class Lowest:
        def predict(self, obs):
            return np.flatnonzero(obs["action_mask"])[-1], None

    flows = [Flow(0, 1, mbps=12_000, burst_packets=5)]
    ours, direct = capacity([Lowest(), "direct"], 2, scenario=ONE_LINK, flows=flows, horizon_slots=20_000).summary()
    assert ours["capacity"] == direct["capacity"] == pytest.approx(0.49 * 1.1, rel=0.05)
    assert ours["unit"] == "× the given rates"


def test_a_policy_that_never_reaches_a_ue_has_none(tmp_path):
    chain = Cell.from_rates([[0, 3, 0], [3, 0, 3], [0, 3, 0]])
    found = capacity(["direct", "tuned-greedy"], 3, scenario=chain)
    assert [row["capacity"] > 0 for row in found.summary()] == [False, True]
    assert "none" in found.table()
    found.save(tmp_path / "found.json")
    loaded = Capacities.load(tmp_path / "found.json")
    loaded.plot(tmp_path / "found.png")
    assert loaded.table() == found.table()
    assert loaded.summary() == found.summary()


def test_the_interval_covers_the_true_capacity_about_as_often_as_it_says():
    """A cell of strength s misses (load / s)⁴ of 1%, so all cells together have the capacity E[s⁻⁴] to the −1/4."""
    rng = np.random.default_rng(0)
    truth = ((1 - 2.0**-3) / 3) ** -0.25  # for strengths that are uniform from 1 to 2
    covered = 0
    for _ in range(200):
        strengths = rng.uniform(1, 2, 60)
        search = LoadSearch(
            lambda load, strengths=strengths: Misses(10 * (load / strengths) ** 4, np.full(60, 1000)), 400
        )
        low, high = search.interval(search.capacity())
        covered += low <= truth <= high
    assert 0.89 <= covered / 200 <= 0.99


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"env": "cell"}, "cell has none"), ({"mbps": 0}, "give mbps"), ({"episodes": 0}, "episodes")],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        capacity(["random"], **arguments)


def test_the_command_writes_every_file(cli):
    files = ["--json", "c.json", "--csv", "c.csv", "--latex", "c.tex", "--plot", "c.png"]
    status, out, _ = cli("capacity", "--num-ues", 3, "--episodes", 3, "--policies", "direct", "max-weight", *files)
    assert (status, out.splitlines()[1].split()[:3]) == (0, ["policy", "capacity,", "Mbit/s"])
    assert [row["policy"] for row in csv.DictReader(Path("c.csv").read_text(encoding="utf-8").splitlines())] == [
        "direct",
        "max-weight",
    ]
    assert Image.open("c.png").width > 1000


def test_a_planner_learns_who_is_served_how_far_the_load_can_grow_and_the_bottleneck(cli):
    Path("rates.csv").write_text(",AP,Relay,=TV\nAP,0,3,0\nRelay,3,0,3\n=TV,0,3,0\n", encoding="utf-8")
    Path("flows.csv").write_text("sources,audience,mbps,burst_packets\nAP,=TV,1470,5\n", encoding="utf-8")
    status, out, _ = cli(
        "schedule", "rates.csv", "--flows", "flows.csv", "--json", "a.json", "--csv", "a.csv", "--plot", "a.png"
    )
    answer = json.loads(Path("a.json").read_text(encoding="utf-8"))
    assert (status, answer["bottlenecks"], answer["growth_bound"]) == (0, ["Relay"], pytest.approx(2))
    assert 1.9 < answer["growth"] < 2.1
    assert ("1 of 1 served" in out, "\nThe bottleneck is Relay" in out, "could grow to" in out) == (True, True, True)
    assert next(csv.DictReader(Path("a.csv").read_text(encoding="utf-8").splitlines()))["to"] == "'=TV"

    Path("flows.csv").write_text("sources,audience,mbps\nAP,=TV,4000\n", encoding="utf-8")
    out = cli("schedule", "rates.csv", "--flows", "flows.csv", "--horizon-slots", 20_000)[1]
    assert ("misses" in out, "must fall to" in out) == (True, True)


def test_a_planner_learns_who_has_no_route(cli):
    Path("room.csv").write_text(ROOM + "Garden,900,0\n", encoding="utf-8")
    out = cli("schedule", "room.csv", "--flows", "downlink", "--horizon-slots", 20_000)[1]
    assert ("3 of 4 served" in out, "No route reaches Garden" in out, "at any load" in out) == (True, True, True)


def test_every_table_shows_the_missed_share_beside_the_cost_and_one_of_two_equal_rows():
    results = evaluate_suite(["sbts", "direct", "pcds"], "flows", sets=["stream-20", "peers"], episodes=1)
    stream, peers = ([row[0] for row in part.rows] for part in results.sections())
    assert stream == ["direct", "pcds", "tuned-greedy", "pcds:max_hops=None"]
    assert peers == ["sbts", "direct", "tuned-greedy"]
    sbts, direct = results.summary()[:2]
    assert sbts["mean"] == direct["mean"]
    assert f"{direct['mean']:.3f} ({direct['missed_share']:.1%})" in results.overview()
    assert {"missed", "delay"} <= set(results.sections()[0].header)
    assert "pcds sits out" in results.table()


def test_doing_nothing_never_looks_better():
    class Idle:
        def predict(self, obs):
            return 0, None

    idle, direct, _ = evaluate([Idle(), "direct"], 2, env="flows").summary()
    assert (idle["mean_delay"], idle["missed_share"], idle["mean"] > direct["mean"]) == (0, 1, True)
    assert idle["mean"] == pytest.approx(6, rel=0.06)


def test_a_sweep_takes_any_argument_and_runs_again_when_its_file_of_flows_changes(tmp_path):
    file = tmp_path / "flows.csv"
    grid = {"flows": ["uplink", str(file), [Flow(0, 1)]], "radio.margin_db": [0, 3]}
    delivered = []
    for mbps in (100, 1000):
        file.write_text(f"sources,audience,mbps\n0,1,{mbps}\n", encoding="utf-8")
        rows = sweep(tmp_path / "sweep", ["direct"], grid, env="flows", episodes=1, num_ues=2, workers=1)
        assert [row["error"] for row in rows] == [None] * 6
        delivered.append([row["delivered"] for row in rows])
    assert [after > before for before, after in zip(*delivered, strict=True)] == [
        False,
        False,
        True,
        True,
        False,
        False,
    ]


def test_a_run_resumes_with_its_flows_but_not_once_their_file_has_changed(tmp_path):
    file = tmp_path / "flows.csv"
    file.write_text("sources,audience\n0,1\n", encoding="utf-8")
    tiny = {"env": "flows", "num_ues": 2, "horizon_slots": 2000, "validations": 1, "validation_episodes": 1}
    for name, flows in {"listed": [Flow(0, [1, 2], mbps=300)], "file": file}.items():
        train(tmp_path / name, network=QueueScorer, timesteps=64, flows=flows, **tiny)
        train(tmp_path / name, network=QueueScorer, timesteps=128, resume=True)
    file.write_text("sources,audience\n0,2\n", encoding="utf-8")
    with pytest.raises(ValueError, match="another of its files"):
        train(tmp_path / "file", network=QueueScorer, timesteps=256, resume=True)
