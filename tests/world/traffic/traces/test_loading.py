"""Traces in the layouts that people bring, with values worked out by hand."""

import contextlib
import random
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmwave_gym import Cell, Trace
from mmwave_gym.traffic.traces import body, loading
from support import DATA, STORED, needs_data

pytestmark = pytest.mark.filterwarnings("error")

TIMES = [0, 0.01, 0.01, 0.03]
SIZES = [1000, 2000, 500, 1500]  # 5,000 bytes in 0.04 s, which is 1 Mbit/s
LOG = "Tx 5 a 1000\nRx 5.001 a 1000 9\nTx 5.01 a 2000\nTx 5.01 b 500\nRx 5.02 b 500 9\nTx 5.03 a 1500\n"


@pytest.fixture
def load(tmp_path):
    def loaded(text, **options):
        (tmp_path / "trace").write_text(text, encoding="utf-8")
        return Trace.load(tmp_path / "trace", **options)

    return loaded


def table(header, times=TIMES, sizes=SIZES, between=","):
    return header + "".join(f"\n{time}{between}{size}" for time, size in zip(times, sizes, strict=True))


LAYOUTS = {
    "plain": (table("time,size"), {}),
    "a late start": (table("Timestamp,Length", [1_900_000_000 + time for time in TIMES]), {}),
    "a start below 0": (table("t,bytes", [-0.02, -0.01, -0.01, 0.01]), {}),
    "milliseconds and bits": (table("time_ms,size [bits]", [0, 10, 10, 30], [8000, 16000, 4000, 12000]), {}),
    "microseconds and kB": (table("arrivalTime (µs),frameSize (kB)", [0, 1e4, 1e4, 3e4], [1, 2, 0.5, 1.5]), {}),
    "units as an option": (table("time,size", [0, 10, 10, 30], [8, 16, 4, 12]), {"unit": "ms,kbit"}),
    "tshark": (table("frame.time_relative\tframe.len", between="\t"), {}),
    "dates": (table("when,size", [f"2031-04-05 09:00:00.0{cs}" for cs in "0113"]), {"columns": {"time": "when"}}),
    "a date and a time": (table("Date,Time,Size", [f"5/4/2031,09:00:00.0{cs}" for cs in "0113"]), {}),
    "compact dates": (table("time,size", [f"20310405090000.0{cs}" for cs in "0113"]), {}),
    "gaps": (table("gap,size", [0.01, 0, 0.02, 0.5]), {}),
    "gaps, with none at the end": (table("interval (ms),size", [10, 0, 20, ""]), {}),
    "times since the last": (table("interarrival,size", ["", 0.01, 0, 0.02]), {}),
    "titles in a comment": (table("# a test\n# Format: bytes, secondsToNext", SIZES, [0.01, 0, 0.02, 0.01]), {}),
    "spaced titles in a comment": (
        table("# time (ms) size (B)\n# the time and size of each", [0, 10, 10, 30], between=" "),
        {},
    ),
    "other comments": (table("% time,size\n%9,9"), {"comments": "%"}),
    "a plain title among others": (table("time,length,tcp length", sizes=[f"{size},7" for size in SIZES]), {}),
    "names for the columns": (table("from a test rig"), {"columns": ["time", "size"]}),
    "places, and only some rows": (LOG, {"columns": {"time": 1, "size": 3}, "only": {0: "tx"}}),
    "the same as text": (LOG, {"columns": "way,time,to,size", "only": "way=Tx,to=a,to=b"}),
    "gaps of rows that are left out": (
        "gap,size,port\n0.004,1000,1\n0.006,77,2\n0,2000,1.0\n0.02,500,1\n1,1500,1",
        {"only": {"port": 1}},
    ),
}


@pytest.mark.parametrize("chunk_rows", [1, 10_000])  # once a chunk has settled the decimal mark, the quick way reads
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_trace_in_every_layout(layout, chunk_rows, load, monkeypatch):
    monkeypatch.setattr("mmwave_gym.files.tables.body.CHUNK_ROWS", chunk_rows)
    text, options = LAYOUTS[layout]
    trace = load(text, **options)
    assert trace.times_s.tolist() == pytest.approx(TIMES, abs=1e-6)
    assert trace.sizes_bytes.tolist() == SIZES
    assert (trace.loop_s, trace.mbps) == pytest.approx((0.04, 1), rel=1e-4)
    assert trace == Trace(TIMES, SIZES)


