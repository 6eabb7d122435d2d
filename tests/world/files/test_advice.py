"""A refusal gives a flag with blanks. Once a user has filled those in, the file must give the right result."""

import io
import shlex
from pathlib import Path

import numpy as np
import pytest

from mmwave_gym import Cell, Trace
from support import ROOT

TRIANGLE = [[0, 0], [3, 0], [0, 5]]
PAIR = [[0, 2], [1, 0]]


def as_array(rows):
    np.save(file := io.BytesIO(), np.array(rows))
    return file.getvalue()


def both_ways(title, value):
    return f"{title},AP,A\nAP,,{value}\nA,{value},\n"


FASTEST = [[0, 2.31], [2.31, 0]]  # the top rate of 802.11ad, in packets a slot
X_Y = {"x": 0, "y": 1}

# Each with what its user knows, and with its positions or else its rates.
ROOMS = {
    "unknown titles": ("label,a,b\nAP,0,0\nDesk,3,0\nDoor,0,5\n", {"columns": {"x": "a", "y": "b"}}, TRIANGLE),
    "odd titles": ('"a,b",c=d\n0,0\n3,0\n0,5\n', {"columns": X_Y}, TRIANGLE),
    "titles of links": ("who,whom,rate\nAP,A,2\nA,AP,1\n", {"columns": {"tx": 0, "rx": 1, "value": 2}}, PAIR),
    "half a pair": ("name,xx,y\nAP,0,0\na,3,0\nb,0,5\n", {"columns": {"x": "xx", "y": "y"}}, TRIANGLE),
    "two pairs": ("x_a,y_a,x_b,y_b\n0,0,1,1\n3,0,1,1\n0,5,1,1\n", {"columns": X_Y}, TRIANGLE),
    "two of each": ("x,y,x_m\n0,0,1\n3,0,1\n0,5,1\n", {"columns": {"x": 0}}, TRIANGLE),
    "two heights": ("x,y,alt,elev\n0,0,1,7\n3,0,2,7\n", {"columns": {"z": "alt"}}, [[0, 0, 1], [3, 0, 2]]),
    "no header": ("0,0\n3,0\n0,5\n", {"columns": X_Y}, TRIANGLE),
    "no header, and ids first": ("7 1 0 0\n7 2 3 0\n7 3 0 5\n", {"columns": {"x": 2, "y": 3}}, TRIANGLE),
    "no header of links": ("AP,A,2\nA,AP,1\nAP,A,2\nA,AP,1\n", {"columns": {"tx": 0, "rx": 1, "value": 2}}, PAIR),
    "square positions": ("1,2\n3,4\n", {"columns": X_Y}, [[1, 2], [3, 4]]),
    "positions that pass for rates": ("0,0,0\n3,0,1\n0,5,0\n", {"columns": X_Y}, TRIANGLE),
    "a wide array": (as_array([[0, 0, 9, 9], [3, 0, 9, 9], [0, 5, 9, 9]]), {"columns": X_Y}, TRIANGLE),
    "two values": ("tx,rx,a,b\nAP,A,2,9\nA,AP,1,9\n", {"columns": {"value": "a"}}, PAIR),
    "an unknown value": ("tx,rx,a\nAP,A,2\nA,AP,1\n", {"unit": "packets"}, PAIR),
    "no rates by their title": ("delay,AP,A\nAP,,2\nA,1,\n", {"unit": "packets"}, PAIR),
    "dB of anything": (both_ways("dB", 80), {"unit": "loss"}, FASTEST),
    "negative values": (both_ways("", -50), {"unit": "power"}, FASTEST),
    "the wrong sign": (both_ways("path loss", -80), {"unit": "gain"}, FASTEST),
    "large values": (both_ways("", 4620), {"unit": "Mbit/s"}, FASTEST),
    "one way": (",AP,A\nAP,0,2\nA,0,0\n", {"symmetric": True}, [[0, 2], [2, 0]]),
    "a commented node": ("name,x,y\nAP,0,0\na,3,0\n#old,1,1\nb,0,5\n", {"comments": "#"}, TRIANGLE),
    "two APs": ("name,x,y\nAP1,3,0\nAP 2,0,0\nb,0,5\n", {"ap": "AP 2"}, TRIANGLE),
    "two APs with ids": ("id,type,x,y\n2,AP,3,0\n3,AP,0,0\n1,UE,0,5\n", {"ap": "3"}, TRIANGLE),
    "degrees": ("x,y\n0,60\n0,60.001\n", {"columns": {"longitude": "x", "latitude": "y"}}, [[0, 0], [0, 111.41]]),
    "y points up": ("x,y,z\n0,2,-3\n1,1,3\n", {"columns": {"x": "x", "y": "z", "z": "y"}}, [[0, -3, 2], [1, 3, 1]]),
    "a time with another title": ("seen,id,x,y\n2,0,9,9\n1,0,0,0\n1,1,3,0\n", {"columns": {"time": 0}}, TRIANGLE[:2]),
}

