import contextlib
import json
import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from PIL import Image

from mmwave_agents import pcds, rarest_first
from mmwave_gym import Cell, Content, Pairing, Schedule, check, paper_cell, plot_schedules
from mmwave_gym.schedules.files import load_schedule, save_schedule
from support import DELIVERY, SQUARE, deliveries, make, play, seeds


@settings(max_examples=25)
@given(arguments=deliveries(6), seed=seeds)
def test_a_delivery_loads_back_with_its_content_pieces_and_failures(arguments, seed, tmp_path):
    play(env := make(DELIVERY, **arguments).unwrapped, seed=seed)
    loaded = Schedule.from_json(env.schedule.to_json())
    assert (loaded, loaded.content) == (env.schedule, env.content)
    for as_csv in (False, *[True] * bool(env.schedule.pairings)):
        save_schedule(tmp_path / "plan", env.first_cell, env.content, env.schedule, as_csv, env.true_cell)
        assert load_schedule(tmp_path / "plan", env.first_cell, None, 1) == (env.schedule, env.content)


def test_the_new_format_is_written_only_when_it_is_used():
    plain, in_pieces = (json.loads(pcds(paper_cell(), demand).to_json()) for demand in (6, Content(6, 2)))
    assert (plain["format"], list(plain["pairings"][0]), in_pieces["format"]) == (1, ["links", "slots"], 2)


def test_a_schedule_of_over_a_thousand_pairings_opens(tmp_path):
    cell, content = Cell.from_rates([[1] * 20] + [[0] * 20] * 19), Content(64, 64)
    schedule = rarest_first(cell, content)
    for as_csv in (False, True):
        save_schedule(tmp_path / "plan", cell, content, schedule, as_csv)
        assert len(load_schedule(tmp_path / "plan", cell, None, 1)[0].pairings) == 19 * 64


@pytest.mark.parametrize(
    ("pairings", "message"),
    [
        ([([(0, 1)], 2, [1]), ([(1, 2)], 2, [0])], "rule 1: UE1 does not hold piece 0"),
        ([([(0, 1)], 2, [1]), ([(0, 1)], 2, [1])], "rule 1: UE1 already holds piece 1"),
        ([([(0, 1)], 2, [2])], "pieces are 0 to 1"),
        ([([(0, 1)], 2), ([(0, 1), (1, 2)], 2)], "rule 2: UE1 is in two"),
        ([([(0, 1)], 4)], "needs 2 for 6 packets"),
        ([([(0, 1)], 2, [0, 1])], "1 links, but 2 entries"),
        ([([(0, 1)], 2, [1]), ([(0, 1)], 2, [0])], "unserved: UE2, UE3"),
    ],
)
def test_check_takes_any_choice_of_pieces_and_names_a_wrong_one(pairings, message):
    with pytest.raises(ValueError, match=message):
        check(SQUARE, Content(12, 2), Schedule([Pairing(*pairing) for pairing in pairings]))


@pytest.mark.parametrize("kind", ["json", "csv"])
def test_the_command_line_schedules_draws_and_checks_pieces(kind, cli):
    Path("room.csv").write_text("name,x,y\nAP,0,0\nDesk 1,2,0\nCache,2,2\n7,0,2\n", encoding="utf-8")
    content = ["--pieces", 2, "--demand", 12, "--holders", "Cache", "--audience", "Desk 1", "7"]
    assert (
        "4 slots for 12 packets in 2 pieces"
        in cli("schedule", "room.csv", *content, f"--{kind}", "plan", "--plot", "a.gif")[1]
    )
    assert cli("check", "room.csv", "plan")[1].startswith("legal: 4 slots")
    assert "needs 1 for 3 packets" in cli("check", "room.csv", "plan", "--pieces", 4)[2]
    assert Image.open("a.gif").n_frames == 3

    rng, clean, cell, read = random.Random(0), Path("plan").read_text(encoding="utf-8"), Cell.load("room.csv"), 0
    for _ in range(400):
        start = rng.randrange(len(clean))
        Path("plan").write_text(
            clean[:start]
            + rng.choice(["", ",", "9", "null", "[", '"', "-1", "true"])
            + clean[start + rng.choice([0, 1, 4]) :],
            encoding="utf-8",
        )
        with contextlib.suppress(ValueError):
            check(cell, *load_schedule("plan", cell, None, 1)[::-1])
            read += 1
    assert 0 < read < 400


def test_a_picture_marks_failed_links_and_hidden_people(tmp_path):
    env, truth = make(DELIVERY, scenario=SQUARE).unwrapped, SQUARE.replace(blockers=[(1, 0)])
    for true_cell, marked in ((None, False), (truth, True)):
        env.reset(options={"true_cell": true_cell}), env.step(1)
        plot_schedules(tmp_path / "a.svg", SQUARE, env.content, {"plan": env.schedule}, true_cell)
        assert ("#d55e00" in (tmp_path / "a.svg").read_text(encoding="utf-8")) == marked


def test_a_table_may_have_its_titles_in_words(tmp_path):
    (tmp_path / "plan.csv").write_text("Pairing,Tx,Rx,Piece,Pieces,Switch Slots\n1,0,1,0,2,5\n", encoding="utf-8")
    schedule, content = load_schedule(tmp_path / "plan.csv", SQUARE, 12, 1)
    assert (content, schedule.total_slots) == (Content(12, 2, switch_slots=5), 5 + 6 // 3)


@pytest.mark.parametrize("as_csv", [True, False])
@pytest.mark.parametrize("demand", [77, Content(77), Content(77, 3, holders=[1, 2], audience=[2], switch_slots=4)])
def test_a_schedule_with_no_links_keeps_what_it_delivers(demand, as_csv, tmp_path):
    save_schedule(tmp_path / "empty", SQUARE, demand, Schedule(), as_csv)
    assert load_schedule(tmp_path / "empty", SQUARE, None, 600) == (Schedule(), demand)
