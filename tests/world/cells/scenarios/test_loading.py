"""The kinds of file that people bring, with values worked out by hand."""

import contextlib
import io
import json
import pickle
import random
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from mmwave_agents import pcds
from mmwave_gym import Cell
from support import DATA, needs_data

pytestmark = pytest.mark.filterwarnings("error")


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet() if index else book.active
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def saved(save, *arrays, **named):
    save(buffer := io.BytesIO(), *arrays, **named)
    return buffer.getvalue()


@pytest.fixture
def load(tmp_path):
    def loaded(content, **options):
        (tmp_path / "cell").write_bytes(content.encode() if isinstance(content, str) else content)
        return Cell.load(tmp_path / "cell", **options)

    return loaded


PLACES = [[1, 2, 3], [4, 0, 1], [0.5, 6, 1], [7, 7, 1]]
ROWS = "1,2,3\n4,0,1\n0.5,6,1\n7,7,1\n"
POSITIONS = {
    "savetxt": (saved(lambda file, array: np.savetxt(file, array, header="from the survey\nx y z"), PLACES), {}),
    "savetxt with commas": (
        saved(lambda file, array: np.savetxt(file, array, delimiter=",", header="x,y,z"), PLACES),
        {},
    ),
    "row numbers under #": ("# x y z\n0 1 2 3\n1 4 0 1\n2 0.5 6 1\n3 7 7 1\n", {}),
    "other titles": ("posX,Y coordinate,Height (m)\n" + ROWS, {}),
    "east and north": ("Easting,Northing,h\n" + ROWS, {}),
    "centimetres": ("x (cm),y (cm),z_m\n100,200,3\n400,0,1\n50,600,1\n700,700,1\n", {}),
    "a unit as an option": ("x,y,z\n10,20,30\n40,0,10\n5,60,10\n70,70,10\n", {"unit": "dm"}),
    "no header": (ROWS, {"columns": ["x", "y", "z"]}),
    "columns by title": ("a,b,c\n" + ROWS, {"columns": {"x": "a", "y": "b", "z": "c"}}),
    "a type": ("x,y,z,role\n4,0,1,STA\n1,2,3,Access Point\n0.5,6,1,STA\n7,7,1,STA\n", {}),
    "a flag": ("x,y,z,is_ap\n4,0,1,0\n0.5,6,1,0\n7,7,1,0\n1,2,3,1\n", {}),
    "the AP by its id": ("id,x,y,z\n7,4,0,1\n3,1,2,3\n8,0.5,6,1\n9,7,7,1\n", {"ap": "3"}),
    "comments": ("x,y,z\n%9,9,9\n" + ROWS, {"comments": "%"}),
    "a JSON list": (json.dumps([{"id": node, "position": place} for node, place in enumerate(PLACES)]), {}),
    "ns-2": (
        "".join(
            f"$node_({n}) set {axis}_ {value}\n"
            for n, place in enumerate(PLACES)
            for axis, value in zip("XYZ", place, strict=True)
        ),
        {},
    ),
    "xlsx": (workbook([["Survey"], [], [None, "x", "y", "z"], *([None, *place] for place in PLACES)], [["notes"]]), {}),
    "npy": (saved(np.save, np.array(PLACES)), {}),
    "npy with fields": (saved(np.save, np.array(list(map(tuple, PLACES)), [(axis, "f4") for axis in "xyz"])), {}),
    "npz": (saved(np.savez_compressed, positions=PLACES, seed=1), {}),
}

RATES = [[0, 2.31, 0.1925], [2.31, 0, 0.77], [0.1925, 0.77, 0]]  # MCS 12, 1 and 6, heard at −53, −68 and −63 dBm


def matrix(corner, strong, weak, middle, diagonal=""):
    rows = f"AP,{diagonal},{strong},{weak}\nA,{strong},{diagonal},{middle}\nB,{weak},{middle},{diagonal}\n"
    return f"{corner},AP,A,B\n{rows}"


