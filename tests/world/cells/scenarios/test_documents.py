import contextlib
import json
import os
import random
import tomllib

import numpy as np
import pytest
from hypothesis import given

from mmwave_agents import pcds
from mmwave_gym import Cell, Radio, Schedule, check, paper_cell
from mmwave_gym.schedules.files import load_schedule, save_schedule
from support import DATA, FIVE_NODES, cells, make, needs_data

HALL = """
format = 1
demand = 90.0
[radio]
tx_power_dbm = 5.0
beamwidth_deg = 45.0
[[nodes]]
name = "Stage"
x = 4.0
y = 8.5
[[nodes]]
name = "ap"
x = 0.5
y = 5.0
"""


@pytest.fixture
def traced(tmp_path):
    """Three nodes. The pair 0, 1 has two arrays and a later time step; 0, 2 has bare numbers; 1, 2 has no path."""

    def line(tx, rx, gain, angle):
        return json.dumps(
            {"TX": tx, "RX": rx, "Gain": gain, **dict.fromkeys(("AODAZ", "AODEL", "AOAAZ", "AOAEL"), angle)}
        )

    lines = [line(0, 1, [[-90, -80], [-10]], [[0, 90], [0]]), line(0, 1, [[-85]], [[0]]), line(1, 0, [-81], [0])]
    lines += [line(0, 2, -83, 180), line(2, 0, [[]], [[]]), line(1, 2, [], []), line(2, 1, [], [])]
    places = [json.dumps({"Node": node, "Position": [[node, 0, 1]]}) for node in range(3)]
    for name, rows in {"Ns3/QdFiles/qdOutput.json": lines, "Visualizer/NodePositions.json": places}.items():
        (path := tmp_path / "room/Output" / name).parent.mkdir(parents=True)
        path.write_text("\n".join(rows), encoding="utf-8")
    return tmp_path / "room"


def test_toml_and_json_give_the_same_scenario_and_arguments_win(tmp_path):
    (tmp_path / "a").write_text(HALL, encoding="utf-8")
    (tmp_path / "b").write_text(json.dumps(tomllib.loads(HALL)), encoding="utf-8")
    radio = Radio(tx_power_dbm=5, beamwidth_deg=45)
    expected = Cell.from_positions([(0.5, 5), (4, 8.5)], radio, names=["ap", "Stage"], demand=90)
    assert Cell.load(tmp_path / "a") == Cell.load(tmp_path / "b") == expected
    for arguments, demand, used in [
        ({}, 90, radio),
        ({"demand": 7, "radio": {"tx_power_dbm": 1}}, 7, Radio(tx_power_dbm=1, beamwidth_deg=45)),
        ({"radio": Radio()}, 90, Radio()),
    ]:
        (env := make(scenario=tmp_path / "a", **arguments).unwrapped).reset()
        assert (env.demand, env.cell.radio) == (demand, used)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("demand", "demnad", "line 3: .*did you mean 'demand'"),
        ("beamwidth_deg", "beamwidth", "did you mean 'beamwidth_deg'"),
        ('name = "Stage', 'nam = "Stage', "node 1: .*did you mean 'name'"),
        ("format = 1", "format = 3", "upgrade"),
        ("x = 4.0", 'x = "4"', "line 9: node 1: x must be a number"),
        ("y = 5.0", "y = true", "line 14: node 2: y must be a number"),
        ("format = 1", "```toml", "not valid TOML"),
        ("x = 4.0", "x = 4.0\nz = 1", "node 2: z is missing"),
        ("x = 4.0", "x = 4,0", "line 9"),
    ],
)
def test_a_wrong_scenario_is_named(old, new, message, tmp_path):
    (tmp_path / "hall.toml").write_text(HALL.replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        Cell.load(tmp_path / "hall.toml")


@given(cell=cells(8))
def test_a_cell_loads_back_the_same(cell, tmp_path):
    cell.save(tmp_path / "cell.json")
    assert Cell.load(tmp_path / "cell.json") == cell


def test_unusual_cells_load_back_the_same(tmp_path, traced):
    own = Radio(antenna=lambda deg: 15 - deg / 6, path_loss=lambda m: 66 + 3 * m, rate_model=lambda m, snr: 9 / (3 + m))
    for cell in [
        paper_cell(),
        Cell.load(traced),
        Cell.from_positions(FIVE_NODES, own, blockers=[(6, 5)], names=["Hub", "AP", "=1", "é", '"']),
        Cell.from_positions(FIVE_NODES, {"path_loss": "indoor-nlos"}, rng=np.random.default_rng(3), demand=4),
    ]:
        cell.save(tmp_path / "cell.json")
        assert Cell.load(tmp_path / "cell.json") == cell


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    (tmp_path / "cell.json").write_text("old", encoding="utf-8")
    monkeypatch.setattr(os, "fsync", lambda _: os.close(-1))
    with pytest.raises(OSError, match="descriptor"):
        paper_cell().save(tmp_path / "cell.json")
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("part", ["", "Output", "Output/Ns3/QdFiles/qdOutput.json"])
def test_a_traced_room_keeps_each_pairs_strongest_first_ray(traced, part):
    cell = Cell.load(traced / part)
    assert cell.path_gain_db.tolist() == [[-np.inf, -80, -83], [-81, -np.inf, -np.inf], [-np.inf] * 3]
    assert cell.directions[0, 1:] == pytest.approx(np.array([[0, 1, 0], [0, 0, -1]]))


def test_a_trace_cut_short_is_refused(traced):
    channels = traced / "Output/Ns3/QdFiles/qdOutput.json"
    channels.write_text(channels.read_text(encoding="utf-8").rpartition("\n")[0], encoding="utf-8")
    with pytest.raises(ValueError, match="TX 2 and RX 1"):
        Cell.load(traced)


@needs_data
def test_the_hotel_lobby():
    cell = Cell.load(DATA / "nist-qd/HotelLobby")
    assert cell.path_gain_db[0, 1:] == pytest.approx([-85.39, -91.15, -89.81, -81.64, -86.16], abs=0.006)
    assert (cell.rates[0, 1:] * 2000).tolist() == pytest.approx([3850, 2310, 2502.5, 4620, 3080])
    for links, sinr_db, legal in [
        ([(0, 4), (1, 2)], [20.83, 14.66], True),
        ([(0, 1), (4, 5)], [16.94, 14.55], True),
        ([(0, 3), (4, 2)], [11.76, 11.20], False),
    ]:
        assert (cell.sinr_db(links).tolist(), cell.allows(links)) == (pytest.approx(sinr_db, abs=0.006), legal)


@needs_data
def test_the_open_area_hotspot():
    by_power = [Cell.load(DATA / "nist-qd/OpenAreaHotspot", {"tx_power_dbm": power}) for power in (0, 10, 20)]
    assert [np.count_nonzero(cell.rates[0]) for cell in by_power] == [0, 5, 15]
    assert by_power[1].unreachable == ()


@needs_data
def test_the_sample_hall():
    cell = Cell.load(DATA / "cells/hall.toml")
    assert (cell.demand, cell.radio.rate_model, cell.names[:2]) == (1200, "802.11ad", ("AP", "Stage left"))


SCRAPS = [
    *b'\n,;"[]{}=.-0 \t\x00\xff#:'.decode("latin-1"),
    "null",
    "true",
    "nan",
    "1e999",
    "9" * 400,
    "[" * 2000,
    '"x"',
    "[[]]",
    "{}",
    "AP",
    "-1",
]


def mutations(text, count):
    rng = random.Random(0)
    for _ in range(count):
        changed = text
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(changed) + 1)
            changed = changed[:start] + rng.choice([*SCRAPS, ""]) + changed[start + rng.choice([0, 1, 1, 3, 20]) :]
        yield changed