@pytest.mark.parametrize("chunk_rows", [1, 10_000])
@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0\n0\n3\n7\n", {}, "no sizes.*capacity"),
        ("time,size\n", {}, "no rows of data"),
        ("time,size\n1,100\n1,200\n", {}, "at one time"),
        ("time,size\n0,0\n1,0\n", {}, "add up to 0 bytes"),
        ("time,size\n0,100\n1,-5\n", {}, "line 3: the size cannot be negative"),
        ("gap,size\n1,100\n-1,5\n1,1\n", {}, "line 3: a gap cannot be negative"),
        ("gap,size\n1,100\n,5\n1,1\n", {}, "row 2 of the data has no gap"),
        ("time,size\n0,100\n1,NaN\n", {}, "line 3: the size must be a number, got 'NaN'"),
        ("time,size\n0,100\n1,1_000\n", {}, "line 3: the size must be a number"),
        ("time,size\n0,100\n#DIV/0!,1\n", {}, "line 3: the time must be a number"),
        ("time,size\n0,100\n1\n", {}, "line 3: the size .* an empty cell"),
        ("time,size\n0,100\n1,1,250\n", {}, "line 3 has more cells than the header"),
        ("time;size\n0,5;100\n1.5;100\n", {}, "line 3: '1.5' has the decimal mark"),
        ("time;size\n1;1,250\n2;1,500\n", {}, "line 2: '1,250' may be a decimal or thousands"),
        ("time,size\n2031-04-05 09:00:00,1\n7,1\n", {}, "the time must be a date.*'7'"),
        ("time,size\n0,1\n1e12,1\n", {"unit": "s"}, "length in seconds"),
        ("time\tsize\n1\t1.250\n2\t1.500\n", {}, "line 2: '1.250' may be a decimal or thousands"),
        ("Connecting to host\nDone\n", {}, "no table.*'Connecting to host'"),
        ('{"start": {"a": 1}, "end": {"b": 2}}', {}, "no table.*start"),
        ("time,rate (bytes/s)\n0,1\n1,1\n", {}, "do not name both"),
        (table("time,size"), {"columns": {"size": "lenght"}}, "'lenght', which is no column"),
        (table("time,size"), {"columns": {"weight": 1}}, "unknown role"),
        (table("time,size"), {"only": {"sise": 1}}, "did you mean 'size'"),
        (table("time,size"), {"only": "UDP"}, "a column and a value"),
        (table("time,size"), {"unit": "furlongs"}, "unknown unit"),
    ],
)
def test_a_refusal_names_the_cause(text, options, message, chunk_rows, load, monkeypatch):
    monkeypatch.setattr("mmwave_gym.files.tables.body.CHUNK_ROWS", chunk_rows)
    with pytest.raises(ValueError, match=message):
        load(text, **options)


def test_rows_out_of_order_are_sorted_with_a_warning(load):
    with pytest.warns(UserWarning, match="put in order"):
        trace = load(table("time,size", [0.01, 0.01, 0, 0.03], [2000, 500, 1000, 1500]))
    assert trace == Trace(TIMES, SIZES)


def test_a_lone_row_recurs_after_its_gap_or_with_the_whole_file(load):
    assert load("size,gap\n2500,0.01\n").mbps == 2
    assert load(table("time,size"), only={"size": 500}).mbps == 0.1


def test_a_trace_past_the_limit_is_refused(load, monkeypatch):
    for module in (body, loading):
        monkeypatch.setattr(module, "MAX_TRACE_ROWS", 4)
    assert len(load(table("# four rows\ntime,size") + "\n\n")) == 4
    with pytest.raises(ValueError, match="the limit is 4"):
        load(table("time,size") + "\n1,1")
    with pytest.raises(ValueError, match="2,005 lines, and the limit is 4"):  # before a row is read
        load(table("time,size") + "\nno,row" * 2000 + "\n")


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 9)), min_size=1, max_size=8), st.integers(1, 90))
def test_the_peak_is_the_busiest_window_of_the_looped_trace(rows, window_ms):
    times_ms, sizes = np.array(rows).T
    looped = [(time + 40 * loop, size) for loop in range(5) for time, size in rows]
    most = max(sum(size for time, size in looped if start <= time < start + window_ms) for start in range(40, 80))
    peak = Trace(times_ms / 1000, sizes, loop_s=0.04).peak_mbps(window_ms / 1000)
    assert peak == pytest.approx(most * 8 / 1000 / window_ms)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_fuzzed_trace_gives_a_trace_or_a_value_error(layout, load):
    text, options = LAYOUTS[layout]
    rng = random.Random(0)
    scraps = ["", "\n", ",", "#", "-", "0", " ", '"', "nan", "1e999", ":", "/", "[", "9" * 400, "time", "é"]
    read = 0
    for _ in range(80):
        start = rng.randrange(len(text))
        with warnings.catch_warnings(action="ignore", category=UserWarning), contextlib.suppress(ValueError):
            read += (
                len(load(text[:start] + rng.choice(scraps) + text[start + rng.choice([0, 1, 3, 20]) :], **options)) > 0
            )
    assert 0 < read < 80


