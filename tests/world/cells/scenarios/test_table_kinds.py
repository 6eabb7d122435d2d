import numpy as np
import pytest

from mmwave_gym import Cell
from support import DATA, needs_data

POSITIONS = "name,x,y,z\nDesk 1,1.5,2.25,1\nAP,6,4,2.8\nCafé,0.5,7,0.75\n"
RATES = "from,Desk,AP,Café\nDesk,0,2.5,1\nAP,3,0,0.7\nCafé,0,2,0\n"


def each_row(change):
    return lambda text: "".join(",".join(change(line.split(","))) + "\n" for line in text.splitlines())


SAVED_AS = {
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_row(lambda cells: [f'"{cell.replace(".", ",")}"' for cell in cells]),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces after commas": lambda text: text.replace(",", " , "),
    "a stated separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "a title": lambda text: "Survey of floor 2, east wing\n\n" + text,
    "a padded title": lambda text: "Survey,,,\n,,,\n" + text,
    "a title with numbers": lambda text: "Survey, 2024\nRooms,3\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "upper case": lambda text: text.replace(text.split("\n")[0], text.split("\n")[0].upper()),
    "an empty column at each side": each_row(lambda cells: ["", *cells, ""]),
    "an extra column": lambda text: text.replace("\n", ",checked\n").replace("checked", "notes", 1),
    "reordered columns": each_row(lambda cells: [cells[0], *cells[:0:-1]]),
}


@pytest.fixture
def load(tmp_path):
    def loaded(content):
        (tmp_path / "cell").write_bytes(content.encode() if isinstance(content, str) else content)
        return Cell.load(tmp_path / "cell")

    return loaded


def test_the_ap_comes_first_and_the_ues_keep_their_order(load):
    places = [(6, 4, 2.8), (1.5, 2.25, 1), (0.5, 7, 0.75)]
    assert load(POSITIONS) == Cell.from_positions(places, names=["AP", "Desk 1", "Café"])
    assert load(RATES) == Cell.from_rates([[0, 3, 0.7], [2.5, 0, 1], [2, 0, 0]], names=["AP", "Desk", "Café"])


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize(
    "sample",
    [POSITIONS, RATES, *(pytest.param(name, marks=needs_data) for name in ("office.csv", "measured-rates.csv"))],
)
def test_a_table_saved_another_way_is_the_same_cell(sample, way, load):
    text = (DATA / "cells" / sample).read_text(encoding="utf-8") if sample.endswith(".csv") else sample
    assert load(SAVED_AS[way](text)) == load(text)


@pytest.mark.parametrize("text", ["x,y\n0,0\n1,2", "Y (m),note,x_m\n0,a,0\n2,,1", "x y\n0  0\n1  2", "# x,y\n0,0\n1,2"])
def test_without_names_the_first_row_is_the_ap(text, load):
    assert load(text) == Cell.from_positions([(0, 0), (1, 2)])


@pytest.mark.parametrize(
    "text",
    [
        "0,2,0\n1,0,3\n0,4,0",
        ",2,\n1,,3\n,4,",
        "0 2 0\n1 0 3\n0 4 0",
        "AP,UE1,UE2\n0,2,0\n1,0,3\n0,4,0",
        "AP,0,2,0\nUE1,1,0,3\nUE2,0,4,0",
        ",0,1,2\n0,0,2,0\n1,1,0,3\n2,0,4,0",
        ",x,y,z\nx,0,2,0\ny,1,0,3\nz,0,4,0",
    ],
)
def test_a_matrix_may_have_names_on_either_side_or_none(text, load):
    assert np.array_equal(load(text).rates, [[0, 2, 0], [1, 0, 3], [0, 4, 0]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x,y\n0,0\n", "got 0 UEs"),
        ("x,y\n0,0\n1,two", "line 3: y must be a number, got 'two'"),
        ("x,y\n0,0\n1,nan", "line 3"),
        ("x,y\n0,0\n#REF!,1\n2,2", "line 3: x must be a number"),
        ("x,y,z\n0,0,1\n1,1,", "line 3: z .*empty"),
        ("x,y\n0,0\n1,5,2,5", "line 3: 2 more"),
        ("x;y\n0;0\n1,250;2", "line 3: '1,250' may be a decimal or thousands"),
        ("x;y\n0,5;0\n1.5;2", "line 3: '1.5' has the decimal mark"),
        ("x (px),y (px)\n0,0\n1,1", "line 1: pixels have no size"),
        ("x,y,x_m\n0,0,0\n1,1,1", "line 1: .*both the column x"),
        ("nmae,x,y\na,0,0\nb,1,1", "line 1: .*did you mean 'name'"),
        ("x,y,hieght\n0,0,3\n1,1,1", "did you mean 'z'"),
        ("name,xx,y\na,0,0\nb,1,1", "the column x is missing.*1 'xx'"),
        ("name,x,y\na,0,0\nb,1,1\nTotal,1,1", "line 4: 'Total' looks like a summary"),
        ("name,x,y\nAP,0,0\nap,1,1", "line 3: .*already taken, at line 2"),
        ("name,x,y\nAP,0,0\n\x1b[2J,1,1", "line 3: a name must be"),
        ("x,y\n" + "1,1\n" * 502, "501 UEs, and the limit is 500"),
        ("0,1,1\n-1,0,1\n1,1,0", "line 2: a rate must be 0, or from"),
        ("0,1,1\n1,0\n1,1,0", "line 2 has 2 values"),
        ("1,2\n3,4", "may be positions"),
        (",a,b\na,0,1\nc,1,0", "line 3: 'c' names 0 columns"),
        ("f,a,b,c\na,0,1,1\nb,1,0,1", "line [12]"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_wrong_table_names_the_line_and_the_cause(text, message, load):
    with pytest.raises(ValueError, match=message):
        load(text)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(65 * 2**20)
    with pytest.raises(ValueError, match="limit is 64 MiB"):
        Cell.load(tmp_path / "huge.csv")