def swapped_values(document):
    """The document with each value in turn replaced by one of another kind."""
    yield from (None, True, "x", [], {}, [[1]], [None], -1, 0.5, 10**400, float("nan"))
    for key in (
        document if isinstance(document, dict) else range(len(document[:2])) if isinstance(document, list) else ()
    ):
        for value in swapped_values(document[key]):
            copy = document.copy()
            copy[key] = value
            yield copy


@pytest.mark.parametrize("kind", ["positions", "rates", "toml", "json", "channels", "places", "plan.json", "plan.csv"])
def test_a_fuzzed_file_gives_a_result_or_a_value_error(kind, tmp_path, traced):
    cell, path = Cell.load(traced).replace(blockers=[(5, 5)]), tmp_path / "file"
    texts = {
        "positions": "name;x;y\nb;1,5;2\nAP;0;0\nc;3;1\n",
        "rates": ",AP,b,c\nAP,0,1,2\nb,1,0,\nc,2.5,1,0\n",
        "toml": HALL,
    }
    in_room = {"channels": "qdOutput.json", "places": "NodePositions.json"}
    if kind in texts:
        path.write_text(texts[kind], encoding="utf-8")
    elif kind in in_room:
        path = next(traced.rglob(in_room[kind]))
    elif kind == "json":
        cell.save(path)
    else:
        save_schedule(path, cell, 6, pcds(cell, 6), as_csv=kind == "plan.csv")

    clean = path.read_text(encoding="utf-8")
    attempts = list(mutations(clean, 500))
    if clean.startswith("{"):
        first, rest = clean.split("\n", 1) if kind in in_room else (clean, "")
        attempts += [f"{json.dumps(document)}\n{rest}" for document in swapped_values(json.loads(first))]
    read = 0
    for text in attempts:
        path.write_bytes(text.encode("latin-1"))
        with contextlib.suppress(ValueError):
            if kind.startswith("plan"):
                with contextlib.suppress(ValueError):
                    Schedule.from_json(text)
                schedule, demand = load_schedule(path, cell, None, 6)
                check(cell, demand, schedule)
            else:
                Cell.load(traced if kind in in_room else path)
            read += 1
    assert 0 < read < len(attempts)
