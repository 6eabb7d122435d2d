import csv
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mmwave_agents import Capacities, capacity, capacity_bound, evaluate, evaluate_suite, sweep, train
from mmwave_agents.tasks.flows.ladders import RateLadder
from mmwave_agents.tasks.flows.load_search import LoadSearch, Losses
from mmwave_gym import Cell, Flow
from support import QueueScorer

ONE_LINK = Cell.from_rates([[0, 3], [3, 0]])
SLOW_LINK = Cell.from_rates([[0, 1], [1, 0]])
STOPS = """
class Stops:
    calls = 0

    def predict(self, obs):
        Stops.calls = (Stops.calls + 1) % 300
        if not Stops.calls:
            raise KeyboardInterrupt
        return obs["action_mask"].nonzero()[0][-1], None
"""
ROOM = "name,x,y\nAP,0,0\nDesk,2,0\n=TV,4,0\nDoor,0,2\n"


def capacity_of(policy, episodes, **arguments):
    (row,) = capacity([policy], episodes, **arguments).summary()
    return row


@pytest.mark.parametrize("deadline_slots", [2000, 3000, 5000, 20_000, 40_000])
def test_the_capacity_of_one_link_is_that_of_its_rate_at_any_deadline(deadline_slots):
    """It carries 1,960 Mbit/s, and may miss 1%."""
    row = capacity_of("direct", 20, scenario=SLOW_LINK, deadline_slots=deadline_slots)
    assert row["capacity"] == pytest.approx(1960 / 0.99, rel=0.03)
    assert 0.9 * row["capacity"] < row["low"] < row["capacity"] < row["high"] < 1.1 * row["capacity"]
    assert capacity_bound(SLOW_LINK, mbps=1, pairing_slots=100, switch_slots=2) == pytest.approx(1960)


def test_a_horizon_of_one_deadline_does_not_hide_an_overload():
    row = capacity_of("direct", 20, scenario=SLOW_LINK, deadline_slots=40_000, horizon_slots=40_000, burst_packets=5)
    assert row["capacity"] == pytest.approx(1960 / 0.99, rel=0.03)


@pytest.mark.parametrize("mbps", [1e-300, 3, 1e6])
def test_the_given_load_has_no_say_in_a_capacity_or_its_interval(mbps):
    usual, other = (capacity_of("max-weight", 3, num_ues=4, mbps=each) for each in (1800, mbps))
    assert [other[name] for name in ("capacity", "low", "high")] == [
        usual[name] for name in ("capacity", "low", "high")
    ]
    assert (other["cost"] is None) == (mbps == 1e-300)


def test_the_search_finds_the_highest_load_of_a_policy_that_also_misses_at_light_ones():
    def play(load):
        return [Losses(np.array([0.0 if 900 < load < 1400 else 50.0]), np.array([100.0]))] * 5

    assert LoadSearch(play, 5, RateLadder(6000)).capacity() == pytest.approx(1400, rel=0.025)


def test_with_a_list_it_is_a_factor_and_a_users_policy_is_stepped():
    class Lowest:
        def predict(self, obs):
            return np.flatnonzero(obs["action_mask"])[-1], None

    flows = [Flow(0, 1, mbps=12_000, burst_packets=5)]
    ours, direct = capacity([Lowest(), "direct"], 2, scenario=ONE_LINK, flows=flows, horizon_slots=20_000).summary()
    assert ours["capacity"] == direct["capacity"] == pytest.approx(5880 / 0.99 / 12_000, rel=0.03)
    assert ours["low"] <= ours["capacity"] <= ours["high"] < 0.6
    assert (ours["unit"], ours["invalid_actions"]) == ("× the given rates", 0)


def test_masked_actions_are_counted_and_shown():
    class Stubborn:
        def predict(self, obs):
            return 2, None  # from the UE to the AP

    found = capacity([Stubborn()], 2, scenario=SLOW_LINK, horizon_slots=4000)
    (row,) = found.summary()
    assert row["invalid_actions"] >= 2 * 40 * len(found["policies"]["Stubborn"]["loads"])
    assert f"{row['invalid_actions']:,}" in found.table()


def test_in_a_list_each_flow_must_keep_to_the_limit():
    one_is_cut_off = Cell.from_rates([[0, 3, 0], [3, 0, 0], [0, 0, 0]])
    flows = [Flow(0, 1, mbps=2000), Flow(0, 2, mbps=10, burst_packets=1)]
    assert capacity_of("tuned-greedy", 3, scenario=one_is_cut_off, flows=flows)["capacity"] == 0


@pytest.mark.parametrize("policies", [["direct", "stops:Stops"], ["stops:Stops"]])
def test_ctrl_c_keeps_what_was_found_and_replaces_no_file(cli, policies):
    Path("stops.py").write_text(STOPS, encoding="utf-8")
    Path("c.json").write_text("earlier", encoding="utf-8")
    small = ["--num-ues", 1, "--episodes", 2, "--horizon-slots", 4000]
    status, out, _ = cli("capacity", *small, "--policies", *policies, "--json", "c.json", "--plot", "c.png")
    kept = Capacities.load("c-2.json")
    assert (status, Path("c.json").read_text(encoding="utf-8")) == (130, "earlier")
    assert list(kept["policies"]) == policies[:-1]
    assert 1800 in kept["unfinished"]["stops:Stops"]["loads"]
    assert "stops:Stops was not finished. It misses" in out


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


