import gymnasium
import openpyxl
import pytest

from mmwave_gym import Cell, Flow
from support import FLOWS, STORED

ROOM = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)], names=["Ceiling", "Desk", "TV+box", "Büro 2"])
TABLE = """name,sources,audience,mbps,deadline_slots,arrivals,burst_packets
film,Ceiling,Desk+Büro 2,900.5,4000,video,
,3,TV+box,120,,,10
"""
EXPECTED = (
    Flow((0,), (1, 3), 900.5, 4000, "video", 50, "film"),
    Flow((3,), (2,), 120, 2000, "poisson", 10),
)


@pytest.fixture
def read(tmp_path):
    def flows_in(content, name="flows.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return gymnasium.make(FLOWS, scenario=ROOM, flows=path).unwrapped.flows

    return flows_in


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        TABLE.encode("cp1252"),
        "Office traffic\n\n" + TABLE.replace("\n,3", "\n# the printer is off\n\n,3"),
        TABLE.replace("sources,audience,mbps,deadline_slots", "From,To,Rate (Mbit/s),Deadline slots"),
        TABLE.replace("video", "Video").replace("+B", " + B").replace(",,,10", ",,,10.0"),
        TABLE.replace("burst_packets", "burst_packets,remark").replace("10\n", "10,slow\n"),
        "| " + TABLE.replace(",", " | ").replace("\nfilm", "\n|---|---|\n| film").replace("\n |", "\n| |"),
    ],
)
def test_a_table_in_any_form(content, read):
    assert read(content) == EXPECTED


def test_a_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    sheet.append(TABLE.splitlines()[0].split(","))
    sheet.append(["film", "Ceiling", "Desk+Büro 2", 900.5, 4000, "video"])
    sheet.append([None, 3, "TV+box", 120, None, None, 10])
    book.save(tmp_path / "book.xlsx")
    assert read((tmp_path / "book.xlsx").read_bytes()) == EXPECTED


@pytest.mark.parametrize("name", ["flows-1.csv", "flows-1.json", "flows-1.toml"])
def test_the_stored_files(name, read):
    assert read((STORED / name).read_bytes()) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.replace("Desk+", "Dsk+"), "flows.csv: line 2: no node is named 'Dsk' .did you mean 'Desk'"),
        (TABLE.replace("120", "-120"), "line 3: mbps must be a number from 0"),
        (TABLE.replace("120", "NaN"), "line 3: mbps must be a number, got 'NaN'"),
        (TABLE.replace("120", "n/a"), "line 3: mbps must be a number, got 'n/a'"),
        (TABLE.replace("4000", "-"), "line 2: deadline_slots must be a number, got '-'"),
        (TABLE.replace("120", "fast"), "line 3: mbps must be a number"),
        (TABLE.replace("4000", "40.5"), "line 2: deadline_slots must be a whole number"),
        (TABLE.replace(",3,", ",,"), "line 3: a flow has no sources"),
        (TABLE.replace(",3,", ",2,"), "line 3: the node 'TV.box' is at both ends"),
        (TABLE.replace("Desk+", "Desk,"), "line 2"),
        (TABLE.replace("mbps", "kbps"), "the column 'kbps' is unknown; call it mbps"),
        (TABLE.replace("deadline_slots", "deadline_ms"), "call it deadline_slots, in that unit"),
        (TABLE.replace("arrivals", "arivals"), "call it arrivals"),
        (TABLE.replace("name", "from"), "two columns give the sources"),
        (TABLE.splitlines()[0], "it lists no flow"),
        ("a,b\n1,2\n", "the columns sources and audience"),
        ('{"flows": [], "format": 2}', "upgrade"),
        ('[{"sources": 0, "audience": 1, "mbps": NaN}]', "flow 0: mbps must be a number"),
        ('{"flow": []}', "did you mean 'flows'"),
    ],
)
def test_a_wrong_file_is_refused_with_its_line(content, message, read):
    with pytest.raises(ValueError, match=message):
        read(content)
