"""Whatever a refusal or a warning advises is typed as given, and must then give the right result."""

import ast
import io
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest

from mmwave_gym import Cell, Trace
from support import DATA, ROOT, needs_data

TRIANGLE = [[0, 0], [3, 0], [0, 5]]
PAIR = [[0, 2], [1, 0]]


def as_array(rows):
    np.save(file := io.BytesIO(), np.array(rows))
    return file.getvalue()


def both_ways(title, value):
    return f"{title},AP,A\nAP,,{value}\nA,{value},\n"


# Each with its positions, or else its rates. 2.31 packets a slot is the fastest rate of 802.11ad.
ROOMS = {
    "unknown titles": ("label,a,b\nAP,0,0\nDesk,3,0\nDoor,0,5\n", TRIANGLE),
    "titles that a shell would read": ("it's $(far),a b,note\n0,0,p\n3,0,q\n0,5,r\n0,0,s\n", [*TRIANGLE, [0, 0]]),
    "titles that an option cannot hold": ('"a,b",c=d\n0,0\n3,0\n0,5\n', TRIANGLE),
    "unknown titles of links": ("who,whom,how\nAP,A,2\nA,AP,1\n", PAIR),
    "half a pair": ("name,xx,y\nAP,0,0\na,3,0\nb,0,5\n", TRIANGLE),
    "two pairs": ("x_a,y_a,x_b,y_b\n0,0,1,1\n3,0,1,1\n0,5,1,1\n", TRIANGLE),
    "two of each": ("x,y,x_m,y_m\n0,0,1,1\n3,0,1,1\n0,5,1,1\n", TRIANGLE),
    "two heights": ("x,y,alt,elev\n0,0,1,7\n3,0,2,7\n", [[0, 0, 1], [3, 0, 2]]),
    "no header": ("0,0\n3,0\n0,5\n", TRIANGLE),
    "no header, and names last": ("0 0 AP\n3 0 a\n0 5 b\n7 7 c\n", [*TRIANGLE, [7, 7]]),
    "no header of links": ("AP,A,2\nA,AP,1\nAP,A,2\nA,AP,1\n", PAIR),
    "square positions": ("1,2\n3,4\n", [[1, 2], [3, 4]]),
    "positions that pass for rates": ("0,0,0\n2,0,1\n3,4,0\n", [[0, 0, 0], [2, 0, 1], [3, 4, 0]]),
    "a wide array": (as_array([[0, 0, 9, 9], [3, 0, 9, 9], [0, 5, 9, 9]]), TRIANGLE),
    "an array of links": (as_array([[0, 1, 2], [1, 0, 1]]), PAIR),
    "two values": ("tx,rx,a,b\nAP,A,2,9\nA,AP,1,9\n", PAIR),
    "an unknown value": ("tx,rx,a\nAP,A,2\nA,AP,1\n", PAIR),
    "no rates by their title": ("delay,AP,A\nAP,,2\nA,1,\n", PAIR),
    "dB of a small size": (both_ways("dB", 30), [[0, 2.31], [2.31, 0]]),
    "dB of a large size": (both_ways("dB", 80), [[0, 2.31], [2.31, 0]]),
    "negative values": (both_ways("", -50), [[0, 2.31], [2.31, 0]]),
    "large values": (both_ways("", 4620), [[0, 2.31], [2.31, 0]]),
    "huge values": (both_ways("", 4.62e9), [[0, 2.31], [2.31, 0]]),
    "one way": ("tx,rx,rate\nAP,A,2\n", [[0, 2], [2, 0]]),
    "a commented node": ("name,x,y\nAP,0,0\na,3,0\n#old,1,1\nb,0,5\n", TRIANGLE),
    "two APs": ("name,x,y\nAP1,3,0\nAP 2,0,0\nb,0,5\n", TRIANGLE),
    "two APs with ids": ("id,type,x,y\n2,AP,3,0\n3,AP,0,0\n1,UE,0,5\n", TRIANGLE),
    "two APs with odd names": ("name,type,x,y\na,AP,3,0\n-b,AP,0,0\nc,UE,0,5\n", TRIANGLE),
    "degrees": ("x,y\n0,60\n0,60.001\n", [[0, 0], [0, 111.41]]),
}
# Each with its bytes, and the seconds of its loop.
TRACES = {
    "no header": ("1 I 2500 2 0.04\n2 P 500 1 0.08\n", 3000, 0.08),
    "no header, and dates": ("2031-04-05 09:00:00,70\n2031-04-05 09:00:02,30\n", 100, 4),
    "unknown titles": ("when's it,how much\n0.5,70\n1.5,30\n", 100, 2),
    "two of each": ("sent time,got time,ip size,udp size\n0,5,70,1\n1,9,30,1\n", 100, 2),
    "an unknown unit": ("time (ticks),size_kb\n0,7\n1,3\n", 10_000, 2),
    "milliseconds since 1970": ("time,size\n1900000000000,70\n1900000000500,30\n", 100, 1),
    "a spreadsheet's dates": ("date,size\n47000,70\n47000.0001,30\n", 100, 17.28),
    "both ends": ("Tx 0.5 70\nRx 0.6 70 1\nTx 1.5 30\nRx 1.6 30 1\n", 100, 2),
    "destinations": ("time,dst,size\n0,my phone,70\n0.5,b,9\n1,my phone,30\n", 100, 2),
    "destinations at both ends": ("way,t,to,size\ns,0,a,70\nr,0.1,a,70\ns,0.5,b,9\ns,1,a,30\n", 100, 2),
}