LINKS = {
    "Mbit/s": ("Throughput in Mbps\n" + matrix("", 4620, 385, 1540, "NaN"), {}),
    "Gbit/s": (matrix("rate_gbps", 4.62, 0.385, 1.54, "-"), {}),
    "SNR": (matrix("SNR (dB)", 30, 3, 8), {}),
    "received power": (matrix("RSSI", -50, -67.5, -62.5, 0), {}),
    "gain": (matrix("path gain [dB]", -80, -99.5, -94.5, "-inf"), {}),  # the two antennas add 31.8 dB
    "loss": (matrix("", 80, 99.5, 94.5, "x"), {"unit": "loss"}),
    "a triangle": (",AP,A,B\nAP,0\nA,2.31,0\nB,0.1925,0.77,0\n", {"symmetric": True}),
    "a list": ("from,to,distance,Mbit/s\nA,B,1,1540\nAP,A,1,4620\nB,AP,1,385\n", {"symmetric": True}),
    "a JSON list": (
        json.dumps([{"source": tx, "target": rx, "rate": RATES[tx][rx]} for tx in range(3) for rx in range(3)]),
        {},
    ),
    "a list with no header": ("0 1 2.31\n0 2 0.1925\n1 2 0.77\n", {"columns": "tx,rx,rate", "symmetric": True}),
    "xlsx": (
        workbook([["Gbit/s", "AP", "A", "B"], ["AP", None, 4.62, 0.385], ["A", 4.62, None, 1.54], ["B", 0.385, 1.54]]),
        {},
    ),
    "npy": (saved(np.save, np.array(RATES)), {}),
    "npz": (saved(np.savez, rate_mbps=2000 * np.array(RATES), names=["AP", "A", "B"]), {}),
}


@pytest.mark.parametrize("kind", POSITIONS)
def test_positions_in_every_form(kind, load):
    assert np.array(load(POSITIONS[kind][0], **POSITIONS[kind][1]).positions) == pytest.approx(np.array(PLACES))


@pytest.mark.parametrize("kind", LINKS)
def test_links_in_every_form(kind, load):
    assert np.array(load(LINKS[kind][0], **LINKS[kind][1]).rates) == pytest.approx(np.array(RATES))


def test_degrees_become_metres_from_the_ap(load):
    # At 60° north, a thousandth of a degree is 111.4 m of latitude and 55.8 m of longitude.
    for header, options in (("lon,lat", {}), ("x,y", {"unit": "degrees"})):
        cell = load(f"name,{header}\nA,-179.9995,60.001\nRouter,179.9995,60\n", **options)
        assert (cell.names, cell.positions[1].tolist()) == (("Router", "A"), pytest.approx([55.8, 111.4], abs=0.05))


def test_a_room_that_looks_like_degrees_is_read_in_the_unit_that_its_user_gives(load):
    assert load("x,y\n0,0\n0.002,0\n", unit="m").positions[1].tolist() == [0.002, 0]


def test_links_that_go_one_way_stay_so_if_their_user_says_that(load):
    assert load(",AP,A\nAP,0,1\nA,0,0\n", symmetric=False).rates.tolist() == [[0, 1], [0, 0]]


