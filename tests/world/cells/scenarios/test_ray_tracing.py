import contextlib
import itertools
import json
import math
import os
import random

import numpy as np
import pytest

from mmwave_gym import Cell
from support import ROOT, python

# Every pair differs in azimuth and in zenith, so that no two of the four angles can be swapped unseen.
PLACES = np.array([(0, 0, 3), (4, 1, 1), (1, 5, 0.5), (6, 4, 2)])
FREE_SPACE = Cell.from_positions(PLACES, {"rate_model": "802.11ad"})
PAIRS = list(itertools.permutations(range(4), 2))


def ray(tx, rx, turn_deg=0):
    def angles(x, y, z):
        return math.degrees(math.atan2(y, x)) + turn_deg, math.degrees(math.atan2(math.hypot(x, y), z))

    offset = PLACES[rx] - PLACES[tx]
    values = (-68 - 20 * math.log10(np.linalg.norm(offset)), *angles(*offset), *angles(*-offset))
    return dict(zip(("Gain", "AODAZ", "AODEL", "AOAAZ", "AOAEL"), values, strict=True))


def write(folder, files):
    for name, lines in files.items():
        (path := folder / "Output" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder


def as_json(folder, lines):
    places = [json.dumps({"Node": node, "Position": [place]}) for node, place in enumerate(PLACES.tolist())]
    return write(folder, {"Ns3/QdFiles/qdOutput.json": map(json.dumps, lines), "Visualizer/NodePositions.json": places})


def as_text(folder):
    files = {"Ns3/NodesPosition/NodesPosition.csv": [",".join(map(str, place)) for place in PLACES]}
    for tx, rx in PAIRS:
        values = {"Delay": 1e-8, "Phase": 0} | ray(tx, rx)
        block = [
            f"{-120 if key == 'Gain' else 10},{values[key]}"
            for key in ("Delay", "Gain", "Phase", "AODEL", "AODAZ", "AOAEL", "AOAAZ")
        ]
        files[f"Ns3/QdFiles/Tx{tx}Rx{rx}.txt"] = ["2", *block, "0"]
    return write(folder, files)


def assert_is_free_space(cell):
    assert np.allclose(cell.directions, FREE_SPACE.directions)
    assert np.array_equal(cell.rates, FREE_SPACE.rates)
    assert np.allclose(cell.sinr_db([(0, 3), (1, 2)]), FREE_SPACE.sinr_db([(0, 3), (1, 2)]))


def test_straight_rays_give_the_free_space_cell_in_every_form(tmp_path):
    assert_is_free_space(
        Cell.load(as_json(tmp_path / "json", ({"TX": tx, "RX": rx} | ray(tx, rx) for tx, rx in PAIRS)))
    )
    for part in ("", "Output/Ns3/QdFiles", "Output/Ns3/QdFiles/Tx0Rx1.txt"):
        assert_is_free_space(Cell.load(as_text(tmp_path / "text") / part))
    assert_is_free_space(Cell.from_channel(PLACES, FREE_SPACE.path_gain_db, PLACES - PLACES[:, None]))
    assert Cell.load(tmp_path / "text", ap=2).positions[0].tolist() == PLACES[2].tolist()


def test_a_node_with_no_ray_of_its_own_looks_where_the_others_ray_arrives(tmp_path):
    lines = [{"TX": tx, "RX": rx} | (ray(tx, rx) if tx < rx else {key: [] for key in ray(tx, rx)}) for tx, rx in PAIRS]
    assert np.allclose(Cell.load(as_json(tmp_path, lines)).directions, FREE_SPACE.directions)


def test_each_pair_takes_its_strongest_path_over_all_arrays_whose_frames_are_known(tmp_path):
    """Each node's second array is turned by 90°, and it alone reaches the odd nodes."""
    lines = [
        {"TX": tx, "RX": rx, "PAA_TX": array, "PAA_RX": 0}
        | ray(tx, rx, -90 * array)
        | ({} if array == rx % 2 else {"Gain": -200})
        for tx, rx in PAIRS
        for array in (1, 0)
    ]
    with pytest.raises(ValueError, match=r"several antenna arrays.*PAAPosition.json"):
        Cell.load(as_json(tmp_path, lines))

    arrays = itertools.product(range(4), range(2))
    turns = [{"Node": node, "PAA": array, "Orientation": [[array * math.pi / 2, 0, 0]]} for node, array in arrays]
    assert_is_free_space(Cell.load(write(tmp_path, {"Visualizer/PAAPosition.json": map(json.dumps, turns)})))


def test_a_scenario_with_targets_and_with_positions_only_among_its_inputs(tmp_path):
    keys = {"Gain": "gain", "AODAZ": "aodAz", "AODEL": "aodEl", "AOAAZ": "aoaAz", "AOAEL": "aoaEl"}
    lines = [
        {"tx": tx, "rx": rx, "paaTx": 0, "paaRx": 0}
        | {keys[key]: [[None, value]] for key, value in ray(tx, rx).items()}
        for tx, rx in PAIRS
    ]
    files = {"Ns3/QdFiles/qdOutput.json": map(json.dumps, lines), "Ns3/QdFiles/qdTargetOutput.json": ["{}"]}
    files |= {f"../Input/NodePosition{node}.dat": [",".join(map(str, at)), "9,9,9"] for node, at in enumerate(PLACES)}
    write(tmp_path, files)
    for part in ("", "Output/Ns3/QdFiles/qdOutput.json", "Output/Ns3/QdFiles/qdTargetOutput.json"):
        assert_is_free_space(Cell.load(tmp_path / part))
    assert Cell.load(tmp_path, ap=2).names == ("2", "0", "1", "3")


def test_missing_positions_name_the_switch_that_writes_them(tmp_path):
    as_json(tmp_path, []).joinpath("Output/Visualizer/NodePositions.json").unlink()
    with pytest.raises(ValueError, match="switchSaveVisualizerFiles"):
        Cell.load(tmp_path)


@pytest.mark.parametrize("name", ["Tx1Rx2.txt", "NodesPosition.csv"])
def test_a_fuzzed_text_trace_gives_a_cell_or_a_value_error(name, tmp_path):
    path, rng, read = next(as_text(tmp_path).rglob(name)), random.Random(0), 0
    clean = path.read_bytes()
    for _ in range(200):
        start = rng.randrange(len(clean))
        path.write_bytes(
            clean[:start]
            + rng.choice([b"", b"\n", b",", b"nan", b"\xff", b"1e999", b"-"])
            + clean[start + rng.choice([0, 1, 99]) :]
        )
        with contextlib.suppress(ValueError):
            read += Cell.load(tmp_path).num_ues > 0
    assert 0 < read < 200


@pytest.fixture
def sionna():
    """These tests run it in a process of its own, since with too old an LLVM it aborts."""
    if not os.environ.get("MMWAVE_GYM_TEST_SIONNA"):
        pytest.skip("Sionna RT needs its extra and a recent LLVM; `make test-sionna` runs this")


def test_sionna_gives_free_space_in_an_empty_scene_and_a_detour_around_a_screen(sionna, tmp_path):
    code = f"""
from sionna import rt
from mmwave_gym import Cell
empty = rt.load_scene()
empty.add(rt.Transmitter("mine", [9, 9, 9]))
frequency = float(empty.frequency[0])
Cell.from_sionna(empty, {PLACES.tolist()}).save("empty.json")
Cell.from_sionna(empty, [(0, 0, 1), (1, 0, 1), (0, 4, 1)]).save("line.json")
assert (list(empty.transmitters), empty.receivers, float(empty.frequency[0])) == (["mine"], {{}}, frequency)
Cell.from_sionna(rt.load_scene(rt.scene.box_one_screen), [(-3, 0, 2.5), (3, 0, 2.5), (-3, 3, 1)]).save("box.json")
"""
    python("-c", code, cwd=tmp_path)
    empty, line, box = (Cell.load(tmp_path / f"{name}.json") for name in ("empty", "line", "box"))
    assert line.path_gain_db[0, 1:].tolist() == pytest.approx([-68.01, -80.05], abs=0.01)
    assert box.path_gain_db[0, 1:].tolist() == pytest.approx([-89.35, -78.52], abs=0.01)
    assert np.allclose(empty.directions, FREE_SPACE.directions, atol=1e-5)
    assert np.array_equal(empty.rates, FREE_SPACE.rates)
    for links in ([(0, 3), (1, 2)], [(0, 1), (2, 3)]):
        assert empty.sinr_db(links).tolist() == pytest.approx(FREE_SPACE.sinr_db(links).tolist(), abs=0.02)
    assert box.directions[0, 1, 0] < 0.95, "the strongest path does not go through the screen"


def test_the_sionna_example_runs(sionna, tmp_path):
    assert "rarest-first" in python(ROOT / "examples/sionna_room.py", cwd=tmp_path)
    assert Cell.load(tmp_path / "results/box-with-screen.json").num_ues == 10


def test_sionna_names_an_undefined_material_and_its_advice_works(sionna, tmp_path):
    code = """
import ast
from sionna import rt
from mmwave_gym import Cell
street = rt.load_scene(rt.scene.simple_street_canyon)
places = [(-30, 0, 6), (20, 2, 1.5)]
def properties():
    return {name: float(each.relative_permittivity[0]) for name, each in street.radio_materials.items()}
before = properties()
try:
    Cell.from_sionna(street, places)
except ValueError as error:
    print(error)
    advice = ast.literal_eval(str(error).partition("materials=")[2])
Cell.from_sionna(street, places, materials=advice, deterministic=True).save("street.json")
assert properties() == before
for material in ("metal", (1.0, 0.0)):
    stand_ins = dict.fromkeys(street.radio_materials, material)
    print(Cell.from_sionna(street, places, materials=stand_ins, los=False).path_gain_db[0, 1])
"""
    refusal, off_metal, off_nothing = python("-c", code, cwd=tmp_path).splitlines()[-3:]
    assert "at 60 GHz for the scene's brick" in refusal
    free_space_db = -68 - 20 * math.log10(math.dist((-30, 0, 6), (20, 2, 1.5)))
    assert Cell.load(tmp_path / "street.json").path_gain_db[0, 1] == pytest.approx(free_space_db, abs=0.05)
    assert float(off_metal) == pytest.approx(free_space_db, abs=1)
    assert float(off_nothing) < free_space_db - 40