TIME_SIZE = {"columns": {"time": 0, "size": 1}}
# Each with what its user knows, its bytes, and the seconds of its loop.
TRACES = {
    "no header": ("1 I 2500 2 0.04\n2 P 500 1 0.08\n", {"columns": {"time": 4, "size": 2}}, 3000, 0.08),
    "no header, and dates": ("2031-04-05 09:00:00,70\n2031-04-05 09:00:02,30\n", TIME_SIZE, 100, 4),
    "unknown titles": ("when's it,how much\n0.5,70\n1.5,30\n", TIME_SIZE, 100, 2),
    "two of each": ("sent time,ip size,got time,udp size\n0,70,5,1\n1,30,9,1\n", TIME_SIZE, 100, 2),
    "an unknown unit": ("time,size_kb\n0,7\n1,3\n", {"unit": "kB"}, 10_000, 2),
    "ms since 1970": ("time,size\n1900000000000,70\n1900000000500,30\n", {"unit": "ms"}, 100, 1),
    "µs since 1970": ("time,size\n1900000000000000,70\n1900000000500000,30\n", {"unit": "us"}, 100, 1),
    "ns since 1970": ("time,size\n1900000000000000000,70\n1900000000500000000,30\n", {"unit": "ns"}, 100, 1),
    "a spreadsheet's dates": ("date,size\n47000,70\n47000.0001,30\n", {"unit": "days"}, 100, 17.28),
    "the same, as a timestamp": ("timestamp,size\n47000,70\n47000.0001,30\n", {"unit": "days"}, 100, 17.28),
    "gaps that only rise": ("interval,size\n0,9\n1,5\n2,9\n3,7\n", TIME_SIZE, 30, 4),
    "times that are gaps": ("time,size\n3,9\n1,5\n3,9\n1,7\n2,1\n", {"columns": {"gap": 0, "size": 1}}, 31, 10),
    "a running total": ("time,size\n0,100\n1,110\n2,130\n3,140\n", {"running_total": True}, 40, 3),
    "sizes that happen to rise": ("time,size\n0,1\n1,2\n2,3\n3,4\n", {"running_total": False}, 10, 4),
    "empty sizes": ("time\tsize\n0\t70\n0.5\t\n1\t30\n", {"skip_empty": True}, 100, 2),
    "a day or a month": ("time,size\n5/4/31 23:59:59,70\n6/4/31 00:00:01,30\n", {"date_format": "dmy"}, 100, 4),
    "sent and received": ("way,t,size\ns,0,70\nr,0.1,70\ns,1,30\nr,1.1,30\n", {"only": {"0": "s"}}, 100, 2),
    "t and r": ("t,size,what\n0,70,t\n0.1,70,r\n1,30,t\n", {"only": {"2": "t"}}, 100, 2),
    "a late second event": (
        "event,time,size\n" + "".join(f"Tx,{row},1\n" for row in range(1500)) + "Rx,1500,1\n",
        {"only": {"0": "Tx"}},
        1500,
        1500,
    ),
}


def write(content):
    Path("my file").write_bytes(content.encode() if isinstance(content, str) else content)
    return "my file"


def as_words(answer):
    return [f"{key}={value}" for key, value in answer.items()] if isinstance(answer, dict) else [str(answer)]


def blanks_of(answer):
    return as_words(dict.fromkeys(answer, "?") if isinstance(answer, dict) else "?")


def refusal_of(load):
    with pytest.raises(ValueError, match="on the command line") as refusal:
        load("my file")
    return str(refusal.value)


def in_python(answer):
    blanks = dict.fromkeys(answer, "?") if isinstance(answer, dict) else "?"
    return repr(blanks).replace("'?'", "?")


@pytest.mark.filterwarnings("ignore:.*trace over time")
@pytest.mark.parametrize("kind", ROOMS)
def test_the_blanks_of_a_room(kind, cli):
    content, options, expected = ROOMS[kind]
    ((name, answer),) = options.items()
    command = ["inspect", write(content), "--no-plot", "--json", "cell.json"]

    status, _, err = cli(*command)
    assert status == 2
    assert " ".join([f"--{name}", *blanks_of(answer)]) in err
    assert f"{name}={in_python(answer)}" in refusal_of(Cell.load)

    assert cli(*command, f"--{name}", *as_words(answer))[0] == 0
    for cell in (Cell.load("cell.json"), Cell.load("my file", **options)):
        table = cell.rates if cell.positions is None else cell.positions
        assert np.array(table) == pytest.approx(np.array(expected), abs=0.01)


@pytest.mark.parametrize("kind", TRACES)
def test_the_blanks_of_a_trace(kind, cli):
    content, options, size, seconds = TRACES[kind]
    ((name, answer),) = options.items()
    command = ["inspect", "--arrivals", write(content), "--no-plot"]

    status, _, err = cli(*command)
    assert status == 2
    assert err.rstrip().endswith(f"--arrival-options {name}={','.join(blanks_of(answer))}")
    assert f"arrival_options={{{name!r}: {in_python(answer)}}}" in refusal_of(Trace.load)

    _, out, err = cli(*command, "--arrival-options", f"{name}={','.join(as_words(answer))}")
    assert f"size: {size:,} bytes" in out, err
    trace = Trace.load("my file", **options)
    assert (trace.sizes_bytes.sum(), trace.loop_s) == pytest.approx((size, seconds), rel=1e-5)


def test_a_refusal_shows_each_columns_place_title_and_first_values(cli):
    _, _, err = cli("inspect", "--arrivals", write("who,how much\nHeadset 1,70\nTV,30\nTV,5\nTV,6\n"))
    assert "0 'who' [Headset 1; TV; TV], 1 'how much' [70; 30; 5]" in err


def test_an_option_that_keeps_no_row_gets_the_values_that_there_are(cli):
    trace = write("time,size,port\n0,70,80\n1,30,80\n")
    assert "'port' [80; 80]" in cli("inspect", "--arrivals", trace, "--arrival-options", "only=port=81")[2]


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