def bomb(name):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, bytes(65 * 2**20))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (ROWS, {}, "no header"),
        ("A,B,2\nB,C,1\nA,C,1\nC,A,4\n", {}, "for a list of links"),
        ("sensor,temperature,humidity,day\na,21,40,1\nb,22,41,1\n", {}, "no known titles"),
        ("a b c\n1,2,3\n4,5,6\n7,8,9\n1,1,1\n", {}, "line 1 is separated by spaces, but the rows by commas"),
        ("storey,x,y\nG,0,0\n1st,1,0\nG,2,0\n", {}, "several floors.*column z"),
        ("tx,rx,rate\n1,2,3\n1,1,2\n", {}, "line 3 has a link from 1 to 1"),
        ("Nothing but\nwords\n", {}, "no table.*'Nothing but'"),
        ("lat,height\n1,2\n3,4\n5,6\n", {}, "longitude is missing"),
        ("tx,rx\nA,B\n", {}, "needs a column of values"),
        ("tx,rx,rate\nA,B,1\nA,B,2\n", {}, "line 3: .*another value at line 2"),
        ("tx,rx,a,b\nA,B,1,2\n", {}, "may be 'a' or 'b'"),
        ("from,AP,Desk,Door\nAP,0,3,1\nDoro,1,2,0\nDesk,3,0,2\n", {}, "'Doro' names 0 columns.*'Door' has no row"),
        (matrix("dB", 30, 3, 8), {}, "'dB' does not name a unit"),
        (matrix("", -50, -67, -62), {}, "-62 is no likely rate.*unit"),
        (matrix("", 1, 2, 3), {"unit": "cm"}, "for positions"),
        ("x,y\n0,0\n1,1\n", {"unit": "furlong"}, "unknown unit"),
        ("x,y\n0,0\n1,1\n", {"symmetric": True}, "does not apply"),
        ("name,x,y\na,0,0\nHub,1,1\n", {"ap": "Hbu"}, "did you mean 'Hub'"),
        ("# <Transmitter Set: Tx: 1>\n1 2 3\n", {}, "Wireless InSite"),
        (pickle.dumps(PLACES), {}, "pickle"),
        (saved(np.save, np.array([None, 1])), {}, "only pickle could load"),
        (saved(np.save, np.zeros((2, 2))).replace(b"(2, 2)", b"(9, 9)"), {}, "cut short"),
        (saved(np.save, np.array([[0x110000]], "<u4").view("<U1")), {}, "no Unicode"),
        (saved(np.savez, a=RATES, b=RATES), {}, "which array"),
        (workbook([["x", "y"], [0, 0], ["=1+1", 1]]), {}, "formula in A3"),
        (lambda: bomb("xl/workbook.xml"), {}, "unpacked.*limit is 64 MiB"),
        (lambda: bomb("rates.npy"), {}, "unpacked.*limit is 64 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_real_cause(content, options, message, load):
    with pytest.raises(ValueError, match=message):
        load(content() if callable(content) else content, **options)


@pytest.mark.parametrize(
    "sample", [*POSITIONS.values(), *LINKS.values()], ids=[*POSITIONS, *(f"links, {kind}" for kind in LINKS)]
)
def test_a_fuzzed_file_gives_a_cell_or_a_value_error(sample, load):
    rng, (content, options), read = random.Random(0), sample, 0
    clean = content.encode() if isinstance(content, str) else content
    scraps = [
        b"",
        b"\n",
        b",",
        b"#",
        b"-",
        b"0",
        b" ",
        b'"',
        b"nan",
        b"1e999",
        b"AP",
        b"x",
        b"\xff",
        b"[",
        b"9" * 400,
        b"<",
        b"r",
    ]

    def damaged(data):
        start = rng.randrange(len(data) + 1)
        return data[:start] + rng.choice(scraps) + data[start + rng.choice([0, 1, 1, 3, 20]) :]

    for attempt in range(150):
        data = damaged(clean if attempt % 3 else damaged(clean))
        if zipfile.is_zipfile(io.BytesIO(clean)) and attempt % 2:  # damage inside, where no checksum catches it
            with zipfile.ZipFile(io.BytesIO(clean)) as source, zipfile.ZipFile(buffer := io.BytesIO(), "w") as target:
                for name in source.namelist():
                    target.writestr(name, damaged(source.read(name)) if rng.random() < 0.3 else source.read(name))
            data = buffer.getvalue()
        with warnings.catch_warnings(), contextlib.suppress(ValueError):
            warnings.simplefilter("ignore")
            load(data, **options)
            read += 1
    assert 0 < read < 150


def test_every_command_says_what_it_read_and_inspect_shows_it_all(cli):
    Path("room.csv").write_text("Floor 2\nname,x,y,notes\nDesk,300,0,new\nHub,0,0,\nFar,90000,0,\n", encoding="utf-8")
    line = (
        "room.csv: positions, 3 nodes, the AP is 'Hub' (line 4), in cm; passed over 1 line of title; the column 'notes'"
    )
    flags = ["--ap", "Hub", "--unit", "cm"]
    for command in (
        "schedule room.csv --json plan.json",
        "check room.csv plan.json",
        "eval --episodes 1 --scenario room.csv",
        "inspect room.csv",
        "sweep --out s --policies pcds --episodes 1 --scenario room.csv",
        "train --timesteps 9 --validations 1 --scenario room.csv",
    ):
        status, _, err = cli(*command.split(), *flags)
        assert (status, err.splitlines().count(line)) == (0, 1)
    out = cli("inspect", "room.csv", *flags)[1]
    assert ["2", "Far", "unreachable", "900.00"] in [row.split()[:4] for row in out.splitlines()]
    assert sorted(path.name for path in Path("results").iterdir()) == ["room-2.png", "room.png"]


@needs_data
@pytest.mark.parametrize(
    ("name", "warning", "right"),
    [
        ("savetxt.txt", None, lambda cell: cell.positions[:, 0].tolist() == [0, 9, 18]),
        ("height-named-h.csv", None, lambda cell: cell.positions[:, 2].tolist() == [6, 1]),
        ("x-pos.txt", None, lambda cell: cell.num_nodes == 4),
        ("node-id.csv", None, lambda cell: cell.num_nodes == 2),
        ("node-list.json", None, lambda cell: cell.num_nodes == 2),
        ("ap-in-type-column.csv", None, lambda cell: cell.names[0] == "ceiling"),
        ("ap1-not-first.csv", None, lambda cell: cell.names[0] == "AP1"),
        ("lat-lon.csv", None, lambda cell: cell.positions[2].round(1).tolist() == [0, 5.6]),
        ("trace-over-time.csv", "first time", lambda cell: cell.positions.tolist() == [[0, 0], [2, 0]]),
        ("matrix-mbps.csv", None, lambda cell: (cell.rates[0, 1], pcds(cell, 600).total_slots) == (0.77, 1300)),
        ("matrix-snr.csv", None, lambda cell: cell.rates[0].tolist() == [0, 2.31, 0.1925]),
        ("matrix-path-loss.csv", None, lambda cell: cell.rates[0].tolist() == [0, 2.31, 0]),
        ("nan-diagonal.csv", None, lambda cell: cell.rates[0].tolist() == [0, 2, 1]),
        ("links.csv", None, lambda cell: cell.names == ("AP", "A", "B")),
        ("three-links.csv", None, lambda cell: cell.rates.tolist() == [[0, 2, 0], [2, 0, 3], [0, 0, 0]]),
        ("ns2.tcl", None, lambda cell: cell.positions.tolist() == [[1, 2], [4, 2]]),
        ("label-headed-position.csv", None, lambda cell: cell.names == ("Ceiling", "Door", "Desk")),
        ("matrix-names-on-top-only.csv", None, lambda cell: cell.rates[0].tolist() == [0, 3, 3, 0]),
        ("matrix-pandas-no-index.csv", None, lambda cell: cell.num_nodes == 3),
        ("matrix-thousands.csv", None, lambda cell: cell.rates[0, 1] == 2.31),
        ("height-mostly-empty.csv", "heights", lambda cell: cell.positions.shape == (4, 2)),
        ("json-line-above-header.csv", None, lambda cell: cell.num_nodes == 2),
        ("x-est.csv", None, lambda cell: cell.positions.shape == (4, 2)),
        ("x-est-three-rows.csv", None, lambda cell: cell.positions.tolist() == [[0, 0], [3, 0], [0, 5]]),
        ("rssi-100-not-heard.csv", "placeholder", lambda cell: cell.rates[0, 2] == 0),
        ("trace-datetime.csv", "first time", lambda cell: cell.num_nodes == 2),
        ("trace-starts-with-one.csv", "first position", lambda cell: cell.positions[:, 0].tolist() == [0, 2, 5]),
        ("links-round-robin.csv", "first measurement|one way", lambda cell: np.count_nonzero(cell.rates) == 3),
        ("gnuplot-labels.txt", None, lambda cell: cell.names == ("7", "8", "9", "10")),
        ("qd-input-positions", None, lambda cell: cell.positions.tolist() == [[0, 0, 2], [3, 0, 2]]),
        ("qd-text", None, lambda cell: cell.path_gain_db[0, 1] == -77.5),
    ],
)
def test_the_awkward_samples(name, warning, right):
    with pytest.warns(UserWarning, match=warning) if warning else contextlib.nullcontext():
        assert right(Cell.load(DATA / "files" / name))


@needs_data
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("positions-no-header.csv", "--columns x=. y=."),
        ("three-positions-no-header.csv", "may be positions"),
        ("columns-by-place.csv", "--columns x=. y=."),
        ("frame-id-x-y.txt", "--columns x=. y=."),
        ("cell-and-ue-ids.txt", "--columns tx=. rx=. value=."),
        ("header-spaces-rows-commas.txt", "by spaces, but the rows by commas"),
        ("headsets-y-up.csv", "below the floor.*--columns"),
        ("matrix-no-unit.csv", "--unit"),
        ("floors.csv", "column z"),
        ("degrees-as-xy.csv", "degrees.*--columns"),
        ("commented-out-node.csv", "--comments"),
        ("upper-triangle.csv", "--symmetric|--columns"),
        ("loss-as-gain.json", "well below 0.*a loss"),
        ("linear-gain.json", "well below 0.*a linear gain"),
        ("typo-in-name.csv", "'Laptpo'"),
        ("renamed-row.csv", "'Router'"),
        ("insite.p2m", "InSite"),
        ("formulas-not-computed.xlsx", "B4.*open the workbook and save"),
        ("packet-log.csv", "traffic.*--arrivals"),
    ],
)
def test_the_awkward_samples_that_cannot_be_read(name, message):
    with pytest.raises(ValueError, match=message):
        Cell.load(DATA / "files" / name)