def test_a_log_of_packets_is_no_room_unless_its_value_is_named(tmp_path):
    (log := tmp_path / "log.csv").write_text("time,src,dst,bytes\n0,a,b,3\n1,b,a,2\n", encoding="utf-8")
    with pytest.raises(ValueError, match=r"is traffic.*--arrivals"):
        Cell.load(log)
    assert Cell.load(log, columns={"value": "bytes"}).rates.tolist() == [[0, 3], [2, 0]]


def test_inspect_says_what_it_read_and_draws_it(cli):
    Path("frames.csv").write_text(table("time,size"), encoding="utf-8")
    for words in (["--arrivals", "frames.csv"], ["frames.csv", "--arrivals"]):
        status, out, err = cli("inspect", *words)
        assert status == 0
        assert all(fact in out for fact in ("rows: 4", "length: 0.04 s", "mean rate: 1 Mbit/s", "peak rate: 2 Mbit/s"))
        assert "times from 'time' in s, sizes from 'size' in bytes" in err
    assert Path("results/frames-2.png").read_bytes().startswith(b"\x89PNG")
    assert "mean rate: 1,000 Mbit/s" in cli("inspect", "--arrivals", "frames.csv", "--unit", "ms", "--no-plot")[1]
    assert cli("inspect", "--arrivals", "frames.csv", "--json", "cell.json")[0] == cli("inspect")[0] == 2


def test_a_stored_trace_keeps_its_fingerprint():
    """Stored results are paired by it."""
    stored = (STORED / "trace-result-1.json").read_text(encoding="utf-8")
    assert f'"trace-1.csv": "{Trace.load(STORED / "trace-1.csv").fingerprint}"' in stored


@needs_data
def test_the_public_layouts():
    files = DATA / "files"
    frames = Trace.load(files / "frames-with-gaps.csv")
    assert (len(frames), frames.loop_s, frames.mbps) == pytest.approx((4, 0.08, 50))
    with pytest.warns(UserWarning, match="several destinations.*only"):
        assert len(Trace.load(files / "packet-log.csv")) == 3
    with pytest.raises(ValueError, match="columns"):
        Trace.load(files / "frames-no-header.st")
    titles = ["number", "type", "bytes", "packets", "seconds"]
    assert Trace.load(files / "frames-no-header.st", columns=titles).sizes_bytes.sum() == 40_000
    sent = Trace.load(files / "pdcp-stats.txt", columns={"time": 1, "size": 5}, only={0: "Tx"})
    assert sent.sizes_bytes.sum() == 5000


@needs_data
@pytest.mark.parametrize(
    ("name", "refusal", "options", "mbps"),
    [
        ("probe-packets.csv", r"time=\?,size=\?", {"columns": "time=4,size=9"}, 25.72),
        ("b-frames.csv", r"time=\?,size=\?", {"columns": "time=0,size=1"}, 8.12),
        ("interval-start.csv", "gaps only rise", {"columns": "time=0,size=2"}, 10),
        ("running-total.csv", "running_total", {"running_total": True}, 10),
        ("epoch-ms.csv", "unit", {"unit": "ms"}, 10),
    ],
)
def test_the_public_traces_that_need_a_word_from_their_user(name, refusal, options, mbps):
    with pytest.raises(ValueError, match=refusal):
        Trace.load(DATA / "files" / name)
    with pytest.warns(UserWarning, match="put in order") if name == "b-frames.csv" else contextlib.nullcontext():
        assert Trace.load(DATA / "files" / name, **options).mbps == pytest.approx(mbps, abs=0.005)


@needs_data
@pytest.mark.parametrize(
    ("name", "refusal"),
    [
        ("sums-by-epoch.txt", r"time=\?,size=\?"),
        ("times-are-gaps.csv", "half of its times fall"),
        ("three-events.csv", "the events '.*only="),
        ("two-digit-years.csv", "date_format"),
        ("summer-time.csv", "zone"),
        ("thousands-with-tabs.tsv", "a decimal or thousands"),
        ("empty-sizes.tsv", "skip_empty"),
        ("tshark-lines.txt", r"no table|time=\?,size=\?"),
        ("iperf-lines.txt", r"no table|time=\?,size=\?"),
        ("iperf3.json", r"no table|time=\?,size=\?"),
    ],
)
def test_the_public_traces_that_are_refused(name, refusal):
    with pytest.raises(ValueError, match=refusal):
        Trace.load(DATA / "files" / name)


@needs_data
def test_the_public_trace_with_compact_dates():
    trace = Trace.load(DATA / "files/compact-dates.csv")
    assert (trace.loop_s, trace.mbps) == pytest.approx((6, 100))