@pytest.mark.parametrize("hard_share", [0, 0.05])
def test_the_interval_covers_the_true_capacity_at_least_as_often_as_it_says(hard_share):
    """A cell of strength s loses (load / s)⁴ of 1%, so all cells together have the capacity E[s⁻⁴] to the −1/4.

    Strengths are uniform from 1 to 2, but a few hard cells may have 0.6.
    """
    rng = np.random.default_rng(0)
    truth = ((1 - hard_share) * (1 - 2.0**-3) / 3 + hard_share * 0.6**-4) ** -0.25
    covered = []
    widths = []
    for _ in range(200):
        strengths = np.where(rng.random(60) < hard_share, 0.6, rng.uniform(1, 2, 60))

        def play(load, strengths=strengths):
            return (Losses(np.array([10 * (load / each) ** 4]), np.array([1000])) for each in strengths)

        search = LoadSearch(play, 60, RateLadder(6))
        search.capacity()
        low, high = search.interval()
        covered.append(low <= truth <= high)
        widths.append(high / low)
    assert np.mean(covered) >= 0.92
    assert np.median(widths) < (1.7 if hard_share else 1.2)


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


def planned(cli, *arguments):
    status, _, errors = cli("schedule", *arguments, "--json", "a.json")
    assert (status, "warning" in errors) == (0, False)
    return json.loads(Path("a.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("mbps", "verdict"), [(1800, "served"), (2050, "misses"), (3500, "misses")])
@pytest.mark.parametrize("horizon", [[], ["--horizon-slots", 40_000]])
def test_a_planner_is_not_told_that_a_link_serves_more_than_it_carries(cli, mbps, verdict, horizon):
    Path("link.csv").write_text("0,1\n1,0\n", encoding="utf-8")
    traffic = ["--flows", "stream", "--mbps", mbps, "--deadline-slots", 40_000, "--burst-packets", 10]
    answer = planned(cli, "link.csv", *traffic, *horizon, "--episodes", 8)
    low, high = answer["growth_interval"]
    assert (answer["service"][0]["verdict"], answer["episodes"]) == (verdict, 8)
    assert answer["growth"] == pytest.approx(1960 / 0.99 / mbps, rel=0.03)
    assert low < 1960 / 0.99 / mbps < high < 1.15 * low


def test_a_planner_is_offered_no_growth_while_a_small_flow_is_lost(cli):
    Path("room.csv").write_text(ROOM + "Garden,900,0\n", encoding="utf-8")
    Path("flows.csv").write_text("from,to,mbps,burst_packets\nAP,Desk,1000,\nAP,Garden,5,1\n", encoding="utf-8")
    assert planned(cli, "room.csv", "--flows", "flows.csv", "--episodes", 3)["growth"] == 0


@pytest.mark.parametrize(("given", "weights"), [(("", ""), [0.625, 2.5]), (("3", ""), [3, 1])])
def test_a_planners_flows_matter_alike_unless_their_file_weighs_them(cli, given, weights):
    """One has 800 Mbit/s for one UE and the other 100 for two, so their mean is 500."""
    Path("room.csv").write_text(ROOM, encoding="utf-8")
    rows = "from,to,mbps,weight\nAP,Desk,800,{}\nAP,Desk+Door,100,{}\n".format(*given)
    Path("flows.csv").write_text(rows, encoding="utf-8")
    assert planned(cli, "room.csv", "--flows", "flows.csv", "--episodes", 1)["weights"] == weights


@pytest.mark.parametrize(("flags", "share"), [([], 0.9), (["--switch-slots", 2], 0.98)])
def test_a_planner_gets_the_goodput_of_802_11ad_and_not_its_phy_rate(cli, flags, share):
    Path("room.csv").write_text("x,y\n0,0\n1,0\n", encoding="utf-8")
    room = ["room.csv", "--radio", "rate_model=802.11ad", "--flows", "stream", "--mbps", 1000, "--episodes", 2]
    assert planned(cli, *room, *flags)["growth_bound"] == pytest.approx(4.62 * share, rel=0.005)


def test_every_table_shows_the_missed_share_beside_the_cost_and_one_of_two_equal_rows():
    results = evaluate_suite(["sbts", "direct", "pcds"], "flows", sets=["stream-20", "peers"], episodes=1)
    stream, peers = ([row[0] for row in part.rows] for part in results.sections())
    assert stream == ["direct", "pcds", "tuned-greedy", "pcds:max_hops=None"]
    assert peers == ["sbts", "direct", "tuned-greedy"]
    sbts, direct = results.summary()[:2]
    assert sbts["mean"] == direct["mean"]
    assert f"{direct['mean']:.3f} ({direct['missed_share']:.1%})" in results.overview()
    assert {"missed", "delay"} <= set(results.sections()[0].header)
    assert ["worst flow" in part.header for part in results.sections()] == [False, True]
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