@needs_data
def test_the_samples_with_ids_once_their_columns_are_given():
    with pytest.warns(UserWarning, match="trace over time"):
        assert Cell.load(DATA / "files/frame-id-x-y.txt", columns={"time": 0, "id": 1, "x": 2, "y": 3}).num_nodes == 3
    with pytest.raises(ValueError, match="a link from 1 to 1"):
        Cell.load(DATA / "files/cell-and-ue-ids.txt", columns={"tx": 1, "rx": 2, "value": 3})


def test_a_matrix_keeps_its_unit_wherever_its_names_stand_and_inside_a_markdown_fence(load):
    for text in ("B,AP,Mbit/s\n1000,,AP\n,500,B\n", "```csv\r\nMbit/s,AP,B\r\nAP,,1000\r\nB,500,\r\n```\r\n"):
        assert load(text).rates.tolist() == [[0, 0.5], [0.25, 0]]


def test_in_a_list_of_links_an_accent_is_one_letter_and_near_namesakes_are_refused(load):
    assert load("tx,rx,rate\nAP,Caf\u00e9,1\nCafe\u0301,AP,2\n").rates.tolist() == [[0, 1], [2, 0]]
    for other in ("Desk.", "Ｄesk", "desk"):
        with pytest.raises(ValueError, match="one node or two"):
            load(f"tx,rx,rate\nAP,Desk,1\nDesk,AP,1\n{other},AP,2\n")