def write(content):
    Path("my file").write_bytes(content.encode() if isinstance(content, str) else content)
    return "my file"


def following_advice(cli, *command):
    """Adds each piece of advice to the command, until there is no more. Gives the output then."""
    for attempt in range(4):
        status, out, err = cli(*command, "--no-plot")
        advice = re.findall(r"(?m)(?:give|as in) (--\w.*)$", err)
        if not advice:
            assert (status, attempt > 0) == (0, True), err
            return out
        command = (*command, *shlex.split(advice[-1]))
    raise AssertionError(f"the advice never ends: {err}")


def following_advice_in_python(load):
    options = {}
    for _ in range(4):
        try:
            with warnings.catch_warnings(record=True, action="always") as doubts:
                loaded = load(options)
            if not doubts:
                return loaded
            message = str(doubts[-1].message)
        except ValueError as error:
            message = str(error)
        name, value = re.search(r"(?:give|as in) (\w+)=(.*), or on the command line", message).groups()
        options |= ast.literal_eval(value) if name == "arrival_options" else {name: ast.literal_eval(value)}
    raise AssertionError(f"the advice never ends: {message}")


@pytest.mark.parametrize("kind", ROOMS)
def test_advice_on_a_room(kind, cli):
    content, expected = ROOMS[kind]
    following_advice(cli, "inspect", write(content), "--json", "cell.json")
    for cell in (Cell.load("cell.json"), following_advice_in_python(lambda options: Cell.load("my file", **options))):
        table = cell.rates if cell.positions is None else cell.positions
        assert np.array(table) == pytest.approx(np.array(expected), abs=0.01)


@pytest.mark.parametrize("kind", TRACES)
def test_advice_on_a_trace(kind, cli):
    content, size, seconds = TRACES[kind]
    out = following_advice(cli, "inspect", "--arrivals", write(content))
    assert f"size: {size:,} bytes" in out
    assert f"length: {seconds} s" in out
    trace = following_advice_in_python(lambda options: Trace.load("my file", **options))
    assert (trace.sizes_bytes.sum(), trace.loop_s) == pytest.approx((size, seconds))


def test_advice_replaces_an_option_that_keeps_no_row(cli):
    trace = write("time,size,port\n0,70,80\n1,30,80\n")
    assert "rows: 2" in following_advice(cli, "inspect", "--arrivals", trace, "--arrival-options", "only=port=81")


def test_traffic_in_place_of_a_room_gets_a_command_that_runs(cli):
    status, _, err = cli("schedule", write("time,src,dst,length\n0,a,b,70\n1,a,b,30\n"))
    assert status == 2
    assert "rows: 2" in cli(*shlex.split(err.partition("run mmwave-gym ")[2]))[1]


def test_a_trace_for_another_environment_gets_the_flag_that_takes_it(cli):
    command = ["eval", "--episodes", 1, "--horizon-slots", 2000, "--arrivals", ROOT / "examples/headset-frames.csv"]
    for wrong in ([], ["--env", "traffic"]):
        status, _, err = cli(*command, *wrong)
        assert (status, "--env flows" in err) == (2, True), err
    assert cli(*command, "--env", "flows")[0] == 0


@needs_data
def test_advice_on_the_public_layouts(cli):
    files = DATA / "files"
    assert "Door" in following_advice(cli, "inspect", files / "columns-by-place.csv")
    for name, size in {"frames-no-header.st": "40,000", "pdcp-stats.txt": "5,000", "packet-log.csv": "80"}.items():
        assert f"size: {size} bytes" in following_advice(cli, "inspect", "--arrivals", files / name)