def with_a_formula(value, asks_to_be_worked_out):
    """As a program that writes formulas saves it, or as a spreadsheet does."""
    buffer = io.BytesIO()
    book = io.BytesIO(workbook([["x", "y"], [0, 0], ["=A2*2", 1]]))
    with zipfile.ZipFile(book) as source, zipfile.ZipFile(buffer, "w") as target:
        for name in source.namelist():
            part = re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>%d</v>" % value, source.read(name))
            target.writestr(name, part if asks_to_be_worked_out else part.replace(b'fullCalcOnLoad="1"', b""))
    return buffer.getvalue()


def test_a_formulas_zero_counts_only_once_a_spreadsheet_has_worked_it_out(load):
    with pytest.raises(ValueError, match="A3 has no saved value; open the workbook and save it"):
        load(with_a_formula(0, asks_to_be_worked_out=True))
    assert load(with_a_formula(0, asks_to_be_worked_out=False)).positions[1].tolist() == [0, 1]
    assert load(with_a_formula(4, asks_to_be_worked_out=True)).positions[1].tolist() == [4, 1]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("where,x,y\nHall,0,0\nDoor,3,0\n", ("Hall", "Door")),
        ("x,y,spot,colour\n0,0,Hall,red\n3,0,Door,red\n", ("Hall", "Door")),
        ("x,y,spot,colour\n0,0,Hall,red\n3,0,Door,blue\n", ("AP", "UE1")),
        ("x,y,type,seen\n0,0,AP,2031-04-05\n3,0,STA,2031-04-05\n", ("AP", "UE1")),
        ("node,x_true,y_true\n7.0,0,0\n9.0,3,0\n", ("7", "9")),
        ("index,id,px,py\n0,7,0,0\n1,9,3,0\n", ("7", "9")),
        ('set label "7" at 0,0 left\nset label 2 "9" at 3, 0 font "Arial,9"\n', ("7", "9")),
    ],
)
def test_names_and_positions_under_any_title(content, names, load):
    assert load(content) == Cell.from_positions([(0, 0), (3, 0)], names=names)


@pytest.mark.parametrize("diagonal", ["0", "", "NaN", "-"])
@pytest.mark.parametrize("header", ["B,AP,C\n", "0,1,2\n", "1,2,3\n", ""])
def test_a_symmetric_matrix_keeps_its_header_and_its_first_row(header, diagonal, load):
    cell = load(header + f"{diagonal},3,5\n3,{diagonal},2\n5,2,{diagonal}\n")
    assert cell.rates[0].tolist() == ([0, 3, 2] if "AP" in header else [0, 3, 5])
    assert set(cell.names) == set((header or "AP,UE1,UE2").strip().split(","))


@pytest.mark.parametrize(
    ("content", "doubt", "table"),
    [
        ("x,y,z\n0,0,\n1,0,9\n2,0,NaN\n", "heights were passed over", [[0, 0], [1, 0], [2, 0]]),
        (
            "time,id,x,y\n5/4/31 9:00:02,0,9,9\n5/4/31 9:00:01,0,0,0\n5/4/31 9:00:01,1,1,0\n",
            "first time",
            [[0, 0], [1, 0]],
        ),
        (workbook([["x", "y"], [0, 0], [1, 1]], [["x", "y"], [0, 0], [2, 2]]), "other sheets", [[0, 0], [1, 1]]),
        ("t,car,x,y\n0,a,0,0\n0,b,1,0\n1,c,2,0\n1,a,9,9\n", "first position", [[0, 0], [1, 0], [2, 0]]),
        ("t,tx,rx,rate\n1,a,b,2\n2,b,a,1\n3,a,b,9\n", "first measurement", [[0, 2], [1, 0]]),
        ("rssi,AP,A\nAP,,100\nA,-50,\n", "placeholder", [[0, 0], [2.31, 0]]),
        ("rssi,AP,A,B\nAP,,100,100\nA,-50,,100\nB,100,100,\n", "placeholder", [[0, 0, 0], [2.31, 0, 0], [0, 0, 0]]),
        ("path loss,AP,A\nAP,,-1\nA,80,\n", "placeholder", [[0, 0], [2.31, 0]]),
    ],
)
def test_what_was_made_of_an_awkward_table_is_told(content, doubt, table, load):
    with pytest.warns(UserWarning, match=doubt):
        cell = load(content)
    assert (cell.rates if cell.positions is None else cell.positions).tolist() == table
